"""What sites ask for and what links carry: in minislots, or both as bit rates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.core.rows import Capacity, Pair, Rate
from itcp_opt.formats.readers.columns import only_column, plain, role_column, words_of
from itcp_opt.formats.readers.listing import Arc, Draft, Record, key_of
from itcp_opt.formats.readers.options import ReadOptions, columns_option
from itcp_opt.formats.readers.units import BIT_RATES, MBPS, MINISLOTS, UNKNOWN, find_unit
from itcp_opt.formats.text import cells
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.tidying import measure
from itcp_opt.formats.tidying.account import Table, between, caveat, such_as
from itcp_opt.formats.tidying.channels import band_columns, band_of
from itcp_opt.formats.tidying.measure import Measure, directions_named, words_beside_unit

_OF_A_DEMAND = {"demand", "speed", "rate", "bandwidth", "traffic", "plan", "limit", "max", "peak"}
DEMAND = {"uplink": 7, "downlink": 14}  # the paper draws them from 5 to 10, and from 10 to 20

_ONE_WAY = {"tx", "rx", "a", "b", "ab", "ba", "to", "forward", "reverse", "fwd", "rev", "in", "out"}
_WHEN = {"time", "timestamp", "datetime", "date", "epoch", "sample", "utc", "hour", "day"}
_UNLIMITED = {"", "unlimited", "no limit", "inf", "infinite", "infinity", "∞"}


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


class _Carried(NamedTuple):
    """A capacity, and the row that gives it."""

    mbps: float
    arc: Arc


def capacity_columns(table: Table) -> list[str]:
    """The chosen column, else the best named with a bit rate; or one for each direction."""
    if "capacity" in table.options.columns:
        return [column] if (column := table.chosen("capacity")) else []
    if (rate := table.chosen("rate")) and measure.unit_of(table, rate, BIT_RATES):
        return [rate]
    columns = [column for column in table.columns if find_unit(column, BIT_RATES)[0] is not UNKNOWN]
    named = [[c for c in columns if word in c.lower()] for word in measure.CAPACITY_WORDS]
    in_full = ([c for c in group if measure.spells_a_bit_rate(table, c)] for group in named)
    bare = [c for c in columns if find_unit(c, BIT_RATES)[0] and not _beside_direction(c)]
    in_short = ([c for c in group if measure.unit_of(table, c, BIT_RATES)] for group in named)
    return next(filter(None, chain(in_full, [bare], in_short)), [])


def _beside_direction(column: str) -> list[str]:
    words = words_beside_unit(column)
    return [word for word in words if word not in _ONE_WAY and not directions_named(word)]


def capacity_measures(table: Table, directions: Collection[Direction]) -> list[Measure]:
    """How to read the capacities. Those of a direction that has no demand are left aside."""
    columns = capacity_columns(table)
    if len(columns) > 2 or len({tuple(_beside_direction(column)) for column in columns}) > 1:
        only_column(columns, "capacity")
    measures: list[tuple[Measure, Sequence[Direction]]] = []  # with their directions
    for column in columns:
        found = measure.measure_of("capacity", column, table.options.units)
        found = measure.with_mark(found, table)
        table.use(column, found.purpose)
        ways = directions_named(column)
        if measure.first_pair(table, column):
            measures += [(replace(found, part=i), ways[i : i + 1]) for i in (0, 1)]
        else:
            measures.append((found, ways))
    needed = [found for found, ways in measures if not ways or {*ways} & {*directions}]
    return needed or [found for found, _ in measures]


def capacities_of(
    links: dict[Pair, Arc], arcs: Sequence[Arc], measures: Sequence[Measure], table: Table
) -> list[Capacity]:
    """For each of the `links` its fastest radio or wire, and of that the slower direction.

    A link takes the row that gives its capacity, and one with a capacity of 0 is taken out.
    """
    rows: dict[Pair, list[_Carried]] = {}
    for arc in arcs:
        with blaming(arc.record.place):
            given = {mbps for m in measures if (mbps := m.read(arc.record)) is not None}
        for mbps in sorted(given):
            rows.setdefault(key_of(arc.pair), []).append(_Carried(mbps, arc))
    bands = band_columns(table.only(arc.record for arc in arcs))
    sampled = any(words_of(column) and {*words_of(column)} <= _WHEN for column in table.columns)
    capacities, parallel, uneven, dead = [], [], [], []
    for key, carried in rows.items():
        radios = _radios(carried, bands, sampled) if len(carried) > 1 else [carried]
        slowest = [min(radio, key=attrgetter("mbps")) for radio in radios]
        if len(radios) > 1:
            parallel.append(slowest)
        uneven += [radio for radio in radios if len({row.mbps for row in radio}) > 1][:1]
        if (fastest := max(slowest, key=attrgetter("mbps"))).mbps:
            links[key] = Arc(links[key].pair, fastest.arc.record)
            capacities.append((*links[key].pair, fastest.mbps))
        else:
            dead.append(links.pop(key).pair)
    if parallel:
        caveat(
            f"Of parallel links only the fastest counts, on {_example(parallel)}. "
            "--link-filter can choose another."
        )
    if uneven:
        caveat(
            "A link has one capacity for both directions and all times, so the lowest counts, on "
            f"{_example(uneven)}. --columns capacity=COLUMN or --link-filter can choose another."
        )
    if dead:
        links_lost = counted(len(dead), "link")
        caveat(f"Dropped {links_lost} with a capacity of 0, such as {between(dead[0])}.")
    return capacities


def _radios(rows: Sequence[_Carried], bands: Sequence[str], sampled: bool) -> list[list[_Carried]]:
    """The capacities of one pair, by radio.

    On one band, the first row each way is one radio, the second row each way another, and so on.
    In a log of samples, all the rows of a band are one radio.
    """
    radios: dict[tuple[object, int], list[_Carried]] = {}
    seen: dict[tuple[object, Pair], list[Mapping[str, object]]] = {}
    for row in rows:
        fields, number = row.arc.record.fields, 0
        band = band_of(row.arc.record, bands)
        if not sampled:
            same_way = seen.setdefault((band, row.arc.pair), [])
            if fields not in same_way:
                same_way.append(fields)
            number = same_way.index(fields)
        radios.setdefault((band, number), []).append(row)
    return list(radios.values())


def _example(links: Sequence[Sequence[_Carried]]) -> str:
    """How many links have several capacities, with those of the first."""
    low, high = (extreme(row.mbps for row in links[0]) for extreme in (min, max))
    return f"{such_as([link[0].arc.pair for link in links])} ({low:,g} and {high:,g} Mbit/s)"


def is_unlimited(record: Record, measures: Sequence[Measure]) -> bool:
    """Whether a wire's row says in words that it has no limit."""
    return {cells.folded(record.text(found.column)) for found in measures} <= _UNLIMITED


def whole_rates(arcs: Sequence[Arc], table: Table) -> list[Rate]:
    """The units of demand that links carry in a minislot. Of two, a link gets the lower."""
    usual = (c for c in table.columns if plain(c) in ("rate", "linkrate", "propertiesrate"))
    column = table.chosen("rate", next(usual, None))
    if table.options.rate or not column or column in capacity_columns(table):
        return []
    table = table.only(arc.record for arc in arcs)
    table.use(column, "rate (units of demand a minislot; --rate 1 ignores it)")
    mark = cells.decimal_mark(table.strings(column)) or table.listing.mark
    first: dict[Pair, Pair] = {}
    listed: dict[Pair, set[int]] = {}
    for pair, record in arcs:
        link = first.setdefault(key_of(pair), pair)
        if cells.is_blank(value := record.fields.get(column)):
            continue
        try:
            number = cells.number_of(value, "the rate", mark)
            listed.setdefault(link, set()).add(limits.whole(number, "the rate", 1, limits.RATE))
        except InputError as error:
            raise InputError(
                f"{record.place}: {error} A rate is the units of demand that a minislot carries; "
                f"to ignore {quoted(column)}, pass --rate 1."
            ) from None
    if torn := [link for link, rates in listed.items() if len(rates) > 1]:
        caveat(
            f"The lowest of several rates counts for {such_as(torn)}. --link-filter can choose "
            "another."
        )
    return [(*link, min(rates)) for link, rates in listed.items()]
