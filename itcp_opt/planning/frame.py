"""What to give --minislots: the shortest frame that serves every station, or all demand."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import DIRECTIONS, Direction, Network, graph_of, split_frame, unit_of
from itcp_opt.core.plan import Plan
from itcp_opt.planning.methods import TREES, TreeMethod, method_of
from itcp_opt.planning.runner import default_tree, load_planner, tree_for
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import budget, progress
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.frames.search import shortest

_PROBE = Options(time_limit=budget.AUTO_FRAME_PROBE)


def with_serving_frame(network: Network, tree: TreeMethod | None = None) -> Network:
    """The network with the shortest frame in which a tree method's tree serves every station.

    With no method, both the network's own tree and the ITCP's must. A length that a bounded search
    cannot settle counts as too short.
    """
    if unit_of(network):
        raise InputError(
            "--minislots auto has no meaning in Mbit/s: a longer frame carries no more."
        )
    progress.report("Finding the shortest frame that serves every station")
    asked = method_of("tree method", tree) if tree else default_tree(network)
    if asked.scope == "multipath":  # a station's one unit cannot split, and a tree is a flow
        asked = TREES["any"]
    methods = [asked] if tree else list(dict.fromkeys([asked, TREES["itcp"]]))
    needs, proven = dict.fromkeys(DIRECTIONS, 0), True
    for method in methods:
        quick = "itcp" if method.kind == "search" else method
        start = tree_for(network, quick, DIRECTIONS, Options())
        for direction in DIRECTIONS:
            problem = Problem(network, direction, parent_array(network, start))
            loads = problem.loads(ints(problem.demand > 0))
            frame = shortest(problem.slot, loads, _PROBE.start(), insist=True)
            needs[direction] = max(needs[direction], frame.cover.total())
            proven &= frame.settled
    length = _shortest_split(network, needs)
    if asked.kind == "search":
        length, proven = _over_trees(network, asked, length)
    network = _with_frame(network, length)
    notice(
        f"--minislots auto takes {counted(length, 'minislot')}, the shortest frame "
        f"{'that serves' if proven else 'found to serve'} every station with --tree "
        f"{' or '.join(method.name for method in methods)}."
    )
    return network


def frame_hint(network: Network, plan: Plan) -> str | None:
    """The advised subframes of a plan, as values for --minislots."""
    advice = []
    for name, what in (
        ("any_service", "serves every station"),
        ("full_demand", "meets all demand"),
    ):
        frames = {d: getattr(s, f"{name}_frame") for d, s in plan.schedules.items()}
        short = any(
            not frames[d] and (s.min_ratio < 1 if name == "full_demand" else s.min_ratio == 0)
            for d, s in plan.schedules.items()
        )
        needs = {d: f.minislots if f else network.minislots(d) for d, f in frames.items()}
        length = _frame_holding(network, needs)
        if any(frames.values()) and not short and max(_split(network, length)) <= limits.MINISLOTS:
            advice.append(f"--minislots {length} {what}")
    return f"On this tree, {', and '.join(advice)}." if advice else None


def _frame_holding(network: Network, needs: Mapping[Direction, int]) -> int:
    """A value for `split_frame` whose exact shares are subframes of at least these lengths."""
    demand = {d: int(graph_of(network).demand[d].sum()) for d in DIRECTIONS}
    total = sum(demand.values())
    return max((-(-need * total // demand[d]) for d, need in needs.items() if demand[d]), default=0)


def _split(network: Network, length: int) -> tuple[int, int]:
    stations = (node for node in network.nodes if node.id not in network.gateways)
    too_long = length > 2 * limits.MINISLOTS
    return (length, length) if too_long else split_frame(length, stations)


def _with_frame(network: Network, length: int) -> Network:
    if max(frame := _split(network, length)) > limits.MINISLOTS:
        raise InputError(
            f"--minislots auto: serving every station takes a frame of {length:,} minislots, and "
            f"a subframe may have {limits.MINISLOTS:,}."
        )
    return replace(network, frame=frame)


def _shortest_split(network: Network, needs: Mapping[Direction, int]) -> int:
    """Rounding lets a frame do that is somewhat shorter than exact shares would need."""

    def holds(length: int) -> bool:
        uplink, downlink = _split(network, length)
        return uplink >= needs["uplink"] and downlink >= needs["downlink"]

    return bisect_left(range(_frame_holding(network, needs)), True, key=holds)


def _over_trees(network: Network, tree: TreeMethod, enough: int) -> tuple[int, bool]:
    """The shortest length at which a search over trees serves all, and whether that is proven."""
    search, unsettled = load_planner(tree, "exact"), set[int]()
    nodes = [
        replace(n, uplink=min(n.uplink, 1), downlink=min(n.downlink, 1)) for n in network.nodes
    ]

    def serves(length: int) -> bool:
        one_each = replace(network, nodes=nodes, frame=_with_frame(network, length).frame)
        plan = search(one_each, DIRECTIONS, _PROBE.start()).plan
        if plan is None or plan.joint_bound:
            unsettled.add(length)
        return plan is not None and all(s.min_ratio for s in plan.schedules.values())

    length = bisect_left(range(enough), True, key=serves)
    return length, length - 1 not in unsettled
