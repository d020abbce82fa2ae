"""The sites' demands, in minislots or as bit rates: from columns, options or defaults."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.mbps import in_mbps
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import (
    columns_option,
    only_column,
    role_column,
    words_of,
)
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.listing import Record, columns_of, key_of
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.readers.units import BIT_RATES, MBPS, MINISLOTS, UNKNOWN, find_unit
from itcp_opt.formats.tidying.account import Account, between, with_caveat
from itcp_opt.formats.tidying.measure import (
    MeasuredColumn,
    first_pair,
    has_numbers,
    measure_of,
    spells_a_bit_rate,
    unit_of,
)
from itcp_opt.formats.tidying.reach import radio_links

_WAYS: dict[str, Direction] = {
    **dict.fromkeys(("uplink", "up", "ul", "upload", "upstream"), "uplink"),
    **dict.fromkeys(("downlink", "down", "dl", "download", "downstream"), "downlink"),
}
_OF_A_DEMAND = {"demand", "speed", "rate", "bandwidth", "traffic", "plan", "limit", "max", "peak"}
DEMAND = {"uplink": 7, "downlink": 14}  # the paper draws them from 5 to 10, and from 10 to 20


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
    open_ = _open_directions(options)
    for direction in open_:
        if column := chosen.get(direction) or _by_name(direction, free, records):
            implied = None if unit_of(column, records, BIT_RATES) else MINISLOTS
            measure = measure_of(direction, column, options.units.get(direction), implied)
            measures[direction] = _with_part(measure, records, chosen)
    if len(open_) == len(DIRECTIONS) and not measures:
        _require_a_direction(free, records)
    return measures


def _open_directions(options: ReadOptions) -> list[Direction]:
    """Those whose demands the options leave to the file."""
    unasked = (d for d in DIRECTIONS if getattr(options, f"{d}_demand") is None)
    return [direction for direction in unasked if options.columns.get(direction) != "none"]


def _by_name(direction: Direction, free: Sequence[str], records: Sequence[Record]) -> str | None:
    if column := role_column(free, direction):
        # In a mesh, "uplink": true says that a node has its own line to the internet.
        is_flag = all(isinstance(record.fields.get(column), bool | None) for record in records)
        return None if is_flag else column
    named = [c for c in free if direction in directions_named(c) and _is_bit_rate(c, records)]
    named = [c for c in named if find_unit(c, BIT_RATES)[0] is not UNKNOWN] or named
    demands = [column for column in named if "demand" in words_of(column)]
    others = [column for column in named if "capacity" not in words_of(column)]
    return only_column(demands or others, direction)


def _is_plain_demand(column: str) -> bool:
    return all(word in _WAYS or word in _OF_A_DEMAND for word in words_beside_unit(column))


def _is_bit_rate(column: str, records: Sequence[Record]) -> bool:
    """Cells such as "40M" count only under a name that could be nothing but a demand."""
    if _is_plain_demand(column):
        return bool(unit_of(column, records, BIT_RATES))
    return spells_a_bit_rate(column, records)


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


def unitless_demands(
    measures: Mapping[Direction, MeasuredColumn], records: Sequence[Record], options: ReadOptions
) -> dict[str, str]:
    """By direction, a column of demands, read or not, for which nothing states a unit."""
    found: dict[str, str] = {}
    for direction in _open_directions(options):
        if measure := measures.get(direction):
            stated = direction in options.units or find_unit(measure.column, (MINISLOTS,))[0]
            columns = [] if stated or measure.unit is not MINISLOTS else [measure.column]
        else:
            named = (c for c in columns_of(records) if direction in directions_named(c))
            columns = [c for c in named if _is_plain_demand(c) and has_numbers(records, c)]
        if columns:
            found[direction] = columns[0]
    return found


def tell_unused_capacities(what: str, unitless: Mapping[str, str], account: Account) -> None:
    """Beside capacities, demands count as minislots only if their name or the user says so."""
    if unitless:
        stating = columns_option({d: f"{column}:{MBPS.name}" for d, column in unitless.items()})
        columns = some(dict.fromkeys(unitless.values()))
        raise InputError(
            f"there is no unit for {columns}, and {what} is a bit rate. State the demands' unit, "
            f"as in {stating}, or with :{MINISLOTS.name} to leave the capacities out."
        )
    account.caveat(f"Not used: {what}, as the demands are not in {MBPS.name}.")


def with_demands(draft: Draft, options: ReadOptions, assumed: list[str]) -> Draft:
    """The draft with a demand for each station in each direction."""
    asked = {d: q for d in DIRECTIONS if (q := getattr(options, f"{d}_demand")) is not None}
    draft = _in_minislots(draft, asked)
    if ways := [d for d in DIRECTIONS if any(n.mbps(d) is not None for n in draft.nodes)]:
        _require_one_unit(draft, options, [d for d in DIRECTIONS if d not in ways])
        return _with_capacities(draft, options)
    if draft.capacities or draft.wire_capacities:
        draft = with_caveat(draft, "Not used: the capacities, as the demands are not in Mbit/s.")
    defaults = {d: DEMAND[d] for d in draft.without_demand if d not in asked}
    assumed += [f"{d} demand {q} for each station (--{d}-demand)" for d, q in defaults.items()]
    outdated = set(map(_about_default, asked))  # of a saved network
    caveats = [c for c in draft.caveats if c not in outdated] + list(map(_about_default, defaults))
    draft = replace(draft, caveats=caveats, capacities=(), wire_capacities=())
    return _in_minislots(draft, defaults)


def _about_default(direction: Direction) -> str:
    return (
        f"The {direction} demands are defaults, not the file's: {DEMAND[direction]} minislots for "
        "each station."
    )


def _in_minislots(draft: Draft, demands: Mapping[Direction, int]) -> Draft:
    """The draft with the same demand for each station, in some directions."""
    if not demands:
        return draft
    of_gateways: dict[str, Any] = {f"{direction}_mbps": None for direction in demands}
    of_stations: dict[str, Any] = of_gateways | {str(d): q for d, q in demands.items()}
    gateways = set(draft.gateways)
    nodes = [replace(n, **(of_gateways if n.id in gateways else of_stations)) for n in draft.nodes]
    return replace(draft, nodes=nodes)


def _require_one_unit(draft: Draft, options: ReadOptions, others: list[Direction]) -> None:
    stations = [node for node in draft.nodes if node.id not in draft.gateways]
    for direction in others:
        if any(getattr(node, direction) for node in stations):
            raise InputError(
                f"its {direction} demands are in minislots and the others in Mbit/s. Give both in "
                f"the same unit, or pass --{direction}-demand 0."
            )
    if options.rate:
        raise InputError("--rate is for demands in minislots. For Mbit/s, pass --capacity.")


def _with_capacities(draft: Draft, options: ReadOptions) -> Draft:
    """A capacity for each radio link, unless the radio's `mcs` gives their rates."""
    if "mcs" in (draft.radio or {}):
        if draft.capacities or options.capacity:
            raise InputError(
                "the radio's mcs gives the radio links their rates, so they cannot have capacities "
                "too. Leave out one of them; for a column, pass --columns capacity=none."
            )
        return replace(draft, rates=())
    known = {key_of(row[:2]): row[2] for row in draft.capacities}
    links = {key_of(link): link for link in radio_links(draft)}
    lacking = [link for key, link in links.items() if key not in known]
    if lacking and not options.capacity:
        raise InputError(
            "its demands are in Mbit/s, but there is no capacity for "
            f"{counted(len(lacking), 'radio link')}, such as {between(*lacking[0])}. Pass "
            "--capacity MBPS, or name their column with --columns capacity=COLUMN:UNIT."
        )
    if lacking:
        notice(f"{draft.source}: --capacity holds for {counted(len(lacking), 'radio link')}.")
    rows = [(*link, known.get(key) or options.capacity or 0) for key, link in links.items()]
    return replace(draft, capacities=rows, rates=())
