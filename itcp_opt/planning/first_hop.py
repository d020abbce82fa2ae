"""The best fewest-hop tree under primary interference alone. See models/joint.md.

No relay is busier than its first-hop ancestor, so only the choice of that ancestor matters.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.routing.problem import first_layer_only, parent_choices, upward_links
from itcp_opt.scheduling.bounds import FULL_DEMAND, node_bound
from itcp_opt.scheduling.exact.pricing.search import OverBudget
from itcp_opt.scheduling.problem import Bound
from itcp_opt.solvers.cpsat import solve_cpsat
from itcp_opt.solvers.flow import maximum_flow
from itcp_opt.solvers.settings import Settings

Targets: TypeAlias = Mapping[Direction, Fraction]


def counting_bound(network: Network, direction: Direction) -> Bound:
    """A bound for all fewest-hop trees, which lets stations split their traffic among routes."""
    demand = graph_of(network).demand[direction]
    best = ratios.highest(demand, lambda ratio: _overload(network, direction, ratio) is None)
    if best == 1:
        return FULL_DEMAND
    beyond = ratios.above(demand, best)
    overload = _overload(network, direction, beyond)
    assert overload
    return node_bound(network, direction, beyond, *overload)


def _overload(
    network: Network, direction: Direction, ratio: Fraction
) -> tuple[list[int], int] | None:
    """Nodes that cannot carry what must pass through them, and the minislots that this takes."""
    graph, minislots = graph_of(network), network.minislots(direction)
    needs = ratios.needs(graph.demand[direction], ratio)
    if (total := int(needs.sum())) > minislots:
        return [graph.gateway], total
    if not total:
        return None
    # A node is busy for twice the traffic that leaves it, less its own. So each node v becomes an
    # arc from v to size + v, which carries doubled traffic, at most the subframe plus v's own.
    size, (children, parents) = len(needs), upward_links(graph)
    nodes, source = np.arange(size), 2 * size
    flow = maximum_flow(
        np.concatenate([np.full(size, source), nodes, size + children]),
        np.concatenate([nodes, size + nodes, parents]),
        ints(np.concatenate([2 * needs, minislots + needs, [2 * total + 1] * len(children)])),
        source,
        graph.gateway,
    )
    if flow.value == 2 * total:
        return None
    reached = np.isin(np.arange(source), flow.source_side)
    cut = (reached[:size] & ~reached[size:]).tolist()
    cost = [0] * size  # the least minislots at the cut's nodes that a station's minislot takes
    for station, choices in parent_choices(graph).items():
        cost[station] = cut[station] + min(cut[parent] + cost[parent] for parent in choices)
    return np.flatnonzero(cut).tolist(), int(needs @ ints(cost))


def tree_within(
    network: Network, targets: Targets, settings: Settings, budget: float
) -> Ints | None:
    """A fewest-hop tree on which no first-hop node is too busy for `targets`; None if none exists.

    Raises:
        OverBudget: `budget`, in CP-SAT's deterministic seconds, or the time ran out.
    """
    graph, model = graph_of(network), cp_model.CpModel()
    choices = parent_choices(graph)
    under: dict[int, dict[int, Any]] = {}  # [station][first-hop node]
    for station, parents in choices.items():
        settings.deadline.check()
        if parents == [graph.gateway]:
            under[station] = {station: model.new_constant(1)}
            continue
        offers = defaultdict(list)
        for parent in parents:
            for ancestor, variable in under[parent].items():
                offers[ancestor].append(variable)
        under[station] = {ancestor: model.new_bool_var("") for ancestor in offers}
        model.add_exactly_one(under[station].values())  # one_ancestor
        for ancestor, variable in under[station].items():
            model.add_bool_or(~variable, *offers[ancestor])  # inherit

    for direction, ratio in targets.items():  # busy
        needs, busy = ratios.needs(graph.demand[direction], ratio).tolist(), defaultdict(list)
        for station, ancestors in under.items():
            for ancestor, variable in ancestors.items():
                busy[ancestor].append((1 if ancestor == station else 2) * needs[station] * variable)
        for terms in busy.values():
            model.add(sum(terms) <= network.minislots(direction))

    outcome = solve_cpsat(model, settings, max_deterministic_time=budget)
    if outcome.infeasible:
        return None
    if not outcome.solved:
        raise OverBudget
    ancestor_of = {v: next(a for a in under[v] if outcome[under[v][a]]) for v in under}
    return _hang(network, choices, ancestor_of)


def _hang(network: Network, choices: dict[int, list[int]], ancestor_of: dict[int, int]) -> Ints:
    """From the bottom up, give each station the least loaded parent with the same ancestor."""
    graph = graph_of(network)
    parent, load = (
        first_layer_only(graph),
        (graph.demand["uplink"] + graph.demand["downlink"]).tolist(),
    )
    for station in reversed(choices):
        if ancestor_of[station] != station:
            kin = (node for node in choices[station] if ancestor_of[node] == ancestor_of[station])
            parent[station] = chosen = min(kin, key=load.__getitem__)
            load[chosen] += load[station]
    return parent
