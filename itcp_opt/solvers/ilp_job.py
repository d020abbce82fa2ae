"""What passes between this process and the one in which an ILP solver runs."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core.frozen import Floats
from itcp_opt.solvers.arrays import Arrays
from itcp_opt.solvers.solved import Reply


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


#: The moment from which the solver's clock runs; and then its reply, or why there is none.
Message: TypeAlias = float | Reply | str
Send: TypeAlias = Callable[[Message], None]


def start_clock(send: Send) -> float:
    """Say that the solver starts now, and return that moment."""
    send(now := time.perf_counter())
    return now
