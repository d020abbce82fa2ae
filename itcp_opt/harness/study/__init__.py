"""Studies: a grid of networks and methods, run in worker processes and kept in one SQLite file.

`run` drives these steps. `definition` reads the file into a `scenario` or several, and `grid` lays
out their runs. Each goes to a `worker`, whose process runs `child`, and its record goes into the
`store` as a row of `table`.
"""
