"""The methods that choose a tree and its schedules together, and every name for a tree."""

from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.solvers.registry import Code, Method, base_of, formulations, row_of


def _joint() -> Code:
    from itcp_opt.search.trees.loop import joint

    return Code(joint)


def _any_tree() -> Code:
    from itcp_opt.search.trees.loop import any_tree

    return Code(any_tree)


def _multipath() -> Code:
    from itcp_opt.search.flows.multipath import multipath

    return Code(multipath)


SEARCHES = {
    "joint": Method(_joint, exact=True),
    "any": Method(_any_tree, exact=True),
    "multipath": Method(_multipath, exact=True),
    **formulations("joint", "joint-"),
    **formulations("any", "any-"),
    **formulations("multipath", "multipath-"),
}

OBJECTIVES = ("fairness", "throughput")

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
