"""How the models count traffic: in whole units, or in Mbit/s. See models/mbps.md."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Plan
from itcp_opt.scheduling.bounds import search_bound
from itcp_opt.scheduling.mbps import shares_of, widened
from itcp_opt.scheduling.problem import Problem
from itcp_opt.solvers.model import Continuous, Families


class IlpTraffic(NamedTuple):
    """An ILP's traffic variables are whole units, or continuous and in Mbit/s."""

    unit: Fraction | None  #: the graph's

    def amount(self, units: int) -> float:
        return units if self.unit is None else float(units * self.unit)

    def variable(self, model: Any, name: str, most: int) -> Any:
        kind = "Integer" if self.unit is None else "Continuous"
        return model.add_variable(name, 0, self.amount(most), kind)

    def carries(self, rate: int, minislots: Any, traffic: Any) -> Any:
        """The row rate·minislots ≥ traffic."""
        if self.unit is None:
            return rate * minislots >= traffic
        # In minislots, so that a solver's tolerance is a tiny part of one.
        return minislots >= traffic * (1 / self.amount(rate))


def allocation_at(problem: Problem, point: Families, loads: Ints | None = None) -> Ints:
    """The shares at a point, whose links have these `loads`, or else those of its family."""
    shares = by_node(problem, point, "share")
    if not problem.graph.divisible:
        return shares
    loads = by_node(problem, point, "load") if loads is None else loads
    return _cut_to_fit(problem, shares.clip(0, problem.demand), loads)


def _cut_to_fit(problem: Problem, shares: Ints, loads: Ints) -> Ints:
    """Within its tolerance, a solver may overfill a link. All who use it then give way alike."""
    traffic, room = problem.traffic(shares).tolist(), _room(problem, loads).tolist()
    kept = [Fraction(1)] * len(shares)
    for i in problem.top_down:
        kept[i] = kept[problem.parents[i]]
        if traffic[i] > room[i]:
            kept[i] = min(kept[i], Fraction(room[i], traffic[i]))
    return ints([int(share * part) for share, part in zip(shares.tolist(), kept, strict=True)])


def ratio_within(problem: Problem, loads: Ints) -> Fraction:
    """The highest ratio that the wires can carry, and radio links with so many minislots."""
    room = _room(problem, loads)

    def fits(ratio: Fraction) -> bool:
        return bool((problem.traffic(ratios.needs(problem.demand, ratio)) <= room).all())

    return ratios.highest(problem.demand, fits)


def _room(problem: Problem, loads: Ints) -> Ints:
    """The traffic that each link can carry."""
    enough = problem.loads(problem.demand)  # more steps could overflow, and carry no more
    return np.where(problem.rate == WIRED, problem.limit, np.minimum(loads, enough) * problem.rate)


def allocation_of(network: Network, direction: Direction, plan: Plan) -> Ints:
    """A plan's shares by node, in whole units."""
    return shares_of(network, direction, plan.schedules[direction])


def continuous_of(
    network: Network, direction: Direction, carried: Callable[[Families], Fraction]
) -> Continuous | None:
    """What any scheduling model needs in Mbit/s; None if the network is in minislots."""
    if (unit := graph_of(network).unit) is None:
        return None
    return Continuous(unit, carried, partial(_widened, network, direction))


def _widened(network: Network, direction: Direction, bound: Fraction) -> Fraction:
    return widened(network, [direction], search_bound(bound, "a solver")).value


def by_node(problem: Problem, point: Families, family: str) -> Ints:
    return ints([point[family].get(node, 0) for node in range(len(problem.parent))])
