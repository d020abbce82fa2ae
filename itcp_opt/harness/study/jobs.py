"""A worker's job: a run or a metric, and how it is done. This file is part of the code version."""

import math
import numbers
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from itcp_opt.core.errors import InputError, Unsuitable, collected_notices, quoted
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.harness.runs.frontier import with_frontier
from itcp_opt.harness.runs.recording import Recorder, load_run
from itcp_opt.harness.runs.records import Record, Run, Stop
from itcp_opt.runtime import clock
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, checked_gap
from itcp_opt.scheduling.special.repaired import is_special_case, special_case_dofs
from itcp_opt.solvers.choice import choose_solver
from itcp_opt.solvers.user_code import calling_user, user_function

_FRONTIER_STEPS = 5  # floors below the best ratio


class Job(NamedTuple):
    """A run with its packed network. Without one, its methods are only loaded."""

    run: Run
    network: bytes | None
    folders: tuple[str, ...]  #: where the user's modules are
    to_beat: Fraction | None = None  #: a ratio above which the plan is kept in any case
    metric: tuple[str, Plan] | None = None  #: to take this on the run's plan, in place of the run

    def keeps_plan(self, record: Record) -> bool:
        if self.to_beat is None or record.value is None:
            return self.run.keep_plan
        return self.run.keep_plan or record.value > self.to_beat


def load_job(job: Job) -> Callable[[Network], Record]:
    """Get a job ready. Whatever its work then raises becomes the record's reason."""
    run = job.run
    if job.metric:
        name, plan = job.metric
        measure = partial(_measure, run, name, user_function(name), plan)
        return lambda network: _attempt(run, partial(measure, network))
    recorder = load_run(run)
    if run.methods.solver:
        from itcp_opt.solvers.ilp_process import ready_process

        with suppress(InputError):  # the run will say what is wrong
            ready_process(_options(run).solver)
    return partial(_logged, recorder, job)


def _measure(
    run: Run, name: str, function: Callable[..., object], plan: Plan, network: Network
) -> Record:
    with calling_user(function, run.method_seed):
        value = function(network, plan, run.direction)
    if not isinstance(value, numbers.Real | Decimal | np.bool_) or not math.isfinite(value):
        raise InputError(f"it returned {quoted(value)}, which is no finite number")
    return Record(run, "feasible", measures={name: float(value)})


def _options(run: Run, log: Path | None = None) -> Options:
    """Workers run side by side, so an ILP solver has one thread unless the study says otherwise."""
    given = run.methods.options
    choice = choose_solver(
        run.methods.solver or DEFAULT_SOLVER,
        given.solver_options,
        given.threads or 1,
        log=log,
        lp_bound=True,
        time_limit=math.inf if run.solver_time_limit is None else run.solver_time_limit,
    )
    return Options(run.time_limit, run.method_seed, checked_gap(given.gap), choice)


def _logged(recorder: Recorder, job: Job, network: Network) -> Record:
    if not job.run.keep_log:
        return _attempt(job.run, partial(_record, recorder, job, network, None))
    with tempfile.TemporaryDirectory(prefix="itcp-opt-", ignore_cleanup_errors=True) as folder:
        (log := Path(folder, "log")).touch()
        record = _attempt(job.run, partial(_record, recorder, job, network, log))
        return replace(record, log=log.read_bytes())


def _attempt(run: Run, work: Callable[[], Record]) -> Record:
    started = clock.now()
    stop: Stop
    with collected_notices() as notices:
        try:
            record = work()
            return replace(record, notices=tuple(notices))
        except Unsuitable as error:
            stop, reason = "skipped", str(error)
        except MemoryError:
            stop, reason = "memory", "the system refused it more memory"
        except InputError as error:
            stop, reason = "error", str(error)
        except Exception as error:
            stop, reason = "error", f"{type(error).__name__}: {error}"
    seconds = clock.now() - started
    return Record(run, "unknown", stop, reason, solve_time=seconds, notices=tuple(notices))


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
    return replace(record, checked_tree=None, plan=plan)  # only what is wanted leaves the process
