"""The one way to run a tree method: load it, time it and check its tree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

from itcp_opt.core.errors import Unsuitable, quoted
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.network import Network, graph_of, tree_faults
from itcp_opt.core.result import Status, status_of
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.routing.problem import TreeAnswer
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


class _Unchecked(NamedTuple):
    """What a method returned."""

    tree: object
    bound: int | None = None
    solved: Solved | None = None


_NO_TREE = object()  # not None, which a user's function may return by mistake


def load_tree_method(method: TreeMethod) -> Callable[[Network, Settings], TreeRun]:
    """Get a method ready. The function returned runs it and checks the tree."""
    if isinstance(method, Mapping):
        return partial(_run, lambda *_: _Unchecked(method))
    cut = cut_of(method, "tree method", TREE_METHODS)
    if row := row_of(method, TREE_METHODS):
        return partial(_run, partial(_built_in, row.load(cut)), exact=row.exact)
    if function := user_function(method):
        return partial(_run, partial(_users, function))
    return partial(_run, _given)


def named_tree(network: Network, parent: Ints) -> dict[str, str]:
    """A parent array as a mapping from child id to parent id."""
    ids = graph_of(network).ids
    return {ids[child]: ids[above] for child, above in enumerate(parent.tolist()) if above >= 0}


def parent_array(network: Network, tree: Mapping[str, str]) -> Ints:
    """The reverse of `named_tree`."""
    graph = graph_of(network)
    return ints([graph.index[tree[node]] if node in tree else -1 for node in graph.ids])


def _built_in(
    solve: Callable[[Network, Settings], TreeAnswer], network: Network, settings: Settings
) -> _Unchecked:
    answer = solve(network, settings)
    tree = _NO_TREE if answer.parent is None else named_tree(network, answer.parent)
    return _Unchecked(tree, answer.bound, answer.solved)


def _users(function: TreeFunction, network: Network, settings: Settings) -> _Unchecked:
    with calling_user(function, settings.seed):
        return _Unchecked(function(network))


def _given(network: Network, _: Settings) -> _Unchecked:
    if network.tree is None:
        raise Unsuitable('the network has no "tree". Add one, or choose another tree method.')
    return _Unchecked(network.tree)


def _run(
    solve: Callable[[Network, Settings], _Unchecked],
    network: Network,
    settings: Settings,
    *,
    exact: bool = False,
) -> TreeRun:
    """The tree of an `exact` method must also keep the rules of the ITCP."""
    started = clock.now()
    try:
        tree, bound, solved = solve(network, settings.less(budget.checking(len(network.nodes))))
    except OutOfTime:
        return TreeRun("unknown", clock.now() - started)
    if solved:
        started += solved.aside
    if tree is _NO_TREE:
        return TreeRun("unknown", clock.now() - started, solved=solved)

    def invalid(*faults: str) -> TreeRun:
        return TreeRun("invalid", clock.now() - started, faults=faults)

    if not isinstance(tree, Mapping):
        return invalid(f"a tree must map each station to its parent, not be {quoted(tree)}")
    if faults := tree_faults(network, tree):
        return invalid(*faults)
    outside_itcp, most = tuple(itcp_faults(network, tree)), max_children(network, tree)
    if exact and outside_itcp:
        return invalid(*outside_itcp)
    if bound is not None and sum(most) < bound:
        return invalid(f"its objective {sum(most)} is below its own bound {bound}")
    return TreeRun(
        status_of(sum(most), bound),
        clock.now() - started,
        dict(tree),
        most,
        bound,
        outside_itcp=outside_itcp,
        solved=solved,
    )
