"""Heuristic pricing: a random walk over feasible link sets, in search of heavy ones."""

import numpy as np

from itcp_opt.core.clock import Deadline
from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    bit_count,
    clear,
    top_up,
    try_add,
)
from itcp_opt.dof.node_sets import INTS
from itcp_opt.scheduling.problem import LinkSet


def heavy_sets(
    slot: Minislot,
    weights: Ints,
    starts: list[LinkSet],
    steps: int,
    random: np.random.Generator,
    deadline: Deadline,
) -> list[LinkSet]:
    """Walk `steps` steps from each start, and return the heaviest set of each walk."""
    order = ints(np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)])
    current, best = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    found = []
    for start in starts:
        deadline.check()
        dice = random.integers(1 << 30, size=3 * steps)
        size = _walk(slot, weights, order, ints(start), dice, current, best)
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
def _may_fit(slot: Minislot, link: int, room: int) -> bool:
    """A count that is quicker than `try_add`: what the link's ends cannot null, others must."""
    near = slot.near
    for side, node in ((0, slot.rx[link]), (1, slot.tx[link])):
        hits = 0
        for i in range(near.start[node], near.start[node + 1]):
            hits += bit_count(near.bits[i] & slot.on_air[side, near.word[i]])
        room -= max(hits - slot.spare[node], 0)
        if room < 0:
            return False
    return True


@inner
def _top_up(slot: Minislot, weights: Ints, order: Ints, banned: int, pause_at: int) -> int:
    """Add every link that fits, heaviest first, and return the weight of the set."""
    room = _room(slot)
    for link in order:
        idle = slot.end_at[slot.rx[link]] < 0 and slot.end_at[slot.tx[link]] < 0
        if idle and link != banned and _may_fit(slot, link, room) and slot.work[0] < pause_at:
            room = _room(slot) if try_add(slot, link) else room
    slot.work[0] += len(order)
    weight = 0
    for i in range(slot.size[0]):
        weight += weights[slot.active[i]]
    return weight


@inner
def _copy_active(slot: Minislot, out: Ints) -> int:
    for i in range(slot.size[0]):
        out[i] = slot.active[i]
    return int(slot.size[0])


@kernel(MINISLOT, *[INTS] * 6)
def _walk(
    slot: Minislot, weights: Ints, order: Ints, start: Ints, dice: Ints, current: Ints, best: Ints
) -> int:
    """Each step forces a random link in and another out, keeps what still fits, and tops up."""
    pause_at = slot.work[0] + WORK_PER_CALL
    clear(slot)
    for i in range(len(start)):
        if weights[start[i]]:
            try_add(slot, start[i])
    best_weight = _top_up(slot, weights, order, -1, pause_at)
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
        weight = _top_up(slot, weights, order, banned, pause_at)
        if weight > best_weight:
            best_weight, best_size = weight, _copy_active(slot, best)
        if weight >= best_weight - best_weight // 16:  # a little downhill, to leave local optima
            size = _copy_active(slot, current)
    return best_size
