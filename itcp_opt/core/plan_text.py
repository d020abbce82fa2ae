"""A plan in words, as the terminal and a notebook show it."""

from collections import defaultdict

from itcp_opt.core.argument import (
    CUT_SHORT,
    about_both_directions,
    describe_amount,
    describe_objective,
)
from itcp_opt.core.display import TextTable
from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.plan import TREES_OF, Plan, Schedule, describe_throughput
from itcp_opt.core.result import describe_ratio, percent

_MOST_SPLITS = 5  # that are spelt out
_HEADER = ("min ratio", "bound", "status", "throughput", "Jain's index", "in frame", "time")


def schedule_blocks(schedule: Schedule) -> list[TextTable | str]:
    """One direction's figures and remarks."""
    return [TextTable("", _HEADER, [_summary(schedule)]), *_remarks(schedule)]


def plan_blocks(plan: Plan) -> list[TextTable | str]:
    """The figures and remarks of each direction, and what holds for both."""
    made = f": tree {plan.tree_method}, scheduler {plan.scheduler}" if plan.scheduler else ""
    if any(schedule.cut_short for schedule in plan.schedules.values()):
        made += ", cut short by the time limit"
    over = TREES_OF[plan.scope]
    rows = [(direction, *_summary(s)) for direction, s in plan.schedules.items()]
    blocks: list[TextTable | str] = [
        TextTable(f"Plan{made} (bounds hold for {over})", ("direction", *_HEADER), rows),
        *plan.caveats,
    ]
    for direction, schedule in plan.schedules.items():
        first, *others = _remarks(schedule)
        if plan.caveats and schedule.min_ratio == 1:
            those = "those caveats" if len(plan.caveats) > 1 else "that caveat"
            first = f"With {those}, every demand is met."
        blocks += [f"{direction.capitalize()}: {first}", *(f"  {other}" for other in others)]
    blocks += about_both_directions(plan)
    blocks.append(f"The longest route has {counted(plan.longest_route, 'hop')}.")
    return [*blocks, *([plan.hint] if plan.hint else [])]


def _summary(schedule: Schedule) -> tuple[str, ...]:
    return (
        describe_ratio(schedule.min_ratio),
        describe_ratio(schedule.bound),
        f"{schedule.status} in {schedule.objective.noun}"
        if schedule.objective
        else schedule.status,
        describe_throughput(schedule),
        "-" if schedule.jain_index is None else f"{schedule.jain_index:.3f}",
        "-" if schedule.in_frame is None else percent(schedule.in_frame),
        "-" if schedule.runtime is None else f"{schedule.runtime:.3f} s",
    )


def _remarks(schedule: Schedule) -> list[str]:
    remarks = list(schedule._explanation) or _without_its_network(schedule)
    remarks += _splits(schedule)
    if schedule.any_service_frame:
        remarks.append(
            f"One minislot for each station needs {schedule.any_service_frame} in this subframe."
        )
    if schedule.full_demand_frame:
        remarks.append(f"Full demand needs {schedule.full_demand_frame} in this subframe.")
    return remarks


def _splits(schedule: Schedule) -> list[str]:
    """A line for each station whose traffic takes several links."""
    parts = defaultdict[str, list[str]](list)
    for station, next_node, traffic in schedule.flows:
        if traffic:
            parts[station].append(f"{describe_amount(schedule, traffic)} by {quoted(next_node)}")
    lines = [
        f"The traffic through {quoted(station)} splits: {', '.join(own)}."
        for station, own in parts.items()
        if len(own) > 1
    ]
    if (more := len(lines) - _MOST_SPLITS) > 0:
        lines[_MOST_SPLITS:] = [f"It splits at {counted(more, 'more station')} too."]
    return lines


def _without_its_network(schedule: Schedule) -> list[str]:
    """What can be said of a schedule that was read from a file."""
    if schedule.min_ratio == 1:
        return ["Every demand is met."]
    ratio = describe_ratio(schedule.min_ratio)
    remarks = [f"The worst-served stations get {ratio} of their demand."]
    if schedule.cut_short:
        remarks.insert(0, CUT_SHORT)
    elif (objective := schedule.objective) and objective.name != "throughput":
        remarks.append(f"The aim is {objective.noun}: {describe_objective(objective)}.")
    elif objective:
        value, bound = (describe_amount(schedule, n) for n in (objective.value, objective.bound))
        floor = describe_ratio(objective.floor)
        remarks.append(
            f"The aim is throughput, with a floor of {floor}: {value}, of at most {bound}."
        )
    elif schedule.certificate and schedule.bound < 1 and schedule.allocation_mbps is None:
        remarks.append(f"The reason for the bound: {schedule.certificate.reason}")
    return remarks
