"""Which code a run depends on, and where it ran. A user's source is read here, never imported."""

import ast
import hashlib
import importlib.metadata
import importlib.util
import pkgutil
import platform
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

import psutil

from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.core.version import __version__
from itcp_opt.harness.runs.records import Pairing, digest
from itcp_opt.planning.methods import names_function

_LIBRARIES = ("networkx", "numba", "numpy", "ortools", "pulp", "scipy")
_PACKAGE = Path(__file__).parents[2]
_AFTER_THE_RUN = ("cli", "visuals", "harness")  # these change nothing that a run finds,
# but for these files of the last
_MEASURING = ("runs/execution.py", "runs/measures.py", "study/child.py")


def users_functions(methods: Pairing, metrics: Iterable[str]) -> tuple[str, ...]:
    """Each "module:function" that a run calls."""
    named = methods.tree.own, methods.scheduler.own, methods.options.objective, *metrics
    return tuple(str(name) for name in named if names_function(name))


def code_version(functions: Iterable[str], folders: Sequence[str]) -> str:
    """A digest of the package's source, its libraries' versions and the user's functions' source.

    A user's module is looked for in `folders`, then on Python's path.
    """
    modules = sorted({name.rpartition(":")[0] for name in functions})
    return digest([_package_version(), *(_user_sources(name, folders) for name in modules)])


@cache
def versions() -> str:
    """The versions of the package, Python and the libraries that solve."""
    libraries = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _LIBRARIES)
    return f"itcp-opt {__version__}, Python {platform.python_version()}, {libraries}"


@cache
def machine() -> str:
    """The system, processor, cores and memory. The host's name is left out, as reports travel."""
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if "model name" in line).partition(":")[2].strip()
    memory = psutil.virtual_memory().total / 1e9
    return f"{platform.system()}, {processor}, {psutil.cpu_count()} cores, {memory:.0f} GB"


@cache
def _package_version() -> str:
    solving = (folder for folder in _PACKAGE.iterdir() if folder.name not in _AFTER_THE_RUN)
    paths = [path for folder in solving if folder.is_dir() for path in folder.rglob("*.py")]
    paths += [_PACKAGE / "harness" / name for name in _MEASURING]
    return digest([*map(importlib.metadata.version, _LIBRARIES), *sorted(map(_fingerprint, paths))])


def _fingerprint(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def _user_sources(module: str, folders: Sequence[str]) -> list[tuple[str, str]]:
    """The module and all that it imports, short of the standard library and other packages."""
    if _find(module, folders) is None:
        if nearby := [found.name for found in pkgutil.iter_modules(folders)]:
            require_known("module", module, [name for name in nearby if name != module])
        raise InputError(
            f"there is no module {quoted(module)} in {folders[0]} or on Python's path."
        )
    sources, seen, waiting = {}, set[str](), [module]
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        own = top == module.partition(".")[0]
        if not name or name in seen or (not own and top in (*sys.stdlib_module_names, "itcp_opt")):
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])
        if (spec := _find(name, folders)) is None or not (spec.origin and spec.has_location):
            continue
        path = Path(spec.origin)
        if own or not {"site-packages", "dist-packages"}.intersection(path.parts):
            with suppress(OSError, SyntaxError, ValueError):  # importing it will say what is wrong
                sources[name] = _fingerprint(path)
                package = name if spec.submodule_search_locations else name.rpartition(".")[0]
                waiting += _imports(path, package)
    return sorted(sources.items())


def _find(name: str, folders: Sequence[str]) -> ModuleSpec | None:
    importlib.invalidate_caches()
    top, *parts = name.split(".")
    spec = PathFinder.find_spec(top, [*folders, *map(str, sys.path)])
    with suppress(ValueError):  # "__main__" has no spec
        spec = spec or importlib.util.find_spec(top)  # an editable install has its own finder
    inside = list(spec.submodule_search_locations or ()) if spec else []
    for part in parts:
        spec = PathFinder.find_spec(part, inside)
        inside = [str(Path(folder, part)) for folder in inside]
    return spec


def _imports(path: Path, package: str) -> Iterator[str]:
    """Every name in a file's import statements that may be a module."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
