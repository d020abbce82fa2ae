"""A scenario's keys with their checks, and the methods that they ask for."""

import json
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.formats import library
from itcp_opt.formats.text.files import blaming
from itcp_opt.harness.generate import PLACEMENTS, generate
from itcp_opt.harness.runs.execution import objective_options
from itcp_opt.harness.runs.records import NO_METHOD, MethodOptions, Pairing, Studied
from itcp_opt.planning.methods import DOF_METHODS, TREES, Method, Role, method_of, names_function
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, checked_limit
from itcp_opt.runtime.settings import DEFAULT_SOLVER, SolverChoice, checked_gap
from itcp_opt.solvers.choice import CPSAT, choose_solver, options_of, without_ilp

#: It takes what a study file says, and returns it checked or raises InputError.
_Check: TypeAlias = Callable[[Any], Any]

MOST_RUNS = 2_000_000
SPECIAL = "special"  #: as a value of `dofs`: the least K of the special case, for each network
#: Keywords of `generate` that a file takes too, and those that only a generated network has.
FILE_SETTINGS = (
    "minislots", "transmission_range", "interference_range", "radio",
    "channels", "radios", "interference",
)  # fmt: skip
_SHAPE_SETTINGS = (
    "width", "height", "uplink_demand", "downlink_demand",
    "gateways", "centre", "top_rate", "plain_share", "wired_share",
)  # fmt: skip
SETTINGS = (*FILE_SETTINGS, *_SHAPE_SETTINGS)
#: By problem, the keys that name its methods.
_METHOD_KEYS = {
    "schedule": ("trees", "schedulers", "pairs"),
    "itcp": ("trees",),
    "dof": ("dof_methods",),
}

_RADIO_LISTS = {"backoff_db": 1, "mcs": 2}  # the keys whose one value is lists so deep


class Choice(NamedTuple):
    """One method, with one value for each of its parameters."""

    method: Method = NO_METHOD
    label: str = ""
    parameters: Mapping[str, Any] = {}


def _listed(value: object) -> list[Any]:
    """Where a key takes a list, one value will do."""
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError("the list is empty. Fill it, or remove the key.")
    return values


def _several(check: _Check) -> _Check:
    return lambda value: tuple(dict.fromkeys(map(check, _listed(value))))


def text(value: object, what: str) -> str:
    """Text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be some text in quotes, not {quoted(value)}.")
    return value


def _whole(what: str, least: int, most: int) -> _Check:
    return lambda value: limits.whole(value, what, least, most)


def _among(kind: str, known: Collection[str]) -> _Check:
    def check(name: object) -> object:
        require_known(kind, name, known)
        return name

    return check


def _truth(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"write true or false, not {quoted(value)}.")
    return value


def _seconds(value: Any) -> float:
    return float(checked_limit(value))  # so that 5 and 5.0 give a run the same key


_seed_list = _several(_whole("a seed", 0, 2**31 - 1))


def _seeds(value: object) -> object:
    if not isinstance(value, list | tuple | range):
        value = range(limits.whole(value, "a count, unless it is a list,", 1, MOST_RUNS))
    return _seed_list(value)


def _directions(value: object) -> tuple[Direction, ...]:
    named = _several(_among("direction", (*DIRECTIONS, "both")))(value)
    return tuple(one for one in DIRECTIONS if one in named or "both" in named)


def _file_name(value: object) -> str:
    return text(os.fspath(value) if isinstance(value, os.PathLike) else value, "a file name")


def _instances(value: object) -> tuple[str, ...]:
    """Their names, from names and tags."""
    chosen = (one.name for word in _listed(value) for one in library.chosen(str(word)))
    return tuple(dict.fromkeys(chosen))


def _dofs(value: object) -> object:
    what = f"K, unless it is {quoted(SPECIAL)},"
    return value if value == SPECIAL else limits.whole(value, what, 1, limits.DOFS)


def _solver(name: object) -> object:
    choose_solver(text(name, "a solver"))
    return name


def _function(name: object) -> str:
    """A user's "module:function", without a ".py" after the module."""
    if callable(name):
        raise InputError('runs are made in other processes, so name it as "module:function".')
    module, _, function = text(name, "a function").rpartition(":")
    module = module.removesuffix(".py")
    if not all(part.replace("-", "_").isidentifier() for part in (*module.split("."), function)):
        raise InputError(
            f'{quoted(name)} must read "module:function". For the function f in the file '
            'ideas/mine.py beside the study, write "ideas.mine:f".'
        )
    return f"{module}:{function}"


def _objective(name: Any) -> object:
    return _function(name) if names_function(name) else text(name, "an objective")


def _choices(role: Role, value: object) -> list[Choice]:
    """A name, or a table of method, label and parameters. A parameter may have a list of values."""
    table = value if isinstance(value, Mapping) else {"method": value}
    for key in table:
        require_known("key", key, ("method", "label", "parameters"))
    name, parameters = table.get("method"), table.get("parameters", {})
    method = method_of(role, name if callable(name) else str(name))
    if method.own is not None:  # from here on, it has the plain name of its function
        function = _function(method.own)
        method = method_of(role, method.name.removesuffix(method.own) + function)
    if not isinstance(parameters, Mapping) or (parameters and method.own is None):
        raise InputError("parameters are a table of keywords for a function of your own.")
    label = text(table["label"], "a label") if "label" in table else ""
    values = {key: _several(_as_json)(given) for key, given in parameters.items()}
    choices = []
    for chosen in product(*values.values()):
        named = dict(zip(values, chosen, strict=True))
        shown = [f"{k}={v}" for k, v in named.items() if len(values[k]) > 1 or not label]
        title = f"{label or method.name} [{', '.join(shown)}]" if shown else label
        choices.append(Choice(method, title, {k: json.loads(v) for k, v in named.items()}))
    return choices


def _as_json(value: object) -> str:
    try:
        return json.dumps(value, ensure_ascii=False)
    except (TypeError, ValueError):
        raise InputError(f"{quoted(value)} is no number, text, truth value or list.") from None


def _all_choices(role: Role) -> _Check:
    return lambda value: tuple(choice for one in _listed(value) for choice in _choices(role, one))


def _pairs(value: object) -> Iterator[tuple[Choice, Choice]]:
    for pair in _listed(value):
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(
                f'{quoted(pair)} is not a tree and a scheduler. Write pairs = [["joint", "exact"]].'
            )
        yield from product(_choices("tree method", pair[0]), _choices("scheduler", pair[1]))


def _key(check: _Check, default: object = ()) -> Any:
    return field(default=default, metadata={"check": check})


@dataclass(frozen=True)
class Scenario:
    """Networks × directions × methods, with their limits. docs/studies.md describes each key."""

    name: str
    settings: Mapping[str, tuple[Any, ...]]  #: those of `SETTINGS` that it has
    nodes: tuple[int, ...] = _key(_several(_whole("a size", 1, limits.NODES)))
    files: tuple[str, ...] = _key(_several(_file_name))
    instances: tuple[str, ...] = _key(_instances)
    seeds: tuple[int, ...] = _key(_seeds, tuple(range(10)))
    placement: tuple[str, ...] = _key(_several(_among("placement", PLACEMENTS)), ("grown",))
    #: None keeps a file's own K, and the generator's default
    dofs: tuple[int | str | None, ...] = _key(_several(_dofs), (None,))
    directions: tuple[Direction, ...] = _key(_directions, ("uplink",))

    problem: Studied = _key(_among("problem", _METHOD_KEYS), "schedule")  # noqa: RUF009
    trees: tuple[Choice, ...] = _key(_all_choices("tree method"))
    schedulers: tuple[Choice, ...] = _key(_all_choices("scheduler"))
    pairs: tuple[tuple[Choice, Choice], ...] = _key(lambda value: tuple(_pairs(value)))
    dof_methods: tuple[Choice, ...] = _key(_all_choices("DOF method"))
    solvers: tuple[str, ...] = _key(_several(_solver), (DEFAULT_SOLVER,))
    solver_options: Mapping[str, Any] | None = _key(lambda given: given, None)
    threads: int | None = _key(_whole("threads", 1, 1024), None)
    gap: float = _key(lambda value: float(checked_gap(value)), 0)
    objective: str = _key(_objective, "fairness")
    floor: str = _key(str, "0")
    order: bool = _key(_truth, False)
    throughput_gap: bool = _key(_truth, False)
    metrics: tuple[str, ...] = _key(_several(_function))

    time_limit: tuple[float, ...] = _key(_several(_seconds), (DEFAULT_TIME_LIMIT,))
    solver_time_limit: float | None = _key(_seconds, None)
    memory_limit: int = _key(_whole("memory_limit (in MB)", 1, 10**9), 4000)
    method_seed: tuple[int, ...] = _key(_seed_list, (0,))
    keep_plans: bool = _key(_truth, False)
    keep_logs: bool = _key(_truth, False)

    #: An option of the command, and no key of a file
    first_schedulers: tuple[Choice, ...] = _key(_all_choices("scheduler"))

    @cached_property
    def methods(self) -> tuple[Pairing, ...]:
        """Each pair of methods, and an ILP once for each solver."""
        aim = objective_options(self.objective, self.floor)
        aim = replace(aim, order=self.order) if self.problem == "schedule" else MethodOptions()
        bare = [_paired(*pair, aim) for pair in self._pairs(aim.has_objective)]
        choice = choose_solver(options=self.solver_options)
        choice = choice if any(one.uses_ilp_solver for one in bare) else without_ilp(choice)
        methods = dict.fromkeys(
            self._with_options(one, solver, choice) for one in bare for solver in self.solvers
        )
        for name, count in Counter(map(str, methods)).items():
            if count > 1:
                raise InputError(f"two methods would be called {quoted(name)}. Give each a label.")
        return tuple(methods)

    def require_coherent(self, own: Mapping[str, Any]) -> None:
        """A key that has no effect in a scenario is refused, unless it was inherited."""
        if not (self.nodes or self.files or self.instances):
            examples = 'nodes = [25, 50], files = ["my.json"] or instances = "hard"'
            raise InputError(f"no networks are named. Add {examples}.")
        problem = self.problem
        foreign = {key for keys in _METHOD_KEYS.values() for key in keys} - set(
            _METHOD_KEYS[problem]
        )
        for key in own:
            if not self.nodes and key in ("seeds", "placement", *_SHAPE_SETTINGS):
                raise InputError(f"{key} is for generated networks. Add nodes, or remove {key}.")
            if key in foreign:
                raise InputError(f"{key} does not go with problem = {quoted(problem)}.")
        if self.methods[0].problem != "schedule" and "metrics" in own:
            raise InputError(f"metrics measure plans, and problem = {quoted(problem)} makes none.")

    def _pairs(self, aimed: bool) -> list[tuple[Choice, Choice]]:
        if self.problem == "dof":
            return [*product([Choice()], self.dof_methods or map(Choice, DOF_METHODS.values()))]
        if self.problem == "itcp":
            for choice in self.trees:
                if choice.method.searches_routes:
                    raise InputError(f'{choice.method.name} does not go with problem = "itcp".')
            exact = (Choice(one) for one in TREES.values() if one.exact and not one.searches_routes)
            return [*product(self.trees or exact, [Choice()])]
        # The library's networks come with their trees and optima.
        known = bool(self.instances and not (self.nodes or self.files or aimed))
        trees = self.trees or [Choice(TREES["given" if known else "itcp"])]
        schedulers = self.schedulers
        if not schedulers and (self.trees or not self.pairs):
            schedulers = _all_choices("scheduler")(["greedy"] if known else ["greedy", "exact"])
        return [*product(trees, self.first_schedulers + schedulers), *self.pairs]

    def _with_options(self, methods: Pairing, solver: str, choice: SolverChoice) -> Pairing:
        """They hold only the options that reach them, so that others can change without a rerun."""
        kinds, options = (methods.tree.kind, methods.scheduler.kind), methods.options
        by_ilp, solver_options = methods.uses_ilp_solver, {}
        if "cpsat" in kinds:
            solver_options = {f"{CPSAT}:{k}": v for k, v in options_of(choice, CPSAT).items()}
        if by_ilp:
            solver_options |= options_of(choice, solver)
        searches = kinds[0] == "search" or (kinds[1] == "search" and not methods.model)
        of_ratios = self.problem == "schedule" and not options.has_objective
        options = replace(
            options,
            solver_options=json.loads(_as_json(solver_options)),
            threads=self.threads if by_ilp or methods.model else None,
            gap=self.gap if searches else 0,
            throughput_gap=self.throughput_gap and of_ratios and not methods.model,
        )
        return methods._replace(solver=solver if by_ilp else None, options=options)


def _paired(tree: Choice, scheduler: Choice, aim: MethodOptions) -> Pairing:
    names = (one.label or one.method.name for one in (tree, scheduler))
    label = " + ".join(filter(None, names)) if tree.label or scheduler.label else ""
    options = replace(aim, tree=tree.parameters, scheduler=scheduler.parameters)
    return Pairing(tree.method, scheduler.method, None, options, label)


def setting(key: str, value: Any) -> tuple[Any, ...]:
    """A keyword of `generate`, or a list of them. A demand is itself a list of two."""
    is_demand = key.endswith("_demand")

    def check(one: Any) -> Any:
        if key == "radios":  # it is held against the channels when the network is made
            return limits.whole(one, "a number of radios", 1, limits.CHANNELS)
        if key == "centre":
            return _truth(one)
        if key == "gateways":
            return limits.whole(one, "a number of gateways", 1, limits.NODES)
        generate(1, **{key: one})
        return tuple(one) if is_demand else one

    values = _listed(value)
    if key == "radio":
        values = [radio for table in values for radio in _radios(table)]
    elif is_demand and not all(isinstance(one, list | tuple) for one in values):
        values = [value]
    return tuple(dict.fromkeys(map(check, values)))


def _radios(given: Any) -> list[Any]:
    """A table whose values may be lists, as the text of each radio in it."""
    if not isinstance(given, Mapping):
        return [given]
    if "path_loss" in given:
        raise InputError("a path_loss belongs to one network, so put it in that file.")
    choices = []
    for key, value in given.items():
        with blaming(key):
            first = values = _listed(value)
        for _ in range(_RADIO_LISTS.get(key, 0)):
            first = first[0] if isinstance(first, list | tuple) and first else first
        is_one = key in _RADIO_LISTS and not isinstance(first, list | tuple | str)
        choices.append([f"{key}={_radio_text(one)}" for one in ([value] if is_one else values)])
    return [",".join(chosen) for chosen in product(*choices)]


def _radio_text(value: Any, separators: str = "/:") -> str:
    """As on the command line, where [[5, 2], [8, 3]] is 5:2/8:3."""
    if not isinstance(value, list | tuple) or not separators:
        return str(value)
    return separators[0].join(_radio_text(part, separators[1:]) for part in value)
