"""A minislot that kernels fill one transmission at a time. `try_add` is the whole rule."""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import Relation
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.minislot.node_sets import NodeSets, lowest_bit
from itcp_opt.minislot.nulls import Nulls, no_nulls, open_end, release, suppress
from itcp_opt.minislot.sinr import leak, received
from itcp_opt.minislot.table import Medium, Table, table_of
from itcp_opt.runtime.compiled import INTS, inner, subroutine

#: The work after which a kernel returns to Python: some hundredths of a second.
WORK_PER_CALL = 10_000_000

_DRIFT = 1e-9  # of the lowest level's tolerance: more than adding and taking back floats can leave


class Minislot(NamedTuple):
    """A table, and the stack of its transmissions that are active now."""

    table: Table
    size: Ints  #: one number: how many are active
    work: Ints  #: one number: the operations so far, by which kernels know when to pause
    active: Ints  #: by place in the stack: the transmission
    level: Ints  #: by place: the highest level of the SINR that it keeps
    heard: Floats  #: by place: the interference that adds up at its receiver
    free_radios: Ints  #: by node
    end_at: Ints  #: [channel, node]: which end of `Nulls` it is there, or -1
    on_air: Ints  #: [channel, 0] has a bit for each transmitter, and [channel, 1] for each receiver
    hit: Ints  #: scratch: the ends that the newest transmission interferes with
    nulls: Nulls


def minislot_for(table: Table) -> Minislot:
    """An empty minislot."""
    nodes, channels = len(table.radios), int(table.channel.max(initial=0)) + 1
    ends = int(table.radios.sum()) + 2
    return Minislot(
        table=table,
        size=ints([0]),
        work=ints([0]),
        active=np.zeros(ends // 2, np.int64),
        level=np.zeros(ends // 2, np.int64),
        heard=np.zeros(ends // 2),
        free_radios=table.radios.copy(),
        end_at=np.full((channels, nodes), -1, np.int64),
        on_air=np.zeros((channels, 2, (nodes + 63) // 64), np.int64),
        hit=np.zeros(nodes, np.int64),
        nulls=no_nulls(ends, int(table.spare @ table.radios)),
    )


def newest(slot: Minislot) -> tuple[int, int]:
    """The transmission that was activated last, and the steps that it makes."""
    place = slot.size[0] - 1
    return int(slot.active[place]), int(slot.table.steps[slot.level[place]])


def sums_to_check(slot: Minislot, size: int) -> int:
    """On how many channels the interference of so many transmissions may have to be added up."""
    return min(size, len(slot.end_at)) if size > 1 and len(slot.table.sinr.gain) else 0


def without_nulls(slot: Minislot) -> Minislot:
    """An empty minislot in which no pair needs a null, and all other rules hold."""
    nobody = NodeSets(np.zeros_like(slot.table.near.start), INTS, INTS)
    return minislot_for(slot.table._replace(near=nobody))


#: An argument of the right type, for declaring kernels.
MINISLOT = minislot_for(table_of(Medium.plain(Relation.of(1, ints([])), 1), INTS, INTS))


@subroutine(MINISLOT, 0, True)
def try_add(slot: Minislot, new: int, harmless: bool) -> bool:
    """Activate a transmission if it fits. If it must be `harmless`, no other's rate may fall."""
    table, size = slot.table, slot.size[0]
    link, channel = table.link[new], table.channel[new]
    tx, rx = table.tx[link], table.rx[link]
    if slot.end_at[channel, tx] >= 0 or slot.end_at[channel, rx] >= 0:
        return False
    if not (slot.free_radios[tx] and slot.free_radios[rx]):
        return False
    slot.active[size] = new
    if len(table.conflicts) and _has_conflict(slot, link, channel):
        return False
    if len(table.sinr.gain) and not _keeps_sinr(slot, new, harmless):
        return False
    open_end(slot.nulls, 2 * size, table.spare[tx])
    open_end(slot.nulls, 2 * size + 1, table.spare[rx])
    for i in range(_find_hits(slot, channel, tx, rx)):
        if not suppress(slot.nulls, 2 * size + 1 - (slot.hit[i] & 1), slot.hit[i], slot.work):
            for end in slot.hit[:i]:
                release(slot.nulls, end, 2 * size)
            return False
    slot.size[0] = size + 1
    _switch(slot, new, size)
    if len(table.sinr.gain):
        _hear(slot, new, 1)
    return True


@inner
def try_link(slot: Minislot, link: int, harmless: bool) -> bool:
    """Activate a link at full power on the first channel that fits.

    If it must be `harmless`, it may also lower its power.
    """
    table = slot.table
    for transmission in range(table.first[link], table.first[link + 1]):
        if table.power[transmission] and not harmless:
            break
        if try_add(slot, transmission, harmless):
            return True
    return False


@subroutine(MINISLOT)
def remove_last(slot: Minislot) -> None:
    """Deactivate the newest transmission, and free the nulls that point at it."""
    table, size = slot.table, slot.size[0] - 1
    last, slot.size[0] = slot.active[size], size
    _switch(slot, last, -1)
    link = table.link[last]
    for end in slot.hit[: _find_hits(slot, table.channel[last], table.tx[link], table.rx[link])]:
        release(slot.nulls, end, 2 * size)
    if len(table.sinr.gain):
        _hear(slot, last, -1)


@inner
def clear(slot: Minislot) -> None:
    """Deactivate every transmission."""
    for place in range(slot.size[0]):
        _switch(slot, slot.active[place], -1)
    slot.size[0] = 0


@inner
def link_at(slot: Minislot, place: int) -> int:
    """The link of an active transmission."""
    return int(slot.table.link[slot.active[place]])


@inner
def steps_at(slot: Minislot, place: int) -> int:
    """The steps that an active transmission makes, beside the others."""
    return int(slot.table.steps[slot.level[place]])


@inner
def _switch(slot: Minislot, transmission: int, place: int) -> None:
    """Put a transmission's nodes on the air at a place in the stack, or with -1 take them off."""
    link, channel = slot.table.link[transmission], slot.table.channel[transmission]
    for side, node in ((0, slot.table.tx[link]), (1, slot.table.rx[link])):
        slot.end_at[channel, node] = -1 if place < 0 else 2 * place + side
        slot.free_radios[node] += 1 if place < 0 else -1
        slot.on_air[channel, side, node >> 6] ^= 1 << (node & 63)


@inner
def _find_hits(slot: Minislot, channel: int, tx: int, rx: int) -> int:
    """List the active ends that interfere with an inactive link, and return how many there are."""
    hits, near = 0, slot.table.near
    for side, node in ((0, rx), (1, tx)):
        for i in range(near.start[node], near.start[node + 1]):
            word = near.word[i]
            bits = near.bits[i] & slot.on_air[channel, side, word]
            while bits:
                place = lowest_bit(bits)
                slot.hit[hits] = slot.end_at[channel, 64 * word + place]
                hits += 1
                bits ^= 1 << place
        slot.work[0] += near.start[node + 1] - near.start[node] + hits
    return hits


@inner
def _has_conflict(slot: Minislot, link: int, channel: int) -> bool:
    """Whether a listed conflict joins a link to an active one on this channel."""
    table = slot.table
    slot.work[0] += 4 * slot.size[0]
    first, end = table.first_conflict[link], table.first_conflict[link + 1]
    for other in slot.active[: slot.size[0]]:
        wanted, low, high = link * len(table.tx) + table.link[other], first, end
        while low < high:  # a binary search
            middle = (low + high) // 2
            low, high = (middle + 1, high) if table.conflicts[middle] < wanted else (low, middle)
        if low < end and table.conflicts[low] == wanted and table.channel[other] == channel:
            return True
    return False


@inner
def _keeps_sinr(slot: Minislot, new: int, harmless: bool) -> bool:
    """Whether the active transmissions and a new one, just above the stack, tolerate each other."""
    table, size = slot.table, slot.size[0]
    slot.work[0] += 2 * size
    slot.heard[size], slot.level[size] = 0, 0
    for place in range(size + 1):
        other, heard = slot.active[place], slot.heard[place]
        if table.channel[other] != table.channel[new]:
            continue
        if place < size:
            slot.heard[size] += received(table.sinr, other, new)
            heard += received(table.sinr, new, other)
        if not _keeps(slot, place, heard, slot.level[place] if harmless else 0, size + 1):
            return False
    return True


@inner
def _hear(slot: Minislot, changed: int, times: int) -> None:
    """Add a new transmission to what the others hear, or with -1 take a former one away."""
    table, size = slot.table, slot.size[0]
    for place in range(size):
        other = slot.active[place]
        if table.channel[other] != table.channel[changed]:
            continue
        if other != changed:
            slot.heard[place] += times * received(table.sinr, changed, other)
        rises = times < 0 or other == changed
        level = table.sinr.top[other] if rises else slot.level[place]
        while level and not _keeps(slot, place, slot.heard[place], level, size):
            level -= 1
        slot.level[place] = level
    if len(table.steps) > 1:
        slot.work[0] += size


@inner
def _keeps(slot: Minislot, place: int, heard: float, level: int, size: int) -> bool:
    """Whether a transmission keeps a level beside the first `size` of the stack.

    The sum of floats that it has `heard` decides, unless rounding could matter.
    """
    table, victim = slot.table, slot.active[place]
    scale = table.sinr.scale[victim, level]
    excess = heard * scale - TOLERANCE
    lowest = table.sinr.scale[victim, 0]
    if (abs(excess) - 2 * size) * lowest > _DRIFT * TOLERANCE * scale:
        return bool(excess < 0)
    taken = 0
    for source in slot.active[:size]:
        if source != victim and table.channel[source] == table.channel[victim]:
            taken += leak(table.sinr, source, victim, level)
    return taken <= TOLERANCE


@inner
def activate(slot: Minislot, transmissions: Ints) -> int:
    """Start afresh and activate each transmission that fits, in order. Returns how many did."""
    clear(slot)
    for transmission in transmissions:
        try_add(slot, transmission, False)
    return int(slot.size[0])
