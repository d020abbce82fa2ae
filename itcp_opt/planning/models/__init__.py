"""Routes and schedule as one model for a solver, and throughput. See models/joint.md."""
