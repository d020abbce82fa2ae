"""What the page says of a bound: no more than the checker has verified, and its cases."""

from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core.argument import (
    TREE_OF,
    about_both_directions,
    argument,
    blamed_nodes,
    reaches_bound,
    reaches_joint_bound,
    target,
)
from itcp_opt.core.errors import counted
from itcp_opt.core.network import Direction, Network, Pair, unit_of
from itcp_opt.core.plan import Case, Certificate, Plan
from itcp_opt.core.result import describe_ratio
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.plan import CheckReport

_OPTIMAL_FOR = {
    "tree": "for this tree",
    "joint": "among fewest-hop trees",
    "any": "among all trees",
    "multipath": "among all routes",
}
_MOST_CASES = 200


class Proof(NamedTuple):
    """A verified proof by cases, each with its sentence."""

    title: str
    introduction: str
    cases: list[tuple[Case, str]]


def status_of_plan(plan: Plan, direction: Direction, report: CheckReport) -> str:
    """The one verdict on a direction. "Optimal" always comes with its scope."""
    schedule, scope = plan.schedules[direction], _OPTIMAL_FOR[plan.scope]
    objective = schedule.objective
    if schedule.cut_short:
        return "cut short by the time limit"
    if schedule.min_ratio == 1 and (not objective or schedule.status == "optimal"):
        return "optimal: every demand is met"
    if schedule.status == "optimal" and objective:
        key, scope = f"{direction}.objective", f"in {objective.noun} {scope}"
    elif schedule.status == "optimal":
        key = direction
    elif not objective and reaches_joint_bound(plan):
        key, scope = "joint_bound", f"for both directions together, {scope}"
    else:
        return "not proved optimal"
    return f"optimal {scope}" if report.bounds[key] == "verified" else f"said to be optimal {scope}"


def about_checks(plan: Plan, direction: Direction, report: CheckReport) -> list[str]:
    """What follows the explanation: the checker's verdict, and what holds for both directions."""
    schedule, paragraphs = plan.schedules[direction], []
    if schedule.objective and schedule.min_ratio < 1:
        verified = report.bounds[f"{direction}.objective"] == "verified"
        paragraphs.append(_verdict(schedule.objective.certificate, verified))
    elif schedule.bound < 1:
        paragraphs.append(_verdict(schedule.certificate, report.bounds[direction] == "verified"))
    if _held_by_the_other(plan, direction):
        verified = report.bounds["joint_bound"] == "verified"
        paragraphs += about_both_directions(plan, proved=verified)
        paragraphs[-1] += (
            " The checker has verified that." if verified else " That is not verified."
        )
    return paragraphs


def links_left(choices: Choices, case: Case) -> tuple[list[Pair], list[Pair]]:
    """The links that a case leaves as a station's only one, and as one of several.

    They are those of the stations that it denies a link, and all that must feed its busy nodes.
    """
    left = choices.narrowed(case.uses, case.avoids)
    stations = list(blamed_nodes(case.certificate))
    for node in stations:
        bound_to_it = (child for child in left.children[node] if len(left.parents[child]) == 1)
        stations += [child for child in bound_to_it if child not in stations]
    denied = [child for child, _ in case.avoids]
    parents = {child: left.parents.get(child, {}) for child in (*stations, *denied)}
    links = [(c, p) for c, own in parents.items() for p in own if (c, p) not in case.uses]
    only = [link for link in links if len(parents[link[0]]) == 1]
    return only, [link for link in links if len(parents[link[0]]) > 1 and link[0] in denied]


def proofs_of(
    network: Network, plan: Plan, direction: Direction, report: CheckReport
) -> list[Proof]:
    """The proof of this direction's bound, and that for both directions, where they have cases."""
    schedule, proofs = plan.schedules[direction], []
    claims: list[tuple[Certificate | None, str, Fraction, str]]
    claims = [(schedule.certificate, direction, schedule.bound, f"the {direction}")]
    if plan.joint_bound is not None and _held_by_the_other(plan, direction):
        claims.append((plan.joint_certificate, "joint_bound", plan.joint_bound, "both directions"))
    for claim, key, bound, whom in claims:
        if not claim or not claim.cases or report.bounds[key] != "verified":
            continue
        aim = target(claim, bound, in_mbps=unit_of(network) is not None)
        introduction = (
            f"Suppose that a plan gave {whom} {aim}. Its tree falls under one of these "
            f"{counted(len(claim.cases), 'case')}, and each of them fails. Open a case to see it."
        )
        if len(claim.cases) > _MOST_CASES:
            introduction += f" The first {_MOST_CASES} are listed."
        title = f"Proof: no {TREE_OF[plan.scope]} gives {whom} more than {describe_ratio(bound)}"
        both = key == "joint_bound"
        cases = [(case, _sentence(network, case, both)) for case in claim.cases[:_MOST_CASES]]
        proofs.append(Proof(title, introduction, cases))
    return proofs


def _held_by_the_other(plan: Plan, direction: Direction) -> bool:
    """Whether sharing its tree may be why a direction is below its own bound."""
    return plan.joint_bound is not None and not reaches_bound(plan.schedules[direction])


def _sentence(network: Network, case: Case, name_the_direction: bool) -> str:
    condition = f"If {case.conditions}," if case.conditions else "On every tree,"
    where = (
        f" in the {case.direction}"
        if name_the_direction and case.certificate.kind != "empty"
        else ""
    )
    return f"{condition} {argument(network, case.direction, case.certificate)}{where}."


def _verdict(claim: Certificate | None, verified: bool) -> str:
    if verified:
        return "The checker has verified this bound."
    if claim is None:
        doubt = "the plan has no certificate for it"
    elif claim.kind == "search":
        doubt = "it rests on a solver's search, which leaves nothing to check"
    else:
        doubt = (
            "time ran out in the check of its certificate, or that holds only for rounded numbers"
        )
    return f"This bound is not verified: {doubt}."
