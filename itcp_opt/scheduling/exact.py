"""The exact scheduler: a search over the ratio, around the question whether its loads fit.

See models/covering.md.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from itcp_opt.core.clock import OutOfTime
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling import ratios
from itcp_opt.scheduling.bounds import primary_bound, search_bound, weight_bound
from itcp_opt.scheduling.covering.fit import Fitter, SearchProof, Verdict
from itcp_opt.scheduling.covering.pack import pack
from itcp_opt.scheduling.covering.proof import WeightProof
from itcp_opt.scheduling.covering.rounding import weight_of
from itcp_opt.scheduling.fill import fill_links, fill_nodes
from itcp_opt.scheduling.greedy import greedy
from itcp_opt.scheduling.problem import Answer, Bound, Cover, Problem
from itcp_opt.scheduling.spare import hand_out
from itcp_opt.scheduling.sweep import tree_minislot
from itcp_opt.solvers.settings import Settings


@dataclass
class _Best:
    """The best cover, its ratio and the best bound so far."""

    cover: Cover
    ratio: Fraction
    bound: Bound


def exact(problem: Problem, settings: Settings) -> Answer:
    """The optimal minimum ratio with a proof, or at the deadline the best cover and bound so far.

    It is never worse than Algorithm 5. Spare minislots go to the least satisfied stations.
    """
    slot, bound, demand = tree_minislot(problem), primary_bound(problem), problem.demand

    # With enough DOFs, all that primary interference allows can simply be packed.
    ideal = fill_nodes(problem, ratios.needs(demand, bound.value))
    cover = pack(slot, problem.loads(ideal), problem.minislots, settings.deadline.share(0.6))
    if cover is not None:
        return Answer(cover, ideal, bound=bound)

    heuristic = greedy(problem, settings).cover
    filled = fill_links(problem, heuristic)
    best = _Best(heuristic, ratios.min_ratio(demand, filled), bound)
    with suppress(OutOfTime):
        _close_gap(problem, Fitter(slot, problem.links, settings.share(0.95), heuristic), best)

    starts = [(best.cover, ratios.needs(demand, best.ratio))]
    if best.cover is heuristic:
        starts.append((heuristic, filled))
    deadline = settings.deadline.extended(0.2)
    plans = (hand_out(problem, slot, cover, start, deadline) for cover, start in starts)
    cover, allocation = max(plans, key=lambda p: (ratios.min_ratio(demand, p[1]), p[1].sum()))
    return Answer(cover, allocation, bound=best.bound)


def _close_gap(problem: Problem, fitter: Fitter, best: _Best) -> None:
    """Raise the ratio and lower the bound until they meet, by three ever dearer means."""
    demand, minislots, deadline = problem.demand, problem.minislots, fitter.settings.deadline

    def probe(ratio: Fraction, verdict: Verdict | None) -> None:
        if verdict is None:
            deadline.check()
        else:
            _learn(problem, fitter.slot, best, ratio, verdict)

    high = ratio = best.bound.value
    while best.ratio < high:  # packing alone
        probe(ratio, pack(fitter.slot, problem.loads_at(ratio), minislots, deadline))
        high = high if best.ratio >= ratio else ratios.below(demand, ratio)
        ratio = ratios.between(demand, best.ratio, high)

    high, ratio = best.bound.value, ratios.above(demand, best.ratio)
    while best.ratio < high:  # the LP, with bounded work for each ratio
        probe(ratio, verdict := fitter.attempt(problem.loads_at(ratio), minislots))
        high = min(best.bound.value, high if best.ratio >= ratio else ratios.below(demand, ratio))
        # Weights give a bound that is usually the optimum, so that is the ratio to try next.
        ratio = (
            high if isinstance(verdict, WeightProof) else ratios.between(demand, best.ratio, high)
        )

    while best.ratio < best.bound.value:  # whatever it takes
        ratio = ratios.above(demand, best.ratio)
        probe(ratio, fitter.decide(problem.loads_at(ratio), minislots))


def _learn(
    problem: Problem, slot: Minislot, best: _Best, ratio: Fraction, verdict: Verdict
) -> None:
    demand = problem.demand
    if isinstance(verdict, Counter):
        best.cover, best.ratio = verdict, ratios.min_ratio(demand, fill_links(problem, verdict))
    elif isinstance(verdict, SearchProof):
        searcher = "an integer program over every link set that could take part"
        best.bound = search_bound(ratios.below(demand, ratio), searcher)
    else:
        best.bound = weight_bound(
            problem.network,
            problem.direction,
            verdict.by_link(slot),
            verdict.heaviest,
            lambda r: weight_of(problem.loads_at(r), verdict.weights),
        )
