"""The ITCP by node index: for each layer, the links that a child may take to a parent."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from itcp_opt.core.frozen import FrozenDict, Ints, ints
from itcp_opt.core.graph import Graph
from itcp_opt.core.network import Network, graph_of
from itcp_opt.solvers.model import Solved


class Layer(NamedTuple):
    """Allowed links `children[i]` to `parents[i]`, from layer h to layer h - 1, sorted."""

    children: Ints
    parents: Ints

    def by_child(self) -> dict[int, list[int]]:
        return _grouped(self.children, self.parents)

    def by_parent(self) -> dict[int, list[int]]:
        return _grouped(self.parents, self.children)


@dataclass(frozen=True)
class TreeAnswer:
    """Each node's parent (-1 for a gateway), and a lower bound on the ITCP objective if proven.

    The objective is the sum over layers of the most children of any node. Layers do not constrain
    each other, so the sum is least exactly when each layer's maximum is.
    """

    parent: Ints | None  #: None if a formulation ended without a point
    bound: int | None = None
    solved: Solved | None = None  #: if a formulation gave it


@dataclass(frozen=True)
class TreeTask:
    """What a user's formulation of the ITCP is given."""

    network: Network
    layers: Mapping[str, int]  #: by node: its radio hops to a gateway
    parents: Mapping[str, tuple[str, ...]]  #: by station: those that the ITCP allows


def tree_task(network: Network) -> TreeTask:
    """The ITCP by id. A station that has no choice has its one parent."""
    graph = graph_of(network)
    ids, settled = graph.ids, enumerate(settled_parents(graph).tolist())
    allowed = {child: [parent] for child, parent in settled if not graph.is_gateway[child]}
    allowed |= itcp_links(network).by_child()
    return TreeTask(
        network,
        FrozenDict(zip(ids, graph.layer.tolist(), strict=True)),
        FrozenDict({ids[child]: tuple(ids[v] for v in allowed[child]) for child in allowed}),
    )


def upward_links(graph: Graph) -> Layer:
    """Every radio link that leads one hop nearer to a gateway."""
    children, parents = graph.links.arcs()
    upward = graph.layer[parents] == graph.layer[children] - 1
    return Layer(children[upward], parents[upward])


def top_layer(graph: Graph) -> int:
    """The first layer whose children count: 1 if one node stands at the top, as in the paper."""
    return 1 if np.count_nonzero(graph.layer == 0) == 1 else 0


def settled_parents(graph: Graph) -> Ints:
    """The parents that the ITCP does not choose: a lone gateway, or the next node along a wire."""
    parent = ints(np.full(len(graph.ids), -1))
    if top_layer(graph) == 1:
        parent[graph.layer == 1] = graph.gateways[0]
    if not graph.wires.matrix.nnz:
        return parent
    anchors = np.union1d(upward_links(graph).children, graph.gateways)
    _, along, _ = csgraph.dijkstra(
        graph.wires.matrix, indices=anchors, min_only=True, return_predecessors=True
    )
    return np.where(along >= 0, along, parent)


def itcp_links(network: Network) -> Layer:
    """Below the top layer, the links whose secondary interference is within the bound I^b(h).

    That bound is K - 1, unless some child of the layer has no link within it. It then rises until
    every child has one.
    """
    graph = graph_of(network)
    children, parents = upward_links(graph)
    of_node = graph.interference.degrees - 1
    of_link = np.maximum(of_node[children], of_node[parents])

    least_of_child = np.full(len(graph.ids), len(graph.ids))
    np.minimum.at(least_of_child, children, of_link)
    bound = np.full(graph.layer.max() + 1, network.dofs - 1)
    np.maximum.at(bound, graph.layer[children], least_of_child[children])

    allowed = (of_link <= bound[graph.layer[children]]) & (graph.layer[parents] >= top_layer(graph))
    return Layer(children[allowed], parents[allowed])


def in_layers(graph: Graph, links: Layer) -> Iterator[Layer]:
    """Links split by the layer of their children, nearest to the gateway first."""
    order = np.argsort(graph.layer[links.children], kind="stable")
    starts = np.flatnonzero(np.diff(graph.layer[links.children[order]], prepend=-1))
    for start, end in pairwise([*starts.tolist(), len(order)]):
        yield Layer(links.children[order[start:end]], links.parents[order[start:end]])


def with_a_choice(graph: Graph, links: Layer) -> Layer:
    """The links of the layers in which some child has more than one."""
    has_choice = np.bincount(links.children, minlength=len(graph.ids)) > 1
    kept = np.isin(graph.layer[links.children], graph.layer[has_choice])
    return Layer(links.children[kept], links.parents[kept])


def any_parents(graph: Graph, links: Layer) -> Ints:
    """Each child takes one of its `links`, in rotation; the other stations have no choice."""
    parent = settled_parents(graph)
    children, first, count = np.unique(links.children, return_index=True, return_counts=True)
    parent[children] = links.parents[first + children % count]
    return parent


def most_children(graph: Graph, parent: Ints) -> Ints:
    """By layer, the most children that one of its nodes has by radio."""
    most = np.zeros(graph.layer.max() + 1, np.int64)
    by_radio = parent[(parent >= 0) & (graph.layer[parent] < graph.layer)]
    np.maximum.at(most, graph.layer, np.bincount(by_radio, minlength=len(parent)))
    return most


def objective_of(graph: Graph, parent: Ints) -> int:
    """The sum of `most_children` over the layers, from the top one on."""
    return int(most_children(graph, parent)[top_layer(graph) :].sum())


def _grouped(keys: Ints, values: Ints) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups.setdefault(key, []).append(value)
    return groups
