"""DOF assignment that adds one link at a time, by augmenting paths on the nulls already placed.

Each interfering pair is an edge that one of its ends pays for, at most K - 1 for each node. When
both ends of a new pair are full, a node hands one of its nulls to the node that it points at, and
so on until a node has room. If none is reached, no assignment exists (Hakimi's theorem).
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.core.relation import Relation
from itcp_opt.dof.node_sets import INTS, NodeSets, interferer_sets
from itcp_opt.dof.sinr import NO_SINR, Sinr, leak
from itcp_opt.runtime.compiled import inner, kernel

#: The work after which a kernel returns to Python: some hundredths of a second.
WORK_PER_CALL = 10_000_000


class Minislot(NamedTuple):
    """Numbered links, and the stack of those that are active now. All kernels work on this.

    The i-th active link has two *ends*: 2i is its transmitter and 2i + 1 its receiver.
    """

    tx: Ints  #: by link
    rx: Ints  #: by link
    near: NodeSets  #: by node: its interferers
    spare: Ints  #: by node: the nulls that it can form, or has a use for if those are fewer
    aim_from: Ints  #: by node: where its part of `aim` begins
    size: Ints  #: one number: how many links are active
    work: Ints  #: one number: the steps taken so far, by which kernels know when to pause
    active: Ints  #: the stack of links
    on_air: Ints  #: the active transmitters and the active receivers, with a bit for each node
    end_at: Ints  #: by node: which end it is, -1 if it is idle
    most: Ints  #: by end: its node's `spare`
    first: Ints  #: by end: its node's `aim_from`
    spent: Ints  #: by end: how many nulls it has formed
    aim: Ints  #: the ends that nulls point at
    came_from: Ints  #: by end: scratch for the path search, -1 between searches
    queue: Ints  #: scratch for the path search
    hit: Ints  #: scratch: the ends that the newest link interferes with
    sinr: Sinr
    leaked: Ints  #: by place in the stack: what the other active links take of its tolerance


def minislot_for(
    tx: Ints, rx: Ints, interference: Relation, dofs: int | Ints, sinr: Sinr = NO_SINR
) -> Minislot:
    """An empty minislot for the links `tx[i]` to `rx[i]`. `dofs` is one K, or one for each node."""
    nodes = len(interference)
    spare = ints(np.minimum(dofs - 1, interference.degrees).clip(max=nodes // 2))
    return Minislot(
        tx=ints(tx),
        rx=ints(rx),
        near=interferer_sets(interference),
        spare=spare,
        aim_from=spare.cumsum() - spare,
        size=ints([0]),
        work=ints([0]),
        active=np.zeros(nodes, np.int64),
        on_air=np.zeros((2, (nodes + 63) // 64), np.int64),
        end_at=np.full(nodes, -1, np.int64),
        most=np.zeros(nodes + 1, np.int64),
        first=np.zeros(nodes + 1, np.int64),
        spent=np.zeros(nodes + 1, np.int64),
        aim=np.empty(spare.sum(), np.int64),
        came_from=np.full(nodes + 1, -1, np.int64),
        queue=np.zeros(nodes + 1, np.int64),
        hit=np.zeros(nodes, np.int64),
        sinr=sinr,
        leaked=np.zeros(nodes, np.int64),
    )


#: An argument of the right type, for declaring kernels.
MINISLOT = minislot_for(INTS, INTS, Relation.of(1, ints([])), 1)


@inner
def lowest_bit(bits: int) -> int:
    """The place of the lowest bit that is set. The compiler turns this into one instruction."""
    one, place = np.uint64(1), np.int64(0)
    below = ~np.uint64(bits) & (np.uint64(bits) - one)
    while below:
        below &= below - one
        place += 1
    return place  # type: ignore[return-value]  # a Python int would overflow in a shift by 63


@inner
def try_add(slot: Minislot, link: int) -> bool:
    """Activate `link` if every interfering pair can still get a null, and each link its SINR."""
    if slot.end_at[slot.tx[link]] >= 0 or slot.end_at[slot.rx[link]] >= 0:
        return False
    if len(slot.sinr.scale) and not _keeps_sinr(slot, link):
        return False
    size, hits = slot.size[0], _find_hits(slot, link)
    for end, node in ((2 * size, slot.tx[link]), (2 * size + 1, slot.rx[link])):
        slot.spent[end], slot.most[end], slot.first[end] = 0, slot.spare[node], slot.aim_from[node]
    for i in range(hits):
        if not _suppress(slot, 2 * size + 1 - (slot.hit[i] & 1), slot.hit[i]):
            _free_nulls(slot, i)
            return False
    _add_leaks(slot, link, 1)
    slot.active[size], slot.size[0] = link, size + 1
    _switch(slot, link, 2 * size, 2 * size + 1)
    return True


@inner
def remove_last(slot: Minislot) -> None:
    """Deactivate the newest link, and free the nulls that point at it."""
    slot.size[0] -= 1
    _add_leaks(slot, slot.active[slot.size[0]], -1)
    _switch(slot, slot.active[slot.size[0]], -1, -1)
    _free_nulls(slot, _find_hits(slot, slot.active[slot.size[0]]))


@inner
def clear(slot: Minislot) -> None:
    """Deactivate every link."""
    for i in range(slot.size[0]):
        _switch(slot, slot.active[i], -1, -1)
    slot.size[0] = 0


@inner
def _keeps_sinr(slot: Minislot, link: int) -> bool:
    """Whether an inactive link and the active ones tolerate each other."""
    size, taken = slot.size[0], 0
    slot.work[0] += 2 * size
    for i in range(size):
        taken += leak(slot.sinr, slot.active[i], link)
        if max(taken, slot.leaked[i] + leak(slot.sinr, link, slot.active[i])) > TOLERANCE:
            return False
    slot.leaked[size] = taken
    return True


@inner
def _add_leaks(slot: Minislot, link: int, times: int) -> None:
    """Count an inactive link's transmitter against the active links, or with -1 take it back."""
    for i in range(slot.size[0] if len(slot.sinr.scale) else 0):
        slot.leaked[i] += times * leak(slot.sinr, link, slot.active[i])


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
    hits, near = 0, slot.near
    for side, node in ((0, slot.rx[link]), (1, slot.tx[link])):
        for i in range(near.start[node], near.start[node + 1]):
            word = near.word[i]
            bits = near.bits[i] & slot.on_air[side, word]
            while bits:
                place = lowest_bit(bits)
                slot.hit[hits] = slot.end_at[64 * word + place]
                hits += 1
                bits ^= 1 << place
        slot.work[0] += near.start[node + 1] - near.start[node] + hits
    return hits


@inner
def _free_nulls(slot: Minislot, hits: int) -> None:
    """Let the first `hits` ends of the list drop their nulls at ends that are not active."""
    for end in slot.hit[:hits]:
        for i in range(slot.first[end], slot.first[end] + slot.spent[end]):
            if slot.aim[i] >= 2 * slot.size[0]:
                _drop_null(slot, end, i)
                break


@inner
def _suppress(slot: Minislot, first: int, second: int) -> bool:
    """Give a new interfering pair a null, moving others along a path if both ends are full."""
    queue, came_from = slot.queue, slot.came_from
    if slot.spent[first] < slot.most[first]:
        _form_null(slot, first, second)
        return True
    queue[0], queue[1], came_from[first], came_from[second] = first, second, first, second
    head, tail = 0, 2
    while head < tail and slot.spent[queue[head]] == slot.most[queue[head]]:
        end = queue[head]
        for i in range(slot.first[end], slot.first[end] + slot.spent[end]):
            target = slot.aim[i]
            if came_from[target] < 0:
                queue[tail], came_from[target] = target, end
                tail += 1
        slot.work[0] += slot.spent[end]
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
    slot.aim[slot.first[end] + slot.spent[end]] = target
    slot.spent[end] += 1


@inner
def _drop_null(slot: Minislot, end: int, i: int) -> None:
    slot.spent[end] -= 1
    slot.aim[i] = slot.aim[slot.first[end] + slot.spent[end]]


@inner
def _turn_null(slot: Minislot, end: int, target: int) -> None:
    """Let `target` pay for the pair that `end` pays for now."""
    i = slot.first[end]
    while slot.aim[i] != target:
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
def top_up(slot: Minislot, links: Ints, others: Ints) -> int:
    """Activate `links`, and each of `others` that still fits, within one call's work."""
    activate(slot, links)
    pause_at = slot.work[0] + WORK_PER_CALL
    for i in range(len(others)):
        if slot.work[0] < pause_at:
            try_add(slot, others[i])
    return int(slot.size[0])


@kernel(MINISLOT, INTS)
def count_nulls(slot: Minislot, links: Ints) -> int:
    """Activate `links`, and return how many nulls they form."""
    count = 0
    for end in range(2 * activate(slot, links)):
        count += slot.spent[end]
    return count


@kernel(MINISLOT, INTS, INTS, INTS)
def _list_nulls(slot: Minislot, links: Ints, sizes: Ints, out: Ints) -> int:
    """Write each set's nulls to `out` as node, target, node, ..., and their end to `sizes`."""
    start = count = 0
    for number in range(len(sizes)):
        for end in range(2 * activate(slot, links[start : start + sizes[number]])):
            for i in range(slot.first[end], slot.first[end] + slot.spent[end]):
                out[count], out[count + 1] = _node_at(slot, end), _node_at(slot, slot.aim[i])
                count += 2
        start += sizes[number]
        sizes[number] = count // 2
    return count


def nulls_for(slot: Minislot, link_sets: Sequence[Sequence[int]]) -> tuple[Ints, list[int]]:
    """The nulls of link sets as rows (node, target), and the row at which each set's nulls end.

    If a set is infeasible, its nulls cover only the links that fit.
    """
    links = ints(list(chain.from_iterable(link_sets)))
    sizes = ints([len(link_set) for link_set in link_sets])
    room = np.minimum(slot.spare[slot.tx[links]] + slot.spare[slot.rx[links]], sizes.repeat(sizes))
    out = np.empty(4 * room.sum(), np.int64)
    return out[: _list_nulls(slot, links, sizes, out)].reshape(-1, 2), sizes.tolist()
