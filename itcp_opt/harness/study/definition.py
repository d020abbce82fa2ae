"""The study file. Every key, name and number is checked before anything runs."""

import codecs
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
from itcp_opt.formats.text.files import blaming, read_bytes, too_deep
from itcp_opt.harness.generate import PLACEMENTS, generate
from itcp_opt.harness.runs.records import Methods
from itcp_opt.harness.study.lineup import function_name, lineup
from itcp_opt.harness.study.values import among, each, file_name, listed, switch, text
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, checked_limit

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

MOST_RUNS = 2_000_000
SPECIAL = "special"  #: as a value of `dofs`: the least K of the special case, for each network
CAP = "most_solver_time"  #: an override that lowers `solver_time_limit` where there is one
FILE_SETTINGS = (
    *("minislots", "transmission_range", "interference_range", "radio"),
    *("channels", "radios", "interference"),
)

_DEFAULT_SEEDS = 10
_DEFAULT_MEMORY_LIMIT = 4000  # MB
_LARGEST_SEED = 2**31 - 1
_DEMANDS = ("uplink_demand", "downlink_demand")
_SHAPE = (
    *("width", "height", *_DEMANDS),
    *("gateways", "centre", "top_rate", "plain_share", "wired_share"),
)
_RADIO_LISTS = {"backoff_db": 1, "mcs": 2}  # the keys whose one value is lists so deep
_SOURCES = ("nodes", "files", "instances")
_SCENARIO_KEYS = (
    *("name", *_SOURCES, "seeds", "placement", "dofs", "directions", *FILE_SETTINGS, *_SHAPE),
    *("problem", "trees", "schedulers", "pairs", "dof_methods"),
    *("solvers", "solver_options", "threads", "gap", "order", "throughput_gap", "metrics"),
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
    metrics: tuple[str, ...]  #: the user's functions that measure each plan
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
    lines = re.split("\r\n?|\n", _decoded(read_bytes(path)))
    try:
        return tomllib.loads("\n".join(lines))
    except RecursionError:
        raise too_deep() from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        shown = f": {quoted(lines[int(place[1]) - 1])}" if place else ""
        raise InputError(
            f"not valid TOML: {error}{shown}. A line reads like schedulers = "
            '["greedy", "exact"], with plain spaces, straight quotes and / in paths.'
        ) from None


def _decoded(data: bytes) -> str:
    """TOML is UTF-8, but some Windows programs write UTF-16 with a mark."""
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None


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
    metrics = each(given, "metrics", function_name)
    if (problem := methods[0].problem) != "schedule":
        if "metrics" in own:
            raise InputError(f"metrics measure plans, and problem = {quoted(problem)} makes none.")
        directions, metrics = directions[:1], ()
    return Scenario(
        name=name,
        nodes=each(given, "nodes", lambda size: limits.whole(size, "a size", 1, limits.NODES)),
        seeds=_seeds(given.get("seeds", _DEFAULT_SEEDS)),
        placements=each(given, "placement", among("placement", PLACEMENTS), "grown"),
        files=tuple(file for file in files if file not in in_library),
        instances=tuple(dict.fromkeys(i.name for word in words for i in library.chosen(word))),
        dofs=each(given, "dofs", _dofs, None),
        settings={k: _setting(k, given[k]) for k in (*FILE_SETTINGS, *_SHAPE) if k in given},
        directions=cast(tuple[Direction, ...], directions),
        methods=methods,
        metrics=metrics,
        time_limits=each(
            given, "time_limit", lambda t: float(checked_limit(t)), DEFAULT_TIME_LIMIT
        ),
        solver_time_limit=_solver_time_limit(given),
        memory_limit=limits.whole(memory_limit, "memory_limit (in MB)", 1, 10**9),
        method_seeds=each(given, "method_seed", _seed, 0),
        keep_plans=switch(given, "keep_plans"),
        keep_logs=switch(given, "keep_logs"),
    )


def _solver_time_limit(given: Mapping[str, Any]) -> float | None:
    """A time limit that replaces the study's own is meant to shorten the solvers' runs too."""
    if "solver_time_limit" not in given:
        return None
    with blaming("solver_time_limit"):
        return min(float(checked_limit(given["solver_time_limit"])), given.get(CAP, math.inf))


def _setting(key: str, value: Any) -> tuple[Any, ...]:
    """A keyword of `generate`, or a list of them. A demand is itself a list of two."""

    def check(one: Any) -> Any:
        if key == "radios":  # it is held against the channels when the network is made
            return limits.whole(one, "a number of radios", 1, limits.CHANNELS)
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
    choices = [
        [f"{key}={_radio_text(value)}" for value in _radio_values(key, values)]
        for key, values in given.items()
    ]
    return [",".join(chosen) for chosen in product(*choices)]


def _radio_values(key: str, given: Any) -> list[Any]:
    """A list holds several values, unless it is the one list that its key takes."""
    if not isinstance(given, list | tuple):
        return [given]
    if not given:
        raise InputError(f"radio: the list of {key} is empty. Fill it, or remove the key.")
    first = given
    for _ in range(_RADIO_LISTS.get(key, 0)):
        first = first[0] if isinstance(first, list | tuple) and first else first
    several = key not in _RADIO_LISTS or isinstance(first, list | tuple | str)
    return list(given) if several else [given]


def _radio_text(value: Any, separators: str = "/:") -> str:
    """As on the command line, where [[5, 2], [8, 3]] is 5:2/8:3."""
    if not isinstance(value, list | tuple) or not separators:
        return str(value)
    return separators[0].join(_radio_text(part, separators[1:]) for part in value)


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
