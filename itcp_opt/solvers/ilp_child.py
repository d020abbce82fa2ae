"""The program in which ILP solvers run.

A pickled job comes in; out go the moment at which the solver starts, and then its reply. A solver
in place of a job is only loaded. An empty reply says that the program is ready.
"""

import ctypes
import os
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

from itcp_opt.runtime.processes import Parent
from itcp_opt.solvers import ilp_builtin, ilp_outside
from itcp_opt.solvers.catalogue import found
from itcp_opt.solvers.ilp_job import Job, NoReply, Send
from itcp_opt.solvers.names import is_built_in
from itcp_opt.solvers.reply import Reply


def serve() -> None:
    """Answer jobs for as long as the parent lives."""
    parent = Parent()
    parent.send(Reply())
    while True:
        sys.path[:], folder, packed = parent.messages.get()
        os.chdir(folder)
        parent.send(_answer(packed, parent.send))


def _answer(packed: bytes, send: Send) -> Reply | NoReply:
    try:
        job = pickle.loads(packed)
        if not isinstance(job, Job):
            found(job)
            return Reply()
        with _printing_to(job.log):
            return _solve(job, send)
    except (Exception, SystemExit) as error:
        # MathOpt stumbles over its own report of an error, which is then the context.
        stumbled = isinstance(error, AttributeError) and error.name == "canonical_code"
        cause = error.__context__ if stumbled else error
        return NoReply(str(cause) or type(cause).__name__)


def _solve(job: Job, send: Send) -> Reply:
    if is_built_in(job.solver):
        return ilp_builtin.solve(job, send)
    if re.search(r"\s", str(job.folder)):  # PuLP splits a program's command line at each space
        with chdir(job.folder):
            return ilp_outside.solve(job._replace(folder=Path()), send)
    return ilp_outside.solve(job, send)


@contextmanager
def _printing_to(log: Path) -> Iterator[None]:
    """Solvers print by every means, so take the descriptors themselves."""
    _redirect(log)
    try:
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(None).fflush(None)
        _redirect(Path(os.devnull))


def _redirect(path: Path) -> None:
    with path.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)


if __name__ == "__main__":
    serve()
