"""Interference that adds up, as the methods test it. See models/sinr.md.

Each link tolerates so much interference, and each other active transmitter takes a whole-number
part of that, its *leak*. A set of links passes if none of them loses more than `TOLERANCE`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.propagation import ROUNDING, TOLERANCE, Propagation
from itcp_opt.core.relation import Relation
from itcp_opt.runtime.compiled import inner

_LEAST_TOLERANCE = 1e-100  # of the noise, for a link that has no margin at all


class Sinr(NamedTuple):
    """The SINR rule for numbered links, in the direction in which they really send."""

    ends: Ints  #: [link, 0] is its transmitter and [link, 1] its receiver; empty without a radio
    scale: Floats  #: by link: `TOLERANCE` over the power that it tolerates
    power: Floats  #: [transmitter, receiver]: as a multiple of the noise; 0 if the pair gets a null

    def __reduce__(self) -> tuple[object, ...]:
        """Kernels are compiled for a read-only `power`, which pickle would make writable."""
        return _restored, tuple(self)


def sinr_for(channel: Propagation | None, interference: Relation, tx: Ints, rx: Ints) -> Sinr:
    """The rule for the links `tx[i]` to `rx[i]`."""
    if channel is None:
        return NO_SINR
    tolerated = np.expm1(channel.margins(tx, rx) * (math.log(10) / 10)).clip(_LEAST_TOLERANCE)
    return Sinr(
        ints(np.column_stack([tx, rx])), TOLERANCE / tolerated, _powers(channel, interference)
    )


@lru_cache(maxsize=1)
def _powers(channel: Propagation, interference: Relation) -> Floats:
    power = np.ascontiguousarray(
        10 ** ((channel.power_dbm - channel.noise_dbm - channel.loss) / 10)
    )
    power[interference.matrix.nonzero()] = 0
    return _read_only(power)


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def _restored(ends: Ints, scale: Floats, power: Floats) -> Sinr:
    return Sinr(ends, scale, _read_only(power))


NO_SINR = Sinr(np.zeros((0, 2), np.int64), np.zeros(0), _read_only(np.zeros((0, 0))))


@inner
def leak(sinr: Sinr, source: int, victim: int) -> int:
    """What one link's transmitter takes of another link's tolerance; at most just over all."""
    part = sinr.power[sinr.ends[source, 0], sinr.ends[victim, 1]] * sinr.scale[victim]
    return math.ceil(min(part, TOLERANCE) + ROUNDING) if part > 0 else 0


def leaks(sinr: Sinr, links: Ints) -> Ints:
    """`leak` as a table [source, victim] of these links, with 0 from a link into itself."""
    if not len(sinr.scale):
        return np.zeros((len(links), len(links)), np.int64)
    part = sinr.power[np.ix_(sinr.ends[links, 0], sinr.ends[links, 1])] * sinr.scale[links]
    np.fill_diagonal(part, 0)
    return ints(np.ceil(part.clip(max=TOLERANCE) + ROUNDING) * (part > 0))


def passing(sinr: Sinr, links: Ints) -> NDArray[np.bool_]:
    """Whether each of these links keeps its SINR while all are active."""
    return np.asarray(leaks(sinr, links).sum(axis=0) <= TOLERANCE)


def clashes(sinr: Sinr, links: Ints) -> NDArray[np.bool_]:
    """A table of the pairs of these links of which one fails by the other alone."""
    if not len(sinr.scale):
        return np.zeros((len(links), len(links)), bool)
    drowns = leaks(sinr, links) > TOLERANCE
    return np.asarray(drowns | drowns.T)


def limiting(sinr: Sinr, links: Ints) -> dict[int, dict[int, int]]:
    """For the models: each link that the others could make fail, with their leaks into it."""
    if not len(sinr.scale):
        return {}
    table, numbers = leaks(sinr, links), links.tolist()
    return {
        victim: {
            source: part for source, part in zip(numbers, column.tolist(), strict=True) if part
        }
        for victim, column in zip(numbers, table.T, strict=True)
        if column.sum() > TOLERANCE
    }
