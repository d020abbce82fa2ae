"""The checker's own search for a link set that is heavier than a certificate allows.

It is compiled, as it must repeat the hardest step of a proof, but it shares no function and no data
structure with the methods' pricing. `search` is the way in.
"""
