"""Traffic in Mbit/s, and the unit in which the methods count it.

A link that is active for a share of the whole frame carries that share of its capacity. The methods
work on a copy in whole numbers, with demands rounded up and rates down, so that each of its plans
is true for the user's numbers. Its bounds are not, and `scheduling/mbps.py` widens them.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from itcp_opt.core.errors import InputError
from itcp_opt.core.node import Node
from itcp_opt.core.ratios import common_step

#: In the largest demand or capacity. Times a ratio's numerator, that still fits in 63 bits.
_MOST_UNITS = 2**42
#: Demands are made multiples of these where there is room, so that a ratio such as 5/6 is exact.
_DIVISORS = (100, 3, 3, 7, 11, 13)


def in_mbps(nodes: Iterable[Node]) -> bool:
    """Whether these nodes' demands are in Mbit/s."""
    return any(n.uplink_mbps is not None or n.downlink_mbps is not None for n in nodes)


def unit_for(
    demands: Iterable[Fraction],
    capacities: Iterable[Fraction],
    wires: Iterable[Fraction],
    frame: int,
) -> Fraction:
    """The Mbit/s of one unit: as small as may be, and such that nothing is rounded, if it can."""
    if not frame:
        raise InputError("traffic in Mbit/s needs a frame of at least one minislot.")
    asked, able = set(demands) - {Fraction(0)}, set(capacities)
    finest = max(asked | able, default=Fraction(1)) / _MOST_UNITS
    rates, limits = {capacity / frame for capacity in able}, set(wires)
    if rates and min(rates) < finest:
        raise InputError(
            f"a capacity of {float(min(able)):g} Mbit/s is too small beside the other values for "
            f"{frame:,} minislots. Lower --minislots, or leave out such links."
        )
    if limits and min(limits) < finest:
        raise InputError(
            f"a wire's capacity of {float(min(limits)):g} Mbit/s is too small beside the other "
            "values. Leave out such wires."
        )
    for numbers in (rates | limits | asked, rates | limits):
        if (unit := common_step(numbers)) >= finest:
            for divisor in _DIVISORS:
                if unit / divisor >= finest:
                    unit /= divisor
            for divisor in (10, 2):
                while unit / divisor >= finest:
                    unit /= divisor
            return unit
    return finest


def describe_share(
    node: Node, direction: str, allocation: Mapping[str, float], stated: Mapping[str, float] | None
) -> str:
    """What a station gets of its demand: in Mbit/s where those are `stated`, else in minislots."""
    if stated is None:
        return f"{allocation.get(node.id, 0):,} of {getattr(node, direction):,}"
    gets, asked = stated.get(node.id, 0), node.mbps(direction) or 0
    return f"{describe_mbps(gets)} of {describe_mbps(asked)} Mbit/s"


def describe_mbps(mbps: float) -> str:
    """To about three digits."""
    return f"{mbps:,.0f}" if mbps >= 100 else f"{mbps:.3g}"
