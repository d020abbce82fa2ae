"""The best tree and its schedules together: `joint` and `any`. See models/joint.md.

It maximises the *ratio*: the part of its demand that the worst-served station gets, in the worse
direction. So every bound here is an upper one.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import TypeAlias

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Scope
from itcp_opt.core.frozen import Ints
from itcp_opt.core.graph import UNLIMITED
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.trace import Point
from itcp_opt.minislot.sets import finishing_time
from itcp_opt.routing import itcp
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import FULL_DEMAND, Bound, Problem, primary_bound, tightest
from itcp_opt.search.exact import RatioSearch
from itcp_opt.search.feasibility import PACKING, efforts
from itcp_opt.search.levels import within_precision
from itcp_opt.search.master import Guess, WeightProof
from itcp_opt.search.planners import Found
from itcp_opt.search.routes import Routes, Targets
from itcp_opt.search.trees.annealing import annealed
from itcp_opt.search.trees.branching import BranchAndBound, Miss, by_cases
from itcp_opt.search.trees.count import counting_bound
from itcp_opt.search.trees.relaxation import Relaxation, relaxations_of

_NEAR_MISS = 0.01  # the violation up to which the heuristic's tree is worth scheduling
_PRECISION = 0.01  # at which the binary search for trees ends: the heuristic tells no finer
_SCHEDULES_GAP = Fraction(1, 4)  # the part of the gap that a tree's schedule may take up
_FINE_EFFORT = 4  # where ratios are fine, rescheduling gets one part in so many of the effort

#: One tree, as the search for its schedule in each direction.
Scheduled: TypeAlias = Mapping[Direction, RatioSearch]


def joint(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """The best fewest-hop tree for the worse direction, or the best so far at the deadline."""
    return _best_tree(network, directions, ["joint"], settings)


def any_tree(network: Network, directions: Sequence[Direction], settings: Settings) -> Found:
    """The best of all trees. It begins with `joint`'s, and takes longer routes only if they pay."""
    return _best_tree(network, directions, ["joint", "any"], settings)


def branch_and_price(search: "TreeSearch", rounds: Iterable[int], settings: Settings) -> None:
    """Go round with ever more effort, until the incumbent meets the bound."""
    for effort in rounds:
        for step in (
            search.try_the_bound,  # 1. Look for a tree at the bound, by the heuristics.
            search.lower_the_bound,  # 2. Solve the LP by column generation.
            search.try_lower_ratios,  # 3. Look for trees below the bound.
            search.branch,  # 4. Branch and bound on the links of the tree.
            search.reschedule,  # 5. Schedule the incumbent's tree better.
        ):
            if settings.close_enough(search.value, search.bound):
                return
            settings.deadline.check()
            step(effort, settings)


def _best_tree(
    network: Network, directions: Sequence[Direction], scopes: Sequence[Scope], settings: Settings
) -> Found:
    """Begin with the ITCP tree, and search each scope in turn from the best tree so far."""
    parent = itcp.solve(network, settings.share(budget.TREE)).parent
    assert parent is not None
    first = {d: RatioSearch(Problem(network, d, parent)) for d in directions}
    for direction, share in settings.shared_among(directions):
        first[direction].begin(share)
    incumbent = Incumbent(first, {}, {d: list(first[d].progress) for d in directions})

    searching = settings.less(sum(finishing_time(s.slot, s.cover) for s in first.values()))
    searching = within_precision(graph_of(network), searching.share(budget.RATIO_SEARCH))
    for scope in scopes:
        routes, rounds, share = Routes.of(network, scope), efforts(), searching
        if scope != scopes[-1] and routes.is_fine:  # its gap would seldom close
            rounds, share = islice(rounds, 1), searching.share(budget.FEWEST_HOPS_BRIEFLY)
        elif scope != scopes[-1]:
            share = searching.share(budget.FEWEST_HOPS)
        bounds = {d: counting_bound(routes, d, share.deadline) for d in directions}
        # The ratios that were found so far count in this scope too, but not the bounds.
        traces = {d: list[Point]((t, r, None) for t, r, _ in incumbent.traces[d]) for d in first}
        incumbent = Incumbent(incumbent.schedules, bounds, traces)
        incumbent.offer(incumbent.schedules)
        with suppress(Unfinished):
            _search(incumbent, routes, rounds, share)

    answers = {
        d: replace(incumbent.schedules[d].finish(share), progress=incumbent.traces[d])
        for d, share in settings.shared_among(directions)
    }
    both = incumbent.bound if len(directions) > 1 else None
    return Found(scopes[-1], incumbent.parent, answers, incumbent.bounds, both)


def _search(
    incumbent: "Incumbent", routes: Routes, rounds: Iterable[int], settings: Settings
) -> None:
    """The worse direction to the end. Then the better one gets a round, as a tie-break."""
    directions = list(incumbent.schedules)
    relaxations = relaxations_of(routes, directions)
    worse = TreeSearch(incumbent, relaxations, directions, {})
    if len(directions) == 1:
        branch_and_price(worse, rounds, settings)
        return
    with suppress(Unfinished):
        branch_and_price(worse, rounds, settings.share(budget.WORSE_DIRECTION))
    for direction in directions:
        floors = {d: search.ratio for d, search in incumbent.schedules.items() if d != direction}
        if incumbent.schedules[direction].ratio >= min(floors.values()):
            tie_break = TreeSearch(incumbent, relaxations, [direction], floors)
            tie_break.schedule(incumbent.schedules, 1, settings)  # so far only up to the worse one
            branch_and_price(tie_break, [1], settings)


@dataclass
class Incumbent:
    """One tree is better than another if its worse direction is, or on a tie its other one."""

    schedules: Scheduled
    bounds: dict[Direction, Bound]  #: for each direction on its own
    traces: dict[Direction, list[Point]]
    both: Bound = FULL_DEMAND  #: for the worse direction, from a proof that needs both

    @property
    def parent(self) -> Ints:
        return next(iter(self.schedules.values())).problem.parent

    @property
    def bound(self) -> Bound:
        """On the ratio of the worse direction."""
        return tightest(*self.bounds.values(), self.both)

    def offer(self, schedules: Scheduled) -> None:
        """Keep a tree if it is better. Among equals the first stays, with its shorter routes."""
        self.schedules = max(self.schedules, schedules, key=_sorted_ratios)
        self._note()

    def tighten(self, direction: Direction, bound: Bound) -> None:
        self.bounds[direction] = tightest(self.bounds[direction], bound)
        self._note()

    def _note(self) -> None:
        for d, search in self.schedules.items():
            self.traces[d].append((clock.now(), search.ratio, self.bounds[d].value))
        worse, bound = _sorted_ratios(self.schedules)[0], self.bound.value
        progress.report(f"Searching trees: ratio {float(worse):.1%}, bound {float(bound):.1%}")


def _sorted_ratios(schedules: Scheduled) -> list[Fraction]:
    return sorted(search.ratio for search in schedules.values())


class TreeSearch:
    """Raises the least ratio of the `free` directions, while the others keep their `floors`.

    Two directions may share one relaxation: see `relaxations_of`.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        relaxations: Mapping[Direction, Relaxation],
        free: Sequence[Direction],
        floors: Targets,
    ) -> None:
        self._incumbent, self._relaxations = incumbent, relaxations
        self._free, self._floors, self._routes = free, floors, relaxations[free[0]].routes
        self._demand = np.concatenate([self._routes.graph.demand[d] for d in free])
        self._most = Fraction(1)  # a bound that holds only under the floors
        self._tried: set[tuple[Fraction, int]] = set()  # by the heuristic: a ratio and an effort
        self._hardest = min(incumbent.schedules, key=lambda d: incumbent.schedules[d].ratio)
        self._fell_short = False  # whether a tree has failed by interference
        self._branchings: dict[Fraction, BranchAndBound] = {}  # by their part of the gap

    @property
    def value(self) -> Fraction:
        return min(self._incumbent.schedules[d].ratio for d in self._free)

    @property
    def bound(self) -> Fraction:
        own = self._incumbent.bounds[self._free[0]] if self._floors else self._incumbent.bound
        return min(self._most, own.value)

    def try_the_bound(self, effort: int, settings: Settings) -> None:
        """The bound is often the optimum. If it is not, the LP gains link sets to start from."""
        if self._routes.is_fine:
            self._anneal(effort, settings)
        if not self._routes.is_fine or self._interference_matters:
            self._try(self.bound, effort, settings)

    def lower_the_bound(self, effort: int, settings: Settings) -> None:
        """As far as the LP over all routes allows, in each direction."""
        is_slow = not self._relaxations[self._hardest].horizon.is_quick()
        part = budget.SLOW_BOUNDING if is_slow else budget.BOUNDING
        for direction, share in settings.share(part).shared_among(self._free):
            relaxation, best = self._relaxations[direction], self._incumbent.schedules[direction]
            relaxation.begin_with(best.problem, best.cover)
            with suppress(Unfinished):
                for bound in relaxation.bounds(direction, self.value, self.bound, effort, share):
                    self._incumbent.tighten(direction, bound)

    def try_lower_ratios(self, effort: int, settings: Settings) -> None:
        """A binary search from the bound down. A ratio that gives no tree counts as too high.

        Where ratios are fine, each run of the heuristic tries them all.
        """
        if self._routes.is_fine:
            self._tried.clear()
            self.try_the_bound(effort, settings)
            return
        ratio = high = self.bound
        while high > (1 + _PRECISION) * self.value:
            if settings.close_enough(self.value, self.bound):
                return
            self._try(ratio, effort, settings)
            high = high if self.value >= ratio else ratios.below(self._demand, ratio)
            ratio = min(high, ratios.between(self._demand, self.value, high))

    def branch(self, effort: int, settings: Settings) -> None:
        """Try to close the gap at once. If that takes more work, halve it while that succeeds."""
        if not all(
            relaxation.horizon.is_quick(effort) for relaxation in self._relaxations.values()
        ):
            return
        for part in (Fraction(0), Fraction(1, 2)):
            with suppress(Unfinished):
                self._branch(part, effort, settings.share(budget.STEP))

    def _branch(self, part: Fraction, effort: int, settings: Settings) -> None:
        """Refute the ratio at a `part` of the way to the bound, or find a tree for it."""
        while not settings.close_enough(self.value, self.bound):
            ratio = self._aim(part, settings)
            if part and ratio == self._aim(Fraction(0), settings):
                return
            search = self._branchings.get(part)
            if search is None or not search.raise_to(self._targets(ratio)):
                search = BranchAndBound(self._relaxations, self._targets(ratio))
                self._branchings[part] = search
            evaluate = partial(self._evaluate, ratio, effort, settings, prove=True)
            search.explore(evaluate, effort, settings)
            if search.refuted:
                self._record(search, ratio)
            elif self.value < ratio:
                return

    def _aim(self, part: Fraction, settings: Settings) -> Fraction:
        within_gap = self.value / (1 - settings.options.gap)
        reached = max(within_gap, self.value + part * (self.bound - self.value))
        return ratios.above(self._demand, ratios.at_most(self._demand, reached))

    def reschedule(self, effort: int, settings: Settings) -> None:
        """Where no other step can work, as on a huge network, this one still raises the ratio."""
        if self._routes.is_fine:  # it gains next to nothing, so it waits for the later rounds
            effort //= _FINE_EFFORT
        if effort:
            self.schedule(self._incumbent.schedules, effort, settings)

    @property
    def _interference_matters(self) -> bool:
        """Whether the incumbent, or a tree that failed, fell short of what its nodes allow."""
        best = self._incumbent.schedules[self._hardest]
        return self._fell_short or best.ratio < (1 - _PRECISION) * primary_bound(best.problem).value

    def _try(self, ratio: Fraction, effort: int, settings: Settings) -> None:
        """Run the heuristic for a ratio, in the direction in which trees have fallen short."""
        if (ratio, effort) in self._tried:
            return
        self._tried.add((ratio, effort))
        problem = Problem(self._routes.network, self._hardest, self._incumbent.parent)
        needs = self._routes.needs(self._hardest, self._targets(ratio)[self._hardest])
        share = settings.share(budget.LOCAL_SEARCH) if self._routes.is_fine else settings
        found = self._relaxations[self._hardest].rounded(problem, needs, effort, share)
        if found and (self._routes.is_fine or found.violation <= _NEAR_MISS):
            self._evaluate(ratios.above(self._demand, self.value), 1, settings, found.parent)

    def _anneal(self, effort: int, settings: Settings) -> None:
        """Annealing knows too little of interference for adaptive rates, but it knows wires."""
        routes, relaxations, start = self._routes, self._relaxations, self._incumbent.parent
        is_of_use = len(routes.graph.steps) == 1 or (routes.limit < UNLIMITED).any()
        if is_of_use and relaxations[self._hardest].has_lp:
            proofs = {d: next(iter(relaxations[d].proofs), None) for d in relaxations}
            targets, share = self._targets(self.bound), settings.share(budget.STEP)
            parent = annealed(routes, start, targets, proofs, effort, share)
            if parent is not start:
                self._evaluate(ratios.above(self._demand, self.value), 1, settings, parent)

    def _evaluate(
        self, ratio: Fraction, effort: int, settings: Settings, parent: Ints, *, prove: bool = False
    ) -> Miss | None:
        """Offer a tree as the incumbent if it reaches a ratio, or else say why it does not."""
        targets, schedules = self._targets(ratio), dict[Direction, RatioSearch]()
        for d in sorted(targets, key=lambda d: d != self._hardest):
            problem = Problem(self._routes.network, d, parent)
            schedules[d] = RatioSearch(problem, *self._relaxations[d].start_for(problem))
        # First a direction that its own count rules out, and then the hardest.
        for d in sorted(schedules, key=lambda d: targets[d] <= schedules[d].bound.value):
            verdict = schedules[d].test(targets[d], effort, settings, prove=prove)
            if schedules[d].ratio < targets[d]:
                self._hardest = d
                self._fell_short |= isinstance(verdict, Guess | WeightProof)
                return Miss(d, verdict)
        if not prove:  # a better tree may come, so its last few minislots can wait
            gap = max(settings.options.gap, schedules[d].rounding)
            settings = settings.with_gap(gap * _SCHEDULES_GAP)
        self.schedule(schedules, 1, settings)
        return None

    def schedule(self, schedules: Scheduled, effort: int, settings: Settings) -> None:
        """Raise a tree's ratios, and keep it if it is the best."""
        most = self.bound
        for direction, share in settings.share(budget.STEP).shared_among(self._free):
            with suppress(Unfinished):
                for level in (PACKING, effort):
                    schedules[direction].improve(level, share, most, prove=False)
        self._incumbent.offer(schedules)

    def _record(self, proof: BranchAndBound, ratio: Fraction) -> None:
        """A proof bounds one direction if it speaks of no other, and else the worse of the two."""
        self._most = ratios.below(self._demand, ratio)
        first, *others = {case.direction: None for case in proof.leaves}
        network = self._routes.network
        if not others:
            own = proof.targets[first]
            value = ratios.below(self._routes.graph.demand[first], own)
            self._incumbent.tighten(first, Bound(value, by_cases(network, proof.leaves, own)))
        elif not self._floors:
            self._incumbent.both = Bound(self._most, by_cases(network, proof.leaves, ratio))

    def _targets(self, ratio: Fraction) -> Targets:
        return {**dict.fromkeys(self._free, ratio), **self._floors}
