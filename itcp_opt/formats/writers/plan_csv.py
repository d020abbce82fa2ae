"""A plan's schedule as a table."""

from itcp_opt.core.plan import Plan
from itcp_opt.formats.text.csv_text import csv_text

_HEADER = ("direction", "entry", "first_minislot", "minislots", "kind", "from", "to")


def schedule_csv(plan: Plan) -> str:
    """A row for each link and each null of each entry, in the order of the subframe.

    Entries and minislots count from 1 in each direction. A "link" goes from transmitter to
    receiver; a "null" from the node that spends the DOF to the node that it points at. In Mbit/s,
    a last column says what each "station" gets.
    """
    rows: list[tuple[object, ...]] = [_HEADER]
    for direction, schedule in plan.schedules.items():
        first = 1
        for number, entry in enumerate(schedule.entries, 1):
            when = (direction, number, first, entry.minislots)
            rows += [(*when, "link", *link) for link in entry.links]
            rows += [(*when, "null", *null) for null in entry.nulls]
            first += entry.minislots
    got = [
        (
            direction,
            "",
            "",
            "",
            "station",
            *((s, plan.tree[s]) if direction == "uplink" else (plan.tree[s], s)),
            mbps,
        )
        for direction, schedule in plan.schedules.items()
        for s, mbps in (schedule.allocation_mbps or {}).items()
    ]
    if got:
        rows = [(*_HEADER, "allocation_mbps"), *((*row, "") for row in rows[1:]), *got]
    return csv_text(rows)
