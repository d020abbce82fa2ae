"""The ITCP in CP-SAT. See models/itcp.md."""

from functools import partial
from typing import Any

from ortools.sat.python import cp_model

from itcp_opt.core.network import Network
from itcp_opt.routing.problem import TreeAnswer, itcp_layers, read_tree
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families, Model, Numeral

# The bound is a counting argument, which needs the linear relaxation.
_WITH_LP = {"linearization_level": 2}


def build(network: Network, deadline: Deadline) -> Model[TreeAnswer]:
    """Minimise the sum over the layers of the most children of a node."""
    model = cp_model.CpModel()
    link: dict[tuple[int, int], Any] = {}
    most = {}
    for h, layer in itcp_layers(network).items():
        most[h] = model.new_int_var(1, len(layer.children), f"most_{h}")
        for u, parents in layer.by_child().items():
            deadline.check()
            link |= {(u, v): model.new_bool_var(f"link_{u}_{v}") for v in parents}
            model.add_exactly_one(link[u, v] for v in parents)  # one_parent
        for v, children in layer.by_parent().items():
            model.add(sum(link[u, v] for u in children) <= most[h])  # children
    most = most or {1: model.new_int_var(0, 0, "most_1")}  # a star has nothing to choose
    model.minimize(sum(most.values()))
    families: Families = {"link": link, "most": {Numeral(h): most[h] for h in most}}
    read = partial(read_tree, network)
    return Model("cpsat", model, families, read, parameters=_WITH_LP)
