"""Weighted links by their receivers, and a count of nulls that treats all of them in one step.

A transmitter needs a null for each other receiver that it interferes with. Those that it cannot
form itself it *owes*: they fall to the receivers, which can form only so many between them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import Minislot, lowest_bit
from itcp_opt.dof.node_sets import interfering
from itcp_opt.dof.sinr import clashes
from itcp_opt.runtime.compiled import inner

# The bits of a mask, without the sign. A node with more links stands in the row several times.
_WORD = 63

# A receiver's *debts* are five numbers. The first is the least that any of its links owes, which
# is negative if nulls are to spare. Then come the masks of the links that owe at most 0, 1 and 2
# more, and that of all its usable links. A link that owes still more is taken to owe 3 more.
LEAST, CHEAPEST, USABLE, DEBTS = 0, 1, 4, 5
UNPAYABLE = 2**30  #: what a receiver without a usable link owes


class Row(NamedTuple):
    """Receivers go by their place in the row, and links by theirs, heaviest first in each.

    Bit b of a receiver's mask stands for its b-th link.
    """

    link: Ints  #: by place: its number in the minislot
    weight: Ints  #: by link
    no_abler: Ints  #: by link: the mask of those whose transmitters can form no more nulls
    first: Ints  #: by receiver: its links are those from here up to the next receiver's
    spare: Ints  #: by receiver: the nulls that it can form
    barred: Ints  #: [receiver, other]: the mask of the other's links that cannot be active with it
    hit: Ints  #: [receiver, other]: those, and the ones whose transmitter interferes with it
    debts: Ints  #: by receiver: its debts while it is alone
    clique: Ints  #: by receiver
    seats: Ints  #: by clique: how many links it can take


def row_of(slot: Minislot, links: Ints, weights: Ints) -> Row:
    """The receivers of `links`, those with the heaviest links first."""
    heaviest = np.zeros_like(slot.spare)
    np.maximum.at(heaviest, slot.rx[links], weights[links])
    links = links[np.lexsort((-weights[links], slot.rx[links], -heaviest[slot.rx[links]]))]
    places, new = np.arange(len(links)), np.diff(slot.rx[links], prepend=-1) != 0
    bit = (places - np.maximum.accumulate(places * new)) % _WORD
    order = np.argsort(-weights[links[places - bit]], kind="stable")
    links, bit = links[order], bit[order]
    tx, rx, first = slot.tx[links], slot.rx[links], np.flatnonzero(bit == 0)

    def masks(chosen: NDArray[np.bool_]) -> Ints:
        return ints(np.bitwise_or.reduceat(chosen << bit, first, axis=-1))

    receivers, sizes = rx[first], np.diff(first, append=len(links))
    barred = (receivers[:, None] == tx) | (receivers[:, None] == rx)
    if adds_up := bool(len(slot.sinr.scale)):
        barred |= np.logical_and.reduceat(clashes(slot.sinr, links), first)
    hit = masks(barred | (interfering(slot.near, receivers, tx) > 0))
    least = np.minimum.reduceat(-slot.spare[tx], first)
    more = -slot.spare[tx] - least.repeat(sizes)
    debts = np.column_stack([least, *(masks(more <= most) for most in (0, 1, 2, np.inf))])

    no_abler = np.zeros_like(tx)
    for nulls in () if adds_up else np.unique(slot.spare[tx]):  # under the SINR, no two compare
        no_abler |= masks(slot.spare[tx] <= nulls).repeat(sizes) * (slot.spare[tx] == nulls)

    surely, spare = hit == debts[:, USABLE], slot.spare[tx] + slot.spare[rx]
    clique = _cliques(surely & surely.T if spare.any() else surely | surely.T)
    seats = np.zeros(clique.max(initial=0) + 1, np.int64)
    np.maximum.at(seats, clique.repeat(sizes), spare + 1)
    return Row(
        link=ints(links),
        weight=ints(weights[links]),
        no_abler=no_abler,
        first=ints(np.append(first, len(links))),
        spare=slot.spare[receivers],
        barred=masks(barred),
        hit=hit,
        debts=debts,
        clique=clique,
        seats=seats,
    )


def _cliques(conflict: NDArray[np.bool_]) -> Ints:
    """Split the places into groups within which all pairs conflict, greedily from the left."""
    clique, number = np.full(len(conflict), -1, np.int64), 0
    while (welcome := clique < 0).any():
        while welcome.any():
            place = welcome.argmax()
            clique[place], welcome[place] = number, False
            welcome &= conflict[place]
        number += 1
    return clique


@inner
def charge(row: Row, before: Ints, after: Ints, receiver: int, by: int) -> int:
    """Write a receiver's debts once `by` listens too, and return the least that it then owes."""
    missed, usable = ~row.hit[by, receiver], before[receiver, USABLE] & ~row.barred[by, receiver]
    if not usable:
        return UNPAYABLE
    least, cheapest = before[receiver, LEAST], before[receiver, 1] & missed
    one_more = (before[receiver, 2] & missed | before[receiver, 1]) & usable
    two_more = (before[receiver, 3] & missed | before[receiver, 2]) & usable
    while not cheapest:
        least, cheapest, one_more, two_more = least + 1, one_more, two_more, usable
    for i, value in enumerate((least, cheapest, one_more, two_more, usable)):
        after[receiver, i] = value
    return int(max(least, 0))


@inner
def affordable(debts: Ints, receiver: int, slack: int) -> int:
    """The mask of a receiver's links that add at most `slack` to the least that it owes."""
    return int(debts[receiver, min(CHEAPEST + slack + max(-debts[receiver, LEAST], 0), USABLE)])


@inner
def first_link(row: Row, receiver: int, mask: int) -> int:
    """The heaviest link of a mask that is not empty."""
    return int(row.first[receiver] + lowest_bit(mask))


@inner
def surcharge(row: Row, debts: Ints, receiver: int, link: int) -> int:
    """What a link adds to the least that its receiver owes."""
    owed = least = debts[receiver, LEAST]
    for i in range(CHEAPEST, USABLE):
        owed += not debts[receiver, i] >> (link - row.first[receiver]) & 1
    return int(max(owed, 0) - max(least, 0))


@inner
def no_better(row: Row, chosen: Ints, receiver: int, link: int) -> int:
    """The mask of a receiver's links that interfere wherever `link` does, and null no better."""
    mask, bit = row.no_abler[link], 1 << (link - row.first[receiver])
    for other in chosen:
        mask &= row.hit[other, receiver] if row.hit[other, receiver] & bit else -1
    return int(mask)
