"""The study file. Every key, name and number is checked before anything runs."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from itcp_opt.core import limits
from itcp_opt.core.clock import DEFAULT_TIME_LIMIT, checked_limit
from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.formats.text.files import blaming, decode, read_bytes, too_deep
from itcp_opt.harness.generate import PLACEMENTS, generate
from itcp_opt.harness.study.rows import Methods, is_users, uses_ilp_solver
from itcp_opt.planning.methods import TREES
from itcp_opt.scheduling.methods import SCHEDULERS
from itcp_opt.solvers.settings import DEFAULT_SOLVER, SOLVERS

T = TypeVar("T")
Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

MOST_RUNS = 2_000_000
SPECIAL = "special"  #: as a value of `dofs`: the least K of the special case, for each network
FILE_SETTINGS = ("minislots", "transmission_range", "interference_range")

_DEFAULT_SEEDS = 10
_DEFAULT_MEMORY_LIMIT = 4000  # MB
_LARGEST_SEED = 2**31 - 1
_SHAPE = ("width", "height", "uplink_demand", "downlink_demand")
_SCENARIO_KEYS = (
    *("name", "nodes", "seeds", "placement", "files", "dofs", "directions"),
    *("trees", "schedulers", "pairs", "solvers", "time_limit", "memory_limit", "method_seed"),
    *FILE_SETTINGS,
    *_SHAPE,
)
_STUDY_KEYS = ("scenario", "description", *_SCENARIO_KEYS)
_OTHER_WORDS = {"k": "dofs", "sizes": "nodes", "size": "nodes", "n": "nodes", "runs": "seeds"}
_OTHER_WORDS |= {"networks": "files", "methods": "schedulers", "timeout": "time_limit"}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Networks × directions × methods, with their limits."""

    name: str
    nodes: tuple[int, ...]
    seeds: tuple[int, ...]
    placements: tuple[str, ...]
    files: tuple[str, ...]
    dofs: tuple[int | str | None, ...]  #: None keeps a file's own K, and the generator's default
    settings: Mapping[str, Any]  #: further keywords of `generate`
    directions: tuple[Direction, ...]
    methods: tuple[Methods, ...]
    time_limit: float
    memory_limit: int
    method_seed: int


@dataclass(frozen=True)
class Study:
    """A checked study. Its network files and the user's modules are looked for in `folder`."""

    name: str
    description: str
    folder: Path
    scenarios: tuple[Scenario, ...]


def ready_studies() -> dict[str, str]:
    """The text of each study that ships with the package, by name."""
    shipped = sorted(files(__package__).joinpath("ready").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text(encoding="utf-8") for file in shipped}


def read_study(source: Source, overrides: Mapping[str, object]) -> Study:
    """A study from a file, a ready study's name or a mapping. `overrides` hold in every scenario.

    Raises:
        InputError: the message names the file, the scenario and the key.
    """
    _scenario({"nodes": 1, **overrides}, "")  # so that a bad option is not blamed on the file
    if isinstance(source, Mapping):
        return _study(source, "study", Path.cwd(), overrides)
    path, ready = Path(source), ready_studies()
    if str(source) in ready:
        return _study(tomllib.loads(ready[str(source)]), str(source), Path.cwd(), overrides)
    if str(source) == path.stem and not path.exists():
        if path.with_suffix(".toml").exists():
            raise InputError(f'there is no file {quoted(source)}. Did you mean "{source}.toml"?')
        require_known("ready study", str(source), ready)
    with blaming(path):
        name = os.fsencode(path.stem).decode(errors="replace")
        return _study(_parsed(path), name, path.absolute().parent, overrides)


def _parsed(path: Path) -> dict[str, Any]:
    try:
        lines = re.split("\r\n?|\n", decode(read_bytes(path), path, "UTF-8"))
        return tomllib.loads("\n".join(lines))
    except InputError as error:  # TOML has one encoding, so there is no option for it
        raise InputError(re.sub(", or pass --encoding.*", ".", str(error))) from None
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        shown = f": {quoted(lines[int(place[1]) - 1])}" if place else ""
        raise InputError(
            f"not valid TOML: {error}{shown}. A line reads like schedulers = "
            '["greedy", "exact"], with plain spaces, straight quotes and / in paths.'
        ) from None


def _study(
    document: Mapping[str, Any], name: str, folder: Path, overrides: Mapping[str, object]
) -> Study:
    _require_keys(document, _STUDY_KEYS)
    name = _text(document.get("name", name), "name")
    description = _text(document["description"], "description") if "description" in document else ""
    shared = {key: document[key] for key in document if key in _SCENARIO_KEYS and key != "name"}
    _scenario({"nodes": 1, **shared}, name)  # a value is checked even if no scenario inherits it
    if "scenario" not in document:
        return Study(name, description, folder, (_scenario({**shared, **overrides}, name, shared),))

    tables = document["scenario"]
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not (isinstance(tables, list) and tables and all(isinstance(t, Mapping) for t in tables)):
        raise InputError("each scenario must be a table that begins with the line [[scenario]].")
    scenarios: dict[str, Scenario] = {}
    for number, table in enumerate(tables, 1):
        with blaming(f"scenario {number}"):
            _require_keys(table, _SCENARIO_KEYS)
            title = _text(table.get("name", f"Scenario {number}"), "name")
            if title in scenarios:
                raise InputError(f"the name {quoted(title)} is already used. Choose another.")
            replaced = ("nodes", "files") if "nodes" in table or "files" in table else ()
            inherited = {key: value for key, value in shared.items() if key not in replaced}
            scenarios[title] = _scenario({**inherited, **table, **overrides}, title, table)
    return Study(name, description, folder, tuple(scenarios.values()))


def _require_keys(table: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in table:
        word = str(key).strip().lower()
        if key not in known and (meant := _OTHER_WORDS.get(word, word)) in known:
            raise InputError(f"unknown key {quoted(key)}. Did you mean {quoted(meant)}?")
        if key not in known and key in _STUDY_KEYS:
            raise InputError(f"{quoted(key)} belongs at the top, before the first [[scenario]].")
        require_known("key", key, known)


def _scenario(given: Mapping[str, Any], name: str, own: Mapping[str, Any] = {}) -> Scenario:
    """`given` holds all the keys that apply, and `own` those that were not inherited."""

    def each(key: str, check: Callable[[Any], T], *default: T) -> tuple[T, ...]:
        return _listed(given[key], key, check) if key in given else default

    if "nodes" not in given:
        if "files" not in given:
            raise InputError('no networks are named. Add nodes = [25, 50] or files = ["my.json"].')
        for key in filter(own.__contains__, ("seeds", "placement", *_SHAPE)):
            raise InputError(f"{key} is for generated networks. Add nodes, or remove {key}.")
    settings = {key: given[key] for key in (*FILE_SETTINGS, *_SHAPE) if key in given}
    generate(1, **settings)

    trees = each("trees", _tree, "itcp")
    schedulers = each("schedulers", _scheduler, "greedy", "exact")
    only_pairs = "pairs" in given and "trees" not in given and "schedulers" not in given
    pairs = [] if only_pairs else [(tree, scheduler) for tree in trees for scheduler in schedulers]
    solvers = each("solvers", _among("solver", SOLVERS), DEFAULT_SOLVER)
    methods = (
        Methods(*pair, solver if uses_ilp_solver(*pair) else None)
        for pair in (*pairs, *each("pairs", _pair))
        for solver in solvers
    )
    directions = each("directions", _among("direction", (*DIRECTIONS, "both")), "uplink")
    memory_limit = given.get("memory_limit", _DEFAULT_MEMORY_LIMIT)
    with blaming("time_limit"):
        time_limit = float(checked_limit(given.get("time_limit", DEFAULT_TIME_LIMIT)))
    return Scenario(
        name=name,
        nodes=each("nodes", lambda size: limits.whole(size, "a size", 1, limits.NODES)),
        seeds=_seeds(given.get("seeds", _DEFAULT_SEEDS)),
        placements=each("placement", _among("placement", PLACEMENTS), "grown"),
        files=each("files", _file),
        dofs=each("dofs", _dofs, None),
        settings=settings,
        directions=tuple(d for d in DIRECTIONS if d in directions or "both" in directions),
        methods=tuple(dict.fromkeys(methods)),
        time_limit=time_limit,
        memory_limit=limits.whole(memory_limit, "memory_limit (in MB)", 1, 10**9),
        method_seed=limits.whole(given.get("method_seed", 0), "method_seed", 0, _LARGEST_SEED),
    )


def _listed(value: object, key: str, check: Callable[[Any], T]) -> tuple[T, ...]:
    """One value or a list of them, each checked, without repeats."""
    values = value if isinstance(value, list | tuple | range) else [value]
    with blaming(key):
        if not values:
            raise InputError("the list is empty. Fill it, or remove the key.")
        return tuple(dict.fromkeys(map(check, values)))


def _text(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be some text in quotes, not {quoted(value)}.")
    return value


def _file(value: object) -> str:
    return _text(os.fspath(value) if isinstance(value, os.PathLike) else value, "a file name")


def _among(kind: str, known: tuple[str, ...]) -> Callable[[Any], str]:
    def check(name: Any) -> str:
        require_known(kind, name, known)
        return str(name)

    return check


def _method(kind: str, known: tuple[str, ...], name: Any) -> str:
    if callable(name):
        raise InputError(
            'runs take place in other processes, so name a function as "module:function".'
        )
    if not (isinstance(name, str) and is_users(name)):
        return _among(kind, known)(name)
    module, _, function = name.rpartition(":")
    module = module.removesuffix(".py")
    if not all(part.replace("-", "_").isidentifier() for part in (*module.split("."), function)):
        raise InputError(
            f'{quoted(name)} must read "module:function". For the function f in the file '
            'ideas/mine.py beside the study, write "ideas.mine:f".'
        )
    return f"{module}:{function}"


def _tree(name: object) -> str:
    return _method("tree method", TREES, name)


def _scheduler(name: object) -> str:
    return _method("scheduler", tuple(SCHEDULERS), name)


def _pair(pair: object) -> tuple[str, str]:
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(
            f'{quoted(pair)} is not a tree and a scheduler. Write pairs = [["joint", "exact"]].'
        )
    return _tree(pair[0]), _scheduler(pair[1])


def _dofs(value: object) -> int | str:
    if value == SPECIAL:
        return SPECIAL
    return limits.whole(value, f"K, unless it is {quoted(SPECIAL)},", 1, limits.DOFS)


def _seeds(value: object) -> tuple[int, ...]:
    if isinstance(value, list | tuple | range):
        return _listed(value, "seeds", lambda seed: limits.whole(seed, "a seed", 0, _LARGEST_SEED))
    return tuple(range(limits.whole(value, "seeds, unless it is a list,", 1, MOST_RUNS)))
