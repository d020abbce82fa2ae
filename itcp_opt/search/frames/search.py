"""The fewest minislots that carry given loads, on any links."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from itcp_opt.core.frozen import Ints, weight_of
from itcp_opt.core.plan import FrameNeed
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS
from itcp_opt.minislot.pairs import node_minislots
from itcp_opt.minislot.sets import Cover, LinkSet
from itcp_opt.minislot.slot import Minislot
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.adapter import finishing_time
from itcp_opt.scheduling.turns import Turns, groups_of, heaviest_first, one_by_one
from itcp_opt.search.feasibility import FeasibilityTest, Verdict, efforts
from itcp_opt.search.frames.colouring import Conflicts
from itcp_opt.search.levels import narrow
from itcp_opt.search.pack import pack
from itcp_opt.search.proof import WeightProof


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
    def need(self) -> FrameNeed:
        return FrameNeed(self.cover.total(), self.needed)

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
