"""Channels and radios: from the links' column of bands, or from the options."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.rows import Pair
from itcp_opt.formats.readers.columns import words_of
from itcp_opt.formats.readers.listing import Arc, Draft, Record, key_of
from itcp_opt.formats.readers.options import ReadOptions, columns_option
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Table, between, caveat, such_as

_BANDS = {"band", "channel", "chan", "ch", "frequency", "freq", "arfcn"}
#: Words that leave a name such as "Centre frequency (MHz)" that of the channel itself.
_FILLERS = {"radio", "rf", "link", "wifi", "centre", "center", "carrier", "operating"}
_FILLERS |= {"no", "number", "id", "name", "hz"}
_OF_A_BAND = {"width", "bandwidth", "bw", "size", "spacing", "gain", "loss", "capacity", "load"}
_OF_A_BAND |= {"utilization", "utilisation", "busy", "noise", "rate", "quality"}
_IN_GHZ = re.compile(r"\d ?GHz", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:ch(?:an(?:nel)?)?\.?)?([\d.,']+)(?:[kmg]?hz|g)?(?:band)?")

#: A row's value in each column of bands, or None if all are blank.
Band: TypeAlias = tuple[object, ...] | None


def _words(column: str) -> set[str]:
    return set(words_of(re.sub("(?i)[kGM]Hz", " hz ", column.rpartition(".")[2])))


def names_a_band(column: str) -> bool:
    """Whether a name is such as "Band" or "Tx frequency (MHz)", but not "Channel width"."""
    words = _words(column)
    return bool(words & {*_BANDS, "hz"}) and not words & _OF_A_BAND


def band_columns(table: Table) -> list[str]:
    """The filled columns with such a name, else those with several values such as "60 GHz"."""
    named = [column for column in table.columns if names_a_band(column)]
    filled = [column for column in named if not all(map(cells.is_blank, table.tally(column)))]
    in_ghz = (c for c in table.columns if len([*filter(_IN_GHZ.search, table.strings(c))]) > 1)
    return filled or list(in_ghz)


@lru_cache(maxsize=4096)
def _band(text: str) -> Decimal | str | None:
    """The same for every spelling of a channel; None for a blank.

    Units of frequency differ by powers of 1000, and no two channels of a network do.

    >>> len({_band(text) for text in ("5745", "5745 MHz", "5,745 GHz", "5.745", "5745000 kHz")})
    1
    """
    if cells.is_blank(text):
        return None
    text = cells.folded(text).replace(" ", "")
    found = _NUMBERED.fullmatch(text)
    if not found or (number := cells.number_in(found[1])) is None or not math.isfinite(number):
        return text
    exact = Decimal(repr(number))
    return exact.scaleb(-3 * (exact.adjusted() // 3))


def band_of(record: Record, columns: Sequence[str]) -> Band:
    """What tells a row's channel from others; None if the row does not say."""
    band = tuple(_band(record.text(column)) for column in columns)
    return band if any(part is not None for part in band) else None


def with_bands(draft: Draft, links: Sequence[Arc], rows: Sequence[Arc], table: Table) -> Draft:
    """With the channels of the radio `links`, if a column gives them. `rows` may list one again."""
    table = table.only(row.record for row in rows)
    if column := table.chosen("channel"):
        return _numbered(draft, links, rows, [column], table)
    if "channel" in table.options.columns:
        return replace(draft, channels=1, channel_names=(), link_channels=())
    named = band_columns(table)
    if usual := [c for c in named if _words(c) & _BANDS and _words(c) <= _BANDS | _FILLERS]:
        return _numbered(draft, links, rows, usual, table)
    for column in named:
        if len(set(map(_band, table.tally(column))) - {None}) > 1:
            table.used.setdefault(column, "")
            caveat(
                f"The bands in {quoted(column)} are taken as one channel. To give each band a "
                f"channel, pass {columns_option({'channel': column})}."
            )
    return draft


def _numbered(
    draft: Draft, links: Sequence[Arc], rows: Sequence[Arc], columns: Sequence[str], table: Table
) -> Draft:
    """A channel for each value, with numbers first and in order, and one for each blank."""
    for column in columns:
        table.use(column, "channel")
    whole = _completed({band_of(row.record, columns): None for row in rows})
    bands = {link.pair: whole[band_of(link.record, columns)] for link in links}
    names: dict[object, str] = {}
    for pair, record in links:
        if bands[pair]:
            names.setdefault(bands[pair], _written(record, columns))
    names = dict(sorted(names.items(), key=lambda item: _rank(item[1])))
    blank = [pair for pair, band in bands.items() if band is None]
    if len(names) + len(blank) > limits.CHANNELS:
        raise InputError(
            f"{some(columns)} has {counted(len(names), 'value')} and "
            f"{counted(len(blank), 'blank')}, each a channel, but the limit is "
            f"{limits.CHANNELS:,}. Fill in the blanks, or pass --columns channel=none."
        )
    if blank:
        caveat(f"A blank under {some(columns)} is a channel of its own, for {such_as(blank)}.")
    names |= {pair: f"({pair[0]} to {pair[1]})" for pair in blank}
    taken = {key_of(pair): band for pair, band in bands.items()}
    others: dict[Pair, str] = {}
    for pair, record in rows:
        if (band := whole[band_of(record, columns)]) and taken.get(key_of(pair), band) != band:
            others.setdefault(key_of(pair), _written(record, columns))
    for pair, name in list(others.items())[:1]:
        caveat(
            f"A link keeps to one channel, so the rows of {counted(len(others), 'link')} on others "
            f"do not count, such as {between(pair)} on {quoted(name)}. --link-filter can choose "
            "another."
        )
    numbers = {band: number for number, band in enumerate(names, 1)}
    return replace(
        draft,
        channels=len(names) or 1,
        channel_names=[*names.values()],
        link_channels=[(*pair, numbers[band or pair]) for pair, band in bands.items()],
        radio_per_channel=True,
    )


def _written(record: Record, columns: Sequence[str]) -> str:
    texts = (cells.trimmed(record.text(column)) for column in columns)
    return " / ".join(text for text in texts if not cells.is_blank(text))


def _rank(name: str) -> float:
    number = cells.number_in(name)
    return math.inf if number is None else number


def _completed(bands: Collection[Band]) -> dict[Band, Band]:
    """A row that fills only some of several columns shares the first channel that it fits."""
    full = [band for band in bands if band and None not in band][: limits.CHANNELS]
    whole = {band: band for band in bands}
    for partial in (band for band in bands if band and None in band):
        fitting = (f for f in full if all(a in (None, b) for a, b in zip(partial, f, strict=True)))
        whole[partial] = next(fitting, partial)
    return whole


def with_channels(draft: Draft, options: ReadOptions) -> Draft:
    """The draft with --channels and --radios. A column of channels gives sites their radios."""
    if options.channels:
        kept = [row for row in draft.link_channels if row[2] <= options.channels]
        if freed := len(draft.link_channels) - len(kept):
            caveat(f"With --channels, {counted(freed, 'link')} of a higher one may use any.")
        draft = replace(draft, channels=options.channels, link_channels=kept)
    if draft.channels == 1 and (options.channels or draft.radio_per_channel):
        draft = replace(draft, link_channels=())
    if "radios" in options.columns:
        return replace(draft, radios=options.radios or draft.radios)
    if options.radios:
        if own := sum(node.radios is not None for node in draft.nodes):
            notice(f"--radios replaces the radios of {counted(own, 'node')}.")
        nodes = [replace(node, radios=None) if node.radios else node for node in draft.nodes]
        return replace(draft, radios=options.radios, nodes=nodes)
    if not draft.radio_per_channel:
        return draft
    channels: dict[str, set[int]] = {node.id: set() for node in draft.nodes}
    for first, second, channel in draft.link_channels:
        channels[first].add(channel)
        channels[second].add(channel)
    radios = {node: len(used) for node, used in channels.items() if len(used) > 1}
    nodes = [replace(node, radios=node.radios or radios.get(node.id)) for node in draft.nodes]
    return replace(draft, nodes=nodes)
