"""The checker's own search for a link set that is heavier than a certificate allows.

It is compiled, as it must repeat the hardest step of a proof, but it shares no function and no
data structure with the method's pricer, and it uses whole numbers only.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from itcp_opt.core.clock import Deadline, OutOfTime
from itcp_opt.core.compiled import inner, kernel
from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.core.network import Pair
from itcp_opt.verify.minislot import Radio

_MOST_LINKS, _MOST_WEIGHT = 5000, 2**62
_FREE, _STUCK = -1, -2
_NONE_HEAVIER, _PAUSED = 0, -1


class _Search(NamedTuple):
    """Links are numbered heaviest first, and a set is built in that order.

    Side 0 of a link is its transmitter and side 1 its receiver. The link chosen at depth d has the
    ends 2d and 2d + 1.
    """

    spare: int  #: nulls that a node can form
    weight: Ints  #: by link
    clash: Bits  #: [link, link]: they share a node
    hits: Bits  #: [side, link, link]: that side of the first interferes with the second
    crowd: Ints  #: by link: a number shared only by links that all interfere both ways, or clash
    best_from: Ints  #: by link: the heaviest set among it and later links; the last is 0
    at: Ints  #: the depth, the first link of the sets being tried, and the best weight so far
    chosen: Ints  #: by depth
    allowed: Bits  #: [depth, link]
    total: Ints  #: by depth: the weight of the links above it
    nulls: Ints  #: by depth: how many nulls the links above it need
    null: Ints  #: [null, 0] is the end that forms it, and [null, 1] the end that it points at
    spent: Ints  #: scratch, by end: the nulls that it forms
    way_out: Ints  #: scratch, by end: _FREE, _STUCK, or a null that it can pass on to its target
    forced: Ints  #: scratch, [side, link]: stuck ends that it would have to null
    seated: Ints  #: scratch, by crowd


def heavier_set(
    radio: Radio, weights: Mapping[Pair, int], most: int, deadline: Deadline
) -> list[Pair] | None:
    """Links that can be active together and weigh more than `most`, or None if there are none.

    Raises:
        OutOfTime: the search did not finish, or is too large to begin.
    """
    links = sorted((link for link in weights if weights[link]), key=lambda link: -weights[link])
    if sum(weights.values()) <= most:
        return None
    if len(links) > _MOST_LINKS or sum(weights.values()) > _MOST_WEIGHT:
        raise OutOfTime
    search, size = _new_search(radio, links, [weights[link] for link in links]), _PAUSED
    while size == _PAUSED:
        deadline.check()
        size = _continue(search, most, 20_000_000 // (len(links) + 100))
    return [links[i] for i in search.chosen[:size]] or None


def _new_search(radio: Radio, links: list[Pair], weights: list[int]) -> _Search:
    number = {node: i for i, node in enumerate({node: 0 for link in links for node in link})}
    ends = ints([[number[node] for node in link] for link in links])
    near, everyone = np.zeros((len(number), len(number)), np.uint8), set(number)
    for node, i in number.items():
        near[i, [number[other] for _, other in radio.interfering([node], everyone)]] = 1
    hits = np.array([near[np.ix_(ends[:, side], ends[:, 1 - side])] for side in (0, 1)], order="C")
    clash = (ends[:, None, :, None] == ends[None, :, None, :]).any(axis=(2, 3)).astype(np.uint8)

    rivals, crowd = clash | hits[0] & hits[1], ints([0] * len(links))
    for link in range(len(links)):
        crowd[link] = np.setdiff1d(np.arange(link + 1), crowd[:link][rivals[link, :link] == 0])[0]

    depths = min(len(links), len(number) // 2) + 2
    spare = min(radio.dofs(links[0][0]) - 1, depths)
    return _Search(
        spare=spare,
        weight=ints(weights),
        clash=clash,
        hits=hits,
        crowd=crowd,
        best_from=ints([sum(weights)] * len(links) + [0]),
        at=ints([0, len(links), 0]),
        chosen=ints([len(links)] * depths),
        allowed=np.ones((depths, len(links)), np.uint8),
        total=np.zeros(depths, np.int64),
        nulls=np.zeros(depths, np.int64),
        null=np.zeros((2 * depths * spare + 1, 2), np.int64),
        spent=np.zeros(2 * depths, np.int64),
        way_out=np.zeros(2 * depths, np.int64),
        forced=np.zeros((2, len(links)), np.int64),
        seated=np.zeros(crowd.max() + 1, np.int64),
    )


@inner
def _find_ways_out(s: _Search, ends: int, nulls: int) -> None:
    """An end can take another null if it has room, or can pass one to an end that can."""
    for end in range(ends):
        s.way_out[end] = _FREE if s.spent[end] < s.spare else _STUCK
    changed = True
    while changed:
        changed = False
        for i in range(nulls):
            if s.way_out[s.null[i, 0]] == _STUCK and s.way_out[s.null[i, 1]] != _STUCK:
                s.way_out[s.null[i, 0]], changed = i, True


@inner
def _pass_on(s: _Search, end: int) -> None:
    """Make room at `end` by turning the nulls along its way out."""
    while s.way_out[end] != _FREE:
        turned = s.null[s.way_out[end]]
        turned[0], turned[1] = turned[1], turned[0]
        s.spent[turned[0]] += 1
        s.spent[turned[1]] -= 1
        end = turned[0]


@inner
def _join(s: _Search, depth: int) -> bool:
    """Find nulls for the link chosen at `depth`, or return False if that is impossible."""
    nulls, ends = s.nulls[depth], 2 * depth + 2
    for end in range(ends):
        s.spent[end] = 0
    for i in range(nulls):
        s.spent[s.null[i, 0]] += 1
    for old in range(2 * depth):
        if not s.hits[old % 2, s.chosen[old // 2], s.chosen[depth]]:
            continue
        payer = new = 2 * depth + 1 - old % 2
        if s.spent[payer] == s.spare:
            _find_ways_out(s, ends, nulls)
            payer = old if s.way_out[new] == _STUCK else new
            if s.way_out[payer] == _STUCK:
                return False
            _pass_on(s, payer)
        s.null[nulls, 0], s.null[nulls, 1] = payer, new + old - payer
        s.spent[payer] += 1
        nulls += 1
    s.nulls[depth + 1] = nulls
    return True


@inner
def _most_gain(s: _Search, depth: int) -> int:
    """Mark the later links that could still join, and bound what they can add.

    n links of a crowd have n(n - 1) pairs and 2n·spare nulls, so n is at most 2·spare + 1.
    """
    link, links = s.chosen[depth], len(s.weight)
    _find_ways_out(s, 2 * depth + 2, s.nulls[depth + 1])
    for other in range(link + 1, links):
        s.forced[0, other] = s.forced[1, other] = 0
    for end in range(2 * depth + 2):
        if s.way_out[end] == _STUCK:
            forced, hits = s.forced[end % 2, link:], s.hits[end % 2, s.chosen[end // 2], link:]
            for i in range(len(forced)):
                forced[i] += hits[i]
    for crowd in range(len(s.seated)):
        s.seated[crowd] = 0
    for above in range(depth + 1):
        s.seated[s.crowd[s.chosen[above]]] += 1

    gain = 0
    for other in range(link + 1, links):
        fits = s.allowed[depth, other] and not s.clash[link, other]
        fits = fits and max(s.forced[0, other], s.forced[1, other]) <= s.spare
        s.allowed[depth + 1, other] = fits
        if fits and s.seated[s.crowd[other]] <= 2 * s.spare:
            s.seated[s.crowd[other]] += 1
            gain += s.weight[other]
    return gain


@kernel(_new_search(Radio.of_pairs([], 1), [("a", "b")], [1]), 0, 0)
def _continue(s: _Search, most: int, steps: int) -> int:
    """Search on. Returns the size of a set that is heavier than `most`, if it finds one."""
    depth, first, best = s.at[0], s.at[1], s.at[2]
    for _ in range(steps):
        if depth == 0:  # the sets that begin with `first` are done
            s.best_from[first] = best
            first = link = first - 1
            if first < 0:
                return _NONE_HEAVIER
        else:
            link = s.chosen[depth] + 1
            while link < len(s.weight) and not s.allowed[depth, link]:
                link += 1
            if s.total[depth] + s.best_from[link] <= best:
                depth -= 1
                continue
        s.chosen[depth] = link
        if _join(s, depth):
            total = s.total[depth + 1] = s.total[depth] + s.weight[link]
            if total > most:
                return int(depth + 1)
            best = max(best, total)
            if total + _most_gain(s, depth) > best:
                depth += 1
                s.chosen[depth] = link
    s.at[0], s.at[1], s.at[2] = depth, first, best
    return _PAUSED
