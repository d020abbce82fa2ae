"""Everything about one direction of a plan that can be checked without a search."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from itcp_opt.core import ratios
from itcp_opt.core.errors import quoted
from itcp_opt.core.frozen import ints
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Direction, Network, Pair
from itcp_opt.core.plan import Entry, Schedule, Scope, status_within
from itcp_opt.core.result import describe_ratio
from itcp_opt.verify import mbps
from itcp_opt.verify.certificate import certificate_faults
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.entries import (
    entry_faults,
    is_count,
    levels_of,
    malformed,
    steps_made,
    steps_of,
)
from itcp_opt.verify.flows import along_tree, flow_faults, radio_links, stated_flows
from itcp_opt.verify.in_frame import in_frame_faults
from itcp_opt.verify.minislot import Rules
from itcp_opt.verify.objective import objective_faults
from itcp_opt.verify.traffic import Amount, Traffic, written


def schedule_faults(
    network: Network,
    tree: Mapping[str, str],
    direction: Direction,
    schedule: Schedule,
    scope: Scope,
) -> list[str]:
    """Every violation in a schedule on a valid tree, which for the scope "multipath" is empty."""
    traffic, splits = Traffic(network, direction), scope == "multipath"
    choices = Choices.of(traffic, tree, "multipath" if splits else "tree")
    links, nodes = radio_links(traffic, choices), {*traffic.demands, *network.gateways}
    faults = entry_faults(traffic.rules, schedule.entries, links, nodes)
    sound = schedule.entries
    if faults:
        sound = tuple(e for e in sound if not malformed(traffic.rules, e, links, nodes))
    if (length := sum(entry.minislots for entry in schedule.entries)) > traffic.minislots:
        faults.append(
            f"the schedule takes {length} minislots, but the subframe has {traffic.minislots}"
        )
    if wrong := _allocation_faults(traffic, schedule):
        return faults + wrong

    made, shares = steps_made(traffic.rules, sound), mbps.shares_of(traffic, schedule)
    if not splits:
        faults += _tree_faults(traffic, tree, schedule, made)
    elif wrong := flow_faults(traffic, choices, schedule, shares):
        return faults + wrong
    else:
        faults += _capacity_faults(traffic, stated_flows(traffic, schedule), made)
    if traffic.in_mbps:
        faults += mbps.figure_faults(traffic, schedule)
    else:
        faults += _figure_faults(traffic.demands, schedule)
    faults += _status_faults(traffic, schedule)
    if not faults:
        faults = in_frame_faults(traffic, tree, schedule, scope)
    if schedule.objective:
        faults += objective_faults(traffic, Choices.of(traffic, tree, scope), schedule, shares)
    if (claim := schedule.certificate) and not mbps.has_rounded_bound(network, schedule):
        faults += certificate_faults([traffic], tree, scope, schedule.bound, claim)
    return faults


def _tree_faults(
    traffic: Traffic, tree: Mapping[str, str], schedule: Schedule, made: Counter[Pair]
) -> list[str]:
    if schedule.flows:
        return ['it has flows, which only a plan with the scope "multipath" may have']
    faults = _capacity_faults(
        traffic, along_tree(traffic, tree, mbps.shares_of(traffic, schedule)), made
    )
    if faults or not traffic.in_mbps:
        return faults
    # A stated share may lie a bit per second below the ratio.
    return _capacity_faults(
        traffic, along_tree(traffic, tree, traffic.needs(schedule.min_ratio)), made
    )


def airtime_of(
    network: Network, tree: Mapping[str, str], direction: Direction, schedule: Schedule
) -> dict[str, int]:
    """By station, the fewest transmissions in which its link can carry a valid allocation."""
    traffic = Traffic(network, direction)
    return traffic.airtime(tree, mbps.shares_of(traffic, schedule))


def what_is_left(traffic: Traffic, tree: Mapping[str, str], schedule: Schedule) -> str | None:
    """How many link-minislots fail the SINR, if any do, and the ratio that the others carry."""
    rules, links, nodes = traffic.rules, traffic.loads(tree, {}), {*tree, *tree.values()}
    made, sent, failed = Counter[Pair](), 0, 0
    for entry in schedule.entries if rules.powers else ():
        if is_count(entry.minislots) and not malformed(rules, entry, links, nodes):
            rows = zip(entry.links, levels_of(rules, entry), steps_of(rules, entry), strict=True)
            for link, level, steps in rows:
                sent += entry.minislots
                if level < 0:
                    failed += entry.minislots
                else:
                    made[link] += steps * entry.minislots
    if not failed:
        return None
    demands = ints(list(traffic.network.demands(traffic.direction).values()))
    left = ratios.highest(
        demands,
        lambda r: not _capacity_faults(traffic, along_tree(traffic, tree, traffic.needs(r)), made),
    )
    return (
        f"{failed:,} of {sent:,} link-minislots fail the SINR. The others carry a minimum ratio of "
        f"{describe_ratio(left)}, in place of {describe_ratio(schedule.min_ratio)}."
    )


def frame_faults(
    rules: Rules, loads: Mapping[Pair, int], entries: Sequence[Entry], at_least: int
) -> list[str]:
    """Every violation in a frame for `loads` that is said to need `at_least` minislots."""
    nodes = {node for link in loads for node in link}
    if faults := entry_faults(rules, entries, loads, nodes):
        return faults
    if (length := sum(entry.minislots for entry in entries)) < at_least:
        faults.append(f"the frame takes {length} minislots, fewer than its bound of {at_least}")
    made = steps_made(rules, entries)
    return faults + [
        _too_few_minislots(link, load, made[link])
        for link, load in loads.items()
        if made[link] < load
    ]


def _allocation_faults(traffic: Traffic, schedule: Schedule) -> list[str]:
    faults = []
    if schedule.allocation_mbps is not None and not traffic.in_mbps:
        faults.append("it has an allocation_mbps, but the network is not in Mbit/s")
    for station, share in schedule.allocation.items():
        if (demand := traffic.demands.get(station)) is None:
            if share:
                faults.append(f"the allocation names {quoted(station)}, which is not a station")
        elif traffic.in_mbps and not is_count(share):
            faults.append(f"the allocation of {quoted(station)} is not a count")
        elif not traffic.in_mbps and not (is_count(share) and share <= demand):
            faults.append(
                f"station {quoted(station)} is allocated {share} minislots, "
                f"outside 0 to its demand of {demand}"
            )
    return faults


def _capacity_faults(
    traffic: Traffic, flows: Mapping[Pair, Amount], made: Counter[Pair]
) -> list[str]:
    faults = []
    for (child, parent), carried in flows.items():
        link, step = traffic.link(child, parent), traffic.step(child, parent)
        if not step or carried <= step * made[link]:
            continue
        if traffic.in_mbps or traffic.adaptive:
            faults.append(
                f"link {quoted(link[0])} to {quoted(link[1])} cannot carry "
                f"{traffic.describe(carried)}, but only {traffic.describe(step * made[link])}"
            )
        else:
            faults.append(_too_few_minislots(link, -(-carried // step), made[link]))
    return faults


def _too_few_minislots(link: Pair, load: int, active: int) -> str:
    tx, rx = map(quoted, link)
    return f"link {tx} to {rx} must carry {load} minislots, but is active in {active}"


def _figure_faults(demands: Mapping[str, int], schedule: Schedule) -> list[str]:
    """The figures that a schedule in whole units states about itself."""
    faults, allocation = [], schedule.allocation
    shares = {(allocation.get(station, 0), q) for station, q in demands.items() if q}
    ratio = min((Fraction(*share) for share in shares), default=Fraction(1))
    if schedule.min_ratio != ratio:
        faults.append(f"min_ratio is given as {schedule.min_ratio}, but the allocation has {ratio}")
    if (given := schedule.jain_index) is not None:
        fairness = jain_index(demands, allocation)
        if not abs(given - fairness) < 1e-6:
            faults.append(f"jain_index is given as {given}, but the allocation has {fairness}")
    if schedule.throughput_mbps is not None:
        faults.append("it has a throughput_mbps, but the network is not in Mbit/s")
    return faults


def _status_faults(traffic: Traffic, schedule: Schedule) -> list[str]:
    faults, ratio, bound = [], schedule.min_ratio, schedule.bound
    if schedule.throughput != (total := sum(schedule.allocation.values())):
        faults.append(
            f"throughput is given as {schedule.throughput}, but the allocation has {total}"
        )
    exactly = not traffic.in_mbps or mbps.has_rounded_bound(traffic.network, schedule)
    if ratio > bound:
        return [*faults, f"the bound {bound} is below the ratio {ratio} that the plan reaches"]
    status, reached = (
        status_within(ratio, bound, in_mbps=not exactly),
        f"ratio {ratio} with bound {bound}",
    )
    if objective := schedule.objective:
        status = status_within(
            written(objective.value), written(objective.bound), in_mbps=not exactly
        )
        reached = f"a throughput of {objective.value} with bound {objective.bound}"
    nothing_found = schedule.status == "unknown" and not schedule.entries
    if schedule.status != status and not nothing_found:
        faults.append(f"the status is given as {schedule.status}, but {reached} is {status}")
    return faults
