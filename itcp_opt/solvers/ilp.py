"""Solve a PuLP model with any ILP solver, and distrust the answer."""

import math
import re
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from itcp_opt.core.errors import CheckError, InputError, SolverError, notice
from itcp_opt.core.frozen import Floats
from itcp_opt.core.result import Number, status_of
from itcp_opt.core.trace import Value, trace_of
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options, Settings, SolverChoice
from itcp_opt.solvers.arrays import TOLERANCE, Arrays, arrays_of
from itcp_opt.solvers.choice import options_of, solver_name
from itcp_opt.solvers.dialects import dialect_of, settings_of
from itcp_opt.solvers.ilp_job import Job, Reply
from itcp_opt.solvers.ilp_process import ready_process, run_job
from itcp_opt.solvers.model import Outcome, Probe, Ratio
from itcp_opt.solvers.reply import cuts_off

_COMPLAINT = re.compile(r".*(?:error|invalid|unknown|exceed).*", re.IGNORECASE)


class Ilp:
    """A copy of a PuLP model as it stands."""

    def __init__(self, model: Any, ratio: Ratio | None, deadline: Deadline) -> None:
        self.arrays = arrays = arrays_of(model, deadline)
        self.size = len(arrays.names), len(arrays.row_names), len(arrays.row)
        self._ratio = arrays.column_of.get(ratio.variable.name) if ratio else None
        self._fair = np.array([name.startswith("fair_") for name in arrays.row_names], bool)
        costly = np.flatnonzero(arrays.cost).tolist()
        self.goal = (
            arrays.maximise,
            arrays.constant,
            {arrays.names[i]: arrays.cost[i] for i in costly},
        )
        self.names = arrays.names
        self.maximises_ratio = ratio is not None and self.goal == (
            True,
            0,
            {ratio.variable.name: 1},
        )
        #: Whether the rows fair_i matter. They are the ones that large demands make unreliable.
        self.uses_ratio = self._ratio is not None and (
            self._ratio in costly
            or arrays.lower[self._ratio] > 0
            or not self._fair[arrays.row[arrays.column == self._ratio]].all()
        )

    def same_as(self, other: "Ilp") -> bool:
        return self.arrays.same_as(other.arrays)

    def solver(self, options: Options) -> str:
        return solver_name(options.solver.ilp)

    def attempt(
        self,
        settings: Settings,
        start: Sequence[tuple[Any, float]] = (),
        probe: Probe | None = None,
    ) -> Outcome:
        """Run the solver. A point that breaks the model is discarded, with all else that it says.

        Raises:
            SolverError: the solver refused an option or the model, or crashed.
        """
        arrays, solver = self._asked(probe), settings.solver.ilp
        if (arrays.lower > arrays.upper).any():
            return Outcome(infeasible=True, status="infeasible", nodes=0)
        reply = _run(
            arrays, settings, self._point({v.name: x for v, x in start}) if start else None
        )
        told, bound = _claimed(arrays, reply, settings.solver)
        if reply.point is None:
            return self._outcome(None, bound, told)
        point = arrays.rounded(np.array(reply.point, dtype=float))
        if probe and not self.arrays.fault(self._with_ratio(point, float(probe.ratio))):
            point = self._with_ratio(point, float(probe.ratio))
        if fault := arrays.fault(point) or self.arrays.fault(point):
            notice(f"The answer of {solver_name(solver)} is discarded: {fault}.")
            return told
        return self._outcome(point, bound, told)

    def adopt(self, values: Mapping[str, float], ratio_of: Any) -> Outcome:
        """A point from elsewhere, by the variables' names. Its ratio may have lost its digits.

        Raises:
            CheckError: it does not satisfy the model.
        """
        point = self.arrays.rounded(self._point(values))
        if self._ratio is not None:
            exact = float(ratio_of(self._outcome(point, None, Outcome()).value))
            point = self._with_ratio(point, min(exact, point[self._ratio] + 100 * TOLERANCE))
        if fault := self.arrays.fault(point):
            raise CheckError(f"the solution does not satisfy the model: {fault}.")
        return self._outcome(point, None, Outcome())

    def relaxation(self, deadline: Deadline) -> float | None:
        """The optimum without integrality; None if there is none, or none by the deadline."""
        arrays = self.arrays
        unit = np.ones(len(arrays.names))  # scaled, a ratio of a millionth keeps its digits
        np.maximum.at(
            unit, arrays.column, np.abs(arrays.coefficient) * ~arrays.integer[arrays.column]
        )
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
        reply = _run(scaled, Settings(deadline, Options(solver=SolverChoice("highs"))), None)
        if reply.point is None or reply.bound is None:
            return None
        if abs(scaled.cost @ reply.point + arrays.constant - reply.bound) > 1000 * TOLERANCE:
            return None
        return float(f"{cost @ reply.point + arrays.constant:.10g}")

    def _asked(self, probe: Probe | None) -> Arrays:
        """The model with whole needs in place of the rows fair_i, or without them if idle."""
        arrays = self.arrays
        if self._ratio is None or (self.uses_ratio and not probe):
            return arrays
        lower, upper = arrays.lower.copy(), arrays.upper.copy()
        if probe:
            lower[self._ratio] = max(lower[self._ratio], float(probe.ratio))
            for variable, need in probe.least:
                column = arrays.column_of[variable.name]
                lower[column] = max(lower[column], need)
        else:
            upper[self._ratio] = 0
        return replace(arrays.without_rows(self._fair), lower=lower, upper=upper)

    def _point(self, values: Mapping[str, float]) -> Floats:
        return np.array([float(values.get(name, 0)) for name in self.arrays.names])

    def _with_ratio(self, point: Floats, ratio: float) -> Floats:
        return np.where(np.arange(len(point)) == self._ratio, ratio, point)

    def _outcome(self, point: Floats | None, bound: float | None, told: Outcome) -> Outcome:
        """With the objective as an exact number, and the bound rounded outward to one."""
        arrays, sign = self.arrays, 1 if self.arrays.maximise else -1
        costs = np.append(arrays.cost, arrays.constant)
        whole = bool((costs == np.round(costs)).all() and arrays.integer[arrays.cost != 0].all())
        if bound is not None:
            steps = math.ceil(sign * bound / TOLERANCE) + 2
            loose = math.floor(sign * bound + TOLERANCE) if whole else Fraction(steps, 10**6)
            told = told._replace(bound=sign * loose)
        if point is None:
            return told
        values = dict(zip(arrays.names, point.tolist(), strict=True))
        total = float(arrays.cost @ point) + arrays.constant
        objective: Number = round(total) if whole else _simplest(total)
        bounded = objective if told.status == "optimal" else told.bound
        return told._replace(
            value=lambda variable: round(values.get(variable.name, 0)),
            objective=objective,
            bound=bounded,
            trusted=told.trusted and (bounded is None or sign * (bounded - objective) >= 0),
        )


def _claimed(arrays: Arrays, reply: Reply, options: SolverChoice) -> tuple[Outcome, float | None]:
    """A reply in the solver's own words, and its bound with room for the rounding of a log."""
    form, sign = dialect_of(options.ilp).log, 1 if arrays.maximise else -1
    objective = None if reply.point is None else float(arrays.cost @ reply.point) + arrays.constant
    bound = safe = objective if reply.closed else None if reply.infeasible else reply.bound
    logged = [float(told) for _, _, told in reply.progress if told is not None]
    if bound is None and logged and not reply.infeasible:
        bound = logged[-1]
        safe = bound + sign * form.rounding * max(1, abs(bound), abs(bound - arrays.constant))
    closed = objective is not None and safe is not None and abs(safe - objective) <= TOLERANCE
    # Some claim an optimum, or that there is none, merely because their time ran out.
    late = (closed or reply.infeasible) and reply.seconds >= budget.EARLY * reply.allowed
    given = [*options_of(options, solver_name(options.ilp)), *settings_of(options.ilp)]
    last = reply.seconds, objective, bound
    return Outcome(
        infeasible=reply.infeasible and objective is None,
        trusted=not late and not cuts_off(given),
        status=status_of(objective, objective if closed else None, refuted=reply.infeasible),
        trace=trace_of(reply.progress, last, maximise=arrays.maximise, rounding=form.rounding),
        traced=bool(form.lines),
        nodes=reply.nodes,
        version=reply.version,
        ignored=reply.ignored,
    ), safe


def _simplest(number: float) -> Fraction:
    """The fraction that a solver's float most likely stands for."""
    tries = (Fraction(number).limit_denominator(10**digits) for digits in range(13))
    return next((near for near in tries if abs(near - number) <= abs(number) * 1e-7), Fraction(0))


def _run(arrays: Arrays, settings: Settings, start: Floats | None) -> Reply:
    """A solver's reply, with its numbers in the objective's own unit."""
    options, name = settings.solver, solver_name(settings.solver.ilp)
    settings.deadline.check()
    ready_process(options)
    with tempfile.TemporaryDirectory(prefix="itcp-opt-", ignore_cleanup_errors=True) as folder:
        own = getattr(options.ilp, "optionsDict", {}).get("logPath")
        log = Path(options.log or own or Path(folder, "log")).absolute()
        try:
            log.open("a").close()
        except OSError as error:
            raise InputError(f"cannot write {log}: {error.strerror}.") from None
        given, dialect = options_of(options, name), dialect_of(options.ilp)
        factor = dialect.scale * (-1 if dialect.minimises and arrays.maximise else 1)
        job = Job(
            *(arrays.times(factor), options.ilp, given, options.threads, settings.seed, start),
            log=log,
            folder=Path(folder),
            end=time.perf_counter() + settings.deadline.remaining,
            seconds=options.time_limit,
        )
        reply = run_job(job, settings.deadline)
        if isinstance(reply, str):
            said = _COMPLAINT.findall(log.read_text(errors="replace")[-4000:])
            others = [
                line.strip() for line in said if line.strip() not in reply and "Warning" not in line
            ]
            message = ". ".join([*others[:1], reply.strip().rstrip(".")])
            passed = f" Its options were {', '.join(given)}." if given else ""
            raise SolverError(f"{name} failed: {message}.{passed}")

    def ours(told: Value) -> float | None:
        return None if told is None else told / factor + arrays.constant + 0.0

    progress = tuple((t, ours(objective), ours(bound)) for t, objective, bound in reply.progress)
    return reply._replace(bound=ours(reply.bound), progress=progress)
