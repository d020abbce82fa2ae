"""Nulls for a set that grows and shrinks at its end. Its d-th link has the ends 2d and 2d + 1."""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.runtime.compiled import inner

_FREE, _STUCK = -1, -2


class Nulls(NamedTuple):
    """The nulls of the first d links are the first `formed[d]` rows, however they were turned."""

    formed: Ints
    null: Ints  #: [null, 0] is the end that forms it, and [null, 1] the end that it points at
    left: Ints  #: scratch, by end: the nulls that it can still form
    way_out: Ints  #: scratch, by end: _FREE, _STUCK, or a null that it can pass on to its target


def room_for(links: int, nulls: int) -> Nulls:
    left, way_out = np.zeros((2, 2 * links), np.int64)
    return Nulls(np.zeros(links + 1, np.int64), np.zeros((nulls + 1, 2), np.int64), left, way_out)


@inner
def begin_link(s: Nulls, depth: int) -> None:
    """Get ready for the pairs of a new link, once `left` holds what each end could form at all."""
    s.formed[depth + 1] = s.formed[depth]
    for i in range(s.formed[depth]):
        s.left[s.null[i, 0]] -= 1


@inner
def add_pair(s: Nulls, depth: int, old: int) -> bool:
    """Find a null between an earlier end and the opposite end of the link at `depth`."""
    payer = new = 2 * depth + 1 - old % 2
    nulls = s.formed[depth + 1]
    if not s.left[payer]:
        _find_ways_out(s, 2 * depth + 2, nulls)
        payer = old if s.way_out[new] == _STUCK else new
        if s.way_out[payer] == _STUCK:
            return False
        _pass_on(s, payer)
    s.null[nulls, 0], s.null[nulls, 1] = payer, new + old - payer
    s.left[payer] -= 1
    s.formed[depth + 1] += 1
    return True


@inner
def _find_ways_out(s: Nulls, ends: int, nulls: int) -> None:
    """An end can take another null if it has room, or can pass one to an end that can."""
    for end in range(ends):
        s.way_out[end] = _FREE if s.left[end] else _STUCK
    changed = True
    while changed:
        changed = False
        for i in range(nulls):
            if s.way_out[s.null[i, 0]] == _STUCK and s.way_out[s.null[i, 1]] != _STUCK:
                s.way_out[s.null[i, 0]], changed = i, True


@inner
def _pass_on(s: Nulls, end: int) -> None:
    """Make room at `end` by turning the nulls along its way out."""
    while s.way_out[end] != _FREE:
        turned = s.null[s.way_out[end]]
        turned[0], turned[1] = turned[1], turned[0]
        s.left[turned[0]] -= 1
        s.left[turned[1]] += 1
        end = turned[0]
