"""A frame is a colouring of the links, so graph colouring gives a start and a bound cheaply."""

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.pairs import ends_of, exclusive, need_a_null
from itcp_opt.minislot.sets import Cover
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import is_adaptive
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.turns import Turns, groups_of
from itcp_opt.search.proof import WeightProof

_CLIQUE_WORK = 300_000_000  # cells of the table that the search for cliques may look at
_RECOLOURINGS = 200  # in a row without gain


class Conflicts:
    """Which of the links that have a load stand in each other's way."""

    def __init__(self, slot: Minislot, loads: Ints) -> None:
        self._slot, self._loads, self._links = slot, loads, ints(np.flatnonzero(loads))
        table = slot.table
        firsts = table.first[self._links]  # each stands for its link
        hit, (tx, rx) = need_a_null(table, firsts), ends_of(table, firsts)
        self._exclusive = exclusive(table, firsts)
        self._mutual = (self._exclusive | hit & hit.T) & ~np.eye(len(firsts), dtype=bool)
        self._spare = table.spare[tx] + table.spare[rx]
        self._one_way_to_send = len(table.link) == len(table.tx) and not is_adaptive(table)

    def coloured(self, at_least: int, seed: int, deadline: Deadline) -> Cover:
        """Brélaz's DSATUR, then Culberson's iterated greedy until it stalls or is optimal."""
        slot, random = self._slot, np.random.default_rng(seed)
        groups = groups_of(slot, self._links[self._by_saturation()], deadline)
        best, stalled = Turns(slot, groups).cover(self._loads), 0
        while best.total() > at_least and stalled < _RECOLOURINGS and not deadline.expired:
            # Group after group, no link needs a later colour than it had, and some find an earlier.
            order = random.permutation(len(groups)) if stalled % 2 else range(len(groups))[::-1]
            groups = groups_of(
                slot, slot.table.link[[t for g in order for t in groups[g]]], deadline
            )
            cover, stalled = Turns(slot, groups).cover(self._loads), stalled + 1
            if cover.total() < best.total():
                best, stalled = cover, 0
        return best

    def cliques(self, deadline: Deadline) -> list[WeightProof]:
        """Links of which only one fits, and links that all interfere, of which 2K - 1 do."""
        if not self._one_way_to_send:
            return []
        proofs = [self._proof(self._heavy_clique(self._exclusive, deadline), 1)]
        if self._spare.any():
            clique = self._heavy_clique(self._mutual, deadline)
            proofs.append(self._proof(clique, min(len(clique), int(self._spare[clique].max()) + 1)))
        return proofs

    def _by_saturation(self) -> Ints:
        """The links by their colours. Ties go to the highest degree, then to the first."""
        size, degree = len(self._links), self._exclusive.sum(axis=1)
        near_colour, colour = np.zeros((degree.max() + 1, size), bool), np.zeros(size, np.int64)
        urgency = degree.astype(float)
        for _ in range(size):
            link = urgency.argmax()
            colour[link] = chosen = near_colour[:, link].argmin()
            urgency += size * (self._exclusive[link] & ~near_colour[chosen])
            near_colour[chosen] |= self._exclusive[link]
            urgency[link] = -np.inf
        return ints(np.argsort(colour, kind="stable"))

    def _heavy_clique(self, adjacent: NDArray[np.bool_], deadline: Deadline) -> list[int]:
        """From each link in turn, add the one that keeps the heaviest candidates in play."""
        load, table = self._loads[self._links].astype(np.float32), adjacent.astype(np.float32)
        promise, best, most, work = load + table @ load, [int(load.argmax())], 0.0, 0
        for start in np.argsort(-promise, kind="stable").tolist():
            if promise[start] <= most or work > _CLIQUE_WORK or (most and deadline.expired):
                break
            clique, candidates = [start], np.flatnonzero(adjacent[start])
            among = table[candidates][:, candidates]
            while len(candidates):
                work += len(table) * 10 + among.size * 8
                place = (load[candidates] + among @ load[candidates]).argmax()
                clique.append(candidates[place])
                kept = among[place] > 0
                candidates, among = candidates[kept], among[kept][:, kept]
            if load[clique].sum() > most:
                best, most = clique, float(load[clique].sum())
        return best

    def _proof(self, clique: list[int], fitting: int) -> WeightProof:
        weights = np.zeros_like(self._loads)
        weights[self._links[clique]] = 1
        return WeightProof(weights, fitting)
