"""What the slot-by-slot heuristics share: links in priority order, packed into one minislot."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from itcp_opt.core.clock import Deadline
from itcp_opt.core.compiled import inner
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import INTS, Minislot, clear, minislot_for, try_add
from itcp_opt.scheduling.problem import Cover, Problem

#: Roughly the seconds that each link of each link set takes to be given nulls, named and checked.
#: A heuristic stops early enough for that to fit in the time limit.
_FINISHING = 1e-5


class Sweep(NamedTuple):
    """The state of a heuristic between kernel calls."""

    order: Ints  #: the links, kept sorted by ascending `rank / scale`
    rank: Ints  #: by link
    scale: Ints  #: by link
    wanted: Ints  #: by link: minislots that it still wants
    out: Ints  #: records of the form: minislots, number of links, the links


SWEEP = Sweep(INTS, INTS, INTS, INTS, INTS)


def tree_minislot(problem: Problem) -> Minislot:
    """An empty minislot for the links of the tree. The gateway's entry is never used."""
    nodes = ints(np.arange(len(problem.parent)))
    receivers = np.where(problem.parent < 0, nodes, problem.parent)
    return minislot_for(nodes, receivers, problem.graph.interference, problem.network.dofs)


def new_sweep(loads: Ints, rank: Ints, scale: Ints) -> Sweep:
    """A sweep over the links that have a load."""
    links = np.flatnonzero(loads)
    order = ints(links[np.argsort(rank[links] / scale[links], kind="stable")])
    out = np.empty(_sets_per_call(len(order)) * (len(order) + 2), np.int64)
    return Sweep(order, ints(rank), ints(scale), ints(loads), out)


def collect(
    step: Callable[[int, int], int],
    sweep: Sweep,
    minislots: int,
    deadline: Deadline,
    unless_hopeless: bool = False,
) -> Cover:
    """Call a kernel until the minislots, the load or the time run out.

    `step(minislots left, most link sets)` writes records to `sweep.out` and returns their length,
    which is 0 when it gives up. With `unless_hopeless`, it stops once it is far too slow to finish.
    """
    cover: Cover = Counter()
    finishing, subframe, seconds = 0.0, minislots, deadline.remaining
    while minislots and sweep.wanted.any() and deadline.remaining > finishing:
        records = sweep.out[: step(minislots, _sets_per_call(len(sweep.order)))].tolist()
        if not records:
            break
        at, known = 0, len(cover)
        while at < len(records):
            end = at + 2 + records[at + 1]
            link_set = tuple(records[at + 2 : end])
            cover[link_set] = cover.get(link_set, 0) + records[at]
            minislots -= records[at]
            at = end
        finishing += _FINISHING * (len(cover) - known) * len(link_set)
        spent = 1 - (deadline.remaining - finishing) / seconds
        if unless_hopeless and spent > 0.05 + 2 * (1 - minislots / subframe):
            break
    return cover


def finishing_time(cover: Cover) -> float:
    """The seconds to keep back for turning a cover into a checked schedule."""
    return _FINISHING * sum(map(len, cover))


def _sets_per_call(links: int) -> int:
    """Enough to hide the cost of a call, few enough to return within a fraction of a second."""
    return min(max(1, 20_000_000 // (links**2 + 1)), 1024)


@inner
def pack_minislot(slot: Minislot, sweep: Sweep) -> None:
    """Sort the links, ties to the first in the file, and activate each wanting one that fits."""
    order, rank, scale = sweep.order, sweep.rank, sweep.scale
    for i in range(1, len(order)):  # by insertion: few links move from one minislot to the next
        link, j = order[i], i
        while j:
            ahead = rank[link] * scale[order[j - 1]] - rank[order[j - 1]] * scale[link]
            if ahead > 0 or (ahead == 0 and link > order[j - 1]):
                break
            order[j] = order[j - 1]
            j -= 1
        order[j] = link
    clear(slot)
    for i in range(len(order)):
        if sweep.wanted[order[i]]:
            try_add(slot, order[i])


@inner
def record(slot: Minislot, sweep: Sweep, minislots: int, at: int) -> int:
    """Give the active links `minislots`, and write them down, sorted. Returns the record's end."""
    out, size = sweep.out, slot.size[0]
    out[at], out[at + 1] = minislots, size
    for i in range(size):
        link, j = slot.active[i], at + 2 + i
        sweep.wanted[link] -= minislots
        while j > at + 2 and out[j - 1] > link:
            out[j] = out[j - 1]
            j -= 1
        out[j] = link
    return int(at + 2 + size)
