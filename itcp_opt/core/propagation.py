"""A radio by node index: the path losses and bearings that methods and checker both start from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.core.node import Places
from itcp_opt.core.radio import NEAREST, SLACK_DB, Radio
from itcp_opt.core.rows import PackedRows

#: A link's tolerance for interference is so many whole units. Each interferer's part of it is
#: raised by `ROUNDING` and rounded up: by under a millionth in all, and away from the round numbers
#: at which the last digit of a platform's logarithm could matter.
TOLERANCE, ROUNDING = 2**21, 0.3

_EDGE_DEG = 1e-9  # a node on the edge of a beam is in it, however its bearing was rounded


class Beams(NamedTuple):
    """Both ends of a transmission aim at each other."""

    half_width: float  #: in degrees; what lies further off the aim is in a side lobe
    side_lobe_db: float
    bearing: Floats  #: [from, to], in degrees; NaN, and so in every beam, if they stand together


@dataclass(frozen=True, eq=False)
class Propagation:
    """Decibels and degrees, as the radio states them."""

    power_dbm: float
    noise_dbm: float
    thresholds: tuple[float, ...]  #: the least SINR of each rate, lowest first; one without `mcs`
    rates: tuple[float, ...]  #: at each threshold, each above the last; none without `mcs`
    backoffs: tuple[float, ...]  #: 0 first
    loss: Floats  #: [transmitter, receiver]; infinite where it is not heard
    beams: Beams | None

    @cached_property
    def symmetric(self) -> bool:
        """Whether each pair has the same loss both ways."""
        return bool(np.array_equal(self.loss, self.loss.T))

    def margins(self, first: Ints, second: Ints) -> Floats:
        """The dB that each link has above the lowest threshold, alone and at full power."""
        return self.power_dbm - self.loss[first, second] - self.noise_dbm - self.thresholds[0]


def propagation_of(
    radio: Radio, index: Mapping[str, int], places: Places, on_air: Ints
) -> Propagation:
    """That of a completed radio. Only the nodes `on_air` need a position."""
    useful: dict[float, float] = {}  # without the rows that a lower threshold already beats
    for threshold, rate in sorted(radio.get("mcs", ())):
        if rate > max(useful.values(), default=0):
            useful[threshold] = rate
    return Propagation(
        power_dbm=radio["power_dbm"],
        noise_dbm=radio["noise_dbm"],
        thresholds=tuple(useful) or (radio["sinr_db"],),
        rates=tuple(useful.values()),
        backoffs=tuple(sorted(radio.get("backoff_db", [0]))),
        loss=_losses(radio, index, places, on_air),
        beams=_beams(radio, list(index), places, on_air),
    )


def require_working(propagation: Propagation, ids: list[str], links: Ints) -> None:
    """Refuse a link that fails even while nothing else is active."""
    margins = propagation.margins(*links.T)
    if len(failing := np.flatnonzero(margins < -SLACK_DB)):
        (first, second), short = links[failing[0]], -margins[failing[0]]
        why = f"it is {short:.3g} dB short of sinr_db" if short < np.inf else "it has no path_loss"
        if len(failing) > 1:
            why += f", and so do {len(failing) - 1:,} more"
        raise InputError(
            f"radio: the link {quoted(ids[first])} to {quoted(ids[second])} fails even alone, as "
            f"{why}. Leave such links out, or change the radio."
        )


def distances_for_loss(places: Places) -> Floats:
    """[node, node]. Two in one place count as 1 m apart, or as the closest two others if less."""
    metres = places.all_distances()
    metres[metres < NEAREST] = metres.min(where=metres >= NEAREST, initial=1)
    return metres


def _losses(radio: Radio, index: Mapping[str, int], places: Places, on_air: Ints) -> Floats:
    if exponent := radio.get("path_loss_exponent"):
        loss: Floats = radio["loss_at_1m_db"] + 10 * exponent * np.log10(distances_for_loss(places))
    else:
        loss = np.full((len(index), len(index)), np.inf)
    _enter(PackedRows.of(radio.get("path_loss", ())), loss, index, places)
    np.fill_diagonal(loss, np.inf)
    unknown_loss = np.isnan(loss)[np.ix_(on_air, on_air)].any(axis=1)
    if len(lacking := np.intersect1d(on_air[unknown_loss], places.missing)):
        raise InputError(
            f"radio: a path_loss_exponent needs positions, and there is none for "
            f"{some(map(list(index).__getitem__, lacking))}. Add them, or list each path_loss."
        )
    loss[np.isnan(loss)] = np.inf
    return loss


def _enter(table: PackedRows, loss: Floats, index: Mapping[str, int], places: Places) -> None:
    """Write the listed losses in. A row holds both ways, unless its reverse is listed."""
    ends, listed = table.numbered(index), np.asarray(table.numbers)
    for i, end in np.argwhere(ends < 0)[:1].tolist():
        raise InputError(f"radio: path_loss[{i}]: there is no node {quoted(table[i][end])}.")
    first, second = ends.T
    loss[second, first] = listed
    loss[first, second] = listed
    for torn in np.flatnonzero(loss[first, second] != listed)[:1].tolist():
        known, *others = np.flatnonzero((ends == ends[torn]).all(axis=1)).tolist()
        i = next(i for i in others if listed[i] != listed[known])
        raise InputError(
            f"radio: path_loss[{i}]: this pair already has the loss {listed[known]:g} dB, in this "
            "direction."
        )
    lossless = np.flatnonzero(listed == 0)
    together = places.distances(*ends[lossless].T) < NEAREST
    for i in lossless[~together][:1].tolist():
        raise InputError(
            f"radio: path_loss[{i}]: only two nodes in one place can have a loss of 0. Leave out "
            "the row of a pair that is not heard."
        )


def _beams(radio: Radio, ids: list[str], places: Places, on_air: Ints) -> Beams | None:
    if "beamwidth_deg" not in radio:
        return None
    if len(lacking := np.intersect1d(on_air, places.missing)):
        raise InputError(
            f"radio: beams need positions, and there is none for {some(ids[i] for i in lacking)}. "
            "Add them, or leave out beamwidth_deg and side_lobe_db."
        )
    half_width = radio["beamwidth_deg"] / 2 + _EDGE_DEG
    return Beams(half_width, radio["side_lobe_db"], places.all_bearings())
