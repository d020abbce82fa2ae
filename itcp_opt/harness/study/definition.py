"""The study file. Every key, name and number is checked before anything runs."""

import codecs
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields, replace
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.formats.text.files import blaming, read_bytes, too_deep
from itcp_opt.harness.study.scenario import SETTINGS, Scenario, setting, text

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_SOURCES = ("nodes", "files", "instances")
_CHECKS = {key.name: key.metadata["check"] for key in fields(Scenario) if key.metadata}
_SCENARIO_KEYS = ("name", *(key for key in _CHECKS if key != "first_schedulers"), *SETTINGS)
_STUDY_KEYS = ("scenario", "description", *_SCENARIO_KEYS)
_OTHER_WORDS = {"k": "dofs", "sizes": "nodes", "size": "nodes", "n": "nodes", "runs": "seeds"}
_OTHER_WORDS |= {"networks": "files", "methods": "schedulers", "timeout": "time_limit"}
_OTHER_WORDS |= {"library": "instances", "tags": "instances"}


class Study(NamedTuple):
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
    """From a file, a ready study's name or a mapping. `overrides` hold in every scenario."""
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
    """TOML is UTF-8, but some Windows programs write UTF-16 with a mark."""
    data = read_bytes(path)
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        lines = re.split("\r\n?|\n", data.decode("utf-16" if marked else "utf-8-sig"))
        return tomllib.loads("\n".join(lines))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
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
    keys, settings = {}, {}
    for key in filter(given.__contains__, (*_CHECKS, *SETTINGS)):
        with blaming(key):
            if key in SETTINGS:
                settings[key] = setting(key, given[key])
            elif given[key] is not None:
                keys[key] = _CHECKS[key](given[key])
    if "solver_time_limit" in keys and (cap := given.get("most_solver_time")) is not None:
        keys["solver_time_limit"] = min(keys["solver_time_limit"], float(cap))
    scenario = Scenario(name, settings, **keys)
    scenario.require_coherent(own)
    if scenario.problem == "schedule":
        return scenario
    return replace(scenario, directions=scenario.directions[:1], metrics=())  # it has no traffic
