"""One run of an ILP solver, with its reply completed from its log and in the objective's unit."""

import re
import tempfile
import time
from pathlib import Path

import numpy as np

from itcp_opt.core.errors import InputError, SolverError
from itcp_opt.core.frozen import Floats
from itcp_opt.core.trace import Value, improvements
from itcp_opt.runtime import budget
from itcp_opt.runtime.settings import Settings, SolverChoice
from itcp_opt.solvers.arrays import TOLERANCE, Arrays
from itcp_opt.solvers.choice import options_of, solver_name
from itcp_opt.solvers.dialects import dialect_of, settings_of, threads_of
from itcp_opt.solvers.ilp_job import Job, NoReply
from itcp_opt.solvers.ilp_process import ready_process, run_job
from itcp_opt.solvers.logs import number
from itcp_opt.solvers.reply import Reply, cuts_off

_COMPLAINT = re.compile(r".*(?:error|invalid|unknown|exceed).*", re.IGNORECASE)


def ask(arrays: Arrays, settings: Settings, start: Floats | None = None) -> Reply:
    """What the chosen solver says about a model.

    Raises:
        OutOfTime: the deadline has passed.
        SolverError: the solver refused an option or the model, or crashed.
    """
    settings.deadline.check()
    choice, dialect = settings.solver, dialect_of(settings.solver.ilp)
    factor = -dialect.scale if dialect.minimises and arrays.maximise else dialect.scale
    process = ready_process(choice)
    with tempfile.TemporaryDirectory(prefix="itcp-opt-", ignore_cleanup_errors=True) as folder:
        job = Job(
            arrays=arrays.times(factor),
            solver=choice.ilp,
            options=options_of(choice, solver_name(choice.ilp)),
            threads=choice.threads,
            seed=settings.seed % (dialect.greatest_seed + 1),
            start=start,
            log=_log_file(choice, Path(folder)),
            folder=Path(folder),
            end=time.perf_counter() + settings.deadline.remaining,
            seconds=choice.time_limit,
        )
        reply = run_job(process, job, settings.deadline)
        if isinstance(reply, NoReply):
            raise _error(job, reply)

    def unscaled(told: Value) -> float | None:
        return None if told is None else told / factor + arrays.constant + 0.0

    progress = tuple((t, unscaled(value), unscaled(bound)) for t, value, bound in reply.progress)
    reply = _completed(reply._replace(bound=unscaled(reply.bound), progress=progress), arrays, job)
    sparse = dialect.sparse_log_with_threads and (threads_of(choice) or 1) > 1
    return reply._replace(traced=bool(dialect.log.lines) and not sparse)


def _completed(reply: Reply, arrays: Arrays, job: Job) -> Reply:
    """With its point's objective, and its log's last bound if it gave no other."""
    rounding = dialect_of(job.solver).log.rounding
    objective = None
    if reply.point is not None:
        objective = number(arrays.cost @ np.array(reply.point, dtype=float) + arrays.constant)
    infeasible = reply.infeasible and objective is None
    logged = [bound for _, _, bound in reply.progress if bound is not None]

    bound, error = reply.bound, 0.0
    if reply.closed or reply.infeasible:
        bound = objective if reply.closed else None
    elif bound is None and logged:
        bound = logged[-1]
        error = rounding * max(1, abs(float(bound)), abs(bound - arrays.constant))

    closed = False
    if objective is not None and bound is not None:
        loosest = bound + error if arrays.maximise else bound - error
        closed = abs(loosest - objective) <= TOLERANCE
    at_the_limit = reply.seconds >= budget.EARLY * reply.allowed
    cut_off = cuts_off([*job.options, *settings_of(job.solver)])
    last = reply.seconds, objective, bound
    return reply._replace(
        objective=objective,
        bound=bound,
        bound_error=error,
        closed=closed,
        infeasible=infeasible,
        doubtful=cut_off or (at_the_limit and (closed or infeasible)),
        progress=improvements(reply.progress, last, maximise=arrays.maximise, rounding=rounding),
    )


def _log_file(choice: SolverChoice, scratch: Path) -> Path:
    """The file that the user named, or their solver object did; else one of ours."""
    of_object = getattr(choice.ilp, "optionsDict", {}).get("logPath")
    log = Path(choice.log or of_object or scratch / "log").absolute()
    try:
        log.open("a").close()
    except OSError as error:
        raise InputError(f"cannot write {log}: {error.strerror}.") from None
    return log


def _error(job: Job, failure: NoReply) -> SolverError:
    """A library's message seldom names the cause, so the log's first complaint is quoted too."""
    message = failure.reason.strip().rstrip(".")
    for line in _COMPLAINT.findall(job.log.read_text(errors="replace")[-4000:]):
        if line.strip() not in failure.reason and "Warning" not in line:
            message = f"{line.strip()}. {message}"
            break
    passed = f" Its options were {', '.join(job.options)}." if job.options else ""
    return SolverError(f"{solver_name(job.solver)} failed: {message}.{passed}")
