"""The last resort, for when the LP fits and no dive does: an integer program over link sets."""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import islice

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.heaviest.exact import SEARCH_WORK, search_among
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import Cover, LinkSet, filled, steps_by_link
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.exact.master import ROUNDS, Master, weight_of
from itcp_opt.scheduling.exact.timetable import Timetable
from itcp_opt.scheduling.general.turns import heaviest_first
from itcp_opt.solvers.cpsat import solve_cpsat

# For each unit of effort:
_LISTED = 20_000  # link sets
_CPSAT_WORK = 0.5  # deterministic seconds


def integer_cover(
    slot: Minislot,
    link_sets: Collection[LinkSet],
    loads: Ints,
    minislots: int,
    settings: Settings,
    effort: int,
) -> Cover | None:
    """Whole minislots for these sets that carry the loads; None proves that these sets cannot.

    Raises:
        OverBudget: `effort` or the time ran out.
    """
    model, holders = cp_model.CpModel(), defaultdict(list)
    lasts = {}
    # Sets that differ only in their channels or powers may carry the same.
    distinct = {
        tuple(sorted(made.items())): links
        for links, made in zip(link_sets, steps_by_link(slot, link_sets), strict=True)
    }
    for carried, links in distinct.items():
        settings.deadline.check()
        longest = max(loads.item(link) for link, _ in carried)
        lasts[links] = model.new_int_var(0, min(minislots, longest), "")
        for link, steps in carried:
            holders[link].append(steps * lasts[links])
    for link in np.flatnonzero(loads).tolist():
        model.add(cp_model.LinearExpr.sum(holders[link]) >= int(loads[link]))  # carry
    model.add(cp_model.LinearExpr.sum(list(lasts.values())) <= minislots)  # frame
    reply = solve_cpsat(
        model, settings, max_deterministic_time=_CPSAT_WORK * effort, linearization_level=2
    )
    if (point := reply.point) is not None:
        return +Counter({links: int(point[length.index]) for links, length in lasts.items()})
    if not reply.infeasible:
        raise OverBudget
    return None


def enumerated(master: Master, minislots: int, effort: int) -> Cover | None:
    """A cover of the master's loads, or None as a proof that none exists.

    The LP's duals are weights. If the heaviest set weighs w, the minislots of a schedule together
    fall short of w by at most minislots·w - weights·loads. So no set that is lighter by more than
    that can be in it, and the rest can be listed. The list covers a core of links only, at first
    those with weight. The others are put in afterwards, and those that find no room join the core.

    Raises:
        OverBudget: `effort` was not enough.
    """
    slot, deadline, loads = master.slot, master.settings.deadline, master.needs
    weights = master.optimise(0, np.inf, ROUNDS * effort).duals
    core = (loads > 0) & (weights > 0)
    while True:
        links = ints(np.flatnonzero(core))
        search = search_among(
            slot, transmissions_of(slot.table, links), weights, deadline, SEARCH_WORK * effort
        )
        slack = minislots * search.heaviest() - weight_of(loads, weights)
        heavy = search.all_heavier_than(search.heaviest() - slack - 1)
        maximal = dict.fromkeys(
            filled(slot, found, links) for found in islice(heavy, _LISTED * effort)
        )
        if next(heavy, None) is not None:
            raise OverBudget
        cover = integer_cover(slot, maximal, loads * core, minislots, master.settings, effort)
        if cover is None:
            return None

        timetable = Timetable(slot, cover, loads, minislots)
        if not (left_out := timetable.left_out(heaviest_first(loads * ~core), loads, deadline)):
            return timetable.cover()
        core[left_out] = True
