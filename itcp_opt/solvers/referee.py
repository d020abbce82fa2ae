"""A solver's bound on a scheduling model, held against the toolkit's own search."""

from dataclasses import replace
from fractions import Fraction

from itcp_opt.core.errors import CheckError
from itcp_opt.core.evidence import BetterPlan
from itcp_opt.core.plan import Plan
from itcp_opt.solvers.solved import Solved


def unrefereed(solved: Solved) -> Solved:
    """With no test, a solver's bound stands unless there is a reason to doubt it."""
    return solved.without_bound() if solved.reply.doubtful else solved


def refereed(solved: Solved, ours: Plan | None) -> Solved:
    """Confirm or refute the bound on an unchanged model, by a checked plan for the same problem.

    The solver's solution stays as it is.
    """
    if ours is None:
        raise CheckError("the plan that was to test a solver's claim failed the checker.")
    (schedule,) = ours.schedules.values()
    claimed, reached = solved.bound, max(schedule.min_ratio, solved.objective or 0)
    if reached == schedule.bound or schedule.status == "optimal":
        solved = replace(solved, referees_optimum=reached)

    if solved.infeasible or (claimed is not None and schedule.min_ratio > claimed):
        if solved.reply.doubtful:
            return solved.without_bound()
        evidence = BetterPlan(
            schedule.min_ratio, None if claimed is None else Fraction(claimed), ours
        )
        return replace(
            solved,
            bound=schedule.bound,
            infeasible=False,
            certificate=schedule.certificate,
            evidence=evidence,
        )
    if claimed is None or reached > claimed:
        return solved.without_bound()
    certificate = schedule.certificate
    if schedule.bound <= claimed and certificate and certificate.kind != "search":
        return replace(solved, certificate=certificate)
    return unrefereed(solved)
