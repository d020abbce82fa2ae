"""The LPs over the routes: bounds from the layers near the gateways, and trees by diving."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.network import Direction
from itcp_opt.planning.route_lp import RouteLp, proven_bound
from itcp_opt.planning.routes import Allowed, Routes, Targets
from itcp_opt.scheduling.exact.master import EPSILON, Relaxed
from itcp_opt.scheduling.exact.pricing.search import MOST_LINKS
from itcp_opt.scheduling.exact.proof import WeightProof, relax
from itcp_opt.scheduling.problem import Bound, LinkSet
from itcp_opt.solvers.settings import Settings

_FIRST_HORIZON = 2
_MOST_LINKS = 30_000  # beyond this even the links without cost make the LP too slow
_PRICING = 15  # pricing over all these links takes so much more work than over one tree's
_ROUNDS = 200  # of column generation, for an estimate
_DIVE_ROUNDS = 12  # after each step of a dive
_STEPS = 4  # a dive settles one in so many of the split stations at a time


class Relaxations:
    """An LP for each direction. Its horizon moves outwards for as long as that tells more."""

    def __init__(self, routes: Routes, settings: Settings) -> None:
        self.routes, self.settings = routes, settings
        links_within = np.bincount(
            routes.graph.layer[routes.child[routes.radio]], minlength=1
        ).cumsum()
        self._farthest = int(np.count_nonzero(links_within <= MOST_LINKS)) - 1
        graph = routes.graph
        near = np.concatenate([graph.interference[g] for g in graph.gateways.tolist()])
        self._within_earshot = int(graph.layer[near].max(initial=0))  # of a gateway
        self.usable = len(routes) <= _MOST_LINKS and self._farthest > 0
        self._lps: dict[Direction, RouteLp] = {}
        self._used: dict[Direction, list[LinkSet]] = {}  # by the last solution

    def lp(self, direction: Direction) -> RouteLp:
        if direction not in self._lps:
            self._renew(direction, min(_FIRST_HORIZON, self._farthest))
        self._lps[direction].settings = self.settings
        return self._lps[direction]

    def widen(self, direction: Direction) -> bool:
        """Take in one more layer, if there is one."""
        if (horizon := self.lp(direction).horizon) >= self._farthest:
            return False
        self._renew(direction, horizon + 1)
        return True

    def bounds(
        self, direction: Direction, low: Fraction, high: Fraction, effort: int
    ) -> Iterator[Bound]:
        """Ever lower bounds between `low` and `high`, each as soon as it is proven."""
        minislots = self.routes.network.minislots(direction)
        while low < high:
            lp = self._pose(direction, self.routes.everything, high)
            relaxed = self._solved(direction, lp.optimise(minislots, minislots, _ROUNDS))
            if relaxed.length <= minislots + EPSILON:
                if lp.horizon >= self._within_earshot + effort or not self.widen(direction):
                    return
                continue
            ratio = self._lowest_refuted(direction, low, high, relaxed)
            proof = relax(
                self._pose(direction, self.routes.everything, ratio), minislots, _PRICING * effort
            )
            if proof is None:
                return
            if isinstance(proof, WeightProof):
                if not (
                    bound := proven_bound(
                        self.routes, lp.allowed, direction, proof, ratio, lowest=True
                    )
                ):
                    return
                yield bound
                high = bound.value
            elif ratio == high and not self.widen(direction):
                return
            elif ratio < high:
                low = ratio

    def examine(
        self, direction: Direction, allowed: Allowed, ratio: Fraction, effort: int
    ) -> WeightProof | Floats | None:
        """Weights that may rule out `ratio` on the allowed trees, or else the LP's flow."""
        lp = self._pose(direction, allowed, ratio)
        found = relax(lp, self.routes.network.minislots(direction), _PRICING * effort)
        return lp.flow(self._solved(direction, found)) if isinstance(found, Relaxed) else found

    def dive(self, targets: Targets) -> Ints | None:
        """A tree that the LPs like: split stations are settled a few at a time while they fit."""
        routes, allowed = self.routes, self.routes.everything
        random, before, step = self.lp(next(iter(targets))).random, None, _STEPS
        while True:
            flow = self._flow(allowed, targets)
            if flow is None:
                if before is None or step > _STEPS**2:
                    return None
                (allowed, flow), step = before, step * _STEPS  # go back, and take smaller steps
            if not (split := split_stations(routes, flow)):
                return routes.tree_along(allowed, flow)
            before = allowed, flow
            for station in split[: len(split) // step + 1]:
                links = np.arange(routes.first[station], routes.first[station + 1])
                odds = flow[links].clip(0) ** 2
                if routes.has_tree(
                    fewer := routes.using(allowed, random.choice(links, p=odds / odds.sum()))
                ):
                    allowed = fewer
            if allowed is before[0]:
                return routes.tree_along(allowed, flow)

    def used(self, direction: Direction, parent: Ints) -> list[LinkSet]:
        """The last solution's link sets, as far as they are on a tree, by their stations."""
        routes = self.routes
        on_tree = (parent[routes.child] == routes.parent).tolist()
        sets = (
            tuple(routes.pairs[e][0] for e in links if on_tree[e])
            for links in self._used.get(direction, ())
        )
        return list(filter(None, sets))

    def _flow(self, allowed: Allowed, targets: Targets) -> Floats | None:
        flow = np.zeros(len(self.routes))
        for direction, ratio in targets.items():
            lp, minislots = (
                self._pose(direction, allowed, ratio),
                self.routes.network.minislots(direction),
            )
            # Aim below the subframe, since each station that is settled takes a little more.
            relaxed = lp.optimise(0.97 * minislots, minislots, _DIVE_ROUNDS)
            if relaxed.length > minislots + EPSILON:
                relaxed = lp.optimise(minislots, minislots, _ROUNDS)
            if relaxed.length > minislots + EPSILON:
                return None
            flow += lp.flow(self._solved(direction, relaxed))
        return flow

    def _lowest_refuted(
        self, direction: Direction, low: Fraction, high: Fraction, relaxed: Relaxed
    ) -> Fraction:
        """The lowest ratio above `low` that the LP's prices seem to rule out, as they do `high`."""
        demand = self.routes.graph.demand[direction]
        most = relaxed.heaviest * self.routes.network.minislots(direction)
        prices = relaxed.prices.astype(float)
        passing = ratios.highest(
            demand, lambda r: self.routes.needs(direction, r) @ prices <= most, high
        )
        return high if passing == high else ratios.above(demand, max(low, passing))

    def _pose(self, direction: Direction, allowed: Allowed, ratio: Fraction) -> RouteLp:
        lp = self.lp(direction)
        lp.restrict(allowed, self._used.get(direction, ()))
        lp.ask(self.routes.needs(direction, ratio))
        return lp

    def _solved(self, direction: Direction, relaxed: Relaxed) -> Relaxed:
        self._used[direction] = list(self._lps[direction].shares(relaxed))
        return relaxed

    def _renew(self, direction: Direction, horizon: int) -> None:
        self._lps[direction] = RouteLp(self.routes, horizon, self.settings)
        self._lps[direction].learn(links for used in self._used.values() for links in used)


def split_stations(routes: Routes, flow: Floats | Ints) -> list[int]:
    """The stations whose traffic splits, those that send most off their busiest link first."""
    busiest = np.zeros(routes.nodes)
    np.maximum.at(busiest, routes.child, flow)
    astray = np.bincount(routes.child, flow, routes.nodes) - busiest
    return list(
        np.argsort(-astray, kind="stable")[: np.count_nonzero(astray > 100 * EPSILON)].tolist()
    )
