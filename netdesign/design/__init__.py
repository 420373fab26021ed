"""Integer programs and Pareto fronts."""
