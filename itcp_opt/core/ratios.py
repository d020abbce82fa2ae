"""The values that a minimum satisfaction ratio can take.

With demands of up to a million they are b/q, for some demand q. Floats only ever pick among those
fractions: two different ones differ by at least 10^-12, and equal ones give the same float.

Larger demands come from Mbit/s, which can be divided as finely as one likes. There the methods keep
to a *grid*: the decimal numbers of six digits from `_LEAST` up, and simple fractions such as 1/3.
"""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.frozen import Ints

_DIGITS = 6
_LEAST = Fraction(1, 10**12)
_SIMPLE = 1000  # the largest denominator; no two such fractions share their first six digits


def exactly(number: float) -> Fraction:
    """The decimal number that was written."""
    return Fraction(repr(number))


def common_step(numbers: Iterable[Fraction]) -> Fraction:
    """The greatest number of which all are whole multiples."""
    listed = list(numbers)
    return Fraction(
        math.gcd(*(n.numerator for n in listed)), math.lcm(*(n.denominator for n in listed))
    )


def needs(demand: Ints, ratio: Fraction) -> Ints:
    """The fewest units that give each station `ratio` of its demand."""
    return -(-demand * ratio.numerator // ratio.denominator)


def grain(demand: Ints) -> Ints:
    """The fewest units worth handing to each station: one, or a millionth of its demand."""
    return np.maximum(demand // limits.DEMAND, 1)


def min_ratio(demand: Ints, allocation: Ints) -> Fraction:
    """The least satisfaction of any station; 1 if none has a demand."""
    asking = demand > 0
    demand, allocation = demand[asking], allocation[asking]
    if not _is_fine(demand):
        return _pick(np.argmin, allocation, demand)
    ratio = grid_below(Fraction((allocation / demand).min() * (1 + 1e-12)))
    while (allocation < needs(demand, ratio)).any():
        ratio = below(demand, ratio)
    return ratio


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


def above(demand: Ints, ratio: Fraction) -> Fraction:
    """The least possible value above `ratio`, which is below 1."""
    if _is_fine(demand):
        return grid_above(ratio)
    return min_ratio(demand, demand * ratio.numerator // ratio.denominator + 1)


def below(demand: Ints, ratio: Fraction) -> Fraction:
    """The greatest possible value below `ratio`, which is above 0."""
    if _is_fine(demand):
        return grid_below(ratio - Fraction(1, ratio.denominator * 10**18))
    asked = demand[demand > 0]
    return _pick(np.argmax, needs(asked, ratio) - 1, asked)


def at_most(demand: Ints, limit: Fraction) -> Fraction:
    """The greatest possible value that is not above `limit`, which may have any denominator."""
    if _is_fine(demand):
        return grid_below(min(limit, Fraction(1)))
    possible = (Fraction(int(limit * q), q) for q in set(demand.tolist()) if q)
    return min(max(possible, default=Fraction(1)), Fraction(1))


def at_least(demand: Ints, limit: Fraction) -> Fraction:
    """The least possible value that is not below `limit`, which is at most 1."""
    lower = at_most(demand, limit)
    return lower if lower == limit else above(demand, lower)


def between(demand: Ints, low: Fraction, high: Fraction) -> Fraction:
    """A possible value above `low` and up to `high`, near the middle."""
    return above(demand, (low + high) / 2)


def highest(
    demand: Ints, works: Callable[[Fraction], bool], high: Fraction = Fraction(1)
) -> Fraction:
    """The greatest possible value up to `high` that `works`, given that 0 and all lower ones do."""
    low, probe = Fraction(0), high
    while low < high:
        if works(probe):
            low = probe
        else:
            high = below(demand, probe)
        probe = between(demand, low, high)
    return low


def grid_below(number: Fraction) -> Fraction:
    """The greatest ratio of the grid that is not above `number`."""
    if number < _LEAST:
        return Fraction(0)
    return max(ratio for ratio in _grid_around(number) if ratio <= number)


def grid_above(number: Fraction) -> Fraction:
    """The least one that is above it."""
    if number < _LEAST:
        return _LEAST
    return min(ratio for ratio in _grid_around(number) if ratio > number)


def _grid_around(number: Fraction) -> tuple[Fraction, Fraction, Fraction]:
    """The decimal numbers on either side, and the simple fraction nearest to their middle."""
    last = _last_digit(number)
    lower = number // last * last
    return lower, lower + last, (lower + last / 2).limit_denominator(_SIMPLE)


def _last_digit(number: Fraction) -> Fraction:
    """What the sixth digit of a number counts."""
    places = _DIGITS - math.floor(math.log10(number)) + 1  # too many, even if the float is off
    while number.numerator * 10**places >= number.denominator * 10**_DIGITS:
        places -= 1
    return Fraction(1, 10**places)


def _is_fine(demand: Ints) -> bool:
    return bool(demand.max(initial=0) > limits.DEMAND)


def _pick(choose: Callable[..., np.intp], numerators: Ints, denominators: Ints) -> Fraction:
    if not len(denominators):
        return Fraction(1)
    i = choose(numerators / denominators)
    return Fraction(int(numerators[i]), int(denominators[i]))
