"""Routing and scheduling in one LP, where traffic may split among all the allowed links.

It has a row for each station: what it sends, less what it receives, is at least its need. Only the
stations within a *horizon*, so many of the nearest to the gateways, need minislots. Those carry the
most traffic, and the links further out are taken to be free, as wires are. The LP's weights bound
every tree under secondary interference too, and its flows suggest trees. See models/joint.md.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import WIRED, Graph
from itcp_opt.minislot.heaviest.exact import SEARCH_WORK
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS
from itcp_opt.minislot.sets import LinkSet, alone
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.master import NO_ROW, Links, Master, NewLp, Relaxed
from itcp_opt.search.routes import Allowed, Routes
from itcp_opt.search.target import Target, least_weight
from itcp_opt.solvers.lp import GrowingLp

FIRST_HOPS = 2  #: a near horizon gives proofs that are quick to find and to check
PRICING = 15  #: pricing over a choice of routes takes so much more effort than over one tree

_AIM = PRICING * SEARCH_WORK // 8  # of one exact pricing, for each unit of effort
_QUICK = SEARCH_WORK // 2
_STEEPNESS = 12  # that work grows with about this power of the nodes within the horizon
_LEAST_GROWTH, _MOST_GROWTH = 1.04, 1.5  # of those nodes, in one move
_TOP_AMOUNT = 16  # for divisible traffic, the most that a step gives; more makes the duals tiny
OVERLOAD = 100_000  #: subframes that it costs to carry a wire's capacity twice

_FIRST_ROUNDS, _ROUNDS = 40, 8  # of column generation in a dive: at first, and for each step
_FIXED = 1 / 6  # the share of the stations whose traffic splits that a step gives a parent
_CANDIDATES = 3  # links that a station keeps for their price, besides those that it uses
_SPLIT = 1e-4  # the share of a station's traffic that counts as going elsewhere
_MOST_COLUMNS, _KEPT_COLUMNS = 1500, 400  # the LP then begins again, with the newest ones


class Horizon:
    """The LP for some routes, and the link sets that outlast it when the horizon moves."""

    def __init__(
        self, routes: Routes, known: Iterable[LinkSet] = (), new_lp: NewLp = GrowingLp
    ) -> None:
        self.routes, self._nearest = routes, _nearest_first(routes.graph)
        links = np.bincount(routes.child[routes.radio], minlength=routes.nodes)[self._nearest]
        #: The most nodes for which exact pricing can take all the links.
        self.farthest = int(np.count_nonzero(links.cumsum() <= MOST_TRANSMISSIONS))
        self.nodes = min(self.within(FIRST_HOPS), self.farthest)
        self.known = list(known)  #: link sets for the next LP to begin with
        self.master: Master | None = None
        self.work = 0  #: of the last exact pricing that was measured
        self.is_measured = False  #: whether that was with these nodes
        self._new_lp = new_lp
        self._beyond_needs: list[int] = []  # by node, its column

    def within(self, hops: int) -> int:
        """How many nodes are no more hops than these from a gateway."""
        return int(np.count_nonzero(self.routes.graph.layer <= hops))

    def near(self, nodes: int) -> NDArray[np.bool_]:
        """By node, whether it is among so many of the nearest."""
        return np.bincount(self._nearest[:nodes], minlength=self.routes.nodes) > 0

    def move_to(self, nodes: int) -> None:
        if nodes != self.nodes:
            self.nodes, self.master, self.is_measured = nodes, None, False

    def widen(self) -> bool:
        """Take in the next layer, and return whether there is one."""
        if wider := self.nodes < self.farthest:
            layer = self.routes.graph.layer[self._nearest[self.nodes]]
            self.move_to(min(self.within(layer), self.farthest))
        return wider

    def fit(self, effort: int, *, inward: bool = False) -> bool:
        """Move out, or `inward`, to where pricing suits `effort`. Returns whether it moved."""
        growth = min((_AIM * effort / max(self.work, 1)) ** (1 / _STEEPNESS), _MOST_GROWTH)
        if inward or growth >= _LEAST_GROWTH:
            self.move_to(min(math.ceil(self.nodes * growth), self.farthest))
        return not self.is_measured

    def is_quick(self, effort: int = 1) -> bool:
        """Whether pricing is quick enough to solve an LP for each of many cases."""
        return self.work < _QUICK * effort

    def asked(
        self, target: Target, allowed: Allowed, settings: Settings, more: Iterable[LinkSet] = ()
    ) -> Master:
        """The LP for a target. A new one begins with the `known` sets, and any `more`.

        If the target lets stations have more than their needs, each has a column for that and a
        row that limits it, and a last row asks for the throughput. All its targets must then.
        """
        routes, nodes, has_choice = self.routes, self.routes.nodes, target.most is not target.needs
        if (master := self.master) is None:
            master = self.master = self._new(2 * nodes + 1 if has_choice else nodes, settings)
            self._add_a_tree(master)
            self._beyond_needs = [
                master.lp.add_column(0, {node: -1, nodes + node: -1, 2 * nodes: priority})
                for node, priority in enumerate(target.priority.tolist() if has_choice else ())
            ]
            master.learn([*self.known, *more])
        if master.restrict(allowed):
            self._add_a_tree(master)
            master.learn(self.known)
        if has_choice:
            needs = np.concatenate([target.needs, target.needs - target.most, [target.missing]])
            master.ask(needs, settings, partial(least_weight, routes, target))
        else:
            needs = target.needs
            master.ask(needs, settings, lambda w: routes.least_weight(allowed, w)(needs))
        return master

    def beyond_needs(self, master: Master, relaxed: Relaxed) -> Floats:
        """By node, the traffic that the LP's solution gives it above its need."""
        if not self._beyond_needs:
            return np.zeros(self.routes.nodes)
        amounts: Floats = relaxed.columns[self._beyond_needs].clip(0)
        return amounts * float(master.unit * master.top)

    def _new(self, rows: int, settings: Settings) -> Master:
        routes, graph = self.routes, self.routes.graph
        # In whole units, a weight must stay a multiple of its rate, or a proof loses by rounding.
        largest = int(routes.rate.max() or routes.step.max())
        unit = max(1, largest // _TOP_AMOUNT) if graph.divisible else 1
        near = self.near(self.nodes)
        free = (routes.rate == WIRED) | ~near[routes.child]
        links = Links(
            gives=routes.child,
            takes=np.where(graph.is_gateway[routes.parent], NO_ROW, routes.parent),
            amount=np.where(free & (routes.rate != WIRED), 0, routes.step) / unit,
            free=free,
            overload=OVERLOAD * max(1, *routes.network.frame),
        )
        return Master(routes.slot_within(near), links, rows, settings, unit, self._new_lp)

    def _add_a_tree(self, master: Master) -> None:
        """One link at a time on some allowed tree, so that the LP has a solution."""
        routes, known = self.routes, np.zeros(len(self.routes), bool)
        known[list(master.free_columns)] = True
        known[master.slot.table.link[[s[0] for s in master.column_of if len(s) == 1]]] = True
        links = routes.links_of(routes.shortest(master.allowed, 1.0 - 0.5 * known)[1])
        links = links[links >= 0]
        master.add_free(links[master.links.free[links]])
        master.learn(alone(master.slot, link) for link in links.tolist())


def _nearest_first(graph: Graph) -> Ints:
    """The nodes by their hops from a gateway, and then by distance, if they have positions."""
    if len(graph.places.missing):
        return ints(np.argsort(graph.layer, kind="stable"))
    metres = KDTree(graph.places.points[graph.gateways]).query(graph.places.points)[0]
    return ints(np.lexsort((np.asarray(metres), graph.layer)))


def dive_to_a_tree(horizon: Horizon, target: Target, effort: int, settings: Settings) -> Ints:
    """Fix parents until no traffic splits. The `known` link sets are then those of that tree.

    It needs only an LP, so it finds trees for a user's own objective.
    """
    routes, rounds = horizon.routes, _FIRST_ROUNDS
    allowed, best_steps = routes.everything, routes.slot.table.best
    while True:
        master = horizon.asked(target, allowed, settings)
        relaxed, rounds = master.optimise(0, np.inf, rounds * effort), _ROUNDS
        horizon.known, flow = list(master.shares(relaxed)), master.flow(relaxed)
        if not len(splitting := _splitting(routes, flow)):
            return routes.tree_along(allowed, flow)

        prices = master.weights(relaxed.duals) * best_steps
        promising = allowed & ((flow > 0) | (_ranks(routes, prices) < _CANDIDATES))
        if routes.has_tree(promising):
            allowed = promising
        for station in splitting[: math.ceil(_FIXED * len(splitting))].tolist():
            allowed = _on_busiest_link(routes, allowed, flow, station)
        if len(master.column_of) > _MOST_COLUMNS:
            horizon.known += list(master.column_of)[-_KEPT_COLUMNS:]
            horizon.master = None


def _splitting(routes: Routes, flow: Floats) -> Ints:
    """The stations whose traffic splits: first those that send most, and most of it one way."""
    total, busiest = routes.at_stations(flow)
    stations = np.flatnonzero((total - busiest > _SPLIT * total) & (total > _SPLIT**2))
    return ints(stations[np.argsort(-(busiest[stations] ** 2) / total[stations], kind="stable")])


def _ranks(routes: Routes, prices: Ints) -> Ints:
    """By link, how many of its station's links have a higher price."""
    order, ranks = np.lexsort((-prices, routes.child)), np.empty_like(routes.child)
    ranks[order] = np.arange(len(routes)) - routes.first[routes.child]
    return ranks


def _on_busiest_link(routes: Routes, allowed: Allowed, flow: Floats, station: int) -> Allowed:
    """Keep a station to the link that it uses most, or bar that link if no tree would be left."""
    own = routes.child == station
    busiest = np.arange(len(routes)) == np.argmax(flow * own)
    kept: Allowed = allowed & (busiest | ~own)
    return kept if routes.has_tree(kept) else allowed & ~busiest
