"""What the capacities of links cost."""
