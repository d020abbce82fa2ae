"""The exact methods, around one question: do these link loads fit in so many minislots?

`exact` asks it for ratio after ratio, and `frames` for length after length. `feasibility`
answers it: minislots are interchangeable, so a schedule is a count for each feasible link set. See
models/covering.md.

Any step that is given a deadline may raise `Unfinished` once that has passed. A search keeps each
schedule and bound as it is found, so the method that runs it catches this and answers with those.
"""
