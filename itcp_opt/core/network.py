"""A network: nodes, links, interference, DOFs and the frame. It is valid once it exists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, quoted, some
from itcp_opt.core.frozen import FrozenDict, Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.node import Node
from itcp_opt.core.relation import Relation

Direction: TypeAlias = Literal["uplink", "downlink"]
Pair: TypeAlias = tuple[str, str]
DIRECTIONS: tuple[Direction, ...] = ("uplink", "downlink")
#: In place of a rate: the link takes no minislots, whatever it carries.
WIRED = 0


class Frame(NamedTuple):
    """The minislots of the two subframes."""

    uplink: int
    downlink: int


def minislots_for(traffic: Ints, rates: Ints) -> Ints:
    """The minislots that links of these rates take to carry this traffic."""
    minislots: Ints = -(-traffic // np.maximum(rates, 1)) * (rates != WIRED)
    return minislots


def split_frame(minislots: int, stations: Iterable[Node]) -> Frame:
    """Split a frame in proportion to total demand, uplink rounded half up; evenly if none."""
    minislots = limits.whole(minislots, "minislots", 0, 2 * limits.MINISLOTS)
    demands = [(station.uplink, station.downlink) for station in stations]
    up, total = sum(up for up, _ in demands), sum(map(sum, demands))
    uplink = (2 * minislots * up + total) // (2 * total) if total else (minislots + 1) // 2
    return Frame(uplink, minislots - uplink)


@dataclass(frozen=True, eq=False)
class Graph:
    """A network by node index, as the methods see it. Indices follow the order of the nodes."""

    ids: tuple[str, ...]
    index: Mapping[str, int]
    gateway: int
    places: Places
    links: Relation
    interference: Relation
    layer: Ints  #: hops to the gateway, the paper's H
    demand: Mapping[Direction, Ints]  #: the gateway's is 0
    dofs: Ints

    @property
    def is_gateway(self) -> NDArray[np.bool_]:
        return np.asarray(np.arange(len(self.ids)) == self.gateway)

    @property
    def joined(self) -> Relation:
        """The pairs that a tree may join."""
        return self.links

    def rates(self, first: Ints, second: Ints) -> Ints:
        """The units of demand that each link carries in a minislot, or `WIRED`."""
        return np.ones_like(first)


@dataclass(frozen=True, repr=False, kw_only=True)
class Network:
    """The content of a network file, field for field.

    `links` and `interference` hold what was listed, or None where a range or a hop count stands
    in. `neighbours` and `interferers` give the resulting relations either way. Use
    `dataclasses.replace` for a changed copy.

    Raises:
        InputError: the fields do not describe a connected network.
    """

    nodes: Sequence[Node]
    gateway: str
    dofs: int
    frame: tuple[int, int]
    name: str = ""
    links: Sequence[Pair] | None = None
    transmission_range: float | None = None
    interference: Sequence[Pair] | None = None
    interference_range: float | None = None
    interference_hops: int | None = None
    tree: Mapping[str, str] | None = None
    _graph: Graph = field(init=False, compare=False)

    def __post_init__(self) -> None:
        for name, value in _normalised(self).items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "_graph", _build_graph(self))
        if self.tree is not None:
            for fault in tree_faults(self, self.tree):
                raise InputError(f"tree: {fault}.")

    def neighbours(self, node: str) -> tuple[str, ...]:
        """The nodes that `node` has a link to."""
        return self._related(self._graph.links, node)

    def interferers(self, node: str) -> tuple[str, ...]:
        """The nodes that interfere with `node`: the paper's N_i."""
        return self._related(self._graph.interference, node)

    def minislots(self, direction: Direction) -> int:
        """The length of one subframe."""
        return self.frame[DIRECTIONS.index(direction)]

    def demands(self, direction: Direction) -> dict[str, int]:
        """Each station's demand in one direction: the paper's Q."""
        demands = dict(zip(self._graph.ids, self._graph.demand[direction].tolist(), strict=True))
        del demands[self.gateway]
        return demands

    def _related(self, relation: Relation, node: str) -> tuple[str, ...]:
        graph = self._graph
        related = relation[index_of(graph.index, node, "node")].tolist()
        return tuple(map(graph.ids.__getitem__, related))

    def __repr__(self) -> str:
        title = f"Network {quoted(self.name)}" if self.name else "Network"
        links = int(self._graph.links.degrees.sum()) // 2
        return (
            f"{title}: {counted(len(self.nodes), 'node')}, {counted(links, 'link')}, "
            f"K = {self.dofs}, {self.frame[0]} uplink and {self.frame[1]} downlink minislots"
        )


def graph_of(network: Network) -> Graph:
    """The index form of a network. A function, so that it stays out of the public class."""
    return network._graph


def index_of(index: Mapping[str, int], node: object, place: str) -> int:
    """The index of a node id, or a refusal that names the `place` that used it."""
    if not isinstance(node, str) or node not in index:
        raise InputError(f"{place}: there is no node {quoted(node)}.")
    return index[node]


def as_pair(pair: object, place: str) -> Pair:
    """Two ids as a tuple, or a refusal."""
    if isinstance(pair, tuple | list) and len(pair) == 2:
        return pair[0], pair[1]
    raise InputError(f"{place} must be a pair of node ids, not {quoted(pair)}.")


def tree_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """Why `tree` (child to parent) is not a spanning tree of the links, rooted at the gateway."""
    graph, faults = graph_of(network), []
    index = graph.index
    numbers = [
        index.get(n, -1) if isinstance(n, str) else -1 for link in tree.items() for n in link
    ]
    children, parents = ints(numbers).reshape(-1, 2).T
    sound = (children >= 0) & (parents >= 0) & (children != graph.gateway)
    sound[sound] = graph.links.holds(children[sound], parents[sound])
    for child, parent in compress(tree.items(), (~sound).tolist()):
        if unknown := [n for n in (child, parent) if not isinstance(n, str) or n not in index]:
            faults.append(f"there is no node {quoted(unknown[0])}")
        elif child == network.gateway:
            faults.append(f"the gateway {quoted(child)} has a parent")
        else:
            faults.append(f"there is no link from {quoted(child)} to its parent {quoted(parent)}")
    if orphans := [node for node in graph.ids if node not in tree and node != network.gateway]:
        faults.append(f"no parent is given for {some(orphans)}")
    if faults:
        return faults
    rooted = {network.gateway}
    for node in tree:
        path: dict[str, int] = {}
        while node not in rooted:
            if node in path:
                return [f"there is a cycle through {some(list(path)[path[node] :])}"]
            path[node] = len(path)
            node = tree[node]
        rooted.update(path)
    return []


def _normalised(network: Network) -> dict[str, object]:
    """The fields with their numbers checked and their containers frozen."""
    limits.require_at_most(len(network.nodes), limits.NODES, "nodes")
    if not all(isinstance(node, Node) for node in network.nodes):
        raise InputError("nodes must be a sequence of Node objects.")
    if not isinstance(network.frame, tuple | list) or len(network.frame) != 2:
        raise InputError("frame must be a pair: (uplink minislots, downlink minislots).")
    subframes = zip(DIRECTIONS, network.frame, strict=True)
    fields: dict[str, object] = {
        "nodes": tuple(network.nodes),
        "dofs": limits.whole(network.dofs, "dofs (K)", 1, limits.DOFS),
        "frame": Frame(
            *(limits.whole(t, f"frame: {d}", 0, limits.MINISLOTS) for d, t in subframes)
        ),
    }
    for name, limit in (("links", limits.LINKS), ("interference", limits.INTERFERING_PAIRS)):
        if (pairs := getattr(network, name)) is not None:
            limits.require_at_most(len(pairs), limit, f"pairs in {name}")
            fields[name] = tuple(as_pair(pair, f"{name}[{i}]") for i, pair in enumerate(pairs))
    for name in ("transmission_range", "interference_range"):
        if (metres := getattr(network, name)) is not None:
            fields[name] = limits.finite(metres, name, 0, limits.COORDINATE)
    if (hops := network.interference_hops) is not None:
        fields["interference_hops"] = limits.whole(hops, "interference_hops", 0, limits.NODES)
    if network.tree is not None:
        fields["tree"] = FrozenDict(network.tree)
    return fields


def _build_graph(network: Network) -> Graph:
    nodes, index = network.nodes, dict[str, int]()
    for i, node in enumerate(nodes):
        if index.setdefault(node.id, i) != i:
            raise InputError(
                f"nodes[{i}]: the id {quoted(node.id)} is already used by nodes[{index[node.id]}]."
            )
    gateway = index_of(index, network.gateway, "gateway")
    places = Places.of(nodes)

    def listed(name: str) -> Ints:
        pairs = enumerate(getattr(network, name))
        rows = [[index_of(index, end, f"{name}[{i}]") for end in pair] for i, pair in pairs]
        return ints(rows).reshape(-1, 2)

    def in_range(name: str, limit: int, what: str) -> Ints:
        if len(nodes) == 1:
            return ints([]).reshape(-1, 2)
        if len(places.missing):
            lacking = some(nodes[i].id for i in places.missing)
            raise InputError(f"{name} needs positions, and there is none for {lacking}.")
        return places.pairs_within(getattr(network, name), limit, f"{what} within {name}")

    if network.links is not None:
        linked = listed("links")
    elif network.transmission_range is not None or len(nodes) == 1:
        linked = in_range("transmission_range", limits.LINKS, "links")
    else:
        raise InputError("the network has neither links nor a transmission_range.")
    links = Relation.of(len(nodes), linked)
    layer = links.hops_from(gateway)
    if len(lost := np.flatnonzero(layer < 0).tolist()):
        raise InputError(
            f"{some(nodes[i].id for i in lost)} cannot reach the gateway {quoted(network.gateway)}."
        )

    most, what = limits.INTERFERING_PAIRS, "interfering pairs"
    if network.interference is not None:
        interference = links | Relation.of(len(nodes), listed("interference"))
    elif network.interference_range is not None:
        interference = links | Relation.of(len(nodes), in_range("interference_range", most, what))
    else:
        hops = network.interference_hops or 1
        interference = links.within(hops, most, f"{what} within interference_hops")

    demand = {d: ints([getattr(node, d) for node in nodes]) for d in DIRECTIONS}
    for column in demand.values():
        column[gateway] = 0
    return Graph(
        tuple(index),
        index,
        gateway,
        places,
        links,
        interference,
        layer,
        demand,
        np.full(len(nodes), network.dofs),
    )
