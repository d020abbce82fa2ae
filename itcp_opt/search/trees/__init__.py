"""The search behind `joint` and `any`: branch and price, with a Lagrangian heuristic for trees.

Begin with `loop`. Its steps are numbered as in models/joint.md.
"""
