"""The one way to run methods and score them. A study and `compare` both go through it.

`runner` turns a method and a network into an outcome of `records`, taking the `measures`. `scores`
holds outcomes against each other, for their gaps and the cross-checks.
"""
