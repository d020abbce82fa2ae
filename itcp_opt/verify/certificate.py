"""The arithmetic of a bound's certificate, in whole numbers and fractions.

Both checkable kinds weigh the links. Whatever the tree, a station's minislots cost at least its
cheapest route, and one minislot pays for at most a fixed weight. For "nodes" a link weighs one for
each of its ends in the set, and a minislot pays for one for each node.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TypeAlias

from itcp_opt.core.errors import quoted, some
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Certificate, Scope
from itcp_opt.verify.tree import depths, possible_parents

#: For each station, parents before children, the parents that a bound allows it.
Choices: TypeAlias = Mapping[str, list[str]]


def route_choices(network: Network, tree: Mapping[str, str], scope: Scope) -> Choices:
    """The routes that a bound speaks of."""
    if scope == "joint":
        return possible_parents(network)
    return {node: [tree[node]] for node in depths(network.gateway, tree) if node in tree}


def certificate_faults(
    network: Network, direction: Direction, choices: Choices, bound: Fraction, claim: Certificate
) -> list[str]:
    """Why a certificate does not prove `bound`. Its `heaviest` is taken as true here."""
    if claim.kind == "search":
        return []
    if claim.kind == "demand":
        return [] if bound >= 1 else [f"the certificate proves a bound of 1, not of {bound}"]
    if claim.ratio is None or not 0 < claim.ratio <= 1:
        return ["the certificate needs a ratio above 0 and at most 1"]

    demands, ratio = network.demands(direction), claim.ratio
    needs = {
        station: -(-q * ratio.numerator // ratio.denominator) for station, q in demands.items()
    }
    just_short = {(needs[station] - 1, q) for station, q in demands.items() if q}
    proven = max((Fraction(*share) for share in just_short), default=Fraction(1))
    if bound < proven:
        return [
            f"the certificate rules out {ratio} and so proves a bound of {proven}, not of {bound}"
        ]

    if claim.kind == "nodes":
        nodes = set(claim.nodes)
        if unknown := sorted(nodes - {*demands, network.gateway}):
            return [f"the certificate names {some(unknown)}, not in the network"]
        needed = _cheapest(choices, needs, lambda c, p: (c in nodes) + (p in nodes))
        per_minislot = len(nodes)
    else:
        weights = {(child, parent): weight for child, parent, weight in claim.weights}
        for (child, parent), weight in weights.items():
            if parent not in choices.get(child, ()) or weight < 0:
                return [f"the certificate has a bad weight on {quoted(child)} to {quoted(parent)}"]
        if claim.heaviest is None or claim.heaviest < max(weights.values(), default=0):
            return ["the certificate's heaviest minislot is lighter than a single link"]
        needed = _cheapest(choices, needs, lambda c, p: weights.get((c, p), 0))
        per_minislot = claim.heaviest

    available = per_minislot * network.minislots(direction)
    if needed <= available:
        return [f"the certificate proves nothing: ratio {ratio} needs {needed} of {available}"]
    if needed != claim.needed:
        return [
            f"the certificate says that ratio {ratio} needs {claim.needed}, but it needs {needed}"
        ]
    return []


def _cheapest(choices: Choices, needs: Mapping[str, int], weight: Callable[[str, str], int]) -> int:
    cost: dict[str, int] = {}
    for station, parents in choices.items():
        cost[station] = min(weight(station, parent) + cost.get(parent, 0) for parent in parents)
    return sum(needs[station] * cost[station] for station in cost)
