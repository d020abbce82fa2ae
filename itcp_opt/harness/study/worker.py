"""Running jobs in worker processes, here or on Dask. Each is reused, and watched by a thread."""

import logging
import queue
import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import psutil

from itcp_opt.core.errors import InputError, notice, quoted
from itcp_opt.core.plan import Plan
from itcp_opt.harness.runs.records import Record, Run, Stop
from itcp_opt.harness.study.versions import machine, versions
from itcp_opt.runtime import budget
from itcp_opt.runtime.processes import Child, Ended

#: Takes jobs as it has room for them, and yields the record of each as it ends.
Dispatcher: TypeAlias = Callable[[Iterable["Job"]], Iterator[Record]]

READY = "ready"
LOADING_LIMIT = 300.0  # seconds for imports, compilation and reading the network
METRIC_LIMIT = 60.0  # seconds for a user's metric, unless the run had more

_GRACE = 3.0  # seconds
_SAMPLE_EVERY = 0.02  # seconds between looks at the memory
_CENSUS_EVERY = 0.25  # seconds between looks for a worker's own child processes
_MOST_GROWTH = 200  # MB that a worker may keep from earlier runs before it is replaced
_FROZEN = 2.0  # seconds between two looks that show that the study itself stood still
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_JOBS_AHEAD = 4  # for each worker, so that none waits while a row is committed
_WAKE_EVERY = 0.2  # seconds: on Windows, Ctrl-C cannot end a wait that has no timeout
_CONNECT_LIMIT = 10  # seconds
_RECOUNT_EVERY = 5  # seconds between looks at the size of the cluster
_LOST = "every Dask worker that took it was lost"
_pools: dict[str, "Pool"] = {}  # on a Dask worker: by study


class Job(NamedTuple):
    """A run with its packed network. Without one, its methods are only loaded."""

    run: Run
    network: bytes | None
    folders: tuple[str, ...]  #: where the user's modules are
    to_beat: Fraction | None = None  #: a ratio above which the plan is kept in any case
    metric: tuple[str, Plan] | None = None  #: to take this on the run's plan, in place of the run

    def keeps_plan(self, record: Record) -> bool:
        beats = self.to_beat is not None and (record.value or 0) > self.to_beat
        return self.run.keep_plan or beats

    @property
    def hard_limit(self) -> float:
        """The seconds after which it is killed, having ignored its time limit."""
        run = self.run
        if self.metric:
            return max(METRIC_LIMIT, run.time_limit)
        building = 0 if run.solver_time_limit is None else LOADING_LIMIT
        refereeing = budget.refereeing(run.limit) if run.methods.model else 0
        searching = 1.25 * run.time_limit if run.methods.options.throughput_gap else 0
        return 1.25 * run.limit + _GRACE + building + refereeing + searching


class _NotLoaded(InputError):
    """A worker ended or hung before its run began."""


class Worker(Child):
    """The parent's end of `child`."""

    def __init__(self) -> None:
        environment = {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD}
        environment["PYTHONHASHSEED"] = "0"  # a user's loop over a set must be repeatable
        try:
            super().__init__(f"{__package__}.child", environment)
        except OSError as error:
            cause = error.strerror or error
            raise InputError(f"cannot start a worker: {cause}. Try fewer --workers.") from None
        self._itself = psutil.Process(self.pid)
        self._descendants: list[psutil.Process] = []
        self._counted_at = 0.0
        self.frozen = False  #: the study stood still during its last run, as in a laptop's sleep
        self._growth = 0.0  # MB that its runs have left behind

    def attempt(self, job: Job) -> Record:
        """The record of a job, which is empty if it has no network.

        Afterwards the worker ends if it has kept so much memory as to burden the next run.
        """
        self.send(job)
        loaded, _ = self._wait(job.run, LOADING_LIMIT, float("inf"))
        if isinstance(loaded, InputError):
            raise loaded
        if isinstance(loaded, Record):
            raise _NotLoaded(f"a worker could not load {job.run.methods}: {loaded.reason}.")
        if job.run.methods.solver:
            self._counted_at = 0.0  # loading may have started the solver's process
        before, self.frozen = self._memory(), False
        record, peak = self._wait(job.run, job.hard_limit, job.run.memory_limit)
        assert isinstance(record, Record)
        self._growth += self._memory() - before
        if self._growth > _MOST_GROWTH or record.stop == "memory":
            self.kill()
        return replace(record, peak_memory=round(peak, 1))

    def kill(self) -> None:
        """End it with every process that it started."""
        for process in self._descendants:  # known from before a crash
            with suppress(psutil.Error):
                process.kill()
        super().kill()

    def _wait(self, run: Run, seconds: float, memory_limit: float) -> tuple[object, float]:
        """The next reply, or the record of a run that had to be stopped; and the peak in MB."""
        started = looked = time.time()  # the wall clock, which goes on while a machine sleeps
        peak = 0.0
        stop: Stop
        while True:
            try:
                reply = self.messages.get(timeout=_SAMPLE_EVERY)
            except queue.Empty:
                reply = None
            peak, now = max(peak, self._memory()), time.time()
            if abs(now - looked) > _FROZEN:
                self.frozen, started = True, started + now - looked
            elapsed, looked = now - started, now
            if peak > memory_limit:
                stop, reason = "memory", f"it passed the memory limit of {memory_limit:,} MB"
            elif isinstance(reply, Ended):
                stop, reason = "crash", f"its process {reply}"
            elif reply is not None:
                return reply, peak
            elif elapsed > seconds:
                stop, reason = "hang", f"it was still running after {seconds:g} s"
            else:
                continue
            self.kill()
            return Record(run, "unknown", stop, reason, solve_time=elapsed), peak

    def _memory(self) -> float:
        if time.perf_counter() - self._counted_at > _CENSUS_EVERY:
            with suppress(psutil.Error):
                self._descendants = self._itself.children(recursive=True)
            self._counted_at = time.perf_counter()
        total = 0
        for process in (self._itself, *self._descendants):
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 1e6


class Pool:
    """A worker for each thread that calls `run`."""

    def __init__(self) -> None:
        self._lock, self._closed = threading.Lock(), False
        self._workers: dict[int, Worker] = {}

    def run(self, job: Job) -> Record:
        """As `Worker.attempt`. Each metric is a job of its own, so that it can harm no other."""
        record = self._attempt(job)
        measures, errors = dict(record.measures), {}
        if plan := record.plan:
            for name in job.run.metrics:
                taken = self._attempt(job._replace(metric=(name, plan)))
                measures |= taken.measures
                if taken.stop:
                    errors[name] = str(taken.reason)
        plan = plan if job.keeps_plan(record) else None
        record = replace(record, measures=measures, metric_errors=errors, plan=plan)
        return replace(record, versions=versions(), machine=machine())

    def close(self) -> None:
        """Kill every worker, and start no more."""
        with self._lock:
            self._closed = True
        for worker in self._workers.values():
            worker.kill()

    def _attempt(self, job: Job, *, first: bool = True) -> Record:
        """A crash, or memory that earlier runs may share the blame for, counts only if it happens
        again in a new process. The times of a frozen run mean nothing.
        """
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise InterruptedError("the study has ended")
            if not (used := thread in self._workers and self._workers[thread].alive):
                self._workers[thread] = Worker()
        try:
            record = self._workers[thread].attempt(job)
        except _NotLoaded:
            if not first:
                raise
            return self._attempt(job, first=False)
        if self._workers[thread].frozen:
            return self._attempt(job, first=first)
        doubtful = record.stop == "crash" or (record.stop == "memory" and used)
        return self._attempt(job, first=False) if first and doubtful else record


def _dispatch(
    submit: Callable[[Job], Future[Record]], threads: Callable[[], int], jobs: Iterable[Job]
) -> Iterator[Record]:
    waiting, running = iter(jobs), dict[Future[Record], Job]()
    room, counted_at = _JOBS_AHEAD * threads(), time.monotonic()
    while True:
        if time.monotonic() - counted_at > _RECOUNT_EVERY:
            room, counted_at = _JOBS_AHEAD * threads(), time.monotonic()
        running |= {submit(job): job for job in islice(waiting, max(0, room - len(running)))}
        if not running:
            return
        for future in wait(running, _WAKE_EVERY, FIRST_COMPLETED).done:
            run = running.pop(future).run
            lost = type(future.exception()).__name__ == "KilledWorker"  # Dask may not be installed
            yield Record(run, "unknown", "crash", _LOST) if lost else future.result()


@contextmanager
def local_dispatcher(workers: int) -> Iterator[Dispatcher]:
    """Leaving the block kills all its workers."""
    pool, threads = Pool(), ThreadPoolExecutor(workers)
    try:
        yield partial(_dispatch, lambda job: threads.submit(pool.run, job), lambda: workers)
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)


@contextmanager
def cluster_dispatcher(address: str) -> Iterator[Dispatcher]:
    """Connect to a scheduler. Dask repeats the jobs of a worker that is lost."""
    client, study = _connect(address), secrets.token_hex(8)
    submit = partial(client.get_executor(pure=False).submit, _run, study)

    def threads() -> int:
        if not (count := sum(client.nthreads().values())):
            notice(f"{address} has no workers yet; waiting for one.")
        return max(count, 2)

    def dispatch(jobs: Iterable[Job]) -> Iterator[Record]:
        try:
            yield from _dispatch(submit, threads, jobs)
        except InputError:
            raise
        except Exception as error:  # Dask has no base class for its errors
            raise InputError(
                f"the cluster at {address} failed ({type(error).__name__}: {error}). Check that "
                "its scheduler is up, and that it and the workers have the same itcp-opt as this "
                "machine. Then run the study again to resume."
            ) from None

    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # it would print a traceback beside our message
    try:
        yield dispatch
    finally:
        with suppress(Exception):  # idle worker processes end by themselves anyway
            client.run(_close_pool, study, on_error="ignore", callback_timeout=_CONNECT_LIMIT)
        client.close()
        log.setLevel(level)


def _connect(address: str) -> Any:
    host, _, port = str(address).rpartition(":")
    if not host.rpartition("/")[2] or not port.isdecimal():
        raise InputError(f"--cluster takes tcp://HOST:PORT, not {quoted(address)}.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask: install the extra "itcp-opt[cluster]".') from None
    try:
        return Client(address, timeout=_CONNECT_LIMIT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {quoted(address)} ({error}). Check the address "
            "that dask scheduler printed."
        ) from None


def _run(study: str, job: Job) -> Record:
    return _pools.setdefault(study, Pool()).run(job)


def _close_pool(study: str) -> None:
    _pools.setdefault(study, Pool()).close()
