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
    return unrefereed(solved)
