"""A linear program that gains columns between solves and keeps its basis: GLOP."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from itcp_opt.core.errors import notice
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.runtime.clock import Deadline, Unfinished

_STRETCH = 2.0  # seconds
# Needs of 100,000 miss GLOP's absolute tolerances, and nothing is proven by this LP anyway.
_OPTIONS = "change_status_to_imprecise:false use_preprocessing:{presolve}"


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
        self._objective, self._most = self._solver.Objective(), list[float]()
        self._rows = [self._solver.Constraint(0, self._solver.infinity()) for _ in range(rows)]

    def add_column(self, cost: float, cells: Mapping[int, float], most: float = math.inf) -> int:
        """Add a column with a coefficient for each of some rows, and return its number."""
        variable = self._solver.NumVar(0, most, "")
        self._most.append(most)
        self._objective.SetCoefficient(variable, cost)
        for row, coefficient in cells.items():
            self._rows[row].SetCoefficient(variable, coefficient)
        return int(variable.index())

    def allow(self, column: int, allowed: bool) -> None:
        """Free a column, or hold it at 0."""
        self._solver.variable(column).SetUb(self._most[column] if allowed else 0)

    def set_needs(self, needs: Ints) -> None:
        for row, need in zip(self._rows, (needs / self._scale).tolist(), strict=True):
            row.SetLb(need)

    def solve(self, deadline: Deadline) -> LpSolution:
        """Solve a program that is known to be feasible.

        Raises:
            OutOfTime: the deadline passed first.
            NumericalTrouble: GLOP failed twice.
        """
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
