"""Heuristic pricing: a random walk over feasible link sets, in search of heavy ones."""

import numpy as np

from itcp_opt.core.clock import Deadline
from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    clear,
    top_up,
    try_add,
)
from itcp_opt.dof.node_sets import INTS
from itcp_opt.scheduling.problem import LinkSet

_SENDING, _HEARING = 0, 1
_BUSY = 2**40  # what a node owes that is active already


def heavy_sets(
    slot: Minislot,
    weights: Ints,
    starts: list[LinkSet],
    steps: int,
    random: np.random.Generator,
    deadline: Deadline,
) -> list[LinkSet]:
    """Walk `steps` steps from each start, and return the heaviest set of each walk."""
    order = random.permutation(np.flatnonzero(weights))
    order = ints(order[np.argsort(-weights[order], kind="stable")])
    owed = np.zeros((2, 64 * slot.on_air.shape[1]), np.int64)
    current, best = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    found = []
    for start in starts:
        deadline.check()
        dice = random.integers(1 << 30, size=3 * steps)
        size = _walk(slot, weights, order, ints(start), dice, current, best, owed)
        found.append(tuple(sorted(best[:size].tolist())))
    return list(dict.fromkeys(found))


def filled(slot: Minislot, links: LinkSet, others: Ints) -> LinkSet:
    """`links` and, in their order, each of `others` that still fits."""
    size = top_up(slot, ints(links), others)
    return tuple(sorted(slot.active[:size].tolist()))


@inner
def _room(slot: Minislot) -> int:
    """The nulls that the active ends can still form."""
    room = 0
    for end in range(2 * slot.size[0]):
        room += slot.most[end] - slot.spent[end]
    return room


@inner
def _charge(slot: Minislot, owed: Ints, link: int) -> None:
    """Count an active link against each node that it would interfere with."""
    near = slot.near
    for side, node in ((_SENDING, slot.rx[link]), (_HEARING, slot.tx[link])):
        for i in range(near.start[node], near.start[node + 1]):
            nodes, bits = owed[side, 64 * near.word[i] :], near.bits[i]
            for bit in range(64):
                nodes[bit] += bits >> bit & 1
        owed[0, node] = owed[1, node] = _BUSY
        slot.work[0] += 4 * (near.start[node + 1] - near.start[node])


@inner
def _top_up(
    slot: Minislot, weights: Ints, order: Ints, owed: Ints, banned: int, pause_at: int
) -> int:
    """Add every link that fits, heaviest first, and return the weight of the set.

    `owed` holds, for each node as a transmitter and as a receiver, the nulls that it would need and
    cannot form. They fall to the active ends, which is a quicker test than `try_add`.
    """
    for node in range(len(slot.spare)):
        owed[0, node] = owed[1, node] = -slot.spare[node]
    for i in range(slot.size[0]):
        _charge(slot, owed, slot.active[i])
    room = _room(slot)
    for link in order:
        asked = max(owed[_SENDING, slot.tx[link]], 0) + max(owed[_HEARING, slot.rx[link]], 0)
        if asked <= room and link != banned and slot.work[0] < pause_at and try_add(slot, link):
            _charge(slot, owed, link)
            room = _room(slot)
    slot.work[0] += len(order) + len(slot.spare) // 8
    weight = 0
    for i in range(slot.size[0]):
        weight += weights[slot.active[i]]
    return weight


@inner
def _copy_active(slot: Minislot, out: Ints) -> int:
    for i in range(slot.size[0]):
        out[i] = slot.active[i]
    return int(slot.size[0])


@kernel(MINISLOT, *[INTS] * 6, INTS[None])
def _walk(
    slot: Minislot,
    weights: Ints,
    order: Ints,
    start: Ints,
    dice: Ints,
    current: Ints,
    best: Ints,
    owed: Ints,
) -> int:
    """Each step forces a random link in and another out, keeps what still fits, and tops up."""
    pause_at = slot.work[0] + WORK_PER_CALL
    clear(slot)
    for i in range(len(start)):
        if weights[start[i]]:
            try_add(slot, start[i])
    best_weight = _top_up(slot, weights, order, owed, -1, pause_at)
    size, best_size = _copy_active(slot, current), _copy_active(slot, best)
    for step in range(0, len(dice), 3):
        if slot.work[0] >= pause_at:
            break
        clear(slot)
        try_add(slot, order[dice[step] % len(order)])
        dropped = dice[step + 1] % (2 * size)  # half of the steps drop nothing
        banned = current[dropped] if dropped < size else -1
        for i in range(size):
            link = current[(i + dice[step + 2]) % size]
            if link != banned:
                try_add(slot, link)
        weight = _top_up(slot, weights, order, owed, banned, pause_at)
        if weight > best_weight:
            best_weight, best_size = weight, _copy_active(slot, best)
        if weight >= best_weight - best_weight // 16:  # a little downhill, to leave local optima
            size = _copy_active(slot, current)
    return best_size
