"""The relaxation in which traffic may split, and all that the search has learnt about it.

The LP gives bounds from it, and the Lagrangian heuristic gives trees. Each starts from the link
sets that the other has found. Both look only at the stations up to a horizon.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.network import Direction
from itcp_opt.minislot.heaviest.exact import heavier_than
from itcp_opt.minislot.sets import Cover, LinkSet, renumbered
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.search.horizon import PRICING, Horizon
from itcp_opt.search.lagrangian import COLD, WarmStart
from itcp_opt.search.master import EPSILON, ROUNDS, Keep, Master, Relaxed, WeightProof, relax
from itcp_opt.search.routes import Allowed, Routes
from itcp_opt.search.target import Target
from itcp_opt.search.trees.heuristic import Rounded, TreeHeuristic

_MOST_ROUTES = 30_000  # links beyond which even the free ones make the LP too slow
_MOST_PROOFS = 6  # that are tried again before a new one is sought
_MEASURING = 2  # the effort of a pricing that can give no bound, in place of `PRICING`
_WORTH_CROSSING = 2_000_000  # the work of a pricing from which on smaller ones come first
_CROSSINGS, _CROSSED = 20, 4  # how many of those there are, and the sets that each is made of
_MUCH_HEAVIER, _FAR_HEAVIER = 0.002, 0.01  # than the sets that the walks have found
_SETTLED = 0.2  # the part of the gap that is not worth a pricing, divided by the effort


class Relaxation:
    """The LP, the heuristic's last state, and the weights that have proved something."""

    def __init__(self, routes: Routes) -> None:
        self.routes, self.proofs, graph = routes, deque[WeightProof]([], _MOST_PROOFS), routes.graph
        self.horizon = Horizon(routes)
        reaches_a_hop = self.horizon.farthest >= self.horizon.within(1)
        self.has_lp = len(routes) <= _MOST_ROUTES and reaches_a_hop
        interferers = np.concatenate([graph.interference[g] for g in graph.gateways.tolist()])
        self._interfering_hops = int(graph.layer[interferers].max(initial=0))  # with a gateway
        self._rounded: Rounded | None = None  # the heuristic's last result
        self._start = COLD  # of its next run
        self._priced: list[LinkSet] = []  # that only exact pricing has found

    def rounded(
        self, tree: Problem, needs: Ints, effort: int, settings: Settings
    ) -> Rounded | None:
        """The heuristic's tree for these needs. Beyond its horizon, it begins with `tree`.

        Where ratios are fine, all runs after the first search near `tree`.
        """
        horizon = self.horizon
        near = horizon.near(max(horizon.nodes, min(self._reach(effort), horizon.farthest)))
        start = self._start._replace(link_sets=[*self._start.link_sets, *horizon.known])
        heuristic = TreeHeuristic(self.routes, near, tree, needs, settings)
        search = heuristic.nearby if self.routes.is_fine and self._rounded else heuristic.afresh
        if found := search(start, effort):
            self._rounded, self._start = found, found.start
            if horizon.master:
                horizon.master.learn(found.start.link_sets)
        return found

    def start_for(self, tree: Problem) -> tuple[list[LinkSet], WarmStart]:
        """What is known that helps to schedule a tree: link sets, and the heuristic's own state."""
        last = self._rounded
        own = last.on_tree if last and (last.parent == tree.parent).all() else COLD
        link_sets = dict.fromkeys([*self.horizon.known, *self._start.link_sets])
        return self.routes.on_tree(list(link_sets), tree), own

    def begin_with(self, tree: Problem, cover: Cover) -> None:
        """Let the LP start from a tree's link sets, if nothing better is known."""
        if self.has_lp and not (self.horizon.known or self._rounded):
            links = self.routes.links_of(tree.parent)
            self.horizon.known = renumbered(cover, tree.slot.table, self.routes.slot.table, links)

    def bounds(
        self, direction: Direction, value: Fraction, high: Fraction, effort: int, settings: Settings
    ) -> Iterator[Bound]:
        """Ever lower bounds from `high` toward the incumbent's `value`, each once it is proven."""
        seek = self._price_once if self.routes.is_fine else self._refute_lowest
        goes_on = self.has_lp
        while not settings.close_enough(value, high):
            if bound := self.refutation(direction, self.routes.everything, high, lowest=True):
                high = bound.value
                yield bound
            elif not goes_on:
                return
            else:
                goes_on = seek(direction, value, high, effort, settings)

    def _refute_lowest(
        self, direction: Direction, value: Fraction, high: Fraction, effort: int, settings: Settings
    ) -> bool:
        """Find weights that rule out `high`, or widen the horizon. Returns whether it did."""
        every, minislots = self.routes.everything, self.routes.network.minislots(direction)
        demand, low = self.routes.graph.demand[direction], value  # the LP reaches `low`

        def keep(proof: WeightProof) -> None:
            if self.routes.bound_by(proof, direction, every, high, lowest=False):
                self.proofs.appendleft(proof)

        def seems_to_fit(ratio: Fraction) -> bool:
            needs = ratios.needs(demand, ratio)
            return lp.estimate(needs, relaxed.duals, relaxed.heaviest) <= minislots

        while not settings.close_enough(low, high):
            lp = self._asked(direction, every, high, settings)
            relaxed = lp.optimise(minislots, minislots, 2 * ROUNDS)
            self.horizon.known = list(lp.shares(relaxed))
            if relaxed.length <= minislots + EPSILON:
                break
            # Exact pricing is dear, so aim it at the lowest ratio that these duals rule out.
            fitting = ratios.highest(demand, seems_to_fit, high)
            low = high if fitting == high else ratios.above(demand, max(low, fitting))
            if self.solve(direction, every, low, effort, settings, keep) is None:
                return self.refutation(direction, every, low) is not None
        return self.horizon.nodes < self._reach(effort) and self.horizon.widen()

    def _price_once(
        self, direction: Direction, value: Fraction, high: Fraction, effort: int, settings: Settings
    ) -> bool:
        """Where ratios are fine, each exact pricing gives a bound. Returns whether to go on."""
        horizon, every = self.horizon, self.routes.everything
        minislots = self.routes.network.minislots(direction)
        pricing = effort**2  # as the bound gains little from less, and the tree little from more
        lp, is_first = self._asked(direction, every, high, settings), not horizon.is_measured
        relaxed = lp.optimise(minislots, np.inf, ROUNDS)
        horizon.known = list(lp.shares(relaxed))
        to_gain = high * (1 - minislots / max(relaxed.length, EPSILON))
        if not is_first and to_gain <= _SETTLED / effort * (high - value):
            return horizon.fit(pricing)
        can_gain, weights = to_gain > 0, lp.weights(relaxed.duals)
        if can_gain and horizon.work > _WORTH_CROSSING and _adds_crossings(lp, relaxed):
            return True
        # With nothing to gain here, pricing only measures whether a wider horizon is affordable.
        allowed, before = pricing * (PRICING if can_gain else _MEASURING), int(lp.slot.work[0])
        found = heavier_than(lp.slot, lp.on_air(weights), relaxed.heaviest, allowed, settings)
        horizon.work, horizon.is_measured = int(lp.slot.work[0]) - before, True
        if can_gain:
            self._priced += found.sets
        if is_lower := lp.weigh(weights) > found.most * minislots:
            self.proofs.appendleft(WeightProof(weights, found.most, found.parts))
        if not found.finished:
            horizon.fit(pricing, inward=can_gain)
            return False
        is_new = lp.add_priced(found.sets) > 0
        if is_new and can_gain and found.most > relaxed.heaviest * (1 + _FAR_HEAVIER):
            return True  # a wider horizon would miss such sets too, and find them at a higher price
        return horizon.fit(pricing) or is_new or is_lower

    def solve(
        self,
        direction: Direction,
        allowed: Allowed,
        ratio: Fraction,
        effort: int,
        settings: Settings,
        keep: Keep | None = None,
    ) -> Floats | None:
        """The LP's traffic on each link. If there is none, `refutation` may now say why."""
        lp = self._asked(direction, allowed, ratio, settings)
        found = relax(lp, self.routes.network.minislots(direction), PRICING * effort, keep=keep)
        if isinstance(found, WeightProof):
            self.proofs.appendleft(found)
        if not isinstance(found, Relaxed):
            return None
        self.horizon.known = list(lp.shares(found))
        return lp.flow(found)

    def refutation(
        self, direction: Direction, allowed: Allowed, ratio: Fraction, *, lowest: bool = False
    ) -> Bound | None:
        """The first bound that known weights give: see `Routes.bound_by`."""
        bounds = (
            self.routes.bound_by(p, direction, allowed, ratio, lowest=lowest) for p in self.proofs
        )
        return next(filter(None, bounds), None)

    def _reach(self, effort: int) -> int:
        """The nodes that a round may look at: some hops beyond those that disturb a gateway."""
        if self.routes.is_fine:  # rates then tend to differ, so any link may be the limit
            return self.routes.nodes
        return self.horizon.within(self._interfering_hops + effort)

    def _asked(
        self, direction: Direction, allowed: Allowed, ratio: Fraction, settings: Settings
    ) -> Master:
        target = Target.of_needs(self.routes.needs(direction, ratio))
        more = chain(self._start.link_sets, self._priced)  # which only a new LP goes through
        return self.horizon.asked(target, allowed, settings, more)


def _adds_crossings(lp: Master, relaxed: Relaxed) -> bool:
    """Price the transmitters of a few used sets together. Returns whether that gave heavier sets.

    It takes milliseconds, and finds much that the walks have missed.
    """
    table, used, found = lp.slot.table, list(lp.shares(relaxed)), list[LinkSet]()
    sender, weights = table.rx if table.downward else table.tx, lp.on_air(lp.weights(relaxed.duals))
    floor = int(relaxed.heaviest * (1 + _MUCH_HEAVIER))
    for _ in range(_CROSSINGS):
        members = [t for i in lp.random.permutation(len(used))[:_CROSSED] for t in used[i]]
        own = weights * np.isin(sender, sender[table.link[members]])
        found += heavier_than(lp.slot, own, floor, 1, lp.settings).sets
    return lp.add_priced(found) > 0


def relaxations_of(routes: Routes, directions: Sequence[Direction]) -> dict[Direction, Relaxation]:
    """Both directions share their link sets and proofs, if the rule does not tell them apart."""
    if not routes.medium.reversible:
        return {d: Relaxation(replace(routes, direction=d)) for d in directions}
    return dict.fromkeys(directions, Relaxation(routes))
