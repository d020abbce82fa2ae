"""The paper's measures of an allocation. A station without demand is fully satisfied."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction


def satisfaction(demands: Mapping[str, int], allocation: Mapping[str, int]) -> dict[str, Fraction]:
    """Each station's share of its demand: the paper's S."""
    return {
        station: Fraction(allocation.get(station, 0), demand) if demand else Fraction(1)
        for station, demand in demands.items()
    }


def jain_index(demands: Mapping[str, int], allocation: Mapping[str, int]) -> float:
    """(Σs)² / (n Σs²) over the stations' satisfaction ratios, and 1 if they are all 0."""
    kinds = Counter((allocation.get(s, 0), q) if q else (1, 1) for s, q in demands.items())
    total = sum(count * Fraction(got, wanted) for (got, wanted), count in kinds.items())
    squares = sum(count * Fraction(got, wanted) ** 2 for (got, wanted), count in kinds.items())
    return float(total**2 / (len(demands) * squares)) if squares else 1.0
