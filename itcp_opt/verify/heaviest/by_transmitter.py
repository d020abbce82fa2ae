"""The search on one channel with adaptive rates and no beams: first who sends, and then to whom.

The modes of one transmitter at one power make a *voice*, as all others hear them alike. A set of
voices leaves each of their modes a rate, and a *debt* of nulls that its receiver cannot form.
Interference is added as in `by_link.py`.
"""

from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.verify.heaviest.by_link import (
    MODES,
    NAMED,
    Confirm,
    Modes,
    Named,
    has_nulls,
    worth_of,
)
from itcp_opt.verify.heaviest.nulls import Nulls, room_for

_NONE_HEAVIER, _PAUSED = 0, -1
_NO_WAY = -(2**61)  # as a weight
_STEPS = 200_000  # of one call


class _Search(NamedTuple):
    """A depth is a number of voices. The modes are picked for them in *turns*."""

    at: Ints  #: the depth, the turn or -1, the first voice, and the best weight so far
    begin: Ints  #: by voice: the place of its first mode
    end: Ints  #: [depth, voice]: the place after its last mode that still works
    mode: Ints  #: [depth, place]
    heard: Floats  #: [depth, place]
    debt: Ints  #: [depth, place]
    worth: Ints  #: [depth, place]
    top: Ints  #: [depth, voice]: the most that one of its modes is worth
    gain: Ints  #: [depth, voice]: the most that it and later ones add; at depth 0, their optimum
    rest: Ints  #: [turn, credit]: the most that this turn and the later ones add
    channel: Ints  #: by place: the only one
    nulls: Nulls

    voice: Ints  #: by depth
    weight: Ints  #: by depth: no modes of those voices weigh more
    credit: Ints  #: by depth: the nulls that their transmitters can form
    place: Ints  #: by turn
    picked: Ints  #: by turn: the mode at that place
    total: Ints  #: by turn: the worth of the earlier ones
    unspent: Ints  #: by turn: the credit that they leave


def heavier_set(
    named: Named, modes: Modes, most: int, confirm: Confirm, deadline: Deadline
) -> tuple[Ints, int]:
    """Modes that fit together and weigh more than `most`; or none, and the most that any weigh."""
    search = _new_search(named, modes)
    while (size := _continue(modes, search, most)) != _NONE_HEAVIER:
        deadline.check()
        if size != _PAUSED and confirm(picked := search.picked[:size], search.channel[:size]):
            return picked, most
    return ints([]), int(search.gain[0, 0])


def _new_search(named: Named, modes: Modes) -> _Search:
    voices: dict[tuple[str, float], list[int]] = {}
    for mode, ((transmitter, _), backoff) in enumerate(named):
        voices.setdefault((transmitter, backoff), []).append(mode)
    begin, depths = ints(np.cumsum([0, *map(len, voices.values())])), len(voices) + 1
    end, top, gain = np.zeros((3, depths, depths), np.int64)
    by_place, debt, worth = np.zeros((3, depths, len(named)), np.int64)
    by_place[0], end[0, :-1], top[0] = np.concatenate([*voices.values()]), begin[1:], -_NO_WAY
    debt[0], nulls = -modes.spare[by_place[0], 1], depths * modes.spare.max()
    tables = by_place, np.zeros(debt.shape), debt, worth, top, gain
    rest, by_depth = np.zeros((depths, nulls + 1), np.int64), np.zeros((7, depths), np.int64)
    at = ints([0, -1, len(voices), 0])
    channel = np.ones(len(named), np.int64)
    return _Search(at, begin, end, *tables, rest, channel, room_for(depths, 2 * nulls), *by_depth)


@inner
def _beside_newest(modes: Modes, s: _Search, depth: int, voice: int) -> int:
    """Keep the modes of a voice that bear the one chosen last, and return their `top`."""
    newest, end, top = s.mode[0, s.begin[s.voice[depth - 1]]], s.begin[voice], 0
    is_other = voice != s.voice[depth - 1]
    for place in range(s.begin[voice], s.end[depth - 1, voice]):
        mode = s.mode[depth, end] = s.mode[depth - 1, place]
        heard = s.heard[depth, end] = s.heard[depth - 1, place] + modes.loud[newest, mode]
        s.debt[depth, end] = s.debt[depth - 1, place] + is_other * modes.hits[newest, mode]
        is_busy = modes.ends[newest, 0] in (modes.ends[mode, 0], modes.ends[mode, 1])
        worth = s.worth[depth, end] = 0 if is_other and is_busy else worth_of(modes, mode, heard)
        end, top = end + (worth > 0), max(top, worth)
    s.end[depth, voice], s.top[depth, voice] = end, top
    return top


@inner
def _can_exceed(modes: Modes, s: _Search, depth: int, weight: int) -> bool:
    """Whether these voices have modes above a weight, for whose debts their credit suffices."""
    tops, credit = 0, s.credit[depth]
    for turn in range(depth):
        tops += _beside_newest(modes, s, depth, s.voice[turn])
    if tops <= weight:
        return False
    for turn in range(depth, -1, -1):
        for unspent in range(credit + 1):
            s.rest[turn, unspent] = _NO_WAY * (turn < depth)
        if turn < depth:
            for place in range(s.begin[s.voice[turn]], s.end[depth, s.voice[turn]]):
                debt = max(s.debt[depth, place], 0)
                for unspent in range(debt, credit + 1):
                    later = s.worth[depth, place] + s.rest[turn + 1, unspent - debt]
                    s.rest[turn, unspent] = max(s.rest[turn, unspent], later)
    return bool(s.rest[0, credit] > max(weight, 0))


@inner
def _pick(modes: Modes, s: _Search, depth: int, turn: int, weight: int) -> bool:
    """Take the turn's next mode that has a receiver of its own, and may lead above a weight."""
    for place in range(s.place[turn] + 1, s.end[depth, s.voice[turn]]):
        mode, total = s.mode[depth, place], s.total[turn] + s.worth[depth, place]
        unspent = s.unspent[turn] - max(s.debt[depth, place], 0)
        fits = unspent >= 0 and total + s.rest[turn + 1, unspent] > weight
        for earlier in range(turn * fits):
            fits &= not modes.apart[mode, s.picked[earlier]]
        if fits:
            s.place[turn], s.picked[turn], s.total[turn + 1] = place, mode, total
            s.place[turn + 1], s.unspent[turn + 1] = s.begin[s.voice[turn + 1]] - 1, unspent
            return True
    return False


@inner
def _all_have_nulls(modes: Modes, s: _Search, depth: int) -> bool:
    turn = 0
    while turn < depth and has_nulls(modes, s.mode[depth], s.channel, s.place, s.nulls, turn):
        turn += 1
    return turn == depth


@kernel(MODES, _new_search(NAMED, MODES), 0)
def _continue(modes: Modes, s: _Search, most: int) -> int:
    """Search on. Returns the size of the next set that seems heavier than `most`, if any."""
    depth, turn, first, best = s.at[0], s.at[1], s.at[2], s.at[3]
    voices, steps, outcome = len(s.begin) - 1, 0, _PAUSED
    while steps < _STEPS and outcome == _PAUSED:
        steps, new = steps + 1, s.voice[depth] + 1 if depth else first - 1
        if turn == depth:  # all have a mode; only a set that would be the best is tested in full
            if s.total[turn] <= best or _all_have_nulls(modes, s, depth):
                s.weight[depth] = min(s.total[turn], most)
                best = max(best, s.weight[depth])
                outcome = depth if s.total[turn] > most else _PAUSED
            turn -= 1
        elif turn >= 0:
            turn += 1 if _pick(modes, s, depth, turn, s.weight[depth]) else -1
            goes_on = turn < 0 and s.weight[depth] + s.gain[depth - 1, new] > best
            s.gain[depth, new] = 0
            for voice in range(voices - 1, new - 1 if goes_on else voices, -1):
                gain = _beside_newest(modes, s, depth, voice) + s.gain[depth, voice + 1]
                s.gain[depth, voice] = min(gain, s.gain[depth - 1, voice])
        elif depth and s.weight[depth] + s.gain[depth, new] <= best:
            depth -= 1
        else:
            if depth == 0:  # the sets that begin with `first` are done
                s.gain[0, first], first = best, new
                if first < 0:
                    return _NONE_HEAVIER
            s.voice[depth] = s.voice[depth + 1] = new
            s.credit[depth + 1] = s.credit[depth] + modes.spare[s.mode[0, s.begin[new]], 0]
            needed = best - s.gain[depth, new + 1]
            is_hopeful = s.weight[depth] + s.top[depth, new] > needed
            if is_hopeful and _can_exceed(modes, s, depth + 1, needed):
                depth, turn = depth + 1, 0
                s.place[0], s.unspent[0] = s.begin[first] - 1, s.credit[depth]
                s.weight[depth] = max(needed, 0)
    s.at[0], s.at[1], s.at[2], s.at[3] = depth, turn, first, best
    return int(outcome)
