"""The Lagrangian heuristic over all routes, rounded to a tree.

Up to the horizon each station is a row, as in the LP over the routes, and minislots may use any
link. A link's reduced profit is discounted ever more unless it is its station's busiest, until no
traffic splits. The stations further out hang in a forest, and move to wherever their traffic enters
those rows at the lowest multiplier.

Where ratios are fine, a local search frees some stations of a tree, and rounds them again.
"""

import math
from contextlib import suppress
from dataclasses import replace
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
from itcp_opt.search.lagrangian import STATE, State, WarmStart, dual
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


class _Run(NamedTuple):
    sweeps: int
    seed: int
    allowed: Allowed
    scale: float = 1  #: of the needs, at first


class _Forest(NamedTuple):
    child: Ints  #: by link that a station beyond the horizon may use
    parent: Ints  #: by link
    up: Ints  #: by node: its parent, or -1 if it has a row
    row: Ints  #: by node, if it has one
    traffic: Floats  #: by node without a row


def round_to_a_tree(
    routes: Routes,
    near: NDArray[np.bool_],
    tree: Problem,
    needs: Ints,
    start: WarmStart,
    effort: int,
    settings: Settings,
) -> Rounded | None:
    """A tree that may carry the needs; None if they are too large for the heuristic.

    Where ratios are fine, it scales the needs down as it goes, to what can just be carried.
    """
    sweeps = effort * (min(_FINE_SWEEPS, 2 * routes.nodes) if routes.is_fine else _SWEEPS)
    run = _Run(sweeps, settings.seed + effort, routes.everything)
    return _round(routes, near, tree, needs, start, run, settings)


def local_search(
    routes: Routes,
    near: NDArray[np.bool_],
    tree: Problem,
    needs: Ints,
    start: WarmStart,
    effort: int,
    settings: Settings,
) -> Rounded | None:
    """A tree near this one that seems to carry more of the needs, or the best by the deadline."""
    random = np.random.default_rng([settings.seed, effort, *(tree.parent + 1).tolist()])
    run = _Run(_LOCAL_SWEEPS, settings.seed, tree.parent[routes.child] == routes.parent)
    best = last = _round(routes, near, tree, needs, start, run, settings)
    idle = 0
    with suppress(OutOfTime):
        while best and last and idle < min(_PATIENCE, routes.nodes // 4) * effort:
            if best.carried >= 1 - max(float(settings.options.gap), 2 * _TIGHT):
                break
            is_free = random.random(routes.nodes) < _FREED
            allowed = is_free[routes.child] | (last.parent[routes.child] == routes.parent)
            scale = min(1, _HEADROOM * last.carried)
            run = _Run(_LOCAL_SWEEPS, int(random.integers(RNG_RANGE)), allowed, scale)
            found = _round(routes, near, tree, needs, last.start, run, settings) or last
            idle = 0 if found.carried > best.carried * (1 + _NOISE / 2) else idle + 1
            last = found if found.carried > best.carried * (1 - _NOISE) else last
            best = max(best, found, key=attrgetter("carried"))
    return best


def _round(
    routes: Routes,
    near: NDArray[np.bool_],
    tree: Problem,
    needs: Ints,
    start: WarmStart,
    run: _Run,
    settings: Settings,
) -> Rounded | None:
    far, most = ~near, _MINISLOTS_PER_NODE * max(routes.nodes, 50)
    unit = -(-tree.minislots // min(most, lagrangian.MOST_MINISLOTS))
    load = airtime(tree.slot.table, tree.loads(needs))[near].sum()
    if not 0 < load <= lagrangian.MOST_LOAD * unit:
        return None
    forest, by_row = _forest(routes, tree, needs, far)
    forest.traffic[:] /= unit
    usable = (forest.up[routes.child] < 0) & ~far[routes.parent] & (routes.rate != WIRED)
    slot, usable = routes.slot_within(near), usable & run.allowed
    links, is_usable = ints(np.flatnonzero(usable)), usable[slot.table.link].tolist().__getitem__
    start = start._replace(link_sets=[tuple(filter(is_usable, s)) for s in start.link_sets])
    rows = Links(
        forest.row[routes.child], forest.row[routes.parent], routes.rate.astype(float), ~usable
    )
    minislots = tree.minislots // unit
    heuristic = lagrangian.Lagrangian(slot, rows, by_row, minislots, unit, start, run.seed)

    def busiest() -> Ints:
        flow = state.uses * routes.rate + (forest.up[routes.child] == routes.parent)
        return routes.tree_along(routes.everything, flow)

    state, grown, scale, factor = heuristic.state, 1.0, 1.0, run.scale
    splitting = _FINE_SPLITTING if routes.is_fine else 1
    for done in np.linspace(0, 1, run.sweeps + 1)[1:].tolist():
        if routes.is_fine:
            heuristic.scale_needs(factor)
            forest.traffic[:] *= factor
            scale *= factor
        for part in heuristic.sweep(links, settings.deadline):
            _move(forest, state, math.ceil(part * _MOVES_PER_LINK * len(forest.child)))
        if routes.is_fine:
            factor = min(math.exp(_DAMPING * (_TIGHT - min(heuristic.violation, 0.2))), 1 / scale)
        elif heuristic.violation * done > _HOPELESS:
            break
        state.multiplier[:NO_ROW] *= _GROWTH**done / grown
        grown = _GROWTH**done
        if _UNDISCOUNTED < done <= splitting:
            part = (done - _UNDISCOUNTED) / (splitting - _UNDISCOUNTED)
            state.discount[:] = _discount(routes, state, part)
        elif splitting < done <= splitting + 1 / run.sweeps:
            state.discount[:] = busiest()[routes.child] == routes.parent

    parent, duals = busiest(), state.multiplier.clip(0)[forest.row]
    by_link = (duals - duals[parent]).clip(0) * routes.rate[routes.links_of(parent)] * ~far
    link_sets, multipliers = heuristic.link_sets, state.multiplier[:NO_ROW] / grown
    if routes.is_fine and (before := np.sum(start.multipliers)):
        multipliers *= before / (multipliers.sum() or 1)  # or they rise until `carried` is noise
    return Rounded(
        parent,
        heuristic.violation,
        carried=scale * (1 - heuristic.violation),
        start=WarmStart(link_sets, multipliers),
        on_tree=WarmStart(
            routes.on_tree(link_sets, replace(tree, parent=parent)), by_link / math.sqrt(grown)
        ),
    )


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
