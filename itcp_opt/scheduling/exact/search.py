"""The exact scheduler: a search over the ratio, around the question whether its loads fit.

See models/covering.md.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from itcp_opt.core import budget
from itcp_opt.core.clock import Deadline, OutOfTime
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.bounds import primary_bound, search_bound, weight_bound
from itcp_opt.scheduling.exact.fit import Fitter, SearchProof, Verdict
from itcp_opt.scheduling.exact.leftover import hand_out
from itcp_opt.scheduling.exact.pack import pack
from itcp_opt.scheduling.exact.proof import WeightProof
from itcp_opt.scheduling.exact.rounding import weight_of
from itcp_opt.scheduling.fill import fill_links, fill_nodes
from itcp_opt.scheduling.general.greedy import greedy
from itcp_opt.scheduling.general.sweep import finishing_time, tree_minislot
from itcp_opt.scheduling.problem import Answer, Bound, Cover, Problem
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

    def learn(self, ratio: Fraction, verdict: Verdict | None) -> bool:
        """Take in a verdict on the loads of `ratio`, and return whether they fit."""
        problem = self.problem
        if isinstance(verdict, Counter):
            self.cover = verdict
            self.ratio = ratios.min_ratio(problem.demand, fill_links(problem, verdict))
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
    slot, bound, demand = tree_minislot(problem), primary_bound(problem), problem.demand
    heuristic = cache(lambda: greedy(problem, settings, unless_hopeless=True).cover)
    if len(problem.links) * problem.minislots > _QUICK:
        heuristic()  # now, while it has all the time

    # With enough DOFs, all that primary interference allows can simply be packed.
    ideal = fill_nodes(problem, ratios.needs(demand, bound.value))
    cover = pack(
        slot, problem.loads(ideal), problem.minislots, settings.deadline.share(budget.FIRST_PACKING)
    )
    if cover is not None:
        return Answer(cover, ideal, bound=bound)

    settings = settings.less(finishing_time(heuristic()))
    searching = settings.share(budget.RATIO_SEARCH)
    filled = fill_links(problem, heuristic())
    best = _Best(problem, slot, heuristic(), ratios.min_ratio(demand, filled), bound)
    with suppress(OutOfTime):
        _by_packing(best, searching.deadline)
        searching = searching.share(proving)
        if len(problem.links) > 2 * _CORE:
            _by_the_core(best, searching)
        fitter = Fitter(slot, problem.links, searching, heuristic())
        _by_bounded_work(best, fitter)
        _by_any_means(best, fitter)

    if searching.deadline.expired and best.cover is heuristic():
        return Answer(best.cover, filled, bound=best.bound)
    # Algorithm 5's own allocation is a second start, as its throughput can be hard to regain.
    starts = [*([filled] if best.cover is heuristic() else []), ratios.needs(demand, best.ratio)]
    deadline = settings.deadline.extended(budget.FINISHING_GRACE)
    plans = (hand_out(problem, slot, best.cover, start, deadline) for start in starts)
    cover, allocation = max(plans, key=lambda p: (ratios.min_ratio(demand, p[1]), p[1].sum()))
    return Answer(cover, allocation, bound=best.bound)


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
