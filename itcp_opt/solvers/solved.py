"""What a solver says, and what holds once that is tested, with the verdict on it.

A backend (`ilp.py`, `cpsat.py`) tests the point and makes the numbers exact, `optimise.py` turns
them into ratios, `refereed` tests the bound, and `models/formulation.py` reads the answer.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, final

from itcp_opt.core.certificate import Certificate
from itcp_opt.core.errors import CheckError
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import BetterPlan, Evidence, SolverClaim, Statistics, WrongModel
from itcp_opt.core.status import Number, Status, Verdict, status_of
from itcp_opt.core.trace import Point, Trace, Value, improvements
from itcp_opt.solvers.model import Values

Convert: TypeAlias = Callable[[Any], Any]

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
        proven = self.objective if self.closed else None
        return status_of(self.objective, proven, refuted=self.infeasible)

    @property
    def trace(self) -> Trace:
        return (*self.progress, (self.seconds, self.objective, self.bound))

    def with_values(self, convert: Convert, for_bounds: Convert | None = None) -> "Reply":
        """With its objectives and bounds in another unit."""
        *progress, (_, objective, bound) = (
            (seconds, _converted(convert, value), _converted(for_bounds or convert, bound))
            for seconds, value, bound in self.trace
        )
        return self._replace(objective=objective, bound=bound, progress=tuple(progress))


@final
@dataclass(frozen=True)
class Solved:
    """All but `answer` speak of the model as it was solved, with any changes of a user's."""

    reply: Reply = field(default_factory=Reply)
    point: Values | None = None  #: it satisfies the model
    objective: Number | None = None
    bound: Number | None = None  #: loosened by the solver's tolerance, unless it meets `objective`
    infeasible: bool = False
    precision: Fraction = Fraction(0)  #: a bound that is no more than this share above it meets it
    #: If a user's objective is a whole number, what the one just beyond `bound` would be worth
    next_level: Number | None = None

    evidence: Evidence | None = None  #: that the solver was wrong
    fault: WrongModel | None = None  #: of a user's own model
    certificate: Certificate | None = None  #: for the bound, unless it rests on the solver
    referees_optimum: Number | None = None  #: if the test of the bound has proven the optimum

    answer: Any = None  #: what the point stands for
    statistics: Statistics = field(default=Statistics(0, 0, 0))
    changed: bool = False  #: then its bound says nothing about the network
    meaningless: bool = False  #: a user's changes left its point with no meaning for the network
    same_goal: bool = True  #: whether it still has the problem's objective
    as_is: bool = False  #: whether to keep the point's shares, though more might fit
    aside: float = 0.0  #: seconds spent on statistics and on the verdict, and not the method's

    @property
    def status(self) -> Status:
        value, bound = self.objective, self.bound
        if self.fault:
            return status_of(value, bound, passed=False)
        if value is not None and bound is not None and 0 <= bound - value <= value * self.precision:
            return status_of(bound, bound)
        return status_of(value, bound, refuted=self.infeasible)

    @property
    def verdict(self) -> Verdict:
        if self.evidence:
            return "refuted"
        return "confirmed" if self.certificate else "unchecked"

    @property
    def dead_end(self) -> str | None:
        """Why more time would bring no answer, if so. It completes "the model ..."."""
        if self.meaningless:
            return "was changed so that it has a value, but no solution for the network"
        return "has no solution" if self.status == "infeasible" else None

    @property
    def proved(self) -> bool:
        """Whether the solver itself finished its search, within its limit, and that stands."""
        finished = self.status == self.reply.status and self.status in ("optimal", "infeasible")
        in_time = self.reply.seconds <= self.reply.allowed
        return finished and in_time and not self.evidence and not self.meaningless

    @property
    def optimum(self) -> Number | None:
        """The model's optimum, if anyone has proven it."""
        return self.objective if self.status == "optimal" else self.referees_optimum

    @property
    def claim(self) -> SolverClaim:
        objective, bound = (_converted(float, x) for x in (self.reply.objective, self.reply.bound))
        return SolverClaim(self.reply.status, objective, bound, self.verdict)

    @property
    def trace(self) -> Trace:
        return self.reply.with_values(float).trace

    @property
    def traced(self) -> bool:
        """Whether the trace dates each solution, and so gives a primal integral."""
        discarded = self.reply.objective is not None and self.point is None
        return self.reply.traced and not discarded and not self.meaningless

    def with_values(self, convert: Convert) -> "Solved":
        """With its values, and the solver's, in another unit."""
        objective, bound = _converted(convert, self.objective), _converted(convert, self.bound)
        reply = self.reply.with_values(convert)
        return replace(self, reply=reply, objective=objective, bound=bound)

    def of_wrong_model(self, fault: WrongModel) -> "Solved":
        """The solver is not to blame, so its claim is neither refuted nor confirmed."""
        return replace(self, fault=fault, infeasible=False)

    def without_bound(self) -> "Solved":
        """The solution alone, for when the solver's proof cannot be relied on."""
        return replace(self, bound=None, infeasible=False)

    def untested(self) -> "Solved":
        """With no test, a solver's bound stands unless there is a reason to doubt it."""
        return self.without_bound() if self.reply.doubtful else self


def cuts_off(options: Iterable[str]) -> bool:
    """Whether one of these options hides solutions from a search, which then proves nothing."""
    return any(map(_CUTS_OFF.search, options))


def as_one(
    replies: Sequence[Reply], solved: Solved, seen: list[Point], seconds: float, maximise: bool
) -> Reply:
    """The replies in a search that has `seen` these values, as if one solve had ended so."""
    nodes = [reply.nodes for reply in replies if reply.nodes is not None]
    return (replies[0] if replies else Reply())._replace(
        point=None,
        objective=solved.objective,
        bound=solved.bound,
        closed=solved.status == "optimal",
        infeasible=solved.infeasible,
        doubtful=False,
        seconds=seconds,
        progress=improvements(seen, (seconds, solved.objective, solved.bound), maximise=maximise),
        traced=True,
        nodes=sum(nodes) if nodes else None,
    )


def refereed(solved: Solved, ours: Plan | None) -> Solved:
    """Confirm or refute the bound on an unchanged model, by a checked plan for the same problem.

    The solver's solution stays as it is.
    """
    if ours is None:
        raise CheckError("the plan that was to test a solver's claim failed the checker.")
    (schedule,) = ours.schedules.values()
    value, bound, certificate = schedule.min_ratio, schedule.bound, schedule.certificate
    if goal := schedule.objective:  # the throughput
        value, bound, certificate = Fraction(goal.value), Fraction(goal.bound), goal.certificate
    claimed, reached = solved.bound, max(value, solved.objective or 0)
    if reached == bound or schedule.status == "optimal":
        solved = replace(solved, referees_optimum=reached)

    if solved.infeasible or (claimed is not None and value > claimed):
        if solved.reply.doubtful:
            return solved.without_bound()
        evidence = BetterPlan(value, None if claimed is None else Fraction(claimed), ours)
        return replace(
            solved, bound=bound, infeasible=False, certificate=certificate, evidence=evidence
        )
    if claimed is None or reached > claimed:
        return solved.without_bound()
    if bound <= claimed and certificate and certificate.kind != "search":
        return replace(solved, certificate=certificate)
    return solved.untested()


def _converted(convert: Convert, number: Value) -> Any:
    return None if number is None else convert(number)
