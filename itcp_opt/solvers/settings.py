"""What every method is told besides its problem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from itcp_opt.core import limits
from itcp_opt.core.clock import DEFAULT_TIME_LIMIT, Deadline, checked_limit
from itcp_opt.core.errors import require_known

SOLVERS = ("scip", "highs", "cbc")
DEFAULT_SOLVER = "scip"

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    """A user's choices, checked. `start` sets the clock running."""

    time_limit: float = DEFAULT_TIME_LIMIT
    solver: str = DEFAULT_SOLVER
    seed: int = 0

    def __post_init__(self) -> None:
        require_known("solver", self.solver, SOLVERS)
        object.__setattr__(self, "time_limit", checked_limit(self.time_limit))
        object.__setattr__(self, "seed", limits.whole(self.seed, "the seed", 0, 2**31 - 1))

    def start(self) -> "Settings":
        return Settings(Deadline.after(self.time_limit), self.solver, self.seed)


@dataclass(frozen=True)
class Settings:
    """The deadline, the ILP solver and the seed of one run."""

    deadline: Deadline
    solver: str = DEFAULT_SOLVER
    seed: int = 0

    def shared_among(self, steps: Sequence[T]) -> Iterator[tuple[T, "Settings"]]:
        """Each step in turn, with an equal part of the time that is left when it begins."""
        for i, step in enumerate(steps):
            yield step, self.share(1 / (len(steps) - i))

    def less(self, seconds: float) -> "Settings":
        """The same settings with `seconds` kept back."""
        return replace(self, deadline=self.deadline.less(seconds))

    def share(self, part: float) -> "Settings":
        """The same settings with only `part` of the remaining time."""
        return replace(self, deadline=self.deadline.share(part))
