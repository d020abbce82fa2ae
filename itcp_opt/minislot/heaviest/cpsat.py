"""Exact pricing in CP-SAT. See models/pricing.md.

It checks the branch and bound in the tests, and takes over where link sets are large and
conflicts few, which is where the branch and bound is weakest.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.rows import TOLERANCE, MinislotRows, Radio, rows_of
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import Table, transmissions_of
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.cpsat import solve_cpsat


def heavier_than(
    slot: Minislot, weights: Ints, floor: int, settings: Settings, budget: float
) -> LinkSet | None:
    """A set that weighs more than `floor`; None proves that there is none.

    Raises:
        OverBudget: `budget`, in CP-SAT's deterministic seconds, or the time ran out.
    """
    table, model = slot.table, cp_model.CpModel()
    rows = rows_of(table, transmissions_of(table, np.flatnonzero(weights)))
    keeps = _add_minislot(model, table, rows, settings.deadline)
    weight = sum(
        int(weights[table.link[t]]) * rows.more_steps[level] * variable
        for (t, level), variable in keeps.items()
    )
    model.add(weight > floor)
    model.maximize(weight)
    reply = solve_cpsat(model, settings, max_deterministic_time=budget, linearization_level=2)
    if (point := reply.point) is not None:
        return tuple(t for t in rows.levels if point[keeps[t, 0].index])
    if not reply.infeasible:
        raise OverBudget
    return None


def _add_minislot(
    model: Any, table: Table, rows: MinislotRows, deadline: Deadline
) -> dict[tuple[int, int], Any]:
    """The rule of a minislot, on a variable for each (transmission, level) that says it is kept."""
    keeps = {(t, level): model.new_bool_var("") for t in rows.levels for level in rows.levels[t]}
    active = {t: keeps[t, 0] for t in rows.levels}
    for t, level in keeps:  # rate
        if level:
            model.add_implication(keeps[t, level], keeps[t, level - 1])
    for radio in sorted({*rows.sending, *rows.hearing}):  # radio
        model.add_at_most_one(
            active[t] for t in rows.sending.get(radio, []) + rows.hearing.get(radio, [])
        )
    for node, members in rows.at_node.items():  # radios
        model.add(sum(active[t] for t in members) <= int(table.radios[node]))
    for one, other in rows.conflicts:  # conflict
        model.add_at_most_one(active[one], active[other])

    spent: dict[Radio, list[Any]] = defaultdict(list)
    for tx, rx, channel, sending, hearing in rows.pairs:  # suppress
        deadline.check()
        nulls = {end: model.new_bool_var("") for end in (tx, rx) if table.spare[end]}
        model.add(sum(active[t] for t in sending + hearing) <= 1 + sum(nulls.values()))
        for end, null in nulls.items():
            spent[end, channel].append(null)
    for (node, _), formed in spent.items():  # dofs
        model.add(sum(formed) <= int(table.spare[node]))
    for kept, leaks in rows.leaks.items():  # sinr
        deadline.check()
        leaked = cp_model.LinearExpr.weighted_sum([active[t] for t in leaks], [*leaks.values()])
        model.add(leaked <= TOLERANCE).only_enforce_if(keeps[kept])
    return keeps
