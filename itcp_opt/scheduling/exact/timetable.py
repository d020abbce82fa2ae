"""A schedule that takes in further links wherever they still fit."""

from collections import Counter
from itertools import accumulate, chain

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import MINISLOT, WORK_PER_CALL, Minislot, activate, try_add
from itcp_opt.dof.node_sets import INTS
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import kernel
from itcp_opt.scheduling.problem import Cover, LinkSet, capacities, cover_of

_MOST_LINKS = 10_000
_MOST_TRIMMED = 1_000_000  # links in all the sets that trimming may add


class Timetable:
    """Link sets only grow here, so one that has refused a link is not asked about it again."""

    def __init__(self, slot: Minislot, cover: Cover, loads: Ints, minislots: int) -> None:
        """It starts from `cover`, with no link active for longer than its load."""
        cover = trimmed(cover, loads)
        self._slot, self._asked = slot, [0] * len(loads)
        self._active = capacities(cover, len(loads)).tolist()
        # Set i lasts `_lasts[i]` minislots, and is `_links` from `_starts[i]` to `_starts[i + 1]`.
        self._sets: list[LinkSet] = [*cover, ()]
        self._lasts = ints([*cover.values(), minislots - cover.total()])
        self._links = ints(list(chain.from_iterable(cover)))
        self._starts = ints([0, *accumulate(map(len, self._sets))])

    def reach(self, link: int, load: int) -> bool:
        """Give `link` further minislots until it has `load`, and return whether it has."""
        while self._active[link] < load and self._asked[link] < len(self._sets):
            starts = self._starts[: len(self._sets) + 1]
            i = _first_fit(self._slot, self._links, starts, self._lasts, self._asked[link], link)
            self._asked[link] = i if i >= 0 else -2 - i
            if i >= 0:
                taken = min(int(self._lasts[i]), load - self._active[link])
                self._lasts[i] -= taken
                self._active[link] += taken
                self._append(tuple(sorted((*self._sets[i], link))), taken)
        return bool(self._active[link] >= load)

    def left_out(self, links: Ints, loads: Ints, deadline: Deadline) -> list[int]:
        """Give each of `links` its load in turn, and return those that found no room for it."""
        short = []
        for link in links.tolist():
            deadline.check()
            if not self.reach(link, int(loads[link])):
                short.append(link)
        return short

    def cover(self) -> Cover:
        runs = zip(self._sets, self._lasts.tolist(), strict=False)
        return cover_of([(links, lasts) for links, lasts in runs if lasts])

    def _append(self, links: LinkSet, lasts: int) -> None:
        count, end = len(self._sets), int(self._starts[len(self._sets)]) + len(links)
        if count >= len(self._lasts):
            self._lasts, self._starts = (
                np.resize(a, 2 * len(a)) for a in (self._lasts, self._starts)
            )
        if end > len(self._links):
            self._links = np.resize(self._links, 2 * end)
        self._links[end - len(links) : end] = links
        self._lasts[count], self._starts[count + 1] = lasts, end
        self._sets.append(links)


@kernel(MINISLOT, INTS, INTS, INTS, 0, 0)
def _first_fit(
    slot: Minislot, links: Ints, starts: Ints, lasts: Ints, first: int, link: int
) -> int:
    """The first set from `first` on that can take `link`; or -2 - the set at which to go on."""
    tx, rx, pause_at = slot.tx[link], slot.rx[link], slot.work[0] + WORK_PER_CALL
    for i in range(first, len(starts) - 1):
        if slot.work[0] > pause_at:
            return -2 - i
        members, free = links[starts[i] : starts[i + 1]], lasts[i] > 0
        for other in members:
            free = free and slot.tx[other] != tx and slot.tx[other] != rx
            free = free and slot.rx[other] != tx and slot.rx[other] != rx
        if free and activate(slot, members) == len(members) and try_add(slot, link):
            return i
    return -1 - len(starts)


def can_trim(cover: Cover, links: int) -> bool:
    """Whether `trimmed` stays small. It may add a set for each of so many links."""
    return links <= _MOST_LINKS and links * max(map(len, cover), default=0) <= _MOST_TRIMMED


def trimmed(cover: Cover, loads: Ints) -> Cover:
    """The cover with each link active for no longer than its load."""
    surplus = (capacities(cover, len(loads)) - loads).tolist()
    kept: Cover = Counter()
    for links, lasts in cover.items():
        while lasts:
            spare = [link for link in links if surplus[link] > 0]
            run = min([lasts, *(surplus[link] for link in spare)])
            kept[tuple(link for link in links if surplus[link] <= 0)] += run
            for link in spare:
                surplus[link] -= run
            lasts -= run
    del kept[()]
    return kept
