"""A user's linear program, joined to the columns of a schedule. See models/capacity.md."""

import math
from collections.abc import Mapping

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.arrays import Arrays
from itcp_opt.solvers.lp import GrowingLp, LpSolution

_OVERRUN = 100  # what one minislot beyond the subframe costs, in whole ranges of the objective
_NO_PRICE = 1e-9  # of a minislot


class FramedLp(GrowingLp):
    """It optimises the program's objective, and a column's cost is the minislots that it takes.

    The rows' needs are variables of the program. Its duals are in minislots too, so that column
    generation cannot tell it from an LP for the shortest frame.
    """

    def __init__(
        self,
        program: Arrays,
        needs: Mapping[int, tuple[int, float]],
        minislots: int,
        rows: int,
        scale: int,
    ) -> None:
        """`needs` has, by row, a column of the program and the need that a 1 in it stands for."""
        super().__init__(rows, scale)
        self._needs, self._minislots = needs, minislots
        ranges = np.nan_to_num(program.upper - program.lower, posinf=1)
        whole_range = float(np.abs(program.cost) @ ranges) or 1
        costs = program.cost * (-1 if program.maximise else 1) * max(1, minislots) / whole_range
        for cost, lower, upper in np.column_stack([costs, program.lower, program.upper]).tolist():
            self._solver.variable(super().add_column(cost, {}, upper)).SetLb(lower)
        variables = self._solver.variables()
        sides = np.column_stack([program.row_lower, program.row_upper]).tolist()
        own = [self._solver.Constraint(lower, upper) for lower, upper in sides]
        cells = program.row.tolist(), program.column.tolist(), program.coefficient.tolist()
        for row, column, coefficient in zip(*cells, strict=True):
            own[row].SetCoefficient(variables[column], coefficient)
        for row, (column, need) in needs.items():
            self._rows[row].SetCoefficient(variables[column], -need / scale)

        self._frame = self._solver.Constraint(-minislots, math.inf)
        overrun = super().add_column(_OVERRUN * max(1, minislots), {})  # so it stays feasible
        self._frame.SetCoefficient(self._solver.variable(overrun), 1)

    def add_column(self, cost: float, cells: Mapping[int, float], most: float = math.inf) -> int:
        column = super().add_column(0, cells, most)
        self._frame.SetCoefficient(self._solver.variable(column), -cost)
        return column

    def set_needs(self, needs: Ints) -> None:
        """The program chooses them."""

    def needs_at(self, columns: Floats) -> Ints:
        """What it has chosen, rounded up."""
        needs = np.zeros(len(self._rows))
        for row, (column, need) in self._needs.items():
            needs[row] = math.ceil(columns[column] * need)
        return ints(needs)

    def solve(self, deadline: Deadline) -> LpSolution:
        _, columns, duals = super().solve(deadline)
        price, duals = duals[-1], duals[: len(self._rows)]
        in_minislots = duals / price if price > _NO_PRICE else np.zeros_like(duals)
        return LpSolution(max(1, self._minislots), columns, in_minislots)
