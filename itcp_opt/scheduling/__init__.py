"""Max-min fair scheduling on a tree (USP and DSP), and the shortest frame for given loads."""
