"""A network by node index, as the methods see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.relation import Relation

if TYPE_CHECKING:
    from itcp_opt.core.network import Direction, Network

#: In place of a rate: the link takes no minislots, whatever it carries.
WIRED = 0


@dataclass(frozen=True, eq=False)
class Graph:
    """Indices follow the order of the nodes."""

    ids: tuple[str, ...]
    index: Mapping[str, int]
    gateways: Ints
    places: Places
    links: Relation  #: by radio
    wires: Relation
    fast: "sparse.csr_array[np.int64]"  #: the rates that are listed
    interference: Relation
    layer: Ints  #: radio hops to a gateway, the paper's H
    demand: "Mapping[Direction, Ints]"  #: a gateway's is 0
    dofs: Ints

    @cached_property
    def is_gateway(self) -> NDArray[np.bool_]:
        return np.bincount(self.gateways, minlength=len(self.ids)) > 0

    @cached_property
    def joined(self) -> Relation:
        """The pairs that a tree may join."""
        return self.links | self.wires if self.wires.matrix.nnz else self.links

    def rates(self, first: Ints, second: Ints) -> Ints:
        """The units of demand that each link carries in a minislot, or `WIRED`."""
        rates = np.ones_like(first)
        if self.fast.nnz and len(first):
            rates = np.maximum(rates, np.asarray(self.fast[first, second]))
        if self.wires.matrix.nnz:
            rates[self.wires.holds(first, second)] = WIRED
        return rates


def minislots_for(traffic: Ints, rates: Ints) -> Ints:
    """The minislots that links of these rates take to carry this traffic."""
    minislots: Ints = -(-traffic // np.maximum(rates, 1)) * (rates != WIRED)
    return minislots


def index_of(index: Mapping[str, int], node: object, place: str) -> int:
    """The index of a node id, or a refusal that names the `place` that used it."""
    if not isinstance(node, str) or node not in index:
        raise InputError(f"{place}: there is no node {quoted(node)}.")
    return index[node]


def build_graph(network: "Network") -> Graph:
    """The index form of a network whose fields have the right types, or its first fault."""
    nodes, index = network.nodes, dict[str, int]()
    for i, node in enumerate(nodes):
        if index.setdefault(node.id, i) != i:
            raise InputError(
                f"nodes[{i}]: the id {quoted(node.id)} is already used by nodes[{index[node.id]}]."
            )
    gateways, places = gateway_numbers(network.gateways, index), Places.of(nodes)

    def listed(name: str) -> Ints:
        pairs = enumerate(getattr(network, name) or ())
        rows = [[index_of(index, end, f"{name}[{i}]") for end in pair[:2]] for i, pair in pairs]
        return ints(rows).reshape(-1, 2)

    def in_range(name: str, limit: int, what: str) -> Ints:
        if len(nodes) == 1:
            return ints([]).reshape(-1, 2)
        if len(places.missing):
            lacking = some(nodes[i].id for i in places.missing)
            raise InputError(f"{name} needs positions, and there is none for {lacking}.")
        return places.pairs_within(getattr(network, name), limit, f"{what} within {name}")

    if network.links is None and network.transmission_range is not None:
        linked = in_range("transmission_range", limits.LINKS, "links")
    elif network.links is not None or network.wired or len(nodes) == len(gateways):
        linked = listed("links")
    else:
        raise InputError("the network has neither links nor a transmission_range.")
    links, wires = Relation.of(len(nodes), linked), Relation.of(len(nodes), listed("wired"))
    layer = layers(links, wires, gateways)
    if len(lost := np.flatnonzero(layer < 0).tolist()):
        goal = "any gateway" if len(gateways) > 1 else f"the gateway {quoted(network.gateway)}"
        raise InputError(f"{some(nodes[i].id for i in lost)} cannot reach {goal}.")

    most, what = limits.INTERFERING_PAIRS, "interfering pairs"
    if network.interference is not None:
        interference = links | Relation.of(len(nodes), listed("interference"))
    elif network.interference_range is not None:
        interference = links | Relation.of(len(nodes), in_range("interference_range", most, what))
    else:
        hops = network.interference_hops or 1
        interference = links.within(hops, most, f"{what} within interference_hops")

    demand: dict[Direction, Ints] = {
        "uplink": ints([node.uplink for node in nodes]),
        "downlink": ints([node.downlink for node in nodes]),
    }
    for column in demand.values():
        column[gateways] = 0
    fast = _rate_table(network, links, listed("rates"))
    dofs = ints([node.dofs or network.dofs for node in nodes])
    return Graph(
        tuple(index), index, gateways, places, links, wires, fast, interference, layer, demand, dofs
    )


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


def _rate_table(network: "Network", links: Relation, pairs: Ints) -> "sparse.csr_array[np.int64]":
    rates: dict[tuple[int, int], int] = {}
    rows = zip(network.rates, pairs.tolist(), links.holds(*pairs.T).tolist(), strict=True)
    for i, ((first, second, rate), (u, v), is_link) in enumerate(rows):
        if not is_link or rates.setdefault((u, v), rate) != rate:
            fault = f"already have the rate {rates[u, v]}" if is_link else "have no radio link"
            raise InputError(f"rates[{i}]: {quoted(first)} and {quoted(second)} {fault}.")
        rates[v, u] = rate
    rows_at, columns_at = ints(list(rates)).reshape(-1, 2).T
    cells = ints(list(rates.values())), (rows_at, columns_at)
    return sparse.csr_array(cells, shape=(len(links), len(links)))
