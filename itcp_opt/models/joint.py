"""The models that list their link sets, as an ILP or in CP-SAT.

One covers the loads of a given tree (models/covering.md). The other chooses its routes too
(models/joint.md).
"""

from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.minislot.listing import best_sets, in_listed_sets, too_many
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.minislot.sets import Cover, Runs, capacities, cover_of
from itcp_opt.minislot.variables import choices_of
from itcp_opt.models import special
from itcp_opt.models.special import allocation_at, by_node, continuous_of, ratio_within
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.search.flows.search import MinimumRatio
from itcp_opt.search.routes import Routes
from itcp_opt.search.target import Flow, Target, best_flow, capacity_of
from itcp_opt.solvers.model import BuiltModel, Families, Kind
from itcp_opt.solvers.modeller import Modeller

Link: TypeAlias = tuple[int, int]  #: (child, parent)
SetKey: TypeAlias = tuple[tuple[int, ...], ...]  #: links, each with any choice of channel and power
TreeAndSchedule: TypeAlias = tuple[Ints, Answer]

# Around a cycle of flows with huge domains, the newer propagator can loop past every limit.
_FOR_HUGE_FLOWS = {"new_linear_propagation": False}


def build_covering(kind: Kind, problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """The special case's model, with a count of minislots for each link set that may be needed."""
    table, sets = problem.slot.table, best_sets(problem.slot, ints(problem.links), deadline)
    base, frame = special.build(kind, problem, deadline), problem.minislots
    model, load = Modeller(base.model), base.families["load"]
    lasts = {s: model.whole(f"lasts_{n}", frame) for n, s in enumerate(deadline.each(sets))}

    for i in deadline.each(problem.links):
        made = [(lasts[s], steps[i]) for s, steps in sets.items() if i in steps]
        model.add(model.weighted(made) >= load[i], f"carry_{i}")
    if lasts or kind == "cpsat":  # a file of an ILP cannot hold an empty row
        model.add(model.total(lasts.values()) <= frame, "frame")

    # A member of a set is its station, with its channel and power if there is a choice.
    member = [(i, *choices_of(table, t)) for t, i in enumerate(table.link.tolist())]
    key = {s: tuple(member[t] if member[t][1:] else member[t][0] for t in s) for s in sets}

    def read(point: Families) -> Answer:
        runs = [(s, minislots) for s in sets if (minislots := point["lasts"][key[s]])]
        return replace(base.read(point), runs=runs)

    def write(answer: Answer) -> Families:
        cover = in_listed_sets(problem.slot, sets, answer.cover)
        return {**base.write(answer), "lasts": {key[s]: count for s, count in cover.items()}}

    families = {**base.families, "lasts": {key[s]: lasts[s] for s in sets}}
    return replace(base, families=families, read=read, write=write)


def too_slow(on: Problem | Routes) -> str | None:
    """Why `compare` skips a model that lists its link sets, if it does."""
    return too_many(on.slot, on.radio if isinstance(on, Routes) else ints(on.links))


def build(kind: Kind, sets: "RouteSets", deadline: Deadline) -> BuiltModel[Any]:
    """Maximise the minimum ratio over the trees, or the flows, that some routes allow.

    Unless the link sets are listed, it leaves the radio links unlimited.
    """
    routes, rate, most = sets.routes, sets.rate, sets.most
    demand = routes.graph.demand[routes.direction]
    frame = routes.network.minislots(routes.direction)
    nodes, unit = routes.nodes, routes.graph.unit
    model, ratio, share = special.fair_shares(kind, routes.scope, demand, routes.stations, unit)
    own, ordered = model.model, sets.is_tree and sets.has_cycles
    parent = {(u, v): model.binary(f"parent_{u}_{v}") for u, v in routes.pairs if sets.is_tree}
    flow = {(u, v): model.traffic(f"flow_{u}_{v}", most[u, v]) for u, v in routes.pairs}
    lasts = {s: model.whole(f"lasts_{n}", frame) for n, s in enumerate(deadline.each(sets.by_key))}
    depth = {i: model.whole(f"depth_{i}", nodes, least=1) for i in share if ordered}

    for i in share:
        if sets.is_tree:
            model.add_exactly_one((parent[e] for e in sets.leaving[i]), f"one_parent_{i}")
        relayed = model.total(flow[e] for e in sets.entering[i])
        model.add(model.total(flow[e] for e in sets.leaving[i]) == share[i] + relayed, f"relay_{i}")
    # Where the ILP needs a large coefficient, CP-SAT has a row that holds only if a link is used.
    for u, v in deadline.each(routes.pairs):
        if sets.is_tree and kind == "ilp":
            model.add(flow[u, v] <= model.amount(most[u, v]) * parent[u, v], f"routed_{u}_{v}")
        elif sets.is_tree:
            own.add(flow[u, v] == 0).only_enforce_if(~parent[u, v])
        if sets.listed and rate[u, v] != WIRED:
            active = model.weighted([(lasts[s], steps) for s, steps in sets.holding[u, v].items()])
            model.add(model.carries(rate[u, v], active, flow[u, v]), f"carry_{u}_{v}")
        if v in depth and kind == "ilp":
            model.add(depth[u] >= depth[v] + 1 - nodes * (1 - parent[u, v]), f"deeper_{u}_{v}")
        elif v in depth:
            own.add(depth[u] > depth[v]).only_enforce_if(parent[u, v])
    if lasts or kind == "cpsat":  # a file of an ILP cannot hold an empty row
        model.add(model.total(lasts.values()) <= frame, "frame")

    families: Families = {"share": share, "flow": flow, "lasts": lasts}
    built = BuiltModel[Any](kind, own, families, sets.read_flow, ratio, sets.write_flow)
    if sets.is_tree:
        families = {"share": share, "parent": parent, **families, "depth": depth}
        built = replace(built, families=families, read=sets.read_tree, write=sets.write_tree)
    parameters = _FOR_HUGE_FLOWS if unit and sets.has_cycles else {}
    continuous = continuous_of(routes.network, routes.direction, sets.carried)
    return replace(built, parameters=parameters, continuous=continuous)


class RouteSets:
    """The index sets of a model, and the ways between its points and their trees or flows.

    Attributes:
        by_key: the link sets that can be active together and that no other outdoes.
        listed: whether those were asked for.
        holding: by link, the sets that hold it, each with the steps that it makes there.
        leaving, entering: by node, its links.
        is_tree: whether each station must have one parent. If not, its traffic may split.
        has_cycles: whether the links can lead round in a circle.
        rate: by link, the traffic of a step, cut to what it could use.
        most: by link, the most traffic that it can carry. For a wire, that is its capacity.

    Raises:
        Unsuitable: the model would be too large to build.
    """

    def __init__(self, routes: Routes, deadline: Deadline, *, listed: bool = True) -> None:
        self.routes, self.listed = routes, listed
        table, direction = routes.slot.table, routes.direction
        self._listed = best_sets(routes.slot, routes.radio, deadline) if listed else {}
        member = [(*routes.pairs[e], *choices_of(table, t)) for t, e in enumerate(table.link)]
        self.by_key = {tuple(member[t] for t in s): s for s in deadline.each(self._listed)}
        self.holding: dict[Link, dict[SetKey, int]] = defaultdict(dict)
        for key, link_set in deadline.each(self.by_key.items()):
            for link, steps in self._listed[link_set].items():
                self.holding[routes.pairs[link]][key] = steps

        self.leaving: dict[int, list[Link]] = defaultdict(list)
        self.entering: dict[int, list[Link]] = defaultdict(list)
        for child, parent in routes.pairs:
            self.leaving[child].append((child, parent))
            self.entering[parent].append((child, parent))
        layer = routes.graph.layer
        self.is_tree = routes.scope != "multipath"
        self.has_cycles = bool((layer[routes.parent] >= layer[routes.child]).any())

        total = int(routes.graph.demand[direction].sum())
        rates, limits = routes.rate.clip(max=max(1, total)).tolist(), routes.limit.tolist()
        in_frame = (most_steps(table) * routes.network.minislots(direction)).tolist()
        self.rate = dict(zip(routes.pairs, rates, strict=True))
        self.most = {
            link: min(total, limit if rate == WIRED else rate * steps)
            for link, rate, steps, limit in zip(routes.pairs, rates, in_frame, limits, strict=True)
        }

    def _cover_at(self, point: Families) -> Cover:
        return Counter({self.by_key[key]: n for key, n in point["lasts"].items() if n})

    def _lasts_of(self, cover: Cover) -> dict[SetKey, int]:
        listed = in_listed_sets(self.routes.slot, self._listed, cover)
        return {key: listed[link_set] for key, link_set in self.by_key.items()}

    def read_flow(self, point: Families) -> Flow:
        routes, cover = self.routes, self._cover_at(point)
        shares = by_node(point["share"], routes.nodes)
        if routes.graph.divisible:  # a solver's flows need not add up to the last unit
            return routed(routes, cover, shares.clip(0, routes.graph.demand[routes.direction]))
        return Flow(routes, cover, shares, ints([point["flow"][link] for link in routes.pairs]))

    def write_flow(self, flow: Flow) -> Families:
        return {
            "share": dict(enumerate(flow.shares.tolist())),
            "flow": dict(zip(self.routes.pairs, flow.traffic.tolist(), strict=True)),
            "lasts": self._lasts_of(flow.cover),
        }

    def read_tree(self, point: Families) -> TreeAndSchedule:
        tree, runs, loads = self._on_its_tree(point)
        return tree.parent, Answer(runs, allocation_at(tree, point, loads))

    def carried(self, point: Families) -> Fraction:
        """The ratio that a point's minislots allow, on its tree or by any flow."""
        if not self.is_tree:
            return MinimumRatio(self.routes).best_use(self.routes, self._cover_at(point))[0]
        tree, _, loads = self._on_its_tree(point)
        return ratio_within(tree, loads)

    def _on_its_tree(self, point: Families) -> tuple[Problem, Runs, Ints]:
        """A point's tree, what that has of each link set, and so the steps of each link."""
        routes = self.routes
        tree = Problem(routes.network, routes.direction, parents_at(routes, point))
        used = self._cover_at(point)
        parts = zip(routes.on_tree(used, tree), used.values(), strict=True)
        runs = [(part, lasts) for part, lasts in parts if part]
        return tree, runs, capacities(tree.slot, cover_of(runs))

    def write_tree(self, solution: TreeAndSchedule) -> Families:
        routes, (parent, answer) = self.routes, solution
        tree = Problem(routes.network, routes.direction, parent)
        # A link has the same transmissions in both tables, from another number on.
        theirs = tree.slot.table
        shift = routes.slot.table.first[routes.links_of(parent)] - theirs.first[:-1]
        renumbered: Cover = Counter()
        for link_set, lasts in answer.cover.items():
            renumbered[tuple(t + shift.item(theirs.link[t]) for t in link_set)] = lasts
        return {**routing_at(tree, answer), "lasts": self._lasts_of(renumbered)}


def parents_at(routes: Routes, point: Families) -> Ints:
    """The tree that a point has chosen; or the routes themselves, if they leave no choice."""
    chosen = dict(link for link in routes.pairs if "parent" not in point or point["parent"][link])
    return ints([chosen.get(node, -1) for node in range(routes.nodes)])


def routing_at(tree: Problem, answer: Answer) -> Families:
    """The values that say which tree carries which traffic, by station and by link."""
    values, links = special.values_of(tree, answer), list(enumerate(tree.parents))
    return {
        **values,
        "parent": dict.fromkeys(links, 1),
        "flow": {link: values["traffic"][link[0]] for link in links},
        "steps": {link: values["load"][link[0]] for link in links},
        "depth": dict(enumerate(tree.depth.tolist())),
    }


def routed(routes: Routes, cover: Cover, shares: Ints) -> Flow:
    """A flow that carries these shares in a cover, or as much of them as fits."""
    wanted = Target(np.zeros_like(shares), shares, np.ones_like(shares))
    found = best_flow(routes, capacity_of(routes, cover), wanted)
    assert found is not None
    return Flow(routes, cover, *found)
