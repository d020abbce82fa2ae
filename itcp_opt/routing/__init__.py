"""Routing trees: the ITCP and its baselines."""
