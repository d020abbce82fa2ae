"""What a plan must say of the things that it does not weigh: full wires, and longer routes."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.mbps import Capacity, describe_mbps
from itcp_opt.core.network import Network, graph_of
from itcp_opt.core.plan import Plan, Schedule
from itcp_opt.core.result import describe_ratio
from itcp_opt.core.tree import depths
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.search.trees.count import counting_bound
from itcp_opt.search.trees.routes import Routes

_ROUNDING = 1 + 1e-9  # of a sum of Mbit/s


def overloaded_wires(network: Network, capacities: Sequence[Capacity], plan: Plan) -> list[str]:
    """For each direction in which wires would carry more than they can, a sentence on the worst."""
    wires = set(map(frozenset, network.wired))
    sentences = []
    for direction, schedule in plan.schedules.items() if capacities else ():
        traffic = _traffic(plan, schedule)
        overloads = [
            (traffic[pair] / capacity, first, second, capacity)
            for first, second, capacity in capacities
            if (pair := frozenset((first, second))) in wires
            and traffic[pair] > capacity * _ROUNDING
        ]
        if not overloads:
            continue
        factor, first, second, capacity = max(overloads)
        others = f", and {counted(len(overloads) - 1, 'other')} too" if overloads[1:] else ""
        sentences.append(
            f"The wire from {quoted(first)} to {quoted(second)} is overloaded in the {direction}"
            f"{others}: it would carry {describe_mbps(factor * capacity)} Mbit/s, and can carry "
            f"{describe_mbps(capacity)}. Plans take wires as unlimited, so the stations behind it "
            f"get only {int(100 / factor)}% of what this one says."
        )
    return sentences


def _traffic(plan: Plan, schedule: Schedule) -> dict[frozenset[str], float]:
    """The Mbit/s on each link."""
    passing = defaultdict(float, schedule.allocation_mbps or {})
    traffic: dict[frozenset[str], float] = defaultdict(float)
    depth = depths(plan.tree)
    for child in sorted(plan.tree, key=depth.__getitem__, reverse=True):
        passing[plan.tree[child]] += passing[child]
        traffic[frozenset((child, plan.tree[child]))] = passing[child]
    for station, following, mbps in schedule.flows:
        traffic[frozenset((station, following))] += mbps
    return traffic


def longer_routes(network: Network, plan: Plan, deadline: Deadline) -> str | None:
    """For a plan over the fewest-hop trees, a line if a count allows more on all trees."""
    bound = plan.joint_bound or min(schedule.bound for schedule in plan.schedules.values())
    if bound == 1 or not _has_a_choice_of_routes(network):
        return None
    if deadline.less(budget.checking(len(network.nodes))).expired:
        return None
    deadline = deadline.share(budget.STEP)

    def count(routes: Routes) -> Fraction:
        return min(counting_bound(routes, d, deadline).value for d in plan.schedules)

    every = Routes.of(network, "any")
    # A count gives each radio its best rate, so with rates it misses a slow link on a short route.
    to_beat = bound if every.rate.max() > 1 else count(Routes.of(network, "joint"))
    allowed = count(every)
    if allowed <= to_beat or deadline.expired:
        return None
    return (
        f"Longer routes might do better: a count allows them {describe_ratio(allowed)}. "
        "Try --tree any."
    )


def _has_a_choice_of_routes(network: Network) -> bool:
    """Whether there are more links than a tree has, apart from those between gateways."""
    graph = graph_of(network)
    between_gateways = graph.is_gateway[graph.joined.pairs()].all(axis=1)
    return int((~between_gateways).sum()) > len(graph.ids) - len(graph.gateways)
