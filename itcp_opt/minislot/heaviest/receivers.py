"""Weighted links by their receivers, and a count of nulls that treats all of them in one step.

A transmitter needs a null for each other receiver that it interferes with. Its *deficit* is the
number of those that it cannot form itself. They fall to the receivers, which can form only so many
between them. See models/pricing.md for an example.

Bit b of a receiver's *mask* stands for its b-th heaviest link, so one operation tests all of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.node_sets import interfering, lowest_bit
from itcp_opt.minislot.pairs import clash, ends_of, greedy_cliques, nulls_alone
from itcp_opt.minislot.table import Table
from itcp_opt.runtime.compiled import inner

# The bits of a mask, without the sign. A node with more links stands in the row several times.
_MASK_BITS = 63

# A receiver's *deficits* are five numbers. `LEAST` is the least deficit of any of its links, which
# is negative if nulls are to spare. The next three are the masks of the links whose deficit is at
# most 0, 1 and 2 above that. `USABLE` is the mask of all the links that it can still have, and
# those that are in no other mask count as 3 above the least.
LEAST, WITHIN_0, WITHIN_1, WITHIN_2, USABLE = range(5)
DEFICITS = 5
IMPOSSIBLE = 2**30  #: the deficit of a receiver without a usable link


class Receivers(NamedTuple):
    """The receivers stand in a row, and each one's links too, heaviest first."""

    transmission: Ints  #: by link
    weight: Ints  #: by link
    no_more_dofs: Ints  #: by link: the mask of those whose transmitters have no more DOFs than its
    first: Ints  #: by receiver: its links are those from here up to the next receiver's
    spare: Ints  #: by receiver: the nulls that it can form
    barred: Ints  #: [receiver, other]: the mask of the other's links that cannot be active with it
    hit: Ints  #: [receiver, other]: those, and the ones whose transmitter interferes with it
    deficits: Ints  #: by receiver, while it is alone
    clique: Ints  #: by receiver; all links of a clique's receivers interfere
    room: Ints  #: by clique: how many of its links can be active together, 2K - 1
    clique_weight: Ints  #: by receiver: of the heaviest link of its clique, from it on


def receivers_of(table: Table, transmissions: Ints, weights: Ints) -> Receivers:
    """For transmissions on one channel. A receiver stands where its heaviest one does."""
    transmissions, bit = _in_order(table, transmissions, weights[table.link[transmissions]])
    tx, rx = ends_of(table, transmissions)
    first = np.flatnonzero(bit == 0)
    receivers, sizes, spare = rx[first], np.diff(first, append=len(bit)), table.spare[tx]

    def masks(chosen: NDArray[np.bool_]) -> Ints:
        return ints(np.bitwise_or.reduceat(chosen << bit, first, axis=-1))

    barred = (receivers[:, None] == tx) | (receivers[:, None] == rx)
    no_more_dofs = np.zeros_like(tx)
    if nulls_alone(table):
        for nulls in np.unique(spare):
            no_more_dofs[spare == nulls] = masks(spare <= nulls).repeat(sizes)[spare == nulls]
    else:  # each link then hinders the others in its own way, and none dominates another
        barred |= np.logical_and.reduceat(clash(table, transmissions), first)
    hit = masks(barred | (interfering(table.near, receivers, tx) > 0))

    least = np.minimum.reduceat(-spare, first)
    above_least = -spare - least.repeat(sizes)
    deficits = np.column_stack([least, *(masks(above_least <= n) for n in (0, 1, 2, np.inf))])

    always_hit, both_ends = hit == deficits[:, USABLE], spare + table.spare[rx]
    # Without any nulls, interference in one direction already keeps two links apart.
    clique = greedy_cliques(
        always_hit & always_hit.T if both_ends.any() else always_hit | always_hit.T
    )
    room = np.zeros(clique.max(initial=0) + 1, np.int64)
    np.maximum.at(room, clique.repeat(sizes), both_ends + 1)
    is_later_member = np.triu(np.equal.outer(clique, clique))
    return Receivers(
        transmission=ints(transmissions),
        weight=ints(weights[table.link[transmissions]]),
        no_more_dofs=no_more_dofs,
        first=ints(np.append(first, len(bit))),
        spare=table.spare[receivers],
        barred=masks(barred),
        hit=hit,
        deficits=deficits,
        clique=clique,
        room=room,
        clique_weight=ints(
            (is_later_member * weights[table.link[transmissions[first]]]).max(axis=1, initial=0)
        ),
    )


def _in_order(table: Table, transmissions: Ints, weights: Ints) -> tuple[Ints, Ints]:
    """The transmissions as they stand in the row, and each one's bit in its receiver's mask."""
    rx = ends_of(table, transmissions)[1]
    order = np.lexsort((-weights, rx))
    places, opens_receiver = np.arange(len(order)), np.diff(rx[order], prepend=-1) != 0
    bit = (places - np.maximum.accumulate(places * opens_receiver)) % _MASK_BITS
    # Each mask of a receiver with many links has a place of its own.
    by_mask = np.argsort(order[places - bit], kind="stable")
    return transmissions[order][by_mask], bit[by_mask]


@inner
def raise_deficits(row: Receivers, before: Ints, after: Ints, receiver: int, by: int) -> int:
    """Write a receiver's deficits once `by` listens too, and return the least that is then due."""
    usable = before[receiver, USABLE] & ~row.barred[by, receiver]
    if not usable:
        return IMPOSSIBLE
    # A link that interferes with the new receiver moves up by one mask.
    least, unhit = before[receiver, LEAST], ~row.hit[by, receiver]
    within_0 = before[receiver, WITHIN_0] & unhit
    within_1 = (before[receiver, WITHIN_1] & unhit | before[receiver, WITHIN_0]) & usable
    within_2 = (before[receiver, WITHIN_2] & unhit | before[receiver, WITHIN_1]) & usable
    while not within_0:
        least, within_0, within_1, within_2 = least + 1, within_1, within_2, usable
    for i, value in enumerate((least, within_0, within_1, within_2, usable)):
        after[receiver, i] = value
    return int(max(least, 0))


@inner
def within_slack(deficits: Ints, receiver: int, slack: int) -> int:
    """The mask of a receiver's links that take at most `slack` nulls beyond its least deficit."""
    to_spare = max(-deficits[receiver, LEAST], 0)
    return int(deficits[receiver, min(WITHIN_0 + slack + to_spare, USABLE)])


@inner
def first_link(row: Receivers, receiver: int, mask: int) -> int:
    """The heaviest link of a mask that is not empty."""
    return int(row.first[receiver] + lowest_bit(mask))


@inner
def extra_deficit(row: Receivers, deficits: Ints, receiver: int, link: int) -> int:
    """The nulls that a link takes beyond its receiver's least deficit."""
    deficit = least = deficits[receiver, LEAST]
    bit = 1 << (link - row.first[receiver])
    for within in range(WITHIN_0, USABLE):
        if not deficits[receiver, within] & bit:
            deficit += 1
    return int(max(deficit, 0) - max(least, 0))


@inner
def dominated(row: Receivers, chosen: Ints, receiver: int, link: int) -> int:
    """The mask of a receiver's links that interfere wherever `link` does, and null no better."""
    mask, bit = row.no_more_dofs[link], 1 << (link - row.first[receiver])
    for other in chosen:
        if row.hit[other, receiver] & bit:
            mask &= row.hit[other, receiver]
    return int(mask)
