"""Writing a model once, for PuLP and for CP-SAT, wherever its two kinds are alike."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import pulp
from ortools.sat.python import cp_model

from itcp_opt.solvers.model import Kind

# The constructor of PuLP 4 no longer takes pairs, and PuLP 3 lacks the method that does.
_FROM_PAIRS = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)


class Modeller:
    """Writes into a PuLP problem or a CpModel. Only PuLP's rows keep their names.

    With the graph's `unit`, an ILP's traffic is continuous, as the user counts it. Else it is whole
    units. See models/mbps.md.
    """

    def __init__(self, model: Any, unit: Fraction | None = None) -> None:
        self.model, self.is_ilp = model, isinstance(model, pulp.LpProblem)
        self._unit = unit if self.is_ilp else None
        self.total: Callable[[Any], Any] = pulp.lpSum if self.is_ilp else sum

    @classmethod
    def new(cls, kind: Kind, name: str, unit: Fraction | None = None) -> "Modeller":
        return cls(pulp.LpProblem(name) if kind == "ilp" else cp_model.CpModel(), unit)

    def set_objective(self, goal: Any, *, maximise: bool = True) -> None:
        if self.is_ilp:
            self.model.sense = pulp.LpMaximize if maximise else pulp.LpMinimize
            self.model.setObjective(goal)
        else:
            (self.model.maximize if maximise else self.model.minimize)(goal)

    def weighted(self, terms: list[tuple[Any, int]]) -> Any:
        """The sum of variables, each times its number: far quicker than a `total` of products."""
        if self.is_ilp:
            return _FROM_PAIRS(terms)
        return cp_model.LinearExpr.weighted_sum([x for x, _ in terms], [n for _, n in terms])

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

    def add_at_most_one(self, binaries: Iterable[Any], name: str) -> None:
        if self.is_ilp:
            self.model += pulp.lpSum(binaries) <= 1, name
        else:
            self.model.add_at_most_one(binaries)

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
