"""Any solver that PuLP knows, by name or as an object. This runs in the solver process."""

import copy
import inspect
import re
import time
from contextlib import suppress
from typing import Any

import pulp

from itcp_opt.solvers.arrays import as_pulp
from itcp_opt.solvers.dialects import Dialect, dialect_of
from itcp_opt.solvers.ilp_job import Job, Reply

_STOPS_EARLY = re.compile("gap|lim|max|stop|tol|ratio|allow|sol", re.IGNORECASE)


def solve(job: Job, end: float) -> Reply:
    """Solve by the moment `end`, to a gap of 0 unless an option says otherwise."""
    model, variables = as_pulp(job.arrays)
    solver = pulp.getSolver(job.solver) if isinstance(job.solver, str) else _copy(job.solver)
    dialect, logged = dialect_of(type(solver)), job.log.stat().st_size
    asked = [*map(str, solver.options), *job.options, *_given(solver)]
    if job.start is not None and _set(solver, "warmStart", True):
        for variable, value in zip(variables, job.start.tolist(), strict=True):
            variable.setInitialValue(value, check=False)
    started = time.perf_counter()
    allowed = min(end - started, abs(solver.timeLimit or end - started))
    _configure(solver, dialect, job, allowed)
    told = model.solve(solver)
    seconds = time.perf_counter() - started

    log = job.log.read_bytes()[logged:].decode(errors="replace")
    if refused := re.search(dialect.refusal, log):
        raise ValueError(refused[0].strip())
    if hasattr(pulp, "LpSolveStats"):  # PuLP 4
        status, has_point = told.status.name, told.has_solution
    else:
        has_point = model.status == pulp.LpStatusOptimal or model.sol_status > 0
        status = "Stopped" if model.sol_status == 2 else pulp.LpStatus[model.status]
    if status == "Unbounded" and not job.arrays.bounded:
        raise ValueError("the model is unbounded")

    early, reply = seconds < 0.9 * allowed, Reply()
    if dialect.read:
        with suppress(Exception):  # then nothing is known, and so nothing is proven
            reply = dialect.read(model, log)
    elif status == "Optimal" and not any(map(_STOPS_EARLY.search, asked)):
        reply = Reply(gap=0)
    point = [variable.varValue or 0.0 for variable in variables] if has_point else None
    return reply._replace(
        point=point,
        gap=reply.gap if early or reply.gap else None,  # some claim an optimum when time runs out
        infeasible=early and status == "Infeasible" and "cutoff" not in " ".join(asked).lower(),
        seconds=seconds,
    )


def _copy(solver: Any) -> Any:
    """A copy whose settings can be changed without touching the user's object."""
    twin = copy.copy(solver)
    for name, value in vars(solver).items():
        if isinstance(value, dict | list):
            setattr(twin, name, copy.copy(value))
    return twin


def _given(solver: Any) -> list[str]:
    """The names of the settings that an object came with."""
    gaps = {key: getattr(solver, key, None) for key in ("gapRel", "gapAbs")}
    settings = gaps | solver.optionsDict | getattr(solver, "solver_params", {})
    return [key for key, value in settings.items() if value]


def _configure(solver: Any, dialect: Dialect, job: Job, seconds: float) -> None:
    """Ours first, so that the user's settings override them."""
    theirs, solver.options = list(solver.options), []
    given = _given(solver)
    for gap in ("gapRel", "gapAbs"):
        if gap not in given:
            _set(solver, gap, 0)
    ours: dict[str | None, Any] = {dialect.seed: job.seed or None, dialect.time_limit: seconds}
    ours.update(dialect.ours)
    if job.threads and not _set(solver, "threads", job.threads):
        ours[dialect.threads] = job.threads
    for key, value in ours.items():
        if key and value is not None and key not in given:
            dialect.put(solver, key, value)
    solver.options += theirs
    for key, value in job.options.items():
        if not _set(solver, key, value):
            dialect.put(solver, key, value)

    solver.msg, solver.tmpDir = True, str(job.folder)
    solver.optionsDict.pop("logPath", None)  # the log is our file, which the parent copies there
    seconds = min(seconds, abs(solver.timeLimit or seconds), 1e6)
    solver.timeLimit = (
        max(1, int(seconds)) if isinstance(solver, pulp.GLPK_CMD) else max(seconds, 0.01)
    )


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
