"""The special case as an ILP and in CP-SAT: the allocation alone. See models/special.md.

It has no minislots. The other scheduling models build on it.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pulp
from ortools.sat.python import cp_model

from itcp_opt.core import limits
from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.models.traffic import Modeller, allocation_at, by_node, continuous_of, ratio_within
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import BuiltModel, Families, Kind, Ratio

_MOST_LEVELS = 100_000  # for continuous traffic: times a demand, it still fits in CP-SAT's 63 bits


def fair_shares_ilp(
    name: str, demand: Ints, stations: Iterable[int], unit: Fraction | None
) -> tuple[Any, Ratio, dict[int, Any]]:
    """A model that maximises the minimum ratio, with its objective and each station's share."""
    model, wanted = pulp.LpProblem(name, pulp.LpMaximize), demand.tolist()
    ratio, counting = model.add_variable("ratio", 0, 1), Modeller(model, unit)
    share = {i: counting.traffic(f"share_{i}", wanted[i]) for i in stations}
    model += ratio
    model += ratio <= 1, "fair_at_most_all"
    for i in share:
        if wanted[i]:
            model += share[i] >= counting.amount(wanted[i]) * ratio, f"fair_{i}"
    return model, Ratio(ratio, 1, demand), share


def fair_shares_cpsat(demand: Ints, stations: Iterable[int]) -> tuple[Any, Ratio, dict[int, Any]]:
    """A model that maximises the minimum ratio, with its objective and each station's share.

    Two different ratios are at least 1 / q_max² apart, so a level of ⌊q_max² · ratio⌋ tells them
    apart. With continuous traffic no level can, and only the probes find the optimum.
    """
    model, wanted = cp_model.CpModel(), demand.tolist()
    greatest = max(1, *wanted)
    scale = greatest**2 if greatest <= limits.DEMAND else _MOST_LEVELS
    level = model.new_int_var(0, scale, "level")
    share = {i: model.new_int_var(0, wanted[i], f"share_{i}") for i in stations}
    model.maximize(level)
    for i in share:
        model.add(scale * share[i] >= wanted[i] * level)  # fair
    return model, Ratio(level, scale, demand), share


def build_ilp(problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """Maximise the minimum ratio, with no node busy for longer than the subframe."""
    frame, nodes, unit = problem.minislots, len(problem.parent), problem.graph.unit
    model, ratio, share = fair_shares_ilp("usp", problem.demand, problem.stations, unit)
    (rate, most), counting = link_limits(problem), Modeller(model, unit)
    most_load = (frame * most_steps(problem.slot.table)).tolist()
    load = {
        i: model.add_variable(f"load_{i}", 0, most_load[i], "Integer")
        for i in deadline.each(share)
        if rate[i]
    }
    traffic = {i: counting.traffic(f"traffic_{i}", most[i]) for i in deadline.each(most)}
    carried = load | traffic  # at a rate of 1, the two are the same

    for i in deadline.each(share):
        relayed = pulp.lpSum(carried[child] for child in problem.children[i])
        model += carried[i] == share[i] + relayed, f"relay_{i}"
        if i in load and i in traffic:
            model += counting.carries(rate[i], load[i], traffic[i]), f"rate_{i}"
    for node in deadline.each(range(nodes)):
        weight, room = busy_row(problem, node)
        if weight:
            model += pulp.lpSum(weight[i] * load[i] for i in weight) <= room, f"busy_{node}"
    families = {"share": share, "load": load, "traffic": traffic}
    return on_tree(problem, "ilp", model, families, ratio)


def build_cpsat(problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """The same in CP-SAT."""
    frame, nodes = problem.minislots, len(problem.parent)
    model, ratio, share = fair_shares_cpsat(problem.demand, problem.stations)
    rate, most = link_limits(problem)
    most_load = (frame * most_steps(problem.slot.table)).tolist()
    load = {
        i: model.new_int_var(0, most_load[i], f"load_{i}") for i in deadline.each(share) if rate[i]
    }
    traffic = {i: model.new_int_var(0, most[i], f"traffic_{i}") for i in deadline.each(most)}
    carried = load | traffic  # at a rate of 1, the two are the same

    for i in deadline.each(share):
        model.add(carried[i] == share[i] + sum(carried[k] for k in problem.children[i]))  # relay
        if i in load and i in traffic:
            model.add(rate[i] * load[i] >= traffic[i])  # rate
    for node in deadline.each(range(nodes)):
        weight, room = busy_row(problem, node)
        model.add(sum(weight[i] * load[i] for i in weight) <= room)  # busy
    families = {"share": share, "load": load, "traffic": traffic}
    return on_tree(problem, "cpsat", model, families, ratio)


BUILD = {"ilp": build_ilp, "cpsat": build_cpsat}


def link_limits(problem: Problem) -> tuple[list[int], dict[int, int]]:
    """Each link's rate, cut to what it could use; and the most traffic, which a wire may limit.

    A link whose rate is 1 unit has no entry for its traffic, as that is its load.
    """
    most = np.minimum(problem.traffic(problem.demand), problem.limit)
    rate = np.minimum(problem.rate, most.clip(1)).tolist()
    apart = (i for i in problem.stations if rate[i] != 1 or problem.graph.divisible)
    return rate, {i: int(most[i]) for i in apart}


def busy_row(problem: Problem, node: int) -> tuple[dict[int, int], int]:
    """A weight for the load of each of a node's links, and the most that they can add up to.

    With one rate for each link, all weights are 1, and the most is the minislots of its radios.
    """
    table = problem.slot.table
    best = {link: table.best.item(link) for link in problem.links_at(node)}
    top = max(best.values(), default=1)
    room = top * table.radios.item(node) * problem.minislots
    return {link: top // steps for link, steps in best.items()}, room


def on_tree(
    problem: Problem, kind: Kind, model: Any, families: Families, ratio: Ratio
) -> BuiltModel[Answer]:
    """A model of the shares on a given tree, with the ways between its points and answers."""
    nodes = len(problem.parent)

    def read(point: Families) -> Answer:
        return Answer((), allocation_at(problem, point, by_node(point["load"], nodes)))

    def carried(point: Families) -> Fraction:
        return ratio_within(problem, by_node(point["load"], nodes))

    if continuous := continuous_of(problem.network, problem.direction, carried):
        continuous = continuous._replace(loads_at=problem.loads_at)
    write = partial(values_of, problem)
    return BuiltModel(kind, model, families, read, ratio, write, continuous=continuous)


def values_of(tree: Problem, answer: Answer) -> Families:
    """What each station gets in an answer, and what its link then carries."""
    shares = answer.allocation
    assert shares is not None
    arrays = {"share": shares, "load": tree.loads(shares), "traffic": tree.traffic(shares)}
    return {family: dict(enumerate(array.tolist())) for family, array in arrays.items()}
