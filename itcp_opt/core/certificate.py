"""Why no plan beats a bound: as data, and as sentences in the user's units.

A certificate's `reason` is written here too, but never read: no checker vouches for a file's.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, TypeAlias

from itcp_opt.core.errors import counted, quoted, some
from itcp_opt.core.network import Direction, Network, Pair, graph_of, unit_of
from itcp_opt.core.status import describe_mbps, describe_ratio

#: What a bound speaks of: the plan's own tree, every fewest-hop tree, every tree, or every flow.
Scope: TypeAlias = Literal["tree", "joint", "any", "multipath"]
#: The trees of each scope, in words.
TREES_OF = {
    "tree": "this tree",
    "joint": "all fewest-hop trees",
    "any": "all trees",
    "multipath": "all routes, split or not",
}
#: The same, as in "no schedule on ...".
ANY_OF = {
    "tree": "this tree",
    "joint": "any fewest-hop tree",
    "any": "any tree",
    "multipath": "any routes",
}
#: The same, as in "no ... gives more".
TREE_OF = {"tree": "tree", "joint": "fewest-hop tree", "any": "tree", "multipath": "routing"}

#: A link's weight is for a step of its load, and traffic pays for its share in so many parts.
PARTS = 720_720
_MOST_BLAMED = 3  # nodes that stand for many links or cases


@dataclass(frozen=True)
class CertificatePart:
    """No set of these links weighs more than `heaviest`. Their order is that of the search."""

    links: tuple[Pair, ...]  #: (child, parent)
    heaviest: int


@dataclass(frozen=True)
class Certificate:
    """Why no plan beats a bound: in `reason` as a sentence, in the other fields as data.

    Each kind shows that `ratio`, the next possible value above the bound, is out of reach.

    - "demand": the bound is 1, and nobody gets more than their demand.
    - "nodes": `nodes` would be busy for `needed` minislots in all, more than a subframe for each of
      their radios.
    - "cut": traffic of `needed` must pass through `nodes` or `wires`, which can pass on only
      `available`.
    - "weights": the loads weigh `needed` under the link `weights`, but no minislot carries more
      than `heaviest`. A wire's weight is for its whole capacity, which takes no minislot. If there
      are `parts`, they hold all the other links, and weigh no more than `heaviest` together.
    - "cases": every plan falls under one of the `cases`, and each has a certificate of its own.
    - "empty": no tree falls under this case.
    - "search": a finished search, which leaves nothing to re-check.
    """

    kind: Literal["demand", "nodes", "cut", "weights", "cases", "empty", "search"]
    reason: str
    ratio: Fraction | None = None
    needed: int | None = None
    nodes: tuple[str, ...] = ()
    weights: tuple[tuple[str, str, int], ...] = ()  #: (child, parent, weight)
    heaviest: int | None = None
    available: int | None = None
    cases: tuple["Case", ...] = ()
    wires: tuple[Pair, ...] = ()  #: (child, parent)
    parts: tuple[CertificatePart, ...] = ()


@dataclass(frozen=True)
class LoadCondition:
    """A link's load is `above` so many steps, or else at most that. It adds to a proof by weights.

    Each step then counts `weight` less or more, and the steps that are certain make up for that.
    """

    link: Pair  #: (child, parent)
    steps: int
    above: bool
    weight: int = 0


@dataclass(frozen=True)
class Case:
    """The plans with each (child, parent) of `uses`, none of `avoids`, and such `loads`."""

    uses: tuple[Pair, ...]
    avoids: tuple[Pair, ...]
    direction: Direction
    certificate: Certificate  #: why they fail
    loads: tuple[LoadCondition, ...] = ()

    @property
    def conditions(self) -> str:
        """Its plans, in words."""
        sides = ("hangs on", self.uses), ("does not hang on", self.avoids)
        said = [f"{quoted(c)} {verb} {quoted(p)}" for verb, links in sides for c, p in links]
        for load in self.loads:
            (child, parent), relation = load.link, "above" if load.above else "of at most"
            said.append(f"{quoted(child)} to {quoted(parent)} has a load {relation} {load.steps:,}")
        return " and ".join(said)


def target(claim: Certificate, bound: Fraction, *, in_mbps: bool) -> str:
    """The ratio that a certificate rules out."""
    if in_mbps or claim.ratio is None:
        return f"a ratio above {describe_ratio(bound)}"
    return f"a ratio of {describe_ratio(claim.ratio)}"


def with_reason(network: Network, direction: Direction, claim: Certificate) -> Certificate:
    """A certificate that rules out a ratio, with the sentence that its data make."""
    ratio = describe_ratio(claim.ratio or 0)
    return replace(claim, reason=f"For a ratio of {ratio}, {argument(network, direction, claim)}.")


def argument(network: Network, direction: Direction, claim: Certificate) -> str:
    """What would go wrong at its `target`, as a clause."""
    nodes, minislots = blamed_nodes(claim), network.minislots(direction)
    who, in_mbps = name_nodes(network, nodes), unit_of(network) is not None
    if claim.kind == "nodes":
        return _too_busy(network, nodes, claim.needed or 0, minislots)
    if claim.kind == "cut" and claim.wires:
        return _too_much_for_wires(network, claim)
    if claim.kind == "cut" and in_mbps:
        return f"{who} would have to pass on more traffic than the links can carry"
    if claim.kind == "cut":
        amounts = f"{claim.needed:,}, and can carry only {claim.available:,}"
        return f"{who} would have to carry traffic of {amounts}"
    if claim.kind == "weights":
        return _too_heavy(network, claim, minislots)
    if claim.kind == "cases":
        return in_each_case(claim)
    if claim.kind == "empty":
        return "some station would have no route"
    return "a search found no schedule, though it leaves no short proof"


def blamed_nodes(claim: Certificate) -> tuple[str, ...]:
    """The nodes that its argument calls too busy."""
    if claim.kind != "cases":
        return tuple(dict.fromkeys(claim.nodes))
    cases_by_node = Counter(node for case in claim.cases for node in case.certificate.nodes)
    return tuple(node for node, _ in cases_by_node.most_common(_MOST_BLAMED))


def blamed_links(claim: Certificate) -> tuple[Pair, ...]:
    """The (child, parent) links that its argument counts."""
    weighed = ((child, parent) for child, parent, weight in claim.weights if weight)
    return tuple(dict.fromkeys([*weighed, *claim.wires]))


def radios_of(network: Network, nodes: Sequence[str]) -> int:
    """In how many transmissions these nodes can be at once."""
    graph = graph_of(network)
    return sum(int(graph.radios[graph.index[node]]) for node in nodes)


def name_nodes(network: Network, nodes: Sequence[str]) -> str:
    kind = "the gateway" if set(nodes) <= set(network.gateways) else "node"
    return f"{kind}s {some(nodes)}" if len(nodes) > 1 else f"{kind} {some(nodes)}"


def _too_busy(network: Network, nodes: Sequence[str], needed: int, minislots: int) -> str:
    who, radios = name_nodes(network, nodes), radios_of(network, nodes)
    their = "their" if len(nodes) > 1 else "its"
    of_the_radios = f" of {their} {radios} radios" if radios > len(nodes) else ""
    if unit_of(network) is not None:
        return f"{who} would need more than all the airtime{of_the_radios}"
    if radios == 1:
        return f"{who} would need {needed:,} of {counted(minislots, 'minislot')}"
    whose = "the" if of_the_radios else their
    available = f"{whose} {radios} × {minislots:,} minislots{of_the_radios}"
    return f"{who} would need {needed:,} of {available}"


def _too_much_for_wires(network: Network, claim: Certificate) -> str:
    capacity = {frozenset(row[:2]): row[2] for row in network.wire_capacities}
    wires = _named(claim.wires[0], "wire")
    if others := len(claim.wires) - 1:
        wires += f" and {counted(others, 'other wire')}"
    if claim.nodes:
        who = name_nodes(network, claim.nodes)
        return f"{wires}, with {who}, would have too much traffic to pass on"
    total = describe_mbps(sum(capacity.get(frozenset(wire), 0) for wire in claim.wires))
    return f"{wires} would have to carry more than {'their' if others else 'its'} {total} Mbit/s"


def _too_heavy(network: Network, claim: Certificate, minislots: int) -> str:
    if not claim.weights:
        return "the traffic would not get through"
    links, wired = weighed_links(network, claim), set(map(frozenset, network.wired))
    if not wired.isdisjoint(map(frozenset, blamed_links(claim))):
        return f"{links} would have more traffic than wires and airtime can carry"
    if sum(weight for _, _, weight in claim.weights) > (claim.heaviest or 0):
        links += ", which cannot all send at once,"
    if unit_of(network):
        return f"{links} would need more than all the airtime"
    needed = -(-(claim.needed or 0) // (claim.heaviest or 1))
    return f"{links} would need at least {needed:,} of {counted(minislots, 'minislot')}"


def _named(link: Pair, noun: str) -> str:
    return f"the {noun} between {quoted(link[0])} and {quoted(link[1])}"


def weighed_links(network: Network, claim: Certificate) -> str:
    links = blamed_links(claim)
    if len(links) == 1:
        by_wire = set(links[0]) in map(set, network.wired)
        return _named(links[0], "wire" if by_wire else "link")
    weight_at = Counter[str]()
    for _, parent, weight in claim.weights:
        weight_at[parent] += weight
    centre = [node for node, weight in weight_at.most_common(_MOST_BLAMED) if weight]
    return f"{counted(len(links), 'link')} around {some(centre)}"


def in_each_case(claim: Certificate) -> str:
    cases = counted(len(claim.cases), "case")
    if any(case.loads for case in claim.cases):
        return f"every plan fails, in one of {cases} of what each link carries"
    failing = f"every tree fails, in one of {cases} of who relays for whom"
    if not (nodes := blamed_nodes(claim)):
        return f"{failing}, as its links cannot carry that much"
    naming = sum(not set(nodes).isdisjoint(case.certificate.nodes) for case in claim.cases)
    which = "each" if naming == len(claim.cases) else f"{naming:,}"
    return f"{failing}. In {which} of them, {' or '.join(map(quoted, nodes))} would be too busy"
