"""Pricing: given a weight for one step of each link, which set that fits is heaviest?

`walk` looks for heavy sets, and `exact` proves that there are no heavier ones. `methods` puts
them together for `best_minislot`, beside the solvers' `model`. See models/pricing.md.
"""
