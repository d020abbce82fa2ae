"""The search on one channel, at one power and one rate, in whole numbers only.

It goes through the sets of receivers. Each receiver needs a transmitter, and the nulls that this
cannot form itself fall to the receivers, which rules out most sets by a count. Each set that is
left, and could be heavy enough, is tried with its links, but not with one that has a stand-in.
Under the SINR or conflicts no link stands in for another, and each must pass that test too.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Bits, Ints, ints
from itcp_opt.core.network import Pair
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.verify.heaviest.nulls import Nulls, add_pair, begin_link, room_for
from itcp_opt.verify.minislot import Rules, conflicting_places

_NONE_HEAVIER, _PAUSED = 0, -1
_IMPOSSIBLE = 2**30  # as a count of nulls


class _Search(NamedTuple):
    """Receivers are numbered in the order that is given, and the links of each heaviest first.

    The link picked for the receiver chosen at depth d has the ends 2d (its transmitter) and 2d + 1.
    """

    weight: Ints  #: by link
    sender: Ints  #: by link: its transmitter, as a number among all nodes
    begin: Ints  #: by receiver: its first link; the last is the number of links
    tx_spare: Ints  #: by link: the nulls that its transmitter can form
    rx_spare: Ints  #: by receiver
    disturbs: Ints  #: [receiver, link]: 1 if the link's transmitter interferes with it
    wanted: Ints  #: [receiver, link]: 1 if the link's transmitter has another link, into it
    takes: Ints  #: [link, link]: the first one's part of the other's tolerance; empty without one
    best_from: Ints  #: by receiver: the heaviest set among it and later ones; the last is 0
    at: Ints  #: the depth, the first receiver of the sets being tried, the best weight, the links
    chosen: Ints  #: by depth
    allowed: Bits  #: [depth, receiver]
    short: Ints  #: [depth, link]: the nulls that its transmitter would need and cannot form
    top: Ints  #: by depth: the weight of the heaviest links of the receivers above it
    budget: Ints  #: by depth: the nulls that the receivers above it can form
    picked: Ints  #: by depth
    total: Ints  #: by depth: the weight of the links picked above it
    nulls: Nulls


def heavier_set(
    rules: Rules, weights: Mapping[Pair, int], most: int, deadline: Deadline, downward: bool
) -> tuple[list[Pair], int]:
    """Links that fit together and weigh more than `most`; or none, and the heaviest weight.

    With `downward`, each link sends from its second node to its first, which nulls do not mind.

    Raises:
        OutOfTime: the search did not finish.
    """
    into: dict[str, list[Pair]] = {receiver: [] for _, receiver in weights}
    for link in sorted(weights, key=lambda link: -weights[link]):
        into[link[1]].append(link)
    links = [link for group in into.values() for link in group]

    search, size = _new_search(rules, into, weights), _PAUSED
    if rules.powers or rules.conflicts:
        search = _with_takes(
            search, _takes(rules, [link[::-1] if downward else link for link in links])
        )
    while size == _PAUSED:
        deadline.check()
        size = _continue(search, most, 20_000_000 // (len(links) + 100))
    return [links[i] for i in search.picked[:size]], int(search.best_from[0])


def _takes(rules: Rules, links: list[Pair]) -> Ints:
    """A conflict counts as interference beyond all tolerance."""
    takes = rules.powers.parts(links) if rules.powers else np.zeros((len(links),) * 2, np.int64)
    takes[conflicting_places(rules, links)] = TOLERANCE + 1
    return takes


def _with_takes(search: _Search, takes: Ints) -> _Search:
    """A link that fails beside each link of a receiver cannot be active with that receiver."""
    apart = np.maximum(takes, takes.T) > TOLERANCE
    search.disturbs[np.logical_and.reduceat(apart, search.begin[:-1])] = _IMPOSSIBLE
    search.wanted[:] = 1  # so that there are no stand-ins
    return search._replace(takes=takes)


def _new_search(
    rules: Rules, into: Mapping[str, list[Pair]], weights: Mapping[Pair, int]
) -> _Search:
    links = [link for group in into.values() for link in group]
    number = {node: i for i, node in enumerate(dict.fromkeys([*into, *(tx for tx, _ in links)]))}
    sender, own = (ints([number[link[side]] for link in links]) for side in (0, 1))
    near = np.zeros((len(into), len(number)), np.int64)
    for tx, rx in rules.interfering(number, set(into)):
        near[number[rx], number[tx]] = 1
    np.fill_diagonal(near, _IMPOSSIBLE)  # a receiver cannot transmit too
    disturbs = np.ascontiguousarray(near[:, sender])
    disturbs[own, np.arange(len(links))] = 0

    joined = np.zeros_like(near)
    joined[own, sender] = 1
    wanted = np.ascontiguousarray(joined[:, sender])
    wanted[own, np.arange(len(links))] = 0

    depths = len(into) + 2
    spare = ints([min(rules.dofs(node) - 1, depths) for node in number])
    short = np.zeros((depths, len(links)), np.int64)
    short[0] = -spare[sender]
    return _Search(
        weight=ints([weights[link] for link in links]),
        sender=sender,
        begin=ints(np.cumsum([0, *map(len, into.values())])),
        tx_spare=spare[sender],
        rx_spare=spare[: len(into)],
        disturbs=disturbs,
        wanted=wanted,
        takes=np.zeros((0, 0), np.int64),
        best_from=ints([sum(weights.values())] * len(into) + [0]),
        at=ints([0, len(into), 0, -1]),
        chosen=ints([len(into)] * depths),
        allowed=np.ones((depths, len(into)), np.uint8),
        short=short,
        **{name: np.zeros(depths, np.int64) for name in ("top", "budget", "picked", "total")},
        nulls=room_for(depths, spare.sum()),
    )


@inner
def _join(s: _Search, depth: int) -> bool:
    """Find nulls for the link picked at `depth`, or return False if that is impossible."""
    left = s.nulls.left
    for d in range(depth + 1):
        left[2 * d], left[2 * d + 1] = s.tx_spare[s.picked[d]], s.rx_spare[s.chosen[d]]
        if d < depth and s.sender[s.picked[d]] == s.sender[s.picked[depth]]:
            return False
    if len(s.takes):
        for victim in s.picked[: depth + 1]:
            taken = 0
            for source in s.picked[: depth + 1]:
                taken += s.takes[source, victim]
            if taken > TOLERANCE:
                return False
    begin_link(s.nulls, depth)
    for old in range(2 * depth):
        hearing, sending = (old // 2, depth) if old % 2 else (depth, old // 2)
        if s.disturbs[s.chosen[hearing], s.picked[sending]] and not add_pair(s.nulls, depth, old):
            return False
    return True


@inner
def _add_receiver(s: _Search, depth: int, receiver: int) -> None:
    """Choose it, and mark the later receivers with which the count of nulls still works out."""
    s.chosen[depth] = receiver
    s.top[depth + 1] = s.top[depth] + s.weight[s.begin[receiver]]
    s.budget[depth + 1] = s.budget[depth] + s.rx_spare[receiver]
    short = s.short[depth + 1]
    for link in range(len(short)):
        short[link] = s.short[depth, link] + s.disturbs[receiver, link]
    for other in range(receiver + 1, len(s.rx_spare)):
        s.chosen[depth + 1] = other
        budget = s.budget[depth + 1] + s.rx_spare[other] if s.allowed[depth, other] else -1
        for d in range(depth + 1, -1, -1):
            if budget >= 0:
                least = _IMPOSSIBLE
                for link in range(s.begin[s.chosen[d]], s.begin[s.chosen[d] + 1]):
                    least = min(least, short[link] + s.disturbs[other, link])
                budget -= max(least, 0)
        s.allowed[depth + 1, other] = budget >= 0
    s.chosen[depth + 1] = receiver


@inner
def _most_gain(s: _Search, depth: int, receiver: int) -> int:
    """What the allowed receivers from this one on can add at most."""
    gain = 0
    for other in range(receiver, len(s.rx_spare)):
        gain += s.allowed[depth, other] * s.weight[s.begin[other]]
    return int(min(gain, s.best_from[receiver]))


@inner
def _owed(s: _Search, depth: int, picked: int) -> int:
    """The least nulls that fall to `depth` receivers, of which the first have their links."""
    owed = 0
    for d in range(depth):
        least, receiver = _IMPOSSIBLE, s.chosen[d]
        first = s.picked[d] if d < picked else s.begin[receiver]
        for link in range(first, first + 1 if d < picked else s.begin[receiver + 1]):
            least = min(least, s.short[depth, link])
        owed += max(least, 0)
    return owed


@inner
def _has_stand_in(s: _Search, depth: int, turn: int) -> bool:
    """Whether an earlier link of this receiver could replace the picked one in any set.

    It is no lighter, nulls as well, disturbs no further receiver, and none of them can want its
    transmitter.
    """
    link = s.picked[turn]
    for other in range(s.begin[s.chosen[turn]], link):
        fits, d = s.tx_spare[other] >= s.tx_spare[link], 0
        while fits and d < depth:
            receiver, d = s.chosen[d], d + 1
            fits = s.disturbs[receiver, other] <= s.disturbs[receiver, link]
            fits = fits and not s.wanted[receiver, other]
        if fits:
            return True
    return False


@kernel(_new_search(Rules.of_pairs([], 1), {"b": [("a", "b")]}, {("a", "b"): 1}), 0, 0)
def _continue(s: _Search, most: int, steps: int) -> int:
    """Search on. Returns the size of a set that is heavier than `most`, if it finds one.

    While `turn` is not -1, links are being picked, and it is that depth's turn to try its next.
    Links are sought that beat the best set; and if the receivers cannot, any that fit at all.
    """
    depth, first, best, turn = s.at[0], s.at[1], s.at[2], s.at[3]
    for _ in range(steps):
        if turn >= 0:
            link = s.picked[turn] = s.picked[turn] + 1
            hopeful, ended = s.top[depth] > best, link == s.begin[s.chosen[turn] + 1]
            if ended or (
                hopeful and s.total[turn] + s.weight[link] + s.top[depth] - s.top[turn + 1] <= best
            ):
                turn -= 1
                if turn < 0 and not hopeful:  # no links fit, so no larger set does
                    depth -= 1
            elif _has_stand_in(s, depth, turn):
                continue
            elif _owed(s, depth, turn + 1) <= s.budget[depth] and _join(s, turn):
                total = s.total[turn + 1] = s.total[turn] + s.weight[link]
                if total > most:
                    return int(turn + 1)
                if turn + 1 < depth:
                    turn += 1
                    s.picked[turn] = s.begin[s.chosen[turn]] - 1
                else:
                    best = max(best, total)
                    turn = turn if s.top[depth] > best else -1
            continue
        if depth == 0:  # the sets that begin with `first` are done
            s.best_from[first] = best
            first = receiver = first - 1
            if first < 0:
                return _NONE_HEAVIER
        else:
            receiver = s.chosen[depth] + 1
            while receiver < len(s.rx_spare) and not s.allowed[depth, receiver]:
                receiver += 1
            if s.top[depth] + _most_gain(s, depth, receiver) <= best or receiver == len(s.rx_spare):
                depth -= 1
                continue
        _add_receiver(s, depth, receiver)
        depth += 1
        if s.top[depth] + _most_gain(s, depth, receiver + 1) > best:
            turn, s.picked[0] = 0, s.begin[first] - 1
    s.at[0], s.at[1], s.at[2], s.at[3] = depth, first, best, turn
    return _PAUSED
