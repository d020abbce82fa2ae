"""A network: nodes, links, interference, DOFs and the frame. It is valid once it exists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from itcp_opt.core import limits, mbps
from itcp_opt.core.errors import InputError, counted, quoted, some
from itcp_opt.core.frozen import FrozenDict, Ints, ints
from itcp_opt.core.geometry import Places
from itcp_opt.core.graph import DIRECTIONS as DIRECTIONS
from itcp_opt.core.graph import Direction as Direction
from itcp_opt.core.graph import Graph, gateway_numbers, index_of, layers
from itcp_opt.core.node import Node
from itcp_opt.core.radio import Radio, channel_of, completed, parse_radio, reach_of, require_working
from itcp_opt.core.relation import Relation

Pair: TypeAlias = tuple[str, str]
Rate: TypeAlias = tuple[str, str, int]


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
    radio link has a row (id, id, Mbit/s) in `capacities`, and the `rates` follow from those.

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
    interference: Sequence[Pair] | None = None
    interference_range: float | None = None
    interference_hops: int | None = None
    tree: Mapping[str, str] | None = None
    gateways: Sequence[str] = ()
    wired: Sequence[Pair] = ()
    rates: Sequence[Rate] = ()
    radio: Radio | None = None
    capacities: Sequence[mbps.Capacity] = ()
    _unit: Fraction | None = field(default=None, compare=False)  # of demand, in Mbit/s
    _caveats: tuple[str, ...] = field(default=(), compare=False)  # that every result must repeat
    _gateways_before: tuple[str, ...] = field(default=(), compare=False)  # `replace` hands it on
    _graph: Graph = field(init=False, compare=False)

    def __post_init__(self) -> None:
        for name, value in _normalised(self).items():
            object.__setattr__(self, name, value)
        for name, value in mbps.in_whole_units(
            self.nodes, self.gateways, self.capacities, sum(self.frame)
        ).items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "_graph", _indexed(self))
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
        """Each station's demand in one direction: the paper's Q."""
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
    return network._unit


def caveats_of(network: Network) -> tuple[str, ...]:
    """What a result must say of how its network was read, such as that stations are cut off."""
    return network._caveats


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
    parts = [
        counted(len(network.nodes), "node"),
        counted(len(network.gateways), "gateway") * (len(network.gateways) > 1),
        counted(graph.links.matrix.nnz // 2, "link"),
        counted(graph.wires.matrix.nnz // 2, "wire") * bool(network.wired),
        "in Mbit/s" if network._unit else f"rates up to {graph.fast.max()}" * bool(network.rates),
        dofs_of(network),
        f"an SINR of {network.radio['sinr_db']:g} dB" if network.radio else "",
        f"{network.frame[0]} uplink and {network.frame[1]} downlink minislots",
    ]
    return ", ".join(filter(None, parts))


def dofs_of(network: Network) -> str:
    """The antennas in words: "K = 3", or "K = 1 to 3"."""
    least, most = int(graph_of(network).dofs.min()), int(graph_of(network).dofs.max())
    return f"K = {least}" + f" to {most}" * (least < most)


def extensions(network: Network) -> list[str]:
    """What the network has that the paper's model has not."""
    present = {
        "several gateways": len(network.gateways) > 1,
        "wired links": network.wired,
        "link rates": network.rates or network._unit,
        "nodes with their own DOFs": any(node.dofs for node in network.nodes),
        "interference that adds up": network.radio,
    }
    return [name for name, has in present.items() if has]


def as_pair(pair: object, place: str) -> Pair:
    """Two ids as a tuple, or a refusal."""
    if isinstance(pair, tuple | list) and len(pair) == 2:
        return pair[0], pair[1]
    raise InputError(f"{place} must be a pair of node ids, not {quoted(pair)}.")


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
        "rates": checked_rates(network.rates),
        "nodes": tuple(network.nodes),
        "dofs": limits.whole(network.dofs, "dofs (K)", 1, limits.DOFS),
        "frame": Frame(
            *(limits.whole(t, f"frame: {d}", 0, limits.MINISLOTS) for d, t in subframes)
        ),
    }
    for name in ("links", "wired", "interference"):
        limit = limits.INTERFERING_PAIRS if name == "interference" else limits.LINKS
        if (pairs := getattr(network, name)) is not None:
            limits.require_at_most(len(pairs), limit, f"pairs in {name}")
            fields[name] = tuple(as_pair(pair, f"{name}[{i}]") for i, pair in enumerate(pairs))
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


def checked_rates(rows: Sequence[Rate]) -> tuple[Rate, ...]:
    """The rows as tuples, or a refusal of one that has another shape or a bad rate."""
    limits.require_at_most(len(rows), limits.LINKS, "rates")
    for i, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) != 3:
            raise InputError(f"rates[{i}] must be two node ids and a rate, not {quoted(row)}.")
    return tuple(
        (first, second, limits.whole(rate, f"rates[{i}]: the rate", 1, limits.RATE))
        for i, (first, second, rate) in enumerate(rows)
    )


def _indexed(network: Network) -> Graph:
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
    if network._unit and fast.nnz < links.matrix.nnz:
        first, second = (nodes[ends[0]].id for ends in (links.matrix > fast).nonzero())
        raise InputError(f"capacities: the link {quoted(first)} to {quoted(second)} has none.")
    dofs = ints([node.dofs or network.dofs for node in nodes])
    channel = None
    if network.radio is not None:
        reach = reach_of(network.transmission_range, places, links.pairs())
        object.__setattr__(network, "radio", radio := completed(network.radio, reach))
        channel = channel_of(radio, index, places, ints(np.flatnonzero(links.degrees)))
        require_working(channel, list(index), links.pairs())
    relations = links, wires, fast, interference
    return Graph(tuple(index), index, gateways, places, *relations, layer, demand, dofs, channel)


def _rate_table(network: Network, links: Relation, pairs: Ints) -> "sparse.csr_array[np.int64]":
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
