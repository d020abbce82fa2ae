"""Everything about one direction of a plan that can be checked without a search."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from itcp_opt.core import ratios
from itcp_opt.core.errors import quoted
from itcp_opt.core.frozen import ints
from itcp_opt.core.mbps import exactly, in_mbps
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Direction, Network, Pair
from itcp_opt.core.plan import Entry, Schedule, Scope
from itcp_opt.core.result import describe_ratio, status_of
from itcp_opt.core.tree import depths
from itcp_opt.verify.certificate import certificate_faults
from itcp_opt.verify.minislot import Rules, minislot_faults
from itcp_opt.verify.tree import link_loads, links_of

_BIT = Fraction(1, 10**6)  # a second, in Mbit/s


def schedule_faults(
    network: Network,
    tree: Mapping[str, str],
    direction: Direction,
    schedule: Schedule,
    scope: Scope,
) -> list[str]:
    """Every violation in a schedule on a valid tree."""
    link_of = links_of(network, tree, direction)
    nodes, demands = {*tree, *network.gateways}, network.demands(direction)
    faults = _entry_faults(Rules.of(network), schedule.entries, set(link_of.values()), nodes)
    length = sum(entry.minislots for entry in schedule.entries)
    if length > network.minislots(direction):
        faults.append(
            f"the schedule takes {length} minislots, but the subframe has "
            f"{network.minislots(direction)}"
        )

    if wrong := _allocation_faults(demands, schedule.allocation):
        return faults + wrong
    load = link_loads(network, tree, schedule.allocation)
    faults += _capacity_faults({link_of[s]: load[s] for s in link_of}, schedule.entries)
    faults += _figure_faults(demands, schedule)
    faults += _mbps_faults(network, tree, direction, schedule)
    if claim := schedule.certificate:
        faults += certificate_faults(network, tree, scope, [direction], schedule.bound, claim)
    return faults


def what_is_left(
    network: Network, tree: Mapping[str, str], direction: Direction, schedule: Schedule
) -> str | None:
    """How many link-minislots fail the SINR, if any do, and the ratio that the others carry."""
    link_of, powers = links_of(network, tree, direction), Rules.of(network).powers
    carried, failed, known = Counter[Pair](), 0, set(link_of.values())
    for entry in schedule.entries:
        if powers and entry.links and known.issuperset(entry.links) and _is_count(entry.minislots):
            lost = powers.failing(entry.links)
            failed += len(lost) * entry.minislots
            carried.update({e: entry.minislots for i, e in enumerate(entry.links) if i not in lost})
    if not failed:
        return None
    demands = network.demands(direction)

    def is_carried(ratio: Fraction) -> bool:
        loads = link_loads(network, tree, {s: math.ceil(ratio * q) for s, q in demands.items()})
        return all(loads[station] <= carried[link] for station, link in link_of.items())

    left = ratios.highest(ints(list(demands.values())), is_carried)
    return (
        f"{failed:,} of {failed + carried.total():,} link-minislots fail the SINR. The others "
        f"carry a minimum ratio of {describe_ratio(left)}, in place of "
        f"{describe_ratio(schedule.min_ratio)}."
    )


def frame_faults(
    rules: Rules, loads: Mapping[Pair, int], entries: Sequence[Entry], at_least: int
) -> list[str]:
    """Every violation in a frame for `loads` that is said to need `at_least` minislots."""
    faults = _entry_faults(rules, entries, loads, {node for link in loads for node in link})
    if (length := sum(entry.minislots for entry in entries)) < at_least:
        faults.append(f"the frame takes {length} minislots, fewer than its bound of {at_least}")
    return faults + _capacity_faults(loads, entries)


def _entry_faults(
    rules: Rules, entries: Sequence[Entry], links: Collection[Pair], nodes: set[str]
) -> list[str]:
    faults, start = [], 1
    known: dict[tuple[int, int], list[str]] = {}  # a method's recurring link set is one object
    for entry in entries:
        if not _is_count(entry.minislots):
            faults.append(f"an entry at minislot {start} lasts {quoted(entry.minislots)} minislots")
            continue
        if (content := (id(entry.links), id(entry.nulls))) not in known:
            known[content] = _stranger_faults(entry, links, nodes) or minislot_faults(
                rules, entry.links, entry.nulls
            )
        end = start + entry.minislots - 1
        for fault in known[content]:
            faults.append(
                f"minislots {start}-{end}: {fault}" if end > start else f"minislot {start}: {fault}"
            )
        start = end + 1
    return faults


def _stranger_faults(entry: Entry, links: Collection[Pair], nodes: set[str]) -> list[str]:
    return [
        f"{quoted(link[0])} to {quoted(link[1])} is not a link of the tree that takes minislots "
        "in this direction"
        for link in entry.links
        if tuple(link) not in links
    ] + [
        f"the null from {quoted(node)} at {quoted(target)} does not join two nodes"
        for node, target in entry.nulls
        if node not in nodes or target not in nodes or node == target
    ]


def _allocation_faults(demands: Mapping[str, int], allocation: Mapping[str, int]) -> list[str]:
    faults = []
    for station, share in allocation.items():
        if station not in demands:
            if share:
                faults.append(f"the allocation names {quoted(station)}, which is not a station")
        elif not _is_count(share) or share > demands[station]:
            faults.append(
                f"station {quoted(station)} is allocated {share} minislots, "
                f"outside 0 to its demand of {demands[station]}"
            )
    return faults


def _capacity_faults(loads: Mapping[Pair, int], entries: Sequence[Entry]) -> list[str]:
    active: dict[Pair, int] = defaultdict(int)
    recurrences = Counter(map(id, entries))
    for identity, entry in dict(zip(map(id, entries), entries, strict=True)).items():
        for link in entry.links:
            active[link] += entry.minislots * recurrences[identity]
    return [
        f"link {quoted(tx)} to {quoted(rx)} must carry {load} minislots, "
        f"but is active in {active[tx, rx]}"
        for (tx, rx), load in loads.items()
        if active[tx, rx] < load
    ]


def _mbps_faults(
    network: Network, tree: Mapping[str, str], direction: Direction, schedule: Schedule
) -> list[str]:
    """The Mbit/s that a schedule states, against the demands and the capacities themselves."""
    if (stated := schedule.allocation_mbps) is None:
        return []
    if not in_mbps(network.nodes):
        return ["it has an allocation_mbps, but the network is not in Mbit/s"]
    asked = {node.id: exactly(node.mbps(direction) or 0) for node in network.nodes}
    traffic, faults = {station: exactly(stated.get(station, 0)) for station in tree}, []
    for station, given in traffic.items():
        if not schedule.min_ratio * asked[station] - _BIT <= given <= asked[station] or given < 0:
            faults.append(
                f"station {quoted(station)} cannot get {float(given):g} Mbit/s at this ratio"
            )
    for station in sorted(tree, key=depths(tree).__getitem__, reverse=True):
        traffic[tree[station]] = traffic.get(tree[station], 0) + traffic[station]
    active, capacity = Counter[Pair](), {frozenset(row[:2]): row[2] for row in network.capacities}
    for entry in schedule.entries:
        active.update(dict.fromkeys(entry.links, entry.minislots))
    return faults + [
        f"link {quoted(tx)} to {quoted(rx)} cannot carry {float(traffic[station]):g} Mbit/s"
        for station, (tx, rx) in links_of(network, tree, direction).items()
        if traffic[station] * sum(network.frame)
        > active[tx, rx] * exactly(capacity[frozenset((tx, rx))])
    ]


def _figure_faults(demands: Mapping[str, int], schedule: Schedule) -> list[str]:
    """The figures that a schedule states about itself."""
    faults, allocation = [], schedule.allocation
    shares = {(allocation.get(station, 0), q) for station, q in demands.items() if q}
    ratio = min((Fraction(*share) for share in shares), default=Fraction(1))
    if schedule.min_ratio != ratio:
        faults.append(f"min_ratio is given as {schedule.min_ratio}, but the allocation has {ratio}")
    if schedule.throughput != (total := sum(allocation.values())):
        faults.append(
            f"throughput is given as {schedule.throughput}, but the allocation has {total}"
        )
    if (given := schedule.jain_index) is not None:
        fairness = jain_index(demands, allocation)
        if not abs(given - fairness) < 1e-6:
            faults.append(f"jain_index is given as {given}, but the allocation has {fairness}")
    nothing_found = schedule.status == "unknown" and not schedule.entries
    if ratio > schedule.bound:
        faults.append(
            f"the bound {schedule.bound} is below the ratio {ratio} that the plan reaches"
        )
    elif schedule.status != status_of(ratio, schedule.bound) and not nothing_found:
        faults.append(
            f"the status is given as {schedule.status}, but ratio {ratio} with bound "
            f"{schedule.bound} is {status_of(ratio, schedule.bound)}"
        )
    return faults


def _is_count(value: object) -> bool:
    return isinstance(value, int) and value >= 0
