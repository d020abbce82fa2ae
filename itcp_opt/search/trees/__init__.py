"""The search behind `joint` and `any`: branch and price, with heuristics for trees.

Begin with `loop`. Its steps are numbered as in models/joint.md.
"""
