"""Running jobs on this machine's cores, or on Dask. A thread watches each worker process."""

import logging
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from itcp_opt.core.errors import InputError, notice, quoted
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.study.worker import Job, Pool

#: Takes jobs as it has room for them, and yields the record of each as it ends.
Dispatcher: TypeAlias = Callable[[Iterable[Job]], Iterator[Record]]

_JOBS_AHEAD = 4  # for each worker, so that none waits while a row is committed
_WAKE_EVERY = 0.2  # seconds: on Windows, Ctrl-C cannot end a wait that has no timeout
_CONNECT_LIMIT = 10  # seconds
_RECOUNT_EVERY = 5  # seconds between looks at the size of the cluster
_LOST = "every Dask worker that took it was lost"
_pools: dict[str, Pool] = {}  # on a Dask worker: by study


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
