"""The only code that runs a solver: limits, statuses, bounds and Ctrl-C are handled here.

`optimise` solves a `BuiltModel` through a backend: `Ilp` or `CpSat`. What the solver says is a
`Reply`. What stands of that, once its point and its bound are tested, is a `Solved`.

An ILP goes as `Arrays` through `ilp_process` to another process, `ilp_child`. There `ilp_builtin`
runs the solvers of OR-Tools, and `ilp_outside` those that PuLP knows. All that differs between
them is in `dialects`, `readouts` and `logs`.

`choice` checks what a user asks for, by the `names` of solvers and the `catalogue` of those that
are installed. `lp` and `flow` serve the toolkit's own searches.
"""
