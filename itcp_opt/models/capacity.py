"""The capacity formulation: shares and loads, and no minislots. See models/capacity.md."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from itcp_opt.core.errors import CheckError
from itcp_opt.core.graph import WIRED
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.models import joint, special
from itcp_opt.models.benders import point_on_tree
from itcp_opt.models.special import continuous_of, ratio_within
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.search.capacity import Capacity
from itcp_opt.search.feasibility import efforts
from itcp_opt.solvers.model import BuiltModel, Families, Kind
from itcp_opt.solvers.modeller import Modeller


def on_a_tree(
    kind: Kind, capacity: Capacity, problem: Problem, deadline: Deadline
) -> BuiltModel[Any]:
    """The model of the special case."""
    built = special.build(kind, problem, deadline)

    def write(answer: Answer) -> Families:
        capacity.keep(problem, answer.cover)
        return built.write(answer)

    return _tuned(replace(built, read=lambda point: _answer_at(capacity, point)[1], write=write))


def _tuned(built: BuiltModel[Any]) -> BuiltModel[Any]:
    """An ILP solver branches long on a minimum ratio, and CP-SAT needs the rows in its LP."""
    parameters = {**built.parameters, "linearization_level": 2}
    return replace(built, by_probes=built.kind == "ilp", parameters=parameters)


def over_trees(kind: Kind, capacity: Capacity, deadline: Deadline) -> BuiltModel[Any]:
    """The routing of the joint model, and for each link the load that the special case has."""
    routes, table = capacity.routes, capacity.routes.slot.table
    sets = joint.RouteSets(routes, deadline, listed=False)
    built = joint.build(kind, sets, deadline)
    model = Modeller(built.model, routes.graph.unit)
    parent, flow, total = built.families["parent"], built.families["flow"], model.total

    most = dict(zip(routes.pairs, (most_steps(table) * capacity.minislots).tolist(), strict=True))
    steps = {}
    for u, v in deadline.each(link for link in routes.pairs if sets.rate[link] != WIRED):
        if (rate := sets.rate[u, v]) == 1 and not routes.graph.divisible:
            steps[u, v] = flow[u, v]
            continue
        steps[u, v] = model.whole(f"steps_{u}_{v}", most[u, v])
        model.add(steps[u, v] <= most[u, v] * parent[u, v], f"used_{u}_{v}")
        model.add(model.carries(rate, steps[u, v], flow[u, v]), f"rate_{u}_{v}")

    load, traffic = {}, {}
    for i in deadline.each(routes.stations):
        if by_radio := [link for link in sets.leaving[i] if link in steps]:
            load[i] = model.whole(f"load_{i}", max(map(most.__getitem__, by_radio)))
            model.add(load[i] == total(steps[link] for link in by_radio), f"own_load_{i}")
        if any(steps.get(link) is not flow[link] for link in sets.leaving[i]):
            traffic[i] = model.traffic(f"traffic_{i}", max(sets.most[e] for e in sets.leaving[i]))
            model.add(traffic[i] == total(flow[e] for e in sets.leaving[i]), f"own_traffic_{i}")
    best = dict(zip(routes.pairs, table.best.tolist(), strict=True))
    for node in range(routes.nodes):
        if own := [link for link in (*sets.leaving[node], *sets.entering[node]) if link in steps]:
            top = max(map(best.__getitem__, own))
            room = top * table.radios.item(node) * capacity.minislots
            model.add(total(top // best[e] * steps[e] for e in own) <= room, f"busy_{node}")

    def write(solution: joint.TreeAndSchedule) -> Families:
        tree, answer = capacity.on_tree(solution[0]), solution[1]
        capacity.keep(tree, answer.cover)
        return joint.routing_at(tree, answer)

    def carried(point: Families) -> Fraction:
        tree, _, loads = point_on_tree(capacity, point)
        return ratio_within(tree, loads)

    routing = {name: family for name, family in built.families.items() if name != "lasts"}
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
