"""The ITCP as an ILP and in CP-SAT. See models/itcp.md."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from itcp_opt.core.errors import CheckError, InputError
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Network, graph_of, tree_faults
from itcp_opt.core.node import as_id
from itcp_opt.core.plan import Plan
from itcp_opt.models.formulation import Cut, ModelSpec, solve_model
from itcp_opt.routing.checked_tree import named_tree, parent_array
from itcp_opt.routing.problem import (
    TreeAnswer,
    in_layers,
    itcp_links,
    most_children,
    settled_parents,
)
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.model import BuiltModel, Families, Kind, Numeral, Solved
from itcp_opt.solvers.modeller import Modeller
from itcp_opt.verify.tree import itcp_faults

# The bound is a counting argument, which needs the linear relaxation.
_WITH_LP = {"linearization_level": 2}


def build(kind: Kind, network: Network, deadline: Deadline) -> BuiltModel[TreeAnswer]:
    """Minimise the sum over the layers of the most children of a node."""
    model, graph = Modeller.new(kind, "itcp"), graph_of(network)
    link: dict[tuple[int, int], Any] = {}
    most = {}
    for layer in in_layers(graph, itcp_links(network)):
        h = graph.layer.item(layer.parents[0])
        most[h] = model.whole(f"most_{h}", len(layer.children), least=0 if kind == "ilp" else 1)
        for u, parents in deadline.each(layer.by_child().items()):
            link |= {(u, v): model.binary(f"link_{u}_{v}") for v in parents}
            model.add_exactly_one((link[u, v] for v in parents), f"one_parent_{u}")
        for v, children in deadline.each(layer.by_parent().items()):
            model.add(model.total(link[u, v] for u in children) <= most[h], f"children_{v}")
    if not most:  # a star has nothing to choose, but solvers and file formats want a row
        most[1] = model.whole("most_1", 0)
        model.add(most[1] >= 0, "children_none")
    model.set_objective(model.total(most.values()), maximise=False)

    def read(point: Families) -> TreeAnswer:
        parent = settled_parents(graph)
        for (child, chosen), used in point["link"].items():
            if used:
                parent[child] = chosen
        return TreeAnswer(parent)

    families: Families = {"link": link, "most": {Numeral(h): most[h] for h in most}}
    return BuiltModel(kind, model.model, families, read, parameters=_WITH_LP)


def spec(kind: Kind, network: Network) -> ModelSpec:
    """The ITCP on a network. Its solution is a tree."""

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
        tree = {as_id(child): as_id(parent) for child, parent in tree.items()}
        if faults := tree_faults(network, tree) or itcp_faults(network, tree):
            raise InputError(f"the start is not a tree of the ITCP: {faults[0]}.")
        parents = parent_array(network, tree)
        most = dict(enumerate(most_children(graph_of(network), parents).tolist()))
        return {"link": dict.fromkeys(enumerate(parents.tolist()), 1), "most": most}

    return ModelSpec(network, "itcp", partial(build, kind, network), conclude, encode)


def solve(kind: Kind, cut: Cut | None, network: Network, settings: Settings) -> TreeAnswer:
    """The model as a tree method."""
    return answer_of(solve_model(spec(kind, network), cut, settings))


def answer_of(solved: Solved) -> TreeAnswer:
    """What a tree method makes of a model's solution."""
    bound = None if solved.changed or solved.bound is None else int(solved.bound)
    parent = None if solved.answer is None else solved.answer.parent
    return TreeAnswer(parent, bound, solved)
