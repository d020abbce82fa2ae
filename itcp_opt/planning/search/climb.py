"""One goal of the search over trees, and a round of the ways to close its gap."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from itcp_opt.core import budget, progress, ratios
from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.frozen import Ints
from itcp_opt.core.network import Direction
from itcp_opt.planning.search.anneal import balanced
from itcp_opt.planning.search.branching import Cases, by_cases
from itcp_opt.planning.search.incumbent import Scheduled, Standing, shortfall
from itcp_opt.planning.search.relaxation import Relaxations
from itcp_opt.planning.search.routes import Targets
from itcp_opt.scheduling.bounds import primary_bound
from itcp_opt.scheduling.exact.feasibility import Verdict
from itcp_opt.scheduling.exact.lagrangian import NO_START, Start
from itcp_opt.scheduling.problem import Bound, Problem
from itcp_opt.solvers.settings import Settings

# For each unit of effort:
_COUNTED_CASES = 40
_WEIGHED_CASES = 10

_NEAR_MISS = 0.01  # a market that lacks no more of the subframe has a tree worth scheduling


class _Miss(NamedTuple):
    """A market that gave no tree for its ratio."""

    direction: Direction
    lack: float


class Climb:
    """Raise the least ratio of the `free` directions, while the others keep their `floors`."""

    def __init__(
        self,
        standing: Standing,
        relaxations: Relaxations,
        free: Sequence[Direction],
        floors: Targets,
    ) -> None:
        self._standing, self._lps, self._routes = standing, relaxations, relaxations.routes
        self._free, self._floors = free, floors
        self._demand = np.concatenate([self._routes.graph.demand[d] for d in free])
        self._reached, self._refuted = Fraction(0), Fraction(1)  # what only this goal knows
        self._balanced = standing.parent  # the best tree under primary interference
        self._random = np.random.default_rng(relaxations.settings.seed)
        self._misses: dict[Fraction, _Miss] = {}  # the ratios not to steer for again in this round
        self._failed: Direction | None = None  # where the last tree that was judged fell short
        self._cases: dict[bool, Cases] = {}

    @property
    def low(self) -> Fraction:
        return max(self._reached, min(self._standing.best[d].ratio for d in self._free))

    @property
    def high(self) -> Fraction:
        standing, alone = self._standing, len(self._free) == 1
        return min(
            self._refuted, (standing.bounds[self._free[0]] if alone else standing.bound).value
        )

    @property
    def closed(self) -> bool:
        return self.low >= self.high

    def by_counting(self, effort: int, settings: Settings) -> None:
        """As if only primary interference counted: trees by annealing, and bounds by cases."""
        self._balance(effort, settings)
        if (ratio := max(self.low, self._primary(self._balanced))) < self.high:
            with suppress(OutOfTime):
                self._prove(ratio, False, effort, settings.share(budget.STEP))

    def at_the_bound(self, effort: int, settings: Settings) -> None:
        """Steer for the bound, which is often the optimum. If not, the LP gains a good start."""
        if (miss := self._misses.get(self.high)) and abs(miss.lack) <= _NEAR_MISS:
            self._lps.settings = settings.share(budget.STEP)
            with suppress(OutOfTime):
                self._lps.find_more_sets(
                    miss.direction, self._targets(self.high)[miss.direction], _NEAR_MISS
                )
        hopeless = _NEAR_MISS * effort / 2
        self._misses = {r: miss for r, miss in self._misses.items() if miss.lack > hopeless}
        if self._lps.usable:
            self._steer(self.high, effort, settings)

    def bound_by_lp(self, effort: int, settings: Settings) -> None:
        """Lower the bounds as far as the LP over all routes allows."""
        if not self._lps.usable:
            return
        step_up = self._misses.get(ratios.above(self._demand, self.low))
        if step_up is None or step_up.lack <= _NEAR_MISS:  # keep time for a better tree
            settings = settings.share(budget.BOUNDING)
        for direction, share in settings.shared_among(self._free):
            if self.closed:
                return
            self._lps.settings, own = share, self._standing.bounds[direction].value
            high = min(own, _at_least(self._routes.graph.demand[direction], self.high))
            with suppress(OutOfTime):
                for bound in self._lps.bounds(direction, self.low, high, effort):
                    self._standing.tighten(direction, bound)
                    self._report()

    def by_steering(self, effort: int, settings: Settings) -> None:
        """A binary search below the bound, which it tries first."""
        ratio = high = self.high
        while self._lps.usable and self.low < high:
            if not self._steer(ratio, effort, settings):
                high = ratios.below(self._demand, ratio)
            ratio = ratios.between(self._demand, self.low, high)

    def by_weighed_cases(self, effort: int, settings: Settings) -> None:
        """Bounds by cases that the LP ends, or trees that its flows make."""
        if self._lps.usable:
            self._lps.settings = settings
            with suppress(OutOfTime):
                self._prove(self.low, True, effort, settings)

    def _steer(self, ratio: Fraction, effort: int, settings: Settings) -> bool:
        """Whether a market finds a tree for the ratio. It goes by the direction that is hardest."""
        if ratio in self._misses:
            return False
        routes, targets = self._routes, self._targets(ratio)
        needs = {d: routes.needs(d, target) for d, target in targets.items()}
        direction = self._failed or max(
            targets, key=lambda d: needs[d].sum() / max(1, routes.network.minislots(d))
        )
        tree = Problem(routes.network, direction, self._balanced)
        seed = int(self._random.integers(2**31))
        if not (found := self._lps.steer(tree, needs[direction], effort, seed, settings.deadline)):
            return False
        if found.lack > _NEAR_MISS or self._judge(
            found.parent, targets, settings, start=found.on_tree
        ):
            self._misses[ratio] = _Miss(direction, found.lack)
            if found.lack < -_NEAR_MISS:  # the links that it took for free may not be
                self._lps.widen(direction, beyond=self._lps.horizon(direction))
        return ratio not in self._misses

    def _balance(self, effort: int, settings: Settings) -> None:
        """A binary search below the bound, which it tries first."""
        ratio = high = self.high
        deadline, before = settings.deadline.share(budget.STEP), self._balanced
        low = max(self.low, self._primary(before))
        while low < high and not deadline.expired:
            seed = int(self._random.integers(2**31))
            found = balanced(
                self._routes, self._balanced, self._targets(ratio), effort, seed, deadline
            )
            if found is None:
                high = ratios.below(self._demand, ratio)
            else:
                self._balanced, low = found, self._primary(found)
            ratio = ratios.between(self._demand, low, high)
        if self._balanced is not before:
            self._schedule(self._standing.searches(self._balanced), settings)

    def _prove(self, reached: Fraction, by_lp: bool, effort: int, settings: Settings) -> None:
        """Work on the cases of the ratio above `reached`, and on the next if a tree has it."""
        while reached < self.high:
            ratio = ratios.above(self._demand, reached)
            targets, lps = self._targets(ratio), self._lps if by_lp else None

            def judge(parent: Ints, asked: Targets) -> tuple[Direction, Verdict | None] | None:
                return self._judge(parent, asked, settings, effort)

            if by_lp not in self._cases or self._cases[by_lp].targets != targets:
                self._cases[by_lp] = Cases(self._routes, targets, judge, lps)
            cases = self._cases[by_lp]
            cases.judge = judge
            cases.run((_WEIGHED_CASES if by_lp else _COUNTED_CASES) * effort**2, effort, settings)
            if cases.refuted:
                self._record(cases, ratio)
            if cases.tree is None:
                return
            reached = max(ratio, self.low)

    def _record(self, cases: Cases, ratio: Fraction) -> None:
        """A proof bounds one direction if it speaks of no other, and else the worse of the two."""
        self._refuted, ended = ratios.below(self._demand, ratio), cases.ended
        if len(spoken := {case.direction for case in ended}) == 1:
            direction = spoken.pop()
            own = cases.targets[direction]
            claim = (
                ended[0].certificate
                if len(ended) == 1 and ended[0].certificate.kind != "search"
                else by_cases(ended, own)
            )
            self._standing.tighten(
                direction, Bound(ratios.below(self._routes.graph.demand[direction], own), claim)
            )
        elif not self._floors:
            self._standing.joint = Bound(self._refuted, by_cases(ended, ratio))

    def _judge(
        self,
        parent: Ints,
        targets: Targets,
        settings: Settings,
        effort: int = 0,
        start: Start = NO_START,
    ) -> tuple[Direction, Verdict | None] | None:
        tree = self._standing.searches(parent, self._lps.used)
        for search in tree.values():
            search.fitter(settings).start = start
        if (failure := shortfall(tree, targets, settings, effort)) is None:
            self._schedule(tree, settings)
        else:
            self._failed = failure[0]
        return failure

    def _schedule(self, tree: Scheduled, settings: Settings) -> None:
        """Raise a tree's ratios by bounded work, and keep it if it is the best."""
        try:
            for (direction, search), share in settings.share(budget.STEP).shared_among(
                [*tree.items()]
            ):
                with suppress(OutOfTime):
                    search.climb(share, self._standing.bounds[direction].value, prove=False)
        finally:
            if all(tree[d].ratio >= floor for d, floor in self._floors.items()):
                self._reached = max(self._reached, min(tree[d].ratio for d in self._free))
            self._standing.offer(tree)
            self._report()

    def _targets(self, ratio: Fraction) -> Targets:
        return {**dict.fromkeys(self._free, ratio), **self._floors}

    def _primary(self, parent: Ints) -> Fraction:
        return min(
            primary_bound(Problem(self._routes.network, d, parent)).value for d in self._free
        )

    def _report(self) -> None:
        standing = self._standing
        progress.report(f"Searching trees: ratio {standing.value}, bound {standing.bound.value}")


def _at_least(demand: Ints, ratio: Fraction) -> Fraction:
    """The least ratio that these demands can have, from `ratio` on."""
    return ratios.min_ratio(demand, ratios.needs(demand, ratio))
