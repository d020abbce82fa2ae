"""A plan: a routing tree and a schedule for each direction, by node id."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.mbps import describe_mbps
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, graph_of
from itcp_opt.core.node import as_id
from itcp_opt.core.ratios import PRECISION
from itcp_opt.core.result import Status, status_of
from itcp_opt.core.trace import Trace
from itcp_opt.core.tree import depths, longest_path

#: What a bound speaks of: the plan's own tree, every fewest-hop tree, every tree, or every flow.
Scope: TypeAlias = Literal["tree", "joint", "any", "multipath"]
#: The trees of each scope, in words.
TREES_OF = {
    "tree": "this tree",
    "joint": "all fewest-hop trees",
    "any": "all trees",
    "multipath": "all routes, split or not",
}


class Transmission(NamedTuple):
    """A link that sends on one channel, so many dB below its full power."""

    tx: str
    rx: str
    channel: int = 1
    backoff_db: float = 0


#: (node that spends the DOF, node it points at), and then its channel if the network has several.
Null: TypeAlias = tuple[Any, ...]


@dataclass(frozen=True)
class Entry:
    """Links, each (transmitter, receiver), that are active together for `minislots` minislots.

    `channels`, `backoff_db` and `rates` run beside `links`. Each is empty unless the network has
    several channels, power levels or adaptive rates.
    """

    minislots: int
    links: tuple[Pair, ...]
    nulls: tuple[Null, ...] = ()
    channels: tuple[int, ...] = ()
    backoff_db: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for name in ("links", "nulls"):
            rows = getattr(self, name)
            if any(type(end) is not str for row in rows for end in row[:2]):
                object.__setattr__(self, name, tuple((*map(as_id, r[:2]), *r[2:]) for r in rows))


def _by_id(amounts: Mapping[str, float]) -> Mapping[str, float]:
    return FrozenDict({as_id(station): amount for station, amount in amounts.items()})


def transmissions_of(entry: Entry) -> list[Transmission]:
    """An entry's links, each with its channel and its power."""
    channels = entry.channels or [1] * len(entry.links)
    backoffs = entry.backoff_db or [0] * len(entry.links)
    rows = zip(entry.links, channels, backoffs, strict=True)
    return [Transmission(*link, channel, backoff) for link, channel, backoff in rows]


CertificateKind: TypeAlias = Literal[
    "demand", "nodes", "cut", "weights", "cases", "empty", "search"
]

#: A link's weight is for a step of its load, and traffic pays for its share in so many parts.
PARTS = 720_720


@dataclass(frozen=True)
class CertificatePart:
    """No set of these links weighs more than `heaviest`. Their order is that of the search."""

    links: tuple[Pair, ...]  #: (child, parent)
    heaviest: int


@dataclass(frozen=True)
class Certificate:
    """Why no plan beats a bound: in `reason` as a sentence, in the other fields as data.

    Each kind shows that `ratio`, the next possible value above the bound, is out of reach.

    - "demand": the bound is 1, and nobody gets more than their demand.
    - "nodes": `nodes` would be busy for `needed` minislots in all, more than a subframe for each of
      their radios.
    - "cut": traffic of `needed` must pass through `nodes` or `wires`, which can pass on only
      `available`.
    - "weights": the loads weigh `needed` under the link `weights`, but no minislot carries more
      than `heaviest`. A wire's weight is for its whole capacity, which takes no minislot. If there
      are `parts`, they hold all the other links, and weigh no more than `heaviest` together.
    - "cases": every tree falls under one of the `cases`, and each has a certificate of its own.
    - "empty": no tree falls under this case.
    - "search": a finished search, which leaves nothing to re-check.
    """

    kind: CertificateKind
    reason: str
    ratio: Fraction | None = None
    needed: int | None = None
    nodes: tuple[str, ...] = ()
    weights: tuple[tuple[str, str, int], ...] = ()  #: (child, parent, weight)
    heaviest: int | None = None
    available: int | None = None
    cases: tuple["Case", ...] = ()
    wires: tuple[Pair, ...] = ()  #: (child, parent)
    parts: tuple[CertificatePart, ...] = ()


@dataclass(frozen=True)
class Case:
    """The trees with each (child, parent) of `uses` and none of `avoids`, and why they fail."""

    uses: tuple[Pair, ...]
    avoids: tuple[Pair, ...]
    direction: Direction
    certificate: Certificate

    @property
    def conditions(self) -> str:
        """Its trees, in words."""
        sides = ("hangs on", self.uses), ("does not hang on", self.avoids)
        return " and ".join(
            f"{quoted(c)} {verb} {quoted(p)}" for verb, links in sides for c, p in links
        )


@dataclass(frozen=True)
class Objective:
    """What a schedule aims at in place of the minimum ratio.

    - "throughput": the sum of the allocations, each times its station's priority, while all get the
      `floor`. A `certificate` of the kind "nodes" or "weights" prices each station's traffic, and
      no more than `bound` can be bought in a subframe.
    - "proportional": the geometric mean of the ratios of the stations that have a demand.
    - Any other name is that of a user's function.
    """

    name: str
    floor: Fraction
    value: float
    bound: float
    certificate: Certificate | None = None

    @property
    def noun(self) -> str:
        """As in "optimal in ..."."""
        return "proportional fairness" if self.name == "proportional" else self.name


def status_in(objective: Objective, *, in_mbps: bool) -> Status:
    """Only a throughput in whole units has to meet its bound exactly."""
    value, bound = Fraction(str(objective.value)), Fraction(str(objective.bound))
    return status_within(value, bound, nearly=in_mbps or objective.name != "throughput")


class FrameNeed(NamedTuple):
    """A subframe of `minislots` is enough, and one shorter than `at_least` is not."""

    minislots: int
    at_least: int

    def __str__(self) -> str:
        exact = self.at_least == self.minislots
        return ("" if exact else f"{self.at_least:,} to ") + counted(self.minislots, "minislot")


@dataclass(frozen=True)
class FrameProof:
    """What lets the checker verify a `FrameNeed`.

    `entries` carry the loads in its `minislots`. Its `at_least` follows from the busiest node, or
    else from link `weights` as in a certificate.
    """

    entries: tuple[Entry, ...]
    weights: tuple[tuple[str, str, int], ...] = ()
    heaviest: int = 0
    parts: tuple[CertificatePart, ...] = ()


@dataclass(frozen=True, repr=False)
class Schedule(Displayed):
    """One direction of a plan."""

    status: Status
    min_ratio: Fraction
    bound: Fraction
    throughput: float
    allocation: Mapping[str, float]  #: the paper's B: whole units, or Mbit/s
    entries: tuple[Entry, ...]
    certificate: Certificate | None = None
    jain_index: float | None = None  #: None if nothing is carried
    full_demand_frame: FrameNeed | None = None
    any_service_frame: FrameNeed | None = None  #: given when `min_ratio` is 0
    runtime: float | None = field(default=None, compare=False)  #: seconds; not saved in files
    full_demand_proof: FrameProof | None = None
    any_service_proof: FrameProof | None = None
    #: (seconds, ratio, bound) whenever an exact search improved either; not saved in files
    trace: Trace = field(default=(), compare=False)
    allocation_mbps: Mapping[str, float] | None = None  #: `allocation`, if that is in Mbit/s
    throughput_mbps: float | None = None  #: `throughput` likewise
    #: The share of the throughput that can arrive within the subframe in which it starts
    in_frame: Fraction | None = None
    #: Without a tree: rows of (station, next node toward a gateway, traffic in units or Mbit/s)
    flows: tuple[tuple[str, str, float], ...] = ()
    objective: Objective | None = None  #: if there is one, `status` is about it
    #: The rows that the capacity formulation was given, each a certificate of the kind "weights"
    capacity_rows: tuple[Certificate, ...] = ()
    #: The time limit stopped a method that proves nothing, before its subframe was full
    cut_short: bool = False
    #: Its ratio and bound were worked out from rounded Mbit/s, and may be slightly too low
    rounded: bool = False
    #: What it prints about its worst-served stations; not saved in files
    _explanation: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "allocation", _by_id(self.allocation))
        if self.allocation_mbps is not None:
            object.__setattr__(self, "allocation_mbps", _by_id(self.allocation_mbps))

    def matrices(self, network: Network) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The paper's Γ and Λ, indexed [minislot, node, node] in the order of `network.nodes`.

        They cover the minislots in use, and take a byte for each cell.
        """
        index = graph_of(network).index
        shape = (sum(entry.minislots for entry in self.entries), len(index), len(index))
        active, nulling, start = np.zeros(shape, bool), np.zeros(shape, bool), 0
        for entry in self.entries:
            for matrix, pairs in ((active, entry.links), (nulling, entry.nulls)):
                for first, second, *_ in pairs:
                    matrix[start : start + entry.minislots, index[first], index[second]] = True
            start += entry.minislots
        return active, nulling

    def _blocks(self) -> list[TextTable | str]:
        from itcp_opt.core.plan_text import schedule_blocks

        return schedule_blocks(self)


@dataclass(frozen=True, repr=False)
class Plan(Displayed):
    """A routing tree (child to parent) and the schedules of the directions asked for.

    With the scope "multipath" the tree is empty, and each schedule has its `flows`.
    """

    tree: Mapping[str, str]
    uplink: Schedule | None = None
    downlink: Schedule | None = None
    scope: Scope = "tree"
    #: With both directions and a scope beyond "tree": a bound on the worse one.
    joint_bound: Fraction | None = None
    tree_method: str | None = None
    scheduler: str | None = None
    #: Why `joint_bound` holds, where it is below the bounds of both directions.
    joint_certificate: Certificate | None = None
    hint: str | None = field(default=None, compare=False)  #: what to try next; not saved in files
    #: What the ratios must be read with: that the demands are defaults, or stations are cut off.
    caveats: tuple[str, ...] = field(default=(), compare=False)
    #: The network's names for the channels that the entries count from 1.
    channel_names: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "tree", FrozenDict({as_id(c): as_id(p) for c, p in self.tree.items()})
        )

    @property
    def schedules(self) -> dict[Direction, Schedule]:
        """The schedules that the plan has, by direction."""
        return {d: getattr(self, d) for d in DIRECTIONS if getattr(self, d) is not None}

    @property
    def longest_route(self) -> int:
        """The most links between a station and its gateway."""
        routes = (longest_path(row[:2] for row in s.flows) for s in self.schedules.values())
        return max([0, *depths(self.tree).values(), *routes])

    def _blocks(self) -> list[TextTable | str]:
        from itcp_opt.core.plan_text import plan_blocks

        return plan_blocks(self)


def with_schedules(plan: Plan, schedules: Mapping[Direction, Schedule]) -> Plan:
    """The plan with these in place of its own. It keeps that of any other direction."""
    uplink, downlink = map({**plan.schedules, **schedules}.get, DIRECTIONS)
    return replace(plan, uplink=uplink, downlink=downlink)


def status_within(value: Fraction, bound: Fraction, *, nearly: bool) -> Status:
    """A plan's status. In Mbit/s, and for a solver's floats, it may meet its bound `nearly`."""
    if nearly and value <= bound <= value + abs(value) * PRECISION:
        return status_of(bound, bound)
    return status_of(value, bound)


def describe_throughput(schedule: Schedule) -> str:
    """In minislots, or in Mbit/s with that unit."""
    if schedule.allocation_mbps is None:
        return f"{schedule.throughput:,}"
    return f"{describe_mbps(schedule.throughput)} Mbit/s"
