"""The heaviest set as a model: one minislot of models/slots.md, and its weight.

Its LP is strong where conflicts form large cliques and nulls are few. See models/pricing.md.
"""

import math

import numpy as np

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.model import add_minislot
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.table import Table
from itcp_opt.minislot.variables import VariableLayout, minislot_size, require_buildable
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.model import BuiltModel, Kind
from itcp_opt.solvers.modeller import Modeller


def solve(
    kind: Kind, table: Table, weights: Ints, settings: Settings, work: float = math.inf
) -> tuple[LinkSet, int | None]:
    """A solver's set, and its bound if that can be relied on. CP-SAT stops after so much `work`.

    Raises:
        OutOfTime: the deadline passed before the solver could start.
        Unsuitable: the model would be too large to build.
    """
    from itcp_opt.solvers.ilp import Ilp  # the searches need none of its libraries

    links, deadline = np.flatnonzero(weights), settings.deadline
    size = minislot_size(table, links)
    require_buildable(size, "the model of this minislot", 'The method "search"')
    model, layout = Modeller.new(kind, "minislot"), VariableLayout(table, links, deadline)
    families = add_minislot(model, layout, deadline)
    steps = layout.steps(families)
    weighted = (weights.item(link) * term for link in deadline.each(steps) for term in steps[link])
    model.set_objective(model.total(weighted))
    parameters = {"linearization_level": 2, "max_deterministic_time": work}
    built = BuiltModel(kind, model.model, families, layout.read, parameters=parameters)
    solved = (Ilp if kind == "ilp" else CpSat)(built, deadline).solve(settings).untested()
    chosen = () if solved.point is None else built.read(built.families_at(solved.point))[0]
    return chosen, None if solved.bound is None else int(solved.bound)
