"""The fewest minislots that carry given loads, on any links."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from itcp_opt.core import budget
from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.errors import CheckError
from itcp_opt.core.frozen import Ints
from itcp_opt.core.plan import Entry, FrameNeed
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling.adapter import as_entries
from itcp_opt.scheduling.exact.fit import Fitter, Verdict
from itcp_opt.scheduling.exact.master import EPSILON
from itcp_opt.scheduling.exact.pack import node_loads, pack
from itcp_opt.scheduling.exact.proof import WeightProof
from itcp_opt.scheduling.exact.rounding import weight_of
from itcp_opt.scheduling.exact.timetable import trimmed
from itcp_opt.scheduling.general.sweep import finishing_time, tree_minislot
from itcp_opt.scheduling.problem import Answer, Cover, Problem
from itcp_opt.solvers.settings import Settings
from itcp_opt.verify.minislot import Radio
from itcp_opt.verify.schedule import frame_faults


def frame_need(problem: Problem, loads: Ints, settings: Settings) -> FrameNeed | None:
    """How long a subframe these loads need on a tree, as far as bounded work can tell.

    None if time ran out before there was anything better than one link at a time.
    """
    if settings.deadline.expired:
        return None
    slot, radio = tree_minislot(problem), Radio.of(problem.network)
    need = shortest_entries(slot, loads, problem.graph.ids, radio, settings, insist=False)[1]
    return None if settings.deadline.expired and need.minislots == loads.sum() else need


def shortest_entries(
    slot: Minislot,
    loads: Ints,
    ids: Sequence[str],
    radio: Radio,
    settings: Settings,
    *,
    insist: bool,
) -> tuple[tuple[Entry, ...], FrameNeed]:
    """The shortest frame found, checked, with its length and a proven lower bound.

    With `insist` it goes on until the two meet or time runs out; without, its work is bounded.
    """
    cover, bound = _shortest_cover(slot, loads, settings, insist)
    names = [(ids[tx], ids[rx]) for tx, rx in zip(slot.tx.tolist(), slot.rx.tolist(), strict=True)]
    entries = as_entries(slot, Answer(trimmed(cover, loads)), ids, names)
    if faults := frame_faults(radio, dict(zip(names, loads.tolist(), strict=True)), entries, bound):
        raise CheckError(f"the frame failed the checker: {faults[0]}")
    return entries, FrameNeed(sum(entry.minislots for entry in entries), bound)


def _shortest_cover(
    slot: Minislot, loads: Ints, settings: Settings, insist: bool
) -> tuple[Cover, int]:
    links = np.flatnonzero(loads).tolist()
    one_by_one: Cover = Counter({(link,): int(loads[link]) for link in links})
    cover = (
        pack(slot, loads, one_by_one.total(), settings.deadline.extended(budget.FINISHING_GRACE))
        or one_by_one
    )
    fitter = Fitter(slot, links, settings.less(finishing_time(cover)), cover)
    bound = int(node_loads(slot, loads).max())

    def narrow(ask: Callable[[Ints, int], Verdict | None], guess: int) -> None:
        nonlocal cover, bound
        low = bound  # lengths below this are refuted, or were too hard to tell
        while low < cover.total():
            length = min(max(guess, low), cover.total() - 1)
            verdict = ask(loads, length)
            if isinstance(verdict, Counter):
                cover, guess = verdict, verdict.total() - 1
                continue
            if isinstance(verdict, WeightProof):
                bound = -(-weight_of(loads, verdict.weights) // verdict.heaviest)
            elif verdict is not None:
                bound = length + 1
            low = max(bound, length + 1)
            guess = low + (cover.total() - low) // 4

    with suppress(OutOfTime):
        if bound < cover.total():
            narrow(fitter.attempt, math.ceil(fitter.fractional(loads, bound).length - EPSILON))
        if insist:
            narrow(fitter.decide, cover.total() - 1)
    return cover, bound
