"""Why a plan cannot be better, in words, claiming no more than the checker has verified."""

from itcp_opt.core.errors import counted
from itcp_opt.core.plan import TREES_OF, Case, Plan
from itcp_opt.core.result import describe_gap, gap, status_of
from itcp_opt.verify.plan import BoundVerdict, CheckReport
from itcp_opt.visuals.subframe import Subframe, argument

ANY_OF = {"tree": "this tree", "joint": "any fewest-hop tree", "any": "any tree"}


def standing(shown: Subframe, verdict: BoundVerdict) -> str:
    """The status, for a table."""
    status = status_of(shown.schedule.min_ratio, shown.schedule.bound)
    return "said to be optimal" if status == "optimal" and verdict != "verified" else status


def explanation(shown: Subframe, plan: Plan, report: CheckReport) -> list[str]:
    """Paragraphs on the bound: what it says, why it holds, and whether that was verified."""
    paragraphs = _about_bound(shown, plan, report.bounds[shown.direction])
    if plan.joint_bound is not None and shown.schedule.min_ratio < shown.schedule.bound:
        verified = report.bounds["joint_bound"] == "verified"
        paragraphs.append(
            f"One tree serves both directions. The plan says that none of {TREES_OF[plan.scope]} "
            f"gives both more than {plan.joint_bound}; "
            + ("the checker has verified that." if verified else "that is not verified here.")
        )
    return paragraphs


def cases_of(shown: Subframe, plan: Plan, report: CheckReport) -> list[tuple[Case, str]]:
    """The cases of the verified proofs that limit this direction, each with its sentence."""
    claims = [(shown.schedule.certificate, report.bounds[shown.direction])]
    if shown.schedule.min_ratio < shown.schedule.bound and plan.joint_certificate:
        claims.append((plan.joint_certificate, report.bounds["joint_bound"]))
    return [
        (
            case,
            f"If {case.conditions or 'the tree is any'}, then for {claim.ratio} in the "
            f"{case.direction}, "
            f"{argument(case.certificate, shown.network.minislots(case.direction))}",
        )
        for claim, verdict in claims
        if claim and verdict == "verified"
        for case in claim.cases
    ]


def _about_bound(shown: Subframe, plan: Plan, verdict: BoundVerdict) -> list[str]:
    ratio, bound = shown.schedule.min_ratio, shown.schedule.bound
    if ratio == 1:
        return ["Every station gets its whole demand."]
    if bound >= 1:
        return [f"The minimum ratio is {ratio}, and nothing here rules out full demand."]

    limit = f"schedule on {ANY_OF[plan.scope]} has a minimum ratio above {bound}."
    short = (
        f"This plan has {ratio}, at most {describe_gap(*[gap(ratio, bound)] * 2)} short of that."
    )
    reached = "This plan reaches it." if ratio == bound else short
    if verdict == "verified":
        return [f"No {limit} {reached}", _argument(shown), "The checker has verified this bound."]
    return [
        f"The plan says that no {limit} {reached}",
        f"This bound is not verified: {_doubt(shown)}",
    ]


def _argument(shown: Subframe) -> str:
    claim = shown.schedule.certificate
    if claim and claim.kind != "search":
        return (
            f"Minislots are whole, so a higher one would be at least {claim.ratio}. For that, "
            f"{argument(claim, shown.minislots)}"
        )
    return (
        "To give every station more, some node would have to send or receive in more than "
        f"{counted(shown.minislots, 'minislot')}."
    )


def _doubt(shown: Subframe) -> str:
    claim = shown.schedule.certificate
    if claim is None:
        return "the plan has no certificate for it."
    if claim.kind in ("weights", "cases"):
        return "time ran out in the check of its certificate."
    return "it rests on a solver's search, which leaves nothing to check."
