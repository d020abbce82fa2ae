"""A child process for the ILP solvers, started once and reused.

HiGHS and CBC ignore Ctrl-C and can overrun a time limit by many seconds. A process can be killed.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from itcp_opt.core import budget
from itcp_opt.core.clock import Deadline

_current = threading.local()


class SolverProcess:
    """The parent's end of `ilp_child`."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self._replies: queue.Queue[Any] = queue.Queue()
        self._child = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("ilp_child.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        atexit.register(self.kill)
        threading.Thread(target=self._listen, daemon=True).start()
        if self._replies.get() != "ready":
            raise RuntimeError("the ILP solver process did not start; is ortools installed?")

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def solve(self, job: dict[str, Any], deadline: Deadline) -> Any:
        """The child's reply, or None if it had to be killed."""
        assert self._child.stdin
        reply = None
        try:
            pickle.dump({**job, "seconds": deadline.remaining}, self._child.stdin)
            self._child.stdin.flush()
            while reply is None and not deadline.extended(budget.SOLVER_GRACE).expired:
                with suppress(queue.Empty):
                    reply = self._replies.get(timeout=0.05)
        finally:
            if reply is None:
                self.kill()
        if isinstance(reply, str):
            raise RuntimeError(f"{job['solver']} failed: {reply}")
        return reply

    def kill(self) -> None:
        assert self._child.stdin
        atexit.unregister(self.kill)
        if self.owner == os.getpid():
            self._child.kill()
            self._child.wait()
            with suppress(OSError):
                self._child.stdin.close()

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as stream, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(stream))
        self._replies.put("its process ended, perhaps for lack of memory")


def solver_process() -> SolverProcess:
    """This thread's solver process, started if there is none."""
    process: SolverProcess | None = getattr(_current, "process", None)
    if process is None or process.owner != os.getpid() or not process.alive:
        process = _current.process = SolverProcess()
    return process
