"""Interference that adds up, as the methods test it. See models/sinr.md.

At each threshold of the SINR, or *level*, a transmission tolerates so much interference. Each other
one on its channel takes a whole-number part of that, its *leak*. The transmission keeps the level
if the leaks add up to no more than `TOLERANCE`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import Relation
from itcp_opt.core.propagation import ROUNDING, TOLERANCE, Propagation
from itcp_opt.core.radio import SLACK_DB
from itcp_opt.runtime.compiled import inner

_LEAST_TOLERANCE = 1e-100  # of the noise, for a link that has no margin at all


class Sinr(NamedTuple):
    """The SINR rule for numbered transmissions, in the direction in which they really send."""

    ends: Ints  #: [transmission, 0] is its transmitter, and 1 its receiver; empty without a radio
    gain: Floats  #: by transmission: its share of the full power
    scale: Floats  #: [transmission, level]: `TOLERANCE` over the interference that it tolerates
    top: Ints  #: by transmission: the highest level that it keeps alone
    power: Floats  #: [transmitter, receiver]: as a multiple of the noise; 0 if the pair gets a null
    bearing: Floats  #: [from, to] in degrees; empty without beams
    half_width: float  #: of a beam
    side_lobe: float  #: the share of the power that gets through one


def top_levels(radio: Propagation, ends: Ints, backoff: Floats | float = 0) -> Ints:
    """The highest level that each (transmitter, receiver) keeps alone, or -1."""
    above_lowest = radio.margins(*ends.T) - backoff + SLACK_DB
    needed = np.subtract(radio.thresholds, radio.thresholds[0])
    return ints(np.searchsorted(needed, above_lowest, side="right") - 1)


def sinr_for(radio: Propagation, interference: Relation, ends: Ints, backoff: Floats) -> Sinr:
    """The rule for transmissions between these `ends`, each so many dB below full power."""
    needed = np.subtract(radio.thresholds, radio.thresholds[0])
    margins = (radio.margins(*ends.T) - backoff)[:, None] - needed
    tolerated = np.expm1(margins * (math.log(10) / 10)).clip(_LEAST_TOLERANCE)
    half_width, side_lobe_db, bearing = radio.beams or (0, 0, NO_SINR.bearing)
    return Sinr(
        ends=ints(ends),
        gain=10 ** (-backoff / 10),
        scale=np.ascontiguousarray(TOLERANCE / tolerated),
        top=top_levels(radio, ends, backoff).clip(0),
        power=_powers(radio, interference),
        bearing=bearing,
        half_width=float(half_width),
        side_lobe=10 ** (-side_lobe_db / 10),
    )


@lru_cache(maxsize=1)
def _powers(radio: Propagation, interference: Relation) -> Floats:
    power = np.ascontiguousarray(10 ** ((radio.power_dbm - radio.noise_dbm - radio.loss) / 10))
    power[interference.matrix.nonzero()] = 0
    return power


NO_SINR = Sinr(
    ends=np.zeros((0, 2), np.int64),
    gain=np.zeros(0),
    scale=np.zeros((0, 1)),
    top=ints([]),
    power=np.zeros((0, 0)),
    bearing=np.zeros((0, 0)),
    half_width=0.0,
    side_lobe=1.0,
)


@inner
def _lobe(sinr: Sinr, node: int, aim: int, other: int) -> float:
    """The share of the power to or from `other` that gets through a node's antenna."""
    turn = abs(sinr.bearing[node, other] - sinr.bearing[node, aim])
    return sinr.side_lobe if sinr.half_width < turn < 360 - sinr.half_width else 1.0


@inner
def received(sinr: Sinr, source: int, victim: int) -> float:
    """What one transmission's receiver hears of another on its channel, as a multiple of noise."""
    tx, rx = sinr.ends[source, 0], sinr.ends[victim, 1]
    power = sinr.power[tx, rx] * sinr.gain[source]
    if len(sinr.bearing):
        sent = _lobe(sinr, tx, sinr.ends[source, 1], rx)
        power *= sent * _lobe(sinr, rx, sinr.ends[victim, 0], tx)
    return float(power)


@inner
def leak(sinr: Sinr, source: int, victim: int, level: int) -> int:
    """What one transmission takes of another's tolerance at a level; at most just over all."""
    part = received(sinr, source, victim) * sinr.scale[victim, level]
    return math.ceil(min(part, TOLERANCE) + ROUNDING) if part > 0 else 0


def leaks(sinr: Sinr, transmissions: Ints, level: int = 0) -> Ints:
    """`leak` as a table [source, victim], as if all were on one channel. None leaks into itself."""

    def lobes(node: Ints, aim: Ints, others: Ints) -> Floats:
        turn = abs(sinr.bearing[np.ix_(node, others)] - sinr.bearing[node, aim][:, None])
        aside = (sinr.half_width < turn) & (turn < 360 - sinr.half_width)
        return np.where(aside, sinr.side_lobe, 1.0)

    tx, rx = sinr.ends[transmissions].T
    power = sinr.power[np.ix_(tx, rx)] * sinr.gain[transmissions, None]
    if len(sinr.bearing):
        power *= lobes(tx, rx, rx) * lobes(rx, tx, tx).T
    np.fill_diagonal(power, 0)
    part = power * sinr.scale[transmissions, level]
    return ints(np.ceil(part.clip(max=TOLERANCE) + ROUNDING) * (part > 0))
