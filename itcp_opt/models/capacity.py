"""The capacity formulation: shares and loads, and no minislots. See models/capacity.md."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import pulp

from itcp_opt.core.errors import CheckError
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Scope
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.models import free_routes, given_tree, joint, special
from itcp_opt.models.benders import Decomposition, point_on_tree
from itcp_opt.models.formulation import Cut, ModelSpec
from itcp_opt.models.traffic import IlpTraffic, continuous_of, ratio_within
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.search.capacity import Capacity
from itcp_opt.search.feasibility import efforts
from itcp_opt.search.trees.routes import Routes
from itcp_opt.solvers.model import BuiltModel, Families, Kind


def tree_spec(kind: Kind, problem: Problem, names: tuple[str, str] = ("", "")) -> ModelSpec:
    """The formulation on a given tree. `names` are its plan's tree method and scheduler."""
    routes = Routes.of(problem.network, "any", problem.direction).of_tree(problem.parent)
    capacity = Capacity(routes)
    spec = given_tree.spec("capacity", partial(_on_a_tree, kind, capacity), problem, names)
    return spec._replace(decomposition=Decomposition(capacity))


def routes_spec(scope: Scope, kind: Kind, network: Network, direction: Direction) -> ModelSpec:
    """The formulation over all the trees of a scope."""
    capacity = Capacity(Routes.of(network, scope, direction))
    spec = free_routes.tree_spec(scope, kind, network, direction, (scope, f"capacity-{kind}"))
    build = partial(_over_trees, kind, capacity)
    return spec._replace(problem="capacity", build=build, decomposition=Decomposition(capacity))


def solve(kind: Kind, cut: Cut | None, problem: Problem, settings: Settings) -> Answer:
    """The model as a scheduler."""
    return given_tree.answered(tree_spec(kind, problem), cut, problem, settings)


def _on_a_tree(
    kind: Kind, capacity: Capacity, problem: Problem, deadline: Deadline
) -> BuiltModel[Any]:
    """The model of the special case."""
    built = (special.build_ilp if kind == "ilp" else special.build_cpsat)(problem, deadline)

    def write(answer: Answer) -> Families:
        capacity.keep(problem, answer.cover)
        return built.write(answer)

    return _tuned(replace(built, read=lambda point: _answer_at(capacity, point)[1], write=write))


def _tuned(built: BuiltModel[Any]) -> BuiltModel[Any]:
    """An ILP solver branches long on a minimum ratio, and CP-SAT needs the rows in its LP."""
    parameters = {**built.parameters, "linearization_level": 2}
    return replace(built, by_probes=built.kind == "ilp", parameters=parameters)


def _over_trees(kind: Kind, capacity: Capacity, deadline: Deadline) -> BuiltModel[Any]:
    """The routing of the joint model, and for each link the load that the special case has."""
    routes, table = capacity.routes, capacity.routes.slot.table
    sets = joint.RouteSets(routes, routes.direction, deadline, listed=False)
    built = (joint.routing_ilp if kind == "ilp" else joint.routing_cpsat)(sets, deadline)
    model, families, counting = built.model, built.families, IlpTraffic(routes.graph.unit)
    parent, flow, total = families["parent"], families["flow"], pulp.lpSum if kind == "ilp" else sum

    def whole(name: str, most: int) -> Any:
        if kind == "ilp":
            return model.add_variable(name, 0, most, "Integer")
        return model.new_int_var(0, most, name)

    def add(row: Any, name: str) -> None:
        model.add(*((row, name) if kind == "ilp" else (row,)))

    most = dict(zip(routes.pairs, (most_steps(table) * capacity.minislots).tolist(), strict=True))
    steps = {}
    for u, v in deadline.each(link for link in routes.pairs if sets.rate[link] != WIRED):
        if (rate := sets.rate[u, v]) == 1 and not routes.graph.divisible:
            steps[u, v] = flow[u, v]
            continue
        steps[u, v] = whole(f"steps_{u}_{v}", most[u, v])
        add(steps[u, v] <= most[u, v] * parent[u, v], f"used_{u}_{v}")
        if kind == "ilp":
            add(counting.carries(rate, steps[u, v], flow[u, v]), f"rate_{u}_{v}")
        else:
            add(rate * steps[u, v] >= flow[u, v], f"rate_{u}_{v}")

    load, traffic = {}, {}
    for i in deadline.each(routes.stations):
        if by_radio := [link for link in sets.leaving[i] if link in steps]:
            load[i] = whole(f"load_{i}", max(map(most.__getitem__, by_radio)))
            add(load[i] == total(steps[link] for link in by_radio), f"own_load_{i}")
        if any(steps.get(link) is not flow[link] for link in sets.leaving[i]):
            name, limit = f"traffic_{i}", max(sets.most[link] for link in sets.leaving[i])
            traffic[i] = (
                counting.variable(model, name, limit) if kind == "ilp" else whole(name, limit)
            )
            add(traffic[i] == total(flow[link] for link in sets.leaving[i]), f"own_traffic_{i}")
    best = dict(zip(routes.pairs, table.best.tolist(), strict=True))
    for node in range(routes.nodes):
        if own := [link for link in (*sets.leaving[node], *sets.entering[node]) if link in steps]:
            top = max(map(best.__getitem__, own))
            room = top * table.radios.item(node) * capacity.minislots
            add(total(top // best[link] * steps[link] for link in own) <= room, f"busy_{node}")

    def write(solution: joint.TreeAndSchedule) -> Families:
        tree, answer = capacity.on_tree(solution[0]), solution[1]
        assert answer.allocation is not None
        capacity.keep(tree, answer.cover)
        loads, carried = tree.loads(answer.allocation).tolist(), tree.traffic(answer.allocation)
        return {
            **joint.routing_at(tree, answer.allocation),
            "steps": dict(zip(enumerate(tree.parents), loads, strict=True)),
            "load": dict(enumerate(loads)),
            "traffic": dict(enumerate(carried.tolist())),
        }

    def carried(point: Families) -> Any:
        tree, _, loads = point_on_tree(capacity, point)
        return ratio_within(tree, loads)

    routing = {name: family for name, family in families.items() if name != "lasts"}
    return replace(
        _tuned(built),
        families={**routing, "steps": steps, "load": load, "traffic": traffic},
        read=partial(_answer_at, capacity),
        write=write,
        continuous=continuous_of(routes.network, routes.direction, carried),
    )


def _answer_at(capacity: Capacity, point: Families) -> joint.TreeAndSchedule:
    """A point's tree and schedule. The loads of a point from a file have yet to be tested."""
    tree, shares, loads = point_on_tree(capacity, point)
    settings = Options().start()
    verdicts = (capacity.test(tree, loads, effort, settings) for effort in efforts())
    cover = next(verdict for verdict in verdicts if verdict is not False)
    if not isinstance(cover, Counter):
        raise CheckError("the solution's loads fit in no schedule: it lacks capacity rows.")
    return tree.parent, Answer([*cover.items()], shares, capacity_rows=capacity.certificates)
