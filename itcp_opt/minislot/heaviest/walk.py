"""Heuristic pricing: a random walk over the sets that fit, in search of heavy ones."""

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    clear,
    link_at,
    remove_last,
    steps_at,
    try_add,
)
from itcp_opt.minislot.table import Table, transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import FLOATS, INTS, inner, kernel
from itcp_opt.runtime.rng import RNG_RANGE, Rng, random_below, seeded_rng

NONE = -1  #: in place of a transmission

_SENDING, _HEARING = 0, 1
_BUSY = 2**40  # the deficit of a node that is active already
_DOWNHILL = 16  # a walk goes on from a set that is at most one part in so many below its best


def heavy_sets(
    slot: Minislot,
    weights: Ints,
    starts: list[LinkSet],
    steps: int,
    random: np.random.Generator,
    deadline: Deadline,
) -> list[LinkSet]:
    """Walk `steps` steps from each start, and return the heaviest set of each walk."""
    prices = weights.astype(float)
    order, rng = by_weight(slot.table, prices, random), seeded_rng(int(random.integers(RNG_RANGE)))
    current, best = np.empty_like(slot.active), np.empty_like(slot.active)
    found, deficits = [], deficits_for(slot)
    steps = min(steps, 2 * len(order))  # by then it has tried most transmissions
    for start in starts:
        deadline.check()
        size = _walk(slot, prices, order, ints(start), steps, rng, current, best, deficits)
        found.append(tuple(sorted(best[:size].tolist())))
    return list(dict.fromkeys(found))


def by_weight(table: Table, prices: Floats, random: np.random.Generator) -> Ints:
    """The transmissions of the links that have a price, heaviest first. Ties fall at random."""
    priced = transmissions_of(table, np.flatnonzero(prices > 0))
    weights = prices[table.link[priced]]
    if len(table.steps) > 1:
        weights *= table.steps[table.sinr.top[priced]]
    return ints(priced[np.argsort(weights * (1e-9 * random.random(len(priced)) - 1))])


def deficits_for(slot: Minislot) -> Ints:
    """Scratch for `fill`: [channel, sending or hearing, node]."""
    channels, sides, words = slot.on_air.shape
    return np.zeros((channels, sides, 64 * words), np.int64)


@inner
def weight_now(slot: Minislot, prices: Floats) -> float:
    """What the active transmissions weigh, given the price of a step of each link."""
    weight = 0.0
    for place in range(slot.size[0]):
        weight += prices[link_at(slot, place)] * steps_at(slot, place)
    return weight


@inner
def vary(slot: Minislot, members: Ints, forced: int, dropped: int, rng: Rng) -> None:
    """Activate `forced`, and then those of `members` that still fit, but not `dropped`."""
    clear(slot)
    start = random_below(rng, len(members)) - len(members)
    for i in range(start - 1, start + len(members)):
        transmission = forced if i < start else members[i]
        if transmission != NONE and (i < start or transmission != dropped):
            try_add(slot, transmission, False)


@inner
def fill(
    slot: Minislot, prices: Floats, order: Ints, deficits: Ints, banned: int, pause_at: int
) -> None:
    """Add every transmission of `order` that fits and adds weight, except `banned`.

    A node's *deficit* is the nulls that it would need and cannot form itself. They fall to the
    active ends, and to count their room is a quicker test than `try_add`.
    """
    table, adaptive = slot.table, len(slot.table.steps) > 1
    for channel in range(len(deficits)):
        for node in range(len(table.spare)):
            deficits[channel, _SENDING, node] = -table.spare[node]
            deficits[channel, _HEARING, node] = -table.spare[node]
    for transmission in slot.active[: slot.size[0]]:
        _raise_deficits(slot, deficits, transmission)
    room, weight = _room(slot), weight_now(slot, prices)
    for new in order:
        link, channel = table.link[new], table.channel[new]
        asked = max(deficits[channel, _SENDING, table.tx[link]], 0)
        asked += max(deficits[channel, _HEARING, table.rx[link]], 0)
        if asked > room or new == banned or slot.work[0] >= pause_at:
            continue
        if not try_add(slot, new, False):
            continue
        if adaptive:  # the others' rates may have fallen
            before, weight = weight, weight_now(slot, prices)
            if weight <= before:
                remove_last(slot)
                weight = before
                continue
        _raise_deficits(slot, deficits, new)
        room = _room(slot)
    slot.work[0] += len(order) + len(deficits) * len(table.spare) // 8


@inner
def _room(slot: Minislot) -> int:
    """The nulls that the active ends can still form."""
    room = slot.nulls.first[2 * slot.size[0]]
    for end in range(2 * slot.size[0]):
        room -= slot.nulls.spent[end]
    return int(room)


@inner
def _raise_deficits(slot: Minislot, deficits: Ints, transmission: int) -> None:
    """Count an active transmission against each node that it would interfere with."""
    table, near = slot.table, slot.table.near
    link, channel = table.link[transmission], table.channel[transmission]
    for side, node in ((_SENDING, table.rx[link]), (_HEARING, table.tx[link])):
        for i in range(near.start[node], near.start[node + 1]):
            nodes, bits = deficits[channel, side, 64 * near.word[i] :], near.bits[i]
            for bit in range(64):
                nodes[bit] += bits >> bit & 1
        deficits[channel, _SENDING, node] = deficits[channel, _HEARING, node] = _BUSY
        slot.work[0] += 4 * (near.start[node + 1] - near.start[node])


@inner
def _copy_active(slot: Minislot, out: Ints) -> int:
    for place in range(slot.size[0]):
        out[place] = slot.active[place]
    return int(slot.size[0])


@kernel(MINISLOT, FLOATS, INTS, INTS, 0, seeded_rng(0), INTS, INTS, deficits_for(MINISLOT))
def _walk(
    slot: Minislot,
    prices: Floats,
    order: Ints,
    start: Ints,
    steps: int,
    rng: Rng,
    current: Ints,
    best: Ints,
    deficits: Ints,
) -> int:
    """Each step forces one transmission in and another out, keeps what still fits, and fills up."""
    pause_at, size, best_size, best_weight = slot.work[0] + WORK_PER_CALL, 0, 0, 0.0
    for transmission in start:
        if prices[slot.table.link[transmission]]:
            current[size], size = transmission, size + 1
    forced = dropped = NONE
    while steps >= 0 and len(order) and slot.work[0] < pause_at:
        vary(slot, current[:size], forced, dropped, rng)
        fill(slot, prices, order, deficits, dropped, pause_at)
        weight = weight_now(slot, prices)
        if weight > best_weight:
            best_weight, best_size = weight, _copy_active(slot, best)
        if weight >= best_weight - best_weight // _DOWNHILL:
            size = _copy_active(slot, current)
        place = random_below(rng, 2 * size)  # half of the steps drop nothing
        dropped = current[place] if place < size else NONE
        forced = order[random_below(rng, len(order))]
        steps -= 1
    return best_size
