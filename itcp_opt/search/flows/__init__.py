"""Searches in which a ratio and a tree do not fix each link's traffic. See models/flows.md."""
