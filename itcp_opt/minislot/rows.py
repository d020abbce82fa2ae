"""Which transmissions leak into each other, need a null, or rule each other out."""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.minislot.node_sets import interfering
from itcp_opt.minislot.pairs import conflict, ends_of
from itcp_opt.minislot.sinr import leaks
from itcp_opt.minislot.table import Table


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
