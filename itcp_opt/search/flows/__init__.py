"""Searches in which a ratio and a tree do not fix each link's traffic. See models/flows.md.

`multipath` lets traffic split, and `throughput` lets the allocation vary. `search` serves both.
"""
