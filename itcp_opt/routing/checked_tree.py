"""From a tree method's answer to a tree by id that has passed the checker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from itcp_opt.core.errors import Unsuitable, quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Network, graph_of, tree_faults
from itcp_opt.core.node import as_id
from itcp_opt.core.status import Status, status_of
from itcp_opt.routing.problem import TreeAnswer
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.model import Solved
from itcp_opt.solvers.user_code import calling_user, require_no_model
from itcp_opt.verify.tree import itcp_faults, max_children

#: A user's own tree heuristic: it maps each station to its parent.
TreeFunction: TypeAlias = Callable[[Network], Mapping[str, str]]


@dataclass(frozen=True)
class TreeRun:
    """A checked tree. Its ITCP `objective` is the sum of `max_children`."""

    status: Status
    runtime: float
    tree: Mapping[str, str] | None = None  #: None if it is "unknown" or "invalid"
    max_children: tuple[int, ...] = ()
    bound: int | None = None
    faults: tuple[str, ...] = ()
    outside_itcp: tuple[str, ...] = ()  #: the rules of the ITCP that a baseline does not keep
    solved: Solved | None = None  #: if a formulation made it

    @property
    def objective(self) -> int | None:
        return None if self.tree is None else sum(self.max_children)


#: A tree method that is ready to run. It times itself, and checks its tree.
Router: TypeAlias = Callable[[Network, Settings], TreeRun]


def named_tree(network: Network, parent: Ints) -> dict[str, str]:
    """A parent array as a mapping from child id to parent id."""
    ids = graph_of(network).ids
    return {ids[child]: ids[above] for child, above in enumerate(parent.tolist()) if above >= 0}


def parent_array(network: Network, tree: Mapping[str, str]) -> Ints:
    """The reverse of `named_tree`."""
    graph = graph_of(network)
    return ints([graph.index[tree[node]] if node in tree else -1 for node in graph.ids])


def run_tree_method(
    solve: Callable[[Network, Settings], TreeAnswer],
    network: Network,
    settings: Settings,
    *,
    exact: bool,
) -> TreeRun:
    """The tree of an `exact` method must also keep the rules of the ITCP."""
    started = clock.now()
    try:
        answer = solve(network, settings.less(budget.checking(len(network.nodes))))
    except OutOfTime:
        return TreeRun("unknown", clock.now() - started)
    if answer.solved:
        started += answer.solved.aside
    if answer.solved and (fault := answer.solved.fault):
        return TreeRun("invalid", clock.now() - started, faults=(str(fault),), solved=answer.solved)
    if answer.parent is None:
        return TreeRun("unknown", clock.now() - started, solved=answer.solved)
    tree = named_tree(network, answer.parent)
    return checked_tree(network, tree, started, answer.bound, answer.solved, exact=exact)


def run_users_tree(function: TreeFunction, network: Network, settings: Settings) -> TreeRun:
    """A user's function as a `Router`."""
    started = clock.now()
    with calling_user(function, settings.seed):
        tree = require_no_model(function, function(network))
    return checked_tree(network, tree, started)


def given_tree(tree: Mapping[str, str] | None, network: Network, _: Settings) -> TreeRun:
    """This tree, or with None the network's own, as a `Router`."""
    if tree is None and network.tree is None:
        raise Unsuitable('the network has no "tree". Add one, or choose another tree method.')
    return checked_tree(network, network.tree if tree is None else tree, clock.now())


def checked_tree(
    network: Network,
    returned: object,
    started: float,
    bound: int | None = None,
    solved: Solved | None = None,
    *,
    exact: bool = False,
) -> TreeRun:
    """Check whatever a method has returned since it `started`."""

    def invalid(*faults: str) -> TreeRun:
        return TreeRun("invalid", clock.now() - started, faults=faults)

    if not isinstance(returned, Mapping):
        return invalid(f"a tree must map each station to its parent, not be {quoted(returned)}")
    tree = {as_id(child): as_id(parent) for child, parent in returned.items()}
    if len(tree) < len(returned):
        return invalid("a station is named twice, once by a number and once by text")
    if faults := tree_faults(network, tree):
        return invalid(*faults)
    outside_itcp, most = tuple(itcp_faults(network, tree)), max_children(network, tree)
    if exact and outside_itcp:
        return invalid(*outside_itcp)
    if bound is not None and sum(most) < bound:
        return invalid(f"its objective {sum(most)} is below its own bound {bound}")
    status, seconds = status_of(sum(most), bound), clock.now() - started
    return TreeRun(status, seconds, tree, most, bound, outside_itcp=outside_itcp, solved=solved)
