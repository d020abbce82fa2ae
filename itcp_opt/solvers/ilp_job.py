"""What passes between this process and the one in which an ILP solver runs."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core.frozen import Floats
from itcp_opt.solvers.arrays import Arrays
from itcp_opt.solvers.reply import Reply


class Job(NamedTuple):
    """One solve."""

    arrays: Arrays
    solver: Any  #: a name, or a PuLP solver object
    options: dict[str, Any]
    threads: int | None
    seed: int
    start: Floats | None  #: a point to begin from
    log: Path  #: all that the solver prints is added to this file
    folder: Path  #: for the solver's own files
    end: float  #: of the run, on the clock `perf_counter`, which all processes share
    seconds: float  #: the most that the solver itself gets

    @property
    def allowed(self) -> float:
        """The time limit of a solver that starts now."""
        return max(0.001, min(self.seconds, self.end - time.perf_counter()))


class Started(NamedTuple):
    """The model has reached the solver, whose clock runs from this moment."""

    moment: float


class NoReply(NamedTuple):
    """Why there is no reply."""

    reason: str


Message: TypeAlias = Started | Reply | NoReply
Send: TypeAlias = Callable[[Message], None]


def start_clock(send: Send) -> float:
    """Say that the solver starts now, and return that moment."""
    now = time.perf_counter()
    send(Started(now))
    return now
