"""Bounds from primary interference and wires alone: a maximum flow, in which traffic may split."""

from fractions import Fraction

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import UNLIMITED, WIRED, steps_for
from itcp_opt.core.network import Direction
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.problem import FULL_DEMAND, Bound, cut_bound, node_bound
from itcp_opt.search.routes import Allowed, Routes
from itcp_opt.solvers.flow import has_time_for_flow, maximum_flow


def counting_bound(routes: Routes, direction: Direction, deadline: Deadline) -> Bound:
    """The highest ratio that the count allows, or at the deadline the lowest bound so far."""
    demand, allowed = routes.graph.demand[direction], routes.everything
    routes = routes.at_best_rates(direction)
    if not demand.any():
        return FULL_DEMAND
    # Each cut that is found gives a bound of its own, which is the next ratio to try.
    best, tightest = Fraction(1), None
    gateways = ints(np.flatnonzero(routes.graph.is_gateway))
    cut: _Cut | Ints = _Cut(routes, allowed, direction, gateways, ~allowed)
    while isinstance(cut, _Cut):
        if (lowest := ratios.highest(demand, cut.passes, best)) < best:
            best, tightest = lowest, cut
        if not best or not has_time_for_flow(deadline, len(routes) + 2 * routes.nodes):
            break
        cut = _flow(routes, allowed, direction, best)
    return tightest.bound(ratios.above(demand, best)) if tightest else FULL_DEMAND


def count(routes: Routes, allowed: Allowed, direction: Direction, ratio: Fraction) -> Bound | Ints:
    """A bound that rules out `ratio` on the allowed trees, or else a flow on each link."""
    routes = routes.at_best_rates(direction)
    if isinstance(flow := _flow(routes, allowed, direction, ratio), _Cut):
        return flow.bound(ratio)
    return _overloaded(routes, allowed, direction, ratio) or flow


def _overloaded(
    routes: Routes, allowed: Allowed, direction: Direction, ratio: Fraction
) -> Bound | None:
    """With rates, whole minislots can make a node too busy although the flow passes it."""
    if routes.rate.max() <= 1:
        return None
    needs = routes.needs(direction, ratio)
    loads = steps_for(routes.forced(allowed)(needs)[routes.child], routes.rate)
    busy = np.where(routes.graph.is_gateway, 0, UNLIMITED)
    np.minimum.at(busy, routes.child[allowed], loads[allowed])
    only = allowed & (routes.options(allowed) == 1)[routes.child]
    np.add.at(busy, routes.parent[only], loads[only])
    node = int((busy / routes.graph.radios).argmax())
    if busy[node] <= _airtime(routes, direction)[node]:
        return None
    at_node = ((routes.child == node) | (routes.parent == node)) & (routes.rate != WIRED)
    needed = routes.least_weight(allowed, ints(at_node))(needs)
    fits = needed <= _airtime(routes, direction)[node]
    return None if fits else node_bound(routes.network, direction, ratio, [node], needed)


def _flow(routes: Routes, allowed: Allowed, direction: Direction, ratio: Fraction) -> "Ints | _Cut":
    """The flow on each link, or a minimum cut if no flow carries all the needs.

    Each node v becomes an arc from v to size + v, which carries what v can pass on.
    """
    needs, size, links = routes.needs(direction, ratio), routes.nodes, np.flatnonzero(allowed)
    nodes, source, sink = np.arange(size), 2 * size, 2 * size + 1
    most = _most_through(routes, _airtime(routes, direction), *_best_rates(routes, allowed), needs)
    flow = maximum_flow(
        np.concatenate([size + routes.child[links], np.full(size, source), nodes]),
        np.concatenate(
            [routes.parent[links], nodes, np.where(routes.graph.is_gateway, sink, size + nodes)]
        ),
        np.concatenate([routes.limit[links], needs, most]),
        source,
        sink,
    )
    if flow.value < needs.sum():
        reached = np.isin(np.arange(sink + 1), flow.source_side)
        busy_nodes = ints(np.flatnonzero(reached[:size] & ~reached[size:source]))
        full_wires = allowed & reached[size + routes.child] & ~reached[routes.parent]
        return _Cut(routes, allowed, direction, busy_nodes, full_wires)
    on_links = np.zeros_like(routes.child)
    on_links[links] = flow.on_arcs[: len(links)]
    return on_links


def _airtime(routes: Routes, direction: Direction) -> Ints:
    """By node, the minislots of all its radios together."""
    return routes.graph.radios * routes.network.minislots(direction)


def _best_rates(routes: Routes, allowed: Allowed) -> tuple[Ints, Ints]:
    """By node, the best rate at which it receives and sends; `WIRED` if it can do without radio."""
    best, rate = [], routes.rate[allowed]
    for ends in (routes.parent[allowed], routes.child[allowed]):
        best.append(np.ones(routes.nodes, np.int64))
        np.maximum.at(best[-1], ends[rate > 1], rate[rate > 1])
        best[-1][ends[rate == WIRED]] = WIRED
    best[1][routes.graph.is_gateway] = WIRED
    return best[0], best[1]


def _most_through(
    routes: Routes, minislots: Ints, rate_in: Ints, rate_out: Ints, own: Ints
) -> Ints:
    """A node receives all that it passes on but its own, and sends all, within its `minislots`."""
    both = np.maximum(rate_in + rate_out, 1)
    if routes.graph.divisible:  # it need not come in whole units, so this is rounded up
        by_radio = ints((minislots * rate_in + own) * (rate_out / both) * (1 + 1e-12)) + 1
        by_radio = np.minimum(by_radio, minislots * rate_out)
    else:
        by_radio = (minislots * rate_in + own) * rate_out // both
    wired_in, wired_out = rate_in == WIRED, rate_out == WIRED
    choices = [np.full_like(own, UNLIMITED), minislots * rate_out, minislots * rate_in + own]
    return ints(np.select([wired_in & wired_out, wired_in, wired_out], choices, by_radio))


class _Cut:
    """Nodes and wires, and the stations that have no route around them."""

    def __init__(
        self, routes: Routes, allowed: Allowed, direction: Direction, nodes: Ints, wires: Allowed
    ) -> None:
        self._routes, self._allowed, self._direction = routes, allowed, direction
        self._nodes, self._wires = nodes, np.flatnonzero(wires).tolist()
        rate_in, rate_out = _best_rates(routes, allowed)
        self._rates = rate_in[nodes], rate_out[nodes]
        self._airtime = _airtime(routes, direction)[nodes]
        inside = np.isin(np.arange(routes.nodes), nodes)
        ends = ints(inside[routes.child]) + inside[routes.parent]
        self._radio_ends = ends * (routes.rate != WIRED)
        self._behind = inside | (routes.shortest(allowed, ends + wires)[0] > 0)

    def passes(self, ratio: Fraction) -> bool:
        needed, available = self._traffic(ratio)
        return needed <= available

    def bound(self, ratio: Fraction) -> Bound:
        """For a ratio that does not pass. A count of minislots is plainer, where it will do."""
        routes, direction, nodes = self._routes, self._direction, self._nodes.tolist()
        busy = routes.least_weight(self._allowed, self._radio_ends)(routes.needs(direction, ratio))
        if busy > self._airtime.sum():
            return node_bound(routes.network, direction, ratio, nodes, busy)
        wires, (needed, available) = [routes.pairs[e] for e in self._wires], self._traffic(ratio)
        return cut_bound(routes.network, direction, ratio, nodes, wires, needed, available)

    def _traffic(self, ratio: Fraction) -> tuple[int, int]:
        needs = self._routes.needs(self._direction, ratio)
        most = _most_through(self._routes, self._airtime, *self._rates, needs[self._nodes])
        available = sum(most.tolist()) + sum(self._routes.limit[self._wires].tolist())
        return int(needs[self._behind].sum()), available
