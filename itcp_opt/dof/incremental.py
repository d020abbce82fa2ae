"""DOF assignment that adds one link at a time, by augmenting paths on the nulls already placed.

Each interfering pair is an edge that one of its ends pays for, at most K - 1 for each node. When
both ends of a new pair are full, a node hands one of its nulls to the node that it points at, and
so on until a node has room. If none is reached, no assignment exists (Hakimi's theorem).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.core.relation import Relation
from itcp_opt.dof.problem import Null
from itcp_opt.solvers.compiled import inner, kernel


class Minislot(NamedTuple):
    """Numbered links, and the stack of those that are active now. All kernels work on this.

    The i-th active link has two *ends*: 2i is its transmitter and 2i + 1 its receiver.
    """

    tx: Ints  #: by link
    rx: Ints  #: by link
    near: Bits  #: bit v of row u says that nodes u and v interfere
    spare: int  #: nulls that a node can form
    size: Ints  #: one number: how many links are active
    active: Ints  #: the stack of links
    busy: Ints  #: by node: 1 if an active link uses it
    spent: Ints  #: by end: how many nulls it has formed
    aim: Ints  #: by end: the ends that its nulls point at
    came_from: Ints  #: by end: scratch for the path search, -1 between searches
    queue: Ints  #: scratch for the path search


def minislot_for(tx: Ints, rx: Ints, interference: Relation, dofs: int) -> Minislot:
    """An empty minislot for the links `tx[i]` to `rx[i]`."""
    nodes = len(interference)
    spare = min(dofs - 1, int(interference.degrees.max(initial=0)), nodes // 2)
    size, active, busy, spent, queue = (np.zeros(n, np.int64) for n in (1, *[nodes + 2] * 4))
    aim, came_from = np.zeros((nodes + 2, spare), np.int64), ints([-1] * (nodes + 2))
    near = _bits(interference)
    return Minislot(
        ints(tx), ints(rx), near, spare, size, active, busy, spent, aim, came_from, queue
    )


@lru_cache(maxsize=1)
def _bits(interference: Relation) -> Bits:
    rows = (interference.matrix[i : i + 512].toarray() for i in range(0, len(interference), 512))
    return np.concatenate([np.packbits(block, axis=1, bitorder="little") for block in rows])


#: Arguments of the right types, for declaring kernels.
INTS = ints([0])
MINISLOT = minislot_for(INTS, INTS, Relation.of(1, ints([])), 1)


@inner
def disturbs(slot: Minislot, link: int, other: int) -> bool:
    """Whether the transmitter of `link` interferes with the receiver of `other`."""
    node = slot.rx[other]
    return bool(slot.near[slot.tx[link], node >> 3] >> (node & 7) & 1)


@inner
def try_add(slot: Minislot, link: int) -> bool:
    """Activate `link` if every interfering pair can still get a null."""
    if slot.busy[slot.tx[link]] or slot.busy[slot.rx[link]]:
        return False
    size = slot.size[0]
    slot.active[size], slot.size[0] = link, size + 1
    slot.busy[slot.tx[link]] = slot.busy[slot.rx[link]] = 1
    slot.spent[2 * size] = slot.spent[2 * size + 1] = 0
    for i in range(size):
        other = slot.active[i]
        if (disturbs(slot, link, other) and not _suppress(slot, 2 * size, 2 * i + 1)) or (
            disturbs(slot, other, link) and not _suppress(slot, 2 * size + 1, 2 * i)
        ):
            remove_last(slot)
            return False
    return True


@inner
def remove_last(slot: Minislot) -> None:
    """Deactivate the newest link, and free the nulls that point at it."""
    size = slot.size[0] = slot.size[0] - 1
    slot.busy[slot.tx[slot.active[size]]] = slot.busy[slot.rx[slot.active[size]]] = 0
    for end in range(2 * size):
        kept = 0
        for i in range(slot.spent[end]):
            if slot.aim[end, i] < 2 * size:
                slot.aim[end, kept] = slot.aim[end, i]
                kept += 1
        slot.spent[end] = kept


@inner
def clear(slot: Minislot) -> None:
    """Deactivate every link."""
    for i in range(slot.size[0]):
        slot.busy[slot.tx[slot.active[i]]] = slot.busy[slot.rx[slot.active[i]]] = 0
    slot.size[0] = 0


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
def _turn_null(slot: Minislot, end: int, target: int) -> None:
    """Let `target` pay for the pair that `end` pays for now."""
    slot.spent[end] -= 1
    for i in range(slot.spent[end]):
        if slot.aim[end, i] == target:
            slot.aim[end, i] = slot.aim[end, slot.spent[end]]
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
