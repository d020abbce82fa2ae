"""One run of an ILP solver, in a child process that is started once for each thread and reused.

Solvers ignore Ctrl-C, overrun a time limit by many seconds, and crash. A process can be killed.
"""

import math
import pickle
import queue
import re
import sys
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path

import cloudpickle
import numpy as np

from itcp_opt.core.errors import InputError, SolverError, notice
from itcp_opt.core.frozen import Floats
from itcp_opt.core.trace import Value, improvements
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.processes import Child, Ended
from itcp_opt.runtime.settings import Settings, SolverChoice
from itcp_opt.solvers.arrays import TOLERANCE, Arrays
from itcp_opt.solvers.dialects import dialect_of, settings_of, threads_of
from itcp_opt.solvers.ilp_job import Job, Message, NoReply, Started
from itcp_opt.solvers.logs import Watch, number
from itcp_opt.solvers.names import SOLVERS, Solver, options_of, solver_name
from itcp_opt.solvers.reply import Reply, cuts_off

_COMPLAINT = re.compile(r".*(?:error|invalid|unknown|exceed).*", re.IGNORECASE)
_LOADING_LIMIT = 120.0  # seconds
_UNPICKLABLE = TypeError, ValueError, pickle.PicklingError

_current = threading.local()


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
        reply = _run(process, job, settings.deadline)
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


class SolverProcess(Child):
    """The parent's end of `ilp_child`."""

    def __init__(self) -> None:
        super().__init__(f"{__package__}.ilp_child", quiet=True)
        self.threads: dict[str, int | None] = {}  #: of each solver that keeps its first number
        self._loaded = set(SOLVERS)
        if isinstance(self.messages.get(), Ended):
            raise SolverError("the ILP solver process did not start; is ortools installed?")

    def load(self, solver: Solver) -> None:
        """Import a solver's library and check its licence, once. A job will say if that failed."""
        if (name := solver_name(solver)) not in self._loaded:
            self._loaded.add(name)
            with suppress(*_UNPICKLABLE):
                self.ask(_packed(solver, solver), _Waiter(Deadline.after(_LOADING_LIMIT)))

    def ask(self, packed: bytes, waiter: "_Waiter") -> Reply | NoReply | None:
        """The child's reply. Without a proper one, the child is killed."""
        reply = None
        try:
            self.send(([*map(str, sys.path)], str(Path.cwd()), packed))
            reply = waiter.wait(self.messages)
        finally:
            if not isinstance(reply, Reply):
                self.kill()
        return reply


class _Lease:
    """Only its thread holds this, so the process ends with that thread, or with the program."""

    def __init__(self) -> None:
        self.process = SolverProcess()
        weakref.finalize(self, self.process.kill)


def solver_process() -> SolverProcess:
    """This thread's solver process, started if there is none."""
    lease: _Lease | None = getattr(_current, "lease", None)
    if lease is None or not lease.process.alive:
        lease = _current.lease = _Lease()
    return lease.process


def ready_process(choice: SolverChoice) -> SolverProcess:
    """This thread's solver process, ready for a solver. That counts toward no time and no limit."""
    with clock.stopped():
        process = solver_process()
        if dialect_of(choice.ilp).keeps_its_threads:
            name, threads = solver_name(choice.ilp), threads_of(choice)
            if process.threads.get(name, threads) != threads:
                process.kill()
                process = solver_process()
            process.threads[name] = threads
        process.load(choice.ilp)
        return solver_process()


def _run(process: SolverProcess, job: Job, deadline: Deadline) -> Reply | NoReply:
    """A solver's reply, with the progress in its log. One that had to be ended says no more."""
    watch = Watch(job.log)
    most = job.seconds + budget.SOLVER_OVERRUN
    waiter = _Waiter(deadline.extended(budget.SOLVER_GRACE), most, watch)
    try:
        packed = _packed(job, job.solver)
    except _UNPICKLABLE:
        notice(
            "This solver object cannot go to another process, so it cannot be stopped or logged."
        )
        reply = waiter.wait(_in_a_thread(job))
    else:
        reply = process.ask(packed, waiter)
    if isinstance(reply, NoReply):
        return reply
    if reply is None:
        reply = Reply(seconds=waiter.seconds)
    progress = watch.progress(dialect_of(job.solver).log, waiter.started or 0.0)
    return reply._replace(progress=tuple(progress))


class _Waiter:
    """Waits for one job's reply, and watches the solver's time and log meanwhile."""

    def __init__(
        self, deadline: Deadline, most_seconds: float = math.inf, watch: Watch | None = None
    ) -> None:
        self._deadline, self._most, self._watch = deadline, most_seconds, watch
        self.started: float | None = None
        self.seconds = 0.0  #: since the solver started

    def wait(self, messages: "queue.Queue[Message | Ended]") -> Reply | NoReply | None:
        """None if it gives up."""
        while not self._deadline.expired and self.seconds < self._most:
            with suppress(queue.Empty):  # a line of the log is dated to a hundredth of its age
                message = messages.get(timeout=min(max(0.001, self.seconds / 100), 0.05))
                if isinstance(message, Ended):
                    return NoReply("its process crashed, or was ended for lack of memory")
                if not isinstance(message, Started):
                    return message
                self.started = message.moment
            if self._watch:
                self._watch.look()
            self.seconds = 0.0 if self.started is None else time.perf_counter() - self.started
        return None


def _packed(content: object, solver: Solver) -> bytes:
    """A user's own solver class travels with its code, which the child may not find."""
    module = sys.modules.get(type(solver).__module__)
    if module is None or module.__name__.partition(".")[0] in ("builtins", "pulp", "__main__"):
        return bytes(cloudpickle.dumps(content))
    cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(content))
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _in_a_thread(job: Job) -> "queue.Queue[Message | Ended]":
    from itcp_opt.solvers import ilp_outside

    messages: queue.Queue[Message | Ended] = queue.Queue()

    def solve() -> None:
        try:
            messages.put(ilp_outside.solve(job, messages.put))
        except Exception as error:
            messages.put(NoReply(str(error) or type(error).__name__))

    threading.Thread(target=solve, daemon=True).start()
    return messages
