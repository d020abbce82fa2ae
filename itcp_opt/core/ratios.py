"""The few values that a minimum satisfaction ratio can take: b/q for some demand q.

Floats only ever pick among fractions here. Demands are at most 10^6, so two different fractions
differ by at least 10^-12, far above rounding error, and equal ones give the same float.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from itcp_opt.core.frozen import Ints


def needs(demand: Ints, ratio: Fraction) -> Ints:
    """The fewest minislots that give each station `ratio` of its demand."""
    return -(-demand * ratio.numerator // ratio.denominator)


def min_ratio(demand: Ints, allocation: Ints) -> Fraction:
    """The least satisfaction of any station; 1 if none has a demand."""
    asking = demand > 0
    return _pick(np.argmin, allocation[asking], demand[asking])


def above(demand: Ints, ratio: Fraction) -> Fraction:
    """The least possible value above `ratio`, which is below 1."""
    return min_ratio(demand, demand * ratio.numerator // ratio.denominator + 1)


def below(demand: Ints, ratio: Fraction) -> Fraction:
    """The greatest possible value below `ratio`, which is above 0."""
    asked = demand[demand > 0]
    return _pick(np.argmax, needs(asked, ratio) - 1, asked)


def at_most(demand: Ints, limit: Fraction) -> Fraction:
    """The greatest possible value that is not above `limit`, which may have any denominator."""
    possible = (Fraction(int(limit * q), q) for q in set(demand.tolist()) if q)
    return min(max(possible, default=Fraction(1)), Fraction(1))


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


def _pick(choose: Callable[..., np.intp], numerators: Ints, denominators: Ints) -> Fraction:
    if not len(denominators):
        return Fraction(1)
    i = choose(numerators / denominators)
    return Fraction(int(numerators[i]), int(denominators[i]))
