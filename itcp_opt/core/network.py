"""A network: nodes, links, interference, DOFs and the frame. It is valid once it exists."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import compress
from typing import Any, cast

from itcp_opt.core import limits, ratios
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.core.fields import Frame, NetworkFields, checked_fields
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import DIRECTIONS as DIRECTIONS
from itcp_opt.core.graph import Direction as Direction
from itcp_opt.core.graph import Graph, Relation, index_of
from itcp_opt.core.indexing import indexed
from itcp_opt.core.node import Node, in_mbps
from itcp_opt.core.rows import Pair as Pair
from itcp_opt.core.rows import Rate as Rate
from itcp_opt.core.rows import as_pair as as_pair


def split_frame(minislots: int, stations: Iterable[Node]) -> Frame:
    """Split a frame in proportion to total demand, uplink rounded half up; evenly if none."""
    minislots = limits.whole(minislots, "minislots", 0, 2 * limits.MINISLOTS)
    stations = list(stations)
    demands: list[Any] = [(station.uplink, station.downlink) for station in stations]
    if in_mbps(stations):
        demands = [[ratios.exactly(s.mbps(d) or 0) for d in DIRECTIONS] for s in stations]
    up, total = sum(up for up, _ in demands), sum(map(sum, demands))
    uplink = (2 * minislots * up + total) // (2 * total) if total else (minislots + 1) // 2
    return Frame(uplink, minislots - uplink)


@dataclass(frozen=True, repr=False, kw_only=True)
class Network(NetworkFields):
    """The content of a network file, field for field.

    `links` and `interference` hold what was listed, or None where a range or a hop count stands
    in. `neighbours` and `interferers` give the resulting relations either way. Use
    `dataclasses.replace` for a changed copy.

    Give one `gateway` or several `gateways`; afterwards `gateway` is the first of `gateways`.
    `wired` pairs carry traffic in no minislots. `rates` are (id, id, units of demand in one
    minislot) for radio links, where that is not 1. With a `radio`, all other interference adds up
    (the SINR model); afterwards it holds every key with its default. With demands in Mbit/s, each
    radio link has a row (id, id, Mbit/s) in `capacities`, unless the radio has an `mcs`. Such a row
    in `wire_capacities` limits a wire's traffic in each direction; a wire without one is unlimited.

    Interference holds on each of the `channels` apart, and a node can use as many of them at once
    as it has `radios`. A row (id, id, channel) of `link_channels` keeps a link on one. With
    `interference="none"`, no pair needs a null. `conflicts` are pairs of links, each (transmitter,
    receiver), that cannot share a channel in a minislot. Channels are numbered from 1, and outputs
    show the first ones under their `channel_names`.

    `caveats` are sentences that every result on this network repeats. An id that is not text
    becomes text, so 0 is the node "0".

    Raises:
        InputError: the fields do not describe a connected network.
    """

    #: `replace` hands the original's to the copy, which can so tell what was changed.
    _graph: Graph = field(default=cast("Graph", None), compare=False)

    def __post_init__(self) -> None:
        for name, value in checked_fields(vars(self)).items():
            object.__setattr__(self, name, value)
        for name, value in _reconciled(self, original=self._graph).items():
            object.__setattr__(self, name, value)
        graph, radio = indexed(self)
        object.__setattr__(self, "_graph", graph)
        object.__setattr__(self, "radio", radio)
        object.__setattr__(self, "rates", tuple(row for row in self.rates if row[2] > 1))
        if self.tree is not None:
            for fault in tree_faults(self, self.tree):
                raise InputError(f"tree: {fault}.")

    def neighbours(self, node: str) -> tuple[str, ...]:
        """The nodes that `node` has a radio link to."""
        return self._related(self._graph.links, node)

    def interferers(self, node: str) -> tuple[str, ...]:
        """The nodes that interfere with `node`: the paper's N_i."""
        return self._related(self._graph.interference, node)

    def minislots(self, direction: Direction) -> int:
        """The length of one subframe."""
        return self.frame[DIRECTIONS.index(direction)]

    def demands(self, direction: Direction) -> dict[str, float]:
        """Each station's demand in one direction, in minislots or in Mbit/s: the paper's Q."""
        gateways = set(self.gateways)
        stations = (node for node in self.nodes if node.id not in gateways)
        return {node.id: node.mbps(direction) or getattr(node, direction) for node in stations}

    def _related(self, relation: Relation, node: str) -> tuple[str, ...]:
        graph = self._graph
        related = relation[index_of(graph.index, node, "node")].tolist()
        return tuple(map(graph.ids.__getitem__, related))

    def __repr__(self) -> str:
        title = f"Network {quoted(self.name)}" if self.name else "Network"
        return f"{title}: {summary_of(self)}"


def unit_of(network: Network) -> Fraction | None:
    """The Mbit/s of one unit of demand, if the network is in Mbit/s."""
    return network._graph.unit


def channel_name(names: Sequence[str], channel: int) -> str:
    """What the user calls a channel, by its number from 1. One without a name goes by that."""
    if 1 <= channel <= len(names):
        return names[channel - 1]
    return f"#{channel}" if names else str(channel)


def graph_of(network: Network) -> Graph:
    """The index form of a network. A function, so that it stays out of the public class."""
    return network._graph


def summary_of(network: Network) -> str:
    graph = graph_of(network)
    parts = [counted(len(network.nodes), "node")]
    if len(network.gateways) > 1:
        parts.append(counted(len(network.gateways), "gateway"))
    parts.append(counted(graph.links.matrix.nnz // 2, "link"))
    if network.wired:
        parts.append(counted(graph.wires.matrix.nnz // 2, "wire"))
    if graph.unit:
        parts.append("in Mbit/s")
    elif network.rates:
        parts.append(f"rates up to {max(rate for _, _, rate in network.rates)}")
    parts.append(dofs_of(network))
    if network.channels > 1:
        parts.append(counted(network.channels, "channel"))
    if graph.radios.max() > 1:
        parts.append(f"{_span(graph.radios)} radios")
    if network.conflicts:
        parts.append(counted(len(network.conflicts), "conflict"))
    if radio := network.radio:
        adaptive = "mcs" in radio
        parts.append("adaptive rates" if adaptive else f"an SINR of {radio['sinr_db']:g} dB")
        if "backoff_db" in radio:
            parts.append(counted(len(radio["backoff_db"]), "power level"))
        if "beamwidth_deg" in radio:
            parts.append(f"beams of {radio['beamwidth_deg']:g}°")
    parts.append(f"{network.frame[0]} uplink and {network.frame[1]} downlink minislots")
    return ", ".join(parts)


def dofs_of(network: Network) -> str:
    """The antennas in words: "K = 3", or "K = 1 to 3"."""
    return f"K = {_span(graph_of(network).dofs)}"


def _span(counts: Ints) -> str:
    least, most = counts.min(), counts.max()
    return f"{least} to {most}" if least < most else f"{least}"


def extensions(network: Network) -> list[str]:
    """What the network has that the paper's model has not."""
    radio, nodes, graph = network.radio or {}, network.nodes, graph_of(network)
    features = {
        "several gateways": len(network.gateways) > 1,
        "wired links": network.wired,
        "link rates": network.rates,
        "nodes with their own DOFs": any(node.dofs for node in nodes),
        "traffic in Mbit/s": graph.unit,
        "interference that adds up": radio,
        "channels": network.channels > 1 or network.link_channels,
        "several radios": network.radios > 1 or any(node.radios for node in nodes),
        "conflicts": network.conflicts,
        "links that do not interfere": network.interference == "none",
        "priorities": any(node.priority is not None for node in nodes),
    }
    return [name for name, present in features.items() if present]


def tree_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """Why `tree` (child to parent) does not lead each station to a gateway along links."""
    graph, faults = graph_of(network), []
    index = graph.index
    ends = (end for link in tree.items() for end in link)
    numbers = [index.get(end, -1) if isinstance(end, str) else -1 for end in ends]
    children, parents = ints(numbers).reshape(-1, 2).T
    sound = (children >= 0) & (parents >= 0) & ~graph.is_gateway[children]
    sound[sound] = graph.joined.holds(children[sound], parents[sound])
    for child, parent in compress(tree.items(), (~sound).tolist()):
        if unknown := [n for n in (child, parent) if not isinstance(n, str) or n not in index]:
            faults.append(f"there is no node {quoted(unknown[0])}")
        elif child in network.gateways:
            faults.append(f"the gateway {quoted(child)} has a parent")
        else:
            faults.append(f"there is no link from {quoted(child)} to its parent {quoted(parent)}")
    rooted = set(network.gateways)
    if orphans := [node for node in graph.ids if node not in tree and node not in rooted]:
        faults.append(f"no parent is given for {some(orphans)}")
    if faults:
        return faults
    for node in tree:
        path: dict[str, int] = {}
        while node not in rooted:
            if node in path:
                return [f"there is a cycle through {some(list(path)[path[node] :])}"]
            path[node] = len(path)
            node = tree[node]
        rooted.update(path)
    return []


def depths(tree: Mapping[str, str]) -> dict[str, int]:
    """Each node's hops to its gateway along a tree (child to parent). Parents come first.

    A cycle, which the checker refuses, is cut at some node.
    """
    depth = {parent: 0 for parent in tree.values() if parent not in tree}
    for node, parent in tree.items():
        if parent in depth:
            depth[node] = depth[parent] + 1
            continue
        path: dict[str, None] = {}
        while node not in depth and node not in path:
            path[node], node = None, tree[node]
        for below in reversed(path):
            depth[below] = depth.get(tree[below], 0) + 1
    return depth


def longest_path(links: Iterable[tuple[str, str]]) -> int:
    """The most links in a row, each (from, to). A cycle, and whatever leads to one, is left out."""
    entering, leaving = defaultdict(list), Counter[str]()
    for first, second in links:
        entering[second].append(first)
        leaving[first] += 1
    hops = {node: 0 for node in entering if not leaving[node]}
    ready = list(hops)
    for node in ready:
        for before in entering[node]:
            hops[before] = max(hops.get(before, 0), hops[node] + 1)
            leaving[before] -= 1
            if not leaving[before]:
                ready.append(before)
    return max(map(hops.__getitem__, ready), default=0)


def _reconciled(network: Network, original: Graph | None) -> dict[str, object]:
    """The fields that depend on others. `original` is the graph of the network that it copies."""
    gateways = _gateways(network, original)
    fields: dict[str, object] = {"gateway": gateways[0], "gateways": gateways}
    if in_mbps(network.nodes):
        fields |= {"nodes": _without_minislots(network.nodes, original), "rates": ()}
    elif network.capacities or network.wire_capacities:
        raise InputError("capacities need demands in Mbit/s: uplink_mbps or downlink_mbps.")
    if network.radio is not None:
        limits.require_at_most(len(network.nodes), limits.RADIO_NODES, "nodes for a radio")
    names = fields["channel_names"] = network.channel_names[: network.channels]
    if len(set(names)) < len(names):
        raise InputError("channel_names: two channels would have the same name.")
    return fields


def _gateways(network: Network, original: Graph | None) -> tuple[str, ...]:
    """From whichever of the two fields is given, or in a copy, whichever was changed."""
    first, every = network.gateway, tuple(network.gateways)
    before = tuple(original.ids[i] for i in original.gateways) if original else ()
    if not every or (every == before and first != every[0]):
        return (first,)
    if first not in ("", every[0], *before[:1]):
        raise InputError(f"gateway is {quoted(first)}, but the first of gateways is another.")
    return every


def _without_minislots(nodes: Sequence[Node], original: Graph | None) -> tuple[Node, ...]:
    """A network that turns to Mbit/s loses its demands in minislots. After that, it takes none."""
    mixed = [node for node in nodes if node.uplink or node.downlink]
    if not mixed:
        return tuple(nodes)
    if original and original.unit:
        name = "uplink" if mixed[0].uplink else "downlink"
        raise InputError(
            f"node {quoted(mixed[0].id)}: its network is in Mbit/s, so set {name}_mbps, not {name}."
        )
    ids = some(node.id for node in mixed)
    notice(f"The network is in Mbit/s, so the demands in minislots of {ids} go.")
    return tuple(replace(node, uplink=0, downlink=0) for node in nodes)
