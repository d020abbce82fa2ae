"""The heaviest set as a model for a solver: one minislot of models/slots.md, and its weight."""

from functools import partial

import numpy as np
import pulp
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot import cpsat, ilp
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.table import Table
from itcp_opt.minislot.variables import VariableLayout
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.ilp import Ilp
from itcp_opt.solvers.model import Kind, Model
from itcp_opt.solvers.referee import unrefereed


def solve(
    kind: Kind, table: Table, weights: Ints, settings: Settings
) -> tuple[LinkSet, int | None]:
    """A solver's set, and its bound if that can be relied on.

    Raises:
        OutOfTime: the deadline passed before the solver could start.
    """
    layout, deadline = VariableLayout(table, np.flatnonzero(weights)), settings.deadline
    if kind == "ilp":
        model = pulp.LpProblem("minislot", pulp.LpMaximize)
        families = ilp.add_minislot(model, layout, (), deadline)
    else:
        model = cp_model.CpModel()
        families = cpsat.add_minislot(model, layout, (), deadline)
    steps = layout.steps(families, ())
    terms = [weights.item(link) * term for link in steps for term in steps[link]]
    built = Model(
        kind, model, families, partial(layout.read, when=()), parameters={"linearization_level": 2}
    )
    if kind == "ilp":
        model.setObjective(pulp.lpSum(terms))
        solved = unrefereed(Ilp(built, deadline).solve(settings))
    else:
        model.maximize(sum(terms))
        solved = unrefereed(CpSat(built).solve(settings))
    chosen = () if solved.point is None else built.read(built.families_at(solved.point))[0]
    return chosen, None if solved.bound is None else int(solved.bound)
