"""The arithmetic of a bound's certificate, in whole numbers and fractions.

"nodes" and "weights" both weigh the links: whatever the tree, the traffic weighs at least so much,
and one minislot pays for at most a fixed weight. For "nodes" a link weighs one for each of its ends
in the set, and a minislot pays for one for each of their radios. A wire's weight is for its whole
capacity, and is paid for once in a subframe. A `heaviest` is taken as true here.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from itcp_opt.core.certificate import Case, Certificate, Scope
from itcp_opt.core.errors import quoted, some
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Pair
from itcp_opt.core.plan import FrameProof, Objective
from itcp_opt.verify.choices import Choices, Weight
from itcp_opt.verify.traffic import Amount, Traffic, written

#: Why a case's sums prove nothing, given the choices that the case leaves.
_Sums: TypeAlias = Callable[[Choices, Case], list[str]]
_Split: TypeAlias = tuple[Pair, int | None]  # on a link's load in steps, or with None on its use


def certificate_faults(
    traffics: Sequence[Traffic],
    tree: Mapping[str, str],
    scope: Scope,
    bound: Fraction,
    claim: Certificate,
) -> list[str]:
    """Why a certificate does not prove `bound` for the worst of the directions of `traffics`."""
    if claim.kind == "search":
        return []
    if claim.kind == "demand":
        return [] if bound >= 1 else [f"the certificate proves a bound of 1, not of {bound}"]
    if claim.ratio is None or not 0 < claim.ratio <= 1:
        return ["the certificate needs a ratio above 0 and at most 1"]

    if traffics[0].in_mbps:  # any ratio is possible, so all above the bound must be ruled out
        ratio = min(traffic.just_above(bound) for traffic in traffics)
    else:
        ratio, asked = claim.ratio, {q for t in traffics for q in t.demands.values() if q}
        proven = max((Fraction(math.ceil(ratio * q) - 1, q) for q in asked), default=Fraction(1))
        if bound < proven:
            proves = f"proves a bound of {proven}, not of {bound}"
            return [f"the certificate rules out {ratio} and so {proves}"]
    if len(traffics) > 1 and claim.kind != "cases":
        return ["a certificate for both directions must be one by cases"]
    scopes = {traffic.direction: Choices.of(traffic, tree, scope) for traffic in traffics}
    needs = {traffic.direction: traffic.needs(ratio) for traffic in traffics}
    return _faults(scopes, claim, partial(_ratio_faults, ratio, needs))


def weight_faults(scope: Choices, claim: Certificate | FrameProof) -> list[str]:
    """Why weights cannot bound anything, whatever they add up to.

    They must be whole numbers, on links of the `scope` that have a rate. A set weighs no more than
    what it has in each of the `parts`, if those leave out no link.
    """
    for child, parent, weight in claim.weights:
        has_rate = scope.parents.get(child, {}).get(parent, WIRED) != WIRED
        if not has_rate or type(weight) is not int or weight < 0:
            return [f"the certificate has a bad weight on {quoted(child)} to {quoted(parent)}"]
    if type(claim.heaviest) is not int:
        return ["the certificate's heaviest minislot must be a whole number"]
    weights = radio_weights(scope.traffic, claim)
    if claim.heaviest < max(weights.values(), default=0):
        return ["the certificate's heaviest minislot is lighter than a single link"]
    if any(type(part.heaviest) is not int or part.heaviest < 0 for part in claim.parts):
        return ["the weight of each of the certificate's parts must be a whole number, 0 or more"]
    if (together := sum(part.heaviest for part in claim.parts)) > claim.heaviest:
        return [f"the certificate's parts weigh {together}, more than its {claim.heaviest}"]
    in_parts = {link for part in claim.parts for link in part.links}
    for (child, parent), weight in weights.items():
        if claim.parts and weight and (child, parent) not in in_parts:
            return [f"no part of the certificate has {quoted(child)} to {quoted(parent)}"]
    return []


def radio_weights(traffic: Traffic, claim: Certificate | FrameProof) -> dict[Pair, int]:
    """The weights that a minislot can hold, by (child, parent)."""
    return {(c, p): weight for c, p, weight in claim.weights if (c, p) not in traffic.limits}


def _faults(scopes: Mapping[Direction, Choices], claim: Certificate, sums: _Sums) -> list[str]:
    """Each case must be sound in itself, and together they must leave out no plan."""
    direction, scope = next(iter(scopes.items()))
    if claim.kind != "cases":
        return _case_faults(scope, Case((), (), direction, claim), sums)
    for number, case in enumerate(claim.cases, 1):
        links = [*case.uses, *case.avoids]
        is_strange = (scope.may_split and links) or not all(scope.allows(*link) for link in links)
        if is_strange or len(_conditions(case)) < len(links) + len(case.loads):
            return [f"case {number} of the certificate has a link that no tree has, or one twice"]
        if case.direction not in scopes:
            return [f"case {number} of the certificate is about the {case.direction}"]
        for fault in _case_faults(scopes[case.direction], case, sums):
            return [f"in case {number}, {fault}"]
    return _gaps(claim.cases)


def _case_faults(every: Choices, case: Case, sums: _Sums) -> list[str]:
    claim, is_narrowed = case.certificate, bool(case.uses or case.avoids)
    if claim.kind not in ("nodes", "cut", "weights", "empty"):
        return [f"a certificate of the kind {claim.kind} cannot stand for a case"]
    scope = every.with_limits if claim.kind == "weights" else every.at_best_rates
    choices = scope.narrowed(case.uses, case.avoids) if is_narrowed else scope
    if (is_narrowed and not choices.has_tree) != (claim.kind == "empty"):
        return ["the certificate is wrong about whether any tree is left"]
    if claim.kind == "empty":
        return []
    if unknown := sorted(set(claim.nodes) - {*choices.parents, *choices.gateways}):
        return [f"the certificate names {some(unknown)}, not in the network"]
    if not all(wire in scope.traffic.limits and scope.allows(*wire) for wire in claim.wires):
        return ["the certificate names a wire that has no capacity, or that no route takes"]
    if claim.kind == "weights" and (faults := weight_faults(scope, claim)):
        return faults
    for load in case.loads if claim.kind == "weights" else ():
        (child, parent), is_whole = load.link, type(load.weight) is type(load.steps) is int
        is_radio = every.parents.get(child, {}).get(parent, WIRED) != WIRED
        if not (is_radio and is_whole) or min(load.weight, _prices(scope, case)[0](*load.link)) < 0:
            return [f"the certificate has a bad weight on {quoted(child)} to {quoted(parent)}"]
    return sums(choices, case)


def _conditions(case: Case) -> dict[_Split, bool]:
    used = dict.fromkeys(case.uses, True) | dict.fromkeys(case.avoids, False)
    on_use: dict[_Split, bool] = {(link, None): side for link, side in used.items()}
    return on_use | {(load.link, load.steps): bool(load.above) for load in case.loads}


def _gaps(cases: Sequence[Case]) -> list[str]:
    """The cases must split on one condition after another, with neither side left out."""
    waiting = [([*map(_conditions, cases)], dict[_Split, bool]())]
    while waiting:
        group, path = waiting.pop()
        if any(len(conditions) == len(path) for conditions in group):
            continue
        undecided = (split for split in group[0] if split not in path) if group else iter(())
        split = next((split for split in undecided if all(split in c for c in group)), None)
        if split is None:
            where = ", ".join(
                f"{quoted(c)} {'on' if side else 'not on'} {quoted(p)}"
                + ("" if steps is None else f" for over {steps} steps")
                for ((c, p), steps), side in path.items()
            )
            return [f"the certificate misses a case: {where or 'it has none that splits'}"]
        for side in (True, False):
            waiting.append(([c for c in group if c[split] == side], path | {split: side}))
    return []


def _prices(choices: Choices, case: Case) -> tuple[Weight, int, int]:
    """For "nodes" or "weights": each link's price of a step, a fixed cost, and what there is."""
    traffic, claim, fixed = choices.traffic, case.certificate, 0
    if claim.kind == "nodes":
        nodes = set(claim.nodes)
        radios = sum(map(traffic.rules.radios, nodes))
        return lambda c, p: (c in nodes) + (p in nodes), 0, radios * traffic.minislots
    prices = {(child, parent): weight for child, parent, weight in claim.weights}
    on_wires = sum(weight for c, p, weight in claim.weights if (c, p) in traffic.limits)
    for load in case.loads:  # what is added never exceeds 0, for a load that meets the condition
        change, limit = (-load.weight, load.steps + 1) if load.above else (load.weight, load.steps)
        prices[load.link], fixed = prices.get(load.link, 0) + change, fixed - change * limit
    available = (claim.heaviest or 0) * traffic.minislots + on_wires
    return lambda c, p: prices.get((c, p), 0), fixed, available


def _ratio_faults(
    ratio: Fraction, needs: Mapping[Direction, Mapping[str, Amount]], choices: Choices, case: Case
) -> list[str]:
    """Why the sums do not put `ratio` out of reach."""
    claim, asks = case.certificate, f"ratio {ratio} needs"
    needed, available = _sums(needs[case.direction], choices, case)
    if choices.traffic.in_mbps:  # it states no sums
        if available is None or needed <= available:
            return ["the certificate does not rule out the ratios just above the bound"]
    elif available is None or (claim.kind == "cut" and claim.available != available):
        return [f"the certificate's nodes do not pass on just {claim.available}"]
    elif needed <= available:
        return [f"the certificate proves nothing: {asks} {needed} of {available}"]
    elif needed != claim.needed:
        return [f"the certificate says that {asks} {claim.needed}, but it needs {needed}"]
    return []


def _sums(
    needs: Mapping[str, Amount], choices: Choices, case: Case
) -> tuple[Amount, Amount | None]:
    """What the needs take and what there is; None if there is no limit."""
    if (claim := case.certificate).kind != "cut":
        price, fixed, available = _prices(choices, case)
        return choices.least_weight(needs, price) + fixed, available
    nodes = set(claim.nodes)
    free = choices.narrowed((), claim.wires).reaching(nodes)
    behind = sum(need for station, need in needs.items() if station not in free)
    most = [choices.most_through(node, needs.get(node, 0)) for node in nodes]
    most += [choices.traffic.limits[wire] for wire in claim.wires]
    return behind, None if None in most else sum(filter(None, most))


def allows_all_demand(traffic: Traffic, objective: Objective) -> bool:
    """Whether its bound is no less than the value of full demand."""
    if objective.name != "throughput":
        return objective.name == "proportional" and objective.bound >= 1
    demands = traffic.network.demands(traffic.direction)
    return objective.bound >= traffic.total(demands, traffic.priorities)


def throughput_faults(choices: Choices, objective: Objective) -> list[str]:
    """Why a certificate, if there is one, does not prove the bound on a throughput."""
    traffic, claim = choices.traffic, objective.certificate
    if not claim or claim.kind == "search" or allows_all_demand(traffic, objective):
        return []
    return _faults({traffic.direction: choices}, claim, partial(_throughput_faults, objective))


def _throughput_faults(objective: Objective, choices: Choices, case: Case) -> list[str]:
    if case.certificate.kind == "cut":
        return ["a certificate of the kind cut does not prove the objective's bound"]
    traffic, (price, fixed, available) = choices.traffic, _prices(choices, case)
    budget = (available - fixed) * choices.parts
    exactly = _most_for(traffic, objective.floor, choices.costs(price), budget)
    most = exactly if traffic.in_mbps else int(exactly)
    if most > written(objective.bound) * traffic.scale:
        allowed = traffic.describe(most)
        return [f"the objective's certificate allows {allowed}, and not just {objective.bound}"]
    return []


def _most_for(traffic: Traffic, floor: Fraction, costs: Mapping[str, int], budget: int) -> Fraction:
    """Pay for the floor, and then for whatever gives the most throughput for its cost."""
    needs, priority = traffic.needs(floor), traffic.priorities
    left = Fraction(budget) - sum(costs[station] * need for station, need in needs.items())
    if left < 0:
        return Fraction(0)
    most = Fraction(sum(priority[station] * need for station, need in needs.items()))
    wanted: dict[tuple[int, int], Amount] = defaultdict(int)  # by cost and priority
    for station, need in needs.items():
        if priority[station]:
            wanted[costs[station], priority[station]] += traffic.demands[station] - need
    for cost, worth in sorted(wanted, key=lambda offer: Fraction(*offer)):
        amount = wanted[cost, worth]
        if cost:
            amount = min(amount, left / cost)
        left, most = left - amount * cost, most + amount * worth
    return most
