"""A network by node index, as the methods see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.node import as_id
from itcp_opt.core.propagation import Propagation
from itcp_opt.core.relation import Relation

Direction: TypeAlias = Literal["uplink", "downlink"]
DIRECTIONS: tuple[Direction, ...] = ("uplink", "downlink")

#: In place of a rate: the link takes no minislots.
WIRED = 0
#: In place of a channel: the link may use any.
ANY_CHANNEL = -1
#: In place of a limit on traffic. It is more than all demand together.
UNLIMITED = 2**58


class Link(NamedTuple):
    """What holds for a link in both of its directions."""

    rate: int  #: the units of demand in one step of its load, or `WIRED`
    channel: int  #: the only one that it may use, counted from 0, or `ANY_CHANNEL`
    limit: int = UNLIMITED  #: a wire's capacity: the most traffic of one direction


@dataclass(frozen=True, eq=False)
class LinkRecords:
    """Most links have the usual record, so only the others take memory."""

    _row: "sparse.csr_array[np.int64]"  #: [smaller index, larger index]; 0 is the usual record
    _records: Ints  #: [row, field of `Link`]

    @classmethod
    def of(cls, nodes: int, usual: Link, others: Mapping[tuple[int, int], Link]) -> "LinkRecords":
        first, second = ints(list(others)).reshape(-1, 2).T
        rows = sparse.csr_array((np.arange(1, len(others) + 1), (first, second)), (nodes, nodes))
        return cls(rows, ints([usual, *others.values()]))

    def column(self, field: str, first: Ints, second: Ints) -> Ints:
        """One field of `Link`, for each link `first[i]`, `second[i]`."""
        rows = np.zeros(len(first), np.int64)
        if self._row.nnz and len(first):
            rows = np.asarray(self._row[np.minimum(first, second), np.maximum(first, second)])
        return self._records[:, Link._fields.index(field)].take(rows)


@dataclass(frozen=True, eq=False)
class Graph:
    """Indices follow the order of the nodes.

    Traffic is counted in whole units, and a link's load in *steps*. Where a link has one rate, a
    step is what it carries in a minislot. With adaptive rates, it is their greatest common divisor,
    and a transmission makes as many steps as its SINR allows.
    """

    ids: tuple[str, ...]
    index: Mapping[str, int]
    gateways: Ints
    places: Places
    links: Relation  #: by radio
    wires: Relation
    records: LinkRecords
    interference: Relation
    conflicts: Ints  #: [conflict, one of its two links, transmitter or receiver]
    layer: Ints  #: radio hops to a gateway, the paper's H
    demand: Mapping[Direction, Ints]  #: a gateway's is 0
    priority: Ints  #: by node: what a unit of its traffic adds to the throughput
    unit: Fraction | None  #: the Mbit/s of a unit of traffic, if the network is in Mbit/s
    steps: tuple[int, ...]  #: that a transmission makes at each of the SINR's thresholds
    dofs: Ints
    radios: Ints  #: by node, and no more than there are channels
    channels: int
    propagation: Propagation | None  #: if the network has a radio

    @property
    def divisible(self) -> bool:
        """Whether traffic can be divided as finely as one likes. A unit is then very small."""
        return self.unit is not None

    @cached_property
    def is_gateway(self) -> NDArray[np.bool_]:
        return np.bincount(self.gateways, minlength=len(self.ids)) > 0

    @cached_property
    def joined(self) -> Relation:
        """The pairs that a tree may join."""
        return self.links | self.wires if self.wires.matrix.nnz else self.links

    @property
    def has_a_choice_of_routes(self) -> bool:
        """Whether there are more links than a tree has, apart from those between gateways."""
        between_gateways = self.is_gateway[self.joined.pairs()].all(axis=1)
        return int((~between_gateways).sum()) > len(self.ids) - len(self.gateways)

    def rates(self, first: Ints, second: Ints) -> Ints:
        """The units of demand that each link carries in a step, or `WIRED`."""
        return self.records.column("rate", first, second)

    def limits(self, first: Ints, second: Ints) -> Ints:
        """The most traffic that each link may carry: a wire's capacity, or else `UNLIMITED`."""
        return self.records.column("limit", first, second)


def steps_for(traffic: Ints, rates: Ints) -> Ints:
    """The steps that links of these rates take to carry this traffic."""
    minislots: Ints = -(-traffic // np.maximum(rates, 1)) * (rates != WIRED)
    return minislots


def index_of(index: Mapping[str, int], node: object, place: str) -> int:
    """The index of a node id, or a refusal that names the `place` that used it."""
    if (name := as_id(node)) not in index:
        raise InputError(f"{place}: there is no node {quoted(name or node)}.")
    return index[name]


def layers(links: Relation, wires: Relation, gateways: Ints) -> Ints:
    """The fewest radio hops from each node to a gateway; -1 where there is no route."""
    if not wires.matrix.nnz:
        return links.hops_from(gateways)
    sites, site = csgraph.connected_components(wires.matrix.astype(np.int8))
    return Relation.of(sites, ints(site[links.pairs()])).hops_from(ints(site[gateways]))[site]


def gateway_numbers(gateways: Sequence[str], index: Mapping[str, int]) -> Ints:
    """Their indices, or a refusal of one that is unknown or listed twice."""
    found: dict[int, None] = {}
    for i, gateway in enumerate(gateways):
        place = f"gateways[{i}]" if len(gateways) > 1 else "gateway"
        if (number := index_of(index, gateway, place)) in found:
            raise InputError(f"{place}: {quoted(gateway)} is listed twice.")
        found[number] = None
    return ints(list(found))
