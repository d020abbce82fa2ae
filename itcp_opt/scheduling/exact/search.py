"""The exact scheduler: a search over the ratio, around the question whether its loads fit.

See models/covering.md.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from itcp_opt.core import budget, ratios
from itcp_opt.core.clock import Deadline, OutOfTime
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling.adapter import finishing_time, tree_minislot
from itcp_opt.scheduling.bounds import primary_bound, search_bound, weight_bound
from itcp_opt.scheduling.exact.fit import Fitter, SearchProof, Verdict
from itcp_opt.scheduling.exact.leftover import hand_out
from itcp_opt.scheduling.exact.pack import pack
from itcp_opt.scheduling.exact.proof import WeightProof
from itcp_opt.scheduling.exact.rounding import weight_of
from itcp_opt.scheduling.fill import fill_nodes
from itcp_opt.scheduling.general.greedy import greedy
from itcp_opt.scheduling.general.turns import MANY_LINKS, first_plan
from itcp_opt.scheduling.problem import Answer, Bound, Cover, Problem, capacities
from itcp_opt.solvers.settings import Settings

_CORE = 250  # links
_QUICK = 1_000_000  # links × minislots up to which Algorithm 5 fits in its grace period


@dataclass
class _Best:
    """The best cover, its ratio and the best bound so far."""

    problem: Problem
    slot: Minislot
    cover: Cover
    ratio: Fraction
    bound: Bound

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

    def learn(self, ratio: Fraction, verdict: Verdict | None) -> bool:
        """Take in a verdict on the loads of `ratio`, and return whether they fit."""
        problem = self.problem
        if isinstance(verdict, Counter):
            self.offer(verdict)
        elif isinstance(verdict, SearchProof):
            searcher = "an integer program over every link set that could take part"
            self.bound = search_bound(ratios.below(problem.demand, ratio), searcher)
        elif verdict:
            self.bound = weight_bound(
                problem.network,
                problem.direction,
                verdict.by_link(self.slot),
                verdict.heaviest,
                lambda r: weight_of(problem.loads_at(r), verdict.weights),
            )
        return self.ratio >= ratio


def exact(problem: Problem, settings: Settings, proving: float = 1) -> Answer:
    """The optimal minimum ratio with a proof, or at the deadline the best cover and bound so far.

    It is never worse than Algorithm 5, if that can finish in the time. Spare minislots go to the
    least satisfied stations. The LP gets the share `proving` of the time that the heuristics leave.
    """
    slot, bound, deadline = tree_minislot(problem), primary_bound(problem), settings.deadline
    best = _Best(problem, slot, Counter(), Fraction(0), bound)
    ideal = fill_nodes(problem, bound.value, deadline)
    heuristic = cache(lambda: greedy(problem, settings, unless_hopeless=True).cover)
    if len(problem.links) > MANY_LINKS or len(problem.links) * problem.minislots > _QUICK:
        best.offer(first_plan(problem, slot, ideal, deadline))
        if (capacities(best.cover, len(ideal)) >= problem.loads(ideal)).all():
            return Answer([*best.cover.items()], ideal, bound=bound)
        if best.ratio < bound.value:
            best.offer(heuristic())  # now, while it has all the time

    # With enough DOFs, all that primary interference allows can simply be packed.
    settings = settings.less(finishing_time(slot, best.cover))
    packing = settings.deadline.share(budget.FIRST_PACKING)
    if (cover := pack(slot, problem.loads(ideal), problem.minislots, packing)) is not None:
        return Answer([*cover.items()], ideal, bound=bound)

    if not best.cover:
        best.offer(heuristic())
        settings = settings.less(finishing_time(slot, best.cover))
    start, searching = best.cover, settings.share(budget.RATIO_SEARCH)
    with suppress(OutOfTime):
        _by_packing(best, searching.deadline)
        searching = searching.share(proving)
        if len(problem.links) > 2 * _CORE:
            _by_the_core(best, searching)
        fitter = Fitter(slot, problem.links, searching, start)
        _by_bounded_work(best, fitter)
        _by_any_means(best, fitter)

    cover, allocation = hand_out(problem, slot, best.cover, best.ratio, settings)
    return Answer([*cover.items()], allocation, bound=best.bound)


def _by_packing(best: _Best, deadline: Deadline) -> None:
    """Raise the ratio by a binary search over what the packing heuristic can do."""
    problem, high = best.problem, best.bound.value
    while best.ratio < high:
        deadline.check()
        ratio = ratios.between(problem.demand, best.ratio, high)
        if not best.learn(
            ratio, pack(best.slot, problem.loads_at(ratio), problem.minislots, deadline)
        ):
            high = ratios.below(problem.demand, ratio)


def _by_the_core(best: _Best, settings: Settings) -> None:
    """Lower the bound by a small LP: what the links near the gateway cannot carry, nothing can."""
    problem, core = best.problem, np.zeros_like(best.problem.demand)
    core[sorted(problem.links, key=problem.depth.item)[:_CORE]] = 1
    fitter, low = Fitter(best.slot, np.flatnonzero(core), settings), best.ratio
    while low < best.bound.value:
        ratio = ratios.between(problem.demand, low, best.bound.value)
        verdict = fitter.attempt(core * problem.loads_at(ratio), problem.minislots)
        if isinstance(verdict, WeightProof):
            best.learn(ratio, verdict)
        else:
            low = ratio


def _by_bounded_work(best: _Best, fitter: Fitter) -> None:
    """A binary search by the LP, which moves both ends. Too hard a ratio is passed over."""
    problem, high = best.problem, best.bound.value
    ratio = ratios.above(problem.demand, best.ratio)  # packing is often optimal already
    while best.ratio < high:
        verdict = fitter.attempt(problem.loads_at(ratio), problem.minislots)
        if not best.learn(ratio, verdict):
            high = min(best.bound.value, ratios.below(problem.demand, ratio))
        # Weights give a bound that is usually the optimum, so that is the ratio to try next.
        refuted = isinstance(verdict, WeightProof)
        ratio = high if refuted else ratios.between(problem.demand, best.ratio, high)


def _by_any_means(best: _Best, fitter: Fitter) -> None:
    """Settle the next ratio up, however long it takes, until one is refuted."""
    problem = best.problem
    while best.ratio < best.bound.value:
        ratio = ratios.above(problem.demand, best.ratio)
        best.learn(ratio, fitter.decide(problem.loads_at(ratio), problem.minislots))
