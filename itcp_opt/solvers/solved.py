"""What holds of a model after a solver's reply was tested, with the verdict on that reply.

A backend (`ilp.py`, `cpsat.py`) tests the point and makes the numbers exact, `optimise.py` turns
them into ratios, `refereed` tests the bound, and `models/formulation.py` reads the answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, final

from itcp_opt.core.errors import CheckError
from itcp_opt.core.evidence import BetterPlan, Evidence, WrongModel
from itcp_opt.core.plan import Certificate, Plan
from itcp_opt.core.result import Number, SolverClaim, Statistics, Status, Verdict, status_of
from itcp_opt.core.trace import Trace, Value
from itcp_opt.solvers.model import Values
from itcp_opt.solvers.reply import Reply

_NO_REPLY = Reply()
_NO_STATISTICS = Statistics(0, 0, 0)


@final
@dataclass(frozen=True)
class Solved:
    """All but `answer` speak of the model as it was solved, with any changes of a user's."""

    reply: Reply = _NO_REPLY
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
    statistics: Statistics = _NO_STATISTICS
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
        if (
            value is not None
            and bound is not None
            and value <= bound <= value * (1 + self.precision)
        ):
            return status_of(bound, bound)
        return status_of(value, bound, refuted=self.infeasible)

    @property
    def verdict(self) -> Verdict:
        if self.evidence:
            return "refuted"
        return "confirmed" if self.certificate else "unchecked"

    @property
    def refutation(self) -> str | None:
        """What the solver got wrong, in words."""
        return str(self.evidence) if self.evidence else None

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
        said = self.reply
        return SolverClaim(said.status, _float(said.objective), _float(said.bound), self.verdict)

    @property
    def trace(self) -> Trace:
        return tuple((t, _float(value), _float(bound)) for t, value, bound in self.reply.trace)

    @property
    def traced(self) -> bool:
        """Whether the trace dates each solution, and so gives a primal integral."""
        discarded = self.reply.objective is not None and self.point is None
        return self.reply.traced and not discarded and not self.meaningless

    def with_values(self, convert: Callable[[Any], Any]) -> "Solved":
        """With its values, and the solver's, in another unit."""

        def new(value: Any) -> Any:
            return None if value is None else convert(value)

        said = self.reply
        reply = said._replace(
            objective=new(said.objective),
            bound=new(said.bound),
            progress=tuple((t, new(value), new(bound)) for t, value, bound in said.progress),
        )
        return replace(self, reply=reply, objective=new(self.objective), bound=new(self.bound))

    def of_wrong_model(self, fault: WrongModel) -> "Solved":
        """The solver is not to blame, so its claim is neither refuted nor confirmed."""
        return replace(self, fault=fault, infeasible=False)

    def without_bound(self) -> "Solved":
        """The solution alone, for when the solver's proof cannot be relied on."""
        return replace(self, bound=None, infeasible=False)

    def untested(self) -> "Solved":
        """With no test, a solver's bound stands unless there is a reason to doubt it."""
        return self.without_bound() if self.reply.doubtful else self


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


def _float(number: Value) -> float | None:
    return None if number is None else float(number)
