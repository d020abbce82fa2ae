"""A schedule that takes in further links wherever they still fit, and slow no other."""

from collections import Counter
from itertools import accumulate, chain

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.sets import Cover, LinkSet, capacities, cover_of, members_of
from itcp_opt.minislot.slot import MINISLOT, WORK_PER_CALL, Minislot, activate, newest, try_link
from itcp_opt.runtime.compiled import INTS, kernel

_MOST_LINKS = 10_000
_MOST_TRIMMED = 1_000_000  # links in all the sets that trimming may add


class Timetable:
    """Link sets only grow here, so one that has refused a link is not asked about it again."""

    def __init__(self, slot: Minislot, cover: Cover, loads: Ints, minislots: int) -> None:
        """It starts from `cover`, with no link active for longer than its load."""
        cover = trimmed(slot, cover, loads)
        self._slot, self._asked = slot, [0] * len(loads)
        self._active = capacities(slot, cover).tolist()
        # Set i lasts `_lasts[i]` minislots, and is `_links` from `_starts[i]` to `_starts[i + 1]`.
        self._sets: list[LinkSet] = [*cover, ()]
        self._lasts = ints([*cover.values(), minislots - cover.total()])
        self._links = ints(list(chain.from_iterable(cover)))
        self._starts = ints([0, *accumulate(map(len, self._sets))])

    def reach(self, link: int, load: int) -> bool:
        """Give `link` further minislots until it has `load`, and return whether it has."""
        while self._active[link] < load and self._asked[link] < len(self._sets):
            starts = self._starts[: len(self._sets) + 1]
            first = self._asked[link]
            i, found = _first_fit(self._slot, self._links, starts, self._lasts, first, link)
            self._asked[link] = i
            if found:
                new, steps = newest(self._slot)
                taken = min(int(self._lasts[i]), -(-(load - self._active[link]) // steps))
                self._lasts[i] -= taken
                self._active[link] += taken * steps
                self._append(tuple(sorted((*self._sets[i], new))), taken)
        return bool(self._active[link] >= load)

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
) -> tuple[int, bool]:
    """The first set from `first` on that can take `link`, and True. Both are then active.

    If there is none, or it pauses: the set at which to go on, and False.
    """
    table, pause_at = slot.table, slot.work[0] + WORK_PER_CALL
    tx, rx = table.tx[link], table.rx[link]
    for i in range(first, len(starts) - 1):
        if slot.work[0] > pause_at:
            return i, False
        if not lasts[i]:
            continue
        members, at_tx, at_rx = links[starts[i] : starts[i + 1]], 0, 0
        for member in members:  # a count of radios is the quickest test
            other = table.link[member]
            at_tx += (table.tx[other] == tx) | (table.rx[other] == tx)
            at_rx += (table.tx[other] == rx) | (table.rx[other] == rx)
        free = at_tx < table.radios[tx] and at_rx < table.radios[rx]
        if free and activate(slot, members) == len(members) and try_link(slot, link, True):
            return i, True
    return len(starts) - 1, False


def can_trim(cover: Cover, links: int) -> bool:
    """Whether `trimmed` stays small. It may add a set for each of so many links."""
    return links <= _MOST_LINKS and links * max(map(len, cover), default=0) <= _MOST_TRIMMED


def trimmed(slot: Minislot, cover: Cover, loads: Ints) -> Cover:
    """The cover without the transmissions that no link's load needs."""
    surplus = (capacities(slot, cover) - loads).tolist()
    links, steps, _ = members_of(slot, cover)
    rows = zip(links.tolist(), steps.tolist(), strict=True)
    kept: Cover = Counter()
    for link_set, lasts in cover.items():
        members = list(zip(link_set, rows, strict=False))
        while lasts:
            needed, dropped = [], dict[int, int]()  # by link, the steps that go in each minislot
            for transmission, (link, count) in members:
                if surplus[link] < dropped.get(link, 0) + count:
                    needed.append(transmission)
                else:
                    dropped[link] = dropped.get(link, 0) + count
            run = min([lasts, *(surplus[link] // count for link, count in dropped.items())])
            kept[tuple(needed)] += run
            for link, count in dropped.items():
                surplus[link] -= run * count
            lasts -= run
    del kept[()]
    return kept
