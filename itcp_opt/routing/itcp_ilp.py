"""The ITCP as an ILP. See models/itcp.md."""

from functools import partial
from typing import Any

import pulp

from itcp_opt.core.network import Network
from itcp_opt.routing.problem import TreeAnswer, itcp_layers, read_tree
from itcp_opt.runtime.clock import Deadline
from itcp_opt.solvers.model import Families, Model, Numeral


def build(network: Network, deadline: Deadline) -> Model[TreeAnswer]:
    """Minimise the sum over the layers of the most children of a node."""
    model = pulp.LpProblem("itcp", pulp.LpMinimize)
    link: dict[tuple[int, int], Any] = {}
    most = {}
    for h, layer in itcp_layers(network).items():
        most[h] = model.add_variable(f"most_{h}", 0, len(layer.children), "Integer")
        for u, parents in layer.by_child().items():
            deadline.check()
            link |= {(u, v): model.add_variable(f"link_{u}_{v}", cat="Binary") for v in parents}
            model += pulp.lpSum(link[u, v] for v in parents) == 1, f"one_parent_{u}"
        for v, children in layer.by_parent().items():
            deadline.check()
            model += pulp.lpSum(link[u, v] for u in children) <= most[h], f"children_{v}"
    if not most:  # a star has nothing to choose, but solvers and file formats want a row
        most[1] = model.add_variable("most_1", 0, 0, "Integer")
        model += most[1] >= 0, "children_none"
    model += pulp.lpSum(most.values())
    families: Families = {"link": link, "most": {Numeral(h): most[h] for h in most}}
    return Model("ilp", model, families, partial(read_tree, network))
