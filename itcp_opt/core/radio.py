"""The SINR model's data: a network's `radio`, with its keys checked and its defaults filled in."""

import math
from collections.abc import Mapping, Sequence, Set
from typing import Any, TypeAlias

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice, quoted, require_known
from itcp_opt.core.frozen import FrozenDict, Ints
from itcp_opt.core.node import Places, as_id
from itcp_opt.core.rows import PackedRows, stays_packed

Radio: TypeAlias = Mapping[str, Any]

SLACK_DB = 1e-9  #: by which a link alone may fall short, so that a margin of exactly 0 passes
NEAREST = 1e-9  #: metres; nodes that are closer stand in one place

DEFAULTS = {"power_dbm": 20, "noise_dbm": -90, "sinr_db": 10}
EXPONENT, MARGIN_DB = 3, 3
_RANGES = {
    "power_dbm": (-100, 100),
    "noise_dbm": (-200, 0),
    "sinr_db": (-50, 100),
    "path_loss_exponent": (1, 10),
    "loss_at_1m_db": (-1000, 1100),
    "margin_db": (0, 100),
    "beamwidth_deg": (0.001, 360),
    "side_lobe_db": (0, 200),
}
KEYS = (*_RANGES, "mcs", "backoff_db", "path_loss")
_NO_KEYS = ("", "default")  # as text: all the defaults


def parse_radio(given: Radio | str) -> Radio | None:
    """The checked keys of a mapping or of text such as "sinr_db=6,margin_db=3"; None for "none"."""
    if isinstance(given, str):
        if given.strip().lower() == "none":
            return None
        items = (item.partition("=") for item in given.split(",") if item.strip() not in _NO_KEYS)
        given = {key.strip(): _number(text) for key, _, text in items}
    if not isinstance(given, Mapping):
        raise InputError(f"radio must map keys such as sinr_db to values, not be {quoted(given)}.")
    checked: dict[str, Any] = {}
    for key, value in given.items():
        require_known("radio key", key, KEYS)
        if key == "path_loss":
            checked[key] = _table(value)
        elif key == "mcs":
            checked[key] = _mcs(value)
        elif key == "backoff_db":
            checked[key] = _backoffs(value)
        elif key == "path_loss_exponent" and value in (None, "none"):
            checked[key] = None
        else:
            checked[key] = limits.finite(value, f"radio: {key}", *_RANGES[key])
    return checked


def among(radio: Radio, nodes: Set[str]) -> Radio:
    """A radio without the path losses of other nodes."""
    if "path_loss" not in radio:
        return radio
    table = PackedRows.of(radio["path_loss"])
    kept = (table.numbered(dict.fromkeys(nodes, 0)) == 0).all(axis=1)
    return {**radio, "path_loss": table.where(kept)}


def reach_of(transmission_range: float | None, places: Places, links: Ints) -> float:
    """The length of link that `margin_db` speaks of: the range, or else the longest."""
    return transmission_range or float(np.nanmax(places.distances(*links.T), initial=0)) or 1


def completed(given: Radio, reach: float) -> Radio:
    """Checked keys with their defaults. `margin_db` is what a link of `reach` metres has spare."""
    radio: dict[str, Any] = {**DEFAULTS, "path_loss_exponent": EXPONENT, **given}
    if "mcs" in given:
        radio["sinr_db"] = lowest = min(threshold for threshold, _ in given["mcs"])
        if given.get("sinr_db", lowest) != lowest:
            notice(
                f"radio: sinr_db is not used, since the lowest threshold of mcs is {lowest:g} dB."
            )
    if ("beamwidth_deg" in given) != ("side_lobe_db" in given):
        raise InputError("radio: beams need both beamwidth_deg and side_lobe_db.")
    if given.get("backoff_db") == (0,):
        del radio["backoff_db"]
    if "path_loss" in given:  # a table stands alone, unless an exponent is given too
        radio["path_loss_exponent"] = given.get("path_loss_exponent")
    if radio["path_loss_exponent"] is None:
        if "path_loss" not in given:
            raise InputError("radio: with path_loss_exponent=none, it needs a path_loss table.")
        if unused := [key for key in ("loss_at_1m_db", "margin_db") if key in radio]:
            raise InputError(f"radio: {unused[0]} has no meaning without a path_loss_exponent.")
    elif "loss_at_1m_db" not in radio:
        radio["loss_at_1m_db"] = _loss_at_1m(radio, reach)
    elif "margin_db" in radio:
        notice("radio: margin_db is not used, since loss_at_1m_db is given.")
    return FrozenDict({k: radio[k] for k in KEYS if k != "margin_db" and radio.get(k) is not None})


def _loss_at_1m(radio: Radio, reach: float) -> float:
    """The loss that leaves a link of `reach` metres its margin, whatever the power and noise."""
    idle = [key for key in ("power_dbm", "noise_dbm") if radio[key] != DEFAULTS[key]]
    if idle and "path_loss" not in radio:
        notice(
            f"radio: {idle[0]} changes no SINR here, since the path loss follows from margin_db. "
            "Give loss_at_1m_db too, or change margin_db."
        )
    spare = radio["power_dbm"] - radio["noise_dbm"] - radio["sinr_db"]
    by_distance = 10 * radio["path_loss_exponent"] * math.log10(max(reach, NEAREST))
    spare -= radio.get("margin_db", MARGIN_DB) + by_distance
    return math.floor(round(float(spare) * 1e6, 3)) / 1e6


def _mcs(rows: object) -> tuple[tuple[float, float], ...]:
    if isinstance(rows, str):
        rows = [list(map(_number, row.split(":"))) for row in rows.split("/") if row.strip()]
    if not isinstance(rows, list | tuple) or not rows:
        raise InputError(
            f"radio: mcs must list at least one least SINR in dB with its rate, as in mcs=5:2/8:3, "
            f"and not be {quoted(rows)}."
        )
    limits.require_at_most(len(rows), limits.MCS_ROWS, "rows in mcs")
    checked = []
    for i, row in enumerate(rows):
        place = f"radio: mcs[{i}]"
        if not isinstance(row, list | tuple) or len(row) != 2:
            raise InputError(f"{place} must be a least SINR in dB and a rate, not {quoted(row)}.")
        threshold = limits.finite(row[0], f"{place}: the SINR", *_RANGES["sinr_db"])
        checked.append((threshold, limits.finite(row[1], f"{place}: the rate", 1e-6, limits.MBPS)))
    return tuple(checked)


def _backoffs(given: object) -> tuple[float, ...]:
    if isinstance(given, str):
        given = [_number(text) for text in given.split("/")]
    amounts = given if isinstance(given, list | tuple) else [given]
    limits.require_at_most(len(amounts), limits.POWER_LEVELS, "power levels in backoff_db")
    checked = [limits.finite(db, f"radio: backoff_db[{i}]", 0, 100) for i, db in enumerate(amounts)]
    if 0 not in checked:
        raise InputError("radio: backoff_db must hold 0, for the full power_dbm, as in 0/6/12.")
    return tuple(dict.fromkeys(checked))


def _number(text: str) -> float | str:
    try:
        return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)
    except ValueError:
        return text.strip()


def _table(rows: object) -> Sequence[tuple[str, str, float]]:
    """Each loss is in range, or 0 for two nodes in one place."""
    if stays_packed(rows):
        table: Sequence[tuple[str, str, float]] = rows
    elif isinstance(rows, list | tuple | np.ndarray | PackedRows):
        limits.require_at_most(len(rows), 2 * limits.LINKS, "rows in path_loss")
        table = tuple(_row(row, f"radio: path_loss[{i}]") for i, row in enumerate(rows))
    else:
        raise InputError(f"radio: path_loss must be a list of [id, id, dB], not {quoted(rows)}.")
    losses, (least, most) = np.asarray(PackedRows.of(table).numbers), limits.LOSS_DB
    for i in np.flatnonzero((losses != 0) & ~((least <= losses) & (losses <= most)))[:1].tolist():
        first, second, loss = table[i]
        raise InputError(
            f"radio: path_loss[{i}]: {quoted(first)} to {quoted(second)} has {loss:g}, but a path "
            f"loss lies from {least} to {most} dB. For a linear gain g, give -10 log10(g)."
        )
    return table


def _row(row: Any, place: str) -> tuple[str, str, float]:
    shaped = isinstance(row, list | tuple | np.ndarray) and len(row) == 3
    if not shaped or as_id(row[0]) == as_id(row[1]):
        raise InputError(f"{place} must be two ids and dB, not {quoted(row)}.")
    return as_id(row[0]), as_id(row[1]), limits.finite(row[2], f"{place}: the dB", -1e30, 1e30)
