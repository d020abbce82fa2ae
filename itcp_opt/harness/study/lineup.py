"""The methods that a scenario's keys ask for, with their labels, parameters and solvers."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple, cast

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.dof.methods import DOF_METHODS
from itcp_opt.harness.runs.records import Methods, Studied, users_function
from itcp_opt.harness.study.values import among, each, listed, switch, text
from itcp_opt.planning.methods import SEARCHES, TREES
from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.runtime.settings import DEFAULT_SOLVER, checked_gap
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.solvers.choice import CPSAT, choose_solver, options_of, without_ilp
from itcp_opt.solvers.registry import Method, base_of, row_of

#: By problem, the keys that name its methods.
METHOD_KEYS = {
    "schedule": ("trees", "schedulers", "pairs"),
    "itcp": ("trees",),
    "dof": ("dof_methods",),
}
_TABLES: Mapping[str, Mapping[str, Method]] = {
    "tree method": SEARCHES | TREE_METHODS,
    "scheduler": SCHEDULERS,
    "DOF method": DOF_METHODS,
}
_NO_OBJECTS = 'runs take place in other processes, so name a function as "module:function".'


class _Choice(NamedTuple):
    """One method with one value for each of its parameters."""

    name: str = ""
    label: str = ""
    parameters: str = "{}"
    kind: str | None = None  #: "ilp" or "cpsat", if it is a formulation


def lineup(given: Mapping[str, Any], own: Mapping[str, Any]) -> tuple[Methods, ...]:
    """`given` holds all the keys that apply, and `own` those that were not inherited."""
    problem = cast(Studied, among("problem", tuple(METHOD_KEYS))(given.get("problem", "schedule")))
    for key in {key for keys in METHOD_KEYS.values() for key in keys} - {*METHOD_KEYS[problem]}:
        if key in own:
            raise InputError(f"{key} does not go with problem = {quoted(problem)}.")
    solvers = each(given, "solvers", _solver, DEFAULT_SOLVER)
    pairs = list(_pairs(problem, given))
    methods = dict.fromkeys(
        _methods(
            problem,
            tree,
            scheduler,
            solver,
            given,
            any("ilp" in (t.kind, s.kind) for t, s in pairs),
        )
        for tree, scheduler in pairs
        for solver in solvers
    )
    for name, count in Counter(map(str, methods)).items():
        if count > 1:
            raise InputError(f"two methods would be called {quoted(name)}. Give each a label.")
    return tuple(methods)


def _pairs(problem: Studied, given: Mapping[str, Any]) -> Iterator[tuple[_Choice, _Choice]]:
    def choices(key: str, kind: str, *default: str) -> list[_Choice]:
        found = listed(given.get(key, default), key, _choices(kind, problem))
        return [choice for several in found for choice in several]

    if problem == "dof":
        yield from product([_Choice()], choices("dof_methods", "DOF method", *DOF_METHODS))
        return
    if problem == "itcp":
        trees = choices("trees", "tree method", "itcp", "itcp-ilp", "itcp-cpsat")
        yield from product(trees, [_Choice()])
        return
    known = "instances" in given and not given.keys() & {"nodes", "files"}  # optima, and trees
    usual = "pairs" not in given or "trees" in given or "schedulers" in given
    default = ["greedy"] if known else ["greedy", "exact"]
    first = choices("first_schedulers", "scheduler") if "first_schedulers" in given else []
    yield from product(
        choices("trees", "tree method", "given" if known else "itcp"),
        first + (choices("schedulers", "scheduler", *default) if usual else []),
    )
    for pair in each(given, "pairs", _pair):
        yield from product(*pair)


def _pair(pair: object) -> tuple[tuple[_Choice, ...], tuple[_Choice, ...]]:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(
            f'{quoted(pair)} is not a tree and a scheduler. Write pairs = [["joint", "exact"]].'
        )
    return _choices("tree method", "schedule")(pair[0]), _choices("scheduler", "schedule")(pair[1])


def _choices(kind: str, problem: Studied) -> Callable[[Any], tuple[_Choice, ...]]:
    """A name, or a table of method, label and parameters. A parameter may have a list of values."""

    def check(value: Any) -> tuple[_Choice, ...]:
        table = value if isinstance(value, Mapping) else {"method": value}
        for key in table:
            require_known("key", key, ("method", "label", "parameters"))
        name, parameters = _name(kind, problem, table.get("method")), table.get("parameters", {})
        if not isinstance(parameters, Mapping) or (parameters and not users_function(name)):
            raise InputError("parameters are a table of keywords for a function of your own.")
        label = text(table["label"], "a label") if "label" in table else ""
        row, found = row_of(name, _TABLES[kind]), []
        values = {key: listed(parameters[key], key, _as_json) for key in parameters}
        for chosen in product(*values.values()):
            named = dict(zip(values, chosen, strict=True))
            shown = [f"{k}={v}" for k, v in named.items() if len(values[k]) > 1 or not label]
            title = f"{label or name} [{', '.join(shown)}]" if shown else label
            keywords = json.dumps({key: json.loads(v) for key, v in named.items()})
            found.append(
                _Choice(name, title, keywords, row and row.formulation and row.formulation[1])
            )
        return tuple(found)

    return check


def _as_json(value: object) -> str:
    try:
        return json.dumps(value, ensure_ascii=False)
    except (TypeError, ValueError):
        raise InputError(
            f"{quoted(value)} is not a number, text, a truth value or a list."
        ) from None


def _name(kind: str, problem: Studied, name: Any) -> str:
    if callable(name):
        raise InputError(_NO_OBJECTS)
    known = tuple(_TABLES[kind])
    if kind == "tree method":
        known = tuple(tree for tree in TREES if problem == "schedule" or tree not in SEARCHES)
    if problem == "dof" or not (isinstance(name, str) and (own := users_function(name))):
        return among(kind, known)(name)
    model = name.removesuffix(own)
    if model:
        models = [
            tree for tree in known if (row := row_of(tree, _TABLES[kind])) and row.formulation
        ]
        require_known("model", base_of(name), models)
    return model + function_name(own)


def function_name(name: Any) -> str:
    """A user's "module:function", without a ".py" after the module."""
    if callable(name):
        raise InputError(_NO_OBJECTS)
    module, _, function = text(name, "a function").rpartition(":")
    module = module.removesuffix(".py")
    if not all(part.replace("-", "_").isidentifier() for part in (*module.split("."), function)):
        raise InputError(
            f'{quoted(name)} must read "module:function". For the function f in the file '
            'ideas/mine.py beside the study, write "ideas.mine:f".'
        )
    return f"{module}:{function}"


def _solver(name: object) -> str:
    choose_solver(text(name, "a solver"))
    return str(name)


def _methods(
    problem: Studied,
    tree: _Choice,
    scheduler: _Choice,
    solver: str,
    given: Mapping[str, Any],
    beside_an_ilp: bool,
) -> Methods:
    """A method holds only the options that reach it, so that others can change without a rerun."""
    kinds = {tree.kind, scheduler.kind} - {None}
    choice = choose_solver(options=given.get("solver_options"))
    choice = choice if beside_an_ilp else without_ilp(choice)
    named = {"ilp": solver, "cpsat": CPSAT}
    keys = {
        "tree": json.loads(tree.parameters),
        "scheduler": json.loads(scheduler.parameters),
        "solver_options": {
            (f"{CPSAT}:{key}" if kind == "cpsat" else key): value
            for kind in sorted(map(str, kinds))
            for key, value in options_of(choice, named[kind]).items()
        },
    }
    if "threads" in given:
        threads = limits.whole(given["threads"], "threads", 1, 1024)
        keys["threads"] = threads if kinds else None
    searches = (tree.name in SEARCHES and not tree.kind) or (
        scheduler.name == "exact" and not kinds
    )
    gap = float(checked_gap(given.get("gap", 0)))
    keys["gap"] = gap if searches else None
    keys["order"] = switch(given, "order") and problem == "schedule"
    by_the_toolkit = problem == "schedule" and not kinds  # a formulation is about the ratio alone
    keys["throughput_gap"] = switch(given, "throughput_gap") and by_the_toolkit
    held = {key: value for key, value in keys.items() if value}
    parts = (choice.label or choice.name for choice in (tree, scheduler))
    label = " + ".join(filter(None, parts)) if tree.label or scheduler.label else ""
    uses = solver if "ilp" in kinds else None
    return Methods(tree.name, scheduler.name, uses, problem, _as_json(held) if held else "", label)
