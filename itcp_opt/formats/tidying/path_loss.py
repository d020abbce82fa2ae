"""`--radio`: its keys over the file's, measured path losses, and the links that then fail alone."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.network import Pair
from itcp_opt.core.propagation import propagation_of
from itcp_opt.core.radio import (
    DEFAULTS,
    EXPONENT,
    SLACK_DB,
    Radio,
    completed,
    reach_of,
)
from itcp_opt.formats.readers.draft import Draft, Readings
from itcp_opt.formats.readers.listing import key_of
from itcp_opt.formats.readers.options import ReadOptions
from itcp_opt.formats.tidying.account import between, with_caveat
from itcp_opt.formats.tidying.reach import hops_over, linked_pairs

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
    if draft.measured and draft.measured.rows and "path_loss" not in given:
        draft, radio["path_loss"] = _with_losses(draft, draft.measured, DEFAULTS | radio)
        if not len(places.missing):
            draft, radio = _with_other_pairs(draft, radio, places)
    full = completed(radio, reach_of(draft.transmission_range, places, pairs))
    draft = replace(draft, radio=full)
    return draft if draft.native else _without_failing_links(draft, full, places, pairs)


def _with_losses(
    draft: Draft, readings: Readings, radio: Radio
) -> tuple[Draft, list[tuple[str, str, float]]]:
    """Of several values for one pair, a link takes the weakest signal and any other the loudest."""
    at_no_loss = {  # what would be read if nothing were lost
        "signal": radio["power_dbm"],
        "snr": radio["power_dbm"] - radio["noise_dbm"],
    }
    found: dict[Pair, list[float]] = {}
    for first, second, number in readings.rows:
        if readings.role == "gain":
            number = abs(number)
        elif readings.role in at_no_loss:
            number = round(at_no_loss[readings.role] - number, 9)
        pair = (first, second) if readings.oriented else key_of((first, second))
        found.setdefault(pair, []).append(number)
    draft = _tell_of_merged(draft, found, readings.oriented)
    linked = set(map(key_of, draft.links or ()))
    rows: dict[Pair, float] = {}
    for pair, losses in found.items():
        loss = max(losses) if key_of(pair) in linked else min(losses)
        if rows.get((pair[1], pair[0])) != loss:  # one row holds both ways
            rows[pair] = loss
    return draft, [(*pair, loss) for pair, loss in rows.items()]


def _tell_of_merged(draft: Draft, found: Mapping[Pair, Sequence[float]], oriented: bool) -> Draft:
    if torn := [pair for pair, losses in found.items() if min(losses) < max(losses)]:
        losses = found[torn[0]]
        apart = ", and --columns transmitter=COLUMN,receiver=COLUMN keeps the directions apart"
        draft = with_caveat(
            draft,
            f"Of several readings, a link takes the weakest and any other pair the strongest: "
            f"{counted(len(torn), 'pair')}, such as {between(*torn[0])} with losses of "
            f"{min(losses):g} to {max(losses):g} dB. --link-filter can choose among the rows"
            f"{'' if oriented else apart}.",
        )
    one_way = [(first, second) for first, second in found if (second, first) not in found]
    if oriented and 0 < len(one_way) < len(found):
        draft = with_caveat(
            draft,
            f"A reading in one direction alone holds for both, at {counted(len(one_way), 'pair')} "
            f"such as {between(*one_way[0])}. If the other is weaker, write its value in.",
        )
    return draft


def _with_other_pairs(
    draft: Draft, radio: dict[str, Any], places: Places
) -> tuple[Draft, dict[str, Any]]:
    """Pairs without a reading lose what the log-distance model says that fits the readings."""
    rows, size = radio["path_loss"], len(draft.nodes)
    unmeasured = size * (size - 1) // 2 - len({key_of(row[:2]) for row in rows})
    settled = radio.keys() & {"loss_at_1m_db", "margin_db"} or not radio.get(
        "path_loss_exponent", 1
    )
    if settled or not unmeasured:
        return draft, {"path_loss_exponent": EXPONENT} | radio
    index = {node.id: i for i, node in enumerate(draft.nodes)}
    ends = ints([index[end] for row in rows for end in row[:2]]).reshape(-1, 2)
    exponent, at_1m, error = _fitted(
        places.distances(*ends.T), [row[2] for row in rows], radio.get("path_loss_exponent")
    )
    sentence = (
        f"The loss of {counted(unmeasured, 'pair')} without a reading is {at_1m:g} dB + "
        f"{10 * exponent:g} log10(metres), which fits the readings to {error:.1f} dB (RMS). "
        "To change it, pass --radio path_loss_exponent=N,loss_at_1m_db=DB."
    )
    fit = {"path_loss_exponent": exponent, "loss_at_1m_db": at_1m}
    return with_caveat(draft, sentence), radio | fit


def _fitted(
    metres: Floats, losses: Sequence[float], exponent: float | None
) -> tuple[float, float, float]:
    """By least squares: the exponent unless it is given, the loss at 1 m, and the RMS error."""
    decibels, measured = 10 * np.log10(metres.clip(1)), np.array(losses, dtype=float)
    if exponent is None and np.ptp(decibels) < 10 * math.log10(_SPREAD):
        exponent = EXPONENT
    elif exponent is None:
        slope, at_1m = np.polyfit(decibels, measured, 1)
        if at_1m < 0:  # near pairs would gain power
            slope = (decibels @ measured) / (decibels @ decibels)
        exponent = round(float(np.clip(slope, *_EXPONENTS)), 2)
    rest = measured - exponent * decibels
    return exponent, round(float(rest.mean()), 1), float(rest.std())


def _without_failing_links(draft: Draft, radio: Radio, places: Places, pairs: Ints) -> Draft:
    ids = [node.id for node in draft.nodes]
    index = {node: i for i, node in enumerate(ids)}
    propagation, (first, second) = (
        propagation_of(radio, index, places, ints(np.unique(pairs))),
        pairs.T,
    )
    margins = np.minimum(propagation.margins(first, second), propagation.margins(second, first))
    working = margins >= -SLACK_DB
    if working.all():
        return draft
    needed = radio["noise_dbm"] + radio["sinr_db"]
    threshold = f"A link needs {needed:g} dBm, which is noise_dbm + sinr_db of --radio"
    unread, weak = np.isneginf(margins), ~working & np.isfinite(margins)
    if unread.any():
        example = between(*(ids[end] for end in pairs[unread][0]))
        links = counted(int(unread.sum()), "link")
        draft = with_caveat(draft, f"Dropped {links} without a reading, such as {example}.")
    if weak.any():
        nearest = int(np.where(weak, margins, -np.inf).argmax())
        draft = with_caveat(
            draft,
            f"Dropped {counted(int(weak.sum()), 'link')} that would fail even alone with this "
            f"radio, such as {between(*(ids[end] for end in pairs[nearest]))} at "
            f"{needed + margins[nearest]:.4g} dBm. {threshold}.",
        )
    if short := _shortfall(draft, pairs, margins):
        advice = (
            f"{threshold}, and theirs are up to {short} dB weaker. If your radios work there, pass "
            f"--radio noise_dbm={radio['noise_dbm'] - short:g} or lower sinr_db as much. Or pass "
            "--drop-unreachable."
        )
        draft = replace(draft, to_reach_more=advice)
    return replace(draft, links=[(ids[a], ids[b]) for a, b in pairs[working].tolist()])


def _shortfall(draft: Draft, pairs: Ints, margins: Floats) -> int:
    """The whole dB by which the threshold must fall, for all to be reached that could be."""

    def reached(lower: int) -> int:
        return int((hops_over(draft, pairs[margins + lower >= -SLACK_DB]) >= 0).sum())

    most = math.ceil(-margins[np.isfinite(margins)].min(initial=0))
    return bisect_left(range(most + 1), reached(most), key=reached)
