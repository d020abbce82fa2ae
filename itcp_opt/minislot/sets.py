"""Questions about whole sets of transmissions: whether they fit, and what they carry."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, groupby
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.node_sets import INTS
from itcp_opt.minislot.slot import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    activate,
    steps_at,
    try_link,
)
from itcp_opt.minislot.table import Table, is_adaptive
from itcp_opt.runtime.compiled import inner, kernel

LinkSet: TypeAlias = tuple[int, ...]  #: the sorted numbers of transmissions that fit together
Cover: TypeAlias = Counter[LinkSet]  #: how many minislots each link set gets, in no order
Runs: TypeAlias = Sequence[tuple[LinkSet, int]]  #: link sets with their minislots, in order


def cover_of(runs: Runs) -> Cover:
    """The minislots of each link set in all. Idle minislots are dropped."""
    cover: Cover = Counter()
    for links, minislots in runs:
        if links:
            cover[links] = cover.get(links, 0) + minislots
    return cover


def runs_of(link_sets: Iterable[Sequence[int]]) -> Runs:
    """Link sets, one for each minislot, with repeats joined. Idle minislots at the end go."""
    in_order = groupby(tuple(sorted(link_set)) for link_set in link_sets)
    runs = [(links, sum(1 for _ in repeats)) for links, repeats in in_order]
    return runs[:-1] if runs and not runs[-1][0] else runs


def alone(slot: Minislot, link: int) -> LinkSet:
    """The set in which just this link sends, at full power."""
    return (slot.table.first.item(link),)


def fits(slot: Minislot, transmissions: Sequence[int]) -> bool:
    """Whether they can all be active in one minislot."""
    return activate(slot, ints(transmissions)) == len(transmissions)


def filled(
    slot: Minislot, transmissions: Sequence[int], links: Ints, *, harmless: bool = True
) -> LinkSet:
    """`transmissions` and, in their order, each of `links` that `try_link` can still add."""
    size = _top_up(slot, ints(transmissions), links, harmless)
    return tuple(sorted(slot.active[:size].tolist()))


def members_of(
    slot: Minislot, link_sets: Collection[Sequence[int]], *, checking: bool = False
) -> tuple[Ints, Ints, Ints]:
    """For all their transmissions in a row: the link and the steps of each; and each set's size.

    The sets are taken to fit. With `checking`, a transmission that does not makes no steps.
    """
    members, sizes = _in_a_row(link_sets)
    steps = np.ones_like(members)
    if checking or is_adaptive(slot.table):
        _list_steps(slot, members, sizes, steps)
    return slot.table.link[members], steps, sizes


def steps_by_link(slot: Minislot, link_sets: Collection[LinkSet]) -> list[dict[int, int]]:
    """For each set, the steps that its links make in one minislot."""
    if len(slot.table.link) == len(slot.table.tx) and not is_adaptive(slot.table):
        return [dict.fromkeys(links, 1) for links in link_sets]
    links, steps, sizes = members_of(slot, link_sets)
    made: list[dict[int, int]] = [{} for _ in link_sets]
    owners = np.arange(len(sizes)).repeat(sizes)
    for owner, link, count in zip(owners.tolist(), links.tolist(), steps.tolist(), strict=True):
        made[owner][link] = made[owner].get(link, 0) + count
    return made


def weights_of(slot: Minislot, link_sets: Collection[LinkSet], weights: Ints) -> list[int]:
    """The weight of each set, given that of one step of each link."""
    links, steps, sizes = members_of(slot, link_sets)
    running = np.append(0, (weights[links] * steps).cumsum())
    return list(np.diff(running[sizes.cumsum()], prepend=0).tolist())


def capacities(slot: Minislot, cover: Cover) -> Ints:
    """The steps that each link makes in all: the paper's X."""
    links, steps, sizes = members_of(slot, cover)
    minislots = ints(list(cover.values())).repeat(sizes)
    return ints(np.bincount(links, minislots * steps, len(slot.table.tx)))


def renumbered(
    link_sets: Iterable[LinkSet], ours: Table, theirs: Table, own: Ints
) -> list[LinkSet]:
    """What another table has of each set. `own` gives each link's number there, or -1."""
    link = own[ours.link]
    number = np.arange(len(link)) - ours.first[ours.link] + theirs.first[link]
    numbers = np.where(link < 0, -1, number).tolist()
    return [tuple(numbers[t] for t in links if numbers[t] >= 0) for links in link_sets]


def count_nulls(slot: Minislot, transmissions: Sequence[int]) -> int:
    """How many nulls a set takes."""
    return int(slot.nulls.spent[: 2 * activate(slot, ints(transmissions))].sum())


def nulls_for(slot: Minislot, link_sets: Collection[Sequence[int]]) -> tuple[Ints, list[int]]:
    """The nulls of sets as rows (node, target, channel), and the row at which each set's end.

    If a set does not fit, its nulls cover only the transmissions that do.
    """
    table, (members, sizes) = slot.table, _in_a_row(link_sets)
    links = table.link[members]
    spare = table.spare[table.tx[links]] + table.spare[table.rx[links]]
    out = np.empty((2 * np.minimum(spare, sizes.repeat(sizes)).sum(), 3), np.int64)
    return out[: _list_nulls(slot, members, sizes, out)], sizes.tolist()


def _in_a_row(link_sets: Collection[Sequence[int]]) -> tuple[Ints, Ints]:
    return ints(list(chain.from_iterable(link_sets))), ints(list(map(len, link_sets)))


@kernel(MINISLOT, INTS, INTS, True)
def _top_up(slot: Minislot, transmissions: Ints, links: Ints, harmless: bool) -> int:
    activate(slot, transmissions)
    pause_at = slot.work[0] + WORK_PER_CALL
    for i in range(len(links)):
        if slot.work[0] < pause_at:
            try_link(slot, links[i], harmless)
    return int(slot.size[0])


@kernel(MINISLOT, INTS, INTS, INTS)
def _list_steps(slot: Minislot, members: Ints, sizes: Ints, steps: Ints) -> None:
    """A transmission that does not fit beside the earlier ones of its set makes none."""
    start = 0
    for size in sizes:
        fitting, place = activate(slot, members[start : start + size]), 0
        for i in range(start, start + size):
            steps[i] = 0
            if place < fitting and slot.active[place] == members[i]:
                steps[i] = steps_at(slot, place)
                place += 1
        start += size


@inner
def _node_at(slot: Minislot, end: int) -> int:
    link = slot.table.link[slot.active[end >> 1]]
    return int(slot.table.rx[link] if end & 1 else slot.table.tx[link])


@kernel(MINISLOT, INTS, INTS, INTS[None])
def _list_nulls(slot: Minislot, members: Ints, sizes: Ints, out: Ints) -> int:
    """Write each set's nulls to `out`, and the row at which they end over its size."""
    start = count = 0
    nulls = slot.nulls
    for number in range(len(sizes)):
        for end in range(2 * activate(slot, members[start : start + sizes[number]])):
            for i in range(nulls.first[end], nulls.first[end] + nulls.spent[end]):
                out[count, 0], out[count, 1] = _node_at(slot, end), _node_at(slot, nulls.aim[i])
                out[count, 2] = slot.table.channel[slot.active[end >> 1]]
                count += 1
        start += sizes[number]
        sizes[number] = count
    return count
