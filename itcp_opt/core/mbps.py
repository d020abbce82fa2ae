"""Traffic in Mbit/s, as the whole demands and rates that the methods work on.

A link that is active for a share of the whole frame carries that share of its capacity. Demands
are rounded up and rates down, so all rounding is against the plan.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.graph import DIRECTIONS
from itcp_opt.core.node import Node

Capacity: TypeAlias = tuple[str, str, float]

_FINE = 1000  # units in the least demand and the lowest rate, where the limits allow so many


def exactly(mbps: float) -> Fraction:
    """The decimal number that was written."""
    return Fraction(repr(mbps))


def in_mbps(nodes: Iterable[Node]) -> bool:
    """Whether these nodes' demands are in Mbit/s."""
    return any(n.uplink_mbps is not None or n.downlink_mbps is not None for n in nodes)


def in_whole_units(
    nodes: Sequence[Node], gateways: Sequence[str], capacities: Sequence[Capacity], frame: int
) -> dict[str, object]:
    """The fields of a network that follow from its Mbit/s, if it has any."""
    if not in_mbps(nodes):
        if capacities:
            raise InputError("capacities need demands in Mbit/s: uplink_mbps or downlink_mbps.")
        return {"_unit": None, "capacities": ()}
    rows = checked_capacities(capacities)
    asked = [{d: 0 if n.id in gateways else n.mbps(d) or 0 for d in DIRECTIONS} for n in nodes]
    unit = unit_for((q for both in asked for q in both.values()), (row[2] for row in rows), frame)
    whole: list[dict[str, Any]] = [
        {d: math.ceil(exactly(q) / unit) for d, q in both.items()} for both in asked
    ]
    nodes = tuple(replace(n, **q) for n, q in zip(nodes, whole, strict=True))
    rates = [(a, b, min(exactly(c) // (frame * unit), limits.RATE) or 1) for a, b, c in rows]
    return {"_unit": unit, "capacities": rows, "nodes": nodes, "rates": rates}


def checked_capacities(rows: Sequence[Capacity]) -> tuple[Capacity, ...]:
    """The rows as tuples, or a refusal of one that has another shape or no positive capacity."""
    for i, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) != 3:
            raise InputError(f"capacities[{i}] must be two node ids and Mbit/s, not {quoted(row)}.")
    return tuple(
        (first, second, limits.finite(capacity, f"capacities[{i}]", 1e-6, limits.MBPS))
        for i, (first, second, capacity) in enumerate(rows)
    )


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


def describe_share(
    node: Node, direction: str, allocation: Mapping[str, int], stated: Mapping[str, float] | None
) -> str:
    """What a station gets of its demand: in Mbit/s where those are `stated`, else in minislots."""
    if stated is None:
        return f"{allocation.get(node.id, 0):,} of {getattr(node, direction):,}"
    gets, asked = stated.get(node.id, 0), node.mbps(direction) or 0
    return f"{describe_mbps(gets)} of {describe_mbps(asked)} Mbit/s"


def describe_mbps(mbps: float) -> str:
    """To about three digits."""
    return f"{mbps:,.0f}" if mbps >= 100 else f"{mbps:.3g}"
