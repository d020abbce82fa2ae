"""Solve a PuLP model with the SCIP, HiGHS or CBC inside OR-Tools, and distrust the answer."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pulp

from itcp_opt.core.clock import Deadline
from itcp_opt.core.frozen import Floats, ints
from itcp_opt.solvers.ilp_process import solver_process
from itcp_opt.solvers.settings import Settings

#: How far a solver's numbers may be off. Bounds are loosened by it before they are rounded.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class IlpOutcome:
    """A point that satisfies the model, if one was found, and the solver's bound, if it has one."""

    values: dict[str, float] = field(default_factory=dict)
    solved: bool = False
    bound: float | None = None
    infeasible: bool = False

    def __getitem__(self, variable: Any) -> int:
        """The value of an integer variable. One that stands in no row is 0."""
        return round(self.values.get(variable.name, 0))


def solve_ilp(model: Any, settings: Settings) -> IlpOutcome:
    """Solve `model`, whose objective has no constant term, to a gap of 0.

    Raises:
        OutOfTime: the deadline passed before the solver could start.
    """
    names, job = _arrays(model, settings.deadline)
    job |= {"solver": settings.solver, "seed": settings.seed}
    values, bound, infeasible = solver_process().solve(job, settings.deadline) or (
        None,
        None,
        False,
    )
    if values is None or not _satisfies(job, np.array(values)):
        return IlpOutcome(infeasible=infeasible)
    finite_bound = bound if bound is not None and math.isfinite(bound) else None
    return IlpOutcome(dict(zip(names, values, strict=True)), True, finite_bound)


def _arrays(model: Any, deadline: Deadline) -> tuple[list[str], dict[str, Any]]:
    """The model as plain arrays, through calls that PuLP 3.3 and 4 have in common."""
    columns: dict[str, int] = {}
    variables: list[tuple[float, float, bool]] = []

    def column_of(variable: Any) -> int:
        if (name := variable.name) not in columns:
            columns[name] = len(variables)
            lower, upper = variable.lowBound, variable.upBound
            lower, upper = (
                -math.inf if lower is None else lower,
                math.inf if upper is None else upper,
            )
            variables.append((lower, upper, variable.cat != pulp.LpContinuous))
        return columns[name]

    objective = {column_of(variable): cost for variable, cost in model.objective.items()}
    cells, sides = [], []
    for row, constraint in enumerate(model.constraints()):
        deadline.check()
        for column, value in sorted((column_of(v), c) for v, c in constraint.items() if c):
            cells += [row, column, value]
        side, sense = -constraint.constant, constraint.sense
        sides += [side if sense >= 0 else -math.inf, side if sense <= 0 else math.inf]
    by_variable = np.array(variables, dtype=float).reshape(-1, 3).T
    by_cell = np.array(cells, dtype=float).reshape(-1, 3).T
    cost = np.zeros(len(variables))
    cost[list(objective)] = list(objective.values())
    return list(columns), {
        "maximise": model.sense == pulp.LpMaximize,
        "cost": cost,
        "lower": by_variable[0],
        "upper": by_variable[1],
        "integer": by_variable[2].astype(bool),
        "row_lower": np.array(sides[0::2], dtype=float),
        "row_upper": np.array(sides[1::2], dtype=float),
        "row": ints(by_cell[0]),
        "column": ints(by_cell[1]),
        "coefficient": by_cell[2],
    }


def _satisfies(job: dict[str, Any], point: Floats) -> bool:
    """Whether the point keeps every bound, row and integrality condition."""
    terms, rows = job["coefficient"] * point[job["column"]], len(job["row_lower"])
    activity = np.bincount(job["row"], terms, rows)
    slack = 10 * TOLERANCE * (1 + np.bincount(job["row"], np.abs(job["coefficient"]), rows))
    return bool(
        np.all(np.abs(point - np.round(point))[job["integer"]] <= 10 * TOLERANCE)
        and np.all((job["lower"] - TOLERANCE <= point) & (point <= job["upper"] + TOLERANCE))
        and np.all((job["row_lower"] - slack <= activity) & (activity <= job["row_upper"] + slack))
    )
