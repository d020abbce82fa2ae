"""One direction of a valid plan, with what the figures and the viewer derive from it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core.argument import radios_of
from itcp_opt.core.errors import CheckError, InputError, counted, require_known
from itcp_opt.core.mbps import describe_share
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, graph_of, tree_faults
from itcp_opt.core.plan import Entry, Plan, Schedule
from itcp_opt.core.result import percent
from itcp_opt.planning.explanation import Explanation, explain, ratios_of
from itcp_opt.verify.schedule import airtime_of, schedule_faults


class Span(NamedTuple):
    """An entry in its place: it has minislots `start` + 1 to `end`, counted from 1."""

    start: int
    end: int
    entry: Entry


@dataclass(frozen=True)
class Subframe:
    """What there is to show of one direction."""

    network: Network
    tree: Mapping[str, str]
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
        if self.in_mbps:
            return f"{percent(Fraction(load, max(1, self.minislots)))} of the airtime"
        return f"load {load:,}"

    def describe_busy(self, node: str) -> str:
        """How much of its radios' time a node's traffic takes."""
        radios = radios_of(self.network, [node])
        whose = f" of its {radios} radios" if radios > 1 else ""
        if self.in_mbps:
            share = Fraction(self.busy[node], max(1, radios * self.minislots))
            return f"{percent(share)} of the airtime{whose}"
        if radios > 1:
            return f"{self.busy[node]:,} of the {radios} × {self.minislots:,} minislots{whose}"
        return f"{self.busy[node]:,} of {counted(self.minislots, 'minislot')}"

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
    faults = tree_faults(network, plan.tree) or schedule_faults(
        network, plan.tree, chosen, plan.schedules[chosen], plan.scope
    )
    if faults:
        raise CheckError(
            f"the plan does not fit this network, with {counted(len(faults), 'violation')}: "
            f"{'; '.join(faults[:3])}"
        )
    return subframe_of(network, plan, chosen)


def subframe_of(
    network: Network, plan: Plan, direction: Direction, *, proved: bool | None = None
) -> Subframe:
    """One direction of a plan that is known to be valid. `proved` is as in `explain`."""
    schedule, tree = plan.schedules[direction], plan.tree
    spans, start = [], 0
    for entry in schedule.entries:
        if entry.minislots:
            spans.append(Span(start, start + entry.minislots, entry))
            start += entry.minislots

    airtime = airtime_of(network, tree, direction, schedule)
    loads = {(station, parent): airtime[station] for station, parent in tree.items()}
    busy = Counter(dict.fromkeys((node.id for node in network.nodes), 0))
    for link, load in loads.items():
        busy.update(dict.fromkeys(link, load))
    return Subframe(
        network=network,
        tree=tree,
        direction=direction,
        schedule=schedule,
        minislots=network.minislots(direction),
        spans=tuple(spans),
        ratios=ratios_of(network, plan, direction),
        loads=loads,
        busy=busy,
        explanation=explain(network, plan, direction, proved=proved),
        caveats=plan.caveats,
    )


def colour_range(ratios: Iterable[Fraction]) -> tuple[Fraction, Fraction]:
    """The ends of the colour scale: those of the stations, so that the worst served stand out.

    Where they are less than a twentieth apart, it would magnify rounding, and is 0 to 1.
    """
    values = set(ratios) or {Fraction(0)}
    least, most = min(values), max(values)
    return (least, most) if most - least > most / 20 else (Fraction(0), Fraction(1))
