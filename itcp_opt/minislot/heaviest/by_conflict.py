"""Exact pricing on a sparse conflict graph: branch and reduce for its heaviest independent set.

Each node of the search first settles the links that need no choice. It then covers the weights of
the rest with cliques, of which a set meets each once at most. If that bound does not end it, it
tries a link with heavy neighbours, first left out and then taken. See models/pricing.md.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.minislot.heaviest.search import FINISHED, FOUND, PAUSED, UNSOLVED, Search
from itcp_opt.minislot.pairs import Pairs, ends_of, exclusive
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import Table
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import INTS, inner, kernel

_MOST_NEIGHBOURS = 100  # on average; in a denser graph, the dolls do better


class _Graph(NamedTuple):
    """The conflict graph, or the part of it that is left at a node of the search."""

    links: Ints
    degree: Ints  #: by link
    neighbours: Ints  #: [link, i]
    around: Ints  #: by link: the weight of its neighbours
    apart: Bits  #: [link, link]: 1 if they are neighbours


class _Path(NamedTuple):
    """The state of the search. At depth d, it has left out d links that it is yet to take."""

    depth: Ints  #: one number
    weights: Ints  #: [depth, link]: 0 once it is settled
    gained: Ints  #: by depth: what the settled links add
    picks: Ints  #: in order: a link that is in the set, unless a neighbour is that was picked later
    picked: Ints  #: by depth: how many
    to_take: Ints  #: by depth: the link that the deeper nodes leave out, or -1
    left: _Graph  #: scratch
    uncovered: Ints  #: scratch, by link
    clique: Ints  #: scratch
    joinable: Ints  #: scratch


def sparse_conflicts(table: Table, transmissions: Ints) -> Pairs | None:
    """Their conflict graph, if they are on one channel, and it is the whole rule and sparse."""
    has_nulls = any(table.spare[nodes].any() for nodes in ends_of(table, transmissions))
    if has_nulls or len(table.sinr.gain) or len(np.unique(table.channel[transmissions])) != 1:
        return None
    apart, size = exclusive(table, transmissions), len(transmissions)
    return apart if apart.sum() <= size * min(size // 2, _MOST_NEIGHBOURS) else None


class ByConflict(Search):
    """It has a single doll, and skips sets that others are as heavy as."""

    def __init__(
        self,
        slot: Minislot,
        transmissions: Ints,
        weights: Ints,
        apart: Pairs,
        deadline: Deadline,
        budget: float,
    ) -> None:
        super().__init__(slot, len(transmissions), deadline, budget)
        self._transmissions, self._weights = transmissions, weights[slot.table.link[transmissions]]
        self._graph, self._path = _new_state(apart, self._weights)
        self.doll = ints([UNSOLVED, 0])

    def heavy(self, floor: int, enough: int = 0) -> Iterator[LinkSet]:
        """Ever heavier sets above `floor`. If there are none, `heaviest` may be as high as that."""
        self.begin(0)
        while self._advance(floor):
            links, floor = self.found()
            yield links
        self.doll[0] = min(floor, int(self._weights.sum()))

    def heaviest(self) -> int:
        if self.doll[0] == UNSOLVED:
            deque(self.heavy(0), maxlen=0)
        return int(self.doll[0])

    def begin(self, first: int) -> None:
        self._path.depth[0], self._path.weights[0] = 0, self._weights

    def explore(self, floor: int, work: int) -> int:
        return _explore(self._graph, self._path, floor, self.slot.work, work)

    def found(self) -> tuple[LinkSet, int]:
        path, chosen, barred = self._path, [], np.zeros(len(self._weights), np.uint8)
        for link in reversed(path.picks[: path.picked[path.depth[0] + 1]].tolist()):
            if not barred[link]:
                chosen.append(link)
                barred |= self._graph.apart[link]
        return tuple(sorted(self._transmissions[chosen].tolist())), int(self._weights[chosen].sum())


def _new_state(apart: Pairs, weights: Ints) -> tuple[_Graph, _Path]:
    size, degree, around = len(weights), ints(apart.sum(axis=1)), ints(apart @ weights)
    neighbours = ints(np.argsort(~apart, axis=1, kind="stable")[:, : degree.max() + 1])
    graph = _Graph(ints(np.argsort(around)), degree, neighbours, around, apart.astype(np.uint8))
    left = _Graph._make([*map(np.zeros_like, graph[:-1]), graph.apart])
    gained, picks, picked, uncovered, clique, joinable = np.zeros((6, size + 1), np.int64)
    by_depth, to_take = np.zeros((size + 1, size), np.int64), np.full(size + 1, -1, np.int64)
    return graph, _Path(
        ints([0]), by_depth, gained, picks, picked, to_take, left, uncovered, clique, joinable
    )


@inner
def _pick(graph: _Graph, path: _Path, depth: int, link: int, cost: int) -> None:
    """Gain a link's weight, and take `cost` off that of each neighbour."""
    weights = path.weights[depth]
    path.gained[depth] += weights[link]
    path.picks[path.picked[depth]], weights[link] = link, 0
    path.picked[depth] += 1
    for other in graph.neighbours[link, : graph.degree[link]]:
        weights[other] = max(weights[other] - cost, 0)


@inner
def _is_clique(graph: _Graph, links: Ints) -> bool:
    for i in range(len(links)):
        for j in range(i):
            if not graph.apart[links[i], links[j]]:
                return False
    return True


@inner
def _drop_dominated(graph: _Graph, weights: Ints, link: int, neighbours: Ints) -> bool:
    """Drop each neighbour that `link` could replace, with all else that would have to go."""
    dropped = False
    for other in neighbours:
        lost, i = weights[other], 0
        while lost <= weights[link] and i < len(neighbours):
            if neighbours[i] != other and not graph.apart[other, neighbours[i]]:
                lost += weights[neighbours[i]]
            i += 1
        if lost <= weights[link]:
            weights[other], dropped = 0, True
    return dropped


@inner
def _reduce(graph: _Graph, path: _Path, depth: int, work: Ints) -> int:
    """Settle all that needs no choice. Write the graph that is left, and return its size.

    A link whose neighbours form a clique is in the set unless one of them is. So its weight is
    certain, and each of them adds only what it has beyond that.
    """
    weights, left, size, changed = path.weights[depth], path.left, 0, True
    while changed:
        size, changed = 0, False
        for link in graph.links:
            if not weights[link]:
                continue
            neighbours, degree, around = left.neighbours[link], 0, 0
            for other in graph.neighbours[link, : graph.degree[link]]:
                neighbours[degree] = other
                degree += weights[other] > 0
                around += weights[other]
            work[0] += 10 + graph.degree[link] // 4 + 2 * degree
            if _is_clique(graph, neighbours[:degree]):
                _pick(graph, path, depth, link, weights[link])
                changed |= degree > 0
            else:
                changed |= _drop_dominated(graph, weights, link, neighbours[:degree])
                left.links[size], left.degree[link], left.around[link] = link, degree, around
                size += 1
    return size


@inner
def _cover_once(path: _Path, link: int) -> int:
    """Grow a clique from a link, take as much off each member as all have, and return that."""
    left, uncovered, joinable = path.left, path.uncovered, path.joinable
    count, size, least = 0, 0, uncovered[link]
    for other in left.neighbours[link, : left.degree[link]]:
        joinable[count] = other
        count += uncovered[other] > 0
    while count:
        new = joinable[0]
        for other in joinable[1:count]:
            if uncovered[other] / left.degree[other] > uncovered[new] / left.degree[new]:
                new = other
        path.clique[size], least = new, min(least, uncovered[new])
        size, before, count = size + 1, count, 0
        for other in joinable[:before]:
            joinable[count] = other
            count += left.apart[new, other]
    uncovered[link] -= least
    for member in path.clique[:size]:
        uncovered[member] -= least
    return int(least)


@inner
def _can_gain_more(path: _Path, depth: int, size: int, gain: int) -> bool:
    """Whether cliques that cover the weights cost more. Links with light neighbours go first."""
    links, around = path.left.links, path.left.around
    for i in range(size):
        link, place = links[i], i
        path.uncovered[link] = path.weights[depth, link]
        while place and around[links[place - 1]] > around[link]:
            links[place], place = links[place - 1], place - 1
        links[place] = link
    for link in links[:size]:
        while path.uncovered[link] and gain >= 0:
            gain -= _cover_once(path, link)
    return gain < 0


@kernel(*_new_state(np.zeros((1, 1), bool), INTS), 0, INTS, 0)
def _explore(graph: _Graph, path: _Path, floor: int, work: Ints, allowed: int) -> int:
    """Go on to the next set above `floor`. Its picks are those of the depth below the path's."""
    pause_at = work[0] + allowed
    while work[0] < pause_at and path.depth[0] >= 0:
        depth, weights = path.depth[0], path.weights[path.depth[0]]
        if path.to_take[depth] >= 0:
            _pick(graph, path, depth, path.to_take[depth], UNSOLVED)
            path.to_take[depth] = -1
        size = _reduce(graph, path, depth, work)
        can_exceed = _can_gain_more(path, depth, size, floor - path.gained[depth])
        if not (can_exceed and size):
            path.depth[0] -= 1
            if can_exceed:
                return FOUND
            continue
        highest = 0.0
        for link in path.left.links[:size]:
            score = 1.0 * weights[link] * path.left.around[link]
            if score > highest:
                path.to_take[depth], highest = link, score
        for link in range(len(weights)):
            path.weights[depth + 1, link] = weights[link]
        path.weights[depth + 1, path.to_take[depth]] = 0
        path.gained[depth + 1], path.picked[depth + 1] = path.gained[depth], path.picked[depth]
        path.depth[0] += 1
    return PAUSED if path.depth[0] >= 0 else FINISHED
