"""What every method is told besides its problem."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, Deadline, checked_limit

SOLVERS = ("scip", "highs", "cbc")  #: those inside OR-Tools
DEFAULT_SOLVER = "scip"
CPSAT = "cpsat"

#: One of `SOLVERS`, a name that PuLP knows, or a PuLP solver object.
Solver: TypeAlias = Any
#: A solver's own options. A key may name its solver first, as in "highs:presolve".
SolverOptions: TypeAlias = Mapping[str, Any]

T = TypeVar("T")

_GAP_STEPS = 10**6  # a gap is rounded down to one of so many

# The solvers' names for a cutoff, for a least improvement, and for fixing variables to a hint.
_CUTS_OFF = re.compile(
    r"cuto(ff?)?\b|cutup|cutlo|objective_bound|objdifference|\bobj[lu]l|\binc(r\w*)?\b|fix_variables",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Options:
    """A user's choices, checked. `start` sets the clock running."""

    time_limit: float = DEFAULT_TIME_LIMIT
    solver: Solver = DEFAULT_SOLVER
    seed: int = 0
    solver_options: SolverOptions | None = None
    threads: int | None = None
    log: Path | None = None
    lp_bound: bool = False  #: whether an ILP's statistics are to have its LP bound
    solver_time_limit: float = math.inf  #: for a formulation's solver, in place of `time_limit`
    gap: Fraction = Fraction(0)  #: at which the toolkit's own searches stop

    def __post_init__(self) -> None:
        if not isinstance(self.solver, str) or self.solver not in SOLVERS:
            from itcp_opt.solvers.catalogue import found

            object.__setattr__(self, "solver", found(self.solver))
        object.__setattr__(self, "time_limit", checked_limit(self.time_limit))
        object.__setattr__(self, "seed", limits.whole(self.seed, "the seed", 0, 2**31 - 1))
        if self.threads is not None:
            object.__setattr__(self, "threads", limits.whole(self.threads, "threads", 1, 1024))
        given = self.solver_options or {}
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            raise InputError(f"solver options must map names to values, not be {quoted(given)}.")

    @property
    def solver_limit(self) -> float:
        """Whichever of the two time limits holds for a formulation's solver."""
        return self.time_limit if self.solver_time_limit == math.inf else self.solver_time_limit

    def start(self) -> "Settings":
        if self.solver not in SOLVERS:  # its library may take seconds to load
            from itcp_opt.solvers.ilp_process import solver_process

            solver_process().load(self.solver)
        return Settings(Deadline.after(self.time_limit), self)

    def without_ilp(self) -> "Options":
        """For a run that uses no ILP solver: options that name no solver are then CP-SAT's."""
        given = (self.solver_options or {}).items()
        named = {key if ":" in key else f"{CPSAT}:{key}": value for key, value in given}
        return replace(self, solver=DEFAULT_SOLVER, solver_options=named)

    def options_of(self, solver: str) -> dict[str, Any]:
        """The options that name this solver, and for an ILP solver those that name none."""
        given = (
            (*key.rpartition(":"), value) for key, value in (self.solver_options or {}).items()
        )
        return {
            key: value
            for named, _, key, value in given
            if (solver.lower().startswith(named.lower()) if named else solver != CPSAT)
        }


def checked_gap(gap: object) -> Fraction:
    """A gap from a number such as 0.01, or from text such as "1%"."""
    text = str(gap).strip()
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        number = float(gap if isinstance(gap, Fraction) else text.removesuffix("%"))
        if 0 <= (share := number / (100 if text.endswith("%") else 1)) < 1:
            return Fraction(math.floor(round(share * _GAP_STEPS, 6)), _GAP_STEPS)
    raise InputError(f"the gap must be a share below 1, such as 0.02 or 2%, not {quoted(gap)}.")


def cuts_off(options: Iterable[str]) -> bool:
    """Whether one of these options hides solutions from a search, which then proves nothing."""
    return any(map(_CUTS_OFF.search, options))


def solver_name(solver: Solver) -> str:
    """How a solver is called in results."""
    return solver if isinstance(solver, str) else str(getattr(solver, "name", "solver"))


@dataclass(frozen=True)
class Settings:
    """The deadline of one step of a run, and the run's options."""

    deadline: Deadline
    options: Options = field(default_factory=Options)

    @property
    def seed(self) -> int:
        return self.options.seed

    def close_enough(self, value: Fraction | int, bound: Fraction | int) -> bool:
        """Whether a value is within the gap of its upper bound."""
        return value >= (1 - self.options.gap) * bound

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
