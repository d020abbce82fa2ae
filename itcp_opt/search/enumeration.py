"""The last resort, for when the LP fits and no dive does: an integer program over link sets.

All of it raises `OverBudget` if `effort` or the time is not enough, and has then proven nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED, steps_for
from itcp_opt.minislot.heaviest.exact import SEARCH_WORK, search_among
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import Cover, LinkSet, filled, steps_by_link
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.turns import heaviest_first
from itcp_opt.search.master import ROUNDS, Master
from itcp_opt.search.routes import Routes
from itcp_opt.search.target import Target, least_weight
from itcp_opt.search.timetable import Timetable
from itcp_opt.solvers.cpsat import solve_cpsat

# For each unit of effort:
_LISTED = 20_000  # link sets
_CPSAT_WORK = 0.5  # deterministic seconds

_MOST_SECONDS = 8  # for one model of divisible traffic
_FLOAT_ERROR = 10**9  # a weight of divisible traffic may be too high by one part in so many
_MOST_SUM = 2**60  # of all the variables' ranges, which CP-SAT must be able to add up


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

    def solve(
        self, effort: int, settings: Settings, **parameters: Any
    ) -> tuple[Cover, Callable[[Any], int]] | None:
        """The cover and the value of each variable; None proves that there is no solution."""
        work = _CPSAT_WORK * effort
        reply = solve_cpsat(
            self.model,
            settings,
            max_deterministic_time=work,
            linearization_level=2,
            new_linear_propagation=False,  # which heeds no limit on a cycle of flows
            **parameters,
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
    """A cover of the master's loads, or None as a proof that none exists."""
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
        others = deadline.each(heaviest_first(loads * ~core).tolist())
        left_out = [link for link in others if not timetable.reach(link, int(loads[link]))]
        if not left_out:
            return timetable.cover()
        core[left_out] = True


def enumerated_flow(
    routes: Routes, target: Target, weights: Ints, effort: int, settings: Settings
) -> tuple[Cover, Ints] | None:
    """A cover that meets the target, with the traffic on each link; None proves that none does."""
    everything, minislots = sum(target.most.tolist()), routes.network.minislots(routes.direction)
    if everything * (len(routes) + int(target.priority.max())) > _MOST_SUM:
        raise OverBudget
    traffic, guard = np.zeros_like(routes.child), dict[str, Any]()
    if routes.graph.divisible:
        # Flows then count billions of units. CP-SAT may tighten them one unit at a time, past its
        # limit of work and with ever more memory. So the clock stops it, and the settings vary.
        seconds = min(effort, _MOST_SECONDS, settings.deadline.remaining)
        guard = {"max_time_in_seconds": seconds, "cp_model_presolve": effort.bit_length() % 2 == 0}

    def solve(link_sets: Collection[LinkSet], core: Ints) -> tuple[Cover, Ints] | None:
        covering = Covering(routes.slot, link_sets, minislots, np.full(len(routes), minislots))
        flow = _add_flows(covering, routes, target, everything)
        for link in core.tolist():
            covering.model.add(int(routes.rate[link]) * covering.steps(link) >= flow[link])  # carry
        outside = np.setdiff1d(np.flatnonzero(routes.rate != WIRED), core).tolist()
        covering.model.minimize(sum(flow[link] for link in outside))
        if (solved := covering.solve(effort, settings, **guard)) is None:
            return None
        traffic[:] = list(map(solved[1], flow))
        return solved[0], steps_for(traffic, routes.rate)

    needed = least_weight(routes, target, weights)
    needed -= (needed + routes.on_wires(weights)) // _FLOAT_ERROR
    on_air = weights * (routes.rate != WIRED)
    cover = by_listing(routes.slot, on_air, needed, minislots, effort, settings, solve)
    return None if cover is None else (cover, ints(traffic))


def _add_flows(covering: Covering, routes: Routes, target: Target, everything: int) -> list[Any]:
    """A variable for each link's traffic, and the rows that make it meet the target."""
    model, throughput = covering.model, []
    flow = [model.new_int_var(0, min(everything, most), "") for most in routes.limit.tolist()]
    for station in routes.stations:
        leaving = flow[routes.first[station] : routes.first[station + 1]]
        entering = [flow[link] for link in np.flatnonzero(routes.parent == station).tolist()]
        share = model.new_int_var(int(target.needs[station]), int(target.most[station]), "")
        model.add(sum(leaving) == share + sum(entering))  # relay
        throughput.append(int(target.priority[station]) * share)
        if routes.scope != "multipath" and len(leaving) > 1:  # one_parent
            unused = [model.new_bool_var("") for _ in leaving]
            model.add(sum(unused) == len(unused) - 1)
            for variable, is_unused in zip(leaving, unused, strict=True):
                model.add(variable == 0).only_enforce_if(is_unused)
    model.add(sum(throughput) >= target.throughput)
    return flow
