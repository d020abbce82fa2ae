"""A plan: a routing tree and a schedule for each direction, by node id."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core import certificate
from itcp_opt.core.certificate import TREE_OF, TREES_OF, Certificate, CertificatePart, Scope
from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair, graph_of, longest_path
from itcp_opt.core.node import as_id
from itcp_opt.core.status import Status, describe_mbps, describe_ratio, percent, status_within
from itcp_opt.core.trace import Trace

CUT_SHORT = (
    "The time limit stopped the scheduler before the subframe was full, so these figures do not "
    "show what it can do. Raise --time-limit."
)

_MOST_SPLITS = 5  # that are spelt out
_HEADER = ("min ratio", "bound", "status", "throughput", "Jain's index", "in frame", "time")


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
    channels = entry.channels or [1] * len(entry.links)
    backoffs = entry.backoff_db or [0] * len(entry.links)
    rows = zip(entry.links, channels, backoffs, strict=True)
    return [Transmission(*link, channel, backoff) for link, channel, backoff in rows]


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

    status: Status  #: "optimal" if it meets its bound, and else "feasible"
    min_ratio: Fraction  #: the share of its demand that the worst-served station gets
    bound: Fraction  #: no plan in the scope has a higher minimum ratio
    throughput: float  #: the sum of the allocations
    allocation: Mapping[str, float]  #: the paper's B: whole units, or Mbit/s
    entries: tuple[Entry, ...]  #: the subframe, in order
    certificate: Certificate | None = None  #: why `bound` holds
    jain_index: float | None = None  #: None if nothing is carried
    full_demand_frame: FrameNeed | None = None  #: the subframe that would meet all demand
    any_service_frame: FrameNeed | None = None  #: if `min_ratio` is 0, one that serves all
    runtime: float | None = field(default=None, compare=False)  #: seconds; not saved in files
    full_demand_proof: FrameProof | None = None  #: why `full_demand_frame` holds
    any_service_proof: FrameProof | None = None  #: why `any_service_frame` holds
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
        return [TextTable("", _HEADER, [_summary(self)]), *_remarks(self)]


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
    #: The advice that it prints last, such as a longer frame or another tree; not saved in files
    hint: str | None = field(default=None, compare=False)
    #: What the ratios must be read with: that the demands are defaults, or stations are cut off.
    caveats: tuple[str, ...] = field(default=(), compare=False)
    #: The network's names for the channels that the entries count from 1.
    channel_names: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        tree = {as_id(child): as_id(parent) for child, parent in self.tree.items()}
        object.__setattr__(self, "tree", FrozenDict(tree))

    @property
    def schedules(self) -> dict[Direction, Schedule]:
        """The schedules that the plan has, by direction."""
        return {d: getattr(self, d) for d in DIRECTIONS if getattr(self, d) is not None}

    @property
    def longest_route(self) -> int:
        """The most links between a station and its gateway."""
        flows = ([row[:2] for row in schedule.flows] for schedule in self.schedules.values())
        return max(map(longest_path, (self.tree.items(), *flows)))

    def _blocks(self) -> list[TextTable | str]:
        """The figures and remarks of each direction, and what holds for both."""
        made = f": tree {self.tree_method}, scheduler {self.scheduler}" if self.scheduler else ""
        if any(schedule.cut_short for schedule in self.schedules.values()):
            made += ", cut short by the time limit"
        over = TREES_OF[self.scope]
        rows = [(direction, *_summary(s)) for direction, s in self.schedules.items()]
        blocks: list[TextTable | str] = [
            TextTable(f"Plan{made} (bounds hold for {over})", ("direction", *_HEADER), rows),
            *self.caveats,
        ]
        for direction, schedule in self.schedules.items():
            first, *others = _remarks(schedule)
            if self.caveats and schedule.min_ratio == 1:
                those = "those caveats" if len(self.caveats) > 1 else "that caveat"
                first = f"With {those}, every demand is met."
            blocks += [f"{direction.capitalize()}: {first}", *(f"  {other}" for other in others)]
        blocks += about_both_directions(self)
        blocks.append(f"The longest route has {counted(self.longest_route, 'hop')}.")
        return [*blocks, *([self.hint] if self.hint else [])]


def with_schedules(plan: Plan, schedules: Mapping[Direction, Schedule]) -> Plan:
    """The plan with these in place of its own. It keeps that of any other direction."""
    uplink, downlink = map({**plan.schedules, **schedules}.get, DIRECTIONS)
    return replace(plan, uplink=uplink, downlink=downlink)


def reaches_bound(schedule: Schedule) -> bool:
    """Whether its minimum ratio is the best possible, if its bound is true."""
    in_mbps = schedule.allocation_mbps is not None
    return status_within(schedule.min_ratio, schedule.bound, nearly=in_mbps) == "optimal"


def reaches_joint_bound(plan: Plan) -> bool:
    """Whether no tree does better for both directions together, if that bound is true."""
    worse = min(plan.schedules.values(), key=lambda schedule: schedule.min_ratio)
    return plan.joint_bound is not None and reaches_bound(replace(worse, bound=plan.joint_bound))


def describe_objective(objective: Objective) -> str:
    return f"{objective.value:,.6g}, of at most {objective.bound:,.6g}"


def describe_amount(schedule: Schedule, traffic: float) -> str:
    """Traffic in the unit of a schedule's network."""
    if schedule.allocation_mbps is None:
        return f"{traffic:,}"
    return f"{describe_mbps(traffic)} Mbit/s"


def about_both_directions(plan: Plan, *, proved: bool = True) -> list[str]:
    """Why a direction may stay below its own bound, where one tree was chosen for both."""
    schedules = list(plan.schedules.values())
    if plan.joint_bound is None or all(map(reaches_bound, schedules)):
        return []
    worse, in_mbps = min(s.min_ratio for s in schedules), schedules[0].allocation_mbps is not None
    ceiling = f"{TREE_OF[plan.scope]} gives both more than {describe_ratio(plan.joint_bound)}"
    if not proved:
        verdict = f"The plan says that no {ceiling}."
    elif reaches_joint_bound(plan):
        verdict = f"That is optimal: no {ceiling}."
    else:
        verdict = f"No {ceiling}."
    shared = f"One tree serves both directions, and the worse one gets {describe_ratio(worse)}."
    sentences = [f"{shared} {verdict}"]
    if proved and (claim := plan.joint_certificate):
        if claim.kind == "cases":
            aim = certificate.target(claim, plan.joint_bound, in_mbps=in_mbps)
            sentences.append(f"For {aim} in both, {certificate.in_each_case(claim)}.")
        elif claim.kind == "search":
            sentences.append("That rests on a search, which leaves no short proof.")
    return sentences


def _summary(schedule: Schedule) -> tuple[str, ...]:
    objective = schedule.objective
    return (
        describe_ratio(schedule.min_ratio),
        describe_ratio(schedule.bound),
        f"{schedule.status} in {objective.noun}" if objective else schedule.status,
        describe_amount(schedule, schedule.throughput),
        "-" if schedule.jain_index is None else f"{schedule.jain_index:.3f}",
        "-" if schedule.in_frame is None else percent(schedule.in_frame),
        "-" if schedule.runtime is None else f"{schedule.runtime:.3f} s",
    )


def _remarks(schedule: Schedule) -> list[str]:
    remarks = list(schedule._explanation) or _without_its_network(schedule)
    remarks += _splits(schedule)
    if schedule.any_service_frame:
        remarks.append(
            f"One minislot for each station needs {schedule.any_service_frame} in this subframe."
        )
    if schedule.full_demand_frame:
        remarks.append(f"Full demand needs {schedule.full_demand_frame} in this subframe.")
    return remarks


def _splits(schedule: Schedule) -> list[str]:
    """A line for each station whose traffic takes several links."""
    parts = defaultdict[str, list[str]](list)
    for station, next_node, traffic in schedule.flows:
        if traffic:
            parts[station].append(f"{describe_amount(schedule, traffic)} by {quoted(next_node)}")
    lines = [
        f"The traffic through {quoted(station)} splits: {', '.join(own)}."
        for station, own in parts.items()
        if len(own) > 1
    ]
    if (more := len(lines) - _MOST_SPLITS) > 0:
        lines[_MOST_SPLITS:] = [f"It splits at {counted(more, 'more station')} too."]
    return lines


def _without_its_network(schedule: Schedule) -> list[str]:
    """What can be said of a schedule that was read from a file."""
    if schedule.min_ratio == 1:
        return ["Every demand is met."]
    ratio = describe_ratio(schedule.min_ratio)
    remarks = [f"The worst-served stations get {ratio} of their demand."]
    if schedule.cut_short:
        remarks.insert(0, CUT_SHORT)
    elif (objective := schedule.objective) and objective.name != "throughput":
        remarks.append(f"The aim is {objective.noun}: {describe_objective(objective)}.")
    elif objective:
        value, bound = (describe_amount(schedule, n) for n in (objective.value, objective.bound))
        floor = describe_ratio(objective.floor)
        remarks.append(
            f"The aim is throughput, with a floor of {floor}: {value}, of at most {bound}."
        )
    elif schedule.certificate and schedule.bound < 1 and schedule.allocation_mbps is None:
        remarks.append(f"The reason for the bound: {schedule.certificate.reason}")
    return remarks
