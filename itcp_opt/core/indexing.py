"""From a network's fields to its `Graph`: the one conversion on the way in.

Ids become indices here, ranges become relations and Mbit/s whole units. Whatever names a node or a
link that is not there is refused.

A link that is active for a share of the whole frame carries that share of its capacity in Mbit/s.
Demands are rounded up and rates down, so that each plan of the `Graph` is true for the user's
numbers. Its bounds are not, and `scheduling/units.py` widens them.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from itcp_opt.core import limits, ratios
from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.core.fields import NetworkFields
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import (
    ANY_CHANNEL,
    DIRECTIONS,
    UNLIMITED,
    WIRED,
    Graph,
    Link,
    LinkRecords,
    Relation,
    gateway_numbers,
    index_of,
    layers,
)
from itcp_opt.core.node import Places, in_mbps, index_by_id
from itcp_opt.core.propagation import Propagation, propagation_of, require_working
from itcp_opt.core.radio import Radio, completed, reach_of
from itcp_opt.core.rows import PackedRows

#: In the largest demand or capacity. Times a ratio's numerator, that still fits in 63 bits.
_MOST_UNITS = 2**42
#: Demands are made multiples of these where there is room, so that a ratio such as 5/6 is exact.
_DIVISORS = (100, 3, 3, 7, 11, 13)


def indexed(network: NetworkFields) -> tuple[Graph, Radio | None]:
    """The index form of a network whose fields have the right types, and its completed radio."""
    nodes, sites = network.nodes, _Sites(network)
    limits.require_at_most(len(nodes) * network.channels, limits.NODE_CHANNELS, "nodes × channels")
    gateways = gateway_numbers(network.gateways, sites.index)
    links, wires = _links(network, sites), sites.relation("wired", network.wired)
    layer = layers(links, wires, gateways)
    if len(lost := np.flatnonzero(layer < 0).tolist()):
        goal = "any gateway" if len(gateways) > 1 else f"the gateway {quoted(network.gateway)}"
        raise InputError(f"{some(nodes[i].id for i in lost)} cannot reach {goal}.")
    interference = _interference(network, sites, links)
    radio, propagation = _radio(network, sites, links)
    traffic = _Traffic(network, propagation)
    graph = Graph(
        ids=tuple(sites.index),
        index=sites.index,
        gateways=gateways,
        places=sites.places,
        links=links,
        wires=wires,
        records=_records(network, sites, links, wires, traffic),
        interference=interference,
        conflicts=_conflicts(network, sites, links),
        layer=layer,
        demand=traffic.demand,
        priority=ints([1 if node.priority is None else node.priority for node in nodes]),
        unit=traffic.unit,
        steps=traffic.steps,
        dofs=ints([node.dofs or network.dofs for node in nodes]),
        radios=ints([min(node.radios or network.radios, network.channels) for node in nodes]),
        channels=network.channels,
        propagation=propagation,
    )
    return graph, radio


class _Sites:
    """The nodes by id and by position."""

    def __init__(self, network: NetworkFields) -> None:
        self.nodes, self.index = network.nodes, index_by_id(network.nodes)
        self.places = Places.of(self.nodes)

    def pairs(self, name: str, rows: Sequence[Any]) -> Ints:
        """The two nodes with which each row of a list begins."""
        numbered = rows.numbered(self.index) if isinstance(rows, PackedRows) else None
        if numbered is not None and numbered.min(initial=0) >= 0:
            return ints(numbered)
        ends = [
            index_of(self.index, end, f"{name}[{i}]")
            for i, row in enumerate(rows)
            for end in row[:2]
        ]
        return ints(ends).reshape(-1, 2)

    def among(self, name: str, rows: Sequence[Any], links: Relation) -> Ints:
        """As `pairs`, where each must be one of the `links`."""
        pairs = self.pairs(name, rows)
        for i in np.flatnonzero(~links.holds(*pairs.T)).tolist():
            first, second = map(quoted, rows[i][:2])
            lack = "are not joined by a wire" if name == "wire_capacities" else "have no radio link"
            raise InputError(f"{name}[{i}]: {first} and {second} {lack}.")
        return pairs

    def relation(self, name: str, rows: Sequence[Any]) -> Relation:
        return Relation.of(len(self.nodes), self.pairs(name, rows))

    def in_range(self, name: str, metres: float, limit: int, what: str) -> Relation:
        if len(self.nodes) == 1:
            return self.relation(name, ())
        if len(self.places.missing):
            lacking = some(self.nodes[i].id for i in self.places.missing)
            raise InputError(f"{name} needs positions, and there is none for {lacking}.")
        pairs = self.places.pairs_within(metres, limit, f"{what} within {name}")
        return Relation.of(len(self.nodes), pairs)


class _Traffic:
    """Demands and rates in whole units. See `Graph` for `unit` and `steps`."""

    def __init__(self, network: NetworkFields, propagation: Propagation | None) -> None:
        adaptive = [ratios.exactly(rate) for rate in propagation.rates] if propagation else []
        by_mbps, self._frame = in_mbps(network.nodes), sum(network.frame)
        self.listed = "capacities" if by_mbps else "rates"  #: the field that has the links' rates
        if adaptive:
            _require_usable_mcs(network, adaptive, self.listed)
        step = ratios.common_step(adaptive) if adaptive else None
        self.steps = tuple(int(rate / step) for rate in adaptive) if step else (1,)

        self.unit: Fraction | None = None
        roots = set(network.gateways)
        asked = {
            d: [0 if n.id in roots else n.mbps(d) or getattr(n, d) for n in network.nodes]
            for d in DIRECTIONS
        }
        if by_mbps:
            exact = {q: ratios.exactly(q) for column in asked.values() for q in set(column)}
            capacities = map(ratios.exactly, {row[2] for row in network.capacities})
            carried = [step, *adaptive] if step else capacities
            wires = map(ratios.exactly, {row[2] for row in network.wire_capacities})
            self.unit = unit = unit_for(exact.values(), carried, wires, self._frame)
            units = {q: math.ceil(number / unit) for q, number in exact.items()}
            asked = {d: [units[q] for q in column] for d, column in asked.items()}
        self.demand = {d: ints(column) for d, column in asked.items()}
        #: Of a link that has no row. In Mbit/s without an `mcs`, each must have one.
        self.usual_rate = self.rate(step) if step else None if by_mbps else 1

    def rate(self, stated: Fraction) -> int:
        """The whole units that a minislot carries, for a rate or a capacity as it is stated."""
        return stated // (self._frame * self.unit) if self.unit else int(stated)

    def limit(self, capacity: float) -> int:
        """The whole units that a wire carries."""
        assert self.unit
        return min(ratios.exactly(capacity) // self.unit, UNLIMITED)


def _require_usable_mcs(network: NetworkFields, rates: list[Fraction], listed: str) -> None:
    if getattr(network, listed):
        raise InputError(f"radio: mcs gives the radio links their rates, so leave out {listed}.")
    if listed == "rates":
        for i, (_, rate) in enumerate((network.radio or {})["mcs"]):
            limits.whole(rate, f"radio: mcs[{i}]: without Mbit/s, the rate", 1, limits.RATE)
    elif max(rates) > limits.RATE * ratios.common_step(rates):
        raise InputError(
            "radio: mcs: the rates have too many digits. Round them all to the place of the "
            "highest one's sixth digit."
        )


def _links(network: NetworkFields, sites: _Sites) -> Relation:
    if network.links is None and (metres := network.transmission_range) is not None:
        return sites.in_range("transmission_range", metres, limits.LINKS, "links")
    if network.links is not None or network.wired or len(network.nodes) == len(network.gateways):
        return sites.relation("links", network.links or ())
    raise InputError("the network has neither links nor a transmission_range.")


def _interference(network: NetworkFields, sites: _Sites, links: Relation) -> Relation:
    most, what = limits.INTERFERING_PAIRS, "interfering pairs"
    if network.interference == "none":
        return sites.relation("interference", ())
    if network.interference is not None:
        return links | sites.relation("interference", network.interference)
    if network.interference_range is not None:
        return links | sites.in_range("interference_range", network.interference_range, most, what)
    return links.within(network.interference_hops or 1, most, f"{what} within interference_hops")


def _radio(
    network: NetworkFields, sites: _Sites, links: Relation
) -> tuple[Radio, Propagation] | tuple[None, None]:
    if network.radio is None:
        return None, None
    reach = reach_of(network.transmission_range, sites.places, links.pairs())
    radio, on_air = completed(network.radio, reach), ints(np.flatnonzero(links.degrees))
    propagation = propagation_of(radio, sites.index, sites.places, on_air)
    checked = links.pairs() if propagation.symmetric else np.column_stack(links.arcs())
    require_working(propagation, list(sites.index), checked)
    return radio, propagation


def _records(
    network: NetworkFields, sites: _Sites, links: Relation, wires: Relation, traffic: _Traffic
) -> LinkRecords:
    """A record for each link that a list gives a rate or a channel, and for each wire."""
    stated = _by_link(traffic.listed, "rate", network, sites, links)
    pinned = _by_link("link_channels", "channel", network, sites, links)
    for i, (_, _, channel) in enumerate(network.link_channels):
        if channel > network.channels:
            raise InputError(
                f"link_channels[{i}]: there is no channel {channel}, as channels is "
                f"{network.channels}."
            )
    if traffic.usual_rate is None and len(stated) < links.matrix.nnz // 2:
        bare = next(pair for pair in links.pairs().tolist() if tuple(pair) not in stated)
        first, second = (quoted(sites.nodes[end].id) for end in bare)
        raise InputError(f"capacities: the link {first} to {second} has none.")

    usual = Link(traffic.usual_rate or 1, ANY_CHANNEL)
    whole = {value: traffic.rate(ratios.exactly(value)) for value in set(stated.values())}
    records = {pair: usual._replace(rate=whole[value]) for pair, value in stated.items()}
    for pair, channel in pinned.items():
        records[pair] = records.get(pair, usual)._replace(channel=channel - 1)
    for first, second in wires.pairs().tolist():
        records[first, second] = Link(WIRED, ANY_CHANNEL)
    for pair, capacity in _by_link("wire_capacities", "capacity", network, sites, wires).items():
        records[pair] = Link(WIRED, ANY_CHANNEL, traffic.limit(capacity))
    return LinkRecords.of(len(links), usual, records)


def _by_link(
    name: str, noun: str, network: NetworkFields, sites: _Sites, links: Relation
) -> dict[tuple[int, int], Any]:
    """The number in each row of a list, by its link with the smaller index first."""
    rows, numbers = getattr(network, name), dict[tuple[int, int], Any]()
    pairs = np.sort(sites.among(name, rows, links)).tolist()
    for i, ((first, second, number), (u, v)) in enumerate(zip(rows, pairs, strict=True)):
        if (known := numbers.setdefault((u, v), number)) != number:
            raise InputError(
                f"{name}[{i}]: {quoted(first)} and {quoted(second)} already have the {noun} "
                f"{known}."
            )
    return numbers


def _conflicts(network: NetworkFields, sites: _Sites, links: Relation) -> Ints:
    first, second = (
        sites.among("conflicts", [conflict[side] for conflict in network.conflicts], links)
        for side in (0, 1)
    )
    for i in np.flatnonzero((first == second).all(axis=1)):
        raise InputError(f"conflicts[{i}]: a link cannot conflict with itself.")
    return ints(np.stack([first, second], axis=1))


def unit_for(
    demands: Iterable[Fraction],
    capacities: Iterable[Fraction],
    wires: Iterable[Fraction],
    frame: int,
) -> Fraction:
    """The Mbit/s of one unit: as small as may be, and such that nothing is rounded, if it can."""
    if not frame:
        raise InputError("traffic in Mbit/s needs a frame of at least one minislot.")
    asked, able = set(demands) - {Fraction(0)}, set(capacities)
    finest = max(asked | able, default=Fraction(1)) / _MOST_UNITS
    rates, limits = {capacity / frame for capacity in able}, set(wires)
    if rates and min(rates) < finest:
        raise InputError(
            f"a capacity of {float(min(able)):g} Mbit/s is too small beside the other values for "
            f"{frame:,} minislots. Lower --minislots, or leave out such links."
        )
    if limits and min(limits) < finest:
        raise InputError(
            f"a wire's capacity of {float(min(limits)):g} Mbit/s is too small beside the other "
            "values. Leave out such wires."
        )
    for numbers in (rates | limits | asked, rates | limits):
        if (unit := ratios.common_step(numbers)) >= finest:
            for divisor in _DIVISORS:
                if unit / divisor >= finest:
                    unit /= divisor
            for divisor in (10, 2):
                while unit / divisor >= finest:
                    unit /= divisor
            return unit
    return finest
