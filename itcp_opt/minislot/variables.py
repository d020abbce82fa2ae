"""The variables of one minislot in a model: their keys, and what their values mean.

`model.py` writes the rows. In a model of several minislots, a key ends in `when`: its minislot.

| Family | Key | It is 1 if |
|---|---|---|
| `active` | transmission | that is sent |
| `faster` | transmission, level | it keeps that level of the SINR above the lowest |
| `null` | node, target, channel | the node points a null there |
| `hears` | node, channel | the node receives; only CP-SAT has it |
| `spill` | transmission, level | (a whole number, by which the ILP keeps its SINR rows exact) |

A transmission is its link, channel and power. What a network gives no choice of is left out.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.minislot.entries import Null
from itcp_opt.minislot.node_sets import interfering
from itcp_opt.minislot.pairs import limiting
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.table import Table, has_choices, is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families, Numeral

Key: TypeAlias = tuple[int, ...]
Radio: TypeAlias = tuple[int, int]  #: (node, channel)

MOST_VARIABLES = 1_000_000  #: of a model that may be built
LOW_DIGITS = 1024  #: the ILP writes a leak as two digits, the second of them below this
_TERMS_PER_VARIABLE = 4  # so many terms of an SINR row cost as much to build


class Interfering(NamedTuple):
    """A transmitter and a receiver, which need a null if one of each list is active."""

    tx: int
    rx: int
    channel: int
    sending: list[int]  #: the transmitter's transmissions to other nodes
    hearing: list[int]  #: the receiver's from other nodes


class VariableLayout:
    """The rule of a minislot for some links, as index sets, with a key for each variable."""

    def __init__(
        self, table: Table, links: Ints, deadline: Deadline, dofs: Ints | None = None
    ) -> None:
        """With `dofs`, the rows state those, and not just the nulls that a node has a use for."""
        self.table, self._several_channels = table, bool(table.channel.any())
        self.spare: list[int] = (table.spare if dofs is None else dofs - 1).tolist()
        self.key: dict[int, Key] = {}
        self.levels: dict[int, range] = {}  #: by transmission: those that it can keep alone
        #: With `hearing`: at most one of a radio's transmissions is active.
        self.sending: dict[Radio, list[int]] = {}
        self.hearing: dict[Radio, list[int]] = {}
        transmissions, at_node = transmissions_of(table, links), defaultdict(list)
        for t in deadline.each(transmissions.tolist()):
            link, channel = table.link.item(t), table.channel.item(t)
            self.key[t] = (link, *choices_of(table, t))
            self.levels[t] = range(table.sinr.top[t] + 1 if is_adaptive(table) else 1)
            for side, node in (self.sending, table.tx[link]), (self.hearing, table.rx[link]):
                side.setdefault((int(node), channel), []).append(t)
                at_node[int(node)].append(t)
        #: For a node with fewer radios than channels: at most so many of these are active.
        self.at_node = {
            node: members
            for node, members in deadline.each(at_node.items())
            if len(set(table.channel[members].tolist())) > table.radios[node]
        }
        self.pairs = self._pairs(deadline)
        self.conflicts = _conflicts(table, transmissions, deadline)
        #: By (transmission, level) that could fail: if it holds, these are within `TOLERANCE`.
        self.leaks = limiting(table, transmissions)
        self.aims: dict[Radio, list[int]] = defaultdict(list)  #: the targets of a radio's nulls
        both_ways = (
            (node, target, pair.channel)
            for pair in deadline.each(self.pairs)
            for node, target in ((pair.tx, pair.rx), (pair.rx, pair.tx))
        )
        for node, target, channel in dict.fromkeys(both_ways):
            if self.spare[node]:
                self.aims[node, channel].append(target)

    def _pairs(self, deadline: Deadline) -> list[Interfering]:
        table, receivers = self.table, defaultdict(list)
        tx_of, rx_of = table.tx[table.link].item, table.rx[table.link].item
        for rx, channel in sorted(self.hearing):
            receivers[channel].append(rx)
        on_channel, pairs = {channel: ints(nodes) for channel, nodes in receivers.items()}, []
        for (tx, channel), leaving in deadline.each(self.sending.items()):
            if table.near.start[tx] == table.near.start[tx + 1]:  # it has no interferers
                continue
            heard = interfering(table.near, ints([tx]), on_channel[channel])[0]
            for rx in on_channel[channel][heard > 0].tolist():
                sends = [t for t in leaving if rx_of(t) != rx]
                hears = [t for t in self.hearing[rx, channel] if tx_of(t) != tx]
                if sends and hears:
                    pairs.append(Interfering(tx, rx, channel, sends, hears))
        return pairs

    def on_channel(self, *nodes_and_channel: int) -> Key:
        """The key of a radio or a null."""
        *nodes, channel = nodes_and_channel
        return (*nodes, Numeral(channel + 1)) if self._several_channels else tuple(nodes)

    def at_level(self, transmission: int, level: int) -> Key:
        key = self.key[transmission]
        return (*key, Numeral(level)) if is_adaptive(self.table) else key

    def keeps(self, families: Families, transmission: int, level: int, when: Key = ()) -> Any:
        """The variable that says that a transmission keeps a level, or its value."""
        if level:
            return families["faster"][*self.at_level(transmission, level), *when]
        return families["active"][*self.key[transmission], *when]

    def steps(self, families: Families, when: Key = ()) -> dict[int, list[Any]]:
        """By link, terms that add up to the steps that it makes."""
        terms: dict[int, list[Any]] = defaultdict(list)
        more = np.diff(self.table.steps, prepend=0).tolist()  # than at the level below
        for t, levels in self.levels.items():
            for level in levels:
                terms[self.key[t][0]].append(more[level] * self.keeps(families, t, level, when))
        return terms

    def read(self, point: Families, when: Key = ()) -> tuple[LinkSet, list[Null]]:
        """The set at a point, with those of its nulls that serve a purpose."""
        active = {t for t in self.key if self.keeps(point, t, 0, when)}
        nulls = []
        for tx, rx, channel, sending, hearing in self.pairs:
            if not (active.isdisjoint(sending) or active.isdisjoint(hearing)):
                for null in ((tx, rx, channel), (rx, tx, channel)):
                    if point["null"].get((*self.on_channel(*null), *when)):
                        nulls.append(null)
        return tuple(sorted(active)), nulls

    def values(self, active: LinkSet, nulls: Iterable[Null]) -> Families:
        """The reverse of `read`, for one minislot. A variable that is left out is 0."""
        point: dict[str, dict[Key, int]] = defaultdict(dict)
        for null in nulls:
            point["null"][self.on_channel(*null)] = 1
        for radio, hearing in self.hearing.items():
            point["hears"][self.on_channel(*radio)] = sum(t in active for t in hearing)
        leaked = {
            victim: [leaks.get(source, 0) for source in active]
            for victim, leaks in self.leaks.items()
        }
        for victim, leaks in leaked.items():
            point["spill"][self.at_level(*victim)] = spill_of(leaks)
        for t in active:
            point["active"][self.key[t]] = 1
            for level in self.levels[t][1:]:
                kept = sum(leaked.get((t, level), ())) <= TOLERANCE
                point["faster"][self.at_level(t, level)] = int(kept)
        return point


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


def choices_of(table: Table, transmission: int) -> Key:
    """A transmission's channel, from 1, and the place of its backoff; nothing without a choice."""
    if not has_choices(table):
        return ()
    return Numeral(table.channel[transmission] + 1), Numeral(table.power[transmission])


def name_of(family: str, key: Sequence[int]) -> str:
    """What a variable or a row is called, such as active_3_17."""
    return "_".join([family, *map(str, key)])


def spill_of(leaks: Iterable[int]) -> int:
    """What the low digits of these leaks add to the high ones, rounded up."""
    return -(-sum(leak % LOW_DIGITS for leak in leaks) // LOW_DIGITS)


def minislot_size(table: Table, links: Ints) -> int:
    """About how many variables a minislot has. Rows count too, where they outnumber those."""
    transmissions = transmissions_of(table, links)
    channels = max(1, len(np.unique(table.channel[transmissions])))
    levels = len(transmissions) * len(table.steps)
    leaks = levels * len(transmissions) // channels if len(table.sinr.gain) else 0
    pairs = _interfering_pairs(table, links)
    nulls = 2 * (pairs - len(links)) if table.spare.any() else pairs
    # Each channel has two radio rows for a link, and a conflict has a row for each two powers.
    per_link = len(transmissions) / max(1, len(links))
    conflicts = int(len(table.conflicts) // 2 * per_link * max(1, per_link / channels))
    on_channels = max(channels * nulls, 2 * len(transmissions))
    return levels + on_channels + conflicts + leaks // _TERMS_PER_VARIABLE


def require_buildable(size: int, what: str, instead: str) -> None:
    """Raise Unsuitable if a model of this size would take minutes to build, and gigabytes."""
    if size > MOST_VARIABLES:
        raise Unsuitable(
            f"{what} would have about {size:,} variables and rows, and the limit is "
            f"{MOST_VARIABLES:,}. {instead} solves the same problem at this size."
        )


def _interfering_pairs(table: Table, links: Ints) -> int:
    """How many pairs of a transmitter and a receiver of these links interfere."""
    near, receivers = table.near, np.unique(table.rx[links])
    receiving = np.zeros(len(table.radios) // 64 + 1, np.int64)
    np.bitwise_or.at(receiving, receivers >> 6, 1 << (receivers & 63))
    sends = np.isin(np.arange(len(table.radios)), table.tx[links])
    places = np.flatnonzero(sends.repeat(np.diff(near.start)))
    heard = near.bits[places] & receiving[near.word[places]]
    return int(np.count_nonzero(np.unpackbits(heard.view(np.uint8))))
