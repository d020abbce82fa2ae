"""The last resort, for when the LP fits and no dive does: an integer program over link sets."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.exact import SEARCH_WORK, search_among
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import Cover, LinkSet, filled, steps_by_link
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.turns import heaviest_first
from itcp_opt.search.master import ROUNDS, Master
from itcp_opt.search.timetable import Timetable
from itcp_opt.solvers.cpsat import solve_cpsat

# For each unit of effort:
_LISTED = 20_000  # link sets
_CPSAT_WORK = 0.5  # deterministic seconds


class Covering:
    """A CP-SAT model that gives whole minislots to some link sets."""

    def __init__(
        self, slot: Minislot, link_sets: Collection[LinkSet], minislots: int, most: Ints
    ) -> None:
        """No link is of use for more than its `most` steps."""
        self.model, self._lasts = cp_model.CpModel(), dict[LinkSet, Any]()
        self._terms: dict[int, list[Any]] = defaultdict(list)
        # Sets that differ only in their channels or powers may carry the same.
        made = zip(link_sets, steps_by_link(slot, link_sets), strict=True)
        for carried, links in {
            tuple(sorted(steps.items())): links for links, steps in made
        }.items():
            longest = max((most.item(link) for link, _ in carried), default=0)
            self._lasts[links] = lasts = self.model.new_int_var(0, min(minislots, longest), "")
            for link, steps in carried:
                self._terms[link].append(steps * lasts)
        self.model.add(cp_model.LinearExpr.sum(list(self._lasts.values())) <= minislots)  # frame

    def steps(self, link: int) -> Any:
        """What a link makes in all its minislots."""
        return cp_model.LinearExpr.sum(self._terms[link])

    def solve(self, effort: int, settings: Settings) -> tuple[Cover, Callable[[Any], int]] | None:
        """The cover and the value of each variable; None proves that there is no solution.

        Raises:
            OverBudget: `effort` or the time ran out.
        """
        work = _CPSAT_WORK * effort
        reply = solve_cpsat(
            self.model,
            settings,
            max_deterministic_time=work,
            linearization_level=2,
            new_linear_propagation=False,  # which heeds no limit on a cycle of flows
        )
        if (point := reply.point) is None:
            if reply.infeasible:
                return None
            raise OverBudget
        cover = +Counter(
            {links: int(point[lasts.index]) for links, lasts in self._lasts.items() if links}
        )
        return cover, lambda variable: int(point[variable.index])


#: From link sets and the links that they must carry: a cover, and the loads of all the links.
Solve: TypeAlias = Callable[[Collection[LinkSet], Ints], tuple[Cover, Ints] | None]


def enumerated(master: Master, minislots: int, effort: int) -> Cover | None:
    """A cover of the master's loads, or None as a proof that none exists.

    Raises:
        OverBudget: `effort` was not enough.
    """
    slot, loads, settings = master.slot, master.needs, master.settings

    def solve(link_sets: Collection[LinkSet], core: Ints) -> tuple[Cover, Ints] | None:
        covering = Covering(slot, link_sets, minislots, loads)
        for link in core.tolist():
            covering.model.add(covering.steps(link) >= int(loads[link]))  # carry
        solved = covering.solve(effort, settings)
        return solved and (solved[0], loads)

    weights = master.optimise(0, np.inf, ROUNDS * effort).duals * (loads > 0)
    return by_listing(slot, weights, master.weigh(weights), minislots, effort, settings, solve)


def by_listing(
    slot: Minislot,
    weights: Ints,
    needed: int,
    minislots: int,
    effort: int,
    settings: Settings,
    solve: Solve,
) -> Cover | None:
    """A cover of loads that weigh at least `needed`, or None as a proof that `solve` has none.

    If the heaviest set weighs w, the minislots of a schedule together fall short of w by at most
    minislots·w - needed. So no set that is lighter by more than that can be in it, and the rest can
    be listed. The list covers a core of links only, at first those with weight. The others are put
    in afterwards, and those that find no room join the core.

    Raises:
        OverBudget: `effort` was not enough.
    """
    deadline, core = settings.deadline, weights > 0
    while True:
        links = ints(np.flatnonzero(core))
        search = search_among(
            slot, transmissions_of(slot.table, links), weights, deadline, SEARCH_WORK * effort
        )
        slack = minislots * search.heaviest() - needed
        heavy = search.all_heavier_than(search.heaviest() - slack - 1)
        maximal = dict.fromkeys(
            filled(slot, found, links) for found in islice(heavy, _LISTED * effort)
        )
        if next(heavy, None) is not None:
            raise OverBudget
        if (found := solve(maximal, links)) is None:
            return None

        cover, loads = found
        timetable = Timetable(slot, cover, loads, minislots)
        if not (left_out := timetable.left_out(heaviest_first(loads * ~core), loads, deadline)):
            return timetable.cover()
        core[left_out] = True
