"""From a study to its list of runs. Every network is made or read here, before any run starts."""

import glob
import json
import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from itcp_opt.core import limits, progress
from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.network import Network
from itcp_opt.formats.load import load_network
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.writers.network_file import network_document
from itcp_opt.harness.generate import generate
from itcp_opt.harness.study.definition import FILE_SETTINGS, MOST_RUNS, SPECIAL, Scenario, Study
from itcp_opt.harness.study.rows import Place, Run, digest
from itcp_opt.harness.study.versions import code_version
from itcp_opt.scheduling.special.repaired import special_case_dofs


@dataclass
class Grid:
    """The runs in the order of the study, and their packed networks by digest."""

    runs: list[tuple[Place, Run]] = field(default_factory=list)
    networks: dict[str, bytes] = field(default_factory=dict)


class _Recipe(NamedTuple):
    """A file, or else a size and a seed."""

    placement: str
    dofs: int | str | None
    nodes: int = 0
    seed: int = 0
    file: str = ""


def grid_of(study: Study, folders: Sequence[str]) -> Grid:
    """Lay out a study. A user's modules are looked for in `folders`.

    Raises:
        InputError: a network cannot be made or read, or a module cannot be found.
    """
    files = {scenario.name: _files(scenario, study.folder) for scenario in study.scenarios}
    sizes = [(s, _count(s, files[s.name])) for s in study.scenarios]
    total = sum(networks * len(s.directions) * len(s.methods) for s, networks in sizes)
    limits.require_at_most(total, MOST_RUNS, "runs in one study")

    grid, made = Grid(), dict[object, tuple[Place, str]]()
    for scenario in study.scenarios:
        with blaming(f"scenario {quoted(scenario.name)}"):
            codes = {methods: code_version(methods[:2], folders) for methods in scenario.methods}
            options = scenario.time_limit, scenario.memory_limit, scenario.method_seed
            for recipe in _recipes(scenario, files[scenario.name]):
                progress.report("Making the networks", len(grid.runs), total)
                if (same := (recipe, repr(scenario.settings))) not in made:
                    place, network = _make(recipe, scenario, study.folder)
                    document = _content(network)
                    made[same] = place, digest(document)
                    grid.networks[made[same][1]] = zlib.compress(json.dumps(document).encode())
                place, content = made[same]
                place = place._replace(scenario=scenario.name)
                grid.runs += [
                    (place, Run(content, direction, *methods, *options, codes[methods]))
                    for direction, methods in product(scenario.directions, scenario.methods)
                ]
    return grid


def unpack(packed: bytes, name: str = "") -> Network:
    """A network of `Grid.networks`."""
    return load_network(json.loads(zlib.decompress(packed)) | {"name": name})


def _content(network: Network) -> dict[str, object]:
    return {key: value for key, value in network_document(network).items() if key != "name"}


def _files(scenario: Scenario, folder: Path) -> list[str]:
    found = []
    for pattern in scenario.files:
        matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        if not (matches := [pattern] if (folder / pattern).exists() else matches):
            raise InputError(
                f"scenario {quoted(scenario.name)}: no file matches {quoted(pattern)} in {folder}."
            )
        found += [Path(match).as_posix() for match in matches]
    return list(dict.fromkeys(found))


def _count(scenario: Scenario, files: list[str]) -> int:
    generated = len(scenario.placements) * len(scenario.nodes) * len(scenario.seeds)
    return len(scenario.dofs) * (generated + len(files))


def _recipes(scenario: Scenario, files: list[str]) -> Iterator[_Recipe]:
    for parts in product(scenario.placements, scenario.dofs, scenario.nodes, scenario.seeds):
        yield _Recipe(*parts)
    for dofs, file in product(scenario.dofs, files):
        yield _Recipe("file", dofs, file=file)


def _make(recipe: _Recipe, scenario: Scenario, folder: Path) -> tuple[Place, Network]:
    settings = dict(scenario.settings)
    number = {"dofs": recipe.dofs} if isinstance(recipe.dofs, int) else {}
    if recipe.file:
        settings = {key: value for key, value in settings.items() if key in FILE_SETTINGS}
        network = _read(folder / recipe.file, settings | number)
        dofs = str(recipe.dofs or "own")
        name = os.fsencode(recipe.file).decode(errors="replace")
        name += f", K = {dofs}" if recipe.dofs else ""
    else:
        settings |= number | {"placement": recipe.placement}
        network = generate(recipe.nodes, recipe.seed, **settings)
        dofs = str(recipe.dofs or network.dofs)
        name = network.name
        if recipe.dofs == SPECIAL:
            name = name.replace(f"-k{network.dofs}-", f"-{SPECIAL}-")
    if recipe.dofs == SPECIAL:
        network = replace(network, dofs=special_case_dofs(network))
    return Place(scenario.name, name, len(network.nodes), dofs, recipe.placement), network


def _read(path: Path, settings: dict[str, object]) -> Network:
    try:
        return load_network(path, **settings)  # type: ignore[arg-type]
    except InputError as error:
        if " --" not in str(error):
            raise
        raise InputError(
            f"{error} Give such options to itcp-opt convert, and name its output in the study."
        ) from None
