"""The fewest minislots that carry given loads, and from that the advice on frame lengths."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.errors import CheckError
from itcp_opt.core.frozen import Ints, ints, weight_of
from itcp_opt.core.plan import FrameNeed, FrameProof, Schedule
from itcp_opt.minislot.entries import as_cover, as_entries
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS
from itcp_opt.minislot.pairs import airtime, ends_of, exclusive, need_a_null, node_minislots
from itcp_opt.minislot.sets import Cover, LinkSet, finishing_time
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import is_adaptive
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline, Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.turns import Turns, groups_of, heaviest_first, one_by_one
from itcp_opt.search.feasibility import FeasibilityTest, Verdict, efforts
from itcp_opt.search.levels import narrow
from itcp_opt.search.master import WeightProof
from itcp_opt.search.pack import pack
from itcp_opt.verify.schedule import advice_of
from itcp_opt.verify.traffic import Traffic

_CLIQUE_WORK = 300_000_000  # cells of the table that the search for cliques may look at
_RECOLOURINGS = 200  # in a row without gain


@dataclass
class ShortestCover:
    """The shortest cover of the `loads` so far, and a length that none is shorter than.

    As a level of the binary search, a length counts by its inverse.
    """

    loads: Ints
    cover: Cover
    needed: int
    proof: WeightProof | None = None  #: of `needed`, unless it is a count or a search

    @property
    def settled(self) -> bool:
        return self.needed == self.cover.total()

    @property
    def level(self) -> Fraction:
        return Fraction(1, self.cover.total())

    @property
    def ceiling(self) -> Fraction:
        return Fraction(1, self.needed)

    def at_least(self, level: Fraction) -> Fraction:
        return Fraction(1, math.floor(1 / level))

    def below(self, level: Fraction) -> Fraction:
        return 1 / (1 / level + 1)

    def offer(self, cover: Cover | None) -> None:
        if cover is not None and cover.total() < self.cover.total():
            self.cover = cover

    def bank(self, proof: WeightProof) -> None:
        if (length := -(-weight_of(self.loads, proof.weights) // proof.heaviest)) > self.needed:
            self.needed, self.proof = length, proof

    def attempt(
        self, test: FeasibilityTest, effort: int, settings: Settings, level: Fraction
    ) -> Verdict | None:
        """Ask whether one length is enough, and keep the cover or the bound that results."""
        length = int(1 / level)
        verdict = test(self.loads, length, effort, settings, keep=self.bank)
        if isinstance(verdict, Counter):
            self.cover = verdict
        elif isinstance(verdict, WeightProof):
            self.bank(verdict)
        elif verdict is not None:
            self.needed, self.proof = length + 1, None
        return verdict


def shortest(
    slot: Minislot,
    loads: Ints,
    settings: Settings,
    *,
    insist: bool,
    like: ShortestCover | None = None,
    known: Iterable[LinkSet] = (),
) -> ShortestCover:
    """The shortest frame found, and a proven lower bound.

    With `insist` it goes on until the two meet or time runs out; without, its work is bounded.
    The frame for other loads on the same links, `like`, lends its link sets and its weights.
    Any other feasible sets that are worth starting from are `known`.
    """
    links, deadline = np.flatnonzero(loads).tolist(), settings.deadline
    frame = ShortestCover(
        loads, one_by_one(slot, loads), int(node_minislots(slot.table, loads).max())
    )
    if not frame.settled:
        groups = groups_of(slot, heaviest_first(loads), deadline.extended(budget.FINISHING_GRACE))
        frame.offer(Turns(slot, groups).cover(loads))
    deadline = deadline.less(finishing_time(slot, frame.cover))
    if not frame.settled:
        frame.offer(
            pack(slot, loads, frame.cover.total(), deadline.extended(budget.FINISHING_GRACE))
        )
    if frame.settled or len(links) > MOST_TRANSMISSIONS:
        return frame

    settings = settings.less(finishing_time(slot, frame.cover))
    if insist:
        conflicts = Conflicts(slot, loads)
        starting = settings.deadline.share(budget.STEP).extended(budget.FINISHING_GRACE)
        for proof in conflicts.cliques(starting):
            frame.bank(proof)
        starting = settings.deadline.share(budget.STEP).extended(budget.FINISHING_GRACE)
        frame.offer(conflicts.coloured(frame.needed, settings.seed, starting))
    if like and like.proof:
        frame.bank(like.proof)
    test = FeasibilityTest(slot, [*frame.cover, *known, *(like.cover if like else ())])
    with suppress(Unfinished):
        for effort in efforts() if insist else [1]:
            narrow(frame, partial(frame.attempt, test, effort, settings), settings)
            if frame.settled:
                break
    return frame


class Conflicts:
    """Which of the links that have a load stand in each other's way."""

    def __init__(self, slot: Minislot, loads: Ints) -> None:
        self._slot, self._loads, self._links = slot, loads, ints(np.flatnonzero(loads))
        table = slot.table
        firsts = table.first[self._links]  # each stands for its link
        hit, (tx, rx) = need_a_null(table, firsts), ends_of(table, firsts)
        self._exclusive = exclusive(table, firsts)
        self._mutual = (self._exclusive | hit & hit.T) & ~np.eye(len(firsts), dtype=bool)
        self._spare = table.spare[tx] + table.spare[rx]
        self._one_way_to_send = len(table.link) == len(table.tx) and not is_adaptive(table)

    def coloured(self, at_least: int, seed: int, deadline: Deadline) -> Cover:
        """Brélaz's DSATUR, then Culberson's iterated greedy until it stalls or is optimal."""
        slot, random = self._slot, np.random.default_rng(seed)
        groups = groups_of(slot, self._links[self._by_saturation()], deadline)
        best, stalled = Turns(slot, groups).cover(self._loads), 0
        while best.total() > at_least and stalled < _RECOLOURINGS and not deadline.expired:
            # Group after group, no link needs a later colour than it had, and some find an earlier.
            order = random.permutation(len(groups)) if stalled % 2 else range(len(groups))[::-1]
            groups = groups_of(
                slot, slot.table.link[[t for g in order for t in groups[g]]], deadline
            )
            cover, stalled = Turns(slot, groups).cover(self._loads), stalled + 1
            if cover.total() < best.total():
                best, stalled = cover, 0
        return best

    def cliques(self, deadline: Deadline) -> list[WeightProof]:
        """Links of which only one fits, and links that all interfere, of which 2K - 1 do."""
        if not self._one_way_to_send:
            return []
        proofs = [self._proof(self._heavy_clique(self._exclusive, deadline), 1)]
        if self._spare.any():
            clique = self._heavy_clique(self._mutual, deadline)
            proofs.append(self._proof(clique, min(len(clique), int(self._spare[clique].max()) + 1)))
        return proofs

    def _by_saturation(self) -> Ints:
        """The links by their colours. Ties go to the highest degree, then to the first."""
        size, degree = len(self._links), self._exclusive.sum(axis=1)
        near_colour, colour = np.zeros((degree.max() + 1, size), bool), np.zeros(size, np.int64)
        urgency = degree.astype(float)
        for _ in range(size):
            link = urgency.argmax()
            colour[link] = chosen = near_colour[:, link].argmin()
            urgency += size * (self._exclusive[link] & ~near_colour[chosen])
            near_colour[chosen] |= self._exclusive[link]
            urgency[link] = -np.inf
        return ints(np.argsort(colour, kind="stable"))

    def _heavy_clique(self, adjacent: NDArray[np.bool_], deadline: Deadline) -> list[int]:
        """From each link in turn, add the one that keeps the heaviest candidates in play."""
        load, table = self._loads[self._links].astype(np.float32), adjacent.astype(np.float32)
        promise, best, most, work = load + table @ load, [int(load.argmax())], 0.0, 0
        for start in np.argsort(-promise, kind="stable").tolist():
            if promise[start] <= most or work > _CLIQUE_WORK or (most and deadline.expired):
                break
            clique, candidates = [start], np.flatnonzero(adjacent[start])
            among = table[candidates][:, candidates]
            while len(candidates):
                work += len(table) * 10 + among.size * 8
                place = (load[candidates] + among @ load[candidates]).argmax()
                clique.append(candidates[place])
                kept = among[place] > 0
                candidates, among = candidates[kept], among[kept][:, kept]
            if load[clique].sum() > most:
                best, most = clique, float(load[clique].sum())
        return best

    def _proof(self, clique: list[int], fitting: int) -> WeightProof:
        weights = np.zeros_like(self._loads)
        weights[self._links[clique]] = 1
        return WeightProof(weights, fitting)


class Adviser:
    """For the schedules of one tree. Each frame's search starts from the one before."""

    def __init__(self) -> None:
        self._last: ShortestCover | None = None

    def advised(self, problem: Problem, schedule: Schedule, settings: Settings) -> Schedule:
        """The schedule with the frames that would serve it better, as far as bounded work tells."""
        if schedule.min_ratio == 0:
            schedule = self.with_any_service(problem, schedule, settings.share(budget.ANY_SERVICE))
        if schedule.min_ratio == 1:
            return schedule
        need, proof = self._frame(problem, problem.demand, schedule, settings)
        return _checked(problem, replace(schedule, full_demand_frame=need, full_demand_proof=proof))

    def with_any_service(
        self, problem: Problem, schedule: Schedule, settings: Settings
    ) -> Schedule:
        """The schedule with the frame that gives each station one minislot."""
        need, proof = self._frame(problem, ints(problem.demand > 0), schedule, settings)
        return _checked(problem, replace(schedule, any_service_frame=need, any_service_proof=proof))

    def _frame(
        self, problem: Problem, allocation: Ints, schedule: Schedule, settings: Settings
    ) -> tuple[FrameNeed, FrameProof] | tuple[None, None]:
        """Nothing, if time ran out before there was anything better than one link at a time."""
        settings = settings.less(budget.checking(len(allocation)))
        if settings.deadline.expired:
            return None, None
        slot, loads, ids = problem.slot, problem.loads(allocation), problem.graph.ids
        like = self._last if problem.medium.reversible else None
        known = as_cover(slot.table, problem.names, schedule.entries)
        self._last = frame = shortest(slot, loads, settings, insist=False, like=like, known=known)
        is_one_by_one = frame.cover.total() == airtime(slot.table, loads).sum()
        if is_one_by_one and not frame.settled and settings.deadline.expired:
            return None, None
        entries = as_entries(slot, problem.names, [*frame.cover.items()])
        need = FrameNeed(frame.cover.total(), frame.needed)
        if frame.proof is None:
            return need, FrameProof(entries)
        claim = frame.proof.certificate(slot, ids)
        return need, FrameProof(entries, claim.weights, frame.proof.heaviest, claim.parts)


def _checked(problem: Problem, schedule: Schedule) -> Schedule:
    if schedule.any_service_frame is schedule.full_demand_frame is None:
        return schedule
    tree = named_tree(problem.network, problem.parent)
    for advice in advice_of(Traffic(problem.network, problem.direction), tree, schedule):
        for fault in advice.faults:
            raise CheckError(fault)
    return schedule
