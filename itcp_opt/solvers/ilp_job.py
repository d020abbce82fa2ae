"""What passes between `ilp` and the process in which an ILP solver runs."""

import time
from pathlib import Path
from typing import Any, NamedTuple

from itcp_opt.core.frozen import Floats
from itcp_opt.core.trace import Trace
from itcp_opt.solvers.arrays import Arrays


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


class Reply(NamedTuple):
    """What a solver says, not yet tested."""

    point: list[float] | None = None
    bound: float | None = None
    closed: bool = False  #: its search finished with no gap, so the point's objective is the bound
    infeasible: bool = False  #: its search finished with no point
    nodes: int | None = None
    version: str | None = None
    seconds: float = 0.0  #: in the solver, without the model's way there
    allowed: float = 0.0  #: its time limit
    ignored: tuple[str, ...] = ()  #: the settings that it cannot take
    progress: Trace = ()  #: from its log
