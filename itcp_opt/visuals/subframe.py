"""One direction of a valid plan, with what the figures and the viewer derive from it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import networkx as nx

from itcp_opt.core.argument import radios_of
from itcp_opt.core.errors import CheckError, InputError, counted, require_known, some
from itcp_opt.core.mbps import describe_share
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, graph_of, tree_faults
from itcp_opt.core.plan import Entry, Plan, Schedule, transmissions_of
from itcp_opt.core.result import percent
from itcp_opt.planning.explanation import Explanation, explain, links_in_use, ratios_of
from itcp_opt.verify.schedule import airtime_of, schedule_faults
from itcp_opt.visuals.transmissions import channel_label


class Span(NamedTuple):
    """An entry in its place: it has minislots `start` + 1 to `end`, counted from 1."""

    start: int
    end: int
    entry: Entry


@dataclass(frozen=True)
class Subframe:
    """What there is to show of one direction."""

    network: Network
    direction: Direction
    schedule: Schedule
    minislots: int
    spans: tuple[Span, ...]
    ratios: Mapping[str, Fraction]  #: the satisfaction of each station that has a demand
    loads: Mapping[Pair, int]  #: by link in use, as (station, next node): the minislots it takes
    busy: Mapping[str, int]  #: by node, the loads of its links together
    explanation: Explanation
    caveats: tuple[str, ...]

    @property
    def in_mbps(self) -> bool:
        return self.schedule.allocation_mbps is not None

    def gets(self, station: str) -> str:
        """What a station gets of its demand."""
        node = self.network.nodes[graph_of(self.network).index[station]]
        return describe_share(
            node, self.direction, self.schedule.allocation, self.schedule.allocation_mbps
        )

    def describe_load(self, load: int) -> str:
        """A link's load: in minislots, or in Mbit/s as its share of the time."""
        return self._airtime(load, 1) if self.in_mbps else f"load {load:,}"

    def describe_busy(self, node: str) -> str:
        """How much of its radios' time a node's traffic takes, and of that of the busiest."""
        busy, radios = self.busy[node], radios_of(self.network, [node])
        if radios == 1:
            return self._airtime(busy, 1)
        text = f"{self._airtime(busy, radios)} of its {radios} radios"
        for channel, load in self._by_channel[node].most_common(1):
            if round(load) * radios > busy:
                name = channel_label(self.network, channel)
                text += f", and {self._airtime(round(load), 1)} of the busiest, on {name}"
        return text

    def _airtime(self, load: int, radios: int) -> str:
        if self.in_mbps:
            return f"{percent(Fraction(load, max(1, radios * self.minislots)))} of the airtime"
        if radios > 1:
            return f"{load:,} of the {radios} × {self.minislots:,} minislots"
        return f"{load:,} of {counted(self.minislots, 'minislot')}"

    @cached_property
    def _by_channel(self) -> Mapping[str, Counter[int]]:
        """`busy` by channel. A link's load is divided among them as its minislots are."""
        active, busy = defaultdict[Pair, Counter[int]](Counter), defaultdict[str, Any](Counter)
        for entry in self.schedule.entries:
            for tx, rx, channel, _ in transmissions_of(entry):
                active[self.upward((tx, rx))][channel] += entry.minislots
        for link, load in self.loads.items():
            for node, (channel, minislots) in product(link, (+active[link]).items()):
                busy[node][channel] += Fraction(load * minislots, active[link].total())
        return busy

    @property
    def wires(self) -> list[Pair]:
        """The links in use that are wired."""
        wired = set(map(frozenset, self.network.wired))
        return [link for link in self.loads if frozenset(link) in wired]

    def upward(self, link: Pair) -> Pair:
        """A link from transmitter to receiver, as (station, next node toward a gateway)."""
        return link if self.direction == "uplink" else (link[1], link[0])


def checked_subframe(network: Network, plan: Plan, direction: str | None) -> Subframe:
    """The direction asked for, or else the plan's first, once it has passed the checker."""
    if direction is not None:
        require_known("direction", direction, DIRECTIONS)
    chosen = next((d for d in plan.schedules if direction in (d, None)), None)
    if chosen is None:
        raise InputError(
            f"the plan has no {direction or 'schedule'}. Plan that direction, or draw the other."
        )
    faults = [] if plan.scope == "multipath" else tree_faults(network, plan.tree)
    faults = faults or schedule_faults(
        network, plan.tree, chosen, plan.schedules[chosen], plan.scope
    )
    if faults:
        raise CheckError(misfit(network, plan, faults))
    return subframe_of(network, plan, chosen)


def misfit(network: Network, plan: Plan, faults: Sequence[str]) -> str:
    """Why a plan cannot be drawn. The usual cause is a network that was read with other options."""
    advice = "Read it with the same files and options as when the plan was made."
    if difference := _difference(network, plan):
        return (
            f"The network differs from the one that the plan was made for: {difference}. {advice}"
        )
    return (
        f"The plan does not fit this network, so either the network differs or the plan was "
        f"changed. {advice} It has {counted(len(faults), 'violation')}: {'; '.join(faults[:3])}"
    )


def _difference(network: Network, plan: Plan) -> str | None:
    """What a plan shows of its own network, and this one has not."""
    for direction, schedule in plan.schedules.items():
        stations = network.demands(direction)
        if others := [station for station in schedule.allocation if station not in stations]:
            return f"it has no station {some(others)}"
        if plan.tree and (
            unplanned := [station for station in stations if station not in plan.tree]
        ):
            return f"the plan has no station {some(unplanned)}"
        if (length := sum(e.minislots for e in schedule.entries)) > network.minislots(direction):
            return f"its {direction} has fewer minislots than the plan's {length:,}"
        if (
            used := max((c for e in schedule.entries for c in e.channels), default=1)
        ) > network.channels:
            return f"it has {counted(network.channels, 'channel')}, and the plan uses {used}"
    return None


def subframe_of(
    network: Network, plan: Plan, direction: Direction, verdicts: Mapping[str, str] | None = None
) -> Subframe:
    """One direction of a plan that is known to be valid. `verdicts` are as in `explain`."""
    schedule = plan.schedules[direction]
    spans, start = [], 0
    for entry in schedule.entries:
        if entry.minislots:
            spans.append(Span(start, start + entry.minislots, entry))
            start += entry.minislots

    loads = _loads(network, plan, direction)
    busy = Counter(dict.fromkeys((node.id for node in network.nodes), 0))
    for link, load in loads.items():
        busy.update(dict.fromkeys(link, load))
    return Subframe(
        network=network,
        direction=direction,
        schedule=schedule,
        minislots=network.minislots(direction),
        spans=tuple(spans),
        ratios=ratios_of(network, plan, direction),
        loads=loads,
        busy=busy,
        explanation=explain(network, plan, direction, verdicts),
        caveats=tuple(dict.fromkeys((*network.caveats, *plan.caveats))),
    )


def _loads(network: Network, plan: Plan, direction: Direction) -> dict[Pair, int]:
    schedule, in_use = plan.schedules[direction], links_in_use(plan, direction)
    if plan.tree:
        airtime = airtime_of(network, plan.tree, direction, schedule)
        return {link: airtime[link[0]] for link in in_use}
    active = Counter[Pair]()
    for entry in schedule.entries:
        for tx, rx in entry.links:
            active[(tx, rx) if direction == "uplink" else (rx, tx)] += entry.minislots
    return {link: active[link] for link in in_use}


def backbone(network: Network, plan: Plan) -> Mapping[str, str]:
    """A tree to lay the nodes out by: the plan's own, or else one with the fewest links."""
    if plan.scope != "multipath":
        return plan.tree
    graph = graph_of(network)
    links = nx.Graph((graph.ids[a], graph.ids[b]) for a, b in graph.joined.pairs().tolist())
    links.add_nodes_from(network.gateways)
    paths = nx.multi_source_dijkstra_path(links, network.gateways)
    return {node: path[-2] for node, path in paths.items() if len(path) > 1}


def colour_range(ratios: Iterable[Fraction]) -> tuple[Fraction, Fraction]:
    """The ends of the colour scale: those of the stations, so that the worst served stand out.

    Where they are less than a twentieth apart, it would magnify rounding, and is 0 to 1.
    """
    values = set(ratios) or {Fraction(0)}
    least, most = min(values), max(values)
    return (least, most) if most - least > most / 20 else (Fraction(0), Fraction(1))
