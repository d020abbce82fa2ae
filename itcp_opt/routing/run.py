"""The one way to run a tree method: load it, time it and check its tree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from itcp_opt.core.errors import Unsuitable, quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Network, graph_of, tree_faults
from itcp_opt.core.result import Status, status_of
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.runtime import budget, clock
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.registry import WithCut, cut_of, row_of
from itcp_opt.solvers.solved import Solved
from itcp_opt.solvers.user_code import calling_user, user_function
from itcp_opt.verify.tree import itcp_faults, max_children

#: A user's own tree heuristic: it maps each station to its parent.
TreeFunction: TypeAlias = Callable[[Network], Mapping[str, str]]
#: A method's name, a function, a model with a cut, or the tree itself.
TreeMethod: TypeAlias = str | TreeFunction | WithCut | Mapping[str, str]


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


def load_tree_method(method: TreeMethod) -> Callable[[Network, Settings], TreeRun]:
    """Get a method ready. The function returned runs it and checks the tree."""
    if isinstance(method, Mapping):
        return partial(_run, lambda *_: (method, None, None), False)
    cut, row = cut_of(method, "tree method", TREE_METHODS), row_of(method, TREE_METHODS)
    if row is None:
        function = user_function(method)
        return partial(_run, partial(_call, function) if function else _given, False)
    solve = row.load(cut)

    def by_id(network: Network, settings: Settings) -> "_Raw":
        answer = solve(network, settings)
        tree = _NO_TREE if answer.parent is None else named_tree(network, answer.parent)
        return tree, answer.bound, answer.solved

    return partial(_run, by_id, row.exact)


def named_tree(network: Network, parent: Ints) -> dict[str, str]:
    """A parent array as a mapping from child id to parent id."""
    ids = graph_of(network).ids
    return {ids[child]: ids[above] for child, above in enumerate(parent.tolist()) if above >= 0}


def parent_array(network: Network, tree: Mapping[str, str]) -> Ints:
    """The reverse of `named_tree`."""
    graph = graph_of(network)
    return ints([graph.index[tree[node]] if node in tree else -1 for node in graph.ids])


_Raw: TypeAlias = tuple[object, int | None, Solved | None]  # an unchecked tree, and its bound
_NO_TREE = object()


def _call(function: TreeFunction, network: Network, settings: Settings) -> _Raw:
    with calling_user(function, settings.seed):
        return function(network), None, None


def _given(network: Network, _: Settings) -> _Raw:
    if network.tree is None:
        raise Unsuitable('the network has no "tree". Add one, or choose another tree method.')
    return network.tree, None, None


def _run(
    solve: Callable[[Network, Settings], _Raw], exact: bool, network: Network, settings: Settings
) -> TreeRun:
    started = clock.now()
    try:
        tree, bound, solved = solve(network, settings.less(budget.checking(len(network.nodes))))
    except OutOfTime:
        tree, bound, solved = _NO_TREE, None, None
    started += solved.aside if solved else 0
    if tree is _NO_TREE:
        return TreeRun(status_of(None, None), clock.now() - started, solved=solved)
    if not isinstance(tree, Mapping):
        tree, faults = {}, [f"a tree must map each station to its parent, not be {quoted(tree)}"]
    else:
        faults = tree_faults(network, tree)
    outside = [] if faults else itcp_faults(network, tree)
    most = () if faults else max_children(network, tree)
    if exact:
        faults += outside
    if not faults and bound is not None and sum(most) < bound:
        faults.append(f"its objective {sum(most)} is below its own bound {bound}")
    status, runtime = status_of(sum(most), bound, passed=not faults), clock.now() - started
    if faults:
        return TreeRun(status, runtime, faults=tuple(faults))
    return TreeRun(status, runtime, dict(tree), most, bound, (), tuple(outside), solved)
