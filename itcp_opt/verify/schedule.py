"""Everything about one direction of a plan that can be checked without a search."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Scope
from itcp_opt.core.errors import quoted
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair, graph_of
from itcp_opt.core.plan import Entry, FrameNeed, FrameProof, Objective, Schedule, status_in
from itcp_opt.core.ratios import geometric_mean, jain_index
from itcp_opt.core.status import PRECISION, describe_ratio, status_within
from itcp_opt.verify.certificate import certificate_faults, throughput_faults, weight_faults
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.in_frame import in_frame_faults
from itcp_opt.verify.minislot import (
    Rules,
    entry_faults,
    is_count,
    levels_of,
    malformed,
    steps_made,
    steps_of,
)
from itcp_opt.verify.traffic import Amount, Traffic

Faults: TypeAlias = Iterator[str]

_BIT = Fraction(1, 10**6)  # one bit per second: a plan rounds its Mbit/s down to it
_LEAST_RATIO = Fraction(1, 10**12)  # a lower one may be given as 0


def schedule_faults(
    network: Network,
    tree: Mapping[str, str],
    direction: Direction,
    schedule: Schedule,
    scope: Scope,
) -> list[str]:
    """Every violation in a schedule on a valid tree, which for the scope "multipath" is empty."""
    traffic, splits = Traffic(network, direction), scope == "multipath"
    choices = Choices.of(traffic, tree, "multipath" if splits else "tree")
    links = {  # that may take minislots
        traffic.link(child, parent)
        for child, parents in choices.parents.items()
        for parent, rate in parents.items()
        if rate != WIRED
    }
    nodes, sound = {*traffic.demands, *network.gateways}, schedule.entries
    if faults := entry_faults(traffic.rules, sound, links, nodes):
        sound = tuple(e for e in sound if not malformed(traffic.rules, e, links, nodes))
    if (length := sum(entry.minislots for entry in schedule.entries)) > traffic.minislots:
        faults.append(
            f"the schedule takes {length} minislots, but the subframe has {traffic.minislots}"
        )
    if wrong := [*_allocation_faults(traffic, schedule)]:
        return faults + wrong

    made = steps_made(traffic.rules, sound)
    if splits:
        faults += _flow_faults(choices, schedule, made)
    elif schedule.flows:
        faults.append('it has flows, which only a plan with the scope "multipath" may have')
    else:
        faults += _tree_overloads(traffic, tree, traffic.shares(schedule), made)
    faults += [*_ratio_faults(traffic, schedule), *_figure_faults(traffic, schedule)]
    faults = faults or in_frame_faults(traffic, tree, schedule, scope)
    if objective := schedule.objective:
        faults += (wrong := [*objective_faults(traffic, schedule, objective)])
        if objective.name == "throughput" and not wrong:
            faults += throughput_faults(Choices.of(traffic, tree, scope), objective)
    if (claim := schedule.certificate) and not schedule.rounded:
        faults += certificate_faults([traffic], tree, scope, schedule.bound, claim)
    return faults


def airtime_of(
    network: Network, tree: Mapping[str, str], direction: Direction, schedule: Schedule
) -> dict[str, int]:
    """By station, the fewest transmissions in which its link can carry a valid allocation."""
    traffic = Traffic(network, direction)
    return traffic.airtime(tree, traffic.shares(schedule))


def what_is_left(traffic: Traffic, tree: Mapping[str, str], schedule: Schedule) -> str | None:
    """How many link-minislots fail the SINR, if any do, and the ratio that the others carry."""
    rules, links, nodes = traffic.rules, traffic.loads(tree, {}), {*tree, *tree.values()}
    made, sent, failed = Counter[Pair](), 0, 0
    for entry in schedule.entries if rules.powers else ():
        if is_count(entry.minislots) and not malformed(rules, entry, links, nodes):
            rows = zip(entry.links, levels_of(rules, entry), steps_of(rules, entry), strict=True)
            for link, level, steps in rows:
                sent += entry.minislots
                if level < 0:
                    failed += entry.minislots
                else:
                    made[link] += steps * entry.minislots
    if not failed:
        return None
    left = ratios.highest(
        graph_of(traffic.network).demand[traffic.direction],
        lambda ratio: not _tree_overloads(traffic, tree, traffic.needs(ratio), made),
    )
    return (
        f"{failed:,} of {sent:,} link-minislots fail the SINR. The others carry a minimum ratio of "
        f"{describe_ratio(left)}, in place of {describe_ratio(schedule.min_ratio)}."
    )


def frame_faults(
    rules: Rules, loads: Mapping[Pair, int], entries: Sequence[Entry], at_least: int
) -> list[str]:
    """Every violation in a frame for `loads` that is said to need `at_least` minislots."""
    nodes = {node for link in loads for node in link}
    if faults := entry_faults(rules, entries, loads, nodes):
        return faults
    if (length := sum(entry.minislots for entry in entries)) < at_least:
        faults.append(f"the frame takes {length} minislots, fewer than its bound of {at_least}")
    made = steps_made(rules, entries)
    return faults + [_too_few(e, loads[e], made[e]) for e in loads if made[e] < loads[e]]


def _allocation_faults(traffic: Traffic, schedule: Schedule) -> Faults:
    """Why the allocation is not one for this network. Until it is, nothing else can be checked."""
    demands = traffic.network.demands(traffic.direction)
    for name in ("allocation", "throughput"):
        if (twin := getattr(schedule, f"{name}_mbps")) is not None and not traffic.in_mbps:
            yield f"it has {name}_mbps, but the network is not in Mbit/s"
        elif twin is not None and twin != getattr(schedule, name):
            yield f"{name} and {name}_mbps differ"
    for station, share in schedule.allocation.items():
        if (demand := demands.get(station)) is None:
            if share:
                yield f"the allocation names {quoted(station)}, which is not a station"
        elif not ((traffic.in_mbps or is_count(share)) and 0 <= share <= demand):
            gets = f"is allocated {share} {'Mbit/s' if traffic.in_mbps else 'minislots'}"
            yield f"station {quoted(station)} {gets}, outside 0 to its demand of {demand}"
    if traffic.in_mbps and not 0 <= schedule.min_ratio <= 1:
        yield "min_ratio must be from 0 to 1"


def _ratio_faults(traffic: Traffic, schedule: Schedule) -> Faults:
    given, allocation = schedule.min_ratio, schedule.allocation
    shares = {(allocation.get(station, 0), q) for station, q in traffic.demands.items() if q}
    ratio = min((Fraction(traffic.amount(share), q) for share, q in shares), default=Fraction(1))
    if not traffic.in_mbps:
        right = ratio == given
    else:  # the ratio has six digits, and the allocation is rounded down
        bit = _BIT * traffic.scale
        right = all(traffic.amount(share) + bit > given * q for share, q in shares)
        right &= schedule.rounded or ratio <= given * (1 + PRECISION) + _LEAST_RATIO
    if not right:
        found = f"{float(ratio):g}" if traffic.in_mbps else ratio
        yield f"min_ratio is given as {given}, but the allocation has {found}"


def _figure_faults(traffic: Traffic, schedule: Schedule) -> Faults:
    """Where the other figures disagree with a sound allocation, or with each other."""
    allocation, value, bound = schedule.allocation, schedule.min_ratio, schedule.bound
    if schedule.throughput != (total := traffic.total(allocation, dict.fromkeys(allocation, 1))):
        yield f"throughput is given as {schedule.throughput}, but the allocation has {total}"
    if (given := schedule.jain_index) is not None and not schedule.rounded:
        fairness = jain_index(traffic.network.demands(traffic.direction), allocation)
        if fairness is None or not math.isclose(given, fairness, abs_tol=1e-6):
            yield f"jain_index is given as {given}, but the allocation has {fairness or 'none'}"
    if schedule.rounded and not traffic.in_mbps:
        yield "it is marked as rounded, but the network is not in Mbit/s"

    reached = f"ratio {value} with bound {bound}"
    status = status_within(value, bound, nearly=traffic.in_mbps)
    if objective := schedule.objective:
        status = status_in(objective, in_mbps=traffic.in_mbps)
        reached = f"a {objective.noun} of {objective.value} with bound {objective.bound}"
    nothing_found = schedule.status == "unknown" and not schedule.entries
    if value > bound:
        yield f"the bound {bound} is below the ratio {value} that the plan reaches"
    elif schedule.status != status and not nothing_found:
        yield f"the status is given as {schedule.status}, but {reached} is {status}"


def objective_faults(traffic: Traffic, schedule: Schedule, objective: Objective) -> Faults:
    """Where an objective's figures disagree with a valid schedule."""
    if not 0 <= objective.floor <= schedule.min_ratio:
        yield f"the floor is {objective.floor}, but the minimum ratio {schedule.min_ratio}"
    total = objective.value  # only a user's model knows what their own objective is
    if objective.name == "throughput":
        total = traffic.total(schedule.allocation, traffic.priorities)
    elif objective.name == "proportional":
        mean = geometric_mean(traffic.network.demands(traffic.direction), schedule.allocation)
        total = total if math.isclose(total, mean) else mean  # platforms differ in their logarithms
    if objective.value != total:
        yield f"the objective's value is given as {objective.value}, but is {total}"
    if objective.value > objective.bound:
        yield f"the objective's bound {objective.bound} is below its value {objective.value}"


def _tree_overloads(
    traffic: Traffic, tree: Mapping[str, str], shares: Mapping[str, Amount], made: Counter[Pair]
) -> list[str]:
    """The links of a tree that cannot carry these shares, given the steps that each has `made`."""
    carried = traffic.on_tree(tree, shares)
    return _overloads(traffic, {(child, tree[child]): carried[child] for child in carried}, made)


def _flow_faults(choices: Choices, schedule: Schedule, made: Counter[Pair]) -> list[str]:
    """Why the stated flows do not bring each station's share to a gateway."""
    traffic, faults, flows = choices.traffic, [], defaultdict[Pair, Amount](int)
    for station, following, amount in schedule.flows:
        flow = f"the flow from {quoted(station)} to {quoted(following)}"
        if not choices.allows(station, following):
            faults.append(f"{flow} does not lead from a station along a link")
        elif not (0 <= amount < float("inf") and (traffic.in_mbps or amount == int(amount))):
            faults.append(f"{flow} cannot be {amount}")
        else:
            flows[station, following] += traffic.amount(amount)
    if (
        faults := faults
        or [*_imbalances(traffic, schedule, flows)]
        or _overloads(traffic, flows, made)
    ):
        return faults
    if traffic.in_mbps and not _can_carry(choices, traffic.shares(schedule), made):
        return ["its links cannot carry its allocation and its minimum ratio, by any flows"]
    return []


def _too_few(link: Pair, load: int, active: int) -> str:
    tx, rx = map(quoted, link)
    return f"link {tx} to {rx} must carry {load} minislots, but is active in {active}"


def _overloads(traffic: Traffic, flows: Mapping[Pair, Amount], made: Counter[Pair]) -> list[str]:
    faults = []
    for (child, parent), carried in flows.items():
        if (capacity := traffic.capacity(child, parent, made)) is None or carried <= capacity:
            continue
        link, step = traffic.link(child, parent), traffic.step(child, parent)
        if traffic.in_mbps or traffic.adaptive:
            faults.append(
                f"{'wire' if step == WIRED else 'link'} {quoted(link[0])} to {quoted(link[1])} "
                f"cannot carry {traffic.describe(carried)}, but only {traffic.describe(capacity)}"
            )
        else:
            faults.append(_too_few(link, -(-carried // step), made[link]))
    return faults


def _imbalances(traffic: Traffic, schedule: Schedule, flows: Mapping[Pair, Amount]) -> Faults:
    """The stations whose flows do not add up to their allocation.

    Mbit/s are each rounded down to the bit per second. `_can_carry` settles those last bits.
    """
    sent, links = defaultdict[str, Amount](int), Counter(node for link in flows for node in link)
    for (station, following), amount in flows.items():
        sent[station] += amount
        sent[following] -= amount
    bit = _BIT * traffic.scale if traffic.in_mbps else Fraction(0)
    for station in traffic.demands:
        share = traffic.amount(schedule.allocation.get(station, 0))
        if abs(Fraction(sent[station] - share)) > (links[station] + 1) * bit:
            yield (
                f"station {quoted(station)} sends {traffic.describe(sent[station])} more than it "
                f"gets from others, but its allocation is {traffic.describe(share)}"
            )


def _can_carry(choices: Choices, shares: Mapping[str, Amount], made: Counter[Pair]) -> bool:
    """Whether some flow carries just these shares: a maximum flow, in exact fractions."""
    import networkx

    graph: networkx.DiGraph[str | int] = networkx.DiGraph()
    source, sink = 0, 1  # no id is a number
    graph.add_node(source)
    graph.add_edges_from((gateway, sink) for gateway in choices.gateways)
    for child, parents in choices.parents.items():
        graph.add_edge(source, child, capacity=shares[child])
        for parent in parents:
            if (capacity := choices.traffic.capacity(child, parent, made)) is None:
                graph.add_edge(child, parent)
            elif capacity:
                graph.add_edge(child, parent, capacity=capacity)
    return bool(networkx.maximum_flow_value(graph, source, sink) == sum(shares.values()))


class Advice(NamedTuple):
    """One advised frame, after every check that needs no search."""

    key: str  #: its key in the plan file
    faults: list[str]
    shown: bool  #: whether its `minislots` are enough and, given `rests_on`, its `at_least` needed
    rests_on: FrameProof | None  #: weights whose heaviest link set is still to be verified


def advice_of(traffic: Traffic, tree: Mapping[str, str], schedule: Schedule) -> Iterator[Advice]:
    """Each advised frame: a schedule shows that it is enough, a bound that it is needed."""
    demands, minislots = traffic.demands, traffic.minislots
    one_each = {station: min(q, 1) for station, q in demands.items()}
    for name, wanted, achieved in (
        ("full_demand", demands, schedule.min_ratio == 1),
        ("any_service", one_each, schedule.min_ratio > 0),
    ):
        need: FrameNeed | None = getattr(schedule, f"{name}_frame")
        if need is None:
            continue
        proof: FrameProof | None = getattr(schedule, f"{name}_proof")
        what, faults = f"the frame for {name.replace('_', ' ')}", []
        counted = traffic.busiest(tree, wanted)
        if (
            need.minislots < max(need.at_least, counted)
            or (achieved and need.at_least > minislots)
            or (not achieved and need.minislots <= minislots and schedule.status == "optimal")
        ):
            faults.append(f"{what} is given as {need}, which cannot be right")
        if proof:
            faults += [
                f"{what}: {bad}" for bad in _proof_faults(traffic, tree, wanted, need, proof)
            ]
        weighed = proof if proof and proof.weights and need.at_least > counted else None
        enough = bool(proof) or need.minislots >= sum(traffic.airtime(tree, wanted).values())
        needed = need.at_least <= counted or bool(weighed)
        yield Advice(f"{name}_frame", faults, enough and needed, weighed)


def _proof_faults(
    traffic: Traffic,
    tree: Mapping[str, str],
    wanted: Mapping[str, int],
    need: FrameNeed,
    proof: FrameProof,
) -> Iterator[str]:
    loads = traffic.loads(tree, wanted)
    yield from frame_faults(traffic.rules, loads, proof.entries, 0)
    if (length := sum(entry.minislots for entry in proof.entries)) > need.minislots:
        yield f"its schedule takes {length} minislots, not {need.minislots}"
    if proof.weights and (bad := weight_faults(Choices.of(traffic, tree, "tree"), proof)):
        yield from bad
    elif weights := {traffic.link(child, parent): w for child, parent, w in proof.weights}:
        weighed = sum(weight * loads[link] for link, weight in weights.items())
        if weighed <= (need.at_least - 1) * proof.heaviest:
            yield f"its weights do not show that {need.at_least} minislots are needed"
