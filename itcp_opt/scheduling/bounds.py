"""Upper bounds on the minimum ratio, each with its certificate and its sentence."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Certificate, with_reason
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.status import describe_ratio
from itcp_opt.minislot.pairs import node_airtime
from itcp_opt.scheduling.problem import Bound, Problem

FULL_DEMAND = Bound(Fraction(1), Certificate("demand", "No station gets more than its demand."))


def primary_bound(problem: Problem) -> Bound:
    """The optimum if only primary interference counted: no node is too busy, no wire too full."""

    def fits(ratio: Fraction) -> bool:
        traffic = problem.traffic(ratios.needs(problem.demand, ratio))
        has_time = problem.busy(problem.loads_of(traffic)).max() <= problem.minislots
        return bool(has_time and (traffic <= problem.limit).all())

    if (best := ratios.highest(problem.demand, fits)) == 1:
        return FULL_DEMAND
    beyond = ratios.above(problem.demand, best)
    traffic = problem.traffic(ratios.needs(problem.demand, beyond))
    if len(too_full := (traffic > problem.limit).nonzero()[0]):
        wire = int(too_full[0])
        sums = int(traffic[wire]), int(problem.limit[wire])
        wires = [(wire, problem.parents[wire])]
        return cut_bound(problem.network, problem.direction, beyond, [], wires, *sums)
    loads = problem.loads_of(traffic)
    busiest = int(problem.busy(loads).argmax())
    needed = int(node_airtime(problem.slot.table, loads)[busiest])
    return node_bound(problem.network, problem.direction, beyond, [busiest], needed)


def node_bound(
    network: Network, direction: Direction, beyond: Fraction, nodes: Sequence[int], needed: int
) -> Bound:
    """The ratio `beyond` is out of reach, as `nodes` would be busy for `needed` minislots."""
    names = tuple(graph_of(network).ids[node] for node in nodes)
    return _below(network, direction, beyond, Certificate("nodes", "", beyond, needed, names))


def cut_bound(
    network: Network,
    direction: Direction,
    beyond: Fraction,
    nodes: Sequence[int],
    wires: Sequence[tuple[int, int]],
    needed: int,
    available: int,
) -> Bound:
    """The ratio `beyond` is out of reach, as these cannot pass on the traffic that needs them."""
    ids = graph_of(network).ids
    names, ends = tuple(ids[node] for node in nodes), tuple((ids[u], ids[v]) for u, v in wires)
    claim = Certificate("cut", "", beyond, needed, names, available=available, wires=ends)
    return _below(network, direction, beyond, claim)


def weight_bound(
    network: Network,
    direction: Direction,
    weights: Certificate,
    weight_at: Callable[[Fraction], int],
    beyond: Fraction | None = None,
) -> Bound:
    """The highest ratio whose loads weigh no more than a subframe of the heaviest sets carries.

    With `beyond`, a ratio that is known to weigh more, the certificate is about that one.
    """
    demand = graph_of(network).demand[direction]
    if beyond is None:
        carried = (weights.heaviest or 0) * network.minislots(direction)
        beyond = ratios.above(demand, ratios.highest(demand, lambda r: weight_at(r) <= carried))
    claim = replace(weights, ratio=beyond, needed=weight_at(beyond))
    return _below(network, direction, beyond, claim)


def _below(network: Network, direction: Direction, beyond: Fraction, claim: Certificate) -> Bound:
    value = ratios.below(graph_of(network).demand[direction], beyond)
    return Bound(value, with_reason(network, direction, claim))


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
