"""Running jobs on this machine's cores, or on Dask. A thread watches each worker process."""

import logging
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeAlias

from itcp_opt.core.errors import InputError, notice, quoted
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.study.jobs import Job
from itcp_opt.harness.study.worker import Pool

#: Takes jobs as it has room for them, and yields the record of each as it ends.
Dispatcher: TypeAlias = Callable[[Iterable[Job]], Iterator[Record | None]]

_JOBS_AHEAD = 4  # for each worker, so that none waits while a row is committed
_WAKE_EVERY = 0.2  # seconds: on Windows, Ctrl-C cannot end a wait that has no timeout
_CONNECT_LIMIT = 10  # seconds
_RECOUNT_EVERY = 5  # seconds between looks at the size of the cluster
_LOST = "every Dask worker that took it was lost"
_pools: dict[str, Pool] = {}  # on a Dask worker: by study


@contextmanager
def local_dispatcher(workers: int) -> Iterator[Dispatcher]:
    """Leaving the block kills all its workers."""
    pool, threads = Pool(), ThreadPoolExecutor(workers)

    def dispatch(jobs: Iterable[Job]) -> Iterator[Record | None]:
        waiting, running = iter(jobs), set[Future[Record | None]]()
        while True:
            room = _JOBS_AHEAD * workers - len(running)
            running |= {threads.submit(pool.run, job) for job in islice(waiting, room)}
            if not running:
                return
            done, running = wait(running, _WAKE_EVERY, FIRST_COMPLETED)
            yield from (future.result() for future in done)

    try:
        yield dispatch
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)


@contextmanager
def cluster_dispatcher(address: str) -> Iterator[Dispatcher]:
    """Connect to a scheduler. Dask repeats the jobs of a worker that is lost.

    Raises:
        InputError: Dask is not installed, or the scheduler cannot be reached or is lost.
    """
    client, study = _connect(address), secrets.token_hex(8)
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)  # it would print a traceback beside our message
    try:
        yield lambda jobs: _dispatch(client, study, address, iter(jobs))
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
        raise InputError(
            'a cluster needs Dask: install itcp-opt with its extra "cluster".'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_LIMIT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {quoted(address)} ({error}). Check the address "
            "that dask scheduler printed."
        ) from None


def _dispatch(
    client: Any, study: str, address: str, waiting: Iterator[Job]
) -> Iterator[Record | None]:
    from distributed import KilledWorker, as_completed

    running: dict[Any, Job] = {}
    ending = as_completed(loop=client.loop)  # type: ignore[no-untyped-call]
    threads, counted_at = 0, None
    try:
        while True:
            if counted_at is None or time.monotonic() - counted_at > _RECOUNT_EVERY:
                threads, counted_at = sum(client.nthreads().values()), time.monotonic()
                if not threads:
                    notice(f"{address} has no workers yet; waiting for one.")
            for job in islice(waiting, max(0, _JOBS_AHEAD * max(threads, 2) - len(running))):
                future = client.submit(_run, study, job, pure=False)
                running[future] = job
                ending.add(future)  # type: ignore[no-untyped-call]
            if not running:
                return
            job = running.pop(future := next(ending))
            try:
                yield future.result()
            except KilledWorker:
                yield Record(job.run, "unknown", "crash", _LOST)
    except InputError:
        raise
    except Exception as error:  # Dask has no base class for its errors
        raise InputError(
            f"the cluster at {address} failed ({type(error).__name__}: {error}). Check that its "
            "scheduler is up, and that it and the workers have the same itcp-opt as this machine. "
            "Then run the study again to resume."
        ) from None


def _run(study: str, job: Job) -> Record | None:
    return _pools.setdefault(study, Pool()).run(job)


def _close_pool(study: str) -> None:
    _pools.setdefault(study, Pool()).close()
