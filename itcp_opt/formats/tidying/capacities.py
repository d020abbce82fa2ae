"""What links carry: capacities as bit rates, or whole rates in minislots."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, quoted
from itcp_opt.core.network import Direction
from itcp_opt.core.rows import Capacity, Pair, Rate
from itcp_opt.formats.readers.columns import only_column, plain, words_of
from itcp_opt.formats.readers.listing import Arc, Record, key_of
from itcp_opt.formats.readers.units import BIT_RATES, UNKNOWN, find_unit
from itcp_opt.formats.text import cells
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.tidying import measure
from itcp_opt.formats.tidying.account import Table, between, caveat, such_as
from itcp_opt.formats.tidying.channels import band_columns, band_of
from itcp_opt.formats.tidying.measure import Measure, directions_named, words_beside_unit

_ONE_WAY = {"tx", "rx", "a", "b", "ab", "ba", "to", "forward", "reverse", "fwd", "rev", "in", "out"}
_WHEN = {"time", "timestamp", "datetime", "date", "epoch", "sample", "utc", "hour", "day"}
_UNLIMITED = {"", "unlimited", "no limit", "inf", "infinite", "infinity", "∞"}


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
    named = [
        [column for column in columns if word in column.lower()] for word in measure.CAPACITY_WORDS
    ]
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
