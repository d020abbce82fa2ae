"""The special case in CP-SAT: the allocation alone. See models/special.md.

Every other scheduling model in CP-SAT builds on this one.
"""

from collections.abc import Iterable
from typing import Any

from ortools.sat.python import cp_model

from itcp_opt.core import limits
from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.models.traffic import (
    busy_row,
    link_limits,
    on_tree,
)
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import Model, Ratio

_LEVELS_IN_MBPS = 100_000  # times a demand, that still fits in CP-SAT's 63 bits


def fair_shares(demand: Ints, stations: Iterable[int]) -> tuple[Any, Ratio, dict[int, Any]]:
    """A model that maximises the minimum ratio, with its objective and each station's share.

    Two different ratios are at least 1 / q_max² apart, so a level of ⌊q_max² · ratio⌋ tells them
    apart. In Mbit/s no level can, and only the probes find the optimum.
    """
    model, wanted = cp_model.CpModel(), demand.tolist()
    greatest = max(1, *wanted)
    scale = greatest**2 if greatest <= limits.DEMAND else _LEVELS_IN_MBPS
    level = model.new_int_var(0, scale, "level")
    share = {i: model.new_int_var(0, wanted[i], f"share_{i}") for i in stations}
    model.maximize(level)
    for i in share:
        model.add(scale * share[i] >= wanted[i] * level)  # fair
    return model, Ratio("level", level, scale, demand), share


def build(problem: Problem, deadline: Deadline) -> Model[Answer]:
    """Maximise the minimum ratio, with no node busy for longer than the subframe."""
    frame, nodes = problem.minislots, len(problem.parent)
    model, ratio, share = fair_shares(problem.demand, problem.stations)
    rate, most = link_limits(problem)
    most_load = (frame * most_steps(problem.slot.table)).tolist()
    load = {i: model.new_int_var(0, most_load[i], f"load_{i}") for i in share if rate[i]}
    traffic = {i: model.new_int_var(0, most[i], f"traffic_{i}") for i in most}
    carried = load | traffic  # at a rate of 1, the two are the same

    for i in share:
        deadline.check()
        model.add(carried[i] == share[i] + sum(carried[k] for k in problem.children[i]))  # relay
        if i in load and i in traffic:
            model.add(rate[i] * load[i] >= traffic[i])  # rate
    for node in range(nodes):
        weight, room = busy_row(problem, node)
        model.add(sum(weight[i] * load[i] for i in weight) <= room)  # busy
    families = {"share": share, "load": load, "traffic": traffic}
    return on_tree(problem, "cpsat", model, families, ratio)
