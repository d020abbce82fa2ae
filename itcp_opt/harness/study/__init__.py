"""Studies: a grid of networks and methods, run in worker processes and kept in one SQLite file.

Data flows `definition`, `grid`, `dispatch` (to a `worker`, whose `child` calls `measure`), `store`.
`run` drives it. The package `runs` makes and scores each run.
"""
