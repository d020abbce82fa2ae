"""The rules and the objective of the ITCP, for a spanning tree."""

from collections import Counter
from collections.abc import Mapping

from itcp_opt.core.errors import quoted
from itcp_opt.core.network import Network, graph_of


def depths(gateway: str, tree: Mapping[str, str]) -> dict[str, int]:
    """Each node's hops to the gateway along the tree. Parents come before their children."""
    depth = {gateway: 0}
    for node in tree:
        path = []
        while node not in depth:
            path.append(node)
            node = tree[node]
        for below in reversed(path):
            depth[below] = depth[tree[below]] + 1
    return depth


def link_loads(
    gateway: str, tree: Mapping[str, str], allocation: Mapping[str, int]
) -> dict[str, int]:
    """By station: the minislots that its link carries, for it and all below it."""
    load = {station: allocation.get(station, 0) for station in tree}
    for station in reversed(depths(gateway, tree)):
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


def possible_parents(network: Network) -> dict[str, list[str]]:
    """For each station, nearest to the gateway first, its neighbours one hop nearer."""
    hops, queue = {network.gateway: 0}, [network.gateway]
    parents: dict[str, list[str]] = {}
    for node in queue:
        for neighbour in network.neighbours(node):
            if neighbour not in hops:
                hops[neighbour] = hops[node] + 1
                queue.append(neighbour)
            if hops[neighbour] == hops[node] + 1:
                parents.setdefault(neighbour, []).append(node)
    return parents


def max_children(network: Network, tree: Mapping[str, str]) -> tuple[int, ...]:
    """For each layer of the tree from 1 to the last but one, the most children of any node."""
    depth = depths(network.gateway, tree)
    most = [0] * max(depth.values())
    for parent, children in Counter(tree.values()).items():
        most[depth[parent]] = max(most[depth[parent]], children)
    return tuple(most[1:])


def detour_faults(parents: Mapping[str, list[str]], tree: Mapping[str, str]) -> list[str]:
    """The stations that do not take a fewest-hop route."""
    return [
        f"the parent of {quoted(child)} is not one hop nearer to the gateway"
        for child, parent in tree.items()
        if parent not in parents[child]
    ]


def itcp_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """Where the tree leaves Definition 1: a detour, or a link above its layer's bound I^b(h)."""
    parents = possible_parents(network)
    if faults := detour_faults(parents, tree):
        return faults
    graph, depth = graph_of(network), depths(network.gateway, tree)
    interferers = dict(zip(graph.ids, graph.interference.degrees.tolist(), strict=True))

    def secondary(child: str, parent: str) -> int:
        return int(max(interferers[child], interferers[parent])) - 1

    bound = dict.fromkeys(depth.values(), network.dofs - 1)
    for child, choices in parents.items():
        bound[depth[child]] = max(bound[depth[child]], min(secondary(child, p) for p in choices))
    return [
        f"the link from {quoted(child)} to {quoted(parent)} has secondary interference "
        f"{secondary(child, parent)}, above its layer's bound of {bound[depth[child]]}"
        for child, parent in tree.items()
        if secondary(child, parent) > bound[depth[child]]
    ]
