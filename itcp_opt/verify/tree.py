"""The rules and the objective of the ITCP, for a spanning tree."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from itcp_opt.core.errors import quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED, Graph
from itcp_opt.core.network import Direction, Network, Pair, graph_of
from itcp_opt.core.tree import depths


def rates_of(network: Network, tree: Mapping[str, str]) -> dict[str, int]:
    """By station, the rate of the link to its parent. Those that hang by wire are left out."""
    if not network.rates and not network.wired:
        return dict.fromkeys(tree, 1)
    graph = graph_of(network)
    rates = zip(tree, graph.rates(*_numbered(graph, tree)).tolist(), strict=True)
    return {station: rate for station, rate in rates if rate != WIRED}


def links_of(network: Network, tree: Mapping[str, str], direction: Direction) -> dict[str, Pair]:
    """By station, the radio link to its parent as (transmitter, receiver)."""
    upward = direction == "uplink"
    return {c: (c, tree[c]) if upward else (tree[c], c) for c in rates_of(network, tree)}


def link_loads(
    network: Network, tree: Mapping[str, str], allocation: Mapping[str, int]
) -> dict[str, int]:
    """By station: the minislots that its link takes, for it and all below it."""
    traffic = {station: allocation.get(station, 0) for station in tree}
    for station in reversed(depths(tree)):
        if tree.get(station) in tree:
            traffic[tree[station]] += traffic[station]
    by_radio = {s: -(-traffic[s] // rate) for s, rate in rates_of(network, tree).items()}
    return dict.fromkeys(tree, 0) | by_radio


def busiest(network: Network, tree: Mapping[str, str], allocation: Mapping[str, int]) -> int:
    """The most minislots in which any one node would send or receive."""
    load = link_loads(network, tree, allocation)
    busy = Counter(load)
    for station, parent in tree.items():
        busy[parent] += load[station]
    return max(busy.values(), default=0)


def max_children(network: Network, tree: Mapping[str, str]) -> tuple[int, ...]:
    """For each layer of the tree but the last, the most radio children of any node.

    Layer 0 is left out where the network has a single node in it, as there is nothing to balance.
    """
    by_radio, layer = rates_of(network, tree), dict.fromkeys(network.gateways, 0)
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

    children, parents = _upward(graph)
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
