"""The problems as models for a solver: an ILP in PuLP and its twin in CP-SAT.

Each has a page in the folder models/, and a function that builds a `BuiltModel`. A `ModelSpec` adds
the ways between that and a checked solution, and a `Formulation` solves it. `methods` has them all.
"""
