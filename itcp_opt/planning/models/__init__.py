"""Tree and schedule as one model, for a solver. See models/joint.md."""
