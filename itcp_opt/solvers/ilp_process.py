"""One run of an ILP solver, in a child process that is started once for each thread and reused.

Solvers ignore Ctrl-C, overrun a time limit by many seconds, and crash. A process can be killed.
"""

import math
import os
import pickle
import queue
import re
import sys
import tempfile
import threading
import time
import weakref
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import cloudpickle
import numpy as np

from itcp_opt.core.errors import SolverError, notice
from itcp_opt.core.frozen import Floats
from itcp_opt.core.trace import Point, improvements
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.processes import Child, Ended
from itcp_opt.runtime.settings import Settings, SolverChoice
from itcp_opt.solvers.arrays import TOLERANCE, Arrays
from itcp_opt.solvers.choice import SOLVERS, opened_log, options_of, solver_name, threads_of
from itcp_opt.solvers.dialects import dialect_of, number
from itcp_opt.solvers.ilp_job import Job, Message, through_pulp
from itcp_opt.solvers.model import Reply, cuts_off

_COMPLAINT = re.compile(r".*(?:error|invalid|unknown|exceed).*", re.IGNORECASE)
_LOADING_LIMIT = 120.0  # seconds
_UNPICKLABLE = TypeError, ValueError, pickle.PicklingError

_current = threading.local()


def ask(arrays: Arrays, settings: Settings, start: Floats | None = None) -> Reply:
    """What the chosen solver says about a model. It may raise OutOfTime or SolverError."""
    settings.deadline.check()
    choice, dialect = settings.solver, dialect_of(settings.solver.ilp)
    factor = -dialect.scale if dialect.minimises and arrays.maximise else dialect.scale
    process = ready_process(choice)
    with tempfile.TemporaryDirectory(prefix="itcp-opt-", ignore_cleanup_errors=True) as folder:
        of_object = getattr(choice.ilp, "optionsDict", {}).get("logPath")
        log = Path(choice.log or of_object or Path(folder, "log")).absolute()
        opened_log(log, "a").close()
        job = Job(
            arrays=arrays.times(factor),
            solver=choice.ilp,
            options=options_of(choice, solver_name(choice.ilp)),
            threads=choice.threads,
            seed=settings.seed % (dialect.greatest_seed + 1),
            start=start,
            log=log,
            folder=Path(folder),
            end=time.perf_counter() + settings.deadline.remaining,
            seconds=choice.time_limit,
        )
        reply = _run(process, job, settings.deadline)
    reply = reply.with_values(lambda told: told / factor + arrays.constant + 0.0)
    sparse = dialect.sparse_log_with_threads and (threads_of(choice) or 1) > 1
    return _completed(reply, arrays, job)._replace(traced=bool(dialect.progress) and not sparse)


def _completed(reply: Reply, arrays: Arrays, job: Job) -> Reply:
    """With its point's objective, and its log's last bound if it gave no other."""
    rounding = dialect_of(job.solver).rounding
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
    last = reply.seconds, objective, bound
    return reply._replace(
        objective=objective,
        bound=bound,
        bound_error=error,
        closed=closed,
        infeasible=infeasible,
        doubtful=cuts_off(job.settings) or (at_the_limit and (closed or infeasible)),
        progress=improvements(reply.progress, last, maximise=arrays.maximise, rounding=rounding),
    )


def _error(job: Job, reason: str) -> SolverError:
    """A library's message seldom names the cause, so the log's first complaint is quoted too."""
    message = reason.strip().rstrip(".")
    for line in _COMPLAINT.findall(job.log.read_text(errors="replace")[-4000:]):
        if line.strip() not in reason and "Warning" not in line:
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

    def load(self, solver: object) -> None:
        """Import a solver's library and check its licence, once. A job will say if that failed."""
        if (name := solver_name(solver)) not in self._loaded:
            self._loaded.add(name)
            with suppress(*_UNPICKLABLE):
                self.ask(_packed(solver, solver), _Watch(Deadline.after(_LOADING_LIMIT)))

    def ask(self, packed: bytes, watch: "_Watch") -> Reply | str | None:
        """The child's reply. Without a proper one, the child is killed."""
        reply = None
        try:
            self.send(([*map(str, sys.path)], str(Path.cwd()), packed))
            reply = watch.wait(self.messages)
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


def _run(process: SolverProcess, job: Job, deadline: Deadline) -> Reply:
    """A solver's reply, with the progress in its log. One that had to be ended says no more."""
    most = job.seconds + budget.SOLVER_OVERRUN
    watch = _Watch(deadline.extended(budget.SOLVER_GRACE), most, job.log)
    try:
        packed = _packed(job, job.solver)
    except _UNPICKLABLE:
        notice(
            "This solver object cannot go to another process, so it cannot be stopped or logged."
        )
        reply = watch.wait(_in_a_thread(job))
    else:
        reply = process.ask(packed, watch)
    if isinstance(reply, str):
        raise _error(job, reply)
    progress = tuple(watch.progress(dialect_of(job.solver).progress))
    return (reply or Reply(seconds=watch.seconds))._replace(progress=progress)


class _Watch:
    """Waits for one job's reply, and notes meanwhile how the solver's log grows.

    That dates its lines far more finely than most solvers do. A callback would slow the solver
    down, and some solvers have none.
    """

    def __init__(self, end: Deadline, most: float = math.inf, log: Path = Path(os.devnull)) -> None:
        """It gives up at the `end`, or once the solver has run for `most` seconds."""
        self._end, self._most, self._log = end, most, log
        self._sizes, self._moments = [log.stat().st_size], [time.perf_counter()]
        self._started = math.inf

    @property
    def seconds(self) -> float:
        """Since the solver started."""
        return max(0.0, time.perf_counter() - self._started)

    def wait(self, messages: "queue.Queue[Message | Ended]") -> Reply | str | None:
        """The reply, or why there is none; None if it gives up."""
        while not self._end.expired and self.seconds < self._most:
            with suppress(queue.Empty):  # a line of the log is dated to a hundredth of its age
                message = messages.get(timeout=min(max(0.001, self.seconds / 100), 0.05))
                if isinstance(message, Ended):
                    return "its process crashed, or was ended for lack of memory"
                if isinstance(message, Reply | str):
                    return message
                self._started = message
            self._look()
        return None

    def _look(self) -> None:
        with suppress(OSError):
            if (size := self._log.stat().st_size) > self._sizes[-1]:
                self._sizes.append(size)
                self._moments.append(time.perf_counter())

    def progress(self, lines: tuple[str, ...]) -> Iterator[Point]:
        """What each line of these kinds tells, with its seconds since the solver started."""
        self._look()
        patterns, end = [re.compile(line) for line in lines], self._sizes[0]
        written = self._log.read_bytes()[end : self._sizes[-1]] if patterns else b""
        for line in written.splitlines(keepends=True):
            end, text = end + len(line), line.decode(errors="replace").rstrip("\r\n")
            for found in filter(None, (pattern.search(text) for pattern in patterns)):
                told = found.groupdict()
                seen = self._moments[bisect_left(self._sizes, end)] - self._started
                seconds = float(told.get("seconds", seen))
                yield seconds, number(told.get("objective")), number(told.get("bound"))


def _packed(content: object, solver: object) -> bytes:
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
    messages: queue.Queue[Message | Ended] = queue.Queue()

    def solve() -> None:
        try:
            messages.put(through_pulp(job, messages.put))
        except Exception as error:
            messages.put(str(error) or type(error).__name__)

    threading.Thread(target=solve, daemon=True).start()
    return messages
