"""What fits in a minislot. No other package of methods knows the rule; they all ask this one.

`table` turns a network's links into numbered *transmissions*: a link on one channel at one power.
A minislot is a set of them, and a link's load is counted in the *steps* of `core.graph.Graph`.

| Question | Where |
|---|---|
| Does this one fit beside those, and what do they then carry? | `slot` in kernels, else `sets` |
| Which set weighs most? | `heaviest/` |
| Which rows say so in a model? | `variables` and `model`; or `listing` |
| Which pairs can never meet, and how busy is a node? | `pairs` |
| How many of these links fit together at most? | `rank` |

Every rule keeps two promises, on which all the searches rest: a subset of a set that fits also
fits, and none of its transmissions then carries less.
"""
