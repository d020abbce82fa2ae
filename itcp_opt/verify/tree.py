"""The rules and the objective of the ITCP, for a spanning tree."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from itcp_opt.core.errors import quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Direction, Graph, Network, Pair, graph_of
from itcp_opt.core.tree import depths


def links_of(tree: Mapping[str, str], direction: Direction) -> dict[str, Pair]:
    """By station, the link to its parent as (transmitter, receiver)."""
    return {c: (c, p) if direction == "uplink" else (p, c) for c, p in tree.items()}


def link_loads(
    gateway: str, tree: Mapping[str, str], allocation: Mapping[str, int]
) -> dict[str, int]:
    """By station: the minislots that its link carries, for it and all below it."""
    load = {station: allocation.get(station, 0) for station in tree}
    for station in reversed(depths(tree)):
        if tree.get(station, gateway) != gateway:
            load[tree[station]] += load[station]
    return load


def busiest(gateway: str, tree: Mapping[str, str], allocation: Mapping[str, int]) -> int:
    """The most minislots in which any one node would send or receive."""
    load = link_loads(gateway, tree, allocation)
    busy = Counter(load)
    for station, parent in tree.items():
        busy[parent] += load[station]
    return max(busy.values(), default=0)


def max_children(network: Network, tree: Mapping[str, str]) -> tuple[int, ...]:
    """For each layer of the tree from 1 to the last but one, the most children of any node."""
    depth = depths(tree)
    most = [0] * max(depth.values(), default=0)
    for parent, children in Counter(tree.values()).items():
        most[depth[parent]] = max(most[depth[parent]], children)
    return tuple(most[1:])


def detour_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """The stations of a spanning tree that do not take a fewest-hop route."""
    graph = graph_of(network)
    children, parents = _numbered(graph, tree)
    return [
        f"the parent of {quoted(graph.ids[child])} is not one hop nearer to the gateway"
        for child in children[graph.layer[parents] != graph.layer[children] - 1].tolist()
    ]


def itcp_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """Where the tree leaves Definition 1: a detour, or a link above its layer's bound I^b(h)."""
    if faults := detour_faults(network, tree):
        return faults
    graph = graph_of(network)
    degrees = graph.interference.degrees

    def secondary(children: Ints, parents: Ints) -> Ints:
        return ints(np.maximum(degrees[children], degrees[parents]) - 1)

    children, parents = _upward(graph)
    first = np.flatnonzero(np.diff(children, prepend=-1))  # of each child's possible links
    unavoidable = np.minimum.reduceat(secondary(children, parents), first)
    bound = np.full(len(graph.ids), network.dofs - 1)
    np.maximum.at(bound, graph.layer[children[first]], unavoidable)

    children, parents = _numbered(graph, tree)
    rows = np.column_stack(
        [children, parents, secondary(children, parents), bound[graph.layer[children]]]
    )
    return [
        f"the link from {quoted(graph.ids[child])} to {quoted(graph.ids[parent])} has secondary "
        f"interference {found}, above its layer's bound of {allowed}"
        for child, parent, found, allowed in rows[rows[:, 2] > rows[:, 3]].tolist()
    ]


def _numbered(graph: Graph, tree: Mapping[str, str]) -> tuple[Ints, Ints]:
    number = graph.index.__getitem__
    return ints(list(map(number, tree))), ints(list(map(number, tree.values())))


def _upward(graph: Graph) -> tuple[Ints, Ints]:
    children, parents = graph.links.arcs()
    nearer = graph.layer[parents] < graph.layer[children]
    return children[nearer], parents[nearer]
