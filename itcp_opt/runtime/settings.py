"""What every method is told besides its problem: its deadline, its seed and its gap."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, Deadline, checked_limit

DEFAULT_SOLVER = "scip"

T = TypeVar("T")

_GAP_STEPS = 10**6  # a gap is rounded down to one of so many


@dataclass(frozen=True)
class SolverChoice:
    """How a formulation is to be solved. Other methods ignore it. `choose_solver` makes one."""

    ilp: Any = DEFAULT_SOLVER  #: the ILP solver: a name, or a PuLP solver object
    options: Mapping[str, Any] = field(default_factory=dict)  #: a key may name its solver first
    threads: int | None = None
    log: Path | None = None
    lp_bound: bool = False  #: whether an ILP's statistics are to have its LP bound
    time_limit: float = math.inf  #: on the solver's own clock, in place of the run's limit

    @property
    def has_own_limit(self) -> bool:
        return self.time_limit < math.inf


@dataclass(frozen=True)
class Options:
    """A user's choices for a run, checked. `start` sets the clock running."""

    time_limit: float = DEFAULT_TIME_LIMIT
    seed: int = 0
    gap: Fraction = Fraction(0)  #: at which the toolkit's own searches stop
    solver: SolverChoice = field(default_factory=SolverChoice)

    def __post_init__(self) -> None:
        object.__setattr__(self, "time_limit", checked_limit(self.time_limit))
        object.__setattr__(self, "seed", limits.whole(self.seed, "the seed", 0, 2**31 - 1))

    @property
    def solver_limit(self) -> float:
        """Whichever of the two time limits holds for a formulation's solver."""
        return self.solver.time_limit if self.solver.has_own_limit else self.time_limit

    def start(self) -> "Settings":
        return Settings(Deadline.after(self.time_limit), self)


@dataclass(frozen=True)
class Settings:
    """The deadline of one step of a run, and the run's options."""

    deadline: Deadline
    options: Options = field(default_factory=Options)

    @property
    def seed(self) -> int:
        return self.options.seed

    @property
    def solver(self) -> SolverChoice:
        return self.options.solver

    def close_enough(self, value: Fraction | int, bound: Fraction | int) -> bool:
        """Whether a value is within the gap of its upper bound."""
        return value >= (1 - self.options.gap) * bound

    def shared_among(self, steps: Sequence[T]) -> Iterator[tuple[T, "Settings"]]:
        """Each step in turn, with an equal part of the time that is left when it begins."""
        for i, step in enumerate(steps):
            yield step, self.share(1 / (len(steps) - i))

    def less(self, seconds: float) -> "Settings":
        return replace(self, deadline=self.deadline.less(seconds))

    def share(self, part: float) -> "Settings":
        return replace(self, deadline=self.deadline.share(part))

    def unhurried(self) -> "Settings":
        """The same settings with no deadline but Ctrl-C."""
        return replace(self, deadline=Deadline.after(math.inf))

    def with_gap(self, gap: Fraction) -> "Settings":
        return replace(self, options=replace(self.options, gap=gap))

    def with_solver(self, solver: SolverChoice) -> "Settings":
        return replace(self, options=replace(self.options, solver=solver))


def checked_gap(gap: object) -> Fraction:
    """A gap from a number such as 0.01, or from text such as "1%"."""
    text = str(gap).strip()
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        number = float(gap if isinstance(gap, Fraction) else text.removesuffix("%"))
        if 0 <= (share := number / (100 if text.endswith("%") else 1)) < 1:
            return Fraction(math.floor(round(share * _GAP_STEPS, 6)), _GAP_STEPS)
    raise InputError(f"the gap must be a share below 1, such as 0.02 or 2%, not {quoted(gap)}.")
