"""`--radio`: its keys over the file's, measured path losses, and the links that then fail alone."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.propagation import distances_for_loss, propagation_of
from itcp_opt.core.radio import DEFAULTS, EXPONENT, SLACK_DB, Radio, completed, reach_of
from itcp_opt.core.rows import PackedRows
from itcp_opt.formats.readers.draft import Draft, Readings
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.tidying.account import between, caveat
from itcp_opt.formats.tidying.reach import linked_pairs

_EXPONENTS = (1.0, 6.0)  # between which one is fitted
_SPREAD = 2  # times the shortest measured distance that the longest must be, to fit an exponent


def with_radio(draft: Draft, options: ReadOptions) -> Draft:
    """The draft with its radio in full. Only a network file keeps links that fail alone."""
    if options.without_radio or (draft.radio is None and options.radio is None):
        return replace(draft, radio=None)
    limits.require_at_most(len(draft.nodes), limits.RADIO_NODES, "nodes for a radio")
    given, radio = options.radio or {}, dict(draft.radio or {})
    if "margin_db" in given or given.get("path_loss_exponent", 1) is None:
        radio.pop("loss_at_1m_db", None)
    if "mcs" in given:
        radio.pop("sinr_db", None)
    radio |= given
    places, pairs = Places.of(draft.nodes), linked_pairs(draft)
    if draft.measured and not np.isnan(draft.measured.lowest).all() and "path_loss" not in given:
        radio["path_loss"] = _losses(draft, draft.measured, DEFAULTS | radio)
        if not len(places.missing):
            radio = _with_other_pairs(draft, radio, places)
    by_distance = radio.get("path_loss_exponent", "path_loss" not in radio)
    by_margin = by_distance and "loss_at_1m_db" not in radio
    full = completed(radio, reach_of(draft.transmission_range, places, pairs) if by_margin else 1)
    draft = replace(draft, radio=full, measured=None)
    return draft if draft.native else _without_failing_links(draft, full, places, pairs)


def _losses(draft: Draft, readings: Readings, radio: Radio) -> PackedRows:
    """Of several values for one pair, a link takes the weakest signal and any other the loudest."""
    ids, chosen = readings.ids, readings.lowest
    _tell_of_merged(readings, radio)
    if readings.highest is not readings.lowest:
        index, linked = {node: i for i, node in enumerate(ids)}, np.zeros(chosen.shape, bool)
        for a, b in draft.links or ():
            linked[index[a], index[b]] = linked[index[b], index[a]] = True
        chosen = np.where(linked == (readings.role == "path_loss"), readings.highest, chosen)
    listed = ~np.isnan(chosen) & ~np.tril(chosen == chosen.T)  # one row holds both ways
    ends = np.argwhere(listed).astype(np.int32)
    return PackedRows(ids, ends, _as_losses(chosen[listed], readings.role, radio))


def _as_losses(numbers: Floats, role: str, radio: Radio) -> Floats:
    if role in ("path_loss", "gain"):
        return np.abs(numbers)
    at_no_loss = radio["power_dbm"] - (radio["noise_dbm"] if role == "snr" else 0)
    losses: Floats = (at_no_loss - numbers).round(9).clip(max=limits.LOSS_DB[1])
    return losses


def _tell_of_merged(readings: Readings, radio: Radio) -> None:
    role, ids, lowest, highest, oriented = readings
    if len(torn := np.argwhere(lowest < highest)):
        a, b = torn[0]
        least, most = sorted(_as_losses(np.array([lowest[a, b], highest[a, b]]), role, radio))
        apart = ", and --columns transmitter=COLUMN,receiver=COLUMN keeps the directions apart"
        caveat(
            f"Of several readings, a link takes the weakest and any other pair the strongest: "
            f"{counted(len(torn), 'pair')}, such as {between((ids[a], ids[b]))} with losses of "
            f"{least:g} to {most:g} dB. --link-filter can choose among the rows"
            f"{'' if oriented else apart}."
        )
    read = ~np.isnan(lowest)
    one_way = read & ~read.T
    if oriented and 0 < one_way.sum() < read.sum():
        a, b = divmod(int(one_way.argmax()), len(ids))
        caveat(
            f"A reading in one direction alone holds for both, at {counted(one_way.sum(), 'pair')} "
            f"such as {between((ids[a], ids[b]))}. If the other is weaker, write its value in."
        )


def _with_other_pairs(draft: Draft, radio: dict[str, Any], places: Places) -> dict[str, Any]:
    """Pairs without a reading lose what the log-distance model says that fits the readings."""
    rows, size = radio["path_loss"], len(draft.nodes)
    first, second = rows.numbered({node.id: i for i, node in enumerate(draft.nodes)}).T
    measured = np.eye(size, dtype=bool)
    measured[first, second] = measured[second, first] = True
    unmeasured = int((~measured).sum()) // 2
    settled = radio.keys() & {"loss_at_1m_db", "margin_db"}
    if settled or not unmeasured or radio.get("path_loss_exponent", 1) is None:
        return {"path_loss_exponent": EXPONENT} | radio
    metres = distances_for_loss(places)[first, second]
    exponent, at_1m, error = _fitted(metres, rows.numbers, radio.get("path_loss_exponent"))
    caveat(
        f"The loss of {counted(unmeasured, 'pair')} without a reading is {at_1m:g} dB + "
        f"{10 * exponent:g} log10(metres), which fits the readings to {error:.1f} dB (RMS). "
        "To change it, pass --radio path_loss_exponent=N,loss_at_1m_db=DB."
    )
    return radio | {"path_loss_exponent": exponent, "loss_at_1m_db": at_1m}


def _fitted(metres: Floats, measured: Floats, exponent: float | None) -> tuple[float, float, float]:
    """By least squares: the exponent unless it is given, the loss at 1 m, and the RMS error."""
    decibels = 10 * np.log10(metres)
    if exponent is None and np.ptp(decibels) < 10 * math.log10(_SPREAD):
        exponent = EXPONENT
    elif exponent is None:
        slope = (decibels - decibels.mean()) @ measured / (decibels.var() * len(decibels))
        if measured.mean() < slope * decibels.mean():  # near pairs would gain power
            slope = (decibels @ measured) / (decibels @ decibels)
        exponent = round(float(np.clip(slope, *_EXPONENTS)), 2)
    rest = measured - exponent * decibels
    return exponent, round(float(rest.mean()), 1), float(rest.std())


def _without_failing_links(draft: Draft, radio: Radio, places: Places, pairs: Ints) -> Draft:
    ids = [node.id for node in draft.nodes]
    on_air, (first, second) = ints(np.flatnonzero(np.bincount(pairs.ravel()))), pairs.T
    propagation = propagation_of(radio, {node: i for i, node in enumerate(ids)}, places, on_air)
    margins = np.minimum(propagation.margins(first, second), propagation.margins(second, first))
    working = margins >= -SLACK_DB
    if working.all():
        return draft
    unread, weak = np.isneginf(margins), ~working & np.isfinite(margins)
    if unread.any():
        example = between([ids[end] for end in pairs[unread.argmax()]])
        caveat(f"Dropped {counted(unread.sum(), 'link')} without a reading, such as {example}.")
    if weak.any():
        needed = radio["noise_dbm"] + radio["sinr_db"]
        nearest = int(np.where(weak, margins, -np.inf).argmax())
        caveat(
            f"Dropped {counted(weak.sum(), 'link')} that would fail even alone with this radio, "
            f"such as {between([ids[end] for end in pairs[nearest]])} at "
            f"{needed + margins[nearest]:.4g} dBm. A link needs {needed:g} dBm, which is "
            "noise_dbm + sinr_db of --radio."
        )
    return replace(draft, links=PackedRows(ids, pairs[working].astype(np.int32)))
