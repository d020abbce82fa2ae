"""A tree, from a market in which traffic splits until the stations settle.

Near the gateways each station is a row, as in the LP over the routes, and minislots may use any
link. A link's pay counts ever less unless it is its station's busiest. The stations further out
hang in a forest, and move to wherever their traffic enters those rows at the lowest price.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.clock import Deadline
from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.rng import random_below
from itcp_opt.dof.node_sets import INTS
from itcp_opt.planning.search.routes import Routes
from itcp_opt.scheduling.exact.lagrangian import (
    BOOKS,
    NO_ROW,
    Books,
    Market,
    Start,
    Trade,
    affordable,
    price,
)
from itcp_opt.scheduling.problem import Problem

_SWEEPS = 48  # for each unit of effort
_COOLING = 30  # the base prices grow by this factor in all, so that a unit more or less counts less
_UNSETTLED = 0.25  # the part of the sweeps in which every link's pay counts in full
_FIRST_DISLIKE, _LAST_DISLIKE = 0.02, 5  # of a link that has none of its station's traffic
_HOPELESS = 0.04  # the `lack` at which it gives up, times the part of the sweeps that is done
_MOVES_PER_LINK = 4  # in the forest, for each sweep
_HOPS_PER_MOVE = 40  # on average; a deeper forest gets fewer moves
_CROWDING = 0.0001  # the price of sharing a link in the forest with one unit of traffic


class Steered(NamedTuple):
    """A tree, and where its market ended."""

    parent: Ints
    lack: float  #: about the part of the subframe that was missing
    on_routes: Start  #: for the next search for a tree
    on_tree: Start  #: for scheduling this one


class Aim(NamedTuple):
    """Stations up to the `horizon` layer have rows, except those that hang by wire in `problem`."""

    problem: Problem  #: the direction, and the tree to begin with
    needs: Ints
    horizon: int


class _Forest(NamedTuple):
    child: Ints  #: by link that a station beyond the horizon may use
    parent: Ints  #: by link
    up: Ints  #: by node: its parent, or -1 if it has a row
    row: Ints  #: by node, if it has one
    traffic: Floats  #: by node without a row


def steer(
    routes: Routes, aim: Aim, start: Start, effort: int, seed: int, deadline: Deadline
) -> Steered | None:
    """A tree that may carry the needs; None if they are too large for a market.

    Raises:
        OutOfTime: the deadline passed.
    """
    problem, far = aim.problem, routes.graph.layer > aim.horizon
    load = int(problem.loads(aim.needs)[~far].sum())
    if not affordable(load, problem.minislots):
        return None
    forest, by_row = _forest(routes, problem, aim.needs, far)
    usable = (forest.up[routes.child] < 0) & ~far[routes.parent] & (routes.rate != WIRED)
    links, is_usable = ints(np.flatnonzero(usable)), usable.tolist().__getitem__
    start = start._replace(link_sets=[tuple(filter(is_usable, s)) for s in start.link_sets])
    rows = forest.row[routes.child], forest.row[routes.parent]
    trade = Trade(*rows, routes.rate, by_row, problem.minislots, load)
    market = Market(routes.slot_within(aim.horizon), trade, start, seed)
    books = market.books
    forest.traffic[:] /= market.unit

    cooled = 1.0
    for done in np.linspace(0, 1, _SWEEPS * effort + 1)[1:].tolist():
        for part in market.sweep(links, deadline):
            _move(forest, books, math.ceil(part * _MOVES_PER_LINK * len(forest.child)))
        if market.lack * done > _HOPELESS:
            break
        books.base[:NO_ROW] *= _COOLING**done / cooled
        cooled = _COOLING**done
        if done > _UNSETTLED:
            books.liking[:] = _liking(routes, books.uses, (done - _UNSETTLED) / (1 - _UNSETTLED))

    flow = books.uses * routes.rate + (forest.up[routes.child] == routes.parent)
    parent, base = routes.tree_along(routes.everything, flow), books.base.clip(0)[forest.row]
    prices = (base - base[parent]).clip(0) * routes.rate[routes.links_of(parent)] * ~far
    link_sets = market.link_sets
    return Steered(
        parent,
        market.lack,
        on_routes=Start(link_sets, books.base[:NO_ROW] / cooled),
        on_tree=Start(routes.on_tree(link_sets, parent), prices / math.sqrt(cooled)),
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


def _liking(routes: Routes, uses: Ints, settled: float) -> Floats:
    """The part of each link's pay that counts, as `settled` goes from 0 to 1."""
    traffic, most = uses * routes.rate + 0.1, np.zeros(routes.nodes)
    np.maximum.at(most, routes.child, traffic)
    dislike = _FIRST_DISLIKE * (_LAST_DISLIKE / _FIRST_DISLIKE) ** settled
    return np.asarray(1 - dislike * (1 - traffic / most[routes.child])).clip(0)


@inner
def _carry(forest: _Forest, books: Books, node: int, traffic: float) -> int:
    """Book more traffic from a node to its row, and return over how many hops."""
    hops = 0
    while forest.up[node] >= 0:
        forest.traffic[node] += traffic
        node, hops = forest.up[node], hops + 1
    books.short[forest.row[node]] += traffic
    return hops


@inner
def _cost(forest: _Forest, books: Books, station: int, node: int) -> float:
    """What a station's traffic would pay by way of `node`; infinite if that makes a cycle."""
    crowding = 0.0
    while forest.up[node] >= 0 and node != station:
        crowding += forest.traffic[node]
        node = forest.up[node]
    if node == station:
        return np.inf
    return price(books, forest.row[node], forest.traffic[station] / 2) + _CROWDING * crowding


@kernel(_Forest(INTS, INTS, INTS, INTS, INTS / 1), BOOKS, 0)
def _move(forest: _Forest, books: Books, moves: int) -> None:
    """Offer random stations another parent."""
    hops_left = moves * _HOPS_PER_MOVE
    while moves and hops_left > 0:
        moves -= 1
        link = random_below(books.rng, len(forest.child))
        station, new = forest.child[link], forest.parent[link]
        old = forest.up[station]
        hops_left -= _carry(forest, books, old, -forest.traffic[station])
        if _cost(forest, books, station, new) < _cost(forest, books, station, old):
            forest.up[station] = new
        _carry(forest, books, forest.up[station], forest.traffic[station])
