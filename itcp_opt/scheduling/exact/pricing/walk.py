"""Heuristic pricing: a random walk over feasible link sets, in search of heavy ones."""

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.dof.incremental import MINISLOT, WORK_PER_CALL, Minislot, clear, top_up, try_add
from itcp_opt.dof.node_sets import INTS
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.runtime.rng import RNG_RANGE, Rng, random_below, seeded_rng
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
    order, rng, owed = (
        by_weight(weights, random),
        seeded_rng(int(random.integers(RNG_RANGE))),
        owed_for(slot),
    )
    current, best = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    found, steps = [], min(steps, 2 * len(order))  # by then it has tried most links
    for start in starts:
        deadline.check()
        size = _walk(slot, weights, order, ints(start), steps, rng, current, best, owed)
        found.append(tuple(sorted(best[:size].tolist())))
    return list(dict.fromkeys(found))


def by_weight(weights: Ints | Floats, random: np.random.Generator) -> Ints:
    """The places of the positive weights, heaviest first. Ties fall at random."""
    places = np.flatnonzero(weights > 0)
    return ints(places[np.argsort(weights[places] * (1e-9 * random.random(len(places)) - 1))])


def filled(slot: Minislot, links: LinkSet, others: Ints) -> LinkSet:
    """`links` and, in their order, each of `others` that still fits."""
    size = top_up(slot, ints(links), others)
    return tuple(sorted(slot.active[:size].tolist()))


def owed_for(slot: Minislot) -> Ints:
    """Scratch for `fill`."""
    return np.zeros((2, 64 * slot.on_air.shape[1]), np.int64)


@inner
def vary(slot: Minislot, links: Ints, forced: int, dropped: int, rng: Rng) -> None:
    """Activate `forced` unless it is -1, and then those of `links` that fit, but not `dropped`."""
    clear(slot)
    if forced >= 0:
        try_add(slot, forced)
    turn = random_below(rng, len(links))
    for i in range(turn - len(links), turn):
        if links[i] != dropped:
            try_add(slot, links[i])


@inner
def fill(slot: Minislot, order: Ints, owed: Ints, banned: int, pause_at: int) -> None:
    """Add every link of `order` that fits, except `banned`.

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


@inner
def _copy_active(slot: Minislot, out: Ints) -> int:
    size = slot.size[0]
    for i in range(size):
        out[i] = slot.active[i]
    return int(size)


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


@kernel(MINISLOT, *[INTS] * 3, 0, seeded_rng(0), INTS, INTS, INTS[None])
def _walk(
    slot: Minislot,
    weights: Ints,
    order: Ints,
    start: Ints,
    steps: int,
    rng: Rng,
    current: Ints,
    best: Ints,
    owed: Ints,
) -> int:
    """Each step forces a random link in and another out, keeps what still fits, and fills up."""
    pause_at, size, best_size, best_weight = slot.work[0] + WORK_PER_CALL, 0, 0, 0
    for link in start:
        if weights[link]:
            current[size], size = link, size + 1
    forced = dropped = -1
    while steps >= 0 and len(order) and slot.work[0] < pause_at:
        vary(slot, current[:size], forced, dropped, rng)
        fill(slot, order, owed, dropped, pause_at)
        weight = 0
        for link in slot.active[: slot.size[0]]:
            weight += weights[link]
        if weight > best_weight:
            best_weight, best_size = weight, _copy_active(slot, best)
        if weight >= best_weight - best_weight // 16:  # a little downhill, to leave local optima
            size = _copy_active(slot, current)
        place = random_below(rng, 2 * size)  # half of the steps drop nothing
        forced, dropped = (
            order[random_below(rng, len(order))],
            current[place] if place < size else -1,
        )
        steps -= 1
    return best_size
