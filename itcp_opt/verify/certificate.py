"""The arithmetic of a bound's certificate, in whole numbers and fractions.

"nodes" and "weights" both weigh the links: whatever the tree, the traffic weighs at least so much,
and one minislot pays for at most a fixed weight. For "nodes" a link weighs one for each of its ends
in the set, and a minislot pays for one for each of their radios. A wire's weight is for its whole
capacity, and is paid for once in a subframe. A `heaviest` is taken as true here.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from itcp_opt.core.errors import quoted, some
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Pair
from itcp_opt.core.plan import Case, Certificate, FrameProof, Scope
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.traffic import Amount, Traffic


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
            return [
                f"the certificate rules out {ratio} and so proves a bound of {proven}, not of "
                f"{bound}"
            ]
    questions = {t.direction: _Question(t, Choices.of(t, tree, scope), ratio) for t in traffics}
    if claim.kind == "cases" and scope != "multipath":
        return _case_faults(questions, claim.cases)
    if len(traffics) > 1:
        return ["a certificate for both directions must be one by cases"]
    return questions[traffics[0].direction].faults(claim)


def weight_faults(traffic: Traffic, scope: Choices, claim: Certificate | FrameProof) -> list[str]:
    """Why weights cannot bound anything, whatever they add up to.

    They must be whole numbers, on links of the `scope` that have a rate.
    """
    for child, parent, weight in claim.weights:
        has_rate = scope.parents.get(child, {}).get(parent, WIRED) != WIRED
        if not has_rate or type(weight) is not int or weight < 0:
            return [f"the certificate has a bad weight on {quoted(child)} to {quoted(parent)}"]
    if type(claim.heaviest) is not int:
        return ["the certificate's heaviest minislot must be a whole number"]
    if claim.heaviest < max(radio_weights(traffic, claim).values(), default=0):
        return ["the certificate's heaviest minislot is lighter than a single link"]
    return _part_faults(traffic, claim) if claim.parts else []


def _part_faults(traffic: Traffic, claim: Certificate | FrameProof) -> list[str]:
    """A set weighs no more than what it has in each part, if the parts leave out no link."""
    if any(type(part.heaviest) is not int or part.heaviest < 0 for part in claim.parts):
        return ["the weight of each of the certificate's parts must be a whole number, 0 or more"]
    if (together := sum(part.heaviest for part in claim.parts)) > (claim.heaviest or 0):
        return [f"the certificate's parts weigh {together}, more than its {claim.heaviest}"]
    in_parts = {link for part in claim.parts for link in part.links}
    for (child, parent), weight in radio_weights(traffic, claim).items():
        if weight and (child, parent) not in in_parts:
            return [f"no part of the certificate has {quoted(child)} to {quoted(parent)}"]
    return []


def radio_weights(traffic: Traffic, claim: Certificate | FrameProof) -> dict[Pair, int]:
    """The weights that a minislot can hold, by (child, parent)."""
    return {(c, p): weight for c, p, weight in claim.weights if (c, p) not in traffic.limits}


def weight_carried(traffic: Traffic, claim: Certificate) -> int:
    """The most weight that a subframe carries, in its minislots and on its wires."""
    on_wires = sum(weight for c, p, weight in claim.weights if (c, p) in traffic.limits)
    return (claim.heaviest or 0) * traffic.minislots + on_wires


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
            where = [
                f"{quoted(c)} {'on' if on else 'not on'} {quoted(p)}" for (c, p), on in path.items()
            ]
            return [
                f"the certificate misses a case: {', '.join(where) or 'it has none that splits'}"
            ]
        for side in (True, False):
            waiting.append(([c for c in group if c[split] == side], path | {split: side}))
    return []


class _Question:
    """Whether `ratio` is out of reach in one direction, on the trees of a scope or of a case."""

    def __init__(self, traffic: Traffic, scope: Choices, ratio: Fraction) -> None:
        self.traffic, self.scope, self.ratio = traffic, scope.with_limits(traffic), ratio
        self._needs, self._at_best_rates = traffic.needs(ratio), scope.at_best_rates(traffic)

    def faults(self, claim: Certificate, case: Case | None = None) -> list[str]:
        """Why a certificate does not show it."""
        if claim.kind not in ("nodes", "cut", "weights", "empty"):
            return [f"a certificate of the kind {claim.kind} cannot stand for a case"]
        choices = self.scope if claim.kind == "weights" else self._at_best_rates
        choices = choices.narrowed(case.uses, case.avoids) if case else choices
        if (case is not None and not choices.has_tree) != (claim.kind == "empty"):
            return ["the certificate is wrong about whether any tree is left"]
        if claim.kind == "empty":
            return []
        if unknown := sorted(set(claim.nodes) - {*choices.parents, *choices.gateways}):
            return [f"the certificate names {some(unknown)}, not in the network"]
        if claim.kind == "weights" and (faults := weight_faults(self.traffic, self.scope, claim)):
            return faults
        if not all(w in self.traffic.limits and self.scope.allows(*w) for w in claim.wires):
            return ["the certificate names a wire that has no capacity, or that no route takes"]

        needed, available = self._sums(claim, choices)
        if self.traffic.in_mbps:  # it states no sums
            if available is None or needed <= available:
                return ["the certificate does not rule out the ratios just above the bound"]
        elif available is None or (claim.kind == "cut" and claim.available != available):
            return [f"the certificate's nodes do not pass on just {claim.available}"]
        elif needed <= available:
            return [
                f"the certificate proves nothing: ratio {self.ratio} needs {needed} of {available}"
            ]
        elif needed != claim.needed:
            return [
                f"the certificate says that ratio {self.ratio} needs {claim.needed}, but it needs "
                f"{needed}"
            ]
        return []

    def _sums(self, claim: Certificate, choices: Choices) -> tuple[Amount, Amount | None]:
        """What the ratio needs and what there is; None if there is no limit."""
        traffic, needs, nodes = self.traffic, self._needs, set(claim.nodes)
        airtime = {node: traffic.rules.radios(node) * traffic.minislots for node in nodes}
        if claim.kind == "nodes":
            busy = choices.least_weight(needs, lambda c, p: (c in nodes) + (p in nodes))
            return busy, sum(airtime.values())
        if claim.kind == "cut":
            free = choices.narrowed((), claim.wires).reaching(nodes)
            behind = sum(need for station, need in needs.items() if station not in free)
            most = [
                choices.most_through(
                    node, needs.get(node, 0), airtime[node], whole=not traffic.in_mbps
                )
                for node in nodes
            ]
            most += [traffic.limits[wire] for wire in claim.wires]
            return behind, None if None in most else sum(filter(None, most))
        weights = {(child, parent): weight for child, parent, weight in claim.weights}
        weighed = choices.least_weight(needs, lambda c, p: weights.get((c, p), 0))
        return weighed, weight_carried(traffic, claim)
