"""Linear programs that gain columns between solves and keep their basis: GLOP."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from itcp_opt.core.errors import notice
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.runtime.clock import Deadline, Unfinished
from itcp_opt.solvers.arrays import Arrays

_STRETCH = 2.0  # seconds
# Needs of 100,000 miss GLOP's absolute tolerances, and nothing is proven by this LP anyway.
_OPTIONS = "change_status_to_imprecise:false use_preprocessing:{presolve}"
_OVERRUN = 100  # what one minislot beyond the subframe costs, in whole ranges of the objective
_NO_PRICE = 1e-9  # of a minislot


class NumericalTrouble(Unfinished):
    """The LP solver failed on a program that has an optimum, and again from a fresh start."""


class LpSolution(NamedTuple):
    """The optimum, the value of each column and the dual of each row."""

    value: float
    columns: Floats
    duals: Floats


class GrowingLp:
    """Minimise cost·x subject to A·x ≥ needs / scale and x ≥ 0."""

    def __init__(self, rows: int, scale: int = 1) -> None:
        self._scale = scale
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._objective, self._most = self._solver.Objective(), dict[int, float]()
        self._rows = [self._solver.Constraint(0, self._solver.infinity()) for _ in range(rows)]

    def add_column(self, cost: float, cells: Mapping[int, float], most: float = math.inf) -> int:
        """Add a column with a coefficient for each of some rows, and return its number."""
        variable = self._solver.NumVar(0, most, "")
        self._most[variable.index()] = most
        self._objective.SetCoefficient(variable, cost)
        for row, coefficient in cells.items():
            self._rows[row].SetCoefficient(variable, coefficient)
        return int(variable.index())

    def allow(self, column: int, allowed: bool) -> None:
        """Free a column, or hold it at 0."""
        self._solver.variable(column).SetUb(self._most[column] if allowed else 0)

    def set_needs(self, needs: Ints | Floats) -> None:
        for row, need in zip(self._rows, (needs / self._scale).tolist(), strict=True):
            row.SetLb(need)

    def solve(self, deadline: Deadline) -> LpSolution:
        """Solve a program that is known to be feasible, or raise OutOfTime or NumericalTrouble."""
        parameters, status, afresh = pywraplp.MPSolverParameters(), None, False
        self._solver.SetSolverSpecificParametersAsString(_OPTIONS.format(presolve="false"))
        while status != self._solver.OPTIMAL:
            deadline.check()
            # GLOP cannot be interrupted, so it runs in short stretches and resumes from its basis.
            self._solver.SetTimeLimit(int(1000 * min(deadline.remaining, _STRETCH)) + 1)
            status = self._solver.Solve(parameters)
            if status in (self._solver.ABNORMAL, self._solver.INFEASIBLE, self._solver.UNBOUNDED):
                if afresh:
                    notice("The LP solver ran into numerical trouble, so a search ended early.")
                    raise NumericalTrouble
                afresh = True  # once more, without the basis and with presolve
                parameters.SetIntegerParam(parameters.INCREMENTALITY, parameters.INCREMENTALITY_OFF)
                self._solver.SetSolverSpecificParametersAsString(_OPTIONS.format(presolve="true"))
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        columns, duals = np.array(response.variable_value), np.array(response.dual_value)
        return LpSolution(response.objective_value, columns, duals)


class FramedLp(GrowingLp):
    """A user's linear program, joined to the columns of a schedule. See models/capacity.md.

    It optimises the program's objective, and a column's cost is the minislots that it takes.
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
        program = program.times((-1 if program.maximise else 1) * max(1, minislots) / whole_range)
        relaxed = replace(program, integer=np.zeros_like(program.integer))
        variables = add_program(self._solver, relaxed)
        for row, (column, need) in needs.items():
            self._rows[row].SetCoefficient(variables[column], -need / scale)

        self._frame = self._solver.Constraint(-minislots, math.inf)
        overrun = super().add_column(_OVERRUN * max(1, minislots), {})  # so it stays feasible
        self._frame.SetCoefficient(self._solver.variable(overrun), 1)

    def add_column(self, cost: float, cells: Mapping[int, float], most: float = math.inf) -> int:
        column = super().add_column(0, cells, most)
        self._frame.SetCoefficient(self._solver.variable(column), -cost)
        return column

    def set_needs(self, needs: Ints | Floats) -> None:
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


def add_program(solver: Any, program: Arrays) -> list[Any]:
    """Copy a model into one of pywraplp's solvers, and return its variables."""
    columns = (part.tolist() for part in (program.lower, program.upper, program.integer))
    variables = [solver.Var(*column, "") for column in zip(*columns, strict=True)]
    solver.Objective().SetOptimizationDirection(program.maximise)
    for variable, cost in zip(variables, program.cost.tolist(), strict=True):
        solver.Objective().SetCoefficient(variable, cost)
    sides = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    rows = [solver.Constraint(lower, upper) for lower, upper in sides]
    cells = (part.tolist() for part in (program.row, program.column, program.coefficient))
    for row, column, coefficient in zip(*cells, strict=True):
        rows[row].SetCoefficient(variables[column], coefficient)
    return variables
