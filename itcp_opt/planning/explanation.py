"""The one explanation of a plan: who is worst served, what limits them, and whose limit that is.

The terminal, the figures and the viewer all show it, and mark what it names.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core import certificate
from itcp_opt.core.certificate import ANY_OF, Certificate, Scope
from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair, graph_of
from itcp_opt.core.node import Node
from itcp_opt.core.plan import (
    CUT_SHORT,
    Plan,
    Schedule,
    describe_amount,
    reaches_bound,
    reaches_joint_bound,
    with_schedules,
)
from itcp_opt.core.status import describe_gap, describe_mbps, describe_ratio, gap, percent
from itcp_opt.verify.minislot import steps_made
from itcp_opt.verify.traffic import Traffic, written

_NAMED_STATIONS, _NAMED_LINKS = 5, 3
_ALIKE = 1.01  # in Mbit/s, a ratio up to this multiple of the least counts as the same
_EXPLAINS = Fraction(97, 100)  # a plan that gets this share of what a limit allows has met it
_WHOSE_LIMIT = {
    "tree": "That is this tree's limit: no schedule on it does better, though another tree may.",
    "joint": "That is the limit of all fewest-hop trees, though longer routes may do better.",
    "any": "That is the limit of all trees, though traffic that splits may do better.",
    "multipath": "That is the network's limit: no routes and no schedule do better.",
}


class Marks(NamedTuple):
    """The nodes and links that a picture is to mark, and what to call them."""

    name: str = ""
    nodes: tuple[str, ...] = ()
    links: tuple[Pair, ...] = ()  #: (child, parent)


class Explanation(NamedTuple):
    """Of one direction. It begins with who is worst served, or with a time limit that cut in."""

    sentences: tuple[str, ...]
    worst_served: tuple[str, ...] = ()
    marks: Marks = Marks()


def explained(network: Network, plan: Plan) -> Plan:
    """A valid plan that prints its explanation."""
    schedules = {
        direction: replace(schedule, _explanation=explain(network, plan, direction).sentences)
        for direction, schedule in plan.schedules.items()
    }
    return with_schedules(plan, schedules)


def explain(
    network: Network,
    plan: Plan,
    direction: Direction,
    verdicts: Mapping[str, str] | None = None,
    outdone: str = "",
) -> Explanation:
    """Explain one direction of a valid plan.

    With the checker's `verdicts` on its bounds, only a verified one is taken as true. Without them,
    one that has a certificate is. `outdone` is a sentence about a better plan, if one is known.
    """
    schedule = plan.schedules[direction]
    if schedule.min_ratio == 1:
        return Explanation(("Every demand is met.",))

    def is_proved(key: str, claim: Certificate | None) -> bool:
        if verdicts is not None:
            return verdicts[key] == "verified"
        return claim is not None and not schedule.rounded

    scope: Scope = plan.scope if graph_of(network).has_a_choice_of_routes else "multipath"
    service = _Service(network, plan, direction)
    worst = service.worst_served()
    if schedule.cut_short:  # no link is to blame for minislots that were never filled
        return Explanation((CUT_SHORT, service.about(worst)), worst)
    sentences, marks = [service.about(worst)], Marks()
    if not schedule.objective or reaches_bound(schedule):  # else ratio is traded for throughput
        proved = is_proved(direction, schedule.certificate)
        about_ratio, marks = service.limits(worst, scope, proved, outdone)
        sentences += about_ratio
    if objective := schedule.objective:
        proved = is_proved(f"{direction}.objective", objective.certificate)
        sentences += _about_objective(network, schedule, scope, proved=proved)
        if proved and objective.certificate and schedule.status == "optimal" and not marks.name:
            marks = service.marks_of(objective.certificate)
    return Explanation(tuple(sentences), worst, marks)


def links_in_use(plan: Plan, direction: Direction) -> list[Pair]:
    """Each as (station, next node toward a gateway): those of the tree, or those with a flow."""
    flows = plan.schedules[direction].flows
    return [*plan.tree.items(), *((station, to) for station, to, traffic in flows if traffic)]


def ratios_of(network: Network, plan: Plan, direction: Direction) -> dict[str, Fraction]:
    """Each station that has a demand, with the share of it that it gets."""
    gets, asked = plan.schedules[direction].allocation, network.demands(direction)
    return {s: written(gets.get(s, 0)) / written(demand) for s, demand in asked.items() if demand}


class _Limit(NamedTuple):
    text: str
    marks: Marks


class _Service:
    """What one direction's stations get, and the things that may be holding them back."""

    def __init__(self, network: Network, plan: Plan, direction: Direction) -> None:
        self.network, self.plan, self.tree, self.direction = network, plan, plan.tree, direction
        self.schedule, self.ratios = plan.schedules[direction], ratios_of(network, plan, direction)
        self.traffic, self.in_use = Traffic(network, direction), set(links_in_use(plan, direction))

    def worst_served(self) -> tuple[str, ...]:
        least = min(self.ratios.values())
        if not self.traffic.in_mbps:
            return tuple(station for station, ratio in self.ratios.items() if ratio == least)
        alike = [s for s, ratio in self.ratios.items() if ratio <= _ALIKE * least and ratio < 1]
        return tuple(sorted(alike, key=self.ratios.__getitem__))

    def about(self, worst: tuple[str, ...]) -> str:
        schedule, index, named = self.schedule, graph_of(self.network).index, []
        for station in worst[:_NAMED_STATIONS]:
            gets = describe_share(self.network.nodes[index[station]], self.direction, schedule)
            named.append(f"{quoted(station)} ({gets})")
        if len(worst) > len(named):
            named.append(f"and {len(worst) - len(named):,} more")
        who, their = ("stations get", "their") if len(worst) > 1 else ("station gets", "its")
        ratio = describe_ratio(schedule.min_ratio)
        return f"The worst-served {who} {ratio} of {their} demand: {', '.join(named)}."

    def limits(
        self, worst: tuple[str, ...], scope: Scope, proved: bool, outdone: str
    ) -> tuple[list[str], Marks]:
        """What limits the worst served, and whose limit that is."""
        schedule, sentences = self.schedule, []
        proof = self.proof() if proved and schedule.bound < 1 else None
        names_a_cause = proof is not None and bool(proof.marks.nodes or proof.marks.links)
        is_the_limit = names_a_cause and schedule.min_ratio >= _EXPLAINS * schedule.bound
        limit = self.busy_radio() or (proof if is_the_limit else None) or self.starved_link(worst)
        if limit:
            sentences.append(f"What limits {'them' if len(worst) > 1 else 'it'}: {limit.text}")
        sentences.append(self.standing(scope, proved, outdone))
        if proof and not is_the_limit:
            sentences.append(f"The reason for that bound: {proof.text}")
        if proved and schedule.bound == 0:
            sentences.append("The subframe is too short to give each station even one minislot.")
        return sentences, limit.marks if limit else Marks()

    def standing(self, scope: Scope, proved: bool, outdone: str) -> str:
        """How far a schedule is from its bound, and so whose limit it has met."""
        ratio, bound = self.schedule.min_ratio, self.schedule.bound
        if bound >= 1:
            doubt = "That may be only this plan's limit: no proof here rules out full demand."
            return outdone or doubt
        ceiling = f"no schedule on {ANY_OF[scope]} gets more than {describe_ratio(bound)}"
        if not proved:
            return f"The plan says that {ceiling}."
        if reaches_bound(self.schedule):
            return _WHOSE_LIMIT[scope]
        if reaches_joint_bound(self.plan):
            return f"For this direction alone another plan may do better, but {ceiling}."
        if outdone:
            return f"{outdone} In any case, {ceiling}."
        short = gap(ratio, bound)
        return (
            f"A better plan may exist, but {ceiling}. This one is at most "
            f"{describe_gap(short, short)} below the best possible."
        )

    def proof(self) -> _Limit:
        """What the certificate says of every plan in the scope."""
        schedule, claim = self.schedule, self.schedule.certificate
        if claim is None:  # the checker has counted for itself
            text = "For any higher ratio, some node would need more time than the subframe has."
            return _Limit(text, Marks())
        aim = certificate.target(claim, schedule.bound, in_mbps=self.traffic.in_mbps)
        if claim.ratio and reaches_bound(schedule) and not self.traffic.in_mbps:
            aim += ", the next higher one"
        text = f"For {aim}, {certificate.argument(self.network, self.direction, claim)}."
        marks = self.marks_of(claim)
        by_radio = all(self.traffic.step(*link) != WIRED for link in marks.links)
        if self.traffic.in_mbps and self.tree and marks.links and by_radio:
            text += f" {self._about_airtime([child for child, _ in marks.links])}"
        return _Limit(text, marks)

    def marks_of(self, claim: Certificate) -> Marks:
        blamed = certificate.blamed_links(claim)
        links = tuple(link for link in blamed if link in self.in_use)
        name = "bottleneck links" if blamed else "bottleneck"
        if len(links) < len(blamed):
            name += f" (this plan uses {len(links):,} of the {len(blamed):,})"
        return Marks(name, certificate.blamed_nodes(claim), links)

    def busy_radio(self) -> _Limit | None:
        """In Mbit/s, a node whose own links are nearly the whole cause, on this tree."""
        if not self.traffic.in_mbps or not self.traffic.minislots or not self.tree:
            return None
        busy = Counter[str]()
        for station, transmissions in self._for_full_demand().items():
            busy[station] += transmissions
            busy[self.tree[station]] += transmissions
        node = max(busy, key=lambda node: busy[node] / certificate.radios_of(self.network, [node]))
        radios = certificate.radios_of(self.network, [node])
        factor = Fraction(busy[node], radios * self.traffic.minislots)
        if factor <= 1 or factor * self.schedule.min_ratio < _EXPLAINS:
            return None
        what, fall = (f"{radios} radios", "fall") if radios > 1 else ("radio", "falls")
        text = f"The {what} of {quoted(node)} {fall} short by a factor of {float(factor):,.2f}."
        stations = [link[0] for link in self.tree.items() if node in link]
        return _Limit(f"{text} {self._about_airtime(stations)}", Marks("bottleneck", (node,)))

    def starved_link(self, worst: tuple[str, ...]) -> _Limit | None:
        """On the route of a worst-served station, the link that this schedule serves least."""
        traffic, route, station = self.traffic, {}, worst[0]
        while station in self.tree:
            if traffic.step(station, self.tree[station]) != WIRED:
                route[traffic.link(station, self.tree[station])] = station
            station = self.tree[station]
        made = steps_made(traffic.rules, self.schedule.entries)
        wanted = traffic.on_tree(self.tree, traffic.demands)
        shares = {
            link: Fraction(made[link] * traffic.step(*link), wanted[station])
            for link, station in route.items()
        }
        if min(shares.values(), default=1) >= 1:
            return None
        link = min(shares, key=shares.__getitem__)
        minislots = sum(entry.minislots for entry in self.schedule.entries if link in entry.links)
        if traffic.in_mbps:
            time = f"{percent(Fraction(minislots, max(1, traffic.minislots)))} of the time"
        else:
            time = f"in {minislots:,} of {counted(traffic.minislots, 'minislot')}"
        text = (
            f"In this schedule, the link from {quoted(link[0])} to {quoted(link[1])} is active "
            f"{time}, enough for {percent(shares[link])} of the demand that depends on it."
        )
        child = route[link]
        return _Limit(text, Marks("least served link", (), ((child, self.tree[child]),)))

    def _for_full_demand(self) -> Mapping[str, int]:
        return self.traffic.airtime(self.tree, self.traffic.demands)

    def _about_airtime(self, stations: list[str]) -> str:
        """Of these stations' links, those that need most."""
        needed, named = self._for_full_demand(), []
        for station in sorted(stations, key=lambda station: -needed[station])[:_NAMED_LINKS]:
            if needed[station]:
                tx, rx = self.traffic.link(station, self.tree[station])
                share = needed[station] / max(1, self.traffic.minislots)
                named.append(f"{quoted(tx)} to {quoted(rx)} ({share:,.0%})")
        return f"For full demand these links would need so much of the airtime: {', '.join(named)}."


def _about_objective(
    network: Network, schedule: Schedule, scope: Scope, *, proved: bool
) -> list[str]:
    """For a schedule with an objective: how much it has, what limits that, and its bound."""
    objective = schedule.objective
    assert objective
    aim = f"the objective {quoted(objective.name)}"
    value, bound = f"{objective.value:,.6g}", f"{objective.bound:,.6g}"
    if objective.name == "proportional":
        aim = "proportional fairness, the geometric mean of the ratios"
    elif objective.name == "throughput":
        aim = "the most throughput"
        value, bound = (describe_amount(schedule, n) for n in (objective.value, objective.bound))
        if any(node.priority is not None for node in network.nodes):
            value += ", counted by priority"
        if objective.floor:
            aim += f" that leaves each station {describe_ratio(objective.floor)}"
            bound += " with that floor"
    sentences = [f"The aim is {aim}. This plan has {value}."]
    ceiling = f"no schedule on {ANY_OF[scope]} has more than {bound}"
    if not proved:
        return [*sentences, f"The plan says that {ceiling}."]
    if schedule.status != "optimal":
        return [*sentences, f"A better plan may exist, but {ceiling}."]
    if objective.name == "throughput" and (claim := objective.certificate):
        if certificate.blamed_links(claim):
            links = certificate.weighed_links(network, claim)
            sentences.append(f"What limits the throughput: {links}.")
        elif nodes := certificate.blamed_nodes(claim):
            who = certificate.name_nodes(network, nodes)
            sentences.append(f"What limits the throughput: the airtime of {who}.")
    return [*sentences, f"That is optimal: {ceiling}."]


def describe_share(node: Node, direction: Direction, schedule: Schedule) -> str:
    """What a station gets of its demand, in the network's unit."""
    gets = schedule.allocation.get(node.id, 0)
    if schedule.allocation_mbps is None:
        return f"{gets:,} of {getattr(node, direction):,}"
    return f"{describe_mbps(gets)} of {describe_mbps(node.mbps(direction) or 0)} Mbit/s"
