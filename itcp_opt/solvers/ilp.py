"""A PuLP model as a backend: ask any ILP solver about it, and test the point that comes back."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.errors import CheckError, notice, some
from itcp_opt.core.frozen import Floats
from itcp_opt.core.result import Statistics
from itcp_opt.core.status import Number
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline, OutOfTime
from itcp_opt.runtime.settings import Options, Settings, SolverChoice
from itcp_opt.solvers.arrays import TOLERANCE, Arrays, arrays_of
from itcp_opt.solvers.choice import solver_name, threads_of
from itcp_opt.solvers.ilp_process import ask
from itcp_opt.solvers.model import BuiltModel, Reply, Row, Solved, Values
from itcp_opt.solvers.user_code import UserCodeError

_EXCUSED = 1e-5  # a solution may miss by so much, the loosest tolerance among the solvers
_EXCUSED_IN_SHARES = 1e-3  # a continuous share may be less, which GLPK's presolver takes for 0


class Ilp:
    """A copy of a PuLP model as it stands. `CpSat` has the same attributes and methods.

    Attributes:
        goal: the objective, in a form that can be compared with another's.
        maximises_ratio: whether that is still the minimum ratio of all the shares.
        needs_fairness_rows: whether anything else depends on the ratio variable. Large demands
            are coefficients of those rows, and make a solver unreliable.
    """

    def __init__(self, built: BuiltModel[Any], deadline: Deadline) -> None:
        self.built = built
        self.arrays = arrays = arrays_of(built.model, deadline)
        self.names, self.maximises = arrays.names, arrays.maximise
        self.has_objective, self.has_whole_objective = arrays.cost.any(), arrays.has_whole_objective
        self.size = Statistics(len(arrays.names), len(arrays.row_names), len(arrays.row))
        costs = {arrays.names[i]: arrays.cost[i] for i in np.flatnonzero(arrays.cost).tolist()}
        self.goal = arrays.maximise, arrays.constant, costs

        self._ratio = arrays.column_of.get(built.ratio.variable.name) if built.ratio else None
        self.maximises_ratio = self.needs_fairness_rows = False
        if self._ratio is not None:
            self._fairness, complete = _fairness_rows(built, arrays, self._ratio)
            ratio_alone = self.goal == (True, 0, {arrays.names[self._ratio]: 1})
            self.maximises_ratio = ratio_alone and complete
            self.needs_fairness_rows = bool(
                arrays.cost[self._ratio]
                or arrays.lower[self._ratio] != 0
                or not self._fairness[arrays.row[arrays.column == self._ratio]].all()
            )

    def same_as(self, original: "Ilp") -> bool:
        return all(
            np.array_equal(getattr(self.arrays, part.name), getattr(original.arrays, part.name))
            for part in fields(Arrays)
        )

    def lost(self, original: "Ilp") -> list[str]:
        """The variables of the model as it was built that are no longer in it."""
        return [name for name in original.names if name not in self.arrays.column_of]

    def retyped(self, original: "Ilp") -> list[str]:
        """The variables that were built whole and no longer are, or the other way round."""
        now = dict(zip(self.names, self.arrays.integer.tolist(), strict=True))
        before = zip(original.names, original.arrays.integer.tolist(), strict=True)
        return [name for name, whole in before if now.get(name, whole) != whole]

    def solve(
        self,
        settings: Settings,
        start: Values | None = None,
        at_least: Fraction | None = None,
        rows: Sequence[Row] = (),
    ) -> Solved:
        """Run the solver. A point that breaks the model is discarded, with all else that it says.

        With `at_least`, the question is only whether some point has that ratio. The point is not
        tested against the further `rows`.

        Raises:
            OutOfTime: the deadline has passed.
            SolverError: the solver refused an option or the model, or crashed.
            InputError: the model is unbounded.
        """
        asked = self._question(at_least)
        if (asked.lower > asked.upper).any():
            reply = Reply(infeasible=True, allowed=settings.deadline.remaining, nodes=0)
            return Solved(reply, infeasible=True)
        if ray := _improving_ray(asked, settings):
            reply = _by_highs(asked.times(0), settings)
            if reply.point is None:
                return Solved(reply._replace(bound=None, progress=()), infeasible=reply.infeasible)
            raise UserCodeError(f"the model is unbounded: nothing limits {some(ray, 3)}.")
        # HiGHS fails on a start that lies outside the bounds of a variable.
        hint = None if start is None else self._vector(start).clip(asked.lower, asked.upper)
        reply = ask(asked.with_rows(rows), settings, hint)
        bound = self._outward(reply)
        if reply.point is None:
            return Solved(reply, bound=bound, infeasible=reply.infeasible)

        given = np.array(reply.point[: len(self.names)], dtype=float)
        point = _with_lost_digits(asked, asked.rounded(given), settings)
        if at_least is not None:  # without the fairness rows, the variable rose as it liked
            lowered = self._with_ratio(point, float(at_least))
            point = point if self.arrays.broken_by(lowered) else lowered
        if broken := asked.broken_by(point) or self.arrays.broken_by(point):
            slack = _EXCUSED_IN_SHARES if self.built.continuous else _EXCUSED
            evidence = None if reply.doubtful else asked.clearly_broken_by(given, slack)
            name = solver_name(settings.solver.ilp)
            notice(f"The answer of {name} is discarded: it breaks {(evidence or broken).detail}.")
            return Solved(reply, evidence=evidence)

        solved, sign = self._at(point), 1 if self.arrays.maximise else -1
        assert solved.objective is not None
        if reply.closed:
            bound = solved.objective
        elif bound is not None and sign * (solved.objective - bound) > 0:
            bound = None  # its own solution beats it
        return replace(solved, reply=reply, bound=bound)

    def adopt(self, values: Mapping[str, float]) -> Solved:
        """A point from elsewhere, by the variables' names. Its values may have lost digits."""
        point = self.arrays.rounded(self._vector(values))
        if self._ratio is not None and np.isfinite(point).all():
            of_shares = float(self.built.ratio_at(self._values(point)))
            point = self._with_ratio(point, min(of_shares, point[self._ratio] + 100 * TOLERANCE))
        point = _with_lost_digits(self.arrays, point, Options().start())
        if broken := self.arrays.broken_by(point):
            raise CheckError(f"the solution does not satisfy the model: it breaks {broken.detail}.")
        return self._at(point)

    def relaxation(self, settings: Settings, rows: Sequence[Row] = ()) -> float | None:
        """The optimum without integrality, if one is found. Past the deadline, OutOfTime."""
        arrays = self.arrays.with_rows(rows)
        # Each continuous variable is scaled by its largest coefficient, so that a ratio of a
        # millionth keeps its digits.
        unit, continuous = np.ones(len(arrays.names)), ~arrays.integer[arrays.column]
        np.maximum.at(unit, arrays.column[continuous], np.abs(arrays.coefficient[continuous]))
        cost = arrays.cost / unit
        scaled = replace(
            arrays,
            integer=np.zeros_like(arrays.integer),
            cost=cost / (np.abs(cost).max(initial=0) or 1),
            lower=arrays.lower * unit,
            upper=arrays.upper * unit,
            coefficient=arrays.coefficient / unit[arrays.column],
        )
        if (scaled.lower > scaled.upper).any():
            return None
        reply = _by_highs(scaled, settings)
        if reply.point is None or reply.objective is None or reply.bound is None:
            return None
        if abs(float(reply.objective) - float(reply.bound)) > 1000 * TOLERANCE:
            return None
        return float(f"{cost @ np.array(reply.point) + arrays.constant:.10g}")

    def _question(self, at_least: Fraction | None) -> Arrays:
        """The model for the solver, without the fairness rows wherever it can do without."""
        arrays = self.arrays
        if self._ratio is None or (self.needs_fairness_rows and at_least is None):
            return arrays
        lower, upper = arrays.lower.copy(), arrays.upper.copy()
        if at_least is None:
            upper[self._ratio] = min(upper[self._ratio], 0)
        else:
            lower[self._ratio] = max(lower[self._ratio], float(at_least))
            upper[self._ratio] = min(upper[self._ratio], 1)
            for name, need in self.built.least_values(at_least).items():
                column = arrays.column_of[name]
                lower[column] = max(lower[column], need)
        return replace(arrays.without_rows(self._fairness), lower=lower, upper=upper)

    def _vector(self, values: Values) -> Floats:
        return np.array([float(values.get(name, 0)) for name in self.names])

    def _values(self, point: Floats) -> Values:
        return dict(zip(self.names, point.tolist(), strict=True))

    def _with_ratio(self, point: Floats, ratio: float) -> Floats:
        return np.where(np.arange(len(point)) == self._ratio, ratio, point)

    def _at(self, point: Floats) -> Solved:
        """A point that satisfies the model, with its objective as an exact number."""
        total = float(self.arrays.cost @ point) + self.arrays.constant
        objective = round(total) if self.arrays.has_whole_objective else _simplest(total)
        return Solved(point=self._values(point), objective=objective)

    def _outward(self, reply: Reply) -> Number | None:
        """A solver's bound, loosened by its tolerance to an exact number."""
        if reply.bound is None:
            return None
        sign = 1 if self.arrays.maximise else -1
        upper = sign * float(reply.bound) + reply.bound_error
        if self.arrays.has_whole_objective:
            return sign * math.floor(upper + TOLERANCE)
        return sign * Fraction(math.ceil(upper / TOLERANCE) + 2, round(1 / TOLERANCE))


def graced(settings: Settings) -> Settings:
    """For a step that all but has an answer, and is worth a moment past the limit."""
    seconds = max(settings.deadline.remaining, budget.SOLVER_GRACE)
    return replace(settings, deadline=Deadline.after(seconds))


def _by_highs(arrays: Arrays, settings: Settings) -> Reply:
    """For a question of our own, which is not for the solver under test."""
    # HiGHS needs a new process for another number of threads, so keep to that of the solve.
    threads = threads_of(settings.solver) if settings.solver.ilp == "highs" else None
    options = Options(solver=SolverChoice("highs", threads=threads))
    return ask(arrays, Settings(settings.deadline, options))


def _improving_ray(arrays: Arrays, settings: Settings) -> list[str]:
    """The variables that can improve any solution without end, if there are such.

    We test this ourselves, as solvers call such a model infeasible, feasible or unsolved.
    """
    if not arrays.may_be_unbounded:
        return []
    reply = _by_highs(arrays.rays(), settings)
    if reply.point is None:
        raise OutOfTime
    if abs(float(reply.objective or 0)) <= TOLERANCE:
        return []
    return [arrays.names[i] for i in np.flatnonzero(arrays.cost * reply.point)]


def _with_lost_digits(arrays: Arrays, point: Floats, settings: Settings) -> Floats:
    """A point that breaks the model, with the digits that printing cut off worked out again.

    CBC's program prints eight digits, and GLPK's six. Any other point comes back as it is.
    """
    if not np.isfinite(point).all() or not arrays.broken_by(point):
        return point
    near = arrays.around(point)
    if (near.lower > near.upper).any() or arrays.clearly_broken_by(point, _EXCUSED):
        return point
    with suppress(OutOfTime):
        found = _by_highs(near, graced(settings)).point
        return point if found is None else arrays.rounded(np.array(found))
    return point


def _fairness_rows(
    built: BuiltModel[Any], arrays: Arrays, ratio: int
) -> tuple[NDArray[np.bool_], bool]:
    """Which rows say share_i ≥ q_i·ratio or ratio ≤ 1, and whether each station has its row.

    They are known by what they say, as a user may change one, or give its name to another.
    """
    assert built.ratio
    demand = built.ratio.demand.tolist()
    shares = built.families["share"].items()
    asking = {share.name: built.stated("share", demand[i]) for i, share in shares if demand[i]}
    fairness, covered = np.zeros(len(arrays.row_names), bool), set()
    for row in arrays.row[arrays.column == ratio].tolist():
        terms, sides = arrays.terms_of(row), (arrays.row_lower[row], arrays.row_upper[row])
        weight = terms.pop(arrays.names[ratio])
        if not terms:
            fairness[row] = weight == 1 and sides == (-math.inf, 1)
        elif len(terms) == 1:
            ((share, coefficient),) = terms.items()
            if (coefficient, -weight, sides) == (1, asking.get(share), (0, math.inf)):
                fairness[row] = True
                covered.add(share)
    return fairness, len(covered) == len(asking)


def _simplest(number: float) -> Fraction:
    """The fraction that a solver's float most likely stands for."""
    for digits in range(13):
        near = Fraction(number).limit_denominator(10**digits)
        if abs(near - number) <= abs(number) * 1e-7:
            return near
    return Fraction(0)
