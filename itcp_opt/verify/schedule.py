"""Everything about one direction of a plan that can be checked without a search."""

from collections import Counter
from collections.abc import Mapping, Sequence

from itcp_opt.core import ratios
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair, graph_of
from itcp_opt.core.plan import Entry, Schedule, Scope
from itcp_opt.core.result import describe_ratio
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
from itcp_opt.verify.figures import allocation_faults, figure_faults
from itcp_opt.verify.flows import flow_faults, too_few_minislots, tree_load_faults
from itcp_opt.verify.in_frame import in_frame_faults
from itcp_opt.verify.minislot import Rules
from itcp_opt.verify.objective import objective_faults
from itcp_opt.verify.traffic import Traffic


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
    links, nodes = _radio_links(traffic, choices), {*traffic.demands, *network.gateways}
    faults = entry_faults(traffic.rules, schedule.entries, links, nodes)
    sound = schedule.entries
    if faults:
        sound = tuple(e for e in sound if not malformed(traffic.rules, e, links, nodes))
    if (length := sum(entry.minislots for entry in schedule.entries)) > traffic.minislots:
        faults.append(
            f"the schedule takes {length} minislots, but the subframe has {traffic.minislots}"
        )
    if wrong := allocation_faults(traffic, schedule):
        return faults + wrong

    made = steps_made(traffic.rules, sound)
    if splits:
        faults += flow_faults(traffic, choices, schedule, made)
    elif schedule.flows:
        faults.append('it has flows, which only a plan with the scope "multipath" may have')
    else:
        faults += tree_load_faults(traffic, tree, traffic.shares(schedule), made)
    faults += figure_faults(traffic, schedule)
    if not faults:
        faults = in_frame_faults(traffic, tree, schedule, scope)
    if schedule.objective:
        faults += objective_faults(traffic, Choices.of(traffic, tree, scope), schedule)
    if (claim := schedule.certificate) and not schedule.rounded:
        faults += certificate_faults([traffic], tree, scope, schedule.bound, claim)
    return faults


def _radio_links(traffic: Traffic, choices: Choices) -> set[Pair]:
    """The links that may take minislots, each (transmitter, receiver)."""
    return {
        traffic.link(child, parent)
        for child, parents in choices.parents.items()
        for parent, rate in parents.items()
        if rate != WIRED
    }


def airtime_of(
    network: Network, tree: Mapping[str, str], direction: Direction, schedule: Schedule
) -> dict[str, int]:
    """By station, the fewest transmissions in which its link can carry a valid allocation."""
    traffic = Traffic(network, direction)
    return traffic.airtime(tree, traffic.shares(schedule))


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
    left = ratios.highest(
        graph_of(traffic.network).demand[traffic.direction],
        lambda ratio: not tree_load_faults(traffic, tree, traffic.needs(ratio), made),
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
        too_few_minislots(link, load, made[link])
        for link, load in loads.items()
        if made[link] < load
    ]
