"""The rules and the objective of the ITCP, for a spanning tree."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from itcp_opt.core.errors import quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED, Graph
from itcp_opt.core.network import Network, depths, graph_of


def max_children(network: Network, tree: Mapping[str, str]) -> tuple[int, ...]:
    """For each layer of the tree but the last, the most radio children of any node.

    Layer 0 is left out where the network has a single node in it, as there is nothing to balance.
    """
    wires = {*network.wired, *((v, u) for u, v in network.wired)}
    by_radio = {station for station, parent in tree.items() if (station, parent) not in wires}
    layer = dict.fromkeys(network.gateways, 0)
    for station in filter(tree.__contains__, depths(tree)):
        layer[station] = layer[tree[station]] + (station in by_radio)
    most = [0] * max(layer.values())
    for parent, children in Counter(map(tree.__getitem__, by_radio)).items():
        most[layer[parent]] = max(most[layer[parent]], children)
    return tuple(most[int(np.count_nonzero(graph_of(network).layer == 0) == 1) :])


def detour_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """The stations of a spanning tree that do not take a route of the fewest radio hops."""
    graph = graph_of(network)
    children, parents = _numbered(graph, tree)
    hop = graph.rates(children, parents) != WIRED
    return [
        f"the parent of {quoted(graph.ids[child])} is not one hop nearer to the gateway"
        for child in children[graph.layer[parents] + hop != graph.layer[children]].tolist()
    ]


def itcp_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """Where the tree leaves Definition 1: a detour, or a link above its layer's bound I^b(h)."""
    if faults := detour_faults(network, tree):
        return faults
    graph = graph_of(network)
    degrees = graph.interference.degrees

    def secondary(children: Ints, parents: Ints) -> Ints:
        return ints(np.maximum(degrees[children], degrees[parents]) - 1)

    children, parents = graph.links.arcs()
    upward = graph.layer[parents] < graph.layer[children]
    children, parents = children[upward], parents[upward]
    first = np.flatnonzero(np.diff(children, prepend=-1))  # of each child's possible links
    unavoidable = np.minimum.reduceat(secondary(children, parents), first)
    bound = np.full(len(graph.ids), network.dofs - 1)
    np.maximum.at(bound, graph.layer[children[first]], unavoidable)

    choosing = np.isin(np.arange(len(graph.ids)), children)
    children, parents = _numbered(graph, tree)
    by_radio = graph.layer[parents] < graph.layer[children]
    for child in children[choosing[children] & ~by_radio].tolist():
        return [f"{quoted(graph.ids[child])} hangs by wire, though it has a radio link upward"]
    children, parents = children[by_radio], parents[by_radio]
    found, allowed = secondary(children, parents), bound[graph.layer[children]]
    return [
        f"the link from {quoted(graph.ids[children[i]])} to {quoted(graph.ids[parents[i]])} has "
        f"secondary interference {found[i]}, above its layer's bound of {allowed[i]}"
        for i in np.flatnonzero(found > allowed).tolist()
    ]


def _numbered(graph: Graph, tree: Mapping[str, str]) -> tuple[Ints, Ints]:
    number = graph.index.__getitem__
    return ints(list(map(number, tree))), ints(list(map(number, tree.values())))
