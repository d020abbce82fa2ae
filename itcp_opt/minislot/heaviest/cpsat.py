"""Exact pricing in CP-SAT. See models/pricing.md.

It checks the branch and bound in the tests, and takes over where link sets are large and
conflicts few, which is where the branch and bound is weakest.
"""

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.cpsat import add_minislot
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.variables import VariableLayout
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.cpsat import solve_cpsat


def heavier_than(
    slot: Minislot, weights: Ints, floor: int, settings: Settings, budget: float
) -> LinkSet | None:
    """A set that weighs more than `floor`; None proves that there is none.

    Raises:
        OverBudget: `budget`, in CP-SAT's deterministic seconds, or the time ran out.
    """
    model, layout = cp_model.CpModel(), VariableLayout(slot.table, np.flatnonzero(weights))
    families = add_minislot(model, layout, (), settings.deadline)
    steps = layout.steps(families, ())
    weight = sum(int(weights[link]) * sum(terms) for link, terms in steps.items())
    model.add(weight > floor)
    model.maximize(weight)
    reply = solve_cpsat(model, settings, max_deterministic_time=budget, linearization_level=2)
    if (point := reply.point) is not None:
        return tuple(t for t in layout.key if point[layout.keeps(families, t, 0, ()).index])
    if not reply.infeasible:
        raise OverBudget
    return None
