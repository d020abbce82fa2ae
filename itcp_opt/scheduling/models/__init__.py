"""The schedule on a given tree as a model, for a solver. Each has a page in models/."""
