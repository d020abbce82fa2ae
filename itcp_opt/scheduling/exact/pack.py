"""A fast heuristic that covers given loads, serving the busiest radios first."""

from functools import partial

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.dof.incremental import MINISLOT, WORK_PER_CALL, Minislot
from itcp_opt.dof.node_sets import INTS
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import kernel
from itcp_opt.scheduling.general.sweep import (
    GAVE_UP,
    SWEEP,
    Sweep,
    collect,
    has_room,
    new_sweep,
    pack_minislot,
    record,
    sort_links,
)
from itcp_opt.scheduling.problem import Cover, cover_of

_STRIDE = 128  # a link set lasts at most 1/128 of what the busiest node has left, or one minislot


def node_loads(slot: Minislot, loads: Ints) -> Ints:
    """The minislots in which each node is busy. No frame is shorter than the largest."""
    busy = np.zeros(len(slot.spare), np.int64)
    np.add.at(busy, slot.tx, loads)
    np.add.at(busy, slot.rx, loads)
    return busy


def pack(slot: Minislot, loads: Ints, minislots: int, deadline: Deadline) -> Cover | None:
    """Link sets that carry exactly `loads` within `minislots`, or None if it finds none."""
    busy = node_loads(slot, loads)
    if busy.max() > minislots:
        return None
    sweep = new_sweep(loads, -np.maximum(busy[slot.tx], busy[slot.rx]), np.ones_like(loads))
    runs = collect(partial(_link_sets, slot, sweep, busy), sweep, minislots, deadline)
    return None if sweep.wanted.any() else cover_of(runs)


@kernel(MINISLOT, SWEEP, INTS, 0)
def _link_sets(slot: Minislot, sweep: Sweep, busy: Ints, minislots: int) -> int:
    at, pause_at = 0, slot.work[0] + WORK_PER_CALL
    while has_room(slot, at, pause_at):
        busiest = 0
        for link in sweep.order:
            urgency = max(busy[slot.tx[link]], busy[slot.rx[link]])
            sweep.rank[link] = -3 * urgency - sweep.wanted[link]
            busiest = max(busiest, urgency)
        if busiest > minislots:
            return GAVE_UP
        sort_links(slot, sweep)
        if not busiest or not pack_minislot(slot, sweep, pause_at + WORK_PER_CALL):
            break
        lasts = min(max(1, busiest // _STRIDE), minislots)
        for i in range(slot.size[0]):
            lasts = min(lasts, sweep.wanted[slot.active[i]])
        for i in range(slot.size[0]):
            busy[slot.tx[slot.active[i]]] -= lasts
            busy[slot.rx[slot.active[i]]] -= lasts
        at = record(slot, sweep, lasts, at)
        minislots -= lasts
    return at
