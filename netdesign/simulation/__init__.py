"""Simulation, compiled with Numba."""
