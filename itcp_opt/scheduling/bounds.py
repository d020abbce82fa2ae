"""Upper bounds on the minimum ratio, each with its certificate and its sentence."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction

from itcp_opt.core import ratios
from itcp_opt.core.errors import counted, some
from itcp_opt.core.graph import Graph
from itcp_opt.core.mbps import describe_mbps
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Certificate
from itcp_opt.core.result import describe_ratio
from itcp_opt.minislot.pairs import node_airtime
from itcp_opt.scheduling.problem import Bound, Problem

FULL_DEMAND = Bound(Fraction(1), Certificate("demand", "No station gets more than its demand."))


def primary_bound(problem: Problem) -> Bound:
    """The optimum if only primary interference counted: no node is busy beyond the subframe."""
    best = ratios.highest(
        problem.demand, lambda r: problem.busy(problem.loads_at(r)).max() <= problem.minislots
    )
    if best == 1:
        return FULL_DEMAND
    beyond = ratios.above(problem.demand, best)
    loads = problem.loads_at(beyond)
    busiest = int(problem.busy(loads).argmax())
    needed = int(node_airtime(problem.slot.table, loads)[busiest])
    return node_bound(problem.network, problem.direction, beyond, [busiest], needed)


def node_bound(
    network: Network, direction: Direction, beyond: Fraction, nodes: Sequence[int], needed: int
) -> Bound:
    """The ratio `beyond` is out of reach, as `nodes` would be busy for `needed` minislots."""
    graph, minislots = graph_of(network), network.minislots(direction)
    radios, available = int(graph.radios[list(nodes)].sum()), f"{minislots:,}"
    if radios > len(nodes):
        available = f"the {radios} radios' {radios} × {minislots:,}"
    elif radios > 1:
        available = f"their {radios} × {minislots:,}"
    reason = (
        f"{_who(graph, nodes)} would need {needed:,} of {available} minislots for ratio "
        f"{describe_ratio(beyond)}."
    )
    certificate = Certificate("nodes", reason, beyond, needed, _names(graph, nodes))
    return Bound(ratios.below(graph.demand[direction], beyond), certificate)


def cut_bound(
    network: Network,
    direction: Direction,
    beyond: Fraction,
    nodes: Sequence[int],
    needed: int,
    available: int,
) -> Bound:
    """The ratio `beyond` is out of reach, as `nodes` cannot pass on the traffic that needs them."""
    graph = graph_of(network)
    must, can = f"traffic of {needed:,}", f"only {available:,}"
    if graph.unit:
        must, can = f"{describe_mbps(float(needed * graph.unit))} Mbit/s", "less"
    reason = (
        f"{_who(graph, nodes)} would have to carry {must} for ratio {describe_ratio(beyond)}, but "
        f"can carry {can}."
    )
    certificate = Certificate(
        "cut", reason, beyond, needed, _names(graph, nodes), available=available
    )
    return Bound(ratios.below(graph.demand[direction], beyond), certificate)


def _names(graph: Graph, nodes: Sequence[int]) -> tuple[str, ...]:
    return tuple(graph.ids[node] for node in nodes)


def _who(graph: Graph, nodes: Sequence[int]) -> str:
    kind = "The gateway" if graph.is_gateway[list(nodes)].all() else "Node"
    return f"{kind}{'s' * (len(nodes) > 1)} {some(_names(graph, nodes))}"


def weight_bound(
    network: Network,
    direction: Direction,
    weights: dict[tuple[int, int], int],
    heaviest: int,
    weight_at: Callable[[Fraction], int],
    beyond: Fraction | None = None,
) -> Bound:
    """The highest ratio whose loads weigh no more than a subframe of the heaviest sets carries.

    With `beyond`, a ratio that is known to weigh more, the certificate is about that one.
    """
    graph, minislots = graph_of(network), network.minislots(direction)
    demand = graph.demand[direction]
    if beyond is None:
        beyond = ratios.above(
            demand, ratios.highest(demand, lambda r: weight_at(r) <= heaviest * minislots)
        )
    needed = weight_at(beyond)
    at_node = Counter[int]()
    for (_, parent), weight in weights.items():
        at_node[parent] += weight
    centre = _names(graph, [node for node, _ in at_node.most_common(3)])
    reason = (
        f"{counted(len(weights), 'link')} around {some(centre)} disturb each other so much that "
        f"ratio {describe_ratio(beyond)} would need at least {-(-needed // heaviest):,} of "
        f"{minislots:,} minislots."
    )
    named = tuple((graph.ids[u], graph.ids[v], weight) for (u, v), weight in weights.items())
    certificate = Certificate("weights", reason, beyond, needed, (), named, heaviest)
    return Bound(ratios.below(demand, beyond), certificate)


def search_bound(value: Fraction, searcher: str) -> Bound:
    """A bound that rests on a finished search."""
    reason = (
        f"No ratio above {describe_ratio(value)} is possible, by {searcher}; there is no short "
        "proof to check."
    )
    return FULL_DEMAND if value == 1 else Bound(value, Certificate("search", reason))


def tightest(*bounds: Bound | None) -> Bound:
    """The lowest bound. Among equals the first wins, so list the easiest to check first."""
    return min((bound for bound in bounds if bound), key=lambda bound: bound.value)
