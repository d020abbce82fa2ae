"""The fewest minislots that carry given loads, on any links."""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from itcp_opt.core import budget
from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.frozen import Ints
from itcp_opt.core.plan import FrameNeed
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling.adapter import finishing_time
from itcp_opt.scheduling.exact.colouring import Conflicts
from itcp_opt.scheduling.exact.feasibility import Fitter, Verdict
from itcp_opt.scheduling.exact.master import EPSILON, weight_of
from itcp_opt.scheduling.exact.pack import node_loads, pack
from itcp_opt.scheduling.exact.pricing.search import MOST_LINKS
from itcp_opt.scheduling.exact.proof import WeightProof
from itcp_opt.scheduling.general.turns import groups_of, heaviest_first, in_turns
from itcp_opt.scheduling.problem import Cover
from itcp_opt.solvers.settings import Settings


@dataclass
class Frame:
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


def shortest(slot: Minislot, loads: Ints, settings: Settings, *, insist: bool) -> Frame:
    """The shortest frame found, and a proven lower bound.

    With `insist` it goes on until the two meet or time runs out; without, its work is bounded.
    """
    links, deadline = np.flatnonzero(loads).tolist(), settings.deadline
    one_by_one = in_turns([(link,) for link in links], loads)
    frame = Frame(loads, one_by_one, int(node_loads(slot, loads).max()))
    if not frame.settled:
        groups = groups_of(slot, heaviest_first(loads), deadline.extended(budget.FINISHING_GRACE))
        frame.offer(in_turns(groups, loads))
    deadline = deadline.less(finishing_time(slot, frame.cover))
    if not frame.settled:
        frame.offer(
            pack(slot, loads, frame.cover.total(), deadline.extended(budget.FINISHING_GRACE))
        )
    if frame.settled or len(links) > MOST_LINKS:
        return frame

    settings = settings.less(finishing_time(slot, frame.cover))
    if insist:
        conflicts = Conflicts(slot, loads)
        starting = settings.deadline.share(budget.STEP).extended(budget.FINISHING_GRACE)
        for proof in conflicts.cliques(starting):
            frame.bank(proof)
        starting = settings.deadline.share(budget.STEP).extended(budget.FINISHING_GRACE)
        frame.offer(conflicts.coloured(frame.at_least, settings.seed, starting))
    fitter = Fitter(slot, links, settings, frame.cover)
    with suppress(OutOfTime):
        if insist:
            _raise_bound(frame, fitter)
        if not frame.settled:
            fractional = fitter.fractional(loads, frame.at_least).length
            _narrow(frame, fitter.attempt, math.ceil(fractional - EPSILON))
        if insist:
            _narrow(frame, fitter.decide, frame.cover.total() - 1)
    return frame


def _raise_bound(frame: Frame, fitter: Fitter) -> None:
    """A low length is refuted long before the LP converges, so bank one bound after another."""
    while not frame.settled:
        length = frame.at_least + (frame.cover.total() - frame.at_least) // 4
        if (proof := fitter.refute(frame.loads, length)) is None:
            return
        frame.bank(proof)


def _narrow(frame: Frame, ask: Callable[[Ints, int], Verdict | None], guess: int) -> None:
    low = frame.at_least  # lengths below this are refuted, or were too hard to tell
    while low < frame.cover.total():
        length = min(max(guess, low), frame.cover.total() - 1)
        verdict = ask(frame.loads, length)
        if isinstance(verdict, Counter):
            frame.cover, guess = verdict, verdict.total() - 1
            continue
        if isinstance(verdict, WeightProof):
            frame.bank(verdict)
        elif verdict is not None:
            frame.at_least, frame.proof = length + 1, None
        low = max(frame.at_least, length + 1)
        guess = low + (frame.cover.total() - low) // 4
