"""The general case, minislot by minislot.

`greedy_flow` is Algorithm 5 line by line, and `greedy` the same compiled, with first-fit beside it.
`trivial` is the other baseline.
"""
