"""A schedule that takes in further links wherever they still fit."""

from collections import Counter

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.dof.incremental import Minislot, activate
from itcp_opt.scheduling.problem import Cover, LinkSet, capacities


class Timetable:
    """Link sets only grow here, so one that has refused a link is not asked about it again."""

    def __init__(self, slot: Minislot, cover: Cover, minislots: int) -> None:
        self._slot = slot
        self._ends = [
            frozenset(ends) for ends in zip(slot.tx.tolist(), slot.rx.tolist(), strict=True)
        ]
        self._sets: list[LinkSet] = [*cover, ()]
        self._lasts = [*cover.values(), minislots - cover.total()]
        self._busy = [
            frozenset[int]().union(*(self._ends[i] for i in links)) for links in self._sets
        ]
        self._asked = [0] * len(self._ends)

    def insert(self, link: int, wanted: int) -> int:
        """Give `link` up to `wanted` more minislots, and return how many it got."""
        got, ends = 0, self._ends[link]
        while got < wanted and (i := self._asked[link]) < len(self._sets):
            grown = (*self._sets[i], link)
            if (
                self._lasts[i]
                and ends.isdisjoint(self._busy[i])
                and activate(self._slot, ints(grown)) == len(grown)
            ):
                taken = min(self._lasts[i], wanted - got)
                self._lasts[i] -= taken
                self._sets.append(tuple(sorted(grown)))
                self._lasts.append(taken)
                self._busy.append(self._busy[i] | ends)
                got += taken
            else:
                self._asked[link] += 1
        return got

    def cover(self) -> Cover:
        cover: Cover = Counter()
        for links, lasts in zip(self._sets, self._lasts, strict=True):
            if links and lasts:
                cover[links] += lasts
        return cover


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
