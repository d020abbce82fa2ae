"""The exact scheduler: a search over the ratio, around the question whether its loads fit.

See models/covering.md.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction

from itcp_opt.core import budget, ratios
from itcp_opt.core.clock import Deadline, OutOfTime
from itcp_opt.core.frozen import Ints
from itcp_opt.core.trace import Point
from itcp_opt.scheduling.adapter import finishing_time, tree_minislot
from itcp_opt.scheduling.bounds import primary_bound, search_bound, weight_bound
from itcp_opt.scheduling.exact.feasibility import Fitter, SearchProof, Verdict
from itcp_opt.scheduling.exact.leftover import hand_out
from itcp_opt.scheduling.exact.master import weight_of
from itcp_opt.scheduling.exact.pack import pack
from itcp_opt.scheduling.exact.proof import WeightProof
from itcp_opt.scheduling.fill import fill_nodes
from itcp_opt.scheduling.general.greedy import greedy
from itcp_opt.scheduling.general.turns import MANY_LINKS, first_plan
from itcp_opt.scheduling.problem import Answer, Cover, LinkSet, Problem, capacities
from itcp_opt.solvers.settings import Settings

_QUICK = 1_000_000  # links × minislots up to which Algorithm 5 fits in its grace period


def exact(problem: Problem, settings: Settings) -> Answer:
    """The optimal minimum ratio with a proof, or at the deadline the best cover and bound so far.

    It is never worse than Algorithm 5, if that can finish in the time. Spare minislots go to the
    least satisfied stations.
    """
    search = RatioSearch(problem)
    search.begin(settings)
    settings = settings.less(search.finishing_time)
    with suppress(OutOfTime):
        search.settle(settings.share(budget.RATIO_SEARCH))
    return search.finish(settings)


class RatioSearch:
    """One tree and direction: the best cover so far, its ratio, and the best bound."""

    def __init__(self, problem: Problem, known: Iterable[LinkSet] = ()) -> None:
        """`known` are feasible link sets that are worth starting from."""
        self.problem, self.slot, self._known = problem, tree_minislot(problem), list(known)
        self.cover: Cover = Counter()
        self.bound, self.ratio = (
            primary_bound(problem),
            ratios.min_ratio(problem.demand, 0 * problem.demand),
        )
        self._allocation: Ints | None = None  # once nothing is left to hand out
        self._packed = False  # whether all that primary interference allows was tried
        self._fitter: Fitter | None = None
        self.progress: list[Point] = [(time.perf_counter(), None, self.bound.value)]

    @property
    def finishing_time(self) -> float:
        return finishing_time(self.slot, self.cover)

    def begin(self, settings: Settings) -> None:
        """The quick ways: turns on a large network, packing, and Algorithm 5."""
        problem = self.problem
        large = len(problem.links) > MANY_LINKS or len(problem.links) * problem.minislots > _QUICK
        if large:
            ideal = fill_nodes(problem, self.bound.value, settings.deadline)
            self.offer(first_plan(problem, self.slot, ideal, settings.deadline))
            if (capacities(self.cover, len(ideal)) >= problem.loads(ideal)).all():
                self._allocation = ideal
        else:
            self._pack_ideal(settings.deadline)
        if self._allocation is None and (self.ratio < self.bound.value or not large):
            self.offer(greedy(problem, settings, unless_hopeless=True).cover)
        self._known = list(self.cover)
        if self._allocation is None:
            self._pack_ideal(settings.deadline.less(self.finishing_time))

    def settle(self, settings: Settings, most: Fraction = Fraction(1)) -> None:
        """Go on until the ratio is proven best, or is `most`.

        Raises:
            OutOfTime: the deadline passed first.
        """
        for prove in (False, True) if self.fitter(settings).is_large else (True,):
            with suppress(OutOfTime):
                self.climb(settings.share(budget.BOUNDING), most, prove=prove)
        self._lower_bound(settings, most)
        while self.ratio < min(most, self.bound.value):
            ratio = ratios.above(self.problem.demand, self.ratio)
            self._learn(ratio, self.fitter(settings).decide(*self._question(ratio)))

    def climb(self, settings: Settings, most: Fraction, *, prove: bool) -> None:
        """Raise the ratio by bounded work: packing, then the LP. Too hard a ratio is passed over.

        Raises:
            OutOfTime: the deadline passed first.
        """
        self.by_packing(settings.deadline, most)
        demand, high = self.problem.demand, min(most, self.bound.value)
        if self.ratio >= high:
            return
        ratio = ratios.above(demand, self.ratio)  # packing is often optimal already
        while self.ratio < high:
            verdict = self.fitter(settings).attempt(*self._question(ratio), prove=prove)
            if not self._learn(ratio, verdict):
                high = min(self.bound.value, ratios.below(demand, ratio))
            # Weights give a bound that is usually the optimum, so that is the ratio to try next.
            refuted = isinstance(verdict, WeightProof)
            ratio = high if refuted else min(high, ratios.between(demand, self.ratio, high))

    def by_packing(self, deadline: Deadline, most: Fraction) -> None:
        """Raise the ratio by a binary search over what the packing heuristic can do."""
        demand, high = self.problem.demand, min(most, self.bound.value)
        while self.ratio < high:
            deadline.check()
            ratio = min(high, ratios.between(demand, self.ratio, high))
            if not self._learn(ratio, pack(self.slot, *self._question(ratio), deadline)):
                high = ratios.below(demand, ratio)

    def ask(self, ratio: Fraction, by: Callable[[Ints, int], Verdict | None]) -> Verdict | None:
        """Put the loads of one ratio to a way of fitting them, and keep what it finds."""
        self._learn(ratio, verdict := by(*self._question(ratio)))
        return verdict

    def finish(self, settings: Settings) -> Answer:
        """The answer, with the minislots that the ratio leaves over handed out."""
        if self._allocation is None and self.ratio == self.bound.value:
            self._pack_ideal(settings.deadline)
        if self._allocation is None:
            self.cover, self._allocation = hand_out(
                self.problem, self.slot, self.cover, self.ratio, settings
            )
        return Answer(
            [*self.cover.items()], self._allocation, bound=self.bound, progress=self.progress
        )

    def offer(self, cover: Cover) -> None:
        """Keep a cover unless it gives a lower ratio."""
        problem, capacity = self.problem, capacities(cover, len(self.problem.parent))
        ratio = ratios.highest(
            problem.demand,
            lambda r: bool((problem.loads_at(r) <= capacity).all()),
            self.bound.value,
        )
        if ratio >= self.ratio:
            self.cover, self.ratio = cover, ratio
            self._note()

    def fitter(self, settings: Settings) -> Fitter:
        """The one that this tree keeps, now with these settings."""
        self._fitter = self._fitter or Fitter(self.slot, self.problem.links, settings, self._known)
        return self._fitter.under(settings)

    def _lower_bound(self, settings: Settings, most: Fraction) -> None:
        """Where the next ratio is too hard to decide, a higher one is often easy to refute."""
        demand, low = self.problem.demand, self.ratio
        while low < (high := min(most, self.bound.value)):
            if (ratio := ratios.between(demand, low, high)) == ratios.above(demand, self.ratio):
                return
            if self.ask(ratio, self.fitter(settings).refute) is None:
                low = ratio

    def _pack_ideal(self, deadline: Deadline) -> None:
        """With enough DOFs, all that primary interference allows can simply be packed."""
        problem, tried, self._packed = self.problem, self._packed, True
        if tried or self.bound.certificate.kind not in ("nodes", "demand"):
            return
        ideal, packing = (
            fill_nodes(problem, self.bound.value, deadline),
            deadline.share(budget.FIRST_PACKING),
        )
        if (cover := pack(self.slot, problem.loads(ideal), problem.minislots, packing)) is not None:
            self.cover, self.ratio, self._allocation = cover, self.bound.value, ideal
            self._note()

    def _note(self) -> None:
        self.progress.append((time.perf_counter(), self.ratio, self.bound.value))

    def _question(self, ratio: Fraction) -> tuple[Ints, int]:
        return self.problem.loads_at(ratio), self.problem.minislots

    def _learn(self, ratio: Fraction, verdict: Verdict | None) -> bool:
        """Take in a verdict on the loads of `ratio`, and return whether they fit."""
        problem = self.problem
        if isinstance(verdict, Counter):
            self.offer(verdict)
        elif isinstance(verdict, SearchProof) and ratio <= self.bound.value:
            searcher = "an integer program over every link set that could take part"
            self.bound = search_bound(ratios.below(problem.demand, ratio), searcher)
        elif isinstance(verdict, WeightProof):
            self.bound = weight_bound(
                problem.network,
                problem.direction,
                verdict.by_link(self.slot),
                verdict.heaviest,
                lambda r: weight_of(problem.loads_at(r), verdict.weights),
            )
        self._note()
        return self.ratio >= ratio
