"""The tables that `by_link` searches: each link at each power, and on each channel."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Bits, Floats, Ints, ints
from itcp_opt.core.network import Pair
from itcp_opt.core.propagation import ROUNDING, TOLERANCE
from itcp_opt.verify.minislot import Rules, conflicting_places

Named: TypeAlias = list[tuple[Pair, float]]  #: by mode, its link and its backoff

_NEARLY = 1 - ROUNDING / TOLERANCE / 2  # the rule rounds each interferer up by more than is left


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


class OptionTable(NamedTuple):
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


def options_of(rules: Rules, named: Named, modes: Modes) -> OptionTable:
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
    return OptionTable(ints(mode), ints(channel), ints((channel - 1) * alike), ints(group))
