"""The ITCP models as formulations, whose solution is a tree, and as tree methods."""

from collections import Counter
from collections.abc import Mapping
from functools import partial

from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network, graph_of, tree_faults
from itcp_opt.core.plan import Plan
from itcp_opt.routing.problem import TreeAnswer
from itcp_opt.routing.run import named_tree, parent_array
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.formulation import Posed, solve_posed
from itcp_opt.solvers.model import Families
from itcp_opt.solvers.registry import Cut, Method
from itcp_opt.solvers.solved import Solved
from itcp_opt.verify.tree import itcp_faults


def posed(row: Method, network: Network) -> Posed:
    """The ITCP for the model of this row."""

    def conclude(solved: Solved, *_: object) -> Mapping[str, str] | None:
        if solved.answer is None:
            return None
        tree = named_tree(network, solved.answer.parent)
        for fault in tree_faults(network, tree) or itcp_faults(network, tree):
            raise CheckError(f"the tree of the model failed the checker: {fault}")
        return FrozenDict(tree)

    def encode(start: object, _: Families) -> Families:
        tree = start.tree if isinstance(start, Plan) else start
        if not isinstance(tree, Mapping):
            raise InputError("the start of the problem itcp is a tree, or a Plan.")
        for fault in tree_faults(network, tree) or itcp_faults(network, tree):
            raise InputError(f"the start is not a tree of the ITCP: {fault}.")
        parents, layer = parent_array(network, tree).tolist(), graph_of(network).layer
        by_radio = Counter(p for i, p in enumerate(parents) if p >= 0 and layer[p] < layer[i])
        most = {int(layer[node]): n for node, n in reversed(by_radio.most_common())}
        return {"link": dict.fromkeys(enumerate(parents), 1), "most": most}

    return Posed(network, "itcp", partial(row.code().build, network), conclude, encode)


def solve(row: Method, cut: Cut | None, network: Network, settings: Settings) -> TreeAnswer:
    """The model as a tree method."""
    solved = solve_posed(posed(row, network), cut, settings)
    bound = None if solved.changed or solved.bound is None else int(solved.bound)
    return TreeAnswer(solved.answer and solved.answer.parent, bound, solved)
