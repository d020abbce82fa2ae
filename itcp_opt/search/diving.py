"""From a fractional schedule to whole minislots, by diving."""

from collections import Counter

import numpy as np

from itcp_opt.minislot.sets import Cover, capacities
from itcp_opt.search.master import EPSILON, ROUNDS, Master, Relaxed
from itcp_opt.search.pack import pack

_DIVES = 3  # for each unit of effort
_HEADROOM = 2  # minislots by which the LP is shortened after a first dive has failed


def dive(master: Master, relaxed: Relaxed, minislots: int, effort: int) -> Cover | None:
    """A cover of the loads that `relaxed` is a solution for, if one of a few dives finds it."""
    loads = master.needs
    for number in range(_DIVES * effort):
        if cover := _dive(master, relaxed, minislots, randomised=number > 1):
            return cover
        master.ask(loads, master.settings)
        if number == 0:
            relaxed = master.optimise(minislots - _HEADROOM, np.inf, ROUNDS * effort)
    return None


def _dive(master: Master, relaxed: Relaxed, minislots: int, randomised: bool) -> Cover | None:
    """Round down and pack the rest. While that fails, fix one more minislot and solve again."""
    cover: Cover = Counter()
    while relaxed.length <= minislots + EPSILON:
        shares = master.shares(relaxed)
        lasts = np.array(list(shares.values()))
        held_back = master.random.integers(2, size=len(shares)) * randomised
        whole = ((lasts + EPSILON).astype(int) - held_back).clip(0)
        if not whole.any():
            whole[np.argmax(lasts * (1 + randomised * master.random.random(len(shares))))] = 1
        fixed = +Counter(dict(zip(shares, whole.tolist(), strict=True)))
        cover += fixed
        loads = (master.needs - capacities(master.slot, fixed)).clip(0)
        minislots -= fixed.total()
        if (rest := pack(master.slot, loads, minislots, master.settings.deadline)) is not None:
            return cover + rest
        if minislots <= 0:
            break
        master.ask(loads, master.settings)
        relaxed = master.optimise(minislots, minislots, ROUNDS // 5)
    return None
