"""Text and plots, made from plain tables."""
