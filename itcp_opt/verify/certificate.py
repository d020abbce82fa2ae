"""The arithmetic of a bound's certificate, in whole numbers and fractions.

"nodes" and "weights" both weigh the links: whatever the tree, the traffic weighs at least so much,
and one minislot pays for at most a fixed weight. For "nodes" a link weighs one for each of its ends
in the set, and a minislot pays for one for each node. A `heaviest` is taken as true here.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from itcp_opt.core.errors import quoted, some
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair
from itcp_opt.core.plan import Case, Certificate, FrameProof, Scope
from itcp_opt.verify.choices import Choices


def certificate_faults(
    network: Network,
    tree: Mapping[str, str],
    scope: Scope,
    directions: Sequence[Direction],
    bound: Fraction,
    claim: Certificate,
) -> list[str]:
    """Why a certificate does not prove `bound` for the worst of the `directions`."""
    if claim.kind == "search":
        return []
    if claim.kind == "demand":
        return [] if bound >= 1 else [f"the certificate proves a bound of 1, not of {bound}"]
    if claim.ratio is None or not 0 < claim.ratio <= 1:
        return ["the certificate needs a ratio above 0 and at most 1"]

    ratio, asked = claim.ratio, {q for d in directions for q in network.demands(d).values() if q}
    proven = max((Fraction(_need(q, ratio) - 1, q) for q in asked), default=Fraction(1))
    if bound < proven:
        return [
            f"the certificate rules out {ratio} and so proves a bound of {proven}, not of {bound}"
        ]
    choices = Choices.of(network, tree, scope)
    if claim.kind == "cases":
        return _case_faults(network, choices, directions, ratio, claim.cases)
    if len(directions) > 1:
        return ["a certificate for both directions must be one by cases"]
    return _leaf_faults(network, directions[0], choices, choices, ratio, claim)


def weight_faults(scope: Choices, claim: Certificate | FrameProof) -> list[str]:
    """Why weights cannot bound anything, whatever they add up to.

    The search for a heavier link set takes them as whole numbers, on radio links of the `scope`.
    """
    for child, parent, weight in claim.weights:
        by_radio = scope.parents.get(child, {}).get(parent, WIRED) != WIRED
        if not by_radio or type(weight) is not int or weight < 0:
            return [f"the certificate has a bad weight on {quoted(child)} to {quoted(parent)}"]
    if type(claim.heaviest) is not int:
        return ["the certificate's heaviest minislot must be a whole number"]
    if claim.heaviest < max((weight for _, _, weight in claim.weights), default=0):
        return ["the certificate's heaviest minislot is lighter than a single link"]
    return []


def _need(demand: int, ratio: Fraction) -> int:
    return -(-demand * ratio.numerator // ratio.denominator)


def _case_faults(
    network: Network,
    choices: Choices,
    directions: Sequence[Direction],
    ratio: Fraction,
    cases: Sequence[Case],
) -> list[str]:
    for number, case in enumerate(cases, 1):
        strangers = [link for link in (*case.uses, *case.avoids) if not choices.allows(*link)]
        if strangers or set(case.uses) & set(case.avoids):
            return [f"case {number} of the certificate has a link that no tree has, or one twice"]
        if case.direction not in directions:
            return [f"case {number} of the certificate is about the {case.direction}"]
        narrowed = choices.narrowed(case.uses, case.avoids)
        for fault in _leaf_faults(
            network, case.direction, choices, narrowed, ratio, case.certificate
        ):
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


def _leaf_faults(
    network: Network,
    direction: Direction,
    scope: Choices,
    choices: Choices,
    ratio: Fraction,
    claim: Certificate,
) -> list[str]:
    """Why a certificate does not rule out `ratio` on the trees of `choices`, within `scope`."""
    if claim.kind not in ("nodes", "cut", "weights", "empty"):
        return [f"a certificate of the kind {claim.kind} cannot stand for a case"]
    if (choices is not scope and not choices.has_tree) != (claim.kind == "empty"):
        return ["the certificate is wrong about whether any tree is left"]
    if claim.kind == "empty":
        return []
    needs = {station: _need(q, ratio) for station, q in network.demands(direction).items()}
    nodes, minislots = set(claim.nodes), network.minislots(direction)
    if unknown := sorted(nodes - {*choices.parents, *choices.gateways}):
        return [f"the certificate names {some(unknown)}, not in the network"]

    if claim.kind == "nodes":
        needed = choices.least_weight(needs, lambda c, p: (c in nodes) + (p in nodes))
        available = len(nodes) * minislots
    elif claim.kind == "cut":
        free = choices.reaching(nodes)
        needed = sum(need for station, need in needs.items() if station not in free)
        most = [choices.most_through(node, needs.get(node, 0), minislots) for node in nodes]
        if None in most or claim.available != (available := sum(filter(None, most))):
            return [f"the certificate's nodes do not pass on just {claim.available}"]
    else:
        if faults := weight_faults(scope, claim):
            return faults
        weights = {(child, parent): weight for child, parent, weight in claim.weights}
        needed = choices.least_weight(needs, lambda c, p: weights.get((c, p), 0))
        available = (claim.heaviest or 0) * minislots

    if needed <= available:
        return [f"the certificate proves nothing: ratio {ratio} needs {needed} of {available}"]
    if needed != claim.needed:
        return [
            f"the certificate says that ratio {ratio} needs {claim.needed}, but it needs {needed}"
        ]
    return []
