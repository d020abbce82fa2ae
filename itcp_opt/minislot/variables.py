"""The variables of one minislot in a model: their keys, and what their values mean.

`model.py` writes the rows. A key ends in `when`, which tells one minislot from another.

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
from typing import Any, TypeAlias

import numpy as np

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.entries import Null
from itcp_opt.minislot.rows import TOLERANCE, Radio, rows_of
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.table import Table, has_choices, is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families, Numeral

Key: TypeAlias = tuple[int, ...]

MOST_VARIABLES = 1_000_000  #: of a model that may be built
LOW_DIGITS = 1024  #: the ILP writes a leak as two digits, the second of them below this
_TERMS_PER_VARIABLE = 4  # so many terms of an SINR row cost as much to build


class VariableLayout:
    """The rule of a minislot for some links, with a key for each of its variables."""

    def __init__(
        self, table: Table, links: Ints, deadline: Deadline, dofs: Ints | None = None
    ) -> None:
        """With `dofs`, the rows state those, and not just the nulls that a node has a use for."""
        self.table, self.rows = table, rows_of(table, transmissions_of(table, links), deadline)
        self.spare: list[int] = (table.spare if dofs is None else dofs - 1).tolist()
        self.key = {
            t: (table.link.item(t), *choices_of(table, t)) for t in deadline.each(self.rows.levels)
        }
        self._several_channels = bool(table.channel.any())
        self.aims: dict[Radio, list[int]] = defaultdict(list)  #: the targets of a radio's nulls
        both_ways = (
            (node, target, pair.channel)
            for pair in deadline.each(self.rows.pairs)
            for node, target in ((pair.tx, pair.rx), (pair.rx, pair.tx))
        )
        for node, target, channel in dict.fromkeys(both_ways):
            if self.spare[node]:
                self.aims[node, channel].append(target)

    def on_channel(self, *nodes_and_channel: int) -> Key:
        """The key of a radio or a null."""
        *nodes, channel = nodes_and_channel
        return (*nodes, Numeral(channel + 1)) if self._several_channels else tuple(nodes)

    def at_level(self, transmission: int, level: int) -> Key:
        key = self.key[transmission]
        return (*key, Numeral(level)) if is_adaptive(self.table) else key

    def keeps(self, families: Families, transmission: int, level: int, when: Key) -> Any:
        """The variable that says that a transmission keeps a level, or its value."""
        if level:
            return families["faster"][*self.at_level(transmission, level), *when]
        return families["active"][*self.key[transmission], *when]

    def steps(self, families: Families, when: Key) -> dict[int, list[Any]]:
        """By link, terms that add up to the steps that it makes."""
        terms: dict[int, list[Any]] = defaultdict(list)
        for transmission, levels in self.rows.levels.items():
            for level in levels:
                keeps, more = self.keeps(families, transmission, level, when), self.rows.more_steps
                terms[self.key[transmission][0]].append(more[level] * keeps)
        return terms

    def read(self, point: Families, when: Key) -> tuple[LinkSet, list[Null]]:
        """The set at a point, with those of its nulls that serve a purpose."""
        active = {t for t in self.key if self.keeps(point, t, 0, when)}
        nulls = []
        for tx, rx, channel, sending, hearing in self.rows.pairs:
            if not (active.isdisjoint(sending) or active.isdisjoint(hearing)):
                for null in ((tx, rx, channel), (rx, tx, channel)):
                    if point["null"].get((*self.on_channel(*null), *when)):
                        nulls.append(null)
        return tuple(sorted(active)), nulls

    def values(self, active: LinkSet, nulls: Iterable[Null], when: Key) -> Families:
        """The reverse of `read`. A variable that is left out is 0."""
        point: dict[str, dict[Key, int]] = defaultdict(dict)
        for null in nulls:
            point["null"][*self.on_channel(*null), *when] = 1
        for radio, hearing in self.rows.hearing.items():
            point["hears"][*self.on_channel(*radio), *when] = sum(t in active for t in hearing)
        leaked = {
            victim: [leaks.get(source, 0) for source in active]
            for victim, leaks in self.rows.leaks.items()
        }
        for victim, leaks in leaked.items():
            point["spill"][*self.at_level(*victim), *when] = spill_of(leaks)
        for t in active:
            point["active"][*self.key[t], *when] = 1
            for level in self.rows.levels[t][1:]:
                kept = sum(leaked.get((t, level), ())) <= TOLERANCE
                point["faster"][*self.at_level(t, level), *when] = int(kept)
        return point


def choices_of(table: Table, transmission: int) -> Key:
    """A transmission's channel, from 1, and the place of its backoff; nothing without a choice."""
    if not has_choices(table):
        return ()
    return Numeral(table.channel[transmission] + 1), Numeral(table.power[transmission])


def name_of(family: str, key: Sequence[int]) -> str:
    """What a variable or a row is called, such as active_3_17."""
    return "_".join([family, *map(str, key)])


def merged(minislots: Iterable[Families]) -> dict[str, dict[Key, Any]]:
    """The families of several minislots as one."""
    families: dict[str, dict[Key, Any]] = {}
    for own in minislots:
        for name, family in own.items():
            families.setdefault(name, {}).update(family)
    return families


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
