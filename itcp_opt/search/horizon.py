"""Routing and scheduling in one LP, where traffic may split among all the allowed links.

It has a row for each station: what it sends, less what it receives, is at least its need. Only the
stations up to a *horizon*, a number of hops from the gateways, need minislots. Those carry the most
traffic, and the links further out are taken to be free, as wires are. The LP's weights bound every
tree under secondary interference too, and its flows suggest trees. See models/joint.md.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from itcp_opt.core.frozen import Floats
from itcp_opt.core.graph import WIRED
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS
from itcp_opt.minislot.sets import LinkSet, alone
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.flows.target import Target, least_weight
from itcp_opt.search.master import NO_ROW, Links, Master, Relaxed
from itcp_opt.search.trees.routes import Allowed, Routes

FIRST_HOPS = 2  #: a near horizon gives proofs that are quick to find and to check
PRICING = 15  #: pricing over a choice of routes takes so much more effort than over one tree

_TOP_AMOUNT = 16  # for divisible traffic, the most that a step gives; more makes the duals tiny
_OVERLOAD = 100_000  # subframes that it costs to carry a wire's capacity twice


class Horizon:
    """The LP for some routes, and the link sets that outlast it when the horizon moves."""

    def __init__(self, routes: Routes, known: Iterable[LinkSet] = ()) -> None:
        layers = routes.graph.layer[routes.child[routes.radio]]
        links_within = np.bincount(layers, minlength=1).cumsum()
        #: The most hops within which exact pricing can take all the links.
        self.farthest = int(np.count_nonzero(links_within <= MOST_TRANSMISSIONS)) - 1
        self.routes, self.hops = routes, min(FIRST_HOPS, self.farthest)
        self.known = list(known)  #: link sets for the next LP to begin with
        self.master: Master | None = None
        self._beyond_needs: list[int] = []  # by node, its column

    def move_to(self, hops: int) -> None:
        if hops != self.hops:
            self.hops, self.master = hops, None

    def widen(self) -> bool:
        """Move one hop out, if it can go further."""
        if wider := self.hops < self.farthest:
            self.move_to(self.hops + 1)
        return wider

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
            master.ask(target.needs, settings, partial(routes.least_weight, allowed, target.needs))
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
        free = (routes.rate == WIRED) | (graph.layer[routes.child] > self.hops)
        links = Links(
            gives=routes.child,
            takes=np.where(graph.is_gateway[routes.parent], NO_ROW, routes.parent),
            amount=np.where(free & (routes.rate != WIRED), 0, routes.step) / unit,
            free=free,
            overload=_OVERLOAD * max(1, *routes.network.frame),
        )
        return Master(routes.slot_within(self.hops), links, rows, settings, unit)

    def _add_a_tree(self, master: Master) -> None:
        """One link at a time on some allowed tree, so that the LP has a solution."""
        routes, known = self.routes, np.zeros(len(self.routes), bool)
        known[list(master.free_columns)] = True
        known[master.slot.table.link[[s[0] for s in master.column_of if len(s) == 1]]] = True
        links = routes.links_of(routes.shortest(master.allowed, 1.0 - 0.5 * known)[1])
        links = links[links >= 0]
        master.add_free(links[master.links.free[links]])
        master.learn(alone(master.slot, link) for link in links.tolist())
