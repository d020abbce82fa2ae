"""The special case as an ILP: the allocation alone. See models/special.md.

Every other scheduling ILP builds on this one.
"""

from collections.abc import Iterable
from typing import Any

import pulp

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models.traffic import (
    IlpTraffic,
    busy_row,
    link_limits,
    on_tree,
)
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Model, Ratio


def fair_shares(
    name: str, demand: Ints, stations: Iterable[int], counting: IlpTraffic
) -> tuple[Any, Ratio, dict[int, Any]]:
    """A model that maximises the minimum ratio, with its objective and each station's share."""
    model, wanted = pulp.LpProblem(name, pulp.LpMaximize), demand.tolist()
    ratio = model.add_variable("ratio", 0, 1)
    share = {i: counting.variable(model, f"share_{i}", wanted[i]) for i in stations}
    model += ratio
    model += ratio <= 1, "fair_at_most_all"
    for i in share:
        if wanted[i]:
            model += share[i] >= counting.amount(wanted[i]) * ratio, f"fair_{i}"
    return model, Ratio("ratio", ratio, 1, demand), share


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """Maximise the minimum ratio, with no node busy for longer than the subframe."""
    frame, nodes = problem.minislots, len(problem.parent)
    counting = IlpTraffic(problem.graph.unit)
    model, ratio, share = fair_shares("usp", problem.demand, problem.stations, counting)
    rate, most = link_limits(problem)
    most_load = (frame * most_steps(problem.slot.table)).tolist()
    load = {
        i: model.add_variable(f"load_{i}", 0, most_load[i], "Integer") for i in share if rate[i]
    }
    traffic = {i: counting.variable(model, f"traffic_{i}", most[i]) for i in most}
    carried = load | traffic  # at a rate of 1, the two are the same

    for i in share:
        deadline.check()
        relayed = pulp.lpSum(carried[child] for child in problem.children[i])
        model += carried[i] == share[i] + relayed, f"relay_{i}"
        if i in load and i in traffic:
            model += counting.carries(rate[i], load[i], traffic[i]), f"rate_{i}"
    for node in range(nodes):
        weight, room = busy_row(problem, node)
        if weight:
            model += pulp.lpSum(weight[i] * load[i] for i in weight) <= room, f"busy_{node}"
    families = {"share": share, "load": load, "traffic": traffic}
    return on_tree(problem, "ilp", model, families, ratio)
