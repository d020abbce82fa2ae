"""The rule of a minislot as index sets, from which a model writes its rows. See models/slots.md."""

from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate, product
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.propagation import TOLERANCE as TOLERANCE
from itcp_opt.minislot.node_sets import interfering
from itcp_opt.minislot.pairs import conflict, ends_of
from itcp_opt.minislot.sinr import leaks
from itcp_opt.minislot.table import Table
from itcp_opt.runtime.clock import Deadline

Radio: TypeAlias = tuple[int, int]  #: (node, channel)


class Interfering(NamedTuple):
    """A transmitter and a receiver, which need a null if one of each list is active."""

    tx: int
    rx: int
    channel: int
    sending: list[int]  #: the transmitter's transmissions to other nodes
    hearing: list[int]  #: the receiver's from other nodes


class MinislotRows(NamedTuple):
    """For some transmissions, each of which is a binary variable.

    With adaptive rates, a transmission has one more for each of its higher `levels`. Each implies
    the one below it, and adds its `more_steps`.
    """

    sending: dict[Radio, list[int]]  #: with `hearing`: at most one of a radio's is active
    hearing: dict[Radio, list[int]]
    at_node: dict[int, list[int]]  #: for a node with fewer radios than channels: at most so many
    pairs: list[Interfering]
    conflicts: list[tuple[int, int]]  #: of which at most one is active
    levels: dict[int, range]  #: by transmission: those that it can keep alone
    more_steps: list[int]  #: by level: the steps that it makes beyond those of the level below
    #: By (transmission, level) that could fail: if it holds, these add up to `TOLERANCE` at most.
    leaks: dict[tuple[int, int], dict[int, int]]


def rows_of(table: Table, transmissions: Ints, deadline: Deadline) -> MinislotRows:
    """The index sets, each in the order of the transmissions."""
    sending, hearing, at_node = defaultdict(list), defaultdict(list), defaultdict(list)
    ends = np.column_stack(
        [transmissions, *ends_of(table, transmissions), table.channel[transmissions]]
    )
    for transmission, tx, rx, channel in deadline.each(ends.tolist()):
        sending[tx, channel].append(transmission)
        hearing[rx, channel].append(transmission)
        at_node[tx].append(transmission)
        at_node[rx].append(transmission)
    top = table.sinr.top[transmissions] if len(table.sinr.top) else np.zeros_like(transmissions)
    return MinislotRows(
        sending=dict(sending),
        hearing=dict(hearing),
        at_node={
            node: members
            for node, members in deadline.each(at_node.items())
            if len(set(table.channel[members].tolist())) > table.radios[node]
        },
        pairs=_pairs(table, sending, hearing, deadline),
        conflicts=_conflicts(table, transmissions, deadline),
        levels={
            t: range(level + 1)
            for t, level in zip(transmissions.tolist(), top.tolist(), strict=True)
        },
        more_steps=np.diff(table.steps, prepend=0).tolist(),
        leaks=limiting(table, transmissions),
    )


def limiting(table: Table, transmissions: Ints) -> dict[tuple[int, int], dict[int, int]]:
    """Each (transmission, level) that the others could make fail, with their leaks into it."""
    rows: dict[tuple[int, int], dict[int, int]] = {}
    if not len(table.sinr.gain):
        return rows
    for channel in np.unique(table.channel[transmissions]):
        members = transmissions[table.channel[transmissions] == channel]
        other_link = np.not_equal.outer(table.link[members], table.link[members])
        for level in range(len(table.steps)):
            taken = leaks(table.sinr, members, level) * other_link
            at_risk = (taken.sum(axis=0) > TOLERANCE) & (table.sinr.top[members] >= level)
            for victim, column in zip(members[at_risk].tolist(), taken.T[at_risk], strict=True):
                sources = members[column > 0].tolist()
                rows[victim, level] = dict(zip(sources, column[column > 0].tolist(), strict=True))
    return rows


def interfering_pairs(table: Table, transmissions: Ints) -> list[tuple[int, int]]:
    """Each (transmitter, receiver) that needs a null if all these are active on one channel."""
    tx, rx = ends_of(table, transmissions)
    senders, hearers = ints(list(dict.fromkeys(tx.tolist()))), np.unique(rx)
    rows, columns = interfering(table.near, senders, hearers).nonzero()
    intended = set(zip(tx.tolist(), rx.tolist(), strict=True))
    pairs = zip(senders[rows].tolist(), hearers[columns].tolist(), strict=True)
    return [pair for pair in pairs if pair not in intended]


def excluders(table: Table, transmissions: Ints) -> dict[int, list[int]]:
    """Each that no null can save beside the others, with the fewest of them that rule it out."""
    found = {}
    for (victim, level), taken in limiting(table, transmissions).items():
        if level == 0:
            loudest = sorted(taken, key=taken.__getitem__, reverse=True)
            tolerated = bisect_right([*accumulate(taken[source] for source in loudest)], TOLERANCE)
            found[victim] = loudest[: tolerated + 1]
    if len(table.conflicts):
        for one, other in transmissions[np.argwhere(conflict(table, transmissions))].tolist():
            found[one] = [other]
    return found


def _conflicts(table: Table, transmissions: Ints, deadline: Deadline) -> list[tuple[int, int]]:
    """Each two on one channel whose links are in conflict."""
    if not len(table.conflicts):
        return []
    by_link: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for t in deadline.each(transmissions.tolist()):
        by_link[table.link.item(t)][table.channel.item(t)].append(t)
    links = np.column_stack(np.divmod(table.conflicts, len(table.tx)))
    in_use = np.isin(links, table.link[transmissions]).all(axis=1)
    pairs: list[tuple[int, int]] = []
    for one, other in deadline.each(links[in_use & (links[:, 0] < links[:, 1])].tolist()):
        for channel, members in by_link[one].items():
            pairs += product(members, by_link[other][channel])
    return sorted(pairs)


def _pairs(
    table: Table,
    sending: dict[Radio, list[int]],
    hearing: dict[Radio, list[int]],
    deadline: Deadline,
) -> list[Interfering]:
    tx_of, rx_of = table.tx[table.link].item, table.rx[table.link].item
    receivers: dict[int, list[int]] = defaultdict(list)
    for rx, channel in sorted(hearing):
        receivers[channel].append(rx)
    on_channel, pairs = {channel: ints(nodes) for channel, nodes in receivers.items()}, []
    for (tx, channel), leaving in deadline.each(sending.items()):
        if table.near.start[tx] == table.near.start[tx + 1]:  # it has no interferers
            continue
        heard = interfering(table.near, ints([tx]), on_channel[channel])[0]
        for rx in on_channel[channel][heard > 0].tolist():
            sends = [t for t in leaving if rx_of(t) != rx]
            hears = [t for t in hearing[rx, channel] if tx_of(t) != tx]
            if sends and hears:
                pairs.append(Interfering(tx, rx, channel, sends, hears))
    return pairs
