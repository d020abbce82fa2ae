"""Which of two plans is better, and why."""

from collections.abc import Sequence

from itcp_opt.core.errors import some
from itcp_opt.core.metrics import geometric_mean
from itcp_opt.core.network import Direction
from itcp_opt.core.plan import Objective, Schedule, describe_throughput
from itcp_opt.core.ratios import PRECISION
from itcp_opt.core.result import describe_ratio
from itcp_opt.planning.plan import plan
from itcp_opt.verify.plan import check
from itcp_opt.visuals.viewer.panel import Panel

_NAMED = 3  # of the worst-served stations
_SEARCH = 10  # seconds at most, for the best schedule on the worse plan's tree


def contrast(rivals: Sequence[Panel], direction: Direction, time_limit: float) -> list[str]:
    """A headline, and sentences that back it."""
    if lacking := [rival.name for rival in rivals if direction not in rival.subframes]:
        return [f"{lacking[0]} has no {direction}, so there is nothing to compare."]
    better, worse, is_tie = _ranked(rivals, direction)
    sentences, aim = [_headline(rivals, direction)], _aim(rivals, direction)
    short = [rival for rival in (better, worse) if rival.plan.schedules[direction].min_ratio < 1]
    sentences += [_served(rival, direction) for rival in short]
    if is_tie or (aim and aim.name == "throughput"):
        totals = (f"{describe_throughput(r.plan.schedules[direction])} in {r.name}" for r in rivals)
        sentences.append(f"The throughput is {', and '.join(totals)}.")
    if not is_tie:
        sentences.append(_cause(better, worse, direction, min(time_limit, _SEARCH)))
    sentences += [_standing(rival, direction) for rival in (better, worse)]
    others = better.subframes.keys() & worse.subframes.keys() - {direction}
    return [*sentences, *(_headline(rivals, other) for other in others)]


def _ranked(rivals: Sequence[Panel], direction: Direction) -> tuple[Panel, Panel, bool]:
    """The better and the worse for the worst served, and whether they are equal."""
    better, worse = sorted(rivals, key=lambda rival: -rival.plan.schedules[direction].min_ratio)
    return better, worse, not _beats(*(r.plan.schedules[direction] for r in (better, worse)))


def _aim(rivals: Sequence[Panel], direction: Direction) -> Objective | None:
    return next(filter(None, (rival.plan.schedules[direction].objective for rival in rivals)), None)


def _beats(one: Schedule, other: Schedule) -> bool:
    slack = 0 if one.allocation_mbps is None else PRECISION
    return one.min_ratio > other.min_ratio * (1 + slack)


def _headline(rivals: Sequence[Panel], direction: Direction) -> str:
    """By the worst served; and by an objective too, if either plan has one."""
    (better, _, is_tie), aim = _ranked(rivals, direction), _aim(rivals, direction)
    fairer = None if is_tie else better
    values = [_value(rival, aim, direction) for rival in rivals] if aim else []
    known = [value for value in values if value is not None]
    is_known = len(known) == len(rivals)
    if aim and is_known and max(known) - min(known) > PRECISION * abs(max(known)):
        winner = rivals[known.index(max(known))]
        if winner is fairer:
            return f"In the {direction}, {winner.name} is better."
        lead = "has more throughput" if aim.name == "throughput" else f"is better in {aim.noun}"
        rest = f"{fairer.name} is better" if fairer else "both are equally good"
        return f"In the {direction}, {winner.name} {lead}, and {rest} for the worst served."
    if fairer:
        return (
            f"In the {direction}, {fairer.name} is better{' for the worst served' if aim else ''}."
        )
    return f"In the {direction}, the two plans are equally good for the worst served."


def _value(rival: Panel, aim: Objective, direction: Direction) -> float | None:
    """A user's objective is known only for a plan that aims at it."""
    schedule, network = rival.plan.schedules[direction], rival.subframes[direction].network
    if aim.name == "proportional":
        return geometric_mean(network.demands(direction), schedule.allocation)
    if aim.name == "throughput":
        return schedule.throughput
    own = schedule.objective
    return own.value if own and own.name == aim.name else None


def _served(rival: Panel, direction: Direction) -> str:
    shown = rival.subframes[direction]
    worst, ratio = shown.explanation.worst_served, shown.schedule.min_ratio
    who, their = ("stations", "their") if len(worst) > 1 else ("station", "its")
    return (
        f"{rival.name} gives its worst-served {who} ({some(worst, _NAMED)}) "
        f"{describe_ratio(ratio)} of {their} demand."
    )


def _standing(rival: Panel, direction: Direction) -> str:
    """The verdict that stands over its picture."""
    status = rival.status(direction).replace("for this tree", "only for its own tree")
    return f"{rival.name} is {'proved ' if status.startswith('optimal') else ''}{status}."


def _cause(better: Panel, worse: Panel, direction: Direction, seconds: float) -> str:
    """The best schedule on the worse plan's tree divides the loss between its tree and schedule."""
    reached, own, name = *(r.plan.schedules[direction] for r in (better, worse)), worse.name
    if own.objective:
        return (
            f"{name} aims at {own.objective.noun}, and need not serve the worst as best it could."
        )
    if better.plan.tree and better.plan.tree == worse.plan.tree:
        return f"They have the same tree, so the loss is that of {name}'s schedule alone."
    network, best, report = worse.subframes[direction].network, own, worse.report
    if worse.plan.tree and own.status != "optimal":
        searched = plan(network, worse.plan.tree, "exact", direction, time_limit=seconds)
        best, report = searched.schedules[direction], check(network, searched, time_limit=seconds)
    allows = f"another schedule on its tree gets {describe_ratio(best.min_ratio)}"
    if not _beats(reached, best):
        return f"The loss is that of {name}'s schedule alone: {allows}."
    if report.bounds[direction] != "verified" or best.bound >= reached.min_ratio:
        return "The loss may lie in the routes, in the schedule or in both."
    ceiling = f"gets more than {describe_ratio(best.bound)}"
    if _beats(best, own):
        return f"{name} loses by both its schedule and its tree: {allows}, and none {ceiling}."
    cause = "A different tree makes" if better.plan.tree else "Traffic that splits makes"
    return f"{cause} that possible: no schedule on {name}'s tree {ceiling}."
