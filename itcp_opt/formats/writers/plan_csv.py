"""A plan's schedule as a table."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from itcp_opt.core.network import Direction, name_among
from itcp_opt.core.plan import Entry, Plan
from itcp_opt.formats.text.csv_text import csv_text

_Row: TypeAlias = dict[str, object]

_ALWAYS = ("direction", "entry", "first_minislot", "minislots", "kind", "from", "to")
_IF_USED = ("allocation_mbps", "channel", "backoff_db", "rate", "flow")


def schedule_csv(plan: Plan) -> str:
    """A row for each link and each null of each entry, in the order of the subframe.

    Entries and minislots count from 1 in each direction. A "link" goes from transmitter to
    receiver; a "null" from the node that spends the DOF to the node that it points at. In Mbit/s,
    further rows say what each "station" gets, and without a tree, which "flow" each link carries. A
    column that no row would fill is left out.
    """
    rows: list[_Row] = []
    for direction, schedule in plan.schedules.items():
        first = 1
        for number, entry in enumerate(schedule.entries, 1):
            when = dict(zip(_ALWAYS, (direction, number, first, entry.minislots), strict=False))
            rows += [when | row for row in _links_and_nulls(entry, plan.channel_names)]
            first += entry.minislots
    for direction in plan.schedules:
        rows += _traffic(plan, direction)
    header = [*_ALWAYS, *(column for column in _IF_USED if any(column in row for row in rows))]
    return csv_text([header, *([row.get(column, "") for column in header] for row in rows)])


def _links_and_nulls(entry: Entry, channel_names: Sequence[str]) -> Iterator[_Row]:
    channels = [name_among(channel_names, channel) for channel in entry.channels]
    beside: dict[str, Sequence[object]] = {
        "channel": channels,
        "backoff_db": entry.backoff_db,
        "rate": entry.rates,
    }
    for i, (transmitter, receiver) in enumerate(entry.links):
        features = {column: values[i] for column, values in beside.items() if values}
        yield {"kind": "link", "from": transmitter, "to": receiver, **features}
    for node, target, *channel in entry.nulls:
        on_channel = {"channel": name_among(channel_names, channel[0])} if channel else {}
        yield {"kind": "null", "from": node, "to": target, **on_channel}


def _traffic(plan: Plan, direction: Direction) -> Iterator[_Row]:
    """What each station gets, on the link to its parent if it has one; then the flows."""
    schedule = plan.schedules[direction]
    own, other = ("from", "to") if direction == "uplink" else ("to", "from")
    for station, mbps in (schedule.allocation_mbps or {}).items():
        ends = {own: station, other: plan.tree.get(station, "")}
        yield {"direction": direction, "kind": "station", **ends, "allocation_mbps": mbps}
    for station, following, flow in schedule.flows:
        yield {"direction": direction, "kind": "flow", own: station, other: following, "flow": flow}
