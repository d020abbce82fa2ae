"""One direction of a valid plan, with what the figures and the viewer derive from it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core.errors import CheckError, InputError, counted, require_known, some
from itcp_opt.core.mbps import describe_share
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, graph_of, tree_faults
from itcp_opt.core.plan import Certificate, Entry, Plan, Schedule
from itcp_opt.core.result import describe_ratio
from itcp_opt.verify.schedule import airtime_of, schedule_faults
from itcp_opt.verify.tree import rates_of

_MOST_MARKED = 6  # links or nodes; more would point nowhere


class Span(NamedTuple):
    """An entry in its place: it has minislots `start` + 1 to `end`, counted from 1."""

    start: int
    end: int
    entry: Entry


class Bottleneck(NamedTuple):
    """The nodes or links to mark, and what to call them."""

    name: str = ""
    nodes: tuple[str, ...] = ()
    links: tuple[Pair, ...] = ()  #: (child, parent)


@dataclass(frozen=True)
class Subframe:
    """What there is to show of one direction."""

    network: Network
    tree: Mapping[str, str]
    direction: Direction
    schedule: Schedule
    minislots: int
    spans: tuple[Span, ...]
    loads: Mapping[str, int]  #: by station, the minislots that the link to its parent carries
    busy: Mapping[str, int]  #: by node, the loads of its links together
    bottleneck: Bottleneck
    caveats: tuple[str, ...]

    def gets(self, station: str) -> str:
        """What a station gets of its demand."""
        node = self.network.nodes[graph_of(self.network).index[station]]
        return describe_share(
            node, self.direction, self.schedule.allocation, self.schedule.allocation_mbps
        )

    @property
    def wires(self) -> list[Pair]:
        """The links of the tree that are wired."""
        by_radio = rates_of(self.network, self.tree)
        return [link for link in self.tree.items() if link[0] not in by_radio]

    @property
    def ratios(self) -> dict[str, Fraction]:
        """The satisfaction of each station that has a demand."""
        demands, given = self.network.demands(self.direction), self.schedule.allocation
        return {s: Fraction(given.get(s, 0), demand) for s, demand in demands.items() if demand}

    def link_of(self, station: str) -> Pair:
        """A station's link to its parent, as (transmitter, receiver)."""
        parent = self.tree[station]
        return (station, parent) if self.direction == "uplink" else (parent, station)

    def station_of(self, link: Pair) -> str:
        """The reverse of `link_of`."""
        return link[0] if self.direction == "uplink" else link[1]


def checked_subframe(network: Network, plan: Plan, direction: str | None) -> Subframe:
    """The direction asked for, or else the plan's first, once it has passed the checker."""
    if direction is not None:
        require_known("direction", direction, DIRECTIONS)
    chosen = next((d for d in plan.schedules if direction in (d, None)), None)
    if chosen is None:
        raise InputError(
            f"the plan has no {direction or 'schedule'}. Plan that direction, or draw the other."
        )
    faults = tree_faults(network, plan.tree) or schedule_faults(
        network, plan.tree, chosen, plan.schedules[chosen], plan.scope
    )
    if faults:
        raise CheckError(
            f"the plan does not fit this network, with {counted(len(faults), 'violation')}: "
            f"{'; '.join(faults[:3])}"
        )
    return subframe_of(network, plan, chosen)


def subframe_of(network: Network, plan: Plan, direction: Direction) -> Subframe:
    """One direction of a plan that is known to be valid."""
    schedule, tree = plan.schedules[direction], plan.tree
    spans, start = [], 0
    for entry in schedule.entries:
        if entry.minislots:
            spans.append(Span(start, start + entry.minislots, entry))
            start += entry.minislots

    loads = airtime_of(network, tree, direction, schedule)
    busy = Counter(dict.fromkeys((node.id for node in network.nodes), 0))
    for station, parent in tree.items():
        busy.update({station: loads[station], parent: loads[station]})
    minislots, bottleneck = network.minislots(direction), _bottleneck(schedule, tree, loads, busy)
    return Subframe(
        network,
        tree,
        direction,
        schedule,
        minislots,
        tuple(spans),
        loads,
        busy,
        bottleneck,
        plan.caveats,
    )


def argument(claim: Certificate, minislots: int) -> str:
    """A checked certificate in words. Its own `reason` is unchecked text."""
    nodes = list(dict.fromkeys(claim.nodes))
    who, times = ("node", "") if len(nodes) == 1 else ("nodes", f"their {len(nodes)} × ")
    if claim.kind == "nodes":
        return (
            f"{who} {some(nodes)} would have to send or receive in {claim.needed:,} of "
            f"{times}{minislots:,} minislots."
        )
    if claim.kind == "cut":
        return (
            f"{who} {some(nodes)} would have to carry traffic of {claim.needed:,}, and can carry "
            f"{claim.available:,}."
        )
    if claim.kind == "weights":
        return (
            f"{counted(len(named_by(claim).links), 'link')} that disturb each other would need at "
            f"least {-(-(claim.needed or 0) // (claim.heaviest or 1)):,} of {minislots:,} "
            "minislots. The marked ones weigh most."
        )
    if claim.kind == "cases":
        return (
            f"every tree fails, in one of {counted(len(claim.cases), 'case')} of who hangs on whom."
        )
    return "some station would have no route."


def named_by(claim: Certificate) -> Bottleneck:
    """The nodes and links that a certificate names, in any of its cases."""
    leaves = [claim, *(case.certificate for case in claim.cases)]
    nodes = dict.fromkeys(node for leaf in leaves for node in leaf.nodes)
    links = dict.fromkeys((c, p) for leaf in leaves for c, p, weight in leaf.weights if weight)
    return Bottleneck("bottleneck", tuple(nodes), tuple(links))


def _bottleneck(
    schedule: Schedule, tree: Mapping[str, str], loads: Mapping[str, int], busy: Counter[str]
) -> Bottleneck:
    """What weighs most in the certificate. It is the bottleneck only if the bound is reached."""
    claim = schedule.certificate
    leaves = [claim, *(case.certificate for case in claim.cases)] if claim else []
    nodes, links = Counter(node for leaf in leaves for node in leaf.nodes), Counter[Pair]()
    for child, parent, weight in (row for leaf in leaves for row in leaf.weights):
        links[child, parent] += weight * loads[child] * (tree.get(child) == parent)
    heaviest = [link for link, weight in links.most_common(_MOST_MARKED) if weight]
    named = Bottleneck("", tuple(node for node, _ in nodes.most_common(_MOST_MARKED)), (*heaviest,))
    if named.nodes or named.links:
        if schedule.min_ratio < schedule.bound:
            return named._replace(name=f"cause of the bound {describe_ratio(schedule.bound)}")
        return named._replace(name="bottleneck" if named.nodes else "bottleneck links")
    [(busiest, minislots)] = busy.most_common(1)
    if schedule.min_ratio < 1 and minislots:
        return Bottleneck("busiest node", (busiest,))
    return Bottleneck()


def colour_range(ratios: Iterable[Fraction]) -> tuple[Fraction, Fraction]:
    """The ends of the colour scale: those of the stations, so that the worst served stand out."""
    values = set(ratios)
    return (min(values), max(values)) if len(values) > 1 else (Fraction(0), Fraction(1))
