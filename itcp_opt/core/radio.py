"""The SINR model's data: a network's `radio`, checked, and the path losses that follow from it."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice, quoted, require_known, some
from itcp_opt.core.frozen import Floats, FrozenDict, Ints
from itcp_opt.core.geometry import Places

Radio: TypeAlias = Mapping[str, Any]

#: A link's tolerance for interference is so many whole units. Each interferer's part of it is
#: raised by `ROUNDING` and rounded up: by under a millionth in all, and away from the round numbers
#: at which the last digit of a platform's logarithm could matter.
TOLERANCE, ROUNDING = 2**21, 0.3
SLACK_DB = 1e-9  #: by which a link alone may fall short, so that a margin of exactly 0 passes

DEFAULTS = {"power_dbm": 20, "noise_dbm": -90, "sinr_db": 10}
EXPONENT, MARGIN_DB = 3, 3
_RANGES = {
    "power_dbm": (-100, 100),
    "noise_dbm": (-200, 0),
    "sinr_db": (-50, 100),
    "path_loss_exponent": (1, 10),
    "loss_at_1m_db": (-1000, 300),
    "margin_db": (0, 100),
}
KEYS = (*_RANGES, "path_loss")
_NO_KEYS = ("", "default")  # as text: all the defaults


@dataclass(frozen=True, eq=False)
class Channel:
    """A radio by node index."""

    power_dbm: float
    noise_dbm: float
    sinr_db: float
    loss: Floats  #: [node, node], in dB; infinite where they do not hear each other

    def margins(self, first: Ints, second: Ints) -> Floats:
        """The dB that each link has to spare while nothing else is active."""
        return self.power_dbm - self.loss[first, second] - self.noise_dbm - self.sinr_db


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
        elif key == "path_loss_exponent" and value in (None, "none"):
            checked[key] = None
        else:
            checked[key] = limits.finite(value, f"radio: {key}", *_RANGES[key])
    return checked


def among(radio: Radio, nodes: Set[str]) -> Radio:
    """A radio without the path losses of other nodes."""
    rows = tuple(row for row in radio.get("path_loss", ()) if row[0] in nodes and row[1] in nodes)
    return {**radio, "path_loss": rows} if "path_loss" in radio else radio


def reach_of(transmission_range: float | None, places: Places, links: Ints) -> float:
    """The length of link that `margin_db` speaks of: the range, or else the longest."""
    return transmission_range or float(np.nanmax(places.distances(*links.T), initial=1))


def completed(given: Radio, reach: float) -> Radio:
    """Checked keys with their defaults. `margin_db` is what a link of `reach` metres has spare."""
    radio: dict[str, Any] = {**DEFAULTS, "path_loss_exponent": EXPONENT, **given}
    if "path_loss" in given:  # a table stands alone, unless an exponent is given too
        radio["path_loss_exponent"] = given.get("path_loss_exponent")
    if (exponent := radio["path_loss_exponent"]) is None:
        if unused := [key for key in ("loss_at_1m_db", "margin_db") if key in radio]:
            raise InputError(f"radio: {unused[0]} has no meaning without a path_loss_exponent.")
    elif "loss_at_1m_db" not in radio:
        spare = radio["power_dbm"] - radio["noise_dbm"] - radio["sinr_db"]
        spare -= radio.get("margin_db", MARGIN_DB) + 10 * exponent * math.log10(max(reach, 1))
        radio["loss_at_1m_db"] = math.floor(round(spare * 1e6, 3)) / 1e6
    elif "margin_db" in radio:
        notice("radio: margin_db is not used, since loss_at_1m_db is given.")
    return FrozenDict({k: radio[k] for k in KEYS if k != "margin_db" and radio.get(k) is not None})


def channel_of(radio: Radio, index: Mapping[str, int], places: Places, on_air: Ints) -> Channel:
    """The path losses of a completed radio. Only the nodes `on_air` need a position."""
    limits.require_at_most(len(index), limits.RADIO_NODES, "nodes for a radio")
    loss = np.full((len(index), len(index)), np.inf)
    if exponent := radio.get("path_loss_exponent"):
        loss = radio["loss_at_1m_db"] + 10 * exponent * np.log10(places.all_distances().clip(1))
    listed: dict[frozenset[str], float] = {}
    for i, (first, second, decibels) in enumerate(radio.get("path_loss", ())):
        for unknown in (end for end in (first, second) if end not in index):
            raise InputError(f"radio: path_loss[{i}]: there is no node {quoted(unknown)}.")
        if (known := listed.setdefault(frozenset((first, second)), decibels)) != decibels:
            raise InputError(f"radio: path_loss[{i}]: this pair already has the loss {known:g} dB.")
        loss[index[first], index[second]] = loss[index[second], index[first]] = decibels
    np.fill_diagonal(loss, np.inf)
    unknown_loss = np.isnan(loss[np.ix_(on_air, on_air)]).any(axis=1)
    if len(lacking := np.intersect1d(on_air[unknown_loss], places.missing)):
        raise InputError(
            f"radio: a path_loss_exponent needs positions, and there is none for "
            f"{some(map(list(index).__getitem__, lacking))}. Add them, or list each path_loss."
        )
    loss[np.isnan(loss)] = np.inf
    return Channel(radio["power_dbm"], radio["noise_dbm"], radio["sinr_db"], loss)


def require_working(channel: Channel, ids: list[str], links: Ints) -> None:
    """Refuse a link that fails even while nothing else is active."""
    margins = channel.margins(*links.T)
    if len(failing := np.flatnonzero(margins < -SLACK_DB)):
        (first, second), short = links[failing[0]], -margins[failing[0]]
        why = f"it is {short:.3g} dB short of sinr_db" if short < np.inf else "it has no path_loss"
        more = f", and so do {len(failing) - 1:,} more" * (len(failing) > 1)
        raise InputError(
            f"radio: the link {quoted(ids[first])} to {quoted(ids[second])} fails even alone, as "
            f"{why}{more}. Leave such links out, or change the radio."
        )


def _number(text: str) -> float | str:
    try:
        return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)
    except ValueError:
        return text.strip()


def _table(rows: object) -> tuple[tuple[str, str, float], ...]:
    if not isinstance(rows, list | tuple):
        raise InputError(f"radio: path_loss must be a list of [id, id, dB], not {quoted(rows)}.")
    limits.require_at_most(len(rows), limits.LINKS, "rows in path_loss")
    for i, row in enumerate(rows):
        shaped = isinstance(row, list | tuple) and len(row) == 3
        if not (shaped and isinstance(row[0], str) and isinstance(row[1], str)) or row[0] == row[1]:
            raise InputError(f"radio: path_loss[{i}] must be two ids and dB, not {quoted(row)}.")
    return tuple(
        (first, second, limits.finite(decibels, f"radio: path_loss[{i}]: the dB", 0, 1000))
        for i, (first, second, decibels) in enumerate(rows)
    )
