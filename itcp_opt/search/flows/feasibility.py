"""Can a target be met? The LP refutes it, or its flow is rounded and scheduled."""

from collections import Counter
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import minislots_for
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS, OverBudget
from itcp_opt.minislot.sets import Cover, cover_of
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.feasibility import FeasibilityTest, SearchProof
from itcp_opt.search.flows.lp import TargetLp
from itcp_opt.search.flows.target import Flow, Target, best_flow
from itcp_opt.search.master import EPSILON, ROUNDS, Relaxed
from itcp_opt.search.proof import WeightProof, relax
from itcp_opt.search.trees.routes import Routes

#: Some of the links, with a cover for them.
Scheduled: TypeAlias = tuple[Routes, Cover]

_FEW_LINKS = 60  # up to here, the LP takes all the links and enumeration is worth an early try
_FIRST_HORIZON = 2  # where there is a choice of routes, in hops; each round adds one
_PRICING = 15  # pricing over a choice of routes takes so much more effort than over one tree
_HEADROOM = 2  # minislots by which the LP is shortened, so that its flow can be rounded up


class FlowTest:
    """Answers the question for many targets on the same routes, and keeps the sets it finds."""

    def __init__(self, routes: Routes, known: Flow) -> None:
        self.routes, self._minislots = routes, routes.network.minislots(routes.direction)
        self._known = known.routes.on_routes(known.cover, routes)
        self._lp: TargetLp | None = None
        self._horizon = 0

    def __call__(
        self, target: Target, effort: int, settings: Settings, *, prove: bool = True
    ) -> Scheduled | WeightProof | SearchProof | None:
        """A schedule that meets the target, or nearly; a proof that none does; or None."""
        lp, pricing = (
            self._aimed(target, effort, settings),
            1 if self.routes.scope == "tree" else _PRICING,
        )
        relaxed = relax(lp, self._minislots, effort * pricing, prove=prove)
        if not isinstance(relaxed, Relaxed):
            return relaxed
        relaxed = lp.optimise(self._minislots - _HEADROOM, np.inf, ROUNDS * effort)
        self._known = list(lp.shares(relaxed))
        if found := self._rounded(lp, relaxed, target, effort, settings):
            return found
        if not prove or (effort == 1 and len(self.routes) > _FEW_LINKS):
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

    def _aimed(self, target: Target, effort: int, settings: Settings) -> TargetLp:
        routes, layer = self.routes, self.routes.graph.layer
        horizon = int(layer.max())
        if routes.scope != "tree" and len(routes) > _FEW_LINKS:
            links_within = np.bincount(layer[routes.child[routes.radio]], minlength=1).cumsum()
            priceable = int(np.count_nonzero(links_within <= MOST_TRANSMISSIONS)) - 1
            horizon = min(horizon, priceable, _FIRST_HORIZON + effort.bit_length() - 1)
        if self._lp is None or horizon != self._horizon:
            self._lp, self._horizon = TargetLp(routes, horizon, target.priority, settings), horizon
            self._lp.learn(self._known)
        self._lp.aim_at(target, settings)
        return self._lp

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
        self, lp: TargetLp, relaxed: Relaxed, target: Target, effort: int, settings: Settings
    ) -> Scheduled | None:
        """Whole shares and a whole flow near the LP's, and then link sets for their loads."""
        routes, flow = self.routes, lp.flow(relaxed)
        used, shares = self._used(flow), _whole_shares(target, lp.beyond_needs(relaxed))
        room = np.full(len(used), shares.sum())
        if used.scope == "multipath":
            own = np.isin(
                routes.child * routes.nodes + routes.parent, used.child * routes.nodes + used.parent
            )
            room = ints(np.ceil(flow[own] * (lp.unit * lp.top * (1 + EPSILON)) - EPSILON))
        if (routed := best_flow(used, room, target._replace(needs=shares, most=shares))) is None:
            return None
        test = FeasibilityTest(used.slot, routes.on_routes(self._known, used))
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
