"""The program that a `Worker` starts, which does its jobs. It is part of the code version.

To each job it replies `READY` once the methods are loaded, and then the record; or, in place of
both, the InputError that says why they cannot be loaded.
"""

import faulthandler
import math
import numbers
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from decimal import Decimal
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np

from itcp_opt.core.errors import InputError, Unsuitable, collected_notices, quoted
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.harness.kernels import compile_every_kernel
from itcp_opt.harness.runs.execution import Recorder, load_run, with_frontier
from itcp_opt.harness.runs.records import Record, Run, Stop
from itcp_opt.harness.study.grid import unpack
from itcp_opt.harness.study.versions import code_version, users_functions
from itcp_opt.harness.study.worker import LOADING_LIMIT, READY, Job
from itcp_opt.runtime import clock
from itcp_opt.runtime.compiled import never_run_uncompiled
from itcp_opt.runtime.processes import Parent
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, checked_gap
from itcp_opt.scheduling.special_case import is_special_case, special_case_dofs
from itcp_opt.solvers.choice import choose_solver
from itcp_opt.solvers.user_code import calling_user, user_function

_IDLE_LIMIT = 120  # seconds: on a cluster, nobody is left to end it if the study is killed
_FRONTIER_STEPS = 5  # floors below the best ratio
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
        end_after(job.hard_limit)
        parent.send(work(network) if network else Record(job.run, "unknown"))


def _loaded(job: Job) -> Callable[[Network], Record]:
    """Get a job ready. Whatever its work then raises becomes the record's reason."""
    run = job.run
    if _loaded_version(users_functions(run.methods, run.metrics), job.folders) != run.code:
        raise InputError(
            f"a worker's code for {run.methods} is not the code that the study began with. "
            "If a file was edited meanwhile, run the study again. On a cluster, give each worker "
            "the same itcp-opt, libraries and modules as this machine."
        )
    if metric := job.metric:
        return partial(_attempt, run, lambda network, _: _measure(run, *metric, network))
    recorder = load_run(run)
    if run.methods.solver:
        from itcp_opt.solvers.ilp_process import ready_process

        with suppress(InputError):  # the run will say what is wrong
            ready_process(_options(run).solver)
    return partial(_attempt, run, partial(_record, recorder, job))


@cache
def _loaded_version(functions: tuple[str, ...], folders: tuple[str, ...]) -> str:
    """Load the kernels and a user's functions, and say which code this process now holds."""
    never_run_uncompiled()
    compile_every_kernel()
    version = code_version(functions, folders)
    for function in functions:
        sys.path[:0] = folders
        user_function(function)
    return version


def _attempt(run: Run, work: Callable[[Network, Path | None], Record], network: Network) -> Record:
    started, log = clock.now(), None
    with collected_notices() as notices, ExitStack() as stack:
        if run.keep_log:
            folder = tempfile.TemporaryDirectory(prefix="itcp-opt-", ignore_cleanup_errors=True)
            (log := Path(stack.enter_context(folder), "log")).touch()
        try:
            record = work(network, log)
        except Exception as error:
            record = Record(run, "unknown", *_stop(error), solve_time=clock.now() - started)
        return replace(record, notices=tuple(notices), log=log.read_bytes() if log else None)


def _stop(error: Exception) -> tuple[Stop, str]:
    if isinstance(error, MemoryError):
        return "memory", "the system refused it more memory"
    if isinstance(error, InputError):
        return "skipped" if isinstance(error, Unsuitable) else "error", str(error)
    return "error", f"{type(error).__name__}: {error}"


def _measure(run: Run, name: str, plan: Plan, network: Network) -> Record:
    with calling_user(function := user_function(name), run.method_seed):
        value = function(network, plan, run.direction)
    if not isinstance(value, numbers.Real | Decimal | np.bool_) or not math.isfinite(value):
        raise InputError(f"it returned {quoted(value)}, which is no finite number")
    return Record(run, "feasible", measures={name: float(value)})


def _options(run: Run, log: Path | None = None) -> Options:
    """Workers run side by side, so an ILP solver has one thread unless the study says otherwise."""
    given = run.methods.options
    solver, threads = run.methods.solver or DEFAULT_SOLVER, given.threads or 1
    limit = math.inf if run.solver_time_limit is None else run.solver_time_limit
    choice = choose_solver(solver, given.solver_options, threads, log, limit, lp_bound=True)
    return Options(run.time_limit, run.method_seed, checked_gap(given.gap), choice)


def _record(recorder: Recorder, job: Job, network: Network, log: Path | None) -> Record:
    """Run it, or say in a study's own terms why its method does not apply."""
    run, methods = job.run, job.run.methods
    if methods.scheduler.problem == "special" and not (network.radio or is_special_case(network)):
        needed = special_case_dofs(network)
        raise Unsuitable(f'the special case needs K >= {needed} here. Set dofs = "special".')
    record = recorder(network, _options(run, log))
    if methods.problem == "itcp" and (tree := record.checked_tree) and tree.outside_itcp:
        raise Unsuitable(f"its tree is not one of the ITCP: {tree.outside_itcp[0]}.")
    if methods.options.throughput_gap:
        traced = methods.scheduler.kind == "search" and not methods.tree.searches_routes
        options = Options(run.time_limit, run.method_seed)
        record = with_frontier(record, network, options, _FRONTIER_STEPS if traced else 0)
    plan = record.plan if run.metrics or job.keeps_plan(record) else None
    return replace(record, checked_tree=None, dof_results=(), plan=plan)  # the rest stays here


if __name__ == "__main__":
    serve()
