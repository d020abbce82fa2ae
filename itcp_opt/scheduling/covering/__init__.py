"""One question, answered exactly: do these link loads fit in so many minislots?

Minislots are interchangeable, so a schedule is a count for each feasible link set. See
models/covering.md.
"""
