"""The problems as models for a solver: an ILP in PuLP and its twin in CP-SAT, side by side.

`itcp`, `dof`, `special`, `slots`, `covering` and `joint` each have a page in the folder models/.
Their `build_` functions return a `BuiltModel`. A `ModelSpec` adds the ways between a model and a
checked solution, and a `Formulation` solves that. `methods` finds them all by name.
"""
