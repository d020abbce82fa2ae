"""A fast heuristic that covers given loads, serving the busiest radios first."""

from functools import partial

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.pairs import airtime, node_airtime, node_minislots
from itcp_opt.minislot.sets import Cover, cover_of
from itcp_opt.minislot.slot import MINISLOT, WORK_PER_CALL, Minislot, link_at
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner, kernel
from itcp_opt.scheduling.greedy import (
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

_NODE_FIRST = 3  # how much more a link's busier node counts in its rank than its own load
_STRIDE = 128  # a link set lasts at most 1/128 of what the busiest node has left, or one minislot


def pack(slot: Minislot, loads: Ints, minislots: int, deadline: Deadline) -> Cover | None:
    """Link sets that carry `loads` within `minislots`, or None if it finds none."""
    table, busy = slot.table, node_minislots(slot.table, loads)
    if busy.max() > minislots:
        return None
    sweep = new_sweep(slot, loads, -np.maximum(busy[table.tx], busy[table.rx]), np.ones_like(loads))
    step = partial(_link_sets, slot, sweep, node_airtime(table, loads), airtime(table, loads))
    runs = collect(step, slot, sweep, minislots, deadline)
    return None if sweep.wanted.any() else cover_of(runs)


@inner
def _minislots_at(slot: Minislot, busy: Ints, node: int) -> int:
    """The minislots that a node still needs, with all its radios at work."""
    radios = slot.table.radios[node]
    return int(busy[node] if radios == 1 else -(-busy[node] // radios))


@kernel(MINISLOT, SWEEP, INTS, INTS, 0)
def _link_sets(slot: Minislot, sweep: Sweep, busy: Ints, left: Ints, minislots: int) -> int:
    """`busy` and `left` are the airtime that each node and each link still needs."""
    table, at, pause_at = slot.table, 0, slot.work[0] + WORK_PER_CALL
    while has_room(slot, at, pause_at):
        busiest = 0
        for link in sweep.order:
            urgency = max(
                _minislots_at(slot, busy, table.tx[link]), _minislots_at(slot, busy, table.rx[link])
            )
            sweep.rank[link] = -_NODE_FIRST * urgency - left[link]
            busiest = max(busiest, urgency)
        if busiest > minislots:
            return GAVE_UP
        sort_links(slot, sweep)
        if not busiest or not pack_minislot(slot, sweep, True, pause_at + WORK_PER_CALL):
            break
        lasts = min(max(1, busiest // _STRIDE), minislots)
        for place in range(slot.size[0]):
            lasts = min(lasts, left[link_at(slot, place)])
        at = record(slot, sweep, lasts, at)
        for place in range(slot.size[0]):
            link = link_at(slot, place)
            done = left[link] - (sweep.wanted[link] + table.best[link] - 1) // table.best[link]
            left[link] -= done
            busy[table.tx[link]] -= done
            busy[table.rx[link]] -= done
        minislots -= lasts
    return at
