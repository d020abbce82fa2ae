"""The ITCP by node index: for each layer, the links that a child may take to a parent."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Graph, Network, graph_of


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
    """Each node's parent (-1 for the gateway), and a lower bound on the ITCP objective if proven.

    The objective is the sum over layers of the most children of any node. Layers do not constrain
    each other, so the sum is least exactly when each layer's maximum is.
    """

    parent: Ints
    bound: int | None = None
    build_time: float = 0.0


def upward_links(graph: Graph) -> Layer:
    """Every link that leads one hop nearer to the gateway."""
    children, parents = graph.links.arcs()
    upward = graph.layer[parents] == graph.layer[children] - 1
    return Layer(children[upward], parents[upward])


def parent_choices(graph: Graph) -> dict[int, list[int]]:
    """For each station, nearest to the gateway first, its possible parents in a fewest-hop tree."""
    return dict(sorted(upward_links(graph).by_child().items(), key=lambda kv: graph.layer[kv[0]]))


def first_layer_only(graph: Graph) -> Ints:
    """Parents with only layer 1 filled in: its nodes have no choice."""
    return ints(np.where(graph.layer == 1, graph.gateway, -1))


def itcp_layers(network: Network) -> list[Layer]:
    """For h = 2 to h_max, the links whose secondary interference is within the bound I^b(h)."""
    graph = graph_of(network)
    children, parents = upward_links(graph)
    of_node = graph.interference.degrees - 1
    of_link = np.maximum(of_node[children], of_node[parents])

    quietest = np.full(len(graph.ids), len(graph.ids))
    np.minimum.at(quietest, children, of_link)
    bound = np.full(graph.layer.max() + 1, network.dofs - 1)
    np.maximum.at(bound, graph.layer, quietest)

    allowed = np.flatnonzero(of_link <= bound[graph.layer[children]])
    allowed = allowed[np.argsort(graph.layer[children[allowed]], kind="stable")]
    starts = np.searchsorted(graph.layer[children[allowed]], np.arange(2, len(bound)))
    return [Layer(children[part], parents[part]) for part in np.split(allowed, starts)[1:]]


def _grouped(keys: Ints, values: Ints) -> dict[int, list[int]]:
    groups: dict[int, list[int]] = {}
    for key, value in zip(keys.tolist(), values.tolist(), strict=True):
        groups.setdefault(key, []).append(value)
    return groups
