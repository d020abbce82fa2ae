"""What came of a formulation."""

from typing import Any, NamedTuple

from itcp_opt.core.plan import Certificate
from itcp_opt.core.result import Number, SolverClaim, Statistics, Status
from itcp_opt.core.trace import Trace


class Solved(NamedTuple):
    """What came of a formulation. All but `answer` speak of the model as it was solved."""

    answer: Any  #: None without a point
    objective: Number | None
    bound: Number | None
    status: Status
    statistics: Statistics
    changed: bool  #: then its bound says nothing about the network
    same_goal: bool  #: whether it still has the problem's objective
    as_is: bool = False  #: whether the answer is to be kept as the point gives it
    aside: float = 0.0  #: seconds spent on statistics and on the verdict, and not the method's
    claim: SolverClaim | None = None
    trace: Trace = ()
    traced: bool = False  #: whether this solver tells anything before it ends
    certificate: Certificate | None = None  #: for the bound, unless it rests on the solver
    optimum: Number | None = None  #: if the solver or the test of its claim has proven it

    @property
    def refutation(self) -> str | None:
        """What the solver got wrong, if its claim was refuted."""
        if not self.claim or self.claim.verdict != "refuted":
            return None
        said = "no solution" if self.claim.bound is None else f"a bound of {self.claim.bound:.6g}"
        return f"its claim of {said} is refuted"
