"""Experiments: random networks, comparisons, studies and their statistics."""
