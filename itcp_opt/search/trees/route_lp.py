"""Routing and scheduling in one LP, where traffic may split among all the allowed links.

Its weights bound every tree under secondary interference too, and its flows suggest trees. See
models/joint.md.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.minislot.sets import LinkSet, alone, members_of
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.master import EPSILON, Master, Relaxed
from itcp_opt.search.trees.routes import Allowed, Routes
from itcp_opt.solvers.lp import LpSolution

_TOP_AMOUNT = 16  # in Mbit/s, the most that a minislot gives a row; more makes the duals tiny


class RouteLp(Master):
    """A row for each station: what it sends, less what it receives, is at least its need.

    A link set gives what its links carry to their transmitters, and takes them from their
    receivers. Wires take no minislots, and neither do the links of stations beyond the `horizon`
    layer, so each of those is a column without cost. They too are added only when their duals ask
    for it.
    """

    def __init__(
        self, routes: Routes, horizon: int, settings: Settings, more_rows: int = 0
    ) -> None:
        self.routes, self.allowed = routes, routes.everything
        self._free = (routes.rate == WIRED) | (routes.graph.layer[routes.child] > horizon)
        # In whole units, a weight must stay a multiple of its rate, or a proof loses by rounding.
        unit = max(1, int(routes.rate.max()) // _TOP_AMOUNT) if routes.graph.unit else 1
        self._amount = routes.rate / unit
        self._is_gateway, self._amounts = routes.graph.is_gateway.tolist(), self._amount.tolist()
        self._holding: dict[int, list[LinkSet]] = defaultdict(list)
        self._barred: set[LinkSet] = set()
        super().__init__(routes.slot_within(horizon), settings, routes.nodes + more_rows, unit)
        self._link = self.slot.table.link
        self._free_column: dict[int, int] = {}
        self._add_a_tree()

    def cells(self, links: LinkSet, steps: Mapping[int, float]) -> dict[int, float]:
        cells: dict[int, float] = {}
        for link, made in steps.items():
            for row, amount in self._moving(link, made * self._amounts[link]).items():
                cells[row] = cells.get(row, 0) + amount
            self._holding[link].append(links)
        return cells

    def weights(self, duals: Ints) -> Ints:
        routes = self.routes
        duals = duals[: routes.nodes] * ~routes.graph.is_gateway
        gain = (duals[routes.child] - duals[routes.parent]).clip(0) * self._amount
        return ints(gain * (self.allowed & ~self._free))

    def weigh(self, weights: Ints) -> int:
        return self.routes.least_weight(self.allowed, self.needs, weights)

    def add_priced(self, link_sets: Iterable[LinkSet]) -> int:
        """A further link would have to carry traffic, so the sets stay as they are."""
        return self.add(link_sets)

    def solve(self) -> LpSolution:
        routes = self.routes
        while True:
            solution = super().solve()
            duals = solution.duals[: routes.nodes] * ~routes.graph.is_gateway
            gain = (duals[routes.child] - duals[routes.parent]) * (self._free & self.allowed)
            best = np.zeros(routes.nodes)
            np.maximum.at(best, routes.child, gain)
            if not self._add_free(np.flatnonzero((gain > EPSILON) & (gain == best[routes.child]))):
                return solution

    def learn(self, link_sets: Iterable[Iterable[int]]) -> None:
        """Add what is usable here of link sets that are known to be feasible."""
        usable = (self.allowed & ~self._free)[self._link].tolist()
        self.add(
            filter(None, (tuple(sorted(e for e in links if usable[e])) for links in link_sets))
        )

    def restrict(self, allowed: Allowed, worth_keeping: Iterable[LinkSet] = ()) -> None:
        """Allow only these links. What is left of the sets `worth_keeping` stays in use."""
        changed, self.allowed = np.flatnonzero(allowed != self.allowed).tolist(), allowed
        is_allowed = allowed[self._link].tolist()
        for link in filter(self._free_column.__contains__, changed):
            self.lp.allow(self._free_column[link], bool(allowed[link]))
        for links in dict.fromkeys(links for link in changed for links in self._holding[link]):
            if (usable := all(map(is_allowed.__getitem__, links))) == (links in self._barred):
                self.lp.allow(self.column_of[links], usable)
                self._barred ^= {links}
        if changed:
            self._add_a_tree()
            self.learn(worth_keeping)

    def flow(self, relaxed: Relaxed) -> Floats:
        """The traffic on each link, in the unit of the rows."""
        flow = np.zeros(len(self.routes))
        for link, column in self._free_column.items():
            flow[link] = relaxed.columns[column]
        shares = self.shares(relaxed)
        links, steps, sizes = members_of(self.slot, shares)
        lasts = np.repeat(list(shares.values()), sizes)
        return flow + np.bincount(links, lasts * steps / self.top, len(flow)) * self._amount

    def _add_a_tree(self) -> None:
        """One link at a time on some allowed tree, so that the LP has a solution."""
        known = np.zeros(len(self.routes), bool)
        known[list(self._free_column)] = True
        known[self._link[[links[0] for links in self.column_of if len(links) == 1]]] = True
        links = self.routes.links_of(self.routes.shortest(self.allowed, 1.0 - 0.5 * known)[1])
        links = links[links >= 0]
        self._add_free(links[self._free[links]])
        self.learn(alone(self.slot, link) for link in links.tolist())

    def _add_free(self, links: Ints) -> int:
        new = [link for link in links.tolist() if link not in self._free_column]
        self._free_column |= {link: self.lp.add_column(0, self._moving(link, 1)) for link in new}
        return len(new)

    def _moving(self, link: int, amount: float) -> dict[int, float]:
        child, parent = self.routes.pairs[link]
        return {child: amount} if self._is_gateway[parent] else {child: amount, parent: -amount}
