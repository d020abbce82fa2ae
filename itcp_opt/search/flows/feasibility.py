"""Can a target be met? The LP refutes it, or its flow is rounded and scheduled."""

from collections import Counter
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import minislots_for
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import Cover, cover_of
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.feasibility import FeasibilityTest, SearchProof
from itcp_opt.search.flows.target import Flow, Target, best_flow
from itcp_opt.search.horizon import FIRST_HOPS, PRICING, Horizon
from itcp_opt.search.master import EPSILON, ROUNDS, Master, Relaxed
from itcp_opt.search.proof import Keep, WeightProof, relax
from itcp_opt.search.trees.routes import Routes

#: Some of the links, with a cover for them.
Scheduled: TypeAlias = tuple[Routes, Cover]

_FEW_LINKS = 60  # up to here, the LP takes all the links and enumeration is worth an early try
_ROUNDING = 1e-6
_HEADROOM = 2  # minislots by which the LP is shortened, so that its flow can be rounded up


class FlowTest:
    """Answers the question for many targets on the same routes, and keeps the sets it finds."""

    def __init__(self, routes: Routes, known: Flow) -> None:
        self.routes, self._minislots = routes, routes.network.minislots(routes.direction)
        self._horizon = Horizon(routes, known.routes.on_routes(known.cover, routes))

    def __call__(
        self, target: Target, effort: int, settings: Settings, keep: Keep
    ) -> Scheduled | WeightProof | SearchProof | None:
        """A schedule that meets the target, or nearly; a proof that none does; or None."""
        self._horizon.move_to(self._near_nodes(effort))
        lp = self._horizon.asked(target, self.routes.everything, settings)
        pricing = 1 if self.routes.scope == "tree" else PRICING
        relaxed = relax(lp, self._minislots, effort * pricing, keep=keep)
        if not isinstance(relaxed, Relaxed):
            return relaxed if isinstance(relaxed, WeightProof) else None
        relaxed = lp.optimise(self._minislots - _HEADROOM, np.inf, ROUNDS * effort)
        self._horizon.known = list(lp.shares(relaxed))
        if found := self._rounded(lp, relaxed, target, effort, settings):
            return found
        if effort == 1 and len(self.routes) > _FEW_LINKS:
            return None

        from itcp_opt.search.flows.enumeration import enumerated

        weights = lp.weights(lp.optimise(0, np.inf, ROUNDS * effort).duals)
        with suppress(OverBudget):
            if (listed := enumerated(self.routes, target, weights, effort, settings)) is None:
                return SearchProof()
            cover, traffic = listed
            used = self._used(traffic.astype(float))
            runs = zip(self.routes.on_routes(cover, used), cover.values(), strict=True)
            return used, cover_of(list(runs))
        return None

    def _near_nodes(self, effort: int) -> int:
        """With much choice of routes, the horizon begins near and each round adds a hop."""
        if self.routes.scope == "tree" or len(self.routes) <= _FEW_LINKS:
            return self.routes.nodes
        hops = FIRST_HOPS + effort.bit_length() - 1
        return min(self._horizon.within(hops), self._horizon.farthest)

    def _used(self, flow: Floats) -> Routes:
        """The links of a flow: a tree along it, and if traffic may split, the others too."""
        routes = self.routes
        if routes.scope == "tree":
            return routes
        parent = routes.tree_along(routes.everything, flow)
        if routes.scope != "multipath":
            return routes.of_tree(parent)
        return routes.only((parent[routes.child] == routes.parent) | (flow > EPSILON), "multipath")

    def _rounded(
        self, lp: Master, relaxed: Relaxed, target: Target, effort: int, settings: Settings
    ) -> Scheduled | None:
        """Whole shares and a whole flow near the LP's, and then link sets for their loads."""
        routes, flow = self.routes, lp.flow(relaxed)
        used = self._used(flow)
        shares = _whole_shares(target, self._horizon.beyond_needs(lp, relaxed))
        room = np.full(len(used), shares.sum())
        if used.scope == "multipath":
            own = np.isin(
                routes.child * routes.nodes + routes.parent, used.child * routes.nodes + used.parent
            )
            room = ints(np.ceil(flow[own] * (lp.unit * lp.top * (1 + EPSILON)) - EPSILON))
        routed = best_flow(used, np.minimum(room, used.limit), target._replace(most=shares))
        # A full wire may turn away what rounding has added, but no more.
        if routed is None or target.value(routed[0]) < target.value(shares) * (1 - _ROUNDING):
            return None
        test = FeasibilityTest(used.slot, routes.on_routes(self._horizon.known, used))
        cover = test(
            minislots_for(routed[1], used.rate), self._minislots, effort, settings, prove=False
        )
        return (used, cover) if isinstance(cover, Counter) else None


def _whole_shares(target: Target, beyond_needs: Floats) -> Ints:
    """Rounded down, and then up where the most was cut off, until they have the throughput."""
    beyond_needs = beyond_needs * (1 + EPSILON / 10) + EPSILON
    shares = np.minimum(target.needs + ints(beyond_needs), target.most)
    missing = target.throughput - target.value(shares)
    for station in np.argsort(-(beyond_needs % 1), kind="stable").tolist():
        if missing > 0 and shares[station] < target.most[station] and target.priority[station]:
            shares[station] += 1
            missing -= int(target.priority[station])
    return ints(shares)
