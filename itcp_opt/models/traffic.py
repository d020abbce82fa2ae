"""How the models write rows and count traffic: in whole units, or in Mbit/s. See models/mbps.md."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import pulp

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.scheduling.problem import Problem, search_bound
from itcp_opt.scheduling.units import widened
from itcp_opt.solvers.model import Continuous, Families

#: PuLP's quickest way to an expression, from pairs of a variable and its coefficient. The method
#: is new in PuLP 4, where the constructor no longer takes them.
weighted_sum = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)


class Modeller:
    """Writes into a PuLP problem or a CpModel, where the two kinds of a model are alike.

    With the graph's `unit`, an ILP's traffic is continuous and in Mbit/s. Else it is whole units.
    """

    def __init__(self, model: Any, unit: Fraction | None = None) -> None:
        self.model, self.is_ilp = model, isinstance(model, pulp.LpProblem)
        self._unit = unit if self.is_ilp else None
        self.total: Callable[[Any], Any] = pulp.lpSum if self.is_ilp else sum
        # A PuLP problem has its sense from the start.
        self.maximise = model.setObjective if self.is_ilp else model.maximize
        self.minimise = model.setObjective if self.is_ilp else model.minimize

    def add(self, row: Any, name: str) -> None:
        if self.is_ilp:
            self.model += row, name
        else:
            self.model.add(row)

    def add_exactly_one(self, binaries: Iterable[Any], name: str) -> None:
        if self.is_ilp:
            self.model += pulp.lpSum(binaries) == 1, name
        else:
            self.model.add_exactly_one(binaries)

    def binary(self, name: str) -> Any:
        if self.is_ilp:
            return self.model.add_variable(name, cat="Binary")
        return self.model.new_bool_var(name)

    def whole(self, name: str, most: int, least: int = 0) -> Any:
        if self.is_ilp:
            return self.model.add_variable(name, least, most, "Integer")
        return self.model.new_int_var(least, most, name)

    def traffic(self, name: str, most: int) -> Any:
        if self._unit:
            return self.model.add_variable(name, 0, self.amount(most), "Continuous")
        return self.whole(name, most)

    def amount(self, units: int) -> float:
        return float(units * self._unit) if self._unit else units

    def carries(self, rate: int, minislots: Any, traffic: Any) -> Any:
        """The row rate·minislots ≥ traffic."""
        if self._unit:  # in minislots, so that a solver's tolerance is a tiny part of one
            return minislots >= traffic * (1 / self.amount(rate))
        return rate * minislots >= traffic


def allocation_at(problem: Problem, point: Families, loads: Ints) -> Ints:
    """The shares at a point whose links have these loads."""
    shares = by_node(point["share"], len(loads))
    if not problem.graph.divisible:
        return shares
    # Within its tolerance, a solver may overfill a link. All who use it then give way alike.
    shares = shares.clip(0, problem.demand)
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


def continuous_of(
    network: Network, direction: Direction, carried: Callable[[Families], Fraction]
) -> Continuous | None:
    """What any scheduling model needs in Mbit/s; None if the network is in minislots."""

    def on_network(bound: Fraction) -> Fraction:
        return widened(network, [direction], search_bound(bound, "a solver")).value

    unit = graph_of(network).unit
    return Continuous(unit, carried, on_network) if unit else None


def by_node(family: Mapping[int, int], nodes: int) -> Ints:
    return ints([family.get(node, 0) for node in range(nodes)])
