"""The program that a `Worker` starts.

To each job it replies `READY` once the methods are loaded, and then the record; or, in place of
both, the InputError that says why they cannot be loaded.
"""

import faulthandler
import os
import sys
import threading
from collections.abc import Callable
from functools import cache, lru_cache

from itcp_opt.core.errors import InputError
from itcp_opt.core.network import Network
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.study.grid import unpack
from itcp_opt.harness.study.jobs import Job, load_job
from itcp_opt.harness.study.versions import code_version, users_functions
from itcp_opt.harness.study.worker import LOADING_LIMIT, READY, hard_limit
from itcp_opt.runtime.compiled import never_run_uncompiled
from itcp_opt.runtime.processes import Parent
from itcp_opt.solvers.user_code import user_function

_IDLE_LIMIT = 120  # seconds: on a cluster, nobody is left to end it if the study is killed
_network = lru_cache(maxsize=1)(unpack)


def serve() -> None:
    """Answer jobs for as long as the parent lives."""
    parent, nowhere = Parent(), os.open(os.devnull, os.O_WRONLY)

    def end_after(seconds: float) -> None:
        """In case the parent is gone and compiled code keeps this process from noticing."""
        seconds = min(seconds + 10, threading.TIMEOUT_MAX - 1)
        faulthandler.dump_traceback_later(seconds, file=nowhere, exit=True)

    while True:
        end_after(_IDLE_LIMIT)
        job = parent.messages.get()
        end_after(LOADING_LIMIT)
        try:
            work = _loaded(job)
        except InputError as error:
            parent.send(InputError(str(error)))
            continue
        network = _network(job.network) if job.network else None
        parent.send(READY)
        if network:
            end_after(hard_limit(job))
            parent.send(work(network))


def _loaded(job: Job) -> Callable[[Network], Record]:
    functions = users_functions(job.run.methods, job.run.metrics)
    if _loaded_version(functions, job.folders) != job.run.code:
        raise InputError(
            f"a worker's code for {job.run.methods} is not the code that the study began with. "
            "If a file was edited meanwhile, run the study again. On a cluster, give each worker "
            "the same itcp-opt, libraries and modules as this machine."
        )
    never_run_uncompiled()

    from itcp_opt.harness.kernels import compile_every_kernel

    compile_every_kernel()
    return load_job(job)


@cache
def _loaded_version(functions: tuple[str, ...], folders: tuple[str, ...]) -> str:
    """Import a user's functions, and say which code this process now holds."""
    version = code_version(functions, folders)
    for function in functions:
        sys.path[:0] = folders
        user_function(function)
    return version


if __name__ == "__main__":
    serve()
