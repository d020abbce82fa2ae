"""From a fractional schedule to whole minislots, by diving."""

from collections import Counter

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.scheduling.exact.master import EPSILON, Master, Relaxed
from itcp_opt.scheduling.exact.pack import pack
from itcp_opt.scheduling.problem import Cover, capacities

_ROUNDS = 20  # of column generation after each step of a dive


def dive(
    master: Master, relaxed: Relaxed, loads: Ints, minislots: int, shake: bool
) -> Cover | None:
    """Round down and pack the rest. While that fails, fix one more minislot and solve again.

    With `shake`, less is fixed at first and choices are random, so that dives differ.
    """
    cover: Cover = Counter()
    while relaxed.length <= minislots + EPSILON:
        shares = master.shares(relaxed)
        held_back = master.random.integers(2, size=len(shares)) * shake
        whole = (np.array(list(shares.values())) + EPSILON).astype(int) - held_back
        fixed = +Counter(dict(zip(shares, whole.tolist(), strict=True)))
        if not fixed:
            noise = dict(zip(shares, 1 + shake * master.random.random(len(shares)), strict=True))
            fixed[max(shares, key=lambda links: shares[links] * noise[links])] = 1
        cover += fixed
        loads = (loads - capacities(fixed, len(loads))).clip(0)
        minislots -= fixed.total()
        if (rest := pack(master.slot, loads, minislots, master.settings.deadline)) is not None:
            return cover + rest
        if minislots <= 0:
            break
        master.ask(loads)
        relaxed = master.optimise(minislots, minislots, _ROUNDS)
    return None
