"""The search where only pairs of links exclude each other, and few of them do.

It keeps a stack of open cases, each with its own weights, where 0 means that a link is decided. The
top case is simplified, and then either closed by paying for its weights with cliques, or split on
one link. A link that is *pledged* is in the set, unless a rival is that was pledged after it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.core.network import Pair
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel

_NONE_HEAVIER, _PAUSED, _HEAVIER = 0, -1, 1
_WORK = 300_000  # links that one call may look at


class _Search(NamedTuple):
    """The rivals of link i stand at the places from `begin[i]` on."""

    begin: Ints
    rivals: Ints
    are_rivals: Bits  #: [link, link]
    at: Ints  #: the top case, the best weight so far, and the count of pledges

    weight: Ints  #: [case, link]
    pledged: Ints  #: [case, link]: the count of pledges when it was, or 0
    certain: Ints  #: by case: the weight of the pledges

    #: Scratch. Each link's undecided rivals stand in `open_rivals`, up to its `end`.
    open_rivals: Ints
    end: Ints
    against: Ints  #: by link: their weight
    undecided: Ints
    owed: Ints  #: by link: the weight that no clique has paid for
    pool: Ints  #: a clique, and after it the links that could join it


def heavier_set(
    apart: Bits, weights: Mapping[Pair, int], least: int, most: int, deadline: Deadline
) -> tuple[list[Pair], int]:
    """Links that fit together and weigh more than `most`; or none, and the heaviest weight.

    That is taken to be `least` if it is less. `apart` has the links in the order of `weights`.

    Raises:
        OutOfTime: the search did not finish.
    """
    search, outcome = _new_search(apart, [*weights.values()], least), _PAUSED
    while outcome == _PAUSED:
        deadline.check()
        outcome = _continue(search, most)
    chosen: list[int] = []
    if outcome == _HEAVIER:
        pledged = search.pledged[search.at[0]]
        for link in np.argsort(-pledged)[: np.count_nonzero(pledged)].tolist():
            if not apart[link, chosen].any():
                chosen.append(link)
    return [link for i, link in enumerate(weights) if i in chosen], int(search.at[1])


def _new_search(apart: Bits, weights: list[int], least: int) -> _Search:
    size, are_rivals = len(weights), np.array(apart, np.uint8, order="C")
    np.fill_diagonal(are_rivals, 0)
    links, rivals = are_rivals.nonzero()
    weight, pledged = np.zeros((2, size + 1, size), np.int64)
    weight[0] = weights
    scratch = ("certain", "end", "against", "undecided", "owed", "pool")
    return _Search(
        begin=ints(np.searchsorted(links, np.arange(size + 1))),
        rivals=ints(rivals),
        are_rivals=are_rivals,
        at=ints([0, least, 0]),
        weight=weight,
        pledged=pledged,
        open_rivals=ints(rivals),
        **{name: np.zeros(size + 1, np.int64) for name in scratch},
    )


@inner
def _pledge(s: _Search, case: int, link: int) -> None:
    s.at[2] += 1
    s.certain[case] += s.weight[case, link]
    s.weight[case, link], s.pledged[case, link] = 0, s.at[2]


@inner
def _simplify(s: _Search, case: int, link: int) -> bool:
    """List a link's undecided rivals, and return whether that led to a change in their weights.

    A rival is out if the link is as heavy as all the rivals that could be active with that one. If
    no two of them can be, the link is pledged, and they keep only their excess over it.
    """
    weight, end, s.against[link] = s.weight[case], s.begin[link], 0
    for rival in s.rivals[s.begin[link] : s.begin[link + 1]]:
        s.open_rivals[end] = rival
        end += weight[rival] > 0
        s.against[link] += weight[rival]
    rivals, s.end[link] = s.open_rivals[s.begin[link] : end], end
    changed, exclusive = False, True
    for rival in rivals:
        if weight[rival] > weight[link] and not exclusive:
            continue
        together = 0
        for other in rivals:
            together += weight[other] * (1 - s.are_rivals[rival, other])
            if together > max(weight[link], weight[rival]):
                break
        if together <= weight[link]:
            weight[rival], changed = 0, True
        elif together > weight[rival]:
            exclusive = False
    if exclusive:
        for rival in rivals:
            weight[rival], changed = max(weight[rival] - weight[link], 0), True
        _pledge(s, case, link)
    return changed


@inner
def _pay(s: _Search, link: int) -> int:
    """Pay one amount for each link of a clique around this one, and return it."""
    s.pool[0], members, size, amount = link, 1, 1, s.owed[link]
    for rival in s.open_rivals[s.begin[link] : s.end[link]]:
        s.pool[size] = rival
        size += s.owed[rival] > 0
    while members < size:
        newest, urgency = 0, 0.0
        for rival in s.pool[members:size]:
            own = s.owed[rival] / (s.end[rival] - s.begin[rival])
            if own > urgency:
                newest, urgency = rival, own
        others, size = s.pool[members:size], members
        for rival in others:
            s.pool[size] = rival
            size += s.are_rivals[newest, rival]
        s.pool[size], s.pool[members] = s.pool[members], newest
        members, size, amount = members + 1, size + 1, min(amount, s.owed[newest])
    for member in s.pool[:members]:
        s.owed[member] -= amount
    return int(amount)


@inner
def _list_undecided(s: _Search, case: int) -> int:
    """Those with the least weight against them come first. Returns how many there are."""
    count = 0
    for link in range(s.weight.shape[1]):
        s.owed[link] = s.weight[case, link]
        if s.owed[link]:
            i, count = count, count + 1
            while i and s.against[s.undecided[i - 1]] > s.against[link]:
                s.undecided[i] = s.undecided[i - 1]
                i -= 1
            s.undecided[i] = link
    return count


@kernel(_new_search(np.zeros((1, 1), np.uint8), [1], 0), 0)
def _continue(s: _Search, most: int) -> int:
    """Search on. If it finds a set that is heavier than `most`, the top case has its pledges."""
    links, work = s.weight.shape[1], 0
    while work < _WORK and s.at[0] >= 0:
        case, changed = s.at[0], True
        while changed:
            changed, work = False, work + links
            for link in range(links):
                if s.weight[case, link]:
                    changed |= _simplify(s, case, link)
        if s.certain[case] > most:
            return _HEAVIER
        s.at[1] = max(s.at[1], s.certain[case])

        bound, split, stake = s.certain[case], 0, 0.0
        for link in s.undecided[: _list_undecided(s, case)]:
            while s.owed[link] and bound <= s.at[1]:
                bound += _pay(s, link)
            own = 1.0 * s.against[link] * s.weight[case, link]
            if own > stake:
                split, stake = link, own
        if bound <= s.at[1]:
            s.at[0] -= 1
            continue

        for link in range(links):  # the new case is without that link, and the old one has it
            s.weight[case + 1, link] = s.weight[case, link] * (link != split)
            s.pledged[case + 1, link] = s.pledged[case, link]
        s.certain[case + 1], s.at[0] = s.certain[case], case + 1
        _pledge(s, case, split)
        for rival in s.rivals[s.begin[split] : s.begin[split + 1]]:
            s.weight[case, rival] = 0
    return _PAUSED if s.at[0] >= 0 else _NONE_HEAVIER
