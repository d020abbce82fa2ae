"""From a study to its list of runs. Every network is made or read here, before any run starts."""

import glob
import json
import math
import os
import zlib
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, collected_notices, quoted
from itcp_opt.core.network import Network
from itcp_opt.core.radio import parse_radio
from itcp_opt.formats import library
from itcp_opt.formats.load import LIBRARY, load_network
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.writers.network_file import network_document
from itcp_opt.harness.generate import generate
from itcp_opt.harness.runs.records import Pairing, Place, Run, digest, tree_digest
from itcp_opt.harness.study.definition import Study
from itcp_opt.harness.study.scenario import FILE_SETTINGS, MOST_RUNS, SPECIAL, Scenario
from itcp_opt.harness.study.versions import code_version, users_functions
from itcp_opt.runtime import progress
from itcp_opt.scheduling.special_case import in_special_case


class Grid(NamedTuple):
    """The runs in the order of the study, and their packed networks by digest."""

    runs: list[tuple[Place, Run]]
    networks: dict[str, bytes]


class _Recipe(NamedTuple):
    """A file or an instance, or else a size and a seed."""

    placement: str
    dofs: int | str | None
    settings: tuple[tuple[str, Any], ...]
    nodes: int = 0
    seed: int = 0
    file: str = ""


def grid_of(study: Study, folders: Sequence[str]) -> Grid:
    """Lay out a study. A user's modules are looked for in `folders`."""
    files = {scenario.name: _files(scenario, study.folder) for scenario in study.scenarios}
    total = sum(_count(scenario, files[scenario.name]) for scenario in study.scenarios)
    limits.require_at_most(total, MOST_RUNS, "runs in one study")

    grid, made = Grid([], {}), dict[object, tuple[Place, str]]()
    for scenario in study.scenarios:
        with blaming(f"scenario {quoted(scenario.name)}"):
            codes = {
                methods: code_version(users_functions(methods, scenario.metrics), folders)
                for methods in scenario.methods
            }
            for recipe in _recipes(scenario, files[scenario.name]):
                progress.report("Making the networks", len(grid.runs), total)
                if recipe not in made:
                    place, network = _make(recipe, study.folder)
                    document = network_document(network)
                    for key in ("name", "caveats"):  # no part of the problem, so they change no key
                        document.pop(key, None)
                    made[recipe] = place, digest(document)
                    grid.networks[made[recipe][1]] = pack(document)
                grid.runs.extend(_runs(scenario, recipe, *made[recipe], codes))
    return grid


def _runs(
    scenario: Scenario, recipe: _Recipe, place: Place, network: str, codes: Mapping[Pairing, str]
) -> Iterator[tuple[Place, Run]]:
    varied = {key: value for key, value in recipe.settings if len(scenario.settings[key]) > 1}
    if "radio" in varied:  # by the keys that differ, so that one of them can be a figure's axis
        radios = [parse_radio(text) or {} for text in scenario.settings["radio"]]
        own = parse_radio(varied["radio"])
        if own and all(radio.keys() == own.keys() for radio in radios):
            del varied["radio"]
            varied |= {key: own[key] for key in own if any(r[key] != own[key] for r in radios)}
    name = ", ".join([place.network_name, *(f"{key} = {value}" for key, value in varied.items())])
    place = place._replace(scenario=scenario.name, network_name=name)
    for limit, direction in product(scenario.time_limit, scenario.directions):
        variant = varied | ({"time_limit": limit} if len(scenario.time_limit) > 1 else {})
        here = place._replace(variant=tuple(variant.items()))
        if direction != "uplink" or scenario.methods[0].options.has_objective:
            here = here._replace(known_tree=None, known_ratio=None, known_bound=None)
        for methods, seed in product(scenario.methods, scenario.method_seed):
            run = Run(
                methods,
                direction,
                limit,
                network,
                scenario.memory_limit,
                seed,
                codes[methods],
                solver_time_limit=scenario.solver_time_limit if methods.model else None,
                keep_plan=scenario.keep_plans,
                keep_log=scenario.keep_logs and methods.model is not None,
                metrics=scenario.metrics,
            )
            yield here, run


def pack(document: object) -> bytes:
    """A network or plan file as the store holds it."""
    return zlib.compress(json.dumps(document).encode())


def unpack(packed: bytes, name: str = "") -> Network:
    """A network of `Grid.networks`."""
    with collected_notices():  # they were given when it was first read
        return load_network(json.loads(zlib.decompress(packed)) | {"name": name})


def _files(scenario: Scenario, folder: Path) -> list[str]:
    """Its files, and then the library's networks as "library:NAME"."""
    found, words = [], list(scenario.instances)
    for pattern in scenario.files:
        if pattern.startswith(LIBRARY):
            words.append(pattern.removeprefix(LIBRARY))
            continue
        matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        if not (matches := [pattern] if (folder / pattern).exists() else matches):
            missing = f"no file matches {quoted(pattern)} in {folder}"
            raise InputError(f"scenario {quoted(scenario.name)}: {missing}.")
        found += [Path(match).as_posix() for match in matches]
    found += [LIBRARY + one.name for word in words for one in library.chosen(word)]
    return list(dict.fromkeys(found))


def _count(scenario: Scenario, files: list[str]) -> int:
    """At least the number of its runs."""
    generated = len(scenario.placement) * len(scenario.nodes) * len(scenario.seeds)
    factors = scenario.dofs, scenario.directions, scenario.methods, scenario.method_seed
    every = (*factors, scenario.time_limit, *scenario.settings.values())
    return (generated + len(files)) * math.prod(map(len, every))


def _recipes(scenario: Scenario, files: list[str]) -> Iterator[_Recipe]:
    def settings(keys: Container[str]) -> list[tuple[tuple[str, Any], ...]]:
        values = ([(k, v) for v in vs] for k, vs in scenario.settings.items() if k in keys)
        return list(product(*values))

    shapes = settings(scenario.settings)
    for parts in product(scenario.placement, scenario.dofs, shapes, scenario.nodes, scenario.seeds):
        yield _Recipe(*parts)
    for dofs, given, file in product(scenario.dofs, settings(FILE_SETTINGS), files):
        placement = "library" if file.startswith(LIBRARY) else "file"
        yield _Recipe(placement, dofs, given, file=file)


def _make(recipe: _Recipe, folder: Path) -> tuple[Place, Network]:
    settings = dict(recipe.settings)
    settings |= {"dofs": recipe.dofs} if isinstance(recipe.dofs, int) else {}
    if recipe.file:
        path = recipe.file if recipe.placement == "library" else folder / recipe.file
        try:
            network = load_network(path, **settings)
        except InputError as error:
            advice = "give them to itcp-opt convert, and name its output in the study"
            raise InputError(f"{error} If the file needs options, {advice}.") from None
        dofs, seed = str(recipe.dofs or "own"), None
        name = os.fsencode(recipe.file.removeprefix(LIBRARY)).decode(errors="replace")
        name += f", K = {dofs}" if recipe.dofs else ""
    else:
        network = generate(recipe.nodes, recipe.seed, placement=recipe.placement, **settings)
        dofs, seed, name = str(recipe.dofs or network.dofs), recipe.seed, network.name
        if recipe.dofs == SPECIAL:
            name = name.replace(f"-k{network.dofs}-", f"-{SPECIAL}-")
    if recipe.dofs == SPECIAL:
        network = in_special_case(network)
    caveats = tuple(network.caveats)
    place = Place("", name, len(network.nodes), dofs, recipe.placement, seed, caveats=caveats)
    if recipe.placement == "library" and not settings and not recipe.dofs:  # as it was solved
        known = library.instances()[name]
        tree = tree_digest(network.tree or {})
        place = place._replace(known_tree=tree, known_ratio=known.best, known_bound=known.bound)
    return place, network
