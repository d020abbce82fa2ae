"""Bounds and their certificates in plain sentences, made from their data and in the user's units.

A certificate's own `reason` is written here too, but never read: no checker vouches for a file's.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from itcp_opt.core.errors import counted, quoted, some
from itcp_opt.core.mbps import describe_mbps
from itcp_opt.core.network import Direction, Network, Pair, graph_of, unit_of
from itcp_opt.core.plan import Certificate, Objective, Plan, Schedule, Scope, status_within
from itcp_opt.core.result import describe_gap, describe_ratio, gap

#: The trees of each scope, as in "no schedule on ...".
ANY_OF = {
    "tree": "this tree",
    "joint": "any fewest-hop tree",
    "any": "any tree",
    "multipath": "any routes",
}
#: The same, as in "no ... gives more".
TREE_OF = {"tree": "tree", "joint": "fewest-hop tree", "any": "tree", "multipath": "routing"}

CUT_SHORT = (
    "The time limit stopped the scheduler before the subframe was full, so these figures do not "
    "show what it can do. Raise --time-limit."
)
_MOST_BLAMED = 3  # nodes that stand for many links or cases
_WHOSE_LIMIT = {
    "tree": "That is this tree's limit: no schedule on it does better, though another tree may.",
    "joint": "That is the limit of all fewest-hop trees, though longer routes may do better.",
    "any": "That is the limit of all trees, though traffic that splits may do better.",
    "multipath": "That is the network's limit: no routes and no schedule do better.",
}


def reaches_bound(schedule: Schedule) -> bool:
    """Whether its minimum ratio is the best possible, if its bound is true."""
    in_mbps = schedule.allocation_mbps is not None
    return status_within(schedule.min_ratio, schedule.bound, nearly=in_mbps) == "optimal"


def reaches_joint_bound(plan: Plan) -> bool:
    """Whether no tree does better for both directions together, if that bound is true."""
    worse = min(plan.schedules.values(), key=lambda schedule: schedule.min_ratio)
    return plan.joint_bound is not None and reaches_bound(replace(worse, bound=plan.joint_bound))


def standing(schedule: Schedule, scope: Scope, *, proved: bool, best_for_both: bool) -> str:
    """How far a schedule is from its bound, and so whose limit it has met."""
    ratio, bound = schedule.min_ratio, schedule.bound
    if bound >= 1:
        return "That may be only this plan's limit: no proof here rules out full demand."
    ceiling = f"no schedule on {ANY_OF[scope]} gets more than {describe_ratio(bound)}"
    if not proved:
        return f"The plan says that {ceiling}."
    if reaches_bound(schedule):
        return _WHOSE_LIMIT[scope]
    if best_for_both:
        return f"For this direction alone another plan may do better, but {ceiling}."
    short = gap(ratio, bound)
    return (
        f"A better plan may exist, but {ceiling}. This one is at most "
        f"{describe_gap(short, short)} below the best possible."
    )


def describe_objective(objective: Objective) -> str:
    """Its value and its bound."""
    return f"{objective.value:,.6g}, of at most {objective.bound:,.6g}"


def about_objective(
    network: Network, schedule: Schedule, scope: Scope, *, proved: bool
) -> list[str]:
    """For a schedule with an objective: how much it has, what limits that, and its bound."""
    objective = schedule.objective
    assert objective
    if objective.name != "throughput":
        return _about_a_model(objective, schedule, scope, proved=proved)
    value, bound = (describe_amount(schedule, n) for n in (objective.value, objective.bound))
    has_priorities = any(node.priority is not None for node in network.nodes)
    weighted = ", counted by priority" if has_priorities else ""
    floor = (
        f" that leaves each station {describe_ratio(objective.floor)}" if objective.floor else ""
    )
    sentences = [f"The aim is the most throughput{floor}. This plan has {value}{weighted}."]
    claim = objective.certificate
    if proved and claim and schedule.status == "optimal":
        if blamed_links(claim):
            sentences.append(f"What limits the throughput: {_weighed(network, claim)}.")
        elif nodes := blamed_nodes(claim):
            sentences.append(f"What limits the throughput: the airtime of {_who(network, nodes)}.")
    ceiling = f"schedule on {ANY_OF[scope]} has more than {bound}"
    if objective.floor:
        ceiling += " with that floor"
    return [*sentences, _verdict(schedule, ceiling, proved=proved)]


def _about_a_model(
    objective: Objective, schedule: Schedule, scope: Scope, *, proved: bool
) -> list[str]:
    aim = f"the objective {quoted(objective.name)}"
    if objective.name == "proportional":
        aim = "proportional fairness, the geometric mean of the ratios"
    ceiling = f"schedule on {ANY_OF[scope]} has more than {objective.bound:,.6g}"
    return [
        f"The aim is {aim}. This plan has {objective.value:,.6g}.",
        _verdict(schedule, ceiling, proved=proved),
    ]


def _verdict(schedule: Schedule, ceiling: str, *, proved: bool) -> str:
    if not proved:
        return f"The plan says that no {ceiling}."
    if schedule.status == "optimal":
        return f"That is optimal: no {ceiling}."
    return f"A better plan may exist, but no {ceiling}."


def describe_amount(schedule: Schedule, traffic: float) -> str:
    """Traffic in the unit of a schedule's network."""
    if schedule.allocation_mbps is None:
        return f"{traffic:,}"
    return f"{describe_mbps(traffic)} Mbit/s"


def about_both_directions(plan: Plan, *, proved: bool = True) -> list[str]:
    """Why a direction may stay below its own bound, where one tree was chosen for both."""
    schedules = list(plan.schedules.values())
    if plan.joint_bound is None or all(map(reaches_bound, schedules)):
        return []
    worse, in_mbps = min(s.min_ratio for s in schedules), schedules[0].allocation_mbps is not None
    ceiling = f"{TREE_OF[plan.scope]} gives both more than {describe_ratio(plan.joint_bound)}"
    if not proved:
        verdict = f"The plan says that no {ceiling}."
    elif reaches_joint_bound(plan):
        verdict = f"That is optimal: no {ceiling}."
    else:
        verdict = f"No {ceiling}."
    shared = f"One tree serves both directions, and the worse one gets {describe_ratio(worse)}."
    sentences = [f"{shared} {verdict}"]
    if proved and (claim := plan.joint_certificate):
        if claim.kind == "cases":
            aim = target(claim, plan.joint_bound, in_mbps=in_mbps)
            sentences.append(f"For {aim} in both, {_in_each_case(claim)}.")
        elif claim.kind == "search":
            sentences.append("That rests on a search, which leaves no short proof.")
    return sentences


def target(claim: Certificate, bound: Fraction, *, in_mbps: bool) -> str:
    """The ratio that a certificate rules out."""
    if in_mbps or claim.ratio is None:
        return f"a ratio above {describe_ratio(bound)}"
    return f"a ratio of {describe_ratio(claim.ratio)}"


def with_reason(network: Network, direction: Direction, claim: Certificate) -> Certificate:
    """A certificate that rules out a ratio, with the sentence that its data make."""
    ratio = describe_ratio(claim.ratio or 0)
    return replace(claim, reason=f"For a ratio of {ratio}, {argument(network, direction, claim)}.")


def by_cases_reason(claim: Certificate) -> str:
    """The same for a certificate by cases, which may be about both directions."""
    return f"For a ratio of {describe_ratio(claim.ratio or 0)}, {_in_each_case(claim)}."


def argument(network: Network, direction: Direction, claim: Certificate) -> str:
    """What would go wrong at its `target`, as a clause."""
    nodes, minislots = blamed_nodes(claim), network.minislots(direction)
    in_mbps = unit_of(network) is not None
    if claim.kind == "nodes":
        return _too_busy(network, nodes, claim.needed or 0, minislots)
    if claim.kind == "cut" and claim.wires:
        return _too_much_for_wires(network, claim)
    if claim.kind == "cut" and in_mbps:
        return f"{_who(network, nodes)} would have to pass on more traffic than the links can carry"
    if claim.kind == "cut":
        return (
            f"{_who(network, nodes)} would have to carry traffic of {claim.needed:,}, and can "
            f"carry only {claim.available:,}"
        )
    if claim.kind == "weights":
        return _too_heavy(network, claim, minislots)
    if claim.kind == "cases":
        return _in_each_case(claim)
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


def _who(network: Network, nodes: Sequence[str]) -> str:
    kind = "the gateway" if set(nodes) <= set(network.gateways) else "node"
    return f"{kind}s {some(nodes)}" if len(nodes) > 1 else f"{kind} {some(nodes)}"


def _too_busy(network: Network, nodes: Sequence[str], needed: int, minislots: int) -> str:
    who, radios = _who(network, nodes), radios_of(network, nodes)
    their = "their" if len(nodes) > 1 else "its"
    of_the_radios = f" of {their} {radios} radios" if radios > len(nodes) else ""
    if unit_of(network) is not None:
        return f"{who} would need more than all the airtime{of_the_radios}"
    if radios == 1:
        return f"{who} would need {needed:,} of {counted(minislots, 'minislot')}"
    whose = "the" if of_the_radios else their
    return (
        f"{who} would need {needed:,} of {whose} {radios} × {minislots:,} minislots{of_the_radios}"
    )


def _too_much_for_wires(network: Network, claim: Certificate) -> str:
    capacity = {frozenset(row[:2]): row[2] for row in network.wire_capacities}
    wires = _named(claim.wires[0], "wire")
    if others := len(claim.wires) - 1:
        wires += f" and {counted(others, 'other wire')}"
    if claim.nodes:
        return f"{wires}, with {_who(network, claim.nodes)}, would have too much traffic to pass on"
    total = describe_mbps(sum(capacity.get(frozenset(wire), 0) for wire in claim.wires))
    return f"{wires} would have to carry more than {'their' if others else 'its'} {total} Mbit/s"


def _too_heavy(network: Network, claim: Certificate, minislots: int) -> str:
    links, wired = _weighed(network, claim), set(map(frozenset, network.wired))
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


def _weighed(network: Network, claim: Certificate) -> str:
    """The links that have a weight."""
    links = blamed_links(claim)
    if len(links) == 1:
        by_wire = set(links[0]) in map(set, network.wired)
        return _named(links[0], "wire" if by_wire else "link")
    weight_at = Counter[str]()
    for _, parent, weight in claim.weights:
        weight_at[parent] += weight
    centre = [node for node, weight in weight_at.most_common(_MOST_BLAMED) if weight]
    return f"{counted(len(links), 'link')} around {some(centre)}"


def _in_each_case(claim: Certificate) -> str:
    cases = counted(len(claim.cases), "case")
    failing = f"every tree fails, in one of {cases} of who relays for whom"
    if not (nodes := blamed_nodes(claim)):
        return f"{failing}, as its links cannot carry that much"
    naming = sum(not set(nodes).isdisjoint(case.certificate.nodes) for case in claim.cases)
    which = "each" if naming == len(claim.cases) else f"{naming:,}"
    return f"{failing}. In {which} of them, {' or '.join(map(quoted, nodes))} would be too busy"
