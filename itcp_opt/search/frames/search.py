"""The fewest minislots that carry given loads, on any links."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.core.plan import FrameNeed
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS
from itcp_opt.minislot.pairs import node_minislots
from itcp_opt.minislot.sets import Cover
from itcp_opt.minislot.slot import Minislot
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.adapter import finishing_time
from itcp_opt.scheduling.turns import Turns, groups_of, heaviest_first, one_by_one
from itcp_opt.search.feasibility import FeasibilityTest, efforts
from itcp_opt.search.frames.colouring import Conflicts
from itcp_opt.search.master import weight_of
from itcp_opt.search.pack import pack
from itcp_opt.search.proof import WeightProof


@dataclass
class ShortestCover:
    """The shortest cover of the `loads` so far, and a length that none is shorter than."""

    loads: Ints
    cover: Cover
    at_least: int
    proof: WeightProof | None = None  #: of `at_least`, unless it is a count or a search

    @property
    def need(self) -> FrameNeed:
        return FrameNeed(self.cover.total(), self.at_least)

    @property
    def settled(self) -> bool:
        return self.at_least == self.cover.total()

    def offer(self, cover: Cover | None) -> None:
        if cover is not None and cover.total() < self.cover.total():
            self.cover = cover

    def bank(self, proof: WeightProof) -> None:
        if (length := -(-weight_of(self.loads, proof.weights) // proof.heaviest)) > self.at_least:
            self.at_least, self.proof = length, proof


def shortest(
    slot: Minislot,
    loads: Ints,
    settings: Settings,
    *,
    insist: bool,
    like: ShortestCover | None = None,
) -> ShortestCover:
    """The shortest frame found, and a proven lower bound.

    With `insist` it goes on until the two meet or time runs out; without, its work is bounded.
    The frame for other loads on the same links, `like`, lends its link sets and its weights.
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
        frame.offer(conflicts.coloured(frame.at_least, settings.seed, starting))
    if like and like.proof:
        frame.bank(like.proof)
    test = FeasibilityTest(slot, [*frame.cover, *(like.cover if like else ())])
    with suppress(Unfinished):
        for effort in efforts() if insist else [1]:
            _narrow(frame, test, effort, settings)
            if frame.settled:
                break
    return frame


def _narrow(frame: ShortestCover, test: FeasibilityTest, effort: int, settings: Settings) -> None:
    """One binary search. A length that `effort` cannot decide counts as too short."""
    low, likely = frame.at_least, True
    while not settings.close_enough(low, frame.cover.total()):
        length = low if likely else (low + frame.cover.total()) // 2
        verdict = test(frame.loads, length, effort, settings)
        likely = isinstance(verdict, WeightProof)  # its bound is usually the optimum
        if isinstance(verdict, Counter):
            frame.cover = verdict
            continue
        if isinstance(verdict, WeightProof):
            frame.bank(verdict)
        elif verdict is not None:
            frame.at_least, frame.proof = length + 1, None
        low = max(frame.at_least, length + 1)
