"""What a solver claims about a scheduling model, held against the toolkit's own search."""

from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core.errors import CheckError, notice
from itcp_opt.core.plan import Certificate, Schedule
from itcp_opt.core.result import Number, Verdict
from itcp_opt.solvers.model import Outcome


class Ruling(NamedTuple):
    """A verdict, and what may be said of the model's optimum after it."""

    verdict: Verdict
    bound: Number | None
    infeasible: bool = False
    certificate: Certificate | None = None  #: for the bound, unless it rests on the solver's search
    optimum: Fraction | None = None  #: if the toolkit's search proved it


def unchecked(outcome: Outcome) -> Ruling:
    """With no test, a claim stands unless a guard has found a reason to doubt it."""
    if not outcome.trusted:
        return Ruling("unchecked", None)
    return Ruling("unchecked", outcome.bound, outcome.infeasible)


def ruling(outcome: Outcome, ours: Schedule | None, solver: str) -> Ruling:
    """Test a claim on an unchanged model. `ours` is a checked schedule for the same problem."""
    if ours is None or (certificate := ours.certificate) is None:
        raise CheckError(f"the plan that was to test the claim of {solver} failed the checker.")
    claimed, reached = outcome.bound, max(ours.min_ratio, outcome.objective or 0)
    optimum = ours.bound if reached == ours.bound else None
    if outcome.infeasible or (claimed is not None and reached > claimed):
        said = "there is no solution" if outcome.infeasible else f"{claimed} cannot be beaten"
        notice(f"The claim of {solver} that {said} is refuted: a checked plan reaches {reached}.")
        return Ruling("refuted", ours.bound, False, certificate, optimum)
    if claimed is not None and ours.bound <= claimed and certificate.kind != "search":
        return Ruling("confirmed", claimed, False, certificate, optimum)
    return unchecked(outcome)._replace(optimum=optimum)
