"""`task`: a problem's data, as a user's function is given it."""

from collections.abc import Iterable
from typing import cast

from itcp_opt.core.errors import InputError, require_instance, require_known
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair
from itcp_opt.dof.result import DofTask, dof_problem, dof_task
from itcp_opt.planning.methods import TreeMethod
from itcp_opt.planning.runner import tree_for
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.routing.problem import TreeTask, tree_task
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.custom import SchedulingTask, task_of
from itcp_opt.scheduling.problem import Problem


def task(
    network: Network,
    problem: str = "usp",
    tree: TreeMethod = "itcp",
    direction: str = "uplink",
    links: Iterable[Pair] | None = None,
) -> SchedulingTask | TreeTask | DofTask:
    """The data of a problem, by node ids. A link is (transmitter, receiver).

    Args:
        problem: "usp" gives a `SchedulingTask`. The task of "itcp" has `network`, `layers` and
            `parents`, and that of "dof" has `network`, `links`, `null_pairs` and `spare_dofs`.
        tree: for "usp", a tree method, or each station's parent.
        direction: for "usp", "uplink" or "downlink".
        links: for "dof", the links that are to be active together.

    >>> from itcp_opt import Network, Node
    >>> nodes, links = [Node("g"), Node("a", 1), Node("b", 2)], [("a", "g"), ("b", "a")]
    >>> line = task(Network(nodes=nodes, gateway="g", dofs=1, frame=(4, 4), links=links))
    >>> line.loads, line.route("b"), line.rank(line.loads)
    ({('a', 'g'): 3, ('b', 'a'): 2}, [('b', 'a'), ('a', 'g')], 1)
    """
    require_instance(network, Network)
    if problem == "dsp":
        raise InputError('the DSP is the problem "usp" with the direction "downlink".')
    require_known("problem", problem, ("usp", "itcp", "dof"))
    require_known("direction", direction, DIRECTIONS)
    if (links is not None) != (problem == "dof"):
        raise InputError('links go with the problem "dof", which needs them.')
    if links is not None:
        return dof_task(network, dof_problem(network, links))
    if problem == "itcp":
        return tree_task(network)
    way = cast(Direction, direction)
    parent = parent_array(network, tree_for(network, tree, [way], Options()))
    return task_of(Problem(network, way, parent))
