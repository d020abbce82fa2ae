"""A network: nodes, links, interference, DOFs and the frame. It is valid once it exists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import compress
from typing import Any, Literal, NamedTuple

from itcp_opt.core import limits, mbps, rows
from itcp_opt.core.errors import InputError, counted, quoted, some
from itcp_opt.core.frozen import FrozenDict, Ints, ints
from itcp_opt.core.graph import DIRECTIONS as DIRECTIONS
from itcp_opt.core.graph import Direction as Direction
from itcp_opt.core.graph import Graph, index_of
from itcp_opt.core.indexing import indexed
from itcp_opt.core.node import Node
from itcp_opt.core.radio import Radio, parse_radio
from itcp_opt.core.relation import Relation
from itcp_opt.core.rows import Capacity, Conflict, LinkChannel
from itcp_opt.core.rows import Pair as Pair
from itcp_opt.core.rows import Rate as Rate
from itcp_opt.core.rows import as_pair as as_pair
from itcp_opt.core.unmodelled import Unmodelled


class Frame(NamedTuple):
    """The minislots of the two subframes."""

    uplink: int
    downlink: int


def split_frame(minislots: int, stations: Iterable[Node]) -> Frame:
    """Split a frame in proportion to total demand, uplink rounded half up; evenly if none."""
    minislots = limits.whole(minislots, "minislots", 0, 2 * limits.MINISLOTS)
    stations = list(stations)
    demands: list[Any] = [(station.uplink, station.downlink) for station in stations]
    if mbps.in_mbps(stations):
        demands = [[mbps.exactly(s.mbps(d) or 0) for d in DIRECTIONS] for s in stations]
    up, total = sum(up for up, _ in demands), sum(map(sum, demands))
    uplink = (2 * minislots * up + total) // (2 * total) if total else (minislots + 1) // 2
    return Frame(uplink, minislots - uplink)


@dataclass(frozen=True, repr=False, kw_only=True)
class Network:
    """The content of a network file, field for field.

    `links` and `interference` hold what was listed, or None where a range or a hop count stands
    in. `neighbours` and `interferers` give the resulting relations either way. Use
    `dataclasses.replace` for a changed copy.

    Give one `gateway` or several `gateways`; afterwards `gateway` is the first of `gateways`.
    `wired` pairs carry any traffic in no minislots. `rates` are (id, id, units of demand in one
    minislot) for radio links, where that is not 1. With a `radio`, all other interference adds up
    (the SINR model); afterwards it holds every key with its default. With demands in Mbit/s, each
    radio link has a row (id, id, Mbit/s) in `capacities`, unless the radio has an `mcs`.

    Interference holds on each of the `channels` apart, and a node can use as many of them at once
    as it has `radios`. A row (id, id, channel) of `link_channels` keeps a link on one. With
    `interference="none"`, no pair needs a null. `conflicts` are pairs of links, each (transmitter,
    receiver), that cannot share a channel in a minislot.

    Raises:
        InputError: the fields do not describe a connected network.
    """

    nodes: Sequence[Node]
    gateway: str = ""
    dofs: int
    frame: tuple[int, int]
    name: str = ""
    links: Sequence[Pair] | None = None
    transmission_range: float | None = None
    interference: Sequence[Pair] | Literal["none"] | None = None
    interference_range: float | None = None
    interference_hops: int | None = None
    tree: Mapping[str, str] | None = None
    gateways: Sequence[str] = ()
    wired: Sequence[Pair] = ()
    rates: Sequence[Rate] = ()
    radio: Radio | None = None
    capacities: Sequence[Capacity] = ()
    channels: int = 1
    radios: int = 1
    link_channels: Sequence[LinkChannel] = ()
    conflicts: Sequence[Conflict] = ()
    _caveats: tuple[str, ...] = field(default=(), compare=False)  # that every result must repeat
    _unmodelled: Unmodelled = field(default_factory=Unmodelled, compare=False)
    _gateways_before: tuple[str, ...] = field(default=(), compare=False)  # `replace` hands it on
    _graph: Graph = field(init=False, compare=False)

    def __post_init__(self) -> None:
        for name, value in _normalised(self).items():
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

    def demands(self, direction: Direction) -> dict[str, int]:
        """Each station's demand in one direction, in the unit of `allocation`: the paper's Q."""
        demands = dict(zip(self._graph.ids, self._graph.demand[direction].tolist(), strict=True))
        for gateway in self.gateways:
            del demands[gateway]
        return demands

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


def caveats_of(network: Network) -> tuple[str, ...]:
    """What a result must say of how its network was read, such as that stations are cut off."""
    return (*network._caveats, *network._unmodelled.remarks)


def unmodelled_of(network: Network) -> Unmodelled:
    """What the user's network has and our model has not."""
    return network._unmodelled


def graph_of(network: Network) -> Graph:
    """The index form of a network. A function, so that it stays out of the public class."""
    return network._graph


def frame_holding(network: Network, needs: Mapping[Direction, int]) -> int:
    """A value for `split_frame` whose exact shares are subframes of at least these lengths."""
    demand = {d: int(graph_of(network).demand[d].sum()) for d in DIRECTIONS}
    total = sum(demand.values())
    return max((-(-need * total // demand[d]) for d, need in needs.items() if demand[d]), default=0)


def summary_of(network: Network) -> str:
    """Its size, antennas and frame in a line."""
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


def extensions(network: Network) -> dict[str, int]:
    """What the network has that the paper's model has not, each with the file version it needs."""
    radio, nodes, graph = network.radio or {}, network.nodes, graph_of(network)
    features: dict[str, tuple[object, int]] = {
        "several gateways": (len(network.gateways) > 1, 2),
        "wired links": (network.wired, 2),
        "link rates": (network.rates, 2),
        "nodes with their own DOFs": (any(node.dofs for node in nodes), 2),
        "traffic in Mbit/s": (graph.unit, 3),
        "interference that adds up": (radio, 3),
        "channels": (network.channels > 1 or network.link_channels, 4),
        "several radios": (network.radios > 1 or any(node.radios for node in nodes), 4),
        "conflicts": (network.conflicts, 4),
        "links that do not interfere": (network.interference == "none", 4),
        "adaptive rates": ("mcs" in radio, 4),
        "power levels": ("backoff_db" in radio, 4),
        "beams": ("beamwidth_deg" in radio, 4),
        "path losses by direction": (graph.propagation and not graph.propagation.symmetric, 4),
        "priorities": (any(node.priority is not None for node in nodes), 4),
    }
    return {name: version for name, (present, version) in features.items() if present}


def tree_faults(network: Network, tree: Mapping[str, str]) -> list[str]:
    """Why `tree` (child to parent) does not lead each station to a gateway along links."""
    graph, faults = graph_of(network), []
    index = graph.index
    numbers = [
        index.get(n, -1) if isinstance(n, str) else -1 for link in tree.items() for n in link
    ]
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


def _normalised(network: Network) -> dict[str, object]:
    """The fields with their numbers checked and their containers frozen."""
    limits.require_at_most(len(network.nodes), limits.NODES, "nodes")
    if not all(isinstance(node, Node) for node in network.nodes):
        raise InputError("nodes must be a sequence of Node objects.")
    if not isinstance(network.frame, tuple | list) or len(network.frame) != 2:
        raise InputError("frame must be a pair: (uplink minislots, downlink minislots).")
    subframes = zip(DIRECTIONS, network.frame, strict=True)
    gateways = _gateways(network)
    fields: dict[str, object] = {
        "gateway": gateways[0],
        "gateways": gateways,
        "_gateways_before": gateways,
        "nodes": tuple(network.nodes),
        "rates": rows.checked_rates(network.rates),
        "capacities": rows.checked_capacities(network.capacities),
        "link_channels": rows.checked_link_channels(network.link_channels),
        "conflicts": rows.checked_conflicts(network.conflicts),
        "channels": limits.whole(network.channels, "channels", 1, limits.CHANNELS),
        "radios": limits.whole(network.radios, "radios", 1, limits.CHANNELS),
        "dofs": limits.whole(network.dofs, "dofs (K)", 1, limits.DOFS),
        "frame": Frame(
            *(limits.whole(t, f"frame: {d}", 0, limits.MINISLOTS) for d, t in subframes)
        ),
    }
    if mbps.in_mbps(network.nodes):
        fields |= {"nodes": mbps.without_minislots(network.nodes), "rates": ()}
    elif network.capacities:
        raise InputError("capacities need demands in Mbit/s: uplink_mbps or downlink_mbps.")
    for name in ("links", "wired"):
        if (pairs := getattr(network, name)) is not None:
            fields[name] = rows.checked_pairs(pairs, name, limits.LINKS)
    if network.interference is not None and network.interference != "none":
        most = limits.INTERFERING_PAIRS
        fields["interference"] = rows.checked_pairs(network.interference, "interference", most)
    for name in ("transmission_range", "interference_range"):
        if (metres := getattr(network, name)) is not None:
            fields[name] = limits.finite(metres, name, 0, limits.COORDINATE)
    if (hops := network.interference_hops) is not None:
        fields["interference_hops"] = limits.whole(hops, "interference_hops", 0, limits.NODES)
    if network.radio is not None:
        limits.require_at_most(len(network.nodes), limits.RADIO_NODES, "nodes for a radio")
        fields["radio"] = parse_radio(network.radio)
    if network.tree is not None:
        fields["tree"] = FrozenDict(network.tree)
    return fields


def _gateways(network: Network) -> tuple[str, ...]:
    """From whichever of the two fields is given, or in a copy, whichever was changed."""
    first, before = network.gateway, network._gateways_before
    if isinstance(network.gateways, str):
        raise InputError("gateways must be a sequence of ids. For one, pass gateway.")
    if not (every := tuple(network.gateways)) or (every == before and first != every[0]):
        return (first,)
    if first not in ("", every[0], *before[:1]):
        raise InputError(f"gateway is {quoted(first)}, but the first of gateways is another.")
    return every
