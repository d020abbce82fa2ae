"""Channels and radios: from a column of bands, or from the options."""

import re
from collections.abc import Sequence
from dataclasses import replace

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.rows import LinkChannel, Pair
from itcp_opt.formats.readers.columns import columns_option, words_of
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.listing import Arc, Record, key_of, require_calculated
from itcp_opt.formats.readers.measure import texts_in
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Account, between, with_caveat
from itcp_opt.formats.tidying.filters import columns_of, tally_of

_BANDS = {"band", "channel", "chan", "ch", "frequency", "freq", "arfcn", "ghz", "mhz"}
_OF_A_BAND = {"width", "bandwidth", "bw", "size", "spacing", "gain", "loss", "capacity", "load"}
_OF_A_BAND |= {"utilization", "utilisation", "busy", "noise", "rate", "quality"}
_FREQUENCY = re.compile(r"\d ?GHz", re.IGNORECASE)


def names_a_band(column: str) -> bool:
    """Whether a name is such as "Band" or "Frequency (MHz)", but not "Channel width"."""
    words = set(words_of(re.sub("(?i)[GM]Hz", " mhz ", column)))
    return bool(words & _BANDS) and not words & _OF_A_BAND


def band_columns(records: Sequence[Record], columns: Sequence[str]) -> list[str]:
    """The columns with such a name, else those with several values such as "60 GHz"."""
    named = [column for column in columns if names_a_band(column)]
    if named:
        return named
    return [c for c in columns if sum(1 for t in texts_in(records, c) if _FREQUENCY.search(t)) > 1]


def tell_of_bands(records: Sequence[Record], account: Account) -> None:
    """Say so if the radio links of these records are on several bands."""
    for column in band_columns(records, columns_of(records)):
        bands = [text for text in tally_of(records, column) if not cells.is_blank(text)]
        if len(set(map(_band, bands))) > 1:
            account.used.setdefault(column, "")
            account.caveat(
                f"The bands in {quoted(column)} ({some(bands, 3)}) are taken as one channel, and "
                "each site as one radio. To give each band a channel, pass "
                f"{columns_option({'channel': column})}."
            )
            return


def _band(value: object) -> float | str | None:
    """The same for "5 GHz" and "5ghz", and for 36 and "36.0"; None for a blank."""
    if cells.is_blank(value):
        return None
    text = cells.folded(cells.text_of(value)).replace(" ", "")
    return text if (number := cells.number_in(text)) is None else number


def link_channels(
    links: Sequence[Arc], rows: Sequence[Arc], column: str, account: Account
) -> list[LinkChannel]:
    """A channel for each value of a column, and one for each link that has none.

    Numbers keep their order, and come before other values. `rows` may list a link several times.
    """
    require_calculated((link.record for link in links), [column])
    bands = {link.pair: _band(link.record.fields.get(column)) for link in links}
    values = [band for band in dict.fromkeys(bands.values()) if band is not None]
    values.sort(key=lambda band: (1, 0) if isinstance(band, str) else (0, band))
    blank = [pair for pair, band in bands.items() if band is None]
    channels: dict[object, int] = {key: i for i, key in enumerate([*values, *blank], 1)}
    if len(channels) > limits.CHANNELS:
        raise InputError(
            f"{quoted(column)} has {counted(len(values), 'value')} and "
            f"{counted(len(blank), 'blank')}, each a channel, but the limit is "
            f"{limits.CHANNELS:,}. Fill in the blanks: links that are far apart can share a value."
        )
    account.used[column] = "channel"
    own = f", and each of {counted(len(blank), 'blank')} has its own" if blank else ""
    written = {bands[link.pair]: link.record.fields.get(column) for link in reversed(links)}
    account.note(f"the channels from 1 are {some(map(written.get, values), 8) or 'none'}{own}.")
    _tell_of_other_bands(bands, rows, column, account)
    return [(*pair, channels[pair if band is None else band]) for pair, band in bands.items()]


def _tell_of_other_bands(
    bands: dict[Pair, float | str | None], rows: Sequence[Arc], column: str, account: Account
) -> None:
    taken = {key_of(pair): band for pair, band in bands.items()}
    others: dict[Pair, object] = {}
    for pair, record in rows:
        band = _band(record.fields.get(column))
        if band is not None and taken.get(key_of(pair), band) != band:
            others.setdefault(key_of(pair), record.fields[column])
    for pair, written in list(others.items())[:1]:
        account.caveat(
            f"A link keeps to one channel, so the rows of {counted(len(others), 'link')} on others "
            f"do not count, such as {between(*pair)} on {quoted(written)}. --link-filter can "
            "choose another."
        )


def with_channels(draft: Draft, options: ReadOptions) -> Draft:
    """The draft with --channels and --radios. A column of channels gives sites their radios."""
    if options.channels:
        kept = [row for row in draft.link_channels if row[2] <= options.channels]
        if freed := len(draft.link_channels) - len(kept):
            links = counted(freed, "link")
            draft = with_caveat(draft, f"With --channels, {links} of a higher one may use any.")
        draft = replace(draft, channels=options.channels, link_channels=kept)
    if draft.channels == 1 and (options.channels or "channel" in options.columns):
        draft = replace(draft, link_channels=())
    if "radios" in options.columns:
        return replace(draft, radios=options.radios or draft.radios)
    if options.radios:
        if own := sum(node.radios is not None for node in draft.nodes):
            notice(f"{draft.source}: --radios replaces the radios of {counted(own, 'node')}.")
        nodes = [replace(node, radios=None) if node.radios else node for node in draft.nodes]
        return replace(draft, radios=options.radios, nodes=nodes)
    return _with_a_radio_for_each_channel(draft) if "channel" in options.columns else draft


def _with_a_radio_for_each_channel(draft: Draft) -> Draft:
    channels: dict[str, set[int]] = {node.id: set() for node in draft.nodes}
    for first, second, channel in draft.link_channels:
        channels[first].add(channel)
        channels[second].add(channel)
    radios = {node: len(used) for node, used in channels.items() if len(used) > 1}
    nodes = [replace(node, radios=radios.get(node.id)) for node in draft.nodes]
    return replace(draft, radios=1, nodes=nodes)
