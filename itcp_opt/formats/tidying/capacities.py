"""What links carry: a capacity as a bit rate, or a rate in whole units of demand."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, quoted
from itcp_opt.core.network import Direction, Pair, Rate
from itcp_opt.formats.readers.columns import (
    column_for,
    only_column,
    plain,
    words_of,
)
from itcp_opt.formats.readers.listing import (
    Arc,
    Listing,
    Record,
    columns_of,
    key_of,
    require_calculated,
)
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.readers.units import BIT_RATES, MBPS, UNKNOWN, find_unit
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account, between
from itcp_opt.formats.tidying.channels import band_columns, band_of
from itcp_opt.formats.tidying.demands import directions_named, purpose_of, words_beside_unit
from itcp_opt.formats.tidying.measure import (
    MeasuredColumn,
    first_pair,
    measure_of,
    spells_a_bit_rate,
    unit_of,
    with_mark,
)

CAPACITY_WORDS = ("capacity", "throughput", "bandwidth", "rate", "speed")  #: best first
_ONE_WAY = {"tx", "rx", "a", "b", "ab", "ba", "to", "forward", "reverse", "fwd", "rev", "in", "out"}
_WHEN = {"time", "timestamp", "datetime", "date", "epoch", "sample", "utc", "hour", "day"}
_UNLIMITED = {"", "unlimited", "no limit", "inf", "infinite", "infinity", "∞"}


class Carried(NamedTuple):
    """The capacity of a pair, and the row that gives it."""

    mbps: float
    arc: Arc


def capacity_columns(listing: Listing, options: ReadOptions) -> list[str]:
    """The chosen column, else the best named with a bit rate; or one for each direction."""
    columns, records = columns_of(listing.links), listing.links
    if "capacity" in options.columns:
        return [c for c in [column_for("capacity", columns, options.columns)] if c]
    columns = [column for column in columns if find_unit(column, BIT_RATES)[0] is not UNKNOWN]
    rate = column_for("rate", columns_of(records), options.columns)
    if rate and unit_of(rate, records, BIT_RATES):
        return [rate]
    named = [[column for column in columns if word in column.lower()] for word in CAPACITY_WORDS]
    in_full = ([c for c in group if spells_a_bit_rate(c, records)] for group in named)
    bare = [c for c in columns if find_unit(c, BIT_RATES)[0] and not _beside_direction(c)]
    in_short = ([c for c in group if unit_of(c, records, BIT_RATES)] for group in named)
    return next(filter(None, chain(in_full, [bare], in_short)), [])


def _beside_direction(column: str) -> list[str]:
    words = words_beside_unit(column)
    return [word for word in words if word not in _ONE_WAY and not directions_named(word)]


def capacity_measures(
    listing: Listing, directions: Collection[Direction], options: ReadOptions, account: Account
) -> list[MeasuredColumn]:
    """How to read the capacities. Those of a direction that has no demand are left aside."""
    columns, records = capacity_columns(listing, options), listing.links
    if len(columns) > 2 or len({tuple(_beside_direction(column)) for column in columns}) > 1:
        only_column(columns, "capacity")
    measures: list[tuple[MeasuredColumn, Sequence[Direction]]] = []  # with their directions
    for column in columns:
        require_calculated(records, [column])
        measure = measure_of("capacity", column, options.units.get("capacity"))
        measure = with_mark(measure, records, columns_of(records), listing, account)
        account.used[column] = purpose_of(measure)
        ways = directions_named(column)
        if first_pair(records, column):
            measures += [(replace(measure, part=i), ways[i : i + 1]) for i in (0, 1)]
        else:
            measures.append((measure, ways))
    needed = [measure for measure, ways in measures if not ways or {*ways} & {*directions}]
    return needed or [measure for measure, _ in measures]


def capacities_of(
    arcs: Sequence[Arc], measures: Sequence[MeasuredColumn], account: Account
) -> dict[Pair, Carried]:
    """For each pair its fastest radio or wire, and of each of those its slower direction."""
    rows: dict[Pair, list[Carried]] = {}
    for arc in arcs:
        for mbps in sorted(_capacities(arc.record, measures, account)):
            rows.setdefault(key_of(arc.pair), []).append(Carried(mbps, arc))
    records = [arc.record for arc in arcs]
    columns = columns_of(records)
    bands = band_columns(records)
    sampled = any(words_of(column) and {*words_of(column)} <= _WHEN for column in columns)
    carried, parallel, uneven = {}, [], []
    for key, given in rows.items():
        radios = _radios(given, bands, sampled) if len(given) > 1 else [given]
        slowest = [min(radio, key=_speed) for radio in radios]
        carried[key] = max(slowest, key=_speed)
        if len(radios) > 1:
            parallel.append(slowest)
        uneven += [radio for radio in radios if len({row.mbps for row in radio}) > 1][:1]
    if parallel:
        account.caveat(
            f"Of parallel links only the fastest counts, on {_example(parallel)}. "
            "--link-filter can choose another."
        )
    if uneven:
        account.caveat(
            "A link has one capacity for both directions and all times, so the lowest counts, on "
            f"{_example(uneven)}. --columns capacity=COLUMN or --link-filter can choose another."
        )
    return carried


def _speed(row: Carried) -> float:
    return row.mbps


def _radios(rows: Sequence[Carried], bands: Sequence[str], sampled: bool) -> list[list[Carried]]:
    """The capacities of one pair, by radio.

    On one band, the first row each way is one radio, the second row each way another, and so on.
    In a log of samples, all the rows of a band are one radio.
    """
    radios: dict[tuple[object, int], list[Carried]] = {}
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


def _example(links: Sequence[Sequence[Carried]]) -> str:
    """How many links have several capacities, with those of the first."""
    low, high = (extreme(row.mbps for row in links[0]) for extreme in (min, max))
    return (
        f"{counted(len(links), 'link')} such as {between(*links[0][0].arc.pair)} "
        f"({low:,g} and {high:,g} {MBPS.name})"
    )


def _capacities(record: Record, measures: Iterable[MeasuredColumn], account: Account) -> set[float]:
    try:
        return {mbps for measure in measures if (mbps := measure.read(record)) is not None}
    except InputError as error:
        raise InputError(f"{account.source} {record.place}: {error}") from None


def is_unlimited(record: Record, measures: Iterable[MeasuredColumn]) -> bool:
    """Whether a wire's row says in words that it has no limit."""
    texts = {cells.folded(cells.text_of(record.fields.get(m.column))) for m in measures}
    return texts <= _UNLIMITED


def whole_rates(
    arcs: Sequence[Arc], listing: Listing, options: ReadOptions, account: Account
) -> list[Rate]:
    """The units of demand that links carry in a minislot. Of two, a link gets the lower."""
    columns, records = columns_of(listing.links), [arc.record for arc in arcs]
    usual = (c for c in columns if plain(c) in ("rate", "linkrate", "propertiesrate"))
    column = column_for("rate", columns, options.columns, next(usual, None))
    if options.rate or not column or column in capacity_columns(listing, options):
        return []
    require_calculated(records, [column])
    account.used[column] = "rate (units of demand a minislot; --rate 1 ignores it)"
    mark = cells.decimal_mark(record.fields.get(column) for record in records)
    if mark is None and listing.decimal_comma:
        mark = ","
    first: dict[Pair, Pair] = {}
    listed: dict[Pair, set[int]] = {}
    for pair, record in arcs:
        link = first.setdefault(key_of(pair), pair)
        if cells.is_blank(value := record.fields.get(column)):
            continue
        try:
            rate = limits.whole(
                cells.number_of(value, "the rate", mark), "the rate", 1, limits.RATE
            )
        except InputError as error:
            raise InputError(
                f"{account.source} {record.place}: {error} A rate is the units of demand that a "
                f"minislot carries; to ignore {quoted(column)}, pass --rate 1."
            ) from None
        listed.setdefault(link, set()).add(rate)
    if torn := [link for link, rates in listed.items() if len(rates) > 1]:
        account.caveat(
            f"The lowest of several rates counts for {counted(len(torn), 'link')}, such as "
            f"{between(*torn[0])}. --link-filter can choose another."
        )
    return [(*link, min(rates)) for link, rates in listed.items()]
