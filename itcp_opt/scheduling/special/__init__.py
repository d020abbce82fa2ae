"""The special case: DOFs suppress all secondary interference, so only radios conflict.

`printed` is Algorithms 2 to 4 as the paper has them, `repaired` the same made optimal, and `ilp`
and `cpsat` the two models.
"""
