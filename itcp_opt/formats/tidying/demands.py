"""What sites ask for: in minislots, or as bit rates, which need the links' capacities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.formats.readers.columns import only_column, role_column, words_of
from itcp_opt.formats.readers.listing import Draft, Record, key_of
from itcp_opt.formats.readers.options import ReadOptions, columns_option
from itcp_opt.formats.readers.units import BIT_RATES, MBPS, MINISLOTS, UNKNOWN, find_unit
from itcp_opt.formats.tidying import measure
from itcp_opt.formats.tidying.account import Table, caveat, such_as
from itcp_opt.formats.tidying.measure import Measure, directions_named, words_beside_unit

_OF_A_DEMAND = {"demand", "speed", "rate", "bandwidth", "traffic", "plan", "limit", "max", "peak"}
DEMAND = {"uplink": 7, "downlink": 14}  # the paper draws them from 5 to 10, and from 10 to 20


def demand_measures(
    table: Table, roles: Mapping[str, str], free: Sequence[str]
) -> dict[Direction, Measure]:
    """The column for each direction that has one: by its role, or one of those that are `free`."""
    measures, open_ = dict[Direction, Measure](), _open_directions(table.options)
    for direction in open_:
        if column := roles.get(direction) or _by_name(table, direction, free):
            found = measure.measure_of(direction, column, table.options.units)
            if not (found.unit or measure.unit_of(table, column, BIT_RATES)):
                found = replace(found, unit=MINISLOTS)
            measures[direction] = replace(found, part=_part(table, direction, column, roles))
    for column in free if len(open_) == len(DIRECTIONS) and not measures else ():
        if {"demand", "traffic"} & set(words_of(column)) and _is_bit_rate(table, column):
            raise InputError(
                f"{quoted(column)} does not say in which direction it goes. Pass "
                f"{columns_option({'downlink': column})}, or the same with uplink."
            )
    for column in (found.column for found in measures.values()):
        table.use(column, " and ".join(m.purpose for m in measures.values() if m.column == column))
    return measures


def _open_directions(options: ReadOptions) -> list[Direction]:
    """Those whose demands the options leave to the file."""
    unasked = (d for d in DIRECTIONS if getattr(options, f"{d}_demand") is None)
    return [direction for direction in unasked if options.columns.get(direction) != "none"]


def _by_name(table: Table, direction: Direction, free: Sequence[str]) -> str | None:
    if column := role_column(free, direction):
        # In a mesh, "uplink": true says that a node has its own line to the internet.
        is_flag = all(isinstance(r.fields.get(column), bool | None) for r in table.records)
        return None if is_flag else column
    named = [c for c in free if direction in directions_named(c) and _is_bit_rate(table, c)]
    named = [c for c in named if find_unit(c, BIT_RATES)[0] is not UNKNOWN] or named
    demands = [column for column in named if "demand" in words_of(column)]
    others = [column for column in named if "capacity" not in words_of(column)]
    return only_column(demands or others, direction)


def _is_plain_demand(column: str) -> bool:
    return all(word in measure.WAYS or word in _OF_A_DEMAND for word in words_beside_unit(column))


def _is_bit_rate(table: Table, column: str) -> bool:
    """Cells such as "40M" count only under a name that could be nothing but a demand."""
    if _is_plain_demand(column):
        return bool(measure.unit_of(table, column, BIT_RATES))
    return measure.spells_a_bit_rate(table, column)


def _part(table: Table, direction: Direction, column: str, roles: Mapping[str, str]) -> int | None:
    """In cells such as "40/10", the order is the header's, else that of --columns."""
    for order in (directions_named(column), [r for r in roles if roles[r] == column]):
        if sorted(order) == sorted(DIRECTIONS):
            return list(order).index(direction)
    if text := measure.first_pair(table, column):
        raise InputError(
            f"{quoted(column)} has two numbers in {quoted(text)}. If the first is the downlink, "
            f"pass {columns_option({'downlink': column, 'uplink': column})}; if not, name the "
            "uplink first."
        )
    return None


def demands_of(record: Record, measures: Mapping[Direction, Measure]) -> dict[str, float]:
    """A record's demands, under the names of a node's fields. A blank is 0."""
    return {
        direction if found.unit is MINISLOTS else f"{direction}_mbps": found.read(record) or 0
        for direction, found in measures.items()
    }


def unitless_demands(table: Table, measures: Mapping[Direction, Measure]) -> dict[str, str]:
    """By direction, a column of demands, read or not, for which nothing states a unit."""
    unitless: dict[str, str] = {}
    for direction in _open_directions(table.options):
        if found := measures.get(direction):
            stated = direction in table.options.units or find_unit(found.column, (MINISLOTS,))[0]
            columns = [] if stated or found.unit is not MINISLOTS else [found.column]
        else:
            named = (c for c in table.columns if direction in directions_named(c))
            columns = [c for c in named if _is_plain_demand(c) and measure.has_numbers(table, c)]
        if columns:
            unitless[direction] = columns[0]
    return unitless


def tell_unused_capacities(what: str, draft: Draft) -> None:
    """Beside capacities, demands count as minislots only if their name or the user says so."""
    if unitless := draft.unitless:
        stating = columns_option({d: f"{column}:{MBPS.name}" for d, column in unitless.items()})
        columns = some(dict.fromkeys(unitless.values()))
        raise InputError(
            f"there is no unit for {columns}, and {what} is a bit rate. State the demands' unit, "
            f"as in {stating}, or with :{MINISLOTS.name} to leave the capacities out."
        )
    caveat(f"Not used: {what}, as the demands are not in {MBPS.name}.")


def with_demands(draft: Draft, options: ReadOptions, assumed: list[str]) -> Draft:
    asked = {d: q for d in DIRECTIONS if (q := getattr(options, f"{d}_demand")) is not None}
    draft = _in_minislots(draft, asked)
    if ways := [d for d in DIRECTIONS if any(n.mbps(d) is not None for n in draft.nodes)]:
        _require_one_unit(draft, options, [d for d in DIRECTIONS if d not in ways])
        return _with_capacities(draft, options)
    if options.capacity:
        tell_unused_capacities("--capacity", draft)
    if draft.capacities or draft.wire_capacities:
        caveat("Not used: the capacities, as the demands are not in Mbit/s.")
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
    known = {key_of(row): row[2] for row in draft.capacities}
    links = {key_of(link): link for link in draft.radio_links()}
    lacking = [link for key, link in links.items() if key not in known]
    if lacking and not options.capacity:
        raise InputError(
            f"its demands are in Mbit/s, but there is no capacity for {such_as(lacking)}. Pass "
            "--capacity MBPS, or name their column with --columns capacity=COLUMN:UNIT."
        )
    if lacking:
        notice(f"--capacity holds for {counted(len(lacking), 'radio link')}.")
    rows = [(*link, known.get(key) or options.capacity or 0) for key, link in links.items()]
    return replace(draft, capacities=rows, rates=())
