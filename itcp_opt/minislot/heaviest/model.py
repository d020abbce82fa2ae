"""The heaviest set as a model: one minislot of models/slots.md, and its weight.

CP-SAT takes over from the branch and bound where link sets are large and conflicts few, which is
where that is weakest. See models/pricing.md.
"""

from functools import partial
from typing import Any

import numpy as np
import pulp
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.entries import Null
from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.minislot.model import add_cpsat_minislot, add_ilp_minislot
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import Table
from itcp_opt.minislot.variables import VariableLayout, minislot_size, require_buildable
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.cpsat import CpSat, solve_cpsat
from itcp_opt.solvers.model import Kind, Model

_WITH_LP = {"linearization_level": 2}


def build(
    kind: Kind, table: Table, weights: Ints, deadline: Deadline, above: int | None = None
) -> Model[tuple[LinkSet, list[Null]]]:
    """Maximise the weight of one minislot. In CP-SAT, it can be made to lie `above` a weight."""
    layout = VariableLayout(table, np.flatnonzero(weights), deadline)

    def weighted(families: Any) -> list[Any]:
        steps = layout.steps(families, ())
        return [weights.item(link) * term for link in deadline.each(steps) for term in steps[link]]

    if kind == "ilp":
        model = pulp.LpProblem("minislot", pulp.LpMaximize)
        families = add_ilp_minislot(model, layout, (), deadline)
        model.setObjective(pulp.lpSum(weighted(families)))
    else:
        model = cp_model.CpModel()
        families = add_cpsat_minislot(model, layout, (), deadline)
        weight = sum(weighted(families))
        if above is not None:
            model.add(weight > above)
        model.maximize(weight)
    return Model(kind, model, families, partial(layout.read, when=()), parameters=_WITH_LP)


def solve(
    kind: Kind, table: Table, weights: Ints, settings: Settings
) -> tuple[LinkSet, int | None]:
    """A solver's set, and its bound if that can be relied on.

    Raises:
        OutOfTime: the deadline passed before the solver could start.
        Unsuitable: the model would be too large to build.
    """
    from itcp_opt.solvers.ilp import Ilp  # the searches need none of its libraries

    size = minislot_size(table, np.flatnonzero(weights))
    require_buildable(size, "the model of this minislot", 'The method "search"')
    built = build(kind, table, weights, settings.deadline)
    backend = (Ilp if kind == "ilp" else CpSat)(built, settings.deadline)
    solved = backend.solve(settings).untested()
    chosen = () if solved.point is None else built.read(built.families_at(solved.point))[0]
    return chosen, None if solved.bound is None else int(solved.bound)


def heavier_than(
    slot: Minislot, weights: Ints, floor: int, settings: Settings, budget: float
) -> LinkSet | None:
    """A set that weighs more than `floor`, by CP-SAT; None proves that there is none.

    Raises:
        OverBudget: `budget`, in CP-SAT's deterministic seconds, or the time ran out.
    """
    built = build("cpsat", slot.table, weights, settings.deadline, above=floor)
    reply = solve_cpsat(built.model, settings, max_deterministic_time=budget, **_WITH_LP)
    if reply.point is not None:
        return built.read(built.families_at(dict(enumerate(reply.point))))[0]
    if not reply.infeasible:
        raise OverBudget
    return None
