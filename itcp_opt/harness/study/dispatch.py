"""Running jobs on this machine's cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import TypeAlias

from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.study.jobs import Job
from itcp_opt.harness.study.worker import Pool

#: Takes jobs as it has room for them, and yields each with its record as it ends.
Dispatcher: TypeAlias = Callable[[Iterable[Job]], Iterator[tuple[Job, Record | None]]]

JOBS_AHEAD = 4  # for each worker, so that none waits while a row is committed
WAKE_EVERY = 0.2  # seconds: on Windows, Ctrl-C cannot end a wait that has no timeout


@contextmanager
def local_dispatcher(workers: int) -> Iterator[Dispatcher]:
    """A thread here watches each worker process. Leaving the block kills them all."""
    pool, threads = Pool(), ThreadPoolExecutor(workers)

    def dispatch(jobs: Iterable[Job]) -> Iterator[tuple[Job, Record | None]]:
        waiting, running = iter(jobs), dict[Future[Record | None], Job]()
        while True:
            for job in islice(waiting, JOBS_AHEAD * workers - len(running)):
                running[threads.submit(pool.run, job)] = job
            if not running:
                return
            for future in wait(running, WAKE_EVERY, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    try:
        yield dispatch
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)
