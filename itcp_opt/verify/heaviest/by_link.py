"""The search for any network: it adds one *option* after another, a link at a power on a channel.

It solves the last links of its list first, and uses their optimum to bound what they can add to
a set. Interference is added in floats here, and a threshold is kept if it nearly is. That admits
every set that the whole-number rule admits, so a search that finds nothing is still a proof.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Bits, Floats, Ints, ints
from itcp_opt.core.network import Pair
from itcp_opt.core.propagation import ROUNDING, TOLERANCE
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import inner, kernel
from itcp_opt.verify.heaviest.nulls import Nulls, add_pair, begin_link, room_for
from itcp_opt.verify.minislot import Rules, conflicting_places

Named: TypeAlias = list[tuple[Pair, float]]  #: by mode, its link and its backoff
#: From modes and their channels: whether the whole-number rule, too, finds them too heavy.
Confirm: TypeAlias = Callable[[Ints, Ints], bool]

_NEARLY = 1 - ROUNDING / TOLERANCE / 2  # the rule rounds each interferer up by more than is left
_NONE_HEAVIER, _PAUSED = 0, -1
_UNKNOWN = 2**61  # as a bound
_WORK = 3_000_000  # options that one call may look at


class Modes(NamedTuple):
    """A *mode* is a link at one power. These tables hold within one channel."""

    weight: Ints
    position: Ints  #: of its link in the list
    ends: Ints  #: [mode, 0] is its transmitter and [mode, 1] its receiver
    spare: Ints  #: [mode, end]: the nulls that it can form
    tolerated: Floats  #: [mode, level]: negative if it cannot keep that level even alone
    steps: Ints  #: by level
    loud: Floats  #: [mode, other]: what the other's receiver hears of it
    hits: Bits  #: [mode, other]: 1 if the other's receiver needs a null for it
    apart: Bits  #: [mode, other]: 1 if they cannot share a channel
    radios: Ints  #: by node


class _Options(NamedTuple):
    """An *option* is a mode on a channel. They are sorted by link, and then by channel."""

    mode: Ints
    channel: Ints
    rank: Ints  #: the channel from 0 if all channels are alike, and else 0
    group: Ints  #: at most one option of a group is in a set


def modes_of(rules: Rules, weights: Mapping[Pair, int]) -> tuple[Named, Modes]:
    """For weighted links, each (transmitter, receiver), in the order in which they are given."""
    powers, order = rules.powers, list(weights)
    named = [(link, db) for link in order for db in (powers.radio.backoffs if powers else [0])]
    links = [link for link, _ in named]
    loud, tolerated = np.zeros((len(links), len(links))), np.ones((len(links), 1))
    if powers:
        signal, loud = powers.milliwatts(links, [backoff for _, backoff in named])
        tolerated = powers.tolerated(signal).T * _NEARLY

    number = {node: i for i, node in enumerate(dict.fromkeys(n for link in order for n in link))}
    ends = ints([(number[tx], number[rx]) for tx, rx in links])
    near = np.zeros((len(number), len(number)), bool)
    for tx, rx in rules.interfering(number, set(number)):
        near[number[tx], number[rx]] = True
    spare = ints([min(rules.dofs(node) - 1, len(number)) for node in number])[ends]
    hits = near[np.ix_(ends[:, 0], ends[:, 1])]
    apart = (hits & (spare[:, :1] + spare[:, 1] == 0)) | (loud > tolerated[:, 0])
    for one in ends.T:
        apart |= (one[:, None] == ends[:, 0]) | (one[:, None] == ends[:, 1])
    apart[conflicting_places(rules, links)] = True
    return named, Modes(
        weight=ints([weights[link] for link in links]),
        position=ints(np.arange(len(links)) // (len(links) // len(order))),
        ends=ends,
        spare=ints(spare),
        tolerated=np.ascontiguousarray(tolerated),
        steps=ints(powers.steps if powers else [1]),
        loud=np.ascontiguousarray(loud),
        hits=np.ascontiguousarray(hits, np.uint8),
        apart=np.ascontiguousarray(apart | apart.T, np.uint8),
        radios=ints([rules.radios(node) for node in number]),
    )


def options_of(rules: Rules, named: Named, modes: Modes) -> _Options:
    """The modes that work alone, on each channel that their links may use."""
    every = range(1, rules.channels + 1)
    rows = [
        (modes.position[mode], channel, mode)
        for mode, (link, _) in enumerate(named)
        for channel in ([rules.pinned[link]] if link in rules.pinned else every)
        if modes.tolerated[mode, 0] > 0
    ]
    _, channel, mode = ints(sorted(rows)).T
    alike = not any(link in rules.pinned for link, _ in named)

    # Each option joins the first group all of whose members exclude it.
    group, ends = np.zeros_like(mode), modes.ends[mode]
    for i in range(1, len(mode)):
        excluded = (modes.apart[mode[i], mode[:i]] > 0) & (channel[:i] == channel[i])
        for node in ends[i]:
            if modes.radios[node] == 1:
                excluded |= (ends[:i] == node).any(axis=1)
        group[i] = np.bincount(group[:i][~excluded], minlength=group[:i].max() + 2).argmin()
    return _Options(ints(mode), ints(channel), ints((channel - 1) * alike), ints(group))


class _Search(NamedTuple):
    """Each array of the second part is by depth, which is the size of the set so far."""

    at: Ints  #: the depth, the position of the first link, and the best weight so far
    best_from: Ints  #: by position: the heaviest set among its link and later ones; the last is 0
    used: Ints  #: by node: its radios that are at work
    top: Ints  #: scratch, by group
    nulls: Nulls

    picked: Ints
    total: Ints
    opened: Ints  #: the like channels that are in use
    end: Ints  #: how many options may follow
    next: Ints  #: which of them is to be tried next
    heard: Floats  #: [depth, d]: what the option picked at d hears
    left: Ints  #: [depth, i]: the options that may follow
    left_heard: Floats  #: [depth, i]: what each of those would hear
    left_gain: Ints  #: [depth, i]: the most that those from the i-th on can add


def heavier_set(
    modes: Modes, options: _Options, most: int, confirm: Confirm, deadline: Deadline
) -> tuple[Ints, int]:
    """Modes that fit together and weigh more than `most`; or none, and the most that any weigh."""
    search = _new_search(modes, options)
    while (size := _continue(modes, options, search, most)) != _NONE_HEAVIER:
        deadline.check()
        picked = search.picked[:size]
        if size != _PAUSED and confirm(options.mode[picked], options.channel[picked]):
            return options.mode[picked], most
    return ints([]), int(search.best_from[0])


def _new_search(modes: Modes, options: _Options) -> _Search:
    links, groups = modes.position[-1] + 1, options.group.max() + 1
    depths = min(groups, modes.radios.sum() // 2) + 2
    by_depth = np.zeros((5, depths), np.int64)
    return _Search(
        at=ints([0, links, 0]),
        best_from=ints([_UNKNOWN] * links + [0]),
        used=np.zeros_like(modes.radios),
        top=np.zeros(groups, np.int64),
        nulls=room_for(depths, 2 * depths * min(modes.spare.max(), depths)),
        **dict(zip(("picked", "total", "opened", "end", "next"), by_depth, strict=True)),
        heard=np.zeros((depths, depths)),
        left=np.zeros((depths, len(options.mode)), np.int64),
        left_heard=np.zeros((depths, len(options.mode))),
        left_gain=np.zeros((depths, len(options.mode)), np.int64),
    )


@inner
def worth_of(modes: Modes, mode: int, heard: float) -> int:
    """What a mode weighs while it hears so much; 0 if it fails."""
    for level in range(len(modes.steps) - 1, -1, -1):
        if heard <= modes.tolerated[mode, level]:
            return int(modes.weight[mode] * modes.steps[level])
    return 0


@inner
def has_nulls(
    modes: Modes, mode: Ints, channel: Ints, picked: Ints, nulls: Nulls, depth: int
) -> bool:
    """Whether nulls can be found for what is picked at `depth`, beside the earlier picks.

    A pick is a place in `mode` and `channel`.
    """
    new = picked[depth]
    for end in range(2 * depth + 2):
        nulls.left[end] = modes.spare[mode[picked[end // 2]], end % 2]
    begin_link(nulls, depth)
    for end in range(2 * depth):
        old = picked[end // 2]
        sending, hearing = (new, old) if end % 2 else (old, new)
        hit = channel[old] == channel[new] and modes.hits[mode[sending], mode[hearing]]
        if hit and not add_pair(nulls, depth, end):
            return False
    return True


@inner
def _descend(modes: Modes, options: _Options, s: _Search, depth: int, heard: float) -> None:
    """Count the option picked at `depth` into the set: its radios, its noise and its weight."""
    new, mode = s.picked[depth], options.mode[s.picked[depth]]
    s.used[modes.ends[mode, 0]] += 1
    s.used[modes.ends[mode, 1]] += 1
    s.opened[depth + 1] = max(s.opened[depth], options.rank[new] + 1)
    s.heard[depth + 1, depth], s.total[depth + 1] = heard, worth_of(modes, mode, heard)
    for d in range(depth):
        old = s.picked[d]
        s.heard[depth + 1, d] = s.heard[depth, d]
        if options.channel[old] == options.channel[new]:
            s.heard[depth + 1, d] += modes.loud[mode, options.mode[old]]
        s.total[depth + 1] += worth_of(modes, options.mode[old], s.heard[depth + 1, d])


@inner
def _drowns_another(modes: Modes, options: _Options, s: _Search, depth: int, option: int) -> bool:
    for d in range(depth):
        old = options.mode[s.picked[d]]
        heard = s.heard[depth, d] + modes.loud[options.mode[option], old]
        drowned = heard > modes.tolerated[old, 0]
        if drowned and options.channel[s.picked[d]] == options.channel[option]:
            return True
    return False


@inner
def _list_options(modes: Modes, options: _Options, s: _Search, depth: int, best: int) -> None:
    """Those of the depth above that can still follow, and what they can add."""
    newest, count = s.picked[depth - 1], 0
    for i in range(s.next[depth - 1], s.end[depth - 1]):
        option, heard = s.left[depth - 1, i], s.left_heard[depth - 1, i]
        mode = options.mode[option]
        if not count and s.total[depth] + s.best_from[modes.position[mode]] <= best:
            break
        tx, rx = modes.ends[mode, 0], modes.ends[mode, 1]
        if s.used[tx] == modes.radios[tx] or s.used[rx] == modes.radios[rx]:
            continue
        if options.channel[option] == options.channel[newest]:
            heard += modes.loud[options.mode[newest], mode]
            if modes.apart[options.mode[newest], mode]:
                continue
            if _drowns_another(modes, options, s, depth, option):
                continue
        worth = worth_of(modes, mode, heard)
        if worth:
            s.left[depth, count], s.left_heard[depth, count] = option, heard
            s.left_gain[depth, count] = worth
            count += 1
    s.next[depth], s.end[depth], gain = 0, count, 0
    for i in range(count - 1, -1, -1):
        group = options.group[s.left[depth, i]]
        gain += max(s.left_gain[depth, i] - s.top[group], 0)
        s.top[group], s.left_gain[depth, i] = max(s.top[group], s.left_gain[depth, i]), gain
    for i in range(count):
        s.top[options.group[s.left[depth, i]]] = 0


@inner
def _begin(modes: Modes, options: _Options, s: _Search, first: int) -> None:
    """List the options of the links from position `first` on."""
    s.next[0] = s.end[0] = 0
    for option in range(len(options.mode)):
        if modes.position[options.mode[option]] >= first:
            s.left[0, s.end[0]], s.left_gain[0, s.end[0]] = option, _UNKNOWN
            s.end[0] += 1


NAMED, MODES = modes_of(Rules.of_pairs([], 1), {("a", "b"): 1})
_OPTIONS = options_of(Rules.of_pairs([], 1), NAMED, MODES)


@kernel(MODES, _OPTIONS, _new_search(MODES, _OPTIONS), 0)
def _continue(modes: Modes, options: _Options, s: _Search, most: int) -> int:
    """Search on. Returns the size of the next set that seems heavier than `most`, if any."""
    depth, first, best, work, outcome = s.at[0], s.at[1], s.at[2], 0, _PAUSED
    while work < _WORK and outcome == _PAUSED:
        i = s.next[depth]
        option = s.left[depth, i] if i < s.end[depth] else -1
        position = modes.position[options.mode[option]]
        if depth == 0 and (option < 0 or position != first):  # all sets with that link are done
            s.best_from[first], first = best, first - 1
            if first < 0:
                return _NONE_HEAVIER
            _begin(modes, options, s, first)
        elif (
            option < 0 or min(s.left_gain[depth, i], s.best_from[position]) <= best - s.total[depth]
        ):
            depth -= 1
            for end in modes.ends[options.mode[s.picked[depth]]]:
                s.used[end] -= 1
        else:
            s.next[depth], s.picked[depth] = i + 1, option
            work += 1 + s.end[depth] - i
            is_open = options.rank[option] <= s.opened[depth]
            if is_open and has_nulls(
                modes, options.mode, options.channel, s.picked, s.nulls, depth
            ):
                _descend(modes, options, s, depth, s.left_heard[depth, i])
                depth += 1
                best = max(best, min(s.total[depth], most))
                outcome = depth if s.total[depth] > most else _PAUSED
                _list_options(modes, options, s, depth, best)
    s.at[0], s.at[1], s.at[2] = depth, first, best
    return int(outcome)
