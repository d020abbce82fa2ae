"""The arithmetic of a bound's certificate, in whole numbers and fractions.

"nodes" and "weights" both weigh the links: whatever the tree, the traffic weighs at least so much,
and one minislot pays for at most a fixed weight. For "nodes" a link weighs one for each of its ends
in the set, and a minislot pays for one for each of their radios. A wire's weight is for its whole
capacity, and is paid for once in a subframe. A `heaviest` is taken as true here.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from itcp_opt.core.certificate import Case, Certificate, Scope
from itcp_opt.core.errors import quoted, some
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Pair
from itcp_opt.core.plan import FrameProof, Objective
from itcp_opt.verify.choices import Choices, Weight
from itcp_opt.verify.traffic import Amount, Traffic, written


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
    questions = {t.direction: _Question(Choices.of(t, tree, scope), ratio) for t in traffics}
    if claim.kind == "cases" and scope != "multipath":
        return _case_faults(questions, claim.cases)
    if len(traffics) > 1:
        return ["a certificate for both directions must be one by cases"]
    return questions[traffics[0].direction].faults(claim)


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


def _prices(traffic: Traffic, claim: Certificate) -> tuple[Weight, int]:
    """For "nodes" or "weights": what a step of each link weighs, and what a subframe carries."""
    if claim.kind == "nodes":
        nodes = set(claim.nodes)
        radios = sum(map(traffic.rules.radios, nodes))
        return lambda c, p: (c in nodes) + (p in nodes), radios * traffic.minislots
    weights = {(child, parent): weight for child, parent, weight in claim.weights}
    on_wires = sum(weight for c, p, weight in claim.weights if (c, p) in traffic.limits)
    return lambda c, p: weights.get((c, p), 0), (claim.heaviest or 0) * traffic.minislots + on_wires


def _case_faults(questions: Mapping[Direction, "_Question"], cases: Sequence[Case]) -> list[str]:
    allows = next(iter(questions.values())).scope.allows
    for number, case in enumerate(cases, 1):
        strangers = [link for link in (*case.uses, *case.avoids) if not allows(*link)]
        if strangers or set(case.uses) & set(case.avoids):
            return [f"case {number} of the certificate has a link that no tree has, or one twice"]
        if case.direction not in questions:
            return [f"case {number} of the certificate is about the {case.direction}"]
        for fault in questions[case.direction].faults(case.certificate, case):
            return [f"in case {number}, {fault}"]
    return _gaps(cases)


def _gaps(cases: Sequence[Case]) -> list[str]:
    """The cases must split on one link after another, with neither side left out."""
    every = [dict.fromkeys(case.uses, True) | dict.fromkeys(case.avoids, False) for case in cases]
    waiting = [(every, dict[Pair, bool]())]
    while waiting:
        group, path = waiting.pop()
        if any(len(conditions) == len(path) for conditions in group):
            continue
        undecided = (link for link in group[0] if link not in path) if group else iter(())
        split = next((link for link in undecided if all(link in other for other in group)), None)
        if split is None:
            where = ", ".join(
                f"{quoted(c)} {'on' if on else 'not on'} {quoted(p)}" for (c, p), on in path.items()
            )
            return [f"the certificate misses a case: {where or 'it has none that splits'}"]
        for side in (True, False):
            waiting.append(([c for c in group if c[split] == side], path | {split: side}))
    return []


class _Question:
    """Whether `ratio` is out of reach in one direction, on the trees of a scope or of a case."""

    def __init__(self, scope: Choices, ratio: Fraction) -> None:
        self.traffic, self.scope, self.ratio = scope.traffic, scope, ratio
        self._needs = scope.traffic.needs(ratio)

    def faults(self, claim: Certificate, case: Case | None = None) -> list[str]:
        """Why a certificate does not show it."""
        if claim.kind not in ("nodes", "cut", "weights", "empty"):
            return [f"a certificate of the kind {claim.kind} cannot stand for a case"]
        scope = self.scope.with_limits if claim.kind == "weights" else self.scope.at_best_rates
        choices = scope.narrowed(case.uses, case.avoids) if case else scope
        if (case is not None and not choices.has_tree) != (claim.kind == "empty"):
            return ["the certificate is wrong about whether any tree is left"]
        if claim.kind == "empty":
            return []
        if unknown := sorted(set(claim.nodes) - {*choices.parents, *choices.gateways}):
            return [f"the certificate names {some(unknown)}, not in the network"]
        if claim.kind == "weights" and (faults := weight_faults(scope, claim)):
            return faults
        if not all(w in self.traffic.limits and scope.allows(*w) for w in claim.wires):
            return ["the certificate names a wire that has no capacity, or that no route takes"]

        (needed, available), needs = self._sums(claim, choices), f"ratio {self.ratio} needs"
        if self.traffic.in_mbps:  # it states no sums
            if available is None or needed <= available:
                return ["the certificate does not rule out the ratios just above the bound"]
        elif available is None or (claim.kind == "cut" and claim.available != available):
            return [f"the certificate's nodes do not pass on just {claim.available}"]
        elif needed <= available:
            return [f"the certificate proves nothing: {needs} {needed} of {available}"]
        elif needed != claim.needed:
            return [f"the certificate says that {needs} {claim.needed}, but it needs {needed}"]
        return []

    def _sums(self, claim: Certificate, choices: Choices) -> tuple[Amount, Amount | None]:
        """What the ratio needs and what there is; None if there is no limit."""
        if claim.kind != "cut":
            weight, available = _prices(self.traffic, claim)
            return choices.least_weight(self._needs, weight), available
        nodes = set(claim.nodes)
        free = choices.narrowed((), claim.wires).reaching(nodes)
        behind = sum(need for station, need in self._needs.items() if station not in free)
        most = [choices.most_through(node, self._needs.get(node, 0)) for node in nodes]
        most += [self.traffic.limits[wire] for wire in claim.wires]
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
    if claim.kind not in ("nodes", "weights"):
        return [f"a certificate of the kind {claim.kind} does not prove the objective's bound"]
    choices = choices.with_limits if claim.kind == "weights" else choices.at_best_rates
    if claim.kind == "weights" and (faults := weight_faults(choices, claim)):
        return faults
    if claim.kind == "nodes" and (unknown := sorted(set(claim.nodes) - set(choices.children))):
        return [f"the objective's certificate names {some(unknown)}, not in the network"]

    weight, available = _prices(traffic, claim)
    exactly = _most_for(traffic, objective.floor, choices.costs(weight), available * choices.parts)
    most = exactly if traffic.in_mbps else int(exactly)
    if most > written(objective.bound) * traffic.scale:
        allowed = traffic.describe(most)
        return [f"the objective's certificate allows {allowed}, and not just {objective.bound}"]
    return []


def _most_for(traffic: Traffic, floor: Fraction, costs: Mapping[str, int], budget: int) -> Fraction:
    """Pay for the floor, and then for whatever gives the most throughput for its cost."""
    needs, priority = traffic.needs(floor), traffic.priorities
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
