"""What a flow is to deliver, what that weighs at least, and the best flow in given capacities."""

import heapq
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints, weight_of
from itcp_opt.core.graph import WIRED
from itcp_opt.minislot.sets import Cover, capacities
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.routes import Routes
from itcp_opt.solvers.flow import cheapest_maximum_flow


class Target(NamedTuple):
    """Each station gets its need, and some get more, until the throughput is reached."""

    needs: Ints
    most: Ints  #: by station
    priority: Ints  #: by station: what a unit of its traffic adds to the throughput
    throughput: int = 0

    @classmethod
    def of_needs(cls, needs: Ints) -> "Target":
        """Each station gets just its need."""
        return cls(needs, needs, np.ones_like(needs))

    def value(self, shares: Ints) -> int:
        return weight_of(shares, self.priority)

    @property
    def missing(self) -> int:
        """The throughput that the needs alone do not give."""
        return max(0, self.throughput - self.value(self.needs))


class Flow(NamedTuple):
    """Link sets that carry an allocation."""

    routes: Routes  #: just the links that it may use: one tree, unless traffic may split
    cover: Cover
    shares: Ints
    traffic: Ints  #: by link


def least_weight(routes: Routes, target: Target, weights: Ints) -> int:
    """What meeting the target weighs at least: the needs, and then the cheapest throughput."""
    weight, purchases = _costs(routes, target, weights)
    missing = target.missing
    for price, available in purchases:
        bought = min(available, missing)
        weight, missing = weight + price * bought, missing - bought
    return math.ceil(weight)


def most_throughput(routes: Routes, target: Target, weights: Ints, budget: int) -> int:
    """The highest throughput whose `least_weight` is within a budget."""
    weight, purchases = _costs(routes, target, weights)
    left, throughput = budget - weight, target.value(target.needs)
    for price, available in purchases:
        if price * available > left:
            return throughput + (max(0, left // price) if price else 0)
        left, throughput = left - price * available, throughput + available
    return throughput


def _costs(
    routes: Routes, target: Target, weights: Ints
) -> tuple[Fraction, list[tuple[Fraction, int]]]:
    """The weight of the needs, and the prices and amounts of more throughput, cheapest first."""
    costs, parts = routes.unit_costs(routes.everything, weights)
    needed, wanted = Counter[float](), Counter[tuple[float, int]]()  # many stations cost the same
    columns = costs, target.needs, target.most, target.priority
    for cost, need, most, priority in zip(*(column.tolist() for column in columns), strict=True):
        needed[cost] += need
        wanted[cost, priority] += (most - need) * priority
    weight = sum((Fraction(cost) * need for cost, need in needed.items()), Fraction(0)) / parts
    weight -= routes.on_wires(weights)
    return weight, sorted((Fraction(cost) / (parts * p), n) for (cost, p), n in wanted.items() if n)


def capacity_of(routes: Routes, cover: Cover) -> Ints:
    """The traffic that each link can carry."""
    everything = sum(routes.graph.demand[routes.direction].tolist())
    steps = np.minimum(capacities(routes.slot, cover), everything // np.maximum(routes.rate, 1) + 1)
    return np.where(routes.rate == WIRED, np.minimum(everything, routes.limit), steps * routes.rate)


def best_flow(routes: Routes, capacity: Ints, target: Target) -> tuple[Ints, Ints] | None:
    """Shares of the highest throughput, and the traffic on each link; None if a need is not met.

    It takes the fewest hops that do so, and thus has no cycles.
    """
    if len(routes) == len(routes.stations):  # a minimum-cost flow is cubic in a tree's depth
        return _best_on_tree(routes, capacity, target)
    return _best_of_all_flows(routes, capacity, target)


def _best_on_tree(routes: Routes, capacity: Ints, target: Target) -> tuple[Ints, Ints] | None:
    """From the leaves up. A link that is too full turns away the least priority, farthest first."""
    hops = ints(routes.shortest(routes.everything, np.ones_like(capacity))[0])
    beyond_need, traffic = (target.most - target.needs).tolist(), target.most.tolist()
    ranks = zip(target.priority.tolist(), (-hops).tolist(), range(routes.nodes), strict=True)
    below = [[rank] if more else [] for rank, more in zip(ranks, beyond_need, strict=True)]
    room = capacity.tolist()
    for link in np.argsort(-hops[routes.child], kind="stable").tolist():
        child, parent = routes.pairs[link]
        while traffic[child] > room[link]:
            if not below[child]:
                return None
            *_, station = below[child][0]
            refused = min(traffic[child] - room[link], beyond_need[station])
            beyond_need[station] -= refused
            traffic[child] -= refused
            if not beyond_need[station]:
                heapq.heappop(below[child])
        traffic[parent] += traffic[child]
        fewer, below[parent] = sorted((below[child], below[parent]), key=len)
        for rank in fewer:
            heapq.heappush(below[parent], rank)
    shares, parents = target.needs + ints(beyond_need), np.full(routes.nodes, -1)
    parents[routes.child] = routes.parent
    return shares, Problem(routes.network, routes.direction, parents).traffic(shares)[routes.child]


def _best_of_all_flows(routes: Routes, capacity: Ints, target: Target) -> tuple[Ints, Ints] | None:
    nodes, gateways = np.arange(routes.nodes), routes.graph.gateways
    source, sink = routes.nodes, routes.nodes + 1
    reward = target.priority * routes.nodes  # more than any route's hops cost
    cost_of_more = reward.max() + routes.nodes - reward
    arcs = [  # each kind with its tails, heads, capacities and costs
        np.broadcast_arrays(routes.child, routes.parent, capacity, 1),
        np.broadcast_arrays(source, nodes, target.needs, 0),
        np.broadcast_arrays(source, nodes, target.most - target.needs, cost_of_more),
        np.broadcast_arrays(gateways, sink, target.most.sum(), 0),
    ]
    tails, heads, limits, costs = np.concatenate(arcs, axis=1)
    flow = cheapest_maximum_flow(tails, heads, limits, costs, source, sink)
    traffic, needed, more, _ = np.split(flow, np.cumsum([len(routes), routes.nodes, routes.nodes]))
    return (ints(needed + more), ints(traffic)) if (needed == target.needs).all() else None
