"""A network by node index, as the methods see it, with its relations stored sparsely."""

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
from itcp_opt.core.limits import require_at_most
from itcp_opt.core.node import Places, as_id
from itcp_opt.core.propagation import Propagation

_CELLS_AT_ONCE = 10_000_000
_DENSE_FROM = 8  # one pair in so many

Direction: TypeAlias = Literal["uplink", "downlink"]
DIRECTIONS: tuple[Direction, ...] = ("uplink", "downlink")

#: In place of a rate: the link takes no minislots.
WIRED = 0
#: In place of a channel: the link may use any.
ANY_CHANNEL = -1
#: In place of a limit on traffic. It is more than all demand together.
UNLIMITED = 2**58


@dataclass(frozen=True, eq=False)
class Relation:
    """Symmetric. `relation[i]` is the sorted array of the nodes related to `i`, without `i`."""

    matrix: "sparse.csr_array[np.bool_]"

    @classmethod
    def of(cls, size: int, pairs: Ints) -> "Relation":
        """Relate each pair both ways. Repeats and a node paired with itself are ignored."""
        first, second = pairs.reshape(-1, 2).T.astype(np.int32, order="C")
        one_way = sparse.csr_array((first != second, (first, second)), shape=(size, size))
        del first, second
        matrix = sparse.csr_array(one_way + one_way.T)
        matrix.sort_indices()
        return cls(matrix)

    def __len__(self) -> int:
        return len(self.matrix.indptr) - 1

    def __getitem__(self, node: int) -> Ints:
        return ints(self.matrix.indices[self.matrix.indptr[node] : self.matrix.indptr[node + 1]])

    @property
    def degrees(self) -> Ints:
        return ints(np.diff(self.matrix.indptr))

    def among(self, kept: NDArray[np.bool_]) -> "Relation":
        """The relation of some of the nodes, numbered again in their order."""
        return Relation(sparse.csr_array(self.matrix[kept][:, kept]).sorted_indices())

    def holds(self, first: Ints, second: Ints) -> NDArray[np.bool_]:
        """Whether each `first[i]` is related to `second[i]`."""
        return np.asarray(self.matrix[first, second]) if len(first) else np.zeros(0, bool)

    def arcs(self) -> tuple[Ints, Ints]:
        """Every related pair in both orders, sorted."""
        return np.repeat(ints(np.arange(len(self))), self.degrees), ints(self.matrix.indices)

    def pairs(self) -> Ints:
        """Every related pair once, as sorted rows with the smaller index first."""
        first, second = self.arcs()
        return np.column_stack([first, second])[first < second]

    def hops_from(self, sources: int | Ints) -> Ints:
        """The fewest steps from any of the `sources` to each node, -1 where there is no path."""
        starts = np.atleast_1d(sources)
        hops = csgraph.dijkstra(self.matrix, indices=starts, unweighted=True, min_only=True)
        return ints(np.where(np.isfinite(hops), hops, -1))

    def within(self, hops: int, limit: int, what: str) -> "Relation":
        """The pairs at most `hops` steps apart, found a block of rows at a time, up to `limit`."""
        if hops > 1:  # the neighbours of one node are all two steps apart
            most = int(self.degrees.max())
            require_at_most(most * (most + 1) // 2, limit, what)
        blocks, arcs = [], 0
        rows = max(1, _CELLS_AT_ONCE // len(self)) if hops > 1 else len(self)
        for start in range(0, len(self), rows):
            reach = frontier = self.matrix[start : start + rows]
            for _ in range(hops - 1):
                frontier = sparse.csr_array(self._next_to(frontier) > reach)
                if not frontier.nnz:
                    break
                reach = sparse.csr_array(reach + frontier)
            itself = sparse.eye_array(*reach.shape, k=start, dtype=bool, format="csr")
            blocks.append(sparse.csr_array(reach > itself))
            blocks[-1].sort_indices()
            arcs += blocks[-1].nnz
            require_at_most(arcs // 2, limit, what)
        return Relation(sparse.csr_array(sparse.vstack(blocks, format="csr")))

    def _next_to(self, sets: "sparse.csr_array[np.bool_]") -> "sparse.csr_array[np.bool_]":
        """The neighbours of each row's nodes. Where most pairs are related, sparse is slow."""
        if self.matrix.nnz * _DENSE_FROM < len(self) ** 2:
            return sparse.csr_array(sets @ self.matrix)
        walks = sets.toarray().astype(np.float32) @ self.matrix.toarray().astype(np.float32)
        return sparse.csr_array(walks > 0)

    def __or__(self, other: "Relation") -> "Relation":
        return Relation(sparse.csr_array(self.matrix + other.matrix))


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
