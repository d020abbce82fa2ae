"""The study file. Every key, name and number is checked before anything runs."""

import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias, cast

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.core.network import DIRECTIONS, Direction
from itcp_opt.formats import library
from itcp_opt.formats.readers import shipped
from itcp_opt.formats.text.files import blaming, decode, read_bytes, too_deep
from itcp_opt.harness.generate import PLACEMENTS, generate
from itcp_opt.harness.study.lineup import lineup
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.values import among, each, file_name, listed, text
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, checked_limit

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

MOST_RUNS = 2_000_000
SPECIAL = "special"  #: as a value of `dofs`: the least K of the special case, for each network
CAP = "most_solver_time"  #: an override that lowers `solver_time_limit` where there is one
FILE_SETTINGS = ("minislots", "transmission_range", "interference_range", "radio")

_DEFAULT_SEEDS = 10
_DEFAULT_MEMORY_LIMIT = 4000  # MB
_LARGEST_SEED = 2**31 - 1
_DEMANDS = ("uplink_demand", "downlink_demand")
_SHAPE = (
    *("width", "height", *_DEMANDS),
    *("gateways", "centre", "top_rate", "plain_share", "wired_share"),
)
_SOURCES = ("nodes", "files", "instances")
_SCENARIO_KEYS = (
    *("name", *_SOURCES, "seeds", "placement", "dofs", "directions", *FILE_SETTINGS, *_SHAPE),
    *("problem", "trees", "schedulers", "pairs", "dof_methods"),
    *("solvers", "solver_options", "threads", "gap"),
    *("time_limit", "solver_time_limit", "memory_limit", "method_seed", "keep_plans", "keep_logs"),
)
_STUDY_KEYS = ("scenario", "description", *_SCENARIO_KEYS)
_OTHER_WORDS = {"k": "dofs", "sizes": "nodes", "size": "nodes", "n": "nodes", "runs": "seeds"}
_OTHER_WORDS |= {"networks": "files", "methods": "schedulers", "timeout": "time_limit"}
_OTHER_WORDS |= {"library": "instances", "tags": "instances"}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Networks × directions × methods, with their limits."""

    name: str
    nodes: tuple[int, ...]
    seeds: tuple[int, ...]
    placements: tuple[str, ...]
    files: tuple[str, ...]
    dofs: tuple[int | str | None, ...]  #: None keeps a file's own K, and the generator's default
    instances: tuple[str, ...]  #: of the library, by name
    settings: Mapping[str, tuple[Any, ...]]  #: further keywords of `generate`, with their values
    directions: tuple[Direction, ...]
    methods: tuple[Methods, ...]
    time_limits: tuple[float, ...]
    solver_time_limit: float | None
    memory_limit: int
    method_seeds: tuple[int, ...]
    keep_plans: bool
    keep_logs: bool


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
    name = text(document.get("name", name), "name")
    description = text(document["description"], "description") if "description" in document else ""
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
            title = text(table.get("name", f"Scenario {number}"), "name")
            if title in scenarios:
                raise InputError(f"the name {quoted(title)} is already used. Choose another.")
            replaced = _SOURCES if table.keys() & set(_SOURCES) else ()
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
    if "nodes" not in given:
        if not given.keys() & set(_SOURCES):
            raise InputError(
                'no networks are named. Add nodes = [25, 50], files = ["my.json"] or '
                'instances = "hard".'
            )
        for key in filter(own.__contains__, ("seeds", "placement", *_SHAPE)):
            raise InputError(f"{key} is for generated networks. Add nodes, or remove {key}.")
    files = each(given, "files", file_name)
    in_library = [file for file in files if file.startswith(shipped.PREFIX)]
    words = [*each(given, "instances", str), *(f.removeprefix(shipped.PREFIX) for f in in_library)]
    directions = each(given, "directions", among("direction", (*DIRECTIONS, "both")), "uplink")
    directions = tuple(d for d in DIRECTIONS if d in directions or "both" in directions)
    methods, memory_limit = lineup(given, own), given.get("memory_limit", _DEFAULT_MEMORY_LIMIT)
    return Scenario(
        name=name,
        nodes=each(given, "nodes", lambda size: limits.whole(size, "a size", 1, limits.NODES)),
        seeds=_seeds(given.get("seeds", _DEFAULT_SEEDS)),
        placements=each(given, "placement", among("placement", PLACEMENTS), "grown"),
        files=tuple(file for file in files if file not in in_library),
        instances=tuple(dict.fromkeys(i.name for word in words for i in library.chosen(word))),
        dofs=each(given, "dofs", _dofs, None),
        settings={k: _setting(k, given[k]) for k in (*FILE_SETTINGS, *_SHAPE) if k in given},
        directions=cast(tuple[Direction, ...], directions)[
            : 1 + (methods[0].problem == "schedule")
        ],
        methods=methods,
        time_limits=each(
            given, "time_limit", lambda t: float(checked_limit(t)), DEFAULT_TIME_LIMIT
        ),
        solver_time_limit=_solver_time_limit(given),
        memory_limit=limits.whole(memory_limit, "memory_limit (in MB)", 1, 10**9),
        method_seeds=each(given, "method_seed", _seed, 0),
        keep_plans=_switch(given, "keep_plans"),
        keep_logs=_switch(given, "keep_logs"),
    )


def _switch(given: Mapping[str, Any], key: str) -> bool:
    if not isinstance(value := given.get(key, False), bool):
        raise InputError(f"{key} must be true or false, not {quoted(value)}.")
    return value


def _solver_time_limit(given: Mapping[str, Any]) -> float | None:
    """A time limit that replaces the study's own is meant to shorten the solvers' runs too."""
    if "solver_time_limit" not in given:
        return None
    with blaming("solver_time_limit"):
        return min(float(checked_limit(given["solver_time_limit"])), given.get(CAP, math.inf))


def _setting(key: str, value: Any) -> tuple[Any, ...]:
    """A keyword of `generate`, or a list of them. A demand is itself a list of two."""

    def check(one: Any) -> Any:
        if key == "gateways":
            return limits.whole(one, "a number of gateways", 1, limits.NODES)
        generate(1, **{key: one})
        return tuple(one) if key in _DEMANDS else one

    if key == "radio":
        tables = value if isinstance(value, list | tuple) else [value]
        return listed([text for table in tables for text in _radios(table)], key, check)
    nested = isinstance(value, list | tuple) and all(isinstance(v, list | tuple) for v in value)
    return listed([value] if key in _DEMANDS and not nested else value, key, check)


def _radios(given: Any) -> list[Any]:
    """A table whose values may be lists, as the text of each radio in it."""
    if not isinstance(given, Mapping):
        return [given]
    if "path_loss" in given:
        raise InputError("radio: a path_loss belongs to one network, so put it in that file.")
    values = (
        [f"{k}={v}" for v in (vs if isinstance(vs, list) else [vs])] for k, vs in given.items()
    )
    return [",".join(chosen) for chosen in product(*values)]


def _seed(value: object) -> int:
    return limits.whole(value, "a seed", 0, _LARGEST_SEED)


def _dofs(value: object) -> int | str:
    if value == SPECIAL:
        return SPECIAL
    return limits.whole(value, f"K, unless it is {quoted(SPECIAL)},", 1, limits.DOFS)


def _seeds(value: object) -> tuple[int, ...]:
    if isinstance(value, list | tuple | range):
        return listed(value, "seeds", _seed)
    return tuple(range(limits.whole(value, "seeds, unless it is a list,", 1, MOST_RUNS)))
