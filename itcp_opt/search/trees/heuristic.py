"""The Lagrangian heuristic over all routes, rounded to a tree.

Up to the horizon each station is a row, as in the LP over the routes, and minislots may use any
link. A link's reduced profit is discounted ever more unless it is its station's busiest, until no
traffic splits. The stations further out hang in a forest, and move to wherever their traffic enters
those rows at the lowest multiplier.

Where ratios are fine, a local search frees some stations of a tree, and rounds them again.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.minislot.pairs import airtime
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.compiled import FLOATS, INTS, inner, kernel
from itcp_opt.runtime.rng import RNG_RANGE, random_below
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search import lagrangian
from itcp_opt.search.lagrangian import STATE, Lagrangian, State, WarmStart, dual
from itcp_opt.search.master import NO_ROW, Links
from itcp_opt.search.routes import Allowed, Routes

_SWEEPS = 32  # for each unit of effort
_MINISLOTS_PER_NODE = 12  # at most; a longer subframe is cut more coarsely
_GROWTH = 30  # of the multipliers over all sweeps, so that a residual of one unit counts ever less
_UNDISCOUNTED = 0.25  # the part of the sweeps in which traffic splits freely
_FIRST_DISCOUNT, _LAST_DISCOUNT = 0.02, 5  # on a link that has none of its station's traffic
_HOPELESS = 0.04  # the violation at which it gives up, times the part of the sweeps that is done
_FINE_SWEEPS = 128  # where needs are scaled, as one run then tries all ratios; or two for each node
_FINE_SPLITTING = 0.7  # the part of those after which the tree is fixed, to see what it carries
_TIGHT = 0.003  # the violation at which scaling keeps the needs
_DAMPING = 0.3  # the part of any other violation that scaling takes away after a sweep
_MOVES_PER_LINK = 4  # in the forest, for each sweep
_HOPS_PER_MOVE = 40  # on average; a deeper forest gets fewer moves
_CROWDING = 0.0001  # the cost of sharing a link in the forest with one unit of traffic

_FREED, _LOCAL_SWEEPS = 0.25, 32  # the share of the stations that a move frees, and its sweeps
_HEADROOM = 1.1  # a move begins with needs so much above those that the tree carries
_NOISE = 0.002  # in what a tree seems to carry
_PATIENCE = 12  # moves without a gain, for each unit of effort; or one for four nodes


class Rounded(NamedTuple):
    """A tree, and where the heuristic ended."""

    parent: Ints
    violation: float  #: about the part of the subframe that was missing
    carried: float  #: about the part of the needs that the tree carries
    start: WarmStart  #: for the next search for a tree
    on_tree: WarmStart  #: for scheduling this one


class _Forest(NamedTuple):
    child: Ints  #: by link that a station beyond the horizon may use
    parent: Ints  #: by link
    up: Ints  #: by node: its parent, or -1 if it has a row
    row: Ints  #: by node, if it has one
    traffic: Floats  #: by node without a row


@dataclass(frozen=True)
class TreeHeuristic:
    """Trees that may carry the needs; None if those are too large for the heuristic.

    Where ratios are fine, it scales the needs down as it goes, to what can just be carried.
    """

    routes: Routes
    near: NDArray[np.bool_]  #: by node, whether it is within the horizon
    tree: Problem  #: to begin with
    needs: Ints
    settings: Settings

    def afresh(self, start: WarmStart, effort: int) -> Rounded | None:
        """One run over all the links."""
        routes = self.routes
        sweeps = effort * (min(_FINE_SWEEPS, 2 * routes.nodes) if routes.is_fine else _SWEEPS)
        return self._run(start, routes.everything, sweeps, self.settings.seed + effort)

    def nearby(self, start: WarmStart, effort: int) -> Rounded | None:
        """The local search. At the deadline it gives the best tree so far."""
        routes, parent, seed, idle = self.routes, self.tree.parent, self.settings.seed, 0
        random = np.random.default_rng([seed, effort, *(parent + 1).tolist()])
        enough = 1 - max(float(self.settings.options.gap), 2 * _TIGHT)
        patience = min(_PATIENCE, routes.nodes // 4) * effort
        best = last = self._run(start, parent[routes.child] == routes.parent, _LOCAL_SWEEPS, seed)
        with suppress(OutOfTime):
            while best and last and best.carried < enough and idle < patience:
                is_free = random.random(routes.nodes) < _FREED
                allowed = is_free[routes.child] | (last.parent[routes.child] == routes.parent)
                seed, scale = int(random.integers(RNG_RANGE)), min(1, _HEADROOM * last.carried)
                found = self._run(last.start, allowed, _LOCAL_SWEEPS, seed, scale) or last
                idle = 0 if found.carried > best.carried * (1 + _NOISE / 2) else idle + 1
                last = found if found.carried > best.carried * (1 - _NOISE) else last
                best = max(best, found, key=attrgetter("carried"))
        return best

    def _run(
        self, start: WarmStart, allowed: Allowed, sweeps: int, seed: int, factor: float = 1
    ) -> Rounded | None:
        """Round the traffic on some links to a tree. The needs begin at so many times their own."""
        routes, near, tree, far = self.routes, self.near, self.tree, ~self.near
        most = min(_MINISLOTS_PER_NODE * max(routes.nodes, 50), lagrangian.MOST_MINISLOTS)
        unit, load = -(-tree.minislots // most), airtime(tree.slot.table, tree.loads(self.needs))
        if not 0 < load[near].sum() <= lagrangian.MOST_LOAD * unit:
            return None
        forest, needs = _forest(routes, tree, self.needs, far)
        forest.traffic[:] /= unit
        has_rows = (forest.up[routes.child] < 0) & ~far[routes.parent] & (routes.rate != WIRED)
        slot, usable = routes.slot_within(near), has_rows & allowed
        is_usable, row = usable[slot.table.link].tolist().__getitem__, forest.row
        start = start._replace(link_sets=[tuple(filter(is_usable, s)) for s in start.link_sets])
        rows = Links(row[routes.child], row[routes.parent], routes.rate.astype(float), ~usable)
        heuristic = Lagrangian(slot, rows, needs, tree.minislots // unit, unit, start, seed)

        def busiest() -> Ints:
            flow = state.uses * routes.rate + (forest.up[routes.child] == routes.parent)
            return routes.tree_along(routes.everything, flow)

        state, links, grown, scale = heuristic.state, ints(np.flatnonzero(usable)), 1.0, 1.0
        splitting = _FINE_SPLITTING if routes.is_fine else 1
        for done in np.linspace(0, 1, sweeps + 1)[1:].tolist():
            if routes.is_fine:
                heuristic.scale_needs(factor := min(factor, 1 / scale))
                forest.traffic[:] *= factor
                scale *= factor
            for part in heuristic.sweep(links, self.settings.deadline):
                _move(forest, state, math.ceil(part * _MOVES_PER_LINK * len(forest.child)))
            if routes.is_fine:
                factor = math.exp(_DAMPING * (_TIGHT - _clipped(heuristic.violation)))
            elif heuristic.violation * done > _HOPELESS:
                break
            state.multiplier[:NO_ROW] *= _GROWTH**done / grown
            grown = _GROWTH**done
            if done > splitting:
                state.discount[:] = busiest()[routes.child] == routes.parent
            elif done > _UNDISCOUNTED:
                part = (done - _UNDISCOUNTED) / (splitting - _UNDISCOUNTED)
                state.discount[:] = _discount(routes, state, part)

        parent, duals = busiest(), state.multiplier.clip(0)[row]
        by_link = (duals - duals[parent]).clip(0) * routes.rate[routes.links_of(parent)] * ~far
        link_sets, multipliers = heuristic.link_sets, state.multiplier[:NO_ROW] / grown
        if routes.is_fine and (before := np.sum(start.multipliers)):
            multipliers *= before / (multipliers.sum() or 1)  # or they rise from run to run
        return Rounded(
            parent,
            heuristic.violation,
            carried=scale * (1 - _clipped(heuristic.violation)),
            start=WarmStart(link_sets, multipliers),
            on_tree=WarmStart(
                routes.on_tree(link_sets, replace(tree, parent=parent)), by_link / math.sqrt(grown)
            ),
        )


def _clipped(violation: float) -> float:
    """Far from 0 it has only a sign, and in Mbit/s it may be in the millions."""
    return min(max(violation, -0.2), 0.2)


def _forest(
    routes: Routes, tree: Problem, needs: Ints, far: NDArray[np.bool_]
) -> tuple[_Forest, Ints]:
    """The stations without rows as they hang in `tree`, and what each row then needs."""
    up = np.where(far | (tree.rate == WIRED), tree.parent, -1)
    row, traffic = np.where(routes.graph.is_gateway, NO_ROW, np.arange(routes.nodes)), needs.copy()
    hanging = [station for station in tree.top_down if up[station] >= 0]
    for station in hanging:
        row[station] = row[up[station]]
    for station in reversed(hanging):
        traffic[up[station]] += traffic[station]
    outside = far[routes.child]
    forest = _Forest(routes.child[outside], routes.parent[outside], up, row, traffic.astype(float))
    return forest, traffic * ((up < 0) & (row != NO_ROW))


def _discount(routes: Routes, state: State, done: float) -> Floats:
    """The part of each link's reduced profit that counts, as `done` goes from 0 to 1."""
    traffic = state.uses * routes.rate + 0.1
    most = routes.at_stations(traffic)[1]
    discount = _FIRST_DISCOUNT * (_LAST_DISCOUNT / _FIRST_DISCOUNT) ** done
    return np.asarray(1 - discount * (1 - traffic / most[routes.child])).clip(0)


@inner
def _carry(forest: _Forest, state: State, node: int, traffic: float) -> int:
    """Send more traffic from a node to its row, and return over how many hops."""
    hops = 0
    while forest.up[node] >= 0:
        forest.traffic[node] += traffic
        node, hops = forest.up[node], hops + 1
    state.residual[forest.row[node]] += traffic
    return hops


@inner
def _cost(forest: _Forest, state: State, station: int, node: int) -> float:
    """What a station's traffic would cost by way of `node`; infinite if that makes a cycle."""
    crowding = 0.0
    while forest.up[node] >= 0 and node != station:
        crowding += forest.traffic[node]
        node = forest.up[node]
    if node == station:
        return np.inf
    return dual(state, forest.row[node], forest.traffic[station] / 2) + _CROWDING * crowding


@kernel(_Forest(INTS, INTS, INTS, INTS, FLOATS), STATE, 0)
def _move(forest: _Forest, state: State, moves: int) -> None:
    """Offer random stations another parent."""
    hops_left = moves * _HOPS_PER_MOVE
    while moves and hops_left > 0:
        moves -= 1
        link = random_below(state.rng, len(forest.child))
        station, new = forest.child[link], forest.parent[link]
        old = forest.up[station]
        hops_left -= _carry(forest, state, old, -forest.traffic[station])
        if _cost(forest, state, station, new) < _cost(forest, state, station, old):
            forest.up[station] = new
        _carry(forest, state, forest.up[station], forest.traffic[station])
