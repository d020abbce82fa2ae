"""Whether the links can carry the traffic: all that is below each in a tree, or stated flows."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction

from itcp_opt.core.errors import quoted
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Pair
from itcp_opt.core.plan import Schedule
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.figures import BIT
from itcp_opt.verify.traffic import Amount, Traffic


def tree_load_faults(
    traffic: Traffic, tree: Mapping[str, str], shares: Mapping[str, Amount], made: Counter[Pair]
) -> list[str]:
    """The links of a tree that cannot carry these shares, given the steps that each has `made`."""
    carried = traffic.on_tree(tree, shares)
    return _overloads(traffic, {(child, tree[child]): carried[child] for child in carried}, made)


def flow_faults(
    traffic: Traffic, choices: Choices, schedule: Schedule, made: Counter[Pair]
) -> list[str]:
    """Why the stated flows do not bring each station's share to a gateway."""
    faults, flows = [], defaultdict[Pair, Amount](int)
    for station, following, amount in schedule.flows:
        flow = f"the flow from {quoted(station)} to {quoted(following)}"
        if not choices.allows(station, following):
            faults.append(f"{flow} does not lead from a station along a link")
        elif not (0 <= amount < float("inf") and (traffic.in_mbps or amount == int(amount))):
            faults.append(f"{flow} cannot be {amount}")
        else:
            flows[station, following] += traffic.amount(amount)
    if faults := faults or _imbalances(traffic, schedule, flows):
        return faults
    if faults := _overloads(traffic, flows, made):
        return faults
    if traffic.in_mbps and not _can_carry(traffic, choices, traffic.shares(schedule), made):
        return ["its links cannot carry its allocation and its minimum ratio, by any flows"]
    return []


def too_few_minislots(link: Pair, load: int, active: int) -> str:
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
            faults.append(too_few_minislots(link, -(-carried // step), made[link]))
    return faults


def _imbalances(traffic: Traffic, schedule: Schedule, flows: Mapping[Pair, Amount]) -> list[str]:
    """The stations whose flows do not add up to their allocation.

    Mbit/s are each rounded down to the bit per second. `_can_carry` settles those last bits.
    """
    sent, links = defaultdict[str, Amount](int), Counter(node for link in flows for node in link)
    for (station, following), amount in flows.items():
        sent[station] += amount
        sent[following] -= amount
    faults, bit = [], BIT * traffic.scale if traffic.in_mbps else Fraction(0)
    for station in traffic.demands:
        share = traffic.amount(schedule.allocation.get(station, 0))
        if abs(Fraction(sent[station] - share)) > (links[station] + 1) * bit:
            faults.append(
                f"station {quoted(station)} sends {traffic.describe(sent[station])} more than it "
                f"gets from others, but its allocation is {traffic.describe(share)}"
            )
    return faults


def _can_carry(
    traffic: Traffic, choices: Choices, shares: Mapping[str, Amount], made: Counter[Pair]
) -> bool:
    """Whether some flow carries just these shares: a maximum flow, in exact fractions."""
    import networkx

    graph: networkx.DiGraph[str | int] = networkx.DiGraph()
    source, sink = 0, 1  # no id is a number
    graph.add_node(source)
    graph.add_edges_from((gateway, sink) for gateway in choices.gateways)
    for child, parents in choices.parents.items():
        graph.add_edge(source, child, capacity=shares[child])
        for parent in parents:
            if (capacity := traffic.capacity(child, parent, made)) is None:
                graph.add_edge(child, parent)
            elif capacity:
                graph.add_edge(child, parent, capacity=capacity)
    return bool(networkx.maximum_flow_value(graph, source, sink) == sum(shares.values()))
