"""The paper's measures of an allocation. A station without demand is fully satisfied."""

import math
from collections.abc import Mapping
from fractions import Fraction


def satisfaction(demands: Mapping[str, int], allocation: Mapping[str, int]) -> dict[str, Fraction]:
    """Each station's share of its demand: the paper's S."""
    return {
        station: Fraction(allocation.get(station, 0), demand) if demand else Fraction(1)
        for station, demand in demands.items()
    }


def jain_index(demands: Mapping[str, float], allocation: Mapping[str, float]) -> float:
    """(Σs)² / (n Σs²) over the stations' satisfaction ratios, and 1 if they are all 0."""
    shares = [allocation.get(station, 0) / q if q else 1.0 for station, q in demands.items()]
    if len(set(shares)) < 2:
        return 1.0
    return math.fsum(shares) ** 2 / (len(shares) * math.fsum([share**2 for share in shares]))
