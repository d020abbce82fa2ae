"""What can be told without building a set: which pairs hinder each other, and busy nodes."""

from bisect import bisect_right
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.minislot.node_sets import interfering
from itcp_opt.minislot.sinr import leaks
from itcp_opt.minislot.table import Table

Pairs: TypeAlias = NDArray[np.bool_]  #: [one, other], for a list of transmissions


def airtime(table: Table, loads: Ints) -> Ints:
    """The fewest transmissions in which each link can make its load."""
    return -(-loads // table.best)


def most_steps(table: Table) -> Ints:
    """The most steps that each link makes in one minislot, with all the radios that it can use."""
    return ints(table.best * np.minimum(table.radios[table.tx], table.radios[table.rx]))


def node_airtime(table: Table, loads: Ints) -> Ints:
    """The fewest transmissions in which each node takes part."""
    busy, by_link = np.zeros_like(table.radios), airtime(table, loads)
    np.add.at(busy, table.tx, by_link)
    np.add.at(busy, table.rx, by_link)
    return busy


def node_minislots(table: Table, loads: Ints) -> Ints:
    """The fewest minislots in which each node is busy. No frame is shorter than the largest."""
    return -(-node_airtime(table, loads) // table.radios)


def ends_of(table: Table, transmissions: Ints) -> tuple[Ints, Ints]:
    """Their transmitters and their receivers."""
    links = table.link[transmissions]
    return table.tx[links], table.rx[links]


def share_a_channel(table: Table, transmissions: Ints) -> Pairs:
    channel = table.channel[transmissions]
    return np.asarray(np.equal.outer(channel, channel))


def need_a_null(table: Table, transmissions: Ints) -> Pairs:
    """Whether one's transmitter interferes with the other's receiver, on their channel."""
    hit = interfering(table.near, *ends_of(table, transmissions)) > 0
    return hit & share_a_channel(table, transmissions)


def conflict(table: Table, transmissions: Ints) -> Pairs:
    """Whether a listed conflict keeps two apart."""
    links = table.link[transmissions]
    listed = np.isin(np.add.outer(links * len(table.tx), links), table.conflicts)
    return listed & share_a_channel(table, transmissions)


def clash(table: Table, transmissions: Ints) -> Pairs:
    """Whether two exclude each other in a way that no null mends: by a conflict, or by the SINR."""
    apart = np.zeros((len(transmissions), len(transmissions)), bool)
    if len(table.conflicts):
        apart |= conflict(table, transmissions)
    if len(table.sinr.gain):
        drowns = leaks(table.sinr, transmissions) > TOLERANCE
        apart |= (drowns | drowns.T) & share_a_channel(table, transmissions)
    return apart


def exclusive(table: Table, transmissions: Ints) -> Pairs:
    """Whether two different ones are never active together, for any reason."""
    ends, same_channel = ends_of(table, transmissions), share_a_channel(table, transmissions)
    apart = clash(table, transmissions)
    for one in ends:
        for other in ends:
            one_radio = (table.radios[one] == 1)[:, None]
            apart |= np.equal.outer(one, other) & (same_channel | one_radio)
    no_nulls = np.add.outer(table.spare[ends[0]], table.spare[ends[1]]) == 0
    helpless = need_a_null(table, transmissions) & no_nulls
    apart |= helpless | helpless.T
    np.fill_diagonal(apart, False)
    return apart


def nulls_alone(table: Table) -> bool:
    """Whether, on one channel, nothing counts but shared nodes and nulls."""
    return not len(table.conflicts) and not len(table.sinr.gain)


def greedy_cliques(adjacent: Pairs) -> Ints:
    """A number for each, such that all with one number are adjacent. Greedy, from the first on."""
    clique, number = np.full(len(adjacent), -1, np.int64), 0
    while (may_join := clique < 0).any():
        while may_join.any():
            place = may_join.argmax()
            clique[place], may_join[place] = number, False
            may_join &= adjacent[place]
        number += 1
    return ints(clique)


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
