"""A schedule's objective: its figures, and for a throughput the arithmetic of its certificate."""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from itcp_opt.core.errors import some
from itcp_opt.core.metrics import geometric_mean
from itcp_opt.core.plan import Certificate, Objective, Schedule
from itcp_opt.verify.certificate import weight_carried, weight_faults
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.traffic import Amount, Traffic, written


def objective_faults(traffic: Traffic, choices: Choices, schedule: Schedule) -> list[str]:
    """Every violation in a schedule's objective. A `heaviest` is taken as true here."""
    if (objective := schedule.objective) is None:
        return []
    faults = []
    if not 0 <= objective.floor <= schedule.min_ratio:
        faults.append(f"the floor is {objective.floor}, but the minimum ratio {schedule.min_ratio}")
    total = objective.value  # only a user's model knows what their own objective is
    if objective.name == "throughput":
        total = traffic.total(schedule.allocation, priorities(traffic))
    elif objective.name == "proportional":
        mean = geometric_mean(traffic.network.demands(traffic.direction), schedule.allocation)
        total = total if math.isclose(total, mean) else mean  # platforms differ in their logarithms
    if objective.value != total:
        faults.append(f"the objective's value is given as {objective.value}, but is {total}")
    if objective.value > objective.bound:
        faults.append(
            f"the objective's bound {objective.bound} is below its value {objective.value}"
        )
    if faults or not objective.certificate or objective.name != "throughput":
        return faults
    return _certificate_faults(traffic, choices, objective, objective.certificate)


def priorities(traffic: Traffic) -> dict[str, int]:
    stations = (node for node in traffic.network.nodes if node.id in traffic.demands)
    return {node.id: 1 if node.priority is None else node.priority for node in stations}


def allows_all_demand(traffic: Traffic, objective: Objective) -> bool:
    """Whether its bound is no less than the value of full demand."""
    if objective.name != "throughput":
        return objective.name == "proportional" and objective.bound >= 1
    demands = traffic.network.demands(traffic.direction)
    return objective.bound >= traffic.total(demands, priorities(traffic))


def _certificate_faults(
    traffic: Traffic, choices: Choices, objective: Objective, claim: Certificate
) -> list[str]:
    if claim.kind == "search" or allows_all_demand(traffic, objective):
        return []
    if claim.kind == "nodes":
        if unknown := sorted((nodes := set(claim.nodes)) - set(choices.children)):
            return [f"the objective's certificate names {some(unknown)}, not in the network"]
        costs = choices.at_best_rates(traffic).costs(lambda c, p: (c in nodes) + (p in nodes))
        available = sum(map(traffic.rules.radios, nodes)) * traffic.minislots
    elif claim.kind == "weights":
        choices = choices.with_limits(traffic)
        if faults := weight_faults(traffic, choices, claim):
            return faults
        weights = {(child, parent): weight for child, parent, weight in claim.weights}
        costs = choices.costs(lambda c, p: weights.get((c, p), 0))
        available = weight_carried(traffic, claim)
    else:
        return [f"a certificate of the kind {claim.kind} does not prove the objective's bound"]

    most = _most_for(traffic, objective.floor, costs, available * choices.parts)
    if (most if traffic.in_mbps else int(most)) > written(objective.bound) * traffic.scale:
        allowed = traffic.describe(most if traffic.in_mbps else int(most))
        return [f"the objective's certificate allows {allowed}, and not just {objective.bound}"]
    return []


def _most_for(traffic: Traffic, floor: Fraction, costs: Mapping[str, int], budget: int) -> Fraction:
    """Pay for the floor, and then for whatever gives the most throughput for its cost."""
    needs, priority = traffic.needs(floor), priorities(traffic)
    left = Fraction(budget) - sum(costs[station] * need for station, need in needs.items())
    most = Fraction(sum(priority[station] * need for station, need in needs.items()))
    wanted: dict[tuple[int, int], Amount] = defaultdict(int)  # by cost and priority
    for station, need in needs.items():
        if priority[station]:
            wanted[costs[station], priority[station]] += traffic.demands[station] - need
    for cost, worth in sorted(wanted, key=lambda offer: Fraction(*offer)):
        amount = wanted[cost, worth]
        if cost:
            amount = min(amount, max(left, Fraction(0)) / cost)
        left, most = left - amount * cost, most + amount * worth
    return most
