"""The table of transmissions: every way in which some links can send, and what limits them.

A feature of the model is a way to fill this table. Without any, each link has one transmission,
which bears its number and makes one step.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core import limits
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import ANY_CHANNEL, Direction, Graph, LinkRecords, Relation
from itcp_opt.core.propagation import Propagation
from itcp_opt.minislot.node_sets import NodeSets, interferer_sets
from itcp_opt.minislot.sinr import NO_SINR, Sinr, sinr_for, top_levels


@dataclass(frozen=True, eq=False)
class Medium:
    """All of a network that the rule of a minislot depends on. The fields are those of `Graph`."""

    interference: Relation
    dofs: Ints
    radios: Ints
    channels: int
    records: LinkRecords | None
    conflicts: Ints
    propagation: Propagation | None
    steps: tuple[int, ...]

    @classmethod
    def of(cls, graph: Graph) -> "Medium":
        return cls(**{name: getattr(graph, name) for name in cls.__annotations__})

    @classmethod
    def plain(cls, interference: Relation, dofs: int, radio: Propagation | None = None) -> "Medium":
        """One channel, one rate and no conflicts."""
        ones, none = np.ones(len(interference), np.int64), ints([]).reshape(0, 2, 2)
        return cls(interference, dofs * ones, ones, 1, None, none, radio, (1,))

    @property
    def reversible(self) -> bool:
        """Whether a set fits just as well with all its links reversed, as nulls alone allow."""
        return self.propagation is None and not len(self.conflicts)

    @property
    def beyond_nulls(self) -> str | None:
        """What would still count, however many DOFs the nodes had, besides one link at a node."""
        if self.propagation:
            return "with a radio: weak interferers get no nulls and add up"
        if len(self.conflicts):
            return "with conflicts: no null removes one"
        if self.radios.max() > 1:
            return "with several radios at a node, which its intervals do not use"
        return None

    def best_steps(self, tx: Ints, rx: Ints, direction: Direction) -> Ints:
        """The steps that each link makes alone and at full power. See `table_of` for its ends."""
        if self.propagation is None or len(self.steps) == 1:
            return np.full(len(tx), self.steps[0])
        levels = top_levels(self.propagation, _sending(tx, rx, direction))
        return ints(self.steps).take(levels.clip(0))


class Table(NamedTuple):
    """A link's transmissions are numbered in a row: those at full power first, then by channel."""

    link: Ints  #: by transmission
    channel: Ints  #: by transmission, counted from 0
    power: Ints  #: by transmission: the place of its backoff, so 0 is full power
    first: Ints  #: by link: its transmissions are those from here up to the next link's
    tx: Ints  #: by link
    rx: Ints  #: by link
    best: Ints  #: by link: the most steps that one of its transmissions makes
    conflicts: Ints  #: sorted; a·links + b for each two links a and b that cannot share a channel
    first_conflict: Ints  #: by link a: its conflicts are those from here up to the next link's
    steps: Ints  #: by level of the SINR: the steps that a transmission makes at it
    radios: Ints  #: by node
    spare: Ints  #: by node: the nulls that a radio can form, or has a use for if those are fewer
    near: NodeSets  #: by node: its interferers
    sinr: Sinr
    downward: bool  #: whether each link really sends from its `rx` to its `tx`


def table_of(
    medium: Medium,
    tx: Ints,
    rx: Ints,
    direction: Direction = "uplink",
    among: NDArray[np.bool_] | None = None,
) -> Table:
    """The transmissions of the links from `tx[i]` to `rx[i]`, or in the downlink, back.

    Nulls do not mind which way a link sends, so the table's `tx` and `rx` are always those given.
    If only links `among` some nodes will be used, the table has just those nodes, and is quicker.
    """
    ends, radio = _sending(tx, rx, direction), medium.propagation
    link, channel, power = _transmissions(medium, ends)
    sinr = NO_SINR
    if radio:
        backoff = np.array(radio.backoffs, float)[power]
        sinr = sinr_for(radio, medium.interference, ends[link], backoff)
    best, conflicts = medium.best_steps(tx, rx, direction), _conflicts(medium, ends)
    interference, dofs, radios = medium.interference, medium.dofs, medium.radios
    if among is not None:
        number = (among.cumsum() - 1).clip(0)
        tx, rx = number[tx], number[rx]
        interference, dofs, radios = interference.among(among), dofs[among], radios[among]
    return Table(
        link=link,
        channel=channel,
        power=power,
        first=ints(np.searchsorted(link, np.arange(len(tx) + 1))),
        tx=ints(tx),
        rx=ints(rx),
        best=ints(best),
        conflicts=conflicts,
        first_conflict=ints(np.searchsorted(conflicts, np.arange(len(tx) + 1) * len(tx))),
        steps=ints(medium.steps),
        radios=ints(radios),
        spare=ints(np.minimum(dofs - 1, interference.degrees).clip(max=len(dofs) // 2)),
        near=interferer_sets(interference),
        sinr=sinr,
        downward=direction == "downlink",
    )


def is_adaptive(table: Table) -> bool:
    """Whether what a transmission carries depends on the others."""
    return len(table.steps) > 1


def has_choices(table: Table) -> bool:
    """Whether some link has several transmissions."""
    return len(table.link) > len(table.tx)


def transmissions_of(table: Table, links: Ints) -> Ints:
    """All the transmissions of these links, in the order of the links."""
    if len(table.link) == len(table.tx):
        return links
    counts = table.first[links + 1] - table.first[links]
    starts = table.first[links] - (counts.cumsum() - counts)
    return ints(starts.repeat(counts) + np.arange(counts.sum()))


def _sending(tx: Ints, rx: Ints, direction: Direction) -> Ints:
    return np.column_stack([tx, rx] if direction == "uplink" else [rx, tx])


def _transmissions(medium: Medium, ends: Ints) -> tuple[Ints, Ints, Ints]:
    """The link, channel and power of each: every channel allowed, at every power that works."""
    radio, links = medium.propagation, len(ends)
    channels, powers = np.full(links, medium.channels), np.ones(links, np.int64)
    lowest = np.zeros(links, np.int64)
    if medium.records and medium.channels > 1:
        pinned = medium.records.column("channel", *ends.T)
        channels[pinned != ANY_CHANNEL], lowest = 1, pinned.clip(0)
    if radio:
        for backoff in radio.backoffs[1:]:
            powers += top_levels(radio, ends, backoff) >= 0
    counts = channels * powers
    if counts.sum() > links:
        limits.require_at_most(int(counts.sum()), limits.TRANSMISSIONS, "links × channels × powers")
    link = ints(np.arange(links).repeat(counts))
    place_in_link = np.arange(len(link)) - (counts.cumsum() - counts)[link]
    power, channel = np.divmod(place_in_link, channels[link])
    return link, ints(lowest[link] + channel), ints(power)


def _conflicts(medium: Medium, ends: Ints) -> Ints:
    if not len(medium.conflicts):
        return ints([])
    as_number = ints([len(medium.dofs), 1])
    known, listed = ends @ as_number, medium.conflicts @ as_number
    order = np.argsort(known, kind="stable")
    pairs = order[np.searchsorted(known, listed, sorter=order).clip(max=len(known) - 1)]
    first, second = pairs[(known[pairs] == listed).all(axis=1)].T
    return ints(np.unique([first * len(ends) + second, second * len(ends) + first]))
