"""The program in which ILP solvers run.

A pickled job comes in; out go the moment at which the solver starts, and then its reply. A solver
in place of a job is only loaded.
"""

import ctypes
import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from itcp_opt.runtime.processes import kill_descendants
from itcp_opt.solvers import ilp_builtin, ilp_outside
from itcp_opt.solvers.catalogue import found
from itcp_opt.solvers.choice import SOLVERS
from itcp_opt.solvers.ilp_job import Job, Reply


def answer(packed: bytes, starting: Callable[[], float]) -> Reply | str:
    """A solver's reply, or why there is none."""
    try:
        if not isinstance(job := pickle.loads(packed), Job):
            found(job)
            return Reply()
        with job.log.open("ab") as log:  # solvers print by every means, so take the descriptors
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        return (ilp_builtin.solve if job.solver in SOLVERS else ilp_outside.solve)(job, starting)
    except (Exception, SystemExit) as error:
        cause = error.__context__ if "canonical_code" in str(error) else error  # MathOpt hides it
        return str(cause) or type(cause).__name__
    finally:
        with suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(None).fflush(None)
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 1)
            os.dup2(nowhere.fileno(), 2)


def serve() -> None:
    """Answer jobs until standard input closes, which also ends a solve in progress."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    jobs: queue.Queue[tuple[list[str], str, bytes]] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            kill_descendants(os.getpid())
            os._exit(0)

    def send(message: Reply | str | float) -> None:
        pickle.dump(message, replies)
        replies.flush()

    def starting() -> float:
        send(now := time.perf_counter())
        return now

    threading.Thread(target=listen, daemon=True).start()
    send("ready")
    while True:
        sys.path[:], folder, packed = jobs.get()
        os.chdir(folder)
        send(answer(packed, starting))


if __name__ == "__main__":
    serve()
