"""A plan in words, as the terminal and a notebook show it."""

from itcp_opt.core.display import Table
from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.plan import CUT_OFF, TREES_OF, Plan, Schedule, describe_throughput, status_within
from itcp_opt.core.result import describe_gap, describe_ratio, gap

_NAMED = 5  # of the worst-served stations
_HEADER = ("min ratio", "bound", "status", "throughput", "Jain's index", "time")


def schedule_blocks(schedule: Schedule) -> list[Table | str]:
    """One direction's figures and remarks."""
    return [Table("", _HEADER, [_summary(schedule)]), *_remarks(schedule)]


def plan_blocks(plan: Plan) -> list[Table | str]:
    """The figures and remarks of each direction, and what holds for both."""
    made = f": tree {plan.tree_method}, scheduler {plan.scheduler}" if plan.scheduler else ""
    over = TREES_OF[plan.scope]
    rows = [(direction, *_summary(s)) for direction, s in plan.schedules.items()]
    blocks: list[Table | str] = [
        Table(f"Plan{made} (bounds hold for {over})", ("direction", *_HEADER), rows),
        *plan.caveats,
    ]
    for direction, schedule in plan.schedules.items():
        first, *others = _remarks(schedule)
        if any(caveat.startswith(CUT_OFF) for caveat in plan.caveats):
            first = f"Apart from those, {first[0].lower()}{first[1:]}"
        blocks += [f"{direction.capitalize()}: {first}", *(f"  {other}" for other in others)]
    if plan.joint_bound is not None and any(row[3] != "optimal" for row in rows):
        worse = min(schedule.min_ratio for schedule in plan.schedules.values())
        in_mbps = any(s.allocation_mbps is not None for s in plan.schedules.values())
        status = status_within(worse, plan.joint_bound, in_mbps=in_mbps)
        blocks.append(
            f"Both directions together: {status}. The worse one "
            f"gets {describe_ratio(worse)}, and over {over} the bound for both is "
            f"{describe_ratio(plan.joint_bound)}."
        )
    if plan.joint_certificate:
        blocks.append(plan.joint_certificate.reason)
    blocks.append(f"The longest route has {counted(plan.longest_route, 'hop')}.")
    return [*blocks, *([plan.hint] if plan.hint else [])]


def _summary(schedule: Schedule) -> tuple[str, ...]:
    return (
        describe_ratio(schedule.min_ratio),
        describe_ratio(schedule.bound),
        schedule.status,
        describe_throughput(schedule),
        "-" if schedule.jain_index is None else f"{schedule.jain_index:.3f}",
        "-" if schedule.runtime is None else f"{schedule.runtime:.3f} s",
    )


def _remarks(schedule: Schedule) -> list[str]:
    if schedule.min_ratio == 1:
        return ["Every demand is met."]
    named = [f"{quoted(station)} ({gets})" for station, gets in schedule._worst_served[:_NAMED]]
    if (more := len(schedule._worst_served) - _NAMED) > 0:
        named.append(f"and {more:,} more")
    remarks = [
        f"The worst-served stations get {describe_ratio(schedule.min_ratio)} of their demand"
        + (f": {', '.join(named)}." if named else ".")
    ]
    if schedule.status != "optimal":
        short = gap(schedule.min_ratio, schedule.bound)
        remarks.append(f"That is at most {describe_gap(short, short)} below the best possible.")
    reason = schedule.certificate.reason if schedule.certificate and schedule.bound < 1 else ""
    if limit := schedule._limit or reason:
        remarks.append(f"What limits them: {limit}")
    if schedule.bound == 0:
        remarks.append("The subframe is too short to give each station even one minislot.")
    if schedule.any_service_frame:
        remarks.append(
            f"One minislot for each station needs {schedule.any_service_frame} in this subframe."
        )
    if schedule.full_demand_frame:
        remarks.append(f"Full demand needs {schedule.full_demand_frame} in this subframe.")
    return remarks
