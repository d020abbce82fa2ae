"""Tree and schedule together."""
