"""The checker's own search for a link set that is heavier than a certificate allows.

Plain Python on whole numbers. Sets of links are bit masks, heaviest link in the lowest bit.
"""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from itcp_opt.core.clock import Deadline
from itcp_opt.core.network import Pair
from itcp_opt.verify.minislot import Radio

End: TypeAlias = tuple[int, int]  #: (link, 0 for its transmitter or 1 for its receiver)
Nulls: TypeAlias = dict[End, tuple[End, ...]]  #: for each active end, the ends that it nulls


def heavier_set(
    radio: Radio, weights: Mapping[Pair, int], most: int, deadline: Deadline
) -> list[Pair] | None:
    """Links that can be active together and weigh more than `most`, or None if there are none.

    Raises:
        OutOfTime: the search did not finish.
    """
    links = sorted((link for link in weights if weights[link]), key=lambda link: -weights[link])
    weight, spare = [weights[link] for link in links], radio.dofs - 1
    clash, hits = [], {}  # by link: links that share a node; by end: links that it interferes with
    for i, link in enumerate(links):
        deadline.check()
        clash.append(_mask(link[0] in other or link[1] in other for other in links))
        for side in (0, 1):
            near = radio.interferers(link[side])
            hits[i, side] = _mask(other[1 - side] in near for other in links)

    best, best_from = 0, [0] * len(links)  # best_from[i]: the heaviest set among links i and later
    for first in reversed(range(len(links))):
        best_from[first] = best + weight[first]
        # Each frame: the weight so far, the nulls, the links to try next, and those still allowed.
        stack: list[tuple[int, Nulls, int, int]] = [(0, {}, 1 << first, (1 << len(links)) - 1)]
        while stack:
            total, nulls, untried, allowed = stack.pop()
            i = (untried & -untried).bit_length() - 1
            if not untried or total + best_from[i] <= best:
                continue
            stack.append((total, nulls, untried & (untried - 1), allowed))
            if (grown := _with_link(nulls, i, hits, spare)) is None:
                continue
            deadline.check()
            total += weight[i]
            if total > most:
                return [links[link] for link, side in grown if not side]
            best = max(best, total)
            allowed &= -(2 << i) & ~clash[i] & ~_shut_out(grown, hits, spare)
            stack.append((total, grown, allowed, allowed))
        best_from[first] = best
    return None


def _mask(flags: Iterator[bool]) -> int:
    return sum(1 << i for i, flag in enumerate(flags) if flag)


def _with_link(nulls: Nulls, link: int, hits: Mapping[End, int], spare: int) -> Nulls | None:
    """The nulls after `link` joins, or None if they cannot be arranged."""
    grown = {**nulls, (link, 0): (), (link, 1): ()}
    for end in nulls:
        if hits[end] >> link & 1:
            new = (link, 1 - end[1])
            seen: set[End] = set()
            if _make_room(grown, new, spare, seen):
                grown[new] += (end,)
            elif _make_room(grown, end, spare, seen):
                grown[end] += (new,)
            else:
                return None
    return grown


def _make_room(nulls: Nulls, end: End, spare: int, seen: set[End]) -> bool:
    """Leave `end` with a free DOF, if need be by passing one of its nulls to the other side."""
    if len(nulls[end]) < spare:
        return True
    seen.add(end)
    for target in nulls[end]:
        if target not in seen and _make_room(nulls, target, spare, seen):
            nulls[end] = tuple(other for other in nulls[end] if other != target)
            nulls[target] += (end,)
            return True
    return False


def _shut_out(nulls: Nulls, hits: Mapping[End, int], spare: int) -> int:
    """Links with an end that would have to null more than `spare` ends that cannot pay."""
    stuck = {end for end, targets in nulls.items() if len(targets) == spare}
    while loose := [end for end in stuck if not stuck.issuperset(nulls[end])]:
        stuck.difference_update(loose)
    if len(stuck) <= spare:
        return 0
    more_than = [[0] * (spare + 1), [0] * (spare + 1)]  # [side][k]: links hit by over k such ends
    for end in stuck:
        counts, hit = more_than[end[1]], hits[end]
        for k in range(spare, 0, -1):
            counts[k] |= counts[k - 1] & hit
        counts[0] |= hit
    return more_than[0][spare] | more_than[1][spare]
