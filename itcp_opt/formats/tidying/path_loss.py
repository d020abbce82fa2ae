"""`--radio`: its keys over the file's, measured path losses, and the links that then fail alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted
from itcp_opt.core.frozen import ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.radio import DEFAULTS, EXPONENT, SLACK_DB, channel_of, completed, reach_of
from itcp_opt.formats.readers.columns import numbered_column, words_of
from itcp_opt.formats.readers.draft import Draft
from itcp_opt.formats.readers.listing import Listing
from itcp_opt.formats.readers.options import Options
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.filters import columns_of
from itcp_opt.formats.tidying.reach import linked_pairs

_LOSSES = {"pathloss", "loss", "pl", "attenuation", "fspl"}
_LEVELS = {"rssi", "rsl", "rss", "signal", "signallevel", "signalstrength", "prx"}
_LEVELS |= {f"{who}{what}" for who in ("rx", "received") for what in ("power", "level", "signal")}
_FILLERS = {"d", "b", "db", "bm", "dbm", "mean", "avg", "median", "measured", "properties"}
_LEAST_LOSS = 20  # dB; a column of less is a loss of packets


def measured(
    listing: Listing,
    ends: Sequence[str],
    ids: Mapping[str, str],
    options: Options,
    used: dict[str, str],
) -> list[tuple[str, str, float]]:
    """Each row's path loss, or if negative its received dBm, whether a filter keeps it or not."""
    if options.radio is None or not ends or not (column := _column(listing, options)):
        return []
    rows, mark = [], "," if listing.decimal_comma else None
    for record in listing.links:
        first, second = (ids.get(cells.text_of(record.fields.get(end))) for end in ends)
        if first and second and first != second and not cells.is_blank(record.fields.get(column)):
            place = f"{listing.source} {record.place}: {quoted(column)}"
            number = cells.number_of(record.fields[column], place, mark)
            rows.append((first, second, limits.finite(number, place, -300, 1000)))
    values = [value for _, _, value in rows]
    if "path_loss" not in options.columns and 0 <= np.median(values or [0]) < _LEAST_LOSS:
        return []
    if min(values, default=0) < 0 < max(values, default=0):
        raise InputError(f"{quoted(column)} has path losses above 0 and received powers below 0.")
    if "loss" in column.lower():  # some write it as a gain
        values, rows = [abs(v) for v in values], [(a, b, abs(v)) for a, b, v in rows]
    used[column] = "received dBm" if min(values, default=0) < 0 else "path loss in dB"
    return rows


def _column(listing: Listing, options: Options) -> str | None:
    columns = columns_of(listing.links)
    if "path_loss" in options.columns:
        return numbered_column(columns, options.columns["path_loss"])
    names = {
        "".join(w for w in words_of(c) if w not in _FILLERS): c for c in columns if "%" not in c
    }
    return next(
        (names[name] for kind in (_LOSSES, _LEVELS) for name in names if name in kind), None
    )


def with_radio(draft: Draft, options: Options) -> Draft:
    """The draft with its radio in full. Only a network file keeps links that fail alone."""
    if options.without_radio or (draft.radio is None and options.radio is None):
        return replace(draft, radio=None)
    limits.require_at_most(len(draft.nodes), limits.RADIO_NODES, "nodes for a radio")
    given, radio = options.radio or {}, dict(draft.radio or {})
    if "margin_db" in given or given.get("path_loss_exponent", 1) is None:
        radio.pop("loss_at_1m_db", None)
    radio |= given
    ids, places, pairs = (
        [node.id for node in draft.nodes],
        Places.of(draft.nodes),
        linked_pairs(draft),
    )
    if draft.measured and "path_loss" not in given:
        radio["path_loss"] = _losses(draft, (DEFAULTS | radio)["power_dbm"])
        if not len(places.missing):
            radio.setdefault("path_loss_exponent", EXPONENT)
    draft = replace(
        draft, radio=completed(radio, reach_of(draft.transmission_range, places, pairs))
    )
    if draft.native or not draft.radio:
        return draft
    index = {node: i for i, node in enumerate(ids)}
    channel = channel_of(draft.radio, index, places, ints(np.unique(pairs)))
    if (working := channel.margins(*pairs.T) >= -SLACK_DB).all():
        return draft
    first, second = (ids[end] for end in pairs[~working][0])
    notice(
        f"{draft.source}: dropped {counted(int((~working).sum()), 'link')} that would fail even "
        f"alone with this radio, such as {quoted(first)} to {quoted(second)}."
    )
    return replace(draft, links=[(ids[a], ids[b]) for a, b in pairs[working].tolist()])


def _losses(draft: Draft, power_dbm: float) -> list[tuple[str, str, float]]:
    """Of several values for one pair, a link takes the weakest signal and any other the loudest."""
    linked, found = set(map(frozenset, draft.links or ())), dict[frozenset[str], list[float]]()
    for first, second, value in draft.measured:
        found.setdefault(frozenset((first, second)), []).append(
            round(power_dbm - value, 9) if value < 0 else value
        )
    return [(min(p), max(p), (max if p in linked else min)(v)) for p, v in found.items()]
