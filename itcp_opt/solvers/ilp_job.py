"""A job for an ILP solver, and its way through any solver that PuLP knows."""

import copy
import inspect
import math
import re
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pulp

from itcp_opt.core.frozen import Floats
from itcp_opt.runtime import budget
from itcp_opt.runtime.processes import no_garbage_collection
from itcp_opt.solvers.arrays import Arrays, plain_names
from itcp_opt.solvers.dialects import Dialect, dialect_of, values_of
from itcp_opt.solvers.model import Reply

# Names of options with which a solver may stop short of the optimum.
_STOPS_EARLY = re.compile("gap|lim|max|stop|tol|ratio|allow|sol", re.IGNORECASE)


class Job(NamedTuple):
    arrays: Arrays
    solver: Any  #: a name, or a PuLP solver object
    options: dict[str, Any]
    threads: int | None
    seed: int
    start: Floats | None  #: a point to begin from
    log: Path  #: all that the solver prints is added to this file
    folder: Path  #: for the solver's own files
    end: float  #: of the run, on the clock `perf_counter`, which all processes share
    seconds: float  #: the most that the solver itself gets

    @property
    def allowed(self) -> float:
        """The time limit of a solver that starts now."""
        return max(0.001, min(self.seconds, self.end - time.perf_counter()))

    @property
    def settings(self) -> list[str]:
        """The names of the user's options, and those that a solver object came with."""
        if isinstance(solver := self.solver, str):
            return [*self.options]
        gaps = {key: getattr(solver, key, None) for key in ("gapRel", "gapAbs")}
        settings = gaps | solver.optionsDict | getattr(solver, "solver_params", {})
        given = (key for key, value in settings.items() if value is not None and value is not False)
        return [*self.options, *given, *map(str, solver.options)]


#: The moment from which the solver's clock runs; and then its reply, or why there is none.
Message: TypeAlias = float | Reply | str
Send: TypeAlias = Callable[[Message], None]


def start_clock(send: Send) -> float:
    """Say that the solver starts now, and return that moment."""
    send(now := time.perf_counter())
    return now


def through_pulp(job: Job, send: Send) -> Reply:
    """Solve to a gap of 0, unless an option says otherwise."""
    model, variables = _as_pulp(job.arrays)
    solver = pulp.getSolver(job.solver) if isinstance(job.solver, str) else _copy(job.solver)
    dialect, logged = dialect_of(solver), job.log.stat().st_size
    allowed = min(job.allowed, abs(solver.timeLimit or job.allowed))
    ignored, late_start = _configure(solver, dialect, job, allowed), None
    if job.start is not None:
        for variable, value in zip(variables, job.start.tolist(), strict=True):
            variable.setInitialValue(value, check=False)
        if not _set(solver, "warmStart", True):
            late_start = dialect.start
            if late_start is None:
                ignored.append("start")

    # The clock leaves out the model's way through PuLP: into a library, or into a program's file.
    started, ended = start_clock(send), None

    def begin() -> None:
        nonlocal started
        if late_start:
            late_start(model)
        started = start_clock(send)

    def end() -> None:
        nonlocal ended
        ended = ended or time.perf_counter()

    def log() -> str:
        return job.log.read_bytes()[logged:].decode(errors="replace")

    _around(solver, "callSolver", begin, end)
    for writer in ("writeLP", "writeMPS"):
        _around(model, writer, lambda: None, begin)
    try:
        reply = _in_pulps_words(job, model, variables, model.solve(solver))
    except (KeyError, TypeError):  # PuLP has no word for some of the ways in which a search ends
        if ended is None and not re.search(dialect.last_line, log()):
            raise
        reply = Reply()
    seconds = (ended or time.perf_counter()) - started

    if refused := re.search(dialect.refusal, text := log()):
        raise ValueError(refused[0].strip())
    can_be_read = job.arrays.integer.any() and (text or getattr(model, "solverModel", None))
    in_time = seconds < budget.EARLY * (math.floor(allowed) or allowed)  # some take whole seconds
    if dialect.read and can_be_read:
        reply = reply._replace(closed=False, infeasible=False)
        with suppress(Exception):  # then nothing is known, and so nothing is proven
            reply = dialect.read(model, variables, text)
    elif dialect.pulp_guesses or not in_time:
        reply = _without_guesses(reply, job)
    return reply._replace(seconds=seconds, allowed=allowed, ignored=tuple(ignored))


@no_garbage_collection()
def _as_pulp(arrays: Arrays) -> tuple[Any, list[Any]]:
    """The reverse of `arrays_of`, without the objective's constant: a model and its variables."""
    model = pulp.LpProblem("model", pulp.LpMaximize if arrays.maximise else pulp.LpMinimize)
    variables = []
    for i, name in enumerate(plain_names(arrays.names, "column")):
        bounds = arrays.lower.item(i), arrays.upper.item(i)
        lower, upper = (bound if math.isfinite(bound) else None for bound in bounds)
        kind = pulp.LpInteger if arrays.integer[i] else pulp.LpContinuous
        variables.append(model.add_variable(name, lower, upper, kind))
    model += pulp.lpSum(c * v for c, v in zip(arrays.cost.tolist(), variables, strict=True) if c)
    starts = np.searchsorted(arrays.row, np.arange(len(arrays.row_names) + 1)).tolist()
    cells = list(zip(arrays.coefficient.tolist(), arrays.column.tolist(), strict=True))
    for row, name in enumerate(plain_names(arrays.row_names, "row")):
        total = pulp.lpSum([])
        for coefficient, column in cells[starts[row] : starts[row + 1]]:
            total.addterm(variables[column], coefficient)
        lower, upper = arrays.row_lower.item(row), arrays.row_upper.item(row)
        if lower == upper:
            model += total == lower, name
        else:
            model += total >= lower if lower > -math.inf else total <= upper, name
    return model, variables


def _in_pulps_words(job: Job, model: Any, variables: list[Any], returned: Any) -> Reply:
    if hasattr(pulp, "LpSolveStats"):  # PuLP 4
        status, solved, named = returned.status, returned.has_solution, pulp.LpSolveStatus
        optimal, infeasible = status == named.Optimal, status == named.Infeasible
    else:
        status, solved = model.status, model.status == pulp.LpStatusOptimal or model.sol_status > 0
        stopped = model.sol_status == pulp.LpSolutionIntegerFeasible
        optimal = status == pulp.LpStatusOptimal and not stopped
        infeasible = status == pulp.LpStatusInfeasible and not stopped
    may_stop = any(map(_STOPS_EARLY.search, job.settings))
    point = values_of(variables) if solved else None
    return Reply(point, closed=optimal and not may_stop, infeasible=infeasible)


def _without_guesses(reply: Reply, job: Job) -> Reply:
    """PuLP calls many a stopped search optimal, and takes any numbers for a solution.

    Those are not the solver's words, so only a point that satisfies the model is passed on.
    """
    if reply.point is None or job.arrays.broken_by(job.arrays.rounded(np.array(reply.point))):
        return Reply()
    return Reply(point=reply.point)


def _around(owner: Any, name: str, before: Callable[[], None], after: Callable[[], None]) -> None:
    """Do something before and after each call of one object's method, if it has that."""
    if method := getattr(owner, name, None):

        def wrapped(*arguments: Any, **keywords: Any) -> Any:
            before()
            result = method(*arguments, **keywords)
            after()
            return result

        setattr(owner, name, wrapped)


def _copy(solver: Any) -> Any:
    """A copy whose settings can be changed without touching the user's object."""
    twin = copy.copy(solver)
    for name, value in vars(solver).items():
        if isinstance(value, dict | list):
            setattr(twin, name, copy.copy(value))
    return twin


def _configure(solver: Any, dialect: Dialect, job: Job, seconds: float) -> list[str]:
    """Ours first, so that the user's settings override them. Returns what it cannot take."""
    given = {setting.lower() for setting in job.settings}
    theirs, solver.options = list(solver.options), []
    for gap in ("gapRel", "gapAbs"):
        if gap.lower() not in given:
            _set(solver, gap, 0)
    ours: dict[str | None, Any] = {dialect.time_limit: seconds, **dict(dialect.ours)}
    ignored = []
    if job.seed:
        ours |= dict.fromkeys(dialect.seeds, job.seed)
        if not dialect.seeds:
            ignored.append("seed")
    if job.threads and (dialect.serial or not _set(solver, "threads", job.threads)):
        ours[dialect.threads] = job.threads
        if job.threads > 1 and not dialect.threads:
            ignored.append("threads")
    for key, value in ours.items():
        if key and key.lower() not in given:
            dialect.put(solver, key, value)
    solver.options += theirs
    for key, value in job.options.items():
        if not _set(solver, key, value):
            dialect.put(solver, key, value)

    solver.msg, solver.tmpDir = True, str(job.folder)
    solver.optionsDict.pop("logPath", None)  # the log is our file, which the parent copies there
    if getattr(solver, "logPathSilencesMsg", False):  # PuLP 4 would hold the log back to the end
        solver.capture_log = nullcontext
    seconds = min(seconds, abs(solver.timeLimit or seconds), 1e6)
    whole = isinstance(solver, pulp.GLPK_CMD)
    solver.timeLimit = max(1, int(seconds)) if whole else max(seconds, 0.01)
    return ignored


def _set(solver: Any, key: str, value: object) -> bool:
    """Set one of PuLP's own settings, if this solver has it."""
    classes = (kind for kind in type(solver).__mro__ if kind.__module__.startswith("pulp."))
    if key not in inspect.signature(next(classes).__init__).parameters:  # type: ignore[misc]
        return False
    if key in vars(solver):
        setattr(solver, key, value)
    else:
        solver.optionsDict[key] = value
    return True
