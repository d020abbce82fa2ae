"""The columns that hold the sites' demands, in minislots or as bit rates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.core.mbps import in_mbps
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import (
    NAMES,
    columns_option,
    matching,
    only_column,
    role_column,
    words_of,
)
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.readers.measure import (
    MeasuredColumn,
    first_pair,
    measure_of,
    spells_a_bit_rate,
    unit_of,
)
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.readers.units import BIT_RATES, MBPS, MINISLOTS, find_unit
from itcp_opt.formats.tidying.account import Account

_WAYS: dict[str, Direction] = {
    **dict.fromkeys(("uplink", "up", "ul", "upload", "upstream"), "uplink"),
    **dict.fromkeys(("downlink", "down", "dl", "download", "downstream"), "downlink"),
}
_OF_A_DEMAND = {"demand", "speed", "rate", "bandwidth", "traffic", "plan", "limit", "max", "peak"}


def words_beside_unit(column: str) -> list[str]:
    """The words of a name without those of its bit rate."""
    return words_of(find_unit(column, BIT_RATES)[1])


def directions_named(column: str) -> list[Direction]:
    """The directions that a name gives, in its order: "Down/Up" gives both."""
    return list(dict.fromkeys(_WAYS[word] for word in words_beside_unit(column) if word in _WAYS))


def demand_measures(
    chosen: Mapping[str, str], free: Sequence[str], records: Sequence[Record], options: ReadOptions
) -> dict[Direction, MeasuredColumn]:
    """The column for each direction that has one: as `chosen`, or one of those that are `free`."""
    measures = {}
    open_ = [d for d in DIRECTIONS if getattr(options, f"{d}_demand") is None]
    for direction in open_:
        if column := chosen.get(direction) or _by_name(direction, free, records):
            implied = None if unit_of(column, records, BIT_RATES) else MINISLOTS
            measure = measure_of(direction, column, options.units.get(direction), implied)
            measures[direction] = _with_part(measure, records, chosen)
    if len(open_) == len(DIRECTIONS) and not measures:
        _require_a_direction(free, records)
    return measures


def _by_name(direction: Direction, free: Sequence[str], records: Sequence[Record]) -> str | None:
    if column := role_column(free, direction):
        # In a mesh, "uplink": true says that a node has its own line to the internet.
        is_flag = all(isinstance(record.fields.get(column), bool | None) for record in records)
        return None if is_flag else column
    named = [c for c in free if direction in directions_named(c) and _is_bit_rate(c, records)]
    demands = [column for column in named if "demand" in words_of(column)]
    others = [column for column in named if "capacity" not in words_of(column)]
    return only_column(demands or others, direction)


def _is_bit_rate(column: str, records: Sequence[Record]) -> bool:
    """Cells such as "40M" count only under a name that could be nothing but a demand."""
    plainly = all(word in _WAYS or word in _OF_A_DEMAND for word in words_beside_unit(column))
    return (
        bool(unit_of(column, records, BIT_RATES)) if plainly else spells_a_bit_rate(column, records)
    )


def _with_part(
    measure: MeasuredColumn, records: Sequence[Record], chosen: Mapping[str, str]
) -> MeasuredColumn:
    """In cells such as "40/10", the order is the header's, else that of --columns."""
    column = measure.column
    for order in (directions_named(column), [r for r in chosen if chosen[r] == column]):
        if sorted(order) == sorted(DIRECTIONS):
            return replace(measure, part=list(order).index(measure.role))
    if text := first_pair(records, column):
        raise InputError(
            f"{quoted(column)} has two numbers in {quoted(text)}. If the first is the downlink, "
            f"pass {columns_option({'downlink': column, 'uplink': column})}; if not, name the "
            "uplink first."
        )
    return measure


def _require_a_direction(columns: Sequence[str], records: Sequence[Record]) -> None:
    for column in columns:
        if {"demand", "traffic"} & set(words_of(column)) and _is_bit_rate(column, records):
            raise InputError(
                f"{quoted(column)} does not say in which direction it goes. Pass "
                f"{columns_option({'downlink': column})}, or the same with uplink."
            )


def demands_of(record: Record, measures: Mapping[Direction, MeasuredColumn]) -> dict[str, float]:
    """A record's demands, under the names of a node's fields. A blank is 0."""
    return {
        direction if measure.unit is MINISLOTS else f"{direction}_mbps": measure.read(record) or 0
        for direction, measure in measures.items()
    }


def asking_in_bit_rates(nodes: Collection[Node]) -> list[Direction] | None:
    """The directions in which some node asks for a bit rate; None if demands are in minislots."""
    if not in_mbps(nodes):
        return None
    return [direction for direction in DIRECTIONS if any(node.mbps(direction) for node in nodes)]


def purpose_of(measure: MeasuredColumn) -> str:
    """What a column of demands or capacities was taken for, with its unit."""
    return f"{measure.role} in {measure.unit.name}" if measure.unit else measure.role


def tell_unused_capacities(
    what: str, measures: Mapping[Direction, MeasuredColumn], options: ReadOptions, account: Account
) -> None:
    """Beside capacities, demands count as minislots only if their name or the user says so."""
    bare: dict[str, str] = {
        direction: measure.column
        for direction, measure in measures.items()
        if direction not in options.units and not find_unit(measure.column, (MINISLOTS,))[0]
    }
    stating = columns_option({d: f"{column}:{MBPS.name}" for d, column in bare.items()})
    if unknown := [column for d, column in bare.items() if not matching([column], NAMES[d])]:
        raise InputError(
            f"there is no unit for {some(unknown)}, and {what} is a bit rate. State the demands' "
            f"unit, as in {stating}, or with :{MINISLOTS.name} to leave the capacities out."
        )
    advice = f" If they are, pass {stating}." if bare else ""
    account.caveat(f"Not used: {what}, as the demands are not in {MBPS.name}.{advice}")
