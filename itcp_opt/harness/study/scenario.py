"""A scenario's keys as a pydantic model, and the methods that they ask for."""

import json
import math
import os
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    StrictBool,
    field_validator,
)

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.core.network import DIRECTIONS
from itcp_opt.formats import library
from itcp_opt.formats.text.files import blaming
from itcp_opt.harness.generate import PLACEMENTS, generate
from itcp_opt.harness.runs.recording import objective_options
from itcp_opt.harness.runs.records import NO_METHOD, MethodOptions, Methods, Studied
from itcp_opt.planning.methods import (
    DOF_METHODS,
    SCHEDULERS,
    TREES,
    Method,
    Role,
    method_of,
    names_function,
)
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, checked_limit
from itcp_opt.runtime.settings import DEFAULT_SOLVER, checked_gap
from itcp_opt.solvers.choice import CPSAT, choose_solver, options_of, without_ilp

T = TypeVar("T")

MOST_RUNS = 2_000_000
SPECIAL = "special"  #: as a value of `dofs`: the least K of the special case, for each network
#: Keywords of `generate` that a file takes too, and those that only a generated network has.
FILE_SETTINGS = (
    "minislots", "transmission_range", "interference_range", "radio",
    "channels", "radios", "interference",
)  # fmt: skip
SHAPE_SETTINGS = (
    "width", "height", "uplink_demand", "downlink_demand",
    "gateways", "centre", "top_rate", "plain_share", "wired_share",
)  # fmt: skip
#: By problem, the keys that name its methods.
METHOD_KEYS = {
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


def _distinct(values: tuple[T, ...]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(values))


def text(value: object, what: str) -> str:
    """Text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be some text in quotes, not {quoted(value)}.")
    return value


def _whole(what: str, least: int, most: int) -> PlainValidator:
    return PlainValidator(lambda value: limits.whole(value, what, least, most))


def _among(kind: str, known: Collection[str]) -> PlainValidator:
    def check(name: object) -> object:
        require_known(kind, name, known)
        return name

    return PlainValidator(check)


def _file_name(value: object) -> str:
    return text(os.fspath(value) if isinstance(value, os.PathLike) else value, "a file name")


def _instances(value: object) -> tuple[str, ...]:
    """Their names, from names and tags."""
    chosen = (one.name for word in _listed(value) for one in library.chosen(str(word)))
    return _distinct(tuple(chosen))


def _dofs(value: object) -> object:
    what = f"K, unless it is {quoted(SPECIAL)},"
    return value if value == SPECIAL else limits.whole(value, what, 1, limits.DOFS)


def _solver(name: object) -> object:
    choose_solver(text(name, "a solver"))
    return name


def _function(name: object) -> str:
    """A user's "module:function", without a ".py" after the module."""
    if callable(name):
        raise InputError(
            'runs take place in other processes, so name a function as "module:function".'
        )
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
    values = {key: _distinct(tuple(map(_as_json, _listed(parameters[key])))) for key in parameters}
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
        raise InputError(
            f"{quoted(value)} is not a number, text, a truth value or a list."
        ) from None


def _all_choices(role: Role) -> PlainValidator:
    return PlainValidator(lambda value: [c for one in _listed(value) for c in _choices(role, one)])


def _pairs(value: object) -> Iterator[tuple[Choice, Choice]]:
    for pair in _listed(value):
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError(
                f'{quoted(pair)} is not a tree and a scheduler. Write pairs = [["joint", "exact"]].'
            )
        yield from product(_choices("tree method", pair[0]), _choices("scheduler", pair[1]))


Several: TypeAlias = Annotated[tuple[T, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
_Seed: TypeAlias = Annotated[int, _whole("a seed", 0, 2**31 - 1)]
_Seconds: TypeAlias = Annotated[float, PlainValidator(lambda value: float(checked_limit(value)))]


class Scenario(BaseModel):
    """Networks × directions × methods, with their limits. docs/studies.md describes each key."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = ""
    nodes: Several[Annotated[int, _whole("a size", 1, limits.NODES)]] = ()
    files: Several[Annotated[str, PlainValidator(_file_name)]] = ()
    instances: Annotated[tuple[str, ...], PlainValidator(_instances)] = ()
    seeds: Several[_Seed] = tuple(range(10))
    placement: Several[Annotated[str, _among("placement", PLACEMENTS)]] = ("grown",)
    #: None keeps a file's own K, and the generator's default
    dofs: Several[Annotated[int | str | None, PlainValidator(_dofs)]] = (None,)
    settings: dict[str, Any] = {}  #: those of `FILE_SETTINGS` and `SHAPE_SETTINGS` that it has
    directions: Several[Annotated[str, _among("direction", (*DIRECTIONS, "both"))]] = ("uplink",)

    problem: Annotated[Studied, _among("problem", METHOD_KEYS)] = "schedule"
    trees: Annotated[list[Any], _all_choices("tree method")] = []
    schedulers: Annotated[list[Any], _all_choices("scheduler")] = []
    pairs: Annotated[list[Any], PlainValidator(lambda value: list(_pairs(value)))] = []
    dof_methods: Annotated[list[Any], _all_choices("DOF method")] = []
    solvers: Several[Annotated[str, PlainValidator(_solver)]] = (DEFAULT_SOLVER,)
    solver_options: Any = None
    threads: Annotated[int | None, _whole("threads", 1, 1024)] = None
    gap: Annotated[float, PlainValidator(lambda value: float(checked_gap(value)))] = 0
    objective: Annotated[str, PlainValidator(_objective)] = "fairness"
    floor: Any = 0
    order: StrictBool = False
    throughput_gap: StrictBool = False
    metrics: Several[Annotated[str, PlainValidator(_function)]] = ()

    time_limit: Several[_Seconds] = (DEFAULT_TIME_LIMIT,)
    solver_time_limit: _Seconds | None = None
    memory_limit: Annotated[int, _whole("memory_limit (in MB)", 1, 10**9)] = 4000
    method_seed: Several[_Seed] = (0,)
    keep_plans: StrictBool = False
    keep_logs: StrictBool = False

    # Options of the command, which are no keys of a file
    first_schedulers: Annotated[list[Any], _all_choices("scheduler")] = []
    most_solver_time: float = math.inf

    @field_validator("seeds", mode="before")
    @classmethod
    def _counted_seeds(cls, value: object) -> object:
        if isinstance(value, list | tuple | range):
            return value
        return range(limits.whole(value, "a count, unless it is a list,", 1, MOST_RUNS))

    @field_validator("settings")
    @classmethod
    def _checked_settings(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {key: _setting(key, value) for key, value in given.items()}

    @property
    def own_solver_limit(self) -> float | None:
        """A time limit that replaces the study's own is meant to shorten the solvers' runs too."""
        limit = self.solver_time_limit
        return None if limit is None else min(limit, self.most_solver_time)

    @cached_property
    def methods(self) -> tuple[Methods, ...]:
        """Each pair of methods, and an ILP once for each solver."""
        pairs, aim = self._chosen_pairs(), self._aim
        with_ilp = any(Methods(t.method, s.method, None, aim).uses_ilp_solver for t, s in pairs)
        methods = dict.fromkeys(
            self._methods(*pair, solver, with_ilp) for pair in pairs for solver in self.solvers
        )
        for name, count in Counter(map(str, methods)).items():
            if count > 1:
                raise InputError(f"two methods would be called {quoted(name)}. Give each a label.")
        return tuple(methods)

    @property
    def _aim(self) -> MethodOptions:
        aim = objective_options(self.objective, self.floor)
        return aim if self.problem == "schedule" else MethodOptions()

    def _chosen_pairs(self) -> list[tuple[Choice, Choice]]:
        if self.problem == "dof":
            return [*product([Choice()], self.dof_methods or map(Choice, DOF_METHODS.values()))]
        if self.problem == "itcp":
            for choice in self.trees:
                if choice.method.searches_routes:
                    raise InputError(f'{choice.method.name} does not go with problem = "itcp".')
            exact = (Choice(one) for one in TREES.values() if one.exact and not one.searches_routes)
            return [*product(self.trees or exact, [Choice()])]
        # The library's networks come with their trees and optima.
        known = bool(self.instances and not (self.nodes or self.files or self._aim.objective))
        trees = self.trees or [Choice(TREES["given" if known else "itcp"])]
        schedulers = self.schedulers
        if not schedulers and (self.trees or not self.pairs):
            usual = ["greedy"] if known else ["greedy", "exact"]
            schedulers = [Choice(SCHEDULERS[name]) for name in usual]
        return [*product(trees, self.first_schedulers + schedulers), *self.pairs]

    def _methods(self, tree: Choice, scheduler: Choice, solver: str, with_ilp: bool) -> Methods:
        """They hold only the options that reach them, so that others can change without a rerun."""
        kinds = sorted({one.method.kind for one in (tree, scheduler) if one.method.is_formulation})
        searches = tree.method.kind == "search" or (scheduler.method.kind == "search" and not kinds)
        if Methods(tree.method, scheduler.method, None, aim := self._aim).uses_ilp_solver:
            kinds.append("ilp")
        choice = choose_solver(options=self.solver_options)
        choice = choice if with_ilp else without_ilp(choice)
        solver_options = {}
        if "cpsat" in kinds:
            solver_options = {f"{CPSAT}:{k}": v for k, v in options_of(choice, CPSAT).items()}
        if "ilp" in kinds:
            solver_options |= options_of(choice, solver)
        schedules = self.problem == "schedule"
        options = MethodOptions(
            tree.parameters,
            scheduler.parameters,
            json.loads(_as_json(solver_options)),
            threads=self.threads if kinds else None,
            gap=self.gap if searches else 0,
            order=self.order and schedules,
            throughput_gap=self.throughput_gap and schedules and not kinds and not aim.objective,
            objective=aim.objective,
            floor=aim.floor,
        )
        names = (one.label or one.method.name for one in (tree, scheduler))
        label = " + ".join(filter(None, names)) if tree.label or scheduler.label else ""
        ilp_solver = solver if "ilp" in kinds else None
        return Methods(tree.method, scheduler.method, ilp_solver, options, label)


def _setting(key: str, value: Any) -> tuple[Any, ...]:
    """A keyword of `generate`, or a list of them. A demand is itself a list of two."""
    is_demand = key.endswith("_demand")

    def check(one: Any) -> Any:
        if key == "radios":  # it is held against the channels when the network is made
            return limits.whole(one, "a number of radios", 1, limits.CHANNELS)
        if key == "gateways":
            return limits.whole(one, "a number of gateways", 1, limits.NODES)
        generate(1, **{key: one})
        return tuple(one) if is_demand else one

    with blaming(key):
        values = _listed(value)
        if key == "radio":
            values = [radio for table in values for radio in _radios(table)]
        elif is_demand and not all(isinstance(one, list | tuple) for one in values):
            values = [value]
        return _distinct(tuple(map(check, values)))


def _radios(given: Any) -> list[Any]:
    """A table whose values may be lists, as the text of each radio in it."""
    if not isinstance(given, Mapping):
        return [given]
    if "path_loss" in given:
        raise InputError("a path_loss belongs to one network, so put it in that file.")
    choices = [
        [f"{key}={_radio_text(value)}" for value in _radio_values(key, values)]
        for key, values in given.items()
    ]
    return [",".join(chosen) for chosen in product(*choices)]


def _radio_values(key: str, given: Any) -> list[Any]:
    """A list holds several values, unless it is the one list that its key takes."""
    with blaming(key):
        values = _listed(given)
    first: Any = values
    for _ in range(_RADIO_LISTS.get(key, 0)):
        first = first[0] if isinstance(first, list | tuple) and first else first
    several = key not in _RADIO_LISTS or isinstance(first, list | tuple | str)
    return values if several else [given]


def _radio_text(value: Any, separators: str = "/:") -> str:
    """As on the command line, where [[5, 2], [8, 3]] is 5:2/8:3."""
    if not isinstance(value, list | tuple) or not separators:
        return str(value)
    return separators[0].join(_radio_text(part, separators[1:]) for part in value)
