"""The ITCP models as formulations, whose solution is a tree, and as tree methods."""

from collections.abc import Mapping
from functools import partial

from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network, graph_of, tree_faults
from itcp_opt.core.plan import Plan
from itcp_opt.routing.problem import TreeAnswer, most_children
from itcp_opt.routing.run import named_tree, parent_array
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.formulation import Posed, solve_posed
from itcp_opt.solvers.model import Families
from itcp_opt.solvers.registry import Cut, Method
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.tree import itcp_faults


def posed(method: Method, network: Network) -> Posed:
    """The ITCP for the model of this method."""

    def conclude(solved: Solved, *_: object) -> Mapping[str, str] | None:
        if solved.answer is None:
            return None
        tree = named_tree(network, solved.answer.parent)
        if faults := tree_faults(network, tree) or itcp_faults(network, tree):
            raise CheckError(f"the tree of the model failed the checker: {faults[0]}")
        return FrozenDict(tree)

    def encode(start: object) -> Families:
        tree = start.tree if isinstance(start, Plan) else start
        if not isinstance(tree, Mapping):
            raise InputError("the start of the problem itcp is a tree, or a Plan.")
        if faults := tree_faults(network, tree) or itcp_faults(network, tree):
            raise InputError(f"the start is not a tree of the ITCP: {faults[0]}.")
        parents = parent_array(network, tree)
        most = dict(enumerate(most_children(graph_of(network), parents).tolist()))
        return {"link": dict.fromkeys(enumerate(parents.tolist()), 1), "most": most}

    return Posed(network, "itcp", partial(method.code().build, network), conclude, encode)


def solve(method: Method, cut: Cut | None, network: Network, settings: Settings) -> TreeAnswer:
    """The model as a tree method."""
    solved = solve_posed(posed(method, network), cut, settings)
    bound = None if solved.changed or solved.bound is None else int(solved.bound)
    parent = None if solved.answer is None else solved.answer.parent
    return TreeAnswer(parent, bound, solved)
