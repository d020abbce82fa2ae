"""Exact pricing in CP-SAT. See models/covering.md.

It checks the branch and bound in the tests, and takes over where link sets are large and
conflicts few, which is where the branch and bound is weakest.
"""

from collections import defaultdict
from itertools import compress
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.propagation import TOLERANCE
from itcp_opt.dof.incremental import Minislot
from itcp_opt.dof.node_sets import interfering
from itcp_opt.dof.sinr import limiting
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.exact.pricing.search import OverBudget
from itcp_opt.scheduling.problem import LinkSet
from itcp_opt.solvers.cpsat import solve_cpsat


def heavier_than(
    slot: Minislot, weights: Ints, floor: int, settings: Settings, budget: float
) -> LinkSet | None:
    """A set that weighs more than `floor`; None proves that there is none.

    Raises:
        OverBudget: `budget`, in CP-SAT's deterministic seconds, or the time ran out.
    """
    model = cp_model.CpModel()
    active = {link: model.new_bool_var("") for link in np.flatnonzero(weights).tolist()}
    leaving, entering = defaultdict(list), defaultdict(list)
    for link in active:
        leaving[int(slot.tx[link])].append(link)
        entering[int(slot.rx[link])].append(link)
    for node in sorted({*leaving, *entering}):  # radio
        model.add_at_most_one(active[i] for i in leaving.get(node, []) + entering.get(node, []))

    spent: dict[int, list[Any]] = defaultdict(list)
    table = interfering(slot.near, ints(list(leaving)), ints(list(entering)))
    for (tx, out), row in zip(leaving.items(), table, strict=True):
        settings.deadline.check()
        for rx in compress(entering, row):  # suppress
            sends = [active[i] for i in out if slot.rx[i] != rx]
            hears = [active[i] for i in entering[rx] if slot.tx[i] != tx]
            if sends and hears:
                nulls = {end: model.new_bool_var("") for end in (tx, rx) if slot.spare[end]}
                model.add(sum(sends + hears) <= 1 + sum(nulls.values()))
                for end, null in nulls.items():
                    spent[end].append(null)
    for node, formed in spent.items():  # dofs
        model.add(sum(formed) <= int(slot.spare[node]))
    for link, leaks in limiting(slot.sinr, ints(list(active))).items():  # sinr
        settings.deadline.check()
        leaked = cp_model.LinearExpr.weighted_sum([active[i] for i in leaks], [*leaks.values()])
        model.add(leaked <= TOLERANCE).only_enforce_if(active[link])

    weight = sum(int(weights[link]) * variable for link, variable in active.items())
    model.add(weight > floor)
    model.maximize(weight)
    reply = solve_cpsat(model, settings, max_deterministic_time=budget, linearization_level=2)
    if (point := reply.point) is not None:
        return tuple(link for link, variable in active.items() if point[variable.index])
    if not reply.infeasible:
        raise OverBudget
    return None
