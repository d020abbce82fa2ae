"""The exact scheduler: a binary search over the ratio, around the feasibility test.

See models/covering.md.
"""

import heapq
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import Ints, ints, weight_of
from itcp_opt.core.network import Network
from itcp_opt.core.trace import Point
from itcp_opt.minislot.pairs import limiting
from itcp_opt.minislot.sets import Cover, LinkSet, capacities, finishing_time
from itcp_opt.minislot.table import is_adaptive
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import Deadline, Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_links, fill_nodes
from itcp_opt.scheduling.greedy import greedy
from itcp_opt.scheduling.problem import Answer, Problem, primary_bound, search_bound, weight_bound
from itcp_opt.scheduling.turns import MANY_LINKS, first_plan
from itcp_opt.search.feasibility import (
    CORE,
    FEW_LINKS,
    PACKING,
    SEARCHER,
    FeasibilityTest,
    SearchProof,
    Verdict,
    efforts,
    is_long_frame,
)
from itcp_opt.search.lagrangian import COLD, WarmStart
from itcp_opt.search.levels import narrow
from itcp_opt.search.master import Guess, WeightProof
from itcp_opt.search.pack import pack
from itcp_opt.search.timetable import Timetable, can_trim

_QUICK = 1_000_000  # links × minislots up to which Algorithm 5 fits in its grace period
_REPACKING = 30_000  # links × minislots that larger networks may spend on packing again
_STEP = 64  # a station gains up to one part in so many of its share at a time


def exact(problem: Problem, settings: Settings) -> Answer:
    """The optimal minimum ratio with a proof, or at the deadline the best cover and bound so far.

    It is never worse than Algorithm 5, if that can finish in the time. Spare minislots go to the
    least satisfied stations.
    """
    search = RatioSearch(problem)
    search.begin(settings)
    settings = settings.less(finishing_time(search.slot, search.cover))
    searching = settings.share(budget.RATIO_SEARCH)
    # Packing alone gives an early answer, which is worth having only where the LP is slow.
    is_slow = len(problem.links) > CORE or is_adaptive(problem.slot.table)
    with suppress(Unfinished):
        for effort in chain([PACKING] if is_slow else [], efforts()):
            search.improve(effort, searching)
            if settings.close_enough(search.ratio, search.bound.value):
                break
    return search.finish(settings)


class RatioSearch:
    """One tree and direction: the best cover so far, its ratio, and the best bound."""

    def __init__(
        self, problem: Problem, known: Iterable[LinkSet] = (), start: WarmStart = COLD
    ) -> None:
        """`known` are feasible link sets that are worth starting from."""
        self.problem, self.slot, self.bound = problem, problem.slot, primary_bound(problem)
        self.cover: Cover = Counter()
        self.ratio = ratios.min_ratio(problem.demand, 0 * problem.demand)
        self.progress: list[Point] = [(clock.now(), None, self.bound.value)]
        self._test = FeasibilityTest(self.slot, known, start)
        self._allocation: Ints | None = None  # once nothing is left to hand out
        self._guess: Guess | None = None  # if the last test ended with one

    @property
    def rounding(self) -> Fraction:
        """On a long frame, the most that it costs to round the LP's link sets up. Else 0."""
        links, minislots = len(self.problem.links), self.problem.minislots
        return Fraction(links, minislots) if is_long_frame(links, minislots) else Fraction(0)

    @property
    def level(self) -> Fraction:
        return self.ratio

    @property
    def ceiling(self) -> Fraction:
        return self.bound.value

    def at_least(self, level: Fraction) -> Fraction:
        return ratios.at_least(self.problem.demand, level)

    def below(self, level: Fraction) -> Fraction:
        """The highest ratio below this one that asks less of some link, and that seems to fit."""
        problem, loads, guess = self.problem, self.problem.loads_at(level), self._guess

        def is_worth_asking(ratio: Fraction) -> bool:
            less = problem.loads_at(ratio)
            if guess and weight_of(less, guess.weights) > guess.heaviest * problem.minislots:
                return False
            return bool((less < loads).any())

        return ratios.highest(problem.demand, is_worth_asking, ratios.below(problem.demand, level))

    def begin(self, settings: Settings) -> None:
        """A first cover: by turns on a large network or else by packing, then by Algorithm 5."""
        problem = self.problem
        large = len(problem.links) > MANY_LINKS or len(problem.links) * problem.minislots > _QUICK
        if large:
            ideal = fill_nodes(problem, self.bound.value, settings.deadline)
            self._offer(first_plan(problem, self.slot, ideal, settings.deadline))
            if (capacities(self.slot, self.cover) >= problem.loads(ideal)).all():
                self._allocation = ideal
        else:
            self._pack_all(settings.deadline)
        if self.ratio < self.bound.value:
            self._offer(greedy(problem, settings, unless_hopeless=True).cover)
        self._test = FeasibilityTest(self.slot, self.cover)

    def improve(
        self, effort: int, settings: Settings, most: Fraction = Fraction(1), *, prove: bool = True
    ) -> None:
        """One binary search up to `most`. What `effort` cannot decide counts as too high."""
        attempt = partial(self.test, effort=effort, settings=settings, prove=prove)
        if self.rounding > settings.options.gap:  # near the LP's bound, a failure takes long
            narrow(self, attempt, settings.with_gap(self.rounding), most)
        narrow(self, attempt, settings, most)

    def test(
        self, ratio: Fraction, effort: int, settings: Settings, *, prove: bool
    ) -> Verdict | None:
        """Ask whether the loads of one ratio fit, and keep the cover or the bound that results."""
        problem = self.problem
        loads = problem.loads_at(ratio)
        verdict = self._test(
            loads, problem.minislots, effort, settings, prove=prove, keep=self._bank
        )
        self._guess = verdict if isinstance(verdict, Guess) else None
        if isinstance(verdict, Counter):
            self._offer(verdict)
        elif isinstance(verdict, SearchProof) and ratio <= self.bound.value:
            self.bound = search_bound(self.below(ratio), SEARCHER)
        elif isinstance(verdict, WeightProof):
            self._bank(verdict)
        self.progress.append((clock.now(), self.ratio, self.bound.value))
        return verdict

    def finish(self, settings: Settings) -> Answer:
        """The answer, with the minislots that the ratio leaves over handed out."""
        if self._allocation is None and self.ratio == self.bound.value:
            self._pack_all(settings.deadline)
        if self._allocation is None:
            self._hand_out(settings)
        runs = [*self.cover.items()]
        return Answer(runs, self._allocation, bound=self.bound, progress=self.progress)

    def _hand_out(self, settings: Settings) -> None:
        """If the ratio is optimal and the links are few, nobody could then get more at no cost."""
        problem, cover = self.problem, self.cover
        self._allocation = filled = fill_links(problem, cover, settings.deadline)
        if settings.deadline.expired or not can_trim(cover, len(problem.links)):
            return
        # Where refusals are not proven, what the cover carries as it is can be hard to regain.
        starts = [ratios.needs(problem.demand, self.ratio)]
        proving = self.ratio == self.bound.value and len(problem.links) <= FEW_LINKS
        if not proving:
            starts.append(filled)
        best = max(
            (_Sharing(problem, settings, cover, start, proving).raise_all() for start in starts),
            key=lambda found: (ratios.min_ratio(problem.demand, found.got), found.got.sum()),
        )
        self.cover, self._allocation = best.timetable.cover(), best.got

    def _bank(self, proof: WeightProof) -> None:
        """Keep the bound that weights give, if it is lower."""
        problem = self.problem

        def weight_at(ratio: Fraction) -> int:
            return weight_of(problem.loads_at(ratio), proof.weights)

        if weight_at(self.bound.value) > proof.heaviest * problem.minislots:
            claim = proof.certificate(self.slot, problem.graph.ids)
            self.bound = weight_bound(problem.network, problem.direction, claim, weight_at)

    def _offer(self, cover: Cover) -> None:
        """Keep a cover unless it gives a lower ratio."""
        problem, capacity = self.problem, capacities(self.slot, cover)
        ratio = ratios.highest(
            problem.demand,
            lambda r: bool((problem.loads_at(r) <= capacity).all()),
            self.bound.value,
        )
        if ratio >= self.ratio:
            self.cover, self.ratio = cover, ratio
            self.progress.append((clock.now(), ratio, self.bound.value))

    def _pack_all(self, deadline: Deadline) -> None:
        """With enough DOFs, all that primary interference allows can simply be packed."""
        if self.bound.certificate.kind in ("nodes", "cut", "demand"):
            ideal = fill_nodes(self.problem, self.bound.value, deadline)
            loads, packing = self.problem.loads(ideal), deadline.share(budget.FIRST_PACKING)
            if (cover := pack(self.slot, loads, self.problem.minislots, packing)) is not None:
                self._offer(cover)
                self._allocation = ideal


class _Sharing:
    """An allocation that only grows, and a timetable that carries it.

    A station's links are put wherever they still fit. If nowhere, all the loads are packed again.
    """

    def __init__(
        self, problem: Problem, settings: Settings, cover: Cover, start: Ints, proving: bool
    ) -> None:
        self._problem, self._slot, self.got = problem, problem.slot, ints(start)
        self._deadline = settings.deadline.extended(budget.FINISHING_GRACE)
        self._traffic = problem.traffic(start)
        self.timetable = Timetable(self._slot, cover, problem.loads(start), problem.minislots)
        self._test, self._settings = FeasibilityTest(self._slot, cover), settings
        self._proving = proving  # each refusal, rather than trying to pack once more
        self._proofs: list[WeightProof] = []
        self._packings = _REPACKING // max(1, len(problem.links) * min(problem.minislots, 500))

    def raise_all(self) -> "_Sharing":
        """Serve the least satisfied, in steps that halve when it is refused. Ties as in `fill`."""
        demand, grain = self._problem.demand.tolist(), ratios.grain(self._problem.demand).tolist()
        waiting = [
            (int(self.got[i]) / demand[i], demand[i], i, demand[i])
            for i in np.flatnonzero(self.got < self._problem.demand).tolist()
        ]
        heapq.heapify(waiting)
        while waiting and not self._deadline.expired:
            _, wanted, station, most = heapq.heappop(waiting)
            got = int(self.got[station])
            step = min(most, wanted - got, max(grain[station], got // _STEP))
            if self._take(station, step):
                got += step
            else:
                most = step // 2
            if most >= grain[station] and got < wanted:
                heapq.heappush(waiting, (got / wanted, wanted, station, most))
        return self

    def _take(self, station: int, step: int) -> bool:
        problem, route = self._problem, self._problem.route(station)
        traffic = self._traffic.copy()
        traffic[route] += step
        if (traffic[route] > problem.limit[route]).any():
            return False
        loads = problem.loads_of(traffic)
        # From the gateway down, where room is scarcest.
        if not all(self.timetable.reach(link, int(loads[link])) for link in reversed(route)):
            if (cover := self._repacked(loads)) is None:
                return False
            self.timetable = Timetable(self._slot, cover, loads, problem.minislots)
        self._traffic = traffic
        self.got[station] += step
        return True

    def _repacked(self, loads: Ints) -> Cover | None:
        minislots = self._problem.minislots
        if not (self._proving or self._packings) or self._problem.busy(loads).max() > minislots:
            return None
        if not self._proving:
            self._packings -= 1
            return pack(self._slot, loads, minislots, self._deadline)
        if any(weight_of(loads, p.weights) > p.heaviest * minislots for p in self._proofs):
            return None
        with suppress(Unfinished):
            verdicts = (self._test(loads, minislots, e, self._settings) for e in (1, 2, 4))
            verdict = next(filter(None, verdicts), None)
            if isinstance(verdict, Counter):
                return verdict
            if isinstance(verdict, WeightProof):
                self._proofs.append(verdict)
        return None


def require_fixed_rates(network: Network) -> None:
    """Refuse a network whose rates adapt to the SINR."""
    if network.radio and "mcs" in network.radio:
        raise Unsuitable("pairwise has no rates to plan with, since mcs takes them from the SINR.")


def pairwise(problem: Problem, settings: Settings) -> Answer:
    """The optimum without the radio, less each link in the minislots in which its SINR fails."""
    unaware = replace(problem, network=replace(problem.network, radio=None))
    theirs, ours = unaware.slot.table, problem.slot.table
    runs = []
    for links, minislots in exact(unaware, settings).runs:
        link = theirs.link[ints(links)]
        at_full_power = ours.first[link] + ints(links) - theirs.first[link]
        failing = [transmission for transmission, _ in limiting(ours, at_full_power)]
        runs.append((tuple(t for t in at_full_power.tolist() if t not in failing), minislots))
    unfilled = sum(minislots for _, minislots in runs) < problem.minislots
    return Answer(runs, cut_short=unfilled and settings.deadline.expired)
