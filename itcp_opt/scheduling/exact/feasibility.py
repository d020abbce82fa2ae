"""Do these loads fit? Cheap ways first, then ever more effort until there is a proof."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.late import load
from itcp_opt.dof.incremental import Minislot
from itcp_opt.scheduling.exact.diving import dive
from itcp_opt.scheduling.exact.lagrangian import NO_START, Start, by_prices
from itcp_opt.scheduling.exact.master import EPSILON, Master, Relaxed
from itcp_opt.scheduling.exact.pack import node_loads, pack
from itcp_opt.scheduling.exact.pricing.search import OverBudget
from itcp_opt.scheduling.exact.proof import WeightProof, relax
from itcp_opt.scheduling.exact.timetable import Timetable, can_trim
from itcp_opt.scheduling.general.turns import heaviest_first
from itcp_opt.scheduling.problem import Cover, LinkSet
from itcp_opt.solvers.settings import Settings

_DIVES = 3  # for each unit of effort
_ROUNDS = 100  # of column generation, for each unit of effort
_CORE = 250  # links that the LP takes with ease; they stand for more than twice as many
_MOST_SEEDS = 4000  # link sets to start the LP with; more only slow it down


class SearchProof:
    """The loads do not fit, by a count or by a finished search that leaves no weights."""


Verdict: TypeAlias = Cover | WeightProof | SearchProof


class Fitter:
    """Answers the question for many loads on the same links, keeping what it learns."""

    def __init__(
        self,
        slot: Minislot,
        links: Iterable[int],
        settings: Settings,
        known: Iterable[LinkSet] = (),
    ) -> None:
        """`known` are feasible link sets that are worth starting from."""
        self.slot, self.settings = slot, settings
        self._links, self._known = ints(list(links)), list(known)
        self.start = NO_START  #: where its next market begins
        self._core: Fitter | None = None

    @cached_property
    def master(self) -> Master:
        master = Master(self.slot, self._links, self.settings, len(self.slot.tx))
        master.add((link,) for link in self._links.tolist())
        master.add(self._known[:: len(self._known) // _MOST_SEEDS + 1])
        return master

    @property
    def is_large(self) -> bool:
        """Whether a market is quicker than the LP."""
        return len(self._links) > _CORE

    def under(self, settings: Settings) -> "Fitter":
        """Itself, with another deadline."""
        self.settings = settings
        if "master" in vars(self):
            self.master.settings = settings
        return self

    def attempt(self, loads: Ints, minislots: int, *, prove: bool = True) -> Verdict | None:
        """A verdict if a bounded amount of work gives one. Without `prove`, a no may be None.

        Raises:
            OutOfTime: the deadline passed.
        """
        if node_loads(self.slot, loads).max() > minislots:
            return SearchProof()
        if (cover := pack(self.slot, loads, minislots, self.settings.deadline)) is not None:
            return cover
        if self.is_large and ((cover := self._by_prices(loads, minislots, 1)) or not prove):
            return cover
        if len(self._links) > 2 * _CORE:
            return self._by_the_core(loads, minislots)
        if not prove:
            self.master.ask(loads)
            if self.master.optimise(minislots, minislots, _ROUNDS).length > minislots + EPSILON:
                return None
        found = self._by_lp(loads, minislots, effort=1)
        return None if isinstance(found, Relaxed) else found

    def decide(self, loads: Ints, minislots: int, most_effort: float = np.inf) -> Verdict | None:
        """A verdict, however long it takes; None only if `most_effort` was not enough.

        Raises:
            OutOfTime: the deadline passed.
        """
        verdict, effort = self.attempt(loads, minislots), 1
        while verdict is None and effort <= most_effort:
            if cover := self._by_prices(loads, minislots, effort):
                return cover
            found = self._by_lp(loads, minislots, 2 * effort)
            verdict = (
                self._by_integers(loads, minislots, effort) if isinstance(found, Relaxed) else found
            )
            effort *= 3
        return verdict

    def refute(self, loads: Ints, minislots: int) -> WeightProof | None:
        """Weights that show that the loads do not fit, if the LP gives some by bounded work."""
        self.master.ask(loads)
        found = relax(self.master, minislots, effort=1)
        return found if isinstance(found, WeightProof) else None

    def fractional(self, loads: Ints, at_least: int, effort: int = 1) -> Relaxed:
        """The shortest fractional frame that heuristic pricing finds."""
        self.master.ask(loads)
        return self.master.optimise(at_least, np.inf, _ROUNDS * effort)

    def _by_prices(self, loads: Ints, minislots: int, effort: int) -> Cover | None:
        found = by_prices(self.slot, loads, minislots, self.start, effort, self.settings)
        if isinstance(found, Start):
            self.start = found
            return None
        return found

    def _by_the_core(self, loads: Ints, minislots: int) -> Verdict | None:
        """What the dearest links cannot carry, nothing can. If they fit, the others may too.

        Those that find no room join the core.
        """
        dearest = heaviest_first(loads)
        dearest = dearest[np.argsort(-(loads * self.start.prices)[dearest], kind="stable")]
        core = self._core = self._core or self._part(dearest[:_CORE], self.start.link_sets)
        while True:
            part = loads * np.isin(np.arange(len(loads)), core._links)
            packed = pack(self.slot, part, minislots, self.settings.deadline)
            verdict = packed or core.under(self.settings)._by_lp(part, minislots, effort=1)
            if not isinstance(verdict, Counter):
                return None if isinstance(verdict, Relaxed) else verdict
            if not can_trim(verdict, len(self._links)):
                return None
            timetable = Timetable(self.slot, verdict, loads, minislots)
            if not (left_out := timetable.left_out(dearest, loads, self.settings.deadline)):
                return timetable.cover()
            if len(larger := np.union1d(core._links, left_out)) > 2 * _CORE:
                return None
            core = self._core = self._part(larger, [*timetable.cover(), *self.start.link_sets])

    def _part(self, links: Ints, known: Iterable[LinkSet]) -> "Fitter":
        inside = set(links.tolist()).__contains__
        parts = dict.fromkeys(tuple(filter(inside, link_set)) for link_set in known)
        return Fitter(self.slot, np.sort(links), self.settings, filter(None, parts))

    def _by_lp(self, loads: Ints, minislots: int, effort: int) -> Verdict | Relaxed | None:
        """A verdict, or the fractional schedule that no dive could round."""
        self.master.ask(loads)
        relaxed = relax(self.master, minislots, effort)
        if not isinstance(relaxed, Relaxed):
            return relaxed
        for attempt in range(_DIVES * effort):
            if cover := dive(self.master, relaxed, loads, minislots, shake=attempt > 1):
                return cover
            if attempt == 0:  # a shorter fractional frame leaves more room for rounding
                relaxed = self.fractional(loads, minislots - 2, effort)
        return relaxed

    def _by_integers(self, loads: Ints, minislots: int, effort: int) -> Verdict | None:
        by_integers = load("scheduling.exact.enumeration:by_integers")  # CP-SAT, and seldom needed
        weights = self.fractional(loads, 0, effort).prices
        with suppress(OverBudget):
            return by_integers(self.master, loads, minislots, weights, effort) or SearchProof()
        return None
