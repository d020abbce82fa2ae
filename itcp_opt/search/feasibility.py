"""The feasibility test: do these loads fit? Its steps are numbered as in models/covering.md."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.pairs import node_minislots
from itcp_opt.minislot.sets import Cover, LinkSet, alone, capacities
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import is_adaptive
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.lagrangian import COLD, WarmStart, lagrangian_cover
from itcp_opt.search.master import (
    EPSILON,
    ROUNDS,
    Guess,
    Keep,
    Links,
    Master,
    Relaxed,
    WeightProof,
    relax,
)
from itcp_opt.search.pack import pack

PACKING = 0  #: the effort that allows counting and packing only
FEW_LINKS = 16  #: up to here, the LP and the enumeration settle a question quickly
CORE = 250  #: links that the LP takes, for each unit of effort
HEADROOM = 2  #: minislots by which an LP is shortened, so that its solution can be rounded up
SEARCHER = "an integer program over every link set that could take part"  #: of step 7
_MINISLOTS_PER_LINK = 50
_GUESSING_ROUNDS = 25  # of column generation, for each unit of effort
_MOST_COLUMNS = 4000  # known link sets to start the LP with; more only slow it down

_DIVES = 3  # for each unit of effort


class SearchProof:
    """The loads do not fit, by a count or by a finished search that leaves no weights."""


Verdict: TypeAlias = Cover | WeightProof | SearchProof | Guess


def efforts() -> Iterator[int]:
    """1, 2, 4 and so on. Each step's limit on its work grows with the effort of its round."""
    return (2**power for power in count())


def is_long_frame(links: int, minislots: int) -> bool:
    """Whether the LP's rounding costs little, and a sweep of the Lagrangian heuristic is slow."""
    return links * _MINISLOTS_PER_LINK < minislots


class FeasibilityTest:
    """Answers the question for many loads on the same links, and keeps the sets that it finds."""

    def __init__(self, slot: Minislot, known: Iterable[LinkSet], start: WarmStart = COLD) -> None:
        """`known` are feasible link sets that are worth starting from."""
        self.slot, self._known, self._start = slot, list(known), start
        self._master: Master | None = None

    def __call__(
        self,
        loads: Ints,
        minislots: int,
        effort: int,
        settings: Settings,
        *,
        prove: bool = True,
        keep: Keep | None = None,
    ) -> Verdict | None:
        """A cover, a proof that there is none, or None if `effort` was not enough to tell.

        Without `prove`, no work goes into a proof, and it only guesses that the loads do not fit.
        `keep` is as for `relax`.
        """
        if node_minislots(self.slot.table, loads).max() > minislots:  # 1. Count
            return SearchProof()
        links = int(np.count_nonzero(loads))
        large, long_frame = links > CORE * effort, is_long_frame(links, minislots)
        is_warm = self._master is not None or bool(self._start.link_sets)
        if not (is_warm and FEW_LINKS < links <= CORE):  # 2. Pack, until better ways are ready
            cover = pack(self.slot, loads, minislots, settings.deadline)
            if cover is not None:
                return cover
        if effort == PACKING:
            return None
        # With adaptive rates, the LP often fits where no whole minislots do, and only step 7 tells.
        enumerate_soon = links <= FEW_LINKS and is_adaptive(self.slot.table) and not long_frame
        promising = not enumerate_soon and self._suits_lagrangian(links, long_frame, effort)
        if large or promising:  # 3. The Lagrangian heuristic
            found = lagrangian_cover(self.slot, loads, minislots, self._start, effort, settings)
            if not isinstance(found, WarmStart):
                return found
            self._start = found
        if large and not prove:
            return None

        master = self._asked(self._core(loads, CORE * effort), settings)
        if long_frame and not prove:  # it converges slowly, so guess from what it has reached
            reached = master.optimise(minislots, np.inf, _GUESSING_ROUNDS * effort)
            if reached.length > minislots + EPSILON:
                return Guess(reached.duals, reached.heaviest)
        relaxed = relax(master, minislots, effort, prove=prove, keep=keep)  # 4. Relax, 5. Refute
        if not isinstance(relaxed, Relaxed):
            return relaxed
        if large:
            return None
        if cover := dive(master, relaxed, minislots, 1 if enumerate_soon else effort):  # 6. Dive
            return cover
        with suppress(OverBudget):
            if prove and (effort > 1 or enumerate_soon):  # 7. Enumerate, which needs CP-SAT
                from itcp_opt.search.enumeration import enumerated

                return enumerated(self._asked(loads, settings), minislots, effort) or SearchProof()
        return None

    def _suits_lagrangian(self, links: int, long_frame: bool, effort: int) -> bool:
        """It pays with a warm start, or once the LP has failed. On a long frame it is slow."""
        if long_frame:
            return effort > 1 and links > FEW_LINKS
        return effort > 1 or bool(self._start.link_sets)

    def _core(self, loads: Ints, size: int) -> Ints:
        """The loads of the links that are hardest to serve. If those do not fit, nothing does."""
        order = np.lexsort((-loads, -loads * self._start.multipliers))
        return ints(loads * np.isin(np.arange(len(loads)), order[:size]))

    def _asked(self, loads: Ints, settings: Settings) -> Master:
        if self._master is None:
            self._master = Master(self.slot, Links.as_rows(len(loads)), len(loads), settings)
            loaded = (loads > 0)[self.slot.table.link].tolist()
            known = [*dict.fromkeys([*self._known, *self._start.link_sets])]
            known = known[:: len(known) // _MOST_COLUMNS + 1]
            self._master.add(tuple(t for t in links if loaded[t]) for links in known)
        self._master.add(alone(self.slot, link) for link in np.flatnonzero(loads).tolist())
        self._master.ask(loads, settings)
        return self._master


def dive(master: Master, relaxed: Relaxed, minislots: int, effort: int) -> Cover | None:
    """A cover of the loads that `relaxed` is a solution for, if one of a few dives finds it."""
    loads = master.needs
    for number in range(_DIVES * effort):
        if cover := _dive(master, relaxed, minislots, randomised=number > 1):
            return cover
        master.ask(loads, master.settings)
        if number == 0:
            relaxed = master.optimise(minislots - HEADROOM, np.inf, ROUNDS * effort)
    return None


def _dive(master: Master, relaxed: Relaxed, minislots: int, randomised: bool) -> Cover | None:
    """Round down and pack the rest. While that fails, fix one more minislot and solve again."""
    cover: Cover = Counter()
    while relaxed.length <= minislots + EPSILON:
        shares = master.shares(relaxed)
        lasts = np.array(list(shares.values()))
        held_back = master.random.integers(2, size=len(shares)) * randomised
        whole = ((lasts + EPSILON).astype(int) - held_back).clip(0)
        if not whole.any():
            whole[np.argmax(lasts * (1 + randomised * master.random.random(len(shares))))] = 1
        fixed = +Counter(dict(zip(shares, whole.tolist(), strict=True)))
        cover += fixed
        loads = (master.needs - capacities(master.slot, fixed)).clip(0)
        minislots -= fixed.total()
        if (rest := pack(master.slot, loads, minislots, master.settings.deadline)) is not None:
            return cover + rest
        if minislots <= 0:
            break
        master.ask(loads, master.settings)
        relaxed = master.optimise(minislots, minislots, ROUNDS // 5)
    return None
