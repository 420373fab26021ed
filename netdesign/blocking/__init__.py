"""Blocking in JAX: link formulas, fixed points and their derivatives."""
