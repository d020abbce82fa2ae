"""The methods that choose a tree and its schedules together, and every name for a tree."""

from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.solvers.registry import Method, base_of, formulations, row_of

_MODELS = {"too_slow": "planning.models.sets:too_slow", "package": "planning.models"}

SEARCHES = {
    "joint": Method("planning.search.loop:joint", exact=True),
    "any": Method("planning.search.loop:any_tree", exact=True),
    **formulations("joint", "joint-", "planning.models.", **_MODELS),
    **formulations("any", "any-", "planning.models.", **_MODELS),
}

TREES = (*SEARCHES, *TREE_METHODS, "given")

#: By problem and kind, each formulation's method with its name.
FORMULATIONS = {
    row.formulation: (name, row)
    for table in (TREE_METHODS, DOF_METHODS, SCHEDULERS, SEARCHES)
    for name, row in table.items()
    if row.formulation
}
PROBLEMS = tuple(dict.fromkeys(problem for problem, _ in FORMULATIONS))


def scope_of(tree: object) -> str:
    """The trees that a tree method's bounds speak of."""
    return str(base_of(tree)).partition("-")[0] if row_of(tree, SEARCHES) else "tree"


def uses_ilp_solver(tree: object, scheduler: object) -> bool:
    """Whether the choice of ILP solver matters to these two."""
    rows = row_of(tree, SEARCHES | TREE_METHODS), row_of(scheduler, SCHEDULERS)
    return any(row.uses_ilp_solver for row in rows if row)
