"""The special case: DOFs suppress all secondary interference, so only radios conflict.

`printed` is Algorithms 2 to 4 as the paper has them, and `repaired` the same made optimal.
"""
