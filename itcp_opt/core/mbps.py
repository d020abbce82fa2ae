"""Traffic in Mbit/s, as the whole demands and rates that the methods work on.

A link that is active for a share of the whole frame carries that share of its capacity. Demands
are rounded up and rates down, so all rounding is against the plan.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError

_FINE = 1000  # units in the least demand and the lowest rate, where the limits allow so many


def exactly(mbps: float) -> Fraction:
    """The decimal number that was written."""
    return Fraction(repr(mbps))


def unit_for(demands: Iterable[float], capacities: Iterable[float], minislots: int) -> Fraction:
    """The Mbit/s of one unit of demand. If it can, it makes every rate whole without rounding."""
    asked, able = ([*map(exactly, set(values) - {0})] for values in (demands, capacities))
    if not minislots:
        raise InputError("traffic in Mbit/s needs a frame of at least one minislot.")
    if not asked or not able:
        return max(asked or able or [Fraction(1)]) / limits.DEMAND
    finest = max(max(asked) / limits.DEMAND, max(able) / minislots / limits.RATE)
    common = Fraction(
        math.gcd(*(c.numerator for c in able)), math.lcm(*(c.denominator for c in able))
    )
    exact = common / minislots >= finest
    step = (common if exact else min(able)) / minislots  # a whole number of units
    if step < finest:
        raise InputError(
            f"a capacity of {float(min(able)):g} Mbit/s is too small beside the other values for "
            f"{minislots:,} minislots. Lower --minislots, or leave out such links."
        )
    wanted = max(math.ceil(_FINE * step / min(asked)), 1 if exact else _FINE)
    return step / min(wanted, step // finest)


def given(units: int, unit: Fraction, demand: float) -> float:
    """The Mbit/s of an allocation, to the bit per second and never above the demand."""
    return min(float(demand), math.floor(units * unit * 10**6) / 10**6)


def describe_mbps(mbps: float) -> str:
    """To about three digits."""
    return f"{mbps:,.0f}" if mbps >= 100 else f"{mbps:.3g}"
