"""From the methods' whole units back to Mbit/s: the one conversion on the way out.

A plan for the rounded copy is true for the user's numbers as it is. A bound is not, as the copy has
slightly larger demands and smaller rates, so it is widened by all that rounding could have cost.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from itcp_opt.core import mbps, ratios
from itcp_opt.core.argument import with_reason
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.metrics import jain_index
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Certificate, Objective, Schedule, status_within
from itcp_opt.core.result import status_of
from itcp_opt.scheduling.bounds import FULL_DEMAND
from itcp_opt.scheduling.problem import Bound

_FLOAT_ERROR = 1 + Fraction(1, 10**9)  # far more than the floats in a sum of weights can add


def in_mbps(network: Network, direction: Direction, schedule: Schedule) -> Schedule:
    """A schedule with its figures in the user's unit. Its bound is already `widened`."""
    if (unit := graph_of(network).unit) is None:
        return schedule
    nodes = (node for node in network.nodes if node.id in schedule.allocation)
    asked = {node.id: node.mbps(direction) or 0 for node in nodes}
    gets = {s: mbps.given(units, unit, asked[s]) for s, units in schedule.allocation.items()}
    shares = (mbps.exactly(gets[s]) / mbps.exactly(q) for s, q in asked.items() if q)
    ratio = max(schedule.min_ratio, ratios.decimal_below(min(shares, default=Fraction(1))))
    return replace(
        schedule,
        min_ratio=ratio,
        status=status_within(ratio, schedule.bound, in_mbps=True),
        jain_index=jain_index(asked, gets),
        allocation_mbps=gets,
        throughput_mbps=float(sum(map(mbps.exactly, gets.values()))),
    )


def widened(network: Network, directions: Sequence[Direction], bound: Bound) -> Bound:
    """A bound on the copy, for the worst of these directions, as a bound on the network."""
    graph = graph_of(network)
    if graph.unit is None or bound.value == 1:
        return bound
    asking = [d for d in directions if graph.demand[d].any()]
    out_of_reach = bound.certificate.ratio or min(
        ratios.above(graph.demand[d], bound.value) for d in asking
    )
    rates = _rates(network, graph.unit)
    rounding = _rounding(rates)
    demands = {d: _demands(network, d, graph.unit) for d in asking}
    # At this ratio, each station needs no less of any link's airtime than in the copy.
    ratio = (
        rounding
        * _FLOAT_ERROR
        * max(_covering(demands[d], graph.demand[d], out_of_reach) for d in asking)
    )
    if (ratio := ratios.decimal_above(ratio)) >= 1:
        return FULL_DEMAND
    # A plan that serves everyone at all gives each loaded link a step, and so reaches this ratio.
    least = min(rates, default=0) / max(sum(demands[d].values()) for d in asking)
    claim = _restated(network, directions[0], bound.certificate, ratio)
    return Bound(Fraction(0) if ratio <= least else ratio, claim)


def least_needs(network: Network, direction: Direction, floor: Fraction) -> Ints:
    """What each station gets at least in the copy, of any plan for the network that has a floor."""
    graph = graph_of(network)
    if graph.unit is None:
        return ints([math.ceil(floor * demand) for demand in graph.demand[direction].tolist()])
    demands, share = (
        _demands(network, direction, graph.unit),
        floor / _rounding(_rates(network, graph.unit)),
    )
    return ints([int(share * demands.get(node, 0)) for node in range(len(graph.ids))])


def with_objective(
    network: Network, direction: Direction, schedule: Schedule, floor: Fraction, bound: Bound
) -> Schedule:
    """A schedule with its throughput as the objective, under a bound for the `least_needs`."""
    graph, gets = graph_of(network), schedule.allocation_mbps or schedule.allocation
    unit, priority = graph.unit, dict(zip(graph.ids, graph.priority.tolist(), strict=True))
    if unit is None:
        value = sum(priority[station] * share for station, share in gets.items())
        objective = Objective("throughput", floor, value, int(bound.value), bound.certificate)
        return replace(schedule, objective=objective, status=status_of(value, bound.value))

    value = sum(priority[station] * mbps.exactly(share) for station, share in gets.items())
    # A plan for the network, shrunk to the copy's rates and rounded down, is one for the copy.
    rounding = _rounding(_rates(network, unit)) * _FLOAT_ERROR
    most = (bound.value + sum(priority.values())) * rounding * unit
    stations = (node for node in network.nodes if node.id in gets)
    every = sum(priority[node.id] * mbps.exactly(node.mbps(direction) or 0) for node in stations)
    stated, claim = math.ceil(most * 10**6) / 10**6, bound.certificate
    if stated >= every or claim.kind == "demand":
        stated, claim = float(every), FULL_DEMAND.certificate
    objective = Objective("throughput", floor, float(value), stated, claim)
    status = status_within(mbps.exactly(objective.value), mbps.exactly(stated), in_mbps=True)
    return replace(schedule, objective=objective, status=status)


def _rounding(rates: set[Fraction]) -> Fraction:
    """The most by which a rate exceeds the copy's, as a factor."""
    return max((rate / int(rate) for rate in rates), default=Fraction(1))


def _rates(network: Network, unit: Fraction) -> set[Fraction]:
    """The units in a step of each radio link, not rounded."""
    radio = graph_of(network).propagation
    stated = {mbps.exactly(row[2]) for row in network.capacities}
    if radio and radio.rates:
        stated = {mbps.common_step(map(mbps.exactly, radio.rates))}
    return {capacity / sum(network.frame) / unit for capacity in stated}


def _demands(network: Network, direction: Direction, unit: Fraction) -> dict[int, Fraction]:
    """By station that has one, its demand in units, not rounded."""
    asking = graph_of(network).demand[direction].nonzero()[0].tolist()
    return {i: mbps.exactly(network.nodes[i].mbps(direction) or 0) / unit for i in asking}


def _covering(demands: Mapping[int, Fraction], rounded: Ints, ratio: Fraction) -> Fraction:
    """The ratio of the true demands that is no less than the copy's needs at `ratio`."""
    needs: list[int] = ratios.needs(rounded, ratio).tolist()
    return max(needs[station] / demand for station, demand in demands.items())


def _restated(
    network: Network, direction: Direction, claim: Certificate, ratio: Fraction
) -> Certificate:
    """The certificate for the widened ratio, and without its sums of the copy's units."""
    if claim.ratio is None:
        return claim
    cases = tuple(
        replace(c, certificate=_restated(network, c.direction, c.certificate, ratio))
        for c in claim.cases
    )
    needed = None if claim.kind == "cut" else claim.needed
    claim = replace(claim, ratio=ratio, needed=needed, available=None, cases=cases)
    return with_reason(network, direction, claim)
