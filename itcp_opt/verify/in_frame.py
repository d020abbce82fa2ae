"""The share of a valid schedule's traffic that arrives within its subframe, counted anew.

It is counted toward the gateways, and so for the downlink backwards in time. Amounts are whole
numbers, but floats in Mbit/s.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from itcp_opt.core.certificate import Scope
from itcp_opt.core.frozen import Floats
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import depths
from itcp_opt.core.plan import Entry, Schedule
from itcp_opt.verify.minislot import identity, steps_of
from itcp_opt.verify.traffic import Traffic

#: An entry's links as (child, the node that its traffic reaches, what a minislot carries).
_Hops: TypeAlias = list[tuple[str, str, float]]

_TOLERANCE = 2e-6  # of a share in Mbit/s, which is stated to six places


def in_frame_faults(
    traffic: Traffic, tree: Mapping[str, str], schedule: Schedule, scope: Scope
) -> list[str]:
    """Whether the schedule's `in_frame`, if it states one, is wrong."""
    if (stated := schedule.in_frame) is None:
        return []
    if scope == "multipath":
        return ["in_frame has a meaning only on a tree"]
    arrived, total = _arrived(traffic, tree, schedule)
    if not total:
        return ["in_frame has no meaning where nothing is carried"]
    share = Fraction(arrived) / Fraction(total)
    if share == stated or (traffic.in_mbps and abs(share - stated) <= _TOLERANCE):
        return []
    found = f"{float(share):.6f}" if traffic.in_mbps else share
    return [f"in_frame is given as {stated}, but this order of the minislots has {found}"]


def _arrived(traffic: Traffic, tree: Mapping[str, str], schedule: Schedule) -> tuple[float, float]:
    """What the gateways hold at the end, and what there was in all."""
    depth, reaches, held = depths(tree), dict[str, str](), dict[str, float]()
    for node in depth:
        by_wire = node in tree and traffic.step(node, tree[node]) == WIRED
        reaches[node] = reaches[tree[node]] if by_wire else node
        held[node] = 0
        held[reaches[node]] += schedule.allocation.get(node, 0)
    total = sum(held.values())
    upward = {}
    for child, parent in tree.items():
        step = traffic.step(child, parent) / traffic.scale
        upward[traffic.link(child, parent)] = child, reaches[parent], step
    may_relay = bool(traffic.network.wired) or traffic.rules.channels > 1

    def hops_of(entry: Entry) -> tuple[_Hops, bool]:
        """And whether some node both sends and receives. The nearest to a gateway then go first."""
        links = [upward[link] for link in entry.links]
        if traffic.adaptive:
            steps = steps_of(traffic.rules, entry)
            links = [(u, v, step * n) for (u, v, step), n in zip(links, steps, strict=True)]
        if not may_relay or {u for u, _, _ in links}.isdisjoint(v for _, v, _ in links):
            return links, False
        return sorted(links, key=lambda link: depth[link[0]]), True

    known: dict[tuple[int, ...], tuple[_Hops, bool]] = {}
    for entry in schedule.entries if traffic.direction == "uplink" else reversed(schedule.entries):
        if (key := identity(entry)) not in known:
            known[key] = hops_of(entry)
        (links, has_relay), minislots = known[key], entry.minislots
        if has_relay and minislots > 1:
            _relay(links, minislots, held)
            continue
        for child, parent, rate in links:
            if waiting := held[child]:
                sent = rate * minislots if rate * minislots < waiting else waiting
                held[child] = waiting - sent
                held[parent] += sent
    return sum(amount for node, amount in held.items() if node not in tree), total


def _relay(links: _Hops, minislots: int, held: dict[str, float]) -> None:
    """Equal minislots in which traffic crosses several links, one a minislot.

    By the end of minislot t, a link has sent the least, over all s up to t, of what it had before
    minislot s plus what it can carry after s.
    """
    rates: dict[tuple[str, str], float] = defaultdict(float)
    for child, parent, rate in reversed(links):  # a link may send on several channels
        rates[child, parent] += rate
    moments, nothing = np.arange(minislots + 1), np.zeros(minislots + 1)
    received: dict[str, Floats] = {}  # by the end of each minislot
    for (child, parent), rate in rates.items():
        got = received.pop(child, nothing)
        had, able = np.append(0, held[child] + got[:-1]), rate * moments
        sent = able + np.minimum.accumulate(had - able)
        held[child] += float(got[-1] - sent[-1])
        received[parent] = received.get(parent, nothing) + sent
    for node, got in received.items():
        held[node] += float(got[-1])
