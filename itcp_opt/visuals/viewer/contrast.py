"""Which of two plans is better, and why."""

from itcp_opt.core.errors import some
from itcp_opt.core.network import Direction
from itcp_opt.core.plan import describe_throughput
from itcp_opt.core.ratios import PRECISION
from itcp_opt.core.result import describe_ratio
from itcp_opt.visuals.viewer.panel import Panel
from itcp_opt.visuals.viewer.proof import is_proved_optimal

_NAMED = 3  # of the worst-served stations
_SCOPES = {
    "tree": "only for its own tree",
    "joint": "only among fewest-hop trees",
    "any": "among all trees",
    "multipath": "among all routes",
}


def contrast(first: Panel, second: Panel, direction: Direction) -> list[str]:
    """A headline, and sentences that back it."""
    if lacking := [r.name for r in (first, second) if direction not in r.plan.schedules]:
        return [f"{lacking[0]} has no {direction}, so there is nothing to compare."]
    better, worse = _ranked(first, second, direction)
    is_tie = _is_tie(first, second, direction)
    sentences = [_headline(first, second, direction), _served(better, direction)]
    sentences.append(_served(worse, direction))
    if is_tie or _aims_at_throughput(first, second, direction):
        totals = [describe_throughput(r.plan.schedules[direction]) for r in (first, second)]
        sentences.append(
            f"The throughput is {totals[0]} in {first.name}, and {totals[1]} in {second.name}."
        )
    if not is_tie:
        sentences.append(_cause(better, worse, direction))
    sentences += [_proved(rival, direction) for rival in (better, worse)]
    for other in first.plan.schedules.keys() & second.plan.schedules.keys() - {direction}:
        sentences.append(_headline(first, second, other))
    return sentences


def _ranked(first: Panel, second: Panel, direction: Direction) -> tuple[Panel, Panel]:
    one, other = (rival.plan.schedules[direction].min_ratio for rival in (first, second))
    return (first, second) if one >= other else (second, first)


def _is_tie(first: Panel, second: Panel, direction: Direction) -> bool:
    better, worse = (r.plan.schedules[direction] for r in _ranked(first, second, direction))
    slack = 0 if better.allocation_mbps is None else PRECISION
    return better.min_ratio <= worse.min_ratio * (1 + slack)


def _aims_at_throughput(first: Panel, second: Panel, direction: Direction) -> bool:
    return any(rival.plan.schedules[direction].objective for rival in (first, second))


def _headline(first: Panel, second: Panel, direction: Direction) -> str:
    """By the worst served; and by the throughput too, if either plan aims at that."""
    fairer = None if _is_tie(first, second, direction) else _ranked(first, second, direction)[0]
    fuller = None
    if _aims_at_throughput(first, second, direction):
        one, other = (rival.plan.schedules[direction].throughput for rival in (first, second))
        if abs(one - other) > PRECISION * max(one, other):
            fuller = first if one > other else second
    if fuller and fuller is not fairer:
        rest = f"{fairer.name} is better" if fairer else "both are equally good"
        more = f"{fuller.name} has more throughput"
        return f"In the {direction}, {more}, and {rest} for the worst served."
    if fairer:
        return f"In the {direction}, {fairer.name} is better."
    return f"In the {direction}, the two plans are equally good for the worst served."


def _served(rival: Panel, direction: Direction) -> str:
    shown = rival.subframes[direction]
    worst, ratio = shown.explanation.worst_served, shown.schedule.min_ratio
    if ratio == 1:
        return f"{rival.name} meets every demand."
    who, their = ("stations", "their") if len(worst) > 1 else ("station", "its")
    return (
        f"{rival.name} gives its worst-served {who} ({some(worst, _NAMED)}) "
        f"{describe_ratio(ratio)} of {their} demand."
    )


def _cause(better: Panel, worse: Panel, direction: Direction) -> str:
    if worse.plan.schedules[direction].objective:
        return f"{worse.name} aims at throughput, and need not serve the worst as well as it could."
    if better.plan.tree and better.plan.tree == worse.plan.tree:
        return f"They have the same tree, so the loss is that of {worse.name}'s schedule alone."
    ceiling, reached = worse.plan.schedules[direction].bound, better.plan.schedules[direction]
    if worse.report.bounds[direction] == "verified" and ceiling < reached.min_ratio:
        cause = "A different tree makes" if better.plan.tree else "Traffic that splits makes"
        return (
            f"{cause} that possible: no schedule on {worse.name}'s tree gets more than "
            f"{describe_ratio(ceiling)}."
        )
    return "The loss may lie in the routes, in the schedule or in both."


def _proved(rival: Panel, direction: Direction) -> str:
    schedule = rival.plan.schedules[direction]
    if schedule.min_ratio == 1:
        return f"No plan can beat {rival.name}."
    if not is_proved_optimal(rival.plan, direction, rival.report):
        return f"{rival.name} is not proved optimal."
    what = " in throughput" if schedule.objective else ""
    return f"{rival.name} is proved optimal{what} {_SCOPES[rival.plan.scope]}."
