"""What is left of the subframe once the minimum ratio is settled.

It goes to the least satisfied station that can take more. Its links are put wherever they still
fit, and if they fit nowhere, all the loads are packed again.
"""

import heapq
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints, weight_of
from itcp_opt.minislot.sets import Cover
from itcp_opt.minislot.slot import Minislot
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.fill import fill_links
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.feasibility import FEW_LINKS, FeasibilityTest
from itcp_opt.search.master import WeightProof
from itcp_opt.search.pack import pack
from itcp_opt.search.timetable import Timetable, can_trim

_REPACKING = 30_000  # links × minislots that larger networks may spend on packing again
_STEP = 64  # a station gains up to one part in so many of its share at a time


def hand_out(
    problem: Problem,
    slot: Minislot,
    cover: Cover,
    ratio: Fraction,
    settings: Settings,
    *,
    optimal: bool,
) -> tuple[Cover, Ints]:
    """A cover and an allocation with the minimum `ratio`, which `cover` reaches, and more.

    If that ratio is `optimal` and the links are few, no station could get more at no cost.
    """
    filled = fill_links(problem, cover, settings.deadline)
    if settings.deadline.expired or not can_trim(cover, len(problem.links)):
        return cover, filled
    # Where refusals are not proven, what the cover carries as it is can be hard to regain.
    starts = [ratios.needs(problem.demand, ratio)]
    proving = optimal and len(problem.links) <= FEW_LINKS
    if not proving:
        starts.append(filled)
    best = max(
        (_Sharing(problem, slot, settings, cover, start, proving).raise_all() for start in starts),
        key=lambda found: (ratios.min_ratio(problem.demand, found.got), found.got.sum()),
    )
    return best.timetable.cover(), best.got


class _Sharing:
    """An allocation that only grows, and a timetable that carries it."""

    def __init__(
        self,
        problem: Problem,
        slot: Minislot,
        settings: Settings,
        cover: Cover,
        start: Ints,
        proving: bool,
    ) -> None:
        self._problem, self._slot, self.got = problem, slot, ints(start)
        self._deadline = settings.deadline.extended(budget.FINISHING_GRACE)
        self._traffic = problem.traffic(start)
        self.timetable = Timetable(slot, cover, problem.loads(start), problem.minislots)
        self._test, self._settings = FeasibilityTest(slot, cover), settings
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
