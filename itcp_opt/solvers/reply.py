"""What a solver says. `solved.py` has what is left of that once it is tested."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from itcp_opt.core.result import Status
from itcp_opt.core.trace import Trace, Value

# The solvers' names for a cutoff, for a least improvement, and for fixing variables to a hint.
_CUTS_OFF = re.compile(
    r"cuto(ff?)?\b|cutup|cutlo|objective_bound|objdifference|\bobj[lu]l|\binc(r\w*)?\b|fix_variables",
    re.IGNORECASE,
)


class Reply(NamedTuple):
    """A solver's own words. What it did not say is None."""

    point: Sequence[float] | None = None  #: a value for each variable, in the model's order
    objective: Value = None
    bound: Value = None
    bound_error: float = 0.0  #: how far `bound` may be off, if it was read from a log
    closed: bool = False  #: its bound meets its objective
    infeasible: bool = False  #: it says that there is no solution
    #: It had a cutoff, or says that it finished just as its time ran out, which some say for that
    #: reason alone. Such a claim proves nothing by itself, and is not held against the solver.
    doubtful: bool = False

    seconds: float = 0.0  #: in the solver, without the model's way there
    allowed: float = 0.0  #: its time limit
    progress: Trace = ()  #: what it told before the end
    traced: bool = False  #: whether that can be relied on to date each solution
    nodes: int | None = None
    version: str | None = None
    ignored: tuple[str, ...] = ()  #: the settings that it cannot take

    @property
    def status(self) -> Status:
        if self.objective is None:
            return "infeasible" if self.infeasible else "unknown"
        return "optimal" if self.closed else "feasible"

    @property
    def trace(self) -> Trace:
        return (*self.progress, (self.seconds, self.objective, self.bound))


def cuts_off(options: Iterable[str]) -> bool:
    """Whether one of these options hides solutions from a search, which then proves nothing."""
    return any(map(_CUTS_OFF.search, options))
