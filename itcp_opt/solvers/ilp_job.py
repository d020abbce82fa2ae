"""What passes between `ilp` and the process in which an ILP solver runs."""

from pathlib import Path
from typing import Any, NamedTuple

from itcp_opt.core.frozen import Floats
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
    seconds: float = 0.0


class Reply(NamedTuple):
    """What a solver says, not yet tested."""

    point: list[float] | None = None
    gap: float | None = None  #: between the point's objective and its bound; None if it has none
    infeasible: bool = False  #: a finished search found no point
    nodes: int | None = None
    version: str | None = None
    seconds: float | None = None  #: in the solver, without the model's way there
