"""DOF assignment that adds one link at a time, by augmenting paths on the nulls already placed.

Each interfering pair is an edge that one of its ends pays for, at most K - 1 for each node. When
both ends of a new pair are full, a node hands one of its nulls to the node that it points at, and
so on until a node has room. If none is reached, no assignment exists (Hakimi's theorem).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.core.relation import Relation
from itcp_opt.dof.problem import Null


class Minislot(NamedTuple):
    """Numbered links, and the stack of those that are active now. All kernels work on this.

    The i-th active link has two *ends*: 2i is its transmitter and 2i + 1 its receiver. A set of
    nodes is a row of 64-bit words with a bit for each node.
    """

    tx: Ints  #: by link
    rx: Ints  #: by link
    near: Ints  #: by node: the set of its interferers
    spare: int  #: nulls that a node can form
    size: Ints  #: one number: how many links are active
    active: Ints  #: the stack of links
    on_air: Ints  #: two sets: the active transmitters and the active receivers
    end_at: Ints  #: by node: which end it is, -1 if it is idle
    spent: Ints  #: by end: how many nulls it has formed
    aim: Ints  #: by end: the ends that its nulls point at
    came_from: Ints  #: by end: scratch for the path search, -1 between searches
    queue: Ints  #: scratch for the path search
    hit: Ints  #: scratch: the ends that the newest link interferes with


def minislot_for(tx: Ints, rx: Ints, interference: Relation, dofs: int) -> Minislot:
    """An empty minislot for the links `tx[i]` to `rx[i]`."""
    nodes, near = len(interference), _interferer_sets(interference)
    spare = min(dofs - 1, int(interference.degrees.max()), nodes // 2)
    return Minislot(
        tx=ints(tx),
        rx=ints(rx),
        near=near,
        spare=spare,
        size=ints([0]),
        active=np.zeros(nodes, np.int64),
        on_air=np.zeros((2, near.shape[1]), np.int64),
        end_at=np.full(nodes, -1, np.int64),
        spent=np.zeros(nodes + 1, np.int64),
        aim=np.zeros((nodes + 1, spare), np.int64),
        came_from=np.full(nodes + 1, -1, np.int64),
        queue=np.zeros(nodes + 1, np.int64),
        hit=np.zeros(nodes, np.int64),
    )


@lru_cache(maxsize=1)
def _interferer_sets(interference: Relation) -> Ints:
    sets = np.zeros((len(interference), (len(interference) + 63) // 64), np.int64)
    node, other = interference.arcs()
    np.bitwise_or.at(sets, (node, other >> 6), np.int64(1) << (other & 63))
    return sets


def interfering(slot: Minislot, nodes: Ints, others: Ints) -> Bits:
    """A table that holds 1 where one of `nodes` interferes with one of `others`."""
    as_bytes = slot.near[nodes].astype("<i8").view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, bitorder="little")[:, others]


#: Arguments of the right types, for declaring kernels.
INTS = ints([0])
MINISLOT = minislot_for(INTS, INTS, Relation.of(1, ints([])), 1)


@inner
def bit_count(bits: int) -> int:
    """The compiler turns this loop into one instruction."""
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@inner
def try_add(slot: Minislot, link: int) -> bool:
    """Activate `link` if every interfering pair can still get a null."""
    if slot.end_at[slot.tx[link]] >= 0 or slot.end_at[slot.rx[link]] >= 0:
        return False
    size, hits = slot.size[0], _find_hits(slot, link)
    slot.spent[2 * size] = slot.spent[2 * size + 1] = 0
    for i in range(hits):
        if not _suppress(slot, 2 * size + 1 - (slot.hit[i] & 1), slot.hit[i]):
            _free_nulls(slot, i)
            return False
    slot.active[size], slot.size[0] = link, size + 1
    _switch(slot, link, 2 * size, 2 * size + 1)
    return True


@inner
def remove_last(slot: Minislot) -> None:
    """Deactivate the newest link, and free the nulls that point at it."""
    slot.size[0] -= 1
    _switch(slot, slot.active[slot.size[0]], -1, -1)
    _free_nulls(slot, _find_hits(slot, slot.active[slot.size[0]]))


@inner
def clear(slot: Minislot) -> None:
    """Deactivate every link."""
    for i in range(slot.size[0]):
        _switch(slot, slot.active[i], -1, -1)
    slot.size[0] = 0


@inner
def _switch(slot: Minislot, link: int, tx_end: int, rx_end: int) -> None:
    """Put a link's nodes on the air as these ends, or take them off with -1."""
    tx, rx = slot.tx[link], slot.rx[link]
    slot.end_at[tx], slot.end_at[rx] = tx_end, rx_end
    slot.on_air[0, tx >> 6] ^= 1 << (tx & 63)
    slot.on_air[1, rx >> 6] ^= 1 << (rx & 63)


@inner
def _find_hits(slot: Minislot, link: int) -> int:
    """List the active ends that interfere with an inactive link, and return how many there are."""
    hits = 0
    for side, node in ((0, slot.rx[link]), (1, slot.tx[link])):
        for word in range(slot.near.shape[1]):
            bits = slot.near[node, word] & slot.on_air[side, word]
            while bits:
                slot.hit[hits] = slot.end_at[64 * word + bit_count(~bits & (bits - 1))]
                hits += 1
                bits &= bits - 1
    return hits


@inner
def _free_nulls(slot: Minislot, hits: int) -> None:
    """Let the first `hits` ends of the list drop their nulls at ends that are not active."""
    for end in slot.hit[:hits]:
        for i in range(slot.spent[end]):
            if slot.aim[end, i] >= 2 * slot.size[0]:
                _drop_null(slot, end, i)
                break


@inner
def _suppress(slot: Minislot, first: int, second: int) -> bool:
    """Give a new interfering pair a null, moving others along a path if both ends are full."""
    queue, came_from = slot.queue, slot.came_from
    if slot.spent[first] < slot.spare:
        _form_null(slot, first, second)
        return True
    queue[0], queue[1], came_from[first], came_from[second] = first, second, first, second
    head, tail = 0, 2
    while head < tail and slot.spent[queue[head]] == slot.spare:
        for i in range(slot.spare):
            target = slot.aim[queue[head], i]
            if came_from[target] < 0:
                queue[tail], came_from[target] = target, queue[head]
                tail += 1
        head += 1
    if head < tail:
        end = queue[head]
        while came_from[end] != end:
            _turn_null(slot, came_from[end], end)
            end = came_from[end]
        _form_null(slot, end, first + second - end)
    for i in range(tail):
        came_from[queue[i]] = -1
    return head < tail


@inner
def _form_null(slot: Minislot, end: int, target: int) -> None:
    slot.aim[end, slot.spent[end]] = target
    slot.spent[end] += 1


@inner
def _drop_null(slot: Minislot, end: int, i: int) -> None:
    slot.spent[end] -= 1
    slot.aim[end, i] = slot.aim[end, slot.spent[end]]


@inner
def _turn_null(slot: Minislot, end: int, target: int) -> None:
    """Let `target` pay for the pair that `end` pays for now."""
    i = 0
    while slot.aim[end, i] != target:
        i += 1
    _drop_null(slot, end, i)
    _form_null(slot, target, end)


@inner
def _node_at(slot: Minislot, end: int) -> int:
    return int((slot.rx if end & 1 else slot.tx)[slot.active[end >> 1]])


@kernel(MINISLOT, INTS)
def activate(slot: Minislot, links: Ints) -> int:
    """Start afresh and activate each of `links` that fits, in order. Returns how many did."""
    clear(slot)
    for i in range(len(links)):
        try_add(slot, links[i])
    return int(slot.size[0])


@kernel(MINISLOT, INTS, INTS)
def _list_nulls(slot: Minislot, links: Ints, out: Ints) -> int:
    """Activate `links`, and write their nulls to `out` as node, target, node, target, ..."""
    activate(slot, links)
    count = 0
    for end in range(2 * slot.size[0]):
        for i in range(slot.spent[end]):
            out[count], out[count + 1] = _node_at(slot, end), _node_at(slot, slot.aim[end, i])
            count += 2
    return count


def nulls_for(slot: Minislot, links: Sequence[int]) -> list[Null]:
    """The nulls of a link set. If it is infeasible, they cover only the links that fit."""
    out = np.empty(4 * len(links) * min(slot.spare, len(links)), np.int64)
    flat = out[: _list_nulls(slot, ints(links), out)].tolist()
    return list(zip(flat[0::2], flat[1::2], strict=True))
