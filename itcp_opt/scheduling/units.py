"""From the methods' whole units back to Mbit/s: the one conversion on the way out.

A plan for the rounded copy is true for the user's numbers as it is. A bound is not, as the copy has
slightly larger demands and smaller rates, so it is widened by all that rounding could have cost.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from itcp_opt.core import ratios
from itcp_opt.core.certificate import Certificate, with_reason
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Direction, Network, graph_of
from itcp_opt.core.plan import Entry, Objective, Schedule
from itcp_opt.core.status import status_within
from itcp_opt.scheduling.problem import FULL_DEMAND, Bound

_FLOAT_ERROR = 1 + Fraction(1, 10**9)  # far more than the floats in a sum of weights can add


def schedule_of(
    network: Network, direction: Direction, entries: tuple[Entry, ...], shares: Ints, bound: Bound
) -> Schedule:
    """The figures of an allocation, in the user's unit, under a bound that is already `widened`."""
    graph, asked = graph_of(network), network.demands(direction)
    units = dict(zip(graph.ids, shares.tolist(), strict=True))
    allocation = {station: units[station] for station in asked}
    ratio = ratios.min_ratio(graph.demand[direction], shares)
    if graph.unit:
        demands = _demands(network, direction, graph.unit)
        unrounded = min((shares.item(i) / demand for i, demand in demands.items()), default=ratio)
        ratio = ratios.grid_below(min(unrounded, Fraction(1)))
        met = (shares >= graph.demand[direction]).tolist()
        allocation = {
            station: float(q) if met[graph.index[station]] else as_stated(network, units[station])
            for station, q in asked.items()
        }
    throughput = _total(network, allocation, dict.fromkeys(allocation, 1))
    return Schedule(
        status=status_within(ratio, bound.value, nearly=graph.divisible),
        min_ratio=ratio,
        bound=bound.value,
        throughput=throughput,
        allocation=allocation,
        entries=entries,
        certificate=bound.certificate,
        jain_index=ratios.jain_index(asked, allocation),
        allocation_mbps=allocation if graph.unit else None,
        throughput_mbps=throughput if graph.unit else None,
    )


def as_stated(network: Network, units: int) -> float:
    """Traffic in the user's unit. Mbit/s are rounded down to the bit per second."""
    unit = graph_of(network).unit
    return units if unit is None else math.floor(units * unit * 10**6) / 10**6


def shares_of(network: Network, direction: Direction, schedule: Schedule) -> Ints:
    """The way back: by node, the fewest units that give it its allocation and the minimum ratio."""
    graph = graph_of(network)
    if graph.unit is None:
        return ints([schedule.allocation.get(node, 0) for node in graph.ids])
    shares = np.zeros_like(graph.priority)
    for i, demand in _demands(network, direction, graph.unit).items():
        stated = ratios.exactly(schedule.allocation.get(graph.ids[i], 0)) / graph.unit
        shares[i] = math.ceil(max(stated, schedule.min_ratio * demand))
    return shares


def _total(network: Network, amounts: Mapping[str, float], factors: Mapping[str, int]) -> float:
    """A sum that is exact until its last step."""
    if graph_of(network).unit is None:
        return sum(factors[station] * amount for station, amount in amounts.items())
    return float(sum(factors[station] * ratios.exactly(n) for station, n in amounts.items()))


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
    demands = {d: _demands(network, d, graph.unit) for d in asking}
    # At this ratio, each station needs no less of any link's airtime than in the copy.
    needs = {d: ratios.needs(graph.demand[d], out_of_reach).tolist() for d in asking}
    covering = max(needs[d][station] / q for d in asking for station, q in demands[d].items())
    if (ratio := ratios.grid_above(_rounding(rates) * _FLOAT_ERROR * covering)) >= 1:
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
    demands = _demands(network, direction, graph.unit)
    share = floor / _rounding(_rates(network, graph.unit))
    return ints([int(share * demands.get(node, 0)) for node in range(len(graph.ids))])


def with_objective(
    network: Network, direction: Direction, schedule: Schedule, floor: Fraction, bound: Bound
) -> Schedule:
    """A schedule with its throughput as the objective, under a bound for the `least_needs`."""
    graph, claim = graph_of(network), bound.certificate
    priority = dict(zip(graph.ids, graph.priority.tolist(), strict=True))
    value, most = _total(network, schedule.allocation, priority), float(bound.value)
    if graph.unit is None or not (bound.value or floor):  # a route that carries at all takes a unit
        most = int(bound.value)
    else:
        # A plan for the network, shrunk to the copy's rates and rounded down, is one for the copy.
        rounding = _rounding(_rates(network, graph.unit)) * _FLOAT_ERROR
        most = math.ceil((bound.value + sum(priority.values())) * rounding * graph.unit * 10**6)
        most, every = most / 10**6, _total(network, network.demands(direction), priority)
        if most >= every or claim.kind == "demand":
            most, claim = every, FULL_DEMAND.certificate
    status = status_within(ratios.exactly(value), ratios.exactly(most), nearly=graph.divisible)
    objective = Objective("throughput", floor, value, most, claim)
    return replace(schedule, objective=objective, status=status)


def _rounding(rates: set[Fraction]) -> Fraction:
    """The most by which a rate exceeds the copy's, as a factor."""
    return max((rate / int(rate) for rate in rates), default=Fraction(1))


def _rates(network: Network, unit: Fraction) -> set[Fraction]:
    """The units in a step of each radio link and in each wire's capacity, not rounded."""
    radio = graph_of(network).propagation
    stated = {ratios.exactly(row[2]) for row in network.capacities}
    if radio and radio.rates:
        stated = {ratios.common_step(map(ratios.exactly, radio.rates))}
    limits = {ratios.exactly(row[2]) / unit for row in network.wire_capacities}
    return limits | {capacity / sum(network.frame) / unit for capacity in stated}


def _demands(network: Network, direction: Direction, unit: Fraction) -> dict[int, Fraction]:
    """By station that has one, its demand in units, not rounded."""
    asking = graph_of(network).demand[direction].nonzero()[0].tolist()
    return {i: ratios.exactly(network.nodes[i].mbps(direction) or 0) / unit for i in asking}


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
    needed = claim.needed if claim.kind == "nodes" else None  # which counts minislots
    claim = replace(claim, ratio=ratio, needed=needed, available=None, cases=cases)
    return with_reason(network, direction, claim)
