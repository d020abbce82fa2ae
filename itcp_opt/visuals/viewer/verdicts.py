"""What the page says of a plan, which is no more than the checker has verified, and of two."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from itcp_opt.core.certificate import TREE_OF, Case, Certificate, argument, target
from itcp_opt.core.errors import counted, some
from itcp_opt.core.plan import (
    Objective,
    Schedule,
    about_both_directions,
    describe_amount,
    reaches_bound,
    reaches_joint_bound,
)
from itcp_opt.core.ratios import geometric_mean
from itcp_opt.core.status import PRECISION, describe_ratio, gap, percent
from itcp_opt.planning.plan import plan
from itcp_opt.verify.plan import check
from itcp_opt.visuals.subframe import Subframe

_OPTIMAL_FOR = {
    "tree": "for this tree",
    "joint": "among fewest-hop trees",
    "any": "among all trees",
    "multipath": "among all routes",
}
_MOST_CASES = 200
_NAMED = 3  # of the worst-served stations
_SEARCH = 10  # seconds at most, for the best schedule on the worse plan's tree


def status_of(shown: Subframe) -> str:
    """The one verdict on a direction. "Optimal" always comes with its scope, or its caveats."""
    schedule, scope = shown.schedule, _OPTIMAL_FOR[shown.plan.scope]
    objective = schedule.objective
    if schedule.cut_short:
        return "cut short by the time limit"
    if schedule.min_ratio == 1 and (not objective or schedule.status == "optimal"):
        caveats = "caveats" if len(shown.caveats) > 1 else "caveat"
        proviso = f", with the {caveats} above" if shown.caveats else ""
        return f"optimal: every demand is met{proviso}"
    if schedule.status == "optimal" and objective:
        key, scope = f"{shown.direction}.objective", f"in {objective.noun} {scope}"
    elif schedule.status == "optimal":
        key = shown.direction
    elif not objective and reaches_joint_bound(shown.plan):
        key, scope = "joint_bound", f"for both directions together, {scope}"
    else:
        return "not proved optimal"
    return f"optimal {scope}" if shown.is_verified(key) else f"said to be optimal {scope}"


def about_checks(shown: Subframe) -> Iterator[str]:
    """What follows the explanation: the checker's verdict, and what holds for both directions."""
    schedule, direction = shown.schedule, shown.direction
    if schedule.objective and schedule.min_ratio < 1:
        yield _verdict(schedule.objective.certificate, shown.is_verified(f"{direction}.objective"))
    elif schedule.bound < 1:
        yield _verdict(schedule.certificate, shown.is_verified(direction))
    if _joint_bound(shown) is not None:
        verified = shown.is_verified("joint_bound")
        yield from about_both_directions(shown.plan, proved=verified)
        yield "The checker has verified that." if verified else "That is not verified."


def _joint_bound(shown: Subframe) -> Fraction | None:
    """That for both directions, if sharing its tree may be why this one is below its own."""
    return None if reaches_bound(shown.schedule) else shown.plan.joint_bound


def _verdict(claim: Certificate | None, verified: bool) -> str:
    if verified:
        return "The checker has verified this bound."
    doubt = "time ran out in the check of its certificate, or that holds only for rounded numbers"
    if claim is None:
        doubt = "the plan has no certificate for it"
    elif claim.kind == "search":
        doubt = "it rests on a solver's search, which leaves nothing to check"
    return f"This bound is not verified: {doubt}."


def proofs_of(shown: Subframe) -> Iterator[tuple[str, str, list[tuple[Case, str]]]]:
    """The verified proofs by cases: each a title, an introduction, and its cases in words."""
    direction, tree = shown.direction, TREE_OF[shown.plan.scope]
    for claim, key, bound, whom in (
        (shown.schedule.certificate, direction, shown.schedule.bound, f"the {direction}"),
        (shown.plan.joint_certificate, "joint_bound", _joint_bound(shown), "both directions"),
    ):
        if bound is None or not claim or not claim.cases or not shown.is_verified(key):
            continue
        aim = target(claim, bound, in_mbps=shown.in_mbps)
        introduction = (
            f"Suppose that a plan gave {whom} {aim}. It falls under one of these "
            f"{counted(len(claim.cases), 'case')}, and each of them fails. Open a case to see it."
        )
        if len(claim.cases) > _MOST_CASES:
            introduction += f" The first {_MOST_CASES} are listed."
        cases = []
        for case in claim.cases[:_MOST_CASES]:
            text = argument(shown.network, case.direction, case.certificate)
            if key == "joint_bound" and case.certificate.kind != "empty":
                text += f" in the {case.direction}"
            condition = f"If {case.conditions}" if case.conditions else "On every tree"
            cases.append((case, f"{condition}, {text}."))
        title = f"Proof: no {tree} gives {whom} more than {describe_ratio(bound)}"
        yield title, introduction, cases


def contrast(rivals: Sequence[Subframe], time_limit: float) -> Iterator[str]:
    """Which of two plans is better, and then the sentences that back it."""
    better, worse = sorted(rivals, key=lambda shown: -shown.schedule.min_ratio)
    is_tie = not _beats(better.schedule, worse.schedule)
    aim = rivals[0].schedule.objective or rivals[1].schedule.objective
    yield _headline(rivals, None if is_tie else better, aim)
    for shown in (better, worse):
        if worst := shown.explanation.worst_served:
            who, their = ("stations", "their") if len(worst) > 1 else ("station", "its")
            yield (
                f"{shown.name} gives its worst-served {who} ({some(worst, _NAMED)}) "
                f"{describe_ratio(shown.schedule.min_ratio)} of {their} demand."
            )
    if is_tie or (aim and aim.name == "throughput"):
        first, second = (describe_amount(one.schedule, one.schedule.throughput) for one in rivals)
        yield f"The throughput is {first} in {rivals[0].name}, and {second} in {rivals[1].name}."
    if not is_tie:
        yield _cause(better, worse, min(time_limit, _SEARCH))
    for shown in (better, worse):
        status = status_of(shown).replace("for this tree", "only for its own tree")
        if not (shown.outdone and status == "not proved optimal"):
            yield f"{shown.name} is {'proved ' if status.startswith('optimal') else ''}{status}."


def _headline(rivals: Sequence[Subframe], better: Subframe | None, aim: Objective | None) -> str:
    """`better` is the one for the worst served, unless they are equal."""
    opening = f"In the {rivals[0].direction},"
    fairer = f"{better.name} is better" if better else "the two plans are equally good"
    if not aim:
        return f"{opening} {fairer}." if better else f"{opening} {fairer} for the worst served."
    first, second = (_value(shown, aim) for shown in rivals)
    if first is not None and second is not None and abs(first - second) > PRECISION * abs(first):
        lead = "has more throughput" if aim.name == "throughput" else f"is better in {aim.noun}"
        opening += f" {rivals[0 if first > second else 1].name} {lead}, and"
    return f"{opening} {fairer} for the worst served."


def beside(shown: Subframe, every: Sequence[Subframe]) -> Subframe:
    """A subframe that says so if another plan is better, and not merely that one may exist."""
    for other in every:
        if other.direction == shown.direction and _beats(other.schedule, shown.schedule):
            short = gap(shown.schedule.min_ratio, ratio := other.schedule.min_ratio)
            better = f"{other.name} does better, with {describe_ratio(ratio)}"
            return replace(shown, outdone=f"{better}, and this one is {percent(short)} lower.")
    return shown


def _beats(one: Schedule, other: Schedule) -> bool:
    slack = 0 if one.allocation_mbps is None else PRECISION
    return one.min_ratio > other.min_ratio * (1 + slack)


def _value(shown: Subframe, aim: Objective) -> float | None:
    """A user's objective is known only for a plan that aims at it."""
    if aim.name == "proportional":
        return geometric_mean(shown.network.demands(shown.direction), shown.schedule.allocation)
    if aim.name == "throughput":
        return shown.schedule.throughput
    own = shown.schedule.objective
    return own.value if own and own.name == aim.name else None


def _cause(better: Subframe, worse: Subframe, seconds: float) -> str:
    """The best schedule on the worse plan's tree divides the loss between its tree and schedule."""
    name, tree, direction, best = worse.name, worse.plan.tree, worse.direction, worse.schedule
    if best.objective:
        return f"{name} aims at {best.objective.noun}, and not at the worst served."
    if tree and tree == better.plan.tree:
        return f"They have the same tree, so the loss is that of {name}'s schedule alone."
    verified = worse.is_verified(direction)
    if tree and best.status != "optimal":
        searched = plan(worse.network, tree, "exact", direction, time_limit=seconds)
        report = check(worse.network, searched, time_limit=seconds)
        best, verified = searched.schedules[direction], report.bounds[direction] == "verified"
    allows = f"another schedule on its tree gets {describe_ratio(best.min_ratio)}"
    if not _beats(better.schedule, best):
        return f"The loss is that of {name}'s schedule alone: {allows}."
    if not verified or best.bound >= better.schedule.min_ratio:
        return "The loss may lie in the routes, in the schedule or in both."
    ceiling = f"gets more than {describe_ratio(best.bound)}"
    if _beats(best, worse.schedule):
        return f"{name} loses by both its schedule and its tree: {allows}, and none {ceiling}."
    cause = "A different tree makes" if better.plan.tree else "Traffic that splits makes"
    return f"{cause} that possible: no schedule on {name}'s tree {ceiling}."
