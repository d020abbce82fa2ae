"""The only code that runs a solver: limits, statuses, bounds and Ctrl-C are handled here.

`optimise` solves a `BuiltModel` through a backend: `Ilp` or `CpSat`. What the solver says is a
`Reply`. What stands of that, once its point and its bound are tested, is a `Solved`.

An ILP goes as `Arrays`, in an `ilp_job`, through `ilp_process` to another process: `ilp_child`.
That runs the solvers of OR-Tools, and those that PuLP knows. `dialects` has how they differ.

`choice` checks what a user asks for. `lp` and `flow` serve the toolkit's own searches.
"""
