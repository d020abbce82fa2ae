"""Pricing: under a weight for each link, which links that fit together are heaviest?"""
