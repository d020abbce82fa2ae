"""Routes and schedule in one model, as an ILP and in CP-SAT. See models/joint.md."""

from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import pulp

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction
from itcp_opt.minislot.listing import best_sets, in_listed_sets, too_many
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.minislot.sets import Cover, Runs, capacities, cover_of
from itcp_opt.minislot.variables import choices_of
from itcp_opt.models.special import fair_shares_cpsat, fair_shares_ilp
from itcp_opt.models.traffic import IlpTraffic, allocation_at, continuous_of, ratio_within
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.search.flows.multipath import MinimumRatio
from itcp_opt.search.target import Flow, Target, best_flow, capacity_of
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.model import BuiltModel, Families, Kind, Ratio

Link: TypeAlias = tuple[int, int]  #: (child, parent)
SetKey: TypeAlias = tuple[tuple[int, ...], ...]  #: links, each with any choice of channel and power
TreeAndSchedule: TypeAlias = tuple[Ints, Answer]

# Around a cycle of flows with huge domains, the newer propagator can loop past every limit.
_FOR_HUGE_FLOWS = {"new_linear_propagation": False}


def build_ilp(routes: Routes, direction: Direction, deadline: Deadline) -> BuiltModel[Any]:
    """Maximise the minimum ratio over the trees, or the flows, that these routes allow."""
    return routing_ilp(RouteSets(routes, direction, deadline), deadline)


def build_cpsat(routes: Routes, direction: Direction, deadline: Deadline) -> BuiltModel[Any]:
    """The same in CP-SAT."""
    return routing_cpsat(RouteSets(routes, direction, deadline), deadline)


def routing_ilp(sets: "RouteSets", deadline: Deadline) -> BuiltModel[Any]:
    """The ILP. Unless the link sets are listed, it leaves the radio links unlimited."""
    routes, direction = sets.routes, sets.direction
    demand, frame = routes.graph.demand[direction], routes.network.minislots(direction)
    nodes, rate, most = len(demand), sets.rate, sets.most
    counting = IlpTraffic(routes.graph.unit)
    model, ratio, share = fair_shares_ilp(routes.scope, demand, routes.stations, counting)
    parent = {
        (u, v): model.add_variable(f"parent_{u}_{v}", cat="Binary")
        for u, v in routes.pairs
        if sets.is_tree
    }
    flow = {(u, v): counting.variable(model, f"flow_{u}_{v}", most[u, v]) for u, v in routes.pairs}
    lasts = {
        s: model.add_variable(f"lasts_{n}", 0, frame, "Integer")
        for n, s in enumerate(deadline.each(sets.link_sets))
    }
    depth = {
        i: model.add_variable(f"depth_{i}", 1, nodes, "Integer")
        for i in share
        if sets.is_tree and sets.has_cycles
    }

    for i in share:
        if sets.is_tree:
            model += pulp.lpSum(parent[e] for e in sets.leaving[i]) == 1, f"one_parent_{i}"
        relayed = pulp.lpSum(flow[e] for e in sets.entering[i])
        model += pulp.lpSum(flow[e] for e in sets.leaving[i]) == share[i] + relayed, f"relay_{i}"
    for u, v in deadline.each(routes.pairs):
        if sets.is_tree:
            model += flow[u, v] <= counting.amount(most[u, v]) * parent[u, v], f"routed_{u}_{v}"
        if sets.listed and rate[u, v] != WIRED:
            active = pulp.lpSum(steps * lasts[s] for s, steps in sets.holding[u, v].items())
            model += counting.carries(rate[u, v], active, flow[u, v]), f"carry_{u}_{v}"
        if v in depth:
            model += depth[u] >= depth[v] + 1 - nodes * (1 - parent[u, v]), f"deeper_{u}_{v}"
    if lasts:
        model += pulp.lpSum(lasts.values()) <= frame, "frame"

    families: Families = {
        "share": share,
        "parent": parent,
        "flow": flow,
        "lasts": lasts,
        "depth": depth,
    }
    return sets.as_model("ilp", model, families, ratio)


def routing_cpsat(sets: "RouteSets", deadline: Deadline) -> BuiltModel[Any]:
    """The same in CP-SAT."""
    routes, direction = sets.routes, sets.direction
    demand, frame = routes.graph.demand[direction], routes.network.minislots(direction)
    nodes, rate, most = len(demand), sets.rate, sets.most
    model, ratio, share = fair_shares_cpsat(demand, routes.stations)
    parent = {
        (u, v): model.new_bool_var(f"parent_{u}_{v}") for u, v in routes.pairs if sets.is_tree
    }
    flow = {(u, v): model.new_int_var(0, most[u, v], f"flow_{u}_{v}") for u, v in routes.pairs}
    lasts = {
        s: model.new_int_var(0, frame, f"lasts_{n}")
        for n, s in enumerate(deadline.each(sets.link_sets))
    }
    depth = {
        i: model.new_int_var(1, nodes, f"depth_{i}")
        for i in share
        if sets.is_tree and sets.has_cycles
    }

    for i in share:
        if sets.is_tree:
            model.add_exactly_one(parent[e] for e in sets.leaving[i])  # one_parent
        relayed = sum(flow[e] for e in sets.entering[i])
        model.add(sum(flow[e] for e in sets.leaving[i]) == share[i] + relayed)  # relay
    for u, v in deadline.each(routes.pairs):
        if sets.is_tree:
            model.add(flow[u, v] == 0).only_enforce_if(~parent[u, v])  # routed
        if sets.listed and rate[u, v] != WIRED:
            active = sum(steps * lasts[s] for s, steps in sets.holding[u, v].items())
            model.add(rate[u, v] * active >= flow[u, v])  # carry
        if v in depth:
            model.add(depth[u] > depth[v]).only_enforce_if(parent[u, v])  # deeper
    model.add(sum(lasts.values()) <= frame)  # frame

    families: Families = {
        "share": share,
        "parent": parent,
        "flow": flow,
        "lasts": lasts,
        "depth": depth,
    }
    built = sets.as_model("cpsat", model, families, ratio)
    if routes.graph.divisible and sets.has_cycles:
        return replace(built, parameters=_FOR_HUGE_FLOWS)
    return built


class RouteSets:
    """The index sets of a model.

    Attributes:
        link_sets: by key, the sets that can be active together and that no other outdoes.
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

    def __init__(
        self, routes: Routes, direction: Direction, deadline: Deadline, *, listed: bool = True
    ) -> None:
        self.routes, self.direction, table = routes, direction, routes.slot.table
        self.listed = listed
        self._listed = best_sets(routes.slot, routes.radio, deadline) if listed else {}
        member = [(*routes.pairs[e], *choices_of(table, t)) for t, e in enumerate(table.link)]
        self.link_sets = {tuple(member[t] for t in s): s for s in deadline.each(self._listed)}
        self.holding: dict[Link, dict[SetKey, int]] = defaultdict(dict)
        for key, link_set in deadline.each(self.link_sets.items()):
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

    def as_model(self, kind: Kind, model: Any, families: Families, ratio: Ratio) -> BuiltModel[Any]:
        """A solver's model, whose points stand for a `TreeAndSchedule` or for a `Flow`."""
        network, direction = self.routes.network, self.direction
        if self.is_tree:
            continuous = continuous_of(network, direction, self._carried)
            return BuiltModel(
                kind, model, families, self._read, ratio, write=self._write, continuous=continuous
            )
        continuous = continuous_of(network, direction, self._carried_by_any_flow)
        families = {name: families[name] for name in ("share", "flow", "lasts")}
        return BuiltModel(
            kind, model, families, self._read_flow, ratio, self._write_flow, continuous=continuous
        )

    def _cover_at(self, point: Families) -> Cover:
        return Counter({self.link_sets[key]: n for key, n in point["lasts"].items() if n})

    def _lasts_of(self, cover: Cover) -> dict[SetKey, int]:
        listed = in_listed_sets(self.routes.slot, self._listed, cover)
        return {key: listed[link_set] for key, link_set in self.link_sets.items()}

    def _read_flow(self, point: Families) -> Flow:
        routes, cover = self.routes, self._cover_at(point)
        shares = ints([point["share"].get(node, 0) for node in range(routes.nodes)])
        if routes.graph.divisible:  # a solver's flows need not add up to the last unit
            return routed(routes, cover, shares.clip(0, routes.graph.demand[self.direction]))
        return Flow(routes, cover, shares, ints([point["flow"][link] for link in routes.pairs]))

    def _carried_by_any_flow(self, point: Families) -> Fraction:
        return MinimumRatio(self.routes).best_use(self.routes, self._cover_at(point))[0]

    def _write_flow(self, flow: Flow) -> Families:
        return {
            "share": dict(enumerate(flow.shares.tolist())),
            "flow": dict(zip(self.routes.pairs, flow.traffic.tolist(), strict=True)),
            "lasts": self._lasts_of(flow.cover),
        }

    def _read(self, point: Families) -> TreeAndSchedule:
        tree, runs, loads = self._on_its_tree(point)
        return tree.parent, Answer(runs, allocation_at(tree, point, loads))

    def _carried(self, point: Families) -> Fraction:
        tree, _, loads = self._on_its_tree(point)
        return ratio_within(tree, loads)

    def _on_its_tree(self, point: Families) -> tuple[Problem, Runs, Ints]:
        """A point's tree, what that has of each link set, and so the steps of each link."""
        routes, chosen = self.routes, dict(link for link, used in point["parent"].items() if used)
        parent = ints([chosen.get(node, -1) for node in range(routes.nodes)])
        tree = Problem(routes.network, self.direction, parent)
        used = self._cover_at(point)
        parts = zip(routes.on_tree(used, tree), used.values(), strict=True)
        runs = [(part, lasts) for part, lasts in parts if part]
        return tree, runs, capacities(tree.slot, cover_of(runs))

    def _write(self, solution: TreeAndSchedule) -> Families:
        routes, (parent, answer) = self.routes, solution
        tree = Problem(routes.network, self.direction, parent)
        assert answer.allocation is not None
        # A link has the same transmissions in both tables, from another number on.
        theirs = tree.slot.table
        shift = routes.slot.table.first[routes.links_of(parent)] - theirs.first[:-1]
        renumbered = Counter(
            {
                tuple(t + shift.item(theirs.link[t]) for t in link_set): lasts
                for link_set, lasts in answer.cover.items()
            }
        )
        return {**routing_at(tree, answer.allocation), "lasts": self._lasts_of(renumbered)}


def routing_at(tree: Problem, shares: Ints) -> Families:
    """The values that say which tree carries which traffic."""
    links = list(enumerate(tree.parents))
    return {
        "share": dict(enumerate(shares.tolist())),
        "parent": dict.fromkeys(links, 1),
        "flow": dict(zip(links, tree.traffic(shares).tolist(), strict=True)),
        "depth": dict(enumerate(tree.depth.tolist())),
    }


def routed(routes: Routes, cover: Cover, shares: Ints) -> Flow:
    """A flow that carries these shares in a cover, or as much of them as fits."""
    wanted = Target(np.zeros_like(shares), shares, np.ones_like(shares))
    found = best_flow(routes, capacity_of(routes, cover), wanted)
    assert found is not None
    return Flow(routes, cover, *found)


def too_slow(routes: Routes) -> str | None:
    """Why `compare` skips these models, if it does."""
    return too_many(routes.slot, routes.radio)
