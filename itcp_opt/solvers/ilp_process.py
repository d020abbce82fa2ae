"""A child process for the ILP solvers, started once for each thread and reused.

Solvers ignore Ctrl-C, overrun a time limit by many seconds, and crash. A process can be killed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import cloudpickle

from itcp_opt.core import budget
from itcp_opt.core.clock import Deadline
from itcp_opt.core.errors import SolverError, notice
from itcp_opt.core.late import load
from itcp_opt.core.processes import kill, start_python
from itcp_opt.solvers.ilp_job import Job, Reply

_current = threading.local()


class SolverProcess:
    """The parent's end of `ilp_child`."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.threads: object = None  #: HiGHS keeps the number that it was first given
        self._replies: queue.Queue[Reply | str] = queue.Queue()
        self._child = start_python(
            ["-m", f"{__package__}.ilp_child"], {}, stderr=subprocess.DEVNULL
        )
        threading.Thread(target=self._listen, args=[self._child.stdout], daemon=True).start()
        if self._replies.get() != "ready":
            raise SolverError("the ILP solver process did not start; is ortools installed?")

    @property
    def alive(self) -> bool:
        return self.owner == os.getpid() and self._child.poll() is None

    def solve(self, packed: bytes, deadline: Deadline) -> Reply | str:
        """The child's reply, which is empty if the child had to be killed."""
        assert self._child.stdin
        reply = None
        try:
            with suppress(OSError):  # if it has ended, its listener says so
                pickle.dump(([*map(str, sys.path)], str(Path.cwd()), packed), self._child.stdin)
                self._child.stdin.flush()
            reply = _awaited(self._replies, deadline)
        finally:
            if not isinstance(reply, Reply):
                self.kill()
        return reply or Reply()

    def kill(self) -> None:
        if self.owner == os.getpid():
            kill(self._child)

    def _listen(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put("its process crashed, or was ended for lack of memory")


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


def run_job(job: Job, deadline: Deadline) -> Reply | str:
    """A solver's reply by the deadline, or why it failed."""
    process = solver_process()
    if "highs" in str(getattr(job.solver, "name", job.solver)).lower():
        threads = job.options.get("threads", job.threads or getattr(job.solver, "threads", 0) or 1)
        if process.threads not in (None, threads):
            process.kill()
            process = solver_process()
        process.threads = threads
    job = job._replace(seconds=deadline.remaining)
    try:
        packed = _packed(job)
    except (TypeError, ValueError, pickle.PicklingError):
        notice(
            "This solver object cannot go to another process, so it cannot be stopped or logged."
        )
        return _in_a_thread(job, deadline)
    return process.solve(packed, deadline)


def _packed(job: Job) -> bytes:
    """A user's own solver class travels with its code, which the child may not find."""
    module = sys.modules.get(type(job.solver).__module__)
    if module is None or module.__name__.partition(".")[0] in ("builtins", "pulp", "__main__"):
        return bytes(cloudpickle.dumps(job))
    cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(job))
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _in_a_thread(job: Job, deadline: Deadline) -> Reply | str:
    replies: queue.Queue[Reply | str] = queue.Queue()

    def solve() -> None:
        try:
            replies.put(load("solvers.ilp_outside:solve")(job, time.perf_counter() + job.seconds))
        except Exception as error:
            replies.put(str(error) or type(error).__name__)

    threading.Thread(target=solve, daemon=True).start()
    return _awaited(replies, deadline) or Reply()


def _awaited(replies: "queue.Queue[Any]", deadline: Deadline) -> Reply | str | None:
    while not deadline.extended(budget.SOLVER_GRACE).expired:
        with suppress(queue.Empty):
            reply: Reply | str = replies.get(timeout=0.05)
            return reply
    return None
