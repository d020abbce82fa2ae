"""The paper's measures of an allocation. A station without demand is fully satisfied."""

import math
import statistics
from collections.abc import Mapping


def geometric_mean(demands: Mapping[str, float], allocation: Mapping[str, float]) -> float:
    """Of the satisfaction ratios of the stations that have a demand; 1 if none has."""
    shares = [allocation.get(station, 0) / q for station, q in demands.items() if q]
    return statistics.geometric_mean(shares or [1]) if all(shares) else 0.0


def jain_index(demands: Mapping[str, float], allocation: Mapping[str, float]) -> float | None:
    """(Σs)² / (n Σs²) over the stations' satisfaction ratios; None if nobody gets anything."""
    if not any(allocation.values()):
        return None
    shares = [allocation.get(station, 0) / q if q else 1.0 for station, q in demands.items()]
    if len(set(shares)) < 2:
        return 1.0
    return math.fsum(shares) ** 2 / (len(shares) * math.fsum([share**2 for share in shares]))
