"""The last resort for a target: an integer program over link sets and flows."""

from collections.abc import Collection
from typing import Any

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED, minislots_for
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import Cover, LinkSet
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.enumeration import Covering, by_listing
from itcp_opt.search.flows.target import Target, least_weight
from itcp_opt.search.trees.routes import Routes

_FLOAT_ERROR = 10**9  # a weight of divisible traffic may be too high by one part in so many
_MOST_SUM = 2**60  # of all the variables' ranges, which CP-SAT must be able to add up


def enumerated(
    routes: Routes, target: Target, weights: Ints, effort: int, settings: Settings
) -> tuple[Cover, Ints] | None:
    """A cover that meets the target, with the traffic on each link; None proves that none does.

    Raises:
        OverBudget: `effort` was not enough.
    """
    everything, minislots = sum(target.most.tolist()), routes.network.minislots(routes.direction)
    if everything * (len(routes) + int(target.priority.max())) > _MOST_SUM:
        raise OverBudget
    traffic = np.zeros_like(routes.child)

    def solve(link_sets: Collection[LinkSet], core: Ints) -> tuple[Cover, Ints] | None:
        covering = Covering(routes.slot, link_sets, minislots, np.full(len(routes), minislots))
        flow = _add_flows(covering, routes, target, everything)
        for link in core.tolist():
            covering.model.add(int(routes.rate[link]) * covering.steps(link) >= flow[link])  # carry
        outside = np.setdiff1d(np.flatnonzero(routes.rate != WIRED), core).tolist()
        covering.model.minimize(sum(flow[link] for link in outside))
        if (solved := covering.solve(effort, settings)) is None:
            return None
        traffic[:] = list(map(solved[1], flow))
        return solved[0], minislots_for(traffic, routes.rate)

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
