"""Files. Data passes through `text`, `readers`, `tidying` and `writers`, in that order.

`load` is the one way in for a network, and picks its reader.
"""
