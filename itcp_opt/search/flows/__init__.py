"""Searches in which a ratio and a tree do not fix each link's traffic. See models/flows.md.

`multipath` lets traffic split, and `throughput` lets the allocation vary. Both ask one question of
`feasibility`: can a `Target` be met? Its LP, pricing and certificates are those of the other
searches.
"""
