"""Upper bounds on the minimum ratio, each with its certificate and its sentence."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from itcp_opt.core import ratios
from itcp_opt.core.errors import counted, quoted, some
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Certificate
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
    busy = problem.busy(problem.loads_at(beyond))
    busiest = int(busy.argmax())
    return node_bound(problem.network, problem.direction, beyond, [busiest], int(busy[busiest]))


def node_bound(
    network: Network, direction: Direction, beyond: Fraction, nodes: Sequence[int], needed: int
) -> Bound:
    """The ratio `beyond` is out of reach, as `nodes` would be busy for `needed` minislots."""
    graph, minislots = graph_of(network), network.minislots(direction)
    names = tuple(graph.ids[node] for node in nodes)
    if len(names) == 1:
        who = "The gateway" if names[0] == network.gateway else "Node"
        shortage = f"{who} {quoted(names[0])} would need {needed:,} of {minislots:,} minislots"
    else:
        shortage = (
            f"Nodes {some(names)} would need {needed:,} of their "
            f"{len(names)} × {minislots:,} minislots"
        )
    certificate = Certificate("nodes", f"{shortage} for ratio {beyond}.", beyond, needed, names)
    return Bound(ratios.below(graph.demand[direction], beyond), certificate)


def weight_bound(
    network: Network,
    direction: Direction,
    weights: dict[tuple[int, int], int],
    heaviest: int,
    weight_at: Callable[[Fraction], int],
) -> Bound:
    """The highest ratio whose loads weigh no more than a subframe of the heaviest sets carries."""
    graph, minislots = graph_of(network), network.minislots(direction)
    best = ratios.highest(graph.demand[direction], lambda r: weight_at(r) <= heaviest * minislots)
    beyond = ratios.above(graph.demand[direction], best)
    needed = weight_at(beyond)
    reason = (
        f"Ratio {beyond} would need at least {-(-needed // heaviest):,} of "
        f"{minislots:,} minislots: with weights on "
        f"{counted(len(weights), 'link')} its loads weigh {needed:,}, and interference lets a "
        f"minislot carry at most {heaviest:,}."
    )
    named = tuple((graph.ids[u], graph.ids[v], weight) for (u, v), weight in weights.items())
    certificate = Certificate("weights", reason, beyond, needed, (), named, heaviest)
    return Bound(best, certificate)


def search_bound(value: Fraction, searcher: str) -> Bound:
    """A bound that rests on a finished search."""
    reason = f"No ratio above {value} is possible, by {searcher}; there is no short proof to check."
    return FULL_DEMAND if value == 1 else Bound(value, Certificate("search", reason))


def tightest(*bounds: Bound | None) -> Bound:
    """The lowest bound. Among equals the first wins, so list the easiest to check first."""
    return min((bound for bound in bounds if bound), key=lambda bound: bound.value)
