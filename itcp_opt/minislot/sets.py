"""Questions about whole sets of transmissions: whether they fit, and what they carry."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, groupby
from typing import TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.slot import (
    MINISLOT,
    WORK_PER_CALL,
    Minislot,
    activate,
    remove_last,
    steps_at,
    sums_to_check,
    try_add,
    try_link,
)
from itcp_opt.minislot.table import Table, is_adaptive
from itcp_opt.runtime import budget
from itcp_opt.runtime.compiled import INTS, inner, kernel

LinkSet: TypeAlias = tuple[int, ...]  #: the sorted numbers of transmissions that fit together
Cover: TypeAlias = Counter[LinkSet]  #: how many minislots each link set gets, in no order
Runs: TypeAlias = Sequence[tuple[LinkSet, int]]  #: link sets with their minislots, in order

# What `_ask` can do with each set, once that is active.
_NOTHING, _LIST_STEPS, _LIST_NULLS, _LIST_FITTING, _TOP_UP, _TOP_UP_HARMLESSLY = range(6)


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
    _ask_about(slot, _NOTHING, transmissions)
    return bool(slot.size[0] == len(transmissions))


def fitting_beside(slot: Minislot, transmissions: Sequence[int], others: Ints) -> Ints:
    """Those of the `others` that each fit beside the `transmissions`."""
    out = np.empty_like(others)
    return out[: _ask_about(slot, _LIST_FITTING, transmissions, others, out)]


def filled(
    slot: Minislot, transmissions: Sequence[int], links: Ints, *, harmless: bool = True
) -> LinkSet:
    """`transmissions` and, in their order, each of `links` that `try_link` can still add."""
    _ask_about(slot, _TOP_UP_HARMLESSLY if harmless else _TOP_UP, transmissions, links)
    return tuple(sorted(slot.active[: slot.size[0]].tolist()))


def members_of(
    slot: Minislot, link_sets: Collection[Sequence[int]], *, checking: bool = False
) -> tuple[Ints, Ints, Ints]:
    """For all their transmissions in a row: the link and the steps of each; and each set's size.

    The sets are taken to fit. With `checking`, a transmission that does not makes no steps.
    """
    members, sizes = _in_a_row(link_sets)
    steps = np.ones_like(members)
    if checking or is_adaptive(slot.table):
        _ask(slot, _LIST_STEPS, members, sizes, INTS, steps)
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


def finishing_time(slot: Minislot, cover: Cover) -> float:
    """The seconds to keep back for turning a cover into a checked schedule."""
    largest, links = max(cover, key=len, default=()), sum(map(len, cover))
    _ask_about(slot, _NOTHING, largest)
    nulls = links * int(slot.nulls.spent[: 2 * slot.size[0]].sum()) // max(1, len(largest))
    return budget.finishing(links, nulls, sum(sums_to_check(slot, len(one)) for one in cover))


def nulls_for(slot: Minislot, link_sets: Collection[Sequence[int]]) -> tuple[Ints, list[int]]:
    """The nulls of sets as rows (node, target, channel), and the row at which each set's end.

    If a set does not fit, its nulls cover only the transmissions that do.
    """
    table, (members, sizes) = slot.table, _in_a_row(link_sets)
    links = table.link[members]
    spare = table.spare[table.tx[links]] + table.spare[table.rx[links]]
    out = np.empty((2 * np.minimum(spare, sizes.repeat(sizes)).sum(), 3), np.int64)
    rows = _ask(slot, _LIST_NULLS, members, sizes, INTS, out.reshape(-1))
    return out[:rows], sizes.tolist()


def _in_a_row(link_sets: Collection[Sequence[int]]) -> tuple[Ints, Ints]:
    return ints(list(chain.from_iterable(link_sets))), ints(list(map(len, link_sets)))


def _ask_about(
    slot: Minislot, task: int, transmissions: Sequence[int], others: Ints = INTS, out: Ints = INTS
) -> int:
    return _ask(slot, task, ints(transmissions), ints([len(transmissions)]), others, out)


@kernel(MINISLOT, 0, INTS, INTS, INTS, INTS)
def _ask(slot: Minislot, task: int, members: Ints, sizes: Ints, others: Ints, out: Ints) -> int:
    """Activate each set in turn, and do the task. One kernel compiles sooner than one for each.

    Returns how many answers it wrote to `out`. With nulls, each of the `sizes` is replaced by how
    many were written up to that set's last.
    """
    start = written = 0
    for number in range(len(sizes)):
        own = members[start : start + sizes[number]]
        start += len(own)
        activate(slot, own)
        if task == _LIST_STEPS:
            written = _list_steps(slot, own, out, written)
        elif task == _LIST_NULLS:
            written = sizes[number] = _list_nulls(slot, out, written)
        elif task == _LIST_FITTING:
            written = _list_fitting(slot, others, out, written)
        elif task != _NOTHING:
            _top_up(slot, others, task == _TOP_UP_HARMLESSLY)
    return written


@inner
def _list_steps(slot: Minislot, members: Ints, out: Ints, written: int) -> int:
    """A transmission that did not fit beside the earlier ones of its set makes none."""
    place = 0
    for member in members:
        out[written] = 0
        if place < slot.size[0] and slot.active[place] == member:
            out[written] = steps_at(slot, place)
            place += 1
        written += 1
    return written


@inner
def _list_nulls(slot: Minislot, out: Ints, written: int) -> int:
    """Each is three numbers: its node, its target and its channel."""
    nulls = slot.nulls
    for end in range(2 * slot.size[0]):
        for i in range(nulls.first[end], nulls.first[end] + nulls.spent[end]):
            out[3 * written] = _node_at(slot, end)
            out[3 * written + 1] = _node_at(slot, nulls.aim[i])
            out[3 * written + 2] = slot.table.channel[slot.active[end >> 1]]
            written += 1
    return written


@inner
def _node_at(slot: Minislot, end: int) -> int:
    link = slot.table.link[slot.active[end >> 1]]
    return int(slot.table.rx[link] if end & 1 else slot.table.tx[link])


@inner
def _list_fitting(slot: Minislot, others: Ints, out: Ints, written: int) -> int:
    for other in others:
        if try_add(slot, other, False):
            remove_last(slot)
            out[written] = other
            written += 1
    return written


@inner
def _top_up(slot: Minislot, links: Ints, harmless: bool) -> None:
    pause_at = slot.work[0] + WORK_PER_CALL
    for link in links:
        if slot.work[0] < pause_at:
            try_link(slot, link, harmless)
