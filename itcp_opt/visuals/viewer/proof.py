"""Why a plan cannot be better, in words, claiming no more than the checker has verified."""

from itcp_opt.core.errors import counted
from itcp_opt.core.plan import Certificate, Plan
from itcp_opt.core.result import describe_gap, gap, status_of
from itcp_opt.verify.plan import BoundVerdict
from itcp_opt.visuals.subframe import Subframe, shortage


def standing(shown: Subframe, verdict: BoundVerdict) -> str:
    """The status, for a table."""
    status = status_of(shown.schedule.min_ratio, shown.schedule.bound)
    return "said to be optimal" if status == "optimal" and verdict != "verified" else status


def explanation(shown: Subframe, plan: Plan, verdict: BoundVerdict) -> list[str]:
    """Paragraphs on the bound: what it says, why it holds, and whether that was verified."""
    paragraphs = _about_bound(shown, plan, verdict)
    if plan.joint_bound is not None and shown.schedule.min_ratio < shown.schedule.bound:
        paragraphs.append(
            "One tree serves both directions. The plan says that no fewest-hop tree gives both "
            f"more than {plan.joint_bound}; that is not verified here."
        )
    return paragraphs


def _about_bound(shown: Subframe, plan: Plan, verdict: BoundVerdict) -> list[str]:
    ratio, bound = shown.schedule.min_ratio, shown.schedule.bound
    if ratio == 1:
        return ["Every station gets its whole demand."]
    if bound >= 1:
        return [f"The minimum ratio is {ratio}, and nothing here rules out full demand."]

    where = "any fewest-hop tree" if plan.scope == "joint" else "this tree"
    limit = f"schedule on {where} has a minimum ratio above {bound}."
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
    if claim and claim.kind == "nodes":
        return f"{_next(claim)} {shortage(claim, shown.minislots)}"
    if claim and claim.kind == "weights":
        return (
            f"{_next(claim)} The certificate puts weights on the "
            f"{counted(len(shown.bottleneck.links), 'link')} marked in the picture. "
            f"For a minimum ratio of {claim.ratio}, their "
            f"loads would weigh {claim.needed:,}. Links that can be active together weigh at most "
            f"{claim.heaviest or 0:,}, so {counted(shown.minislots, 'minislot')} can carry "
            f"{(claim.heaviest or 0) * shown.minislots:,}."
        )
    return (
        "To give every station more, some node would have to send or receive in more than "
        f"{counted(shown.minislots, 'minislot')}."
    )


def _next(claim: Certificate) -> str:
    return f"Minislots are whole, so a higher one would be at least {claim.ratio}."


def _doubt(shown: Subframe) -> str:
    claim = shown.schedule.certificate
    if claim is None:
        return "the plan has no certificate for it."
    if claim.kind == "weights":
        return "time ran out in the check of its certificate."
    return "it rests on a solver's search, which leaves nothing to check."
