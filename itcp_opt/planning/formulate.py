"""`formulate` and `task`: any problem's model as an object, and its data."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import cast

from itcp_opt.core.errors import CheckError, InputError, notice, require_instance, require_known
from itcp_opt.core.network import DIRECTIONS, Direction, Network, Pair
from itcp_opt.dof.problem import DofTask, dof_problem, dof_task
from itcp_opt.models import dof, itcp, own
from itcp_opt.models.formulation import Formulation, ModelSpec
from itcp_opt.models.methods import routes_spec, tree_spec
from itcp_opt.models.throughput import for_throughput
from itcp_opt.planning import methods
from itcp_opt.planning.methods import PROBLEMS, Method, TreeMethod, method_of
from itcp_opt.planning.runner import default_tree, tree_for
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.routing.problem import TreeTask, tree_task
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.custom import SchedulingTask, task_of
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.special_case import require_special_case
from itcp_opt.solvers.model import KINDS, Kind
from itcp_opt.solvers.own_model import Builder
from itcp_opt.solvers.user_code import user_function


def formulate(
    network: Network,
    problem: str,
    kind: str = "ilp",
    *,
    tree: TreeMethod | None = None,
    direction: str = "uplink",
    links: Iterable[Pair] = (),
    objective: str = "fairness",
    floor: Fraction | float | str = "best",
    time_limit: float = DEFAULT_TIME_LIMIT,
    cuts: str | None = None,
    build: Builder | str | None = None,
) -> Formulation:
    """Build a problem's model, to be changed and solved. Each has a page in models/.

    Args:
        problem: "itcp"; "dof"; on a given tree "special" (primary interference only), "usp" (slot
            by slot) or "covering" (by link sets); with the tree free, "joint" or "any"; or
            "multipath". "capacity" has no minislots, and solves at full size. Its `tree` may also
            be "joint" or "any", which leaves the tree free.
        kind: "ilp" for a PuLP model, or "cpsat".
        tree: a tree method, or each station's parent; by default the network's own tree if it has
            one, else the ITCP's.
        direction: "uplink" or "downlink".
        links: for "dof", the links to test, each (transmitter, receiver).
        objective: for a scheduling problem, "fairness" or "throughput", as in `plan`.
        floor: the ratio that each station keeps with "throughput". The toolkit's own search finds
            the "best" one.
        time_limit: the seconds for finding the tree and that floor.
        cuts: "rank" adds rank rows to "usp" or "covering".
        build: for "usp", "itcp" or "dof", your own function from a `task` to a `Model`, or its
            "module:function". Its model takes the place of the toolkit's.

    Raises:
        InputError: a name is unknown, or the model would be too large to build.

    >>> from itcp_opt import generate
    >>> formulate(generate(6, minislots=90), "covering").solve().status
    'optimal'
    """
    way, modelled = _checked(network, problem, PROBLEMS, direction), cast(Kind, kind)
    require_known("kind", kind, KINDS)
    row, settings = methods.FORMULATIONS[problem, modelled], Options(time_limit).start()
    if bool(links := list(links)) != (problem == "dof"):
        raise InputError("--link TX RX goes with --problem dof, which needs at least one.")
    methods.require_objective(objective, floor)
    if objective not in ("fairness", "throughput"):
        raise InputError("that objective is for `plan`. Here, set the objective of `model` itself.")
    if problem in ("dof", "itcp") and objective != "fairness":
        raise InputError(f"the problem {problem} has no traffic, and so no throughput.")
    row = _varied(row, objective, cuts, build)
    function = user_function(row.own) if row.builds else None
    if problem == "dof":
        question = dof_problem(network, links)
        if function:
            return Formulation(own.dof_spec(modelled, function, network, question))
        return Formulation(dof.spec(modelled, network, question))
    if problem == "itcp":
        if function:
            return Formulation(own.itcp_spec(modelled, function, network))
        return Formulation(itcp.spec(modelled, network))

    if row.searches_routes:
        if tree is not None:
            raise InputError(f"the problem {problem} chooses its own tree, so leave out --tree.")
        spec = routes_spec(problem, modelled, network, way)
    elif problem == "capacity" and tree in ("joint", "any"):
        spec = routes_spec(problem, modelled, network, way, str(tree))
    else:
        method = default_tree(network) if tree is None else method_of("tree method", tree)
        seconds = budget.FAIRNESS * time_limit if objective == "throughput" else time_limit
        parent = parent_array(network, tree_for(network, method, [way], Options(seconds)))
        on_tree, names = Problem(network, way, parent), (method.name, row.name)
        if function:
            return Formulation(own.usp_spec(modelled, function, on_tree, names, None))
        spec = tree_spec(row.formulation or problem, modelled, on_tree, names)
    if objective == "throughput":
        if problem == "special":
            require_special_case(network)
        least = methods.checked_floor(floor)
        spec = for_throughput(spec, _best_ratio(spec, settings) if least is None else least)
    return Formulation(spec)


def _checked(network: Network, problem: str, known: Sequence[str], direction: str) -> Direction:
    require_instance(network, Network)
    if problem == "dsp":
        raise InputError('the DSP is the problem "usp" with the direction "downlink".')
    require_known("problem", problem, known)
    require_known("direction", direction, DIRECTIONS)
    return cast(Direction, direction)


def _varied(row: Method, objective: str, cuts: str | None, build: object) -> Method:
    """The row of a formulation with `cuts`, or of one that a user's function builds."""
    if build is not None:
        if row.problem not in ("usp", "itcp", "dof"):
            raise InputError("a model of your own is for the problem usp, itcp or dof.")
        if cuts is not None or objective != "fairness":
            raise InputError("a model of your own has its own rows and its own objective.")
        return method_of(row.role, (f"{row.kind}=", build))
    if cuts is None:
        return row
    require_known("kind of cuts", cuts, ["rank"])
    if row.problem not in ("usp", "covering"):
        raise InputError("rank rows are for the problems usp and covering.")
    return row._replace(name=f"{row.name}+{cuts}", cuts=cuts)


def _best_ratio(spec: ModelSpec, settings: Settings) -> Fraction:
    assert spec.referee and spec.direction
    if (best := spec.referee(settings)) is None:
        raise CheckError("the plan that was to set the floor failed the checker.")
    schedule = best.schedules[spec.direction]
    if schedule.status != "optimal":
        notice(f"The floor is {schedule.min_ratio}: the best ratio found within the time limit.")
    return schedule.min_ratio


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
    way = _checked(network, problem, ("usp", "itcp", "dof"), direction)
    if (links is not None) != (problem == "dof"):
        raise InputError('links go with the problem "dof", which needs them.')
    if links is not None:
        return dof_task(network, dof_problem(network, links))
    if problem == "itcp":
        return tree_task(network)
    parent = parent_array(network, tree_for(network, tree, [way], Options()))
    return task_of(Problem(network, way, parent))
