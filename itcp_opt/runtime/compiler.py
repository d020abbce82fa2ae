"""Compiling kernels with numba, and finding them again in its cache on disk.

numba names a function's files after the function. Each is handed over under a name that ends in a
hash of its source, so the files themselves tell whether it is compiled, and are never stale. No
setting of numba's is changed, as a user's own code shares those.
"""

import hashlib
import os
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeAlias

import llvmlite.binding
import numba
import numpy as np
from numba.extending import register_jitable

from itcp_opt.core.errors import notice
from itcp_opt.runtime import progress, references
from itcp_opt.runtime.processes import no_garbage_collection

Function: TypeAlias = Callable[..., Any]
Examples: TypeAlias = tuple[object, ...]

# Kernels allocate nothing, so numba's reference counting is off; it would dominate their time.
# That option is private, which is why pyproject.toml gives numba an upper bound.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_NOT_FOR_C = {**_OPTIONS, "no_cfunc_wrapper": True}  # such a wrapper doubles the code

_lock = threading.RLock()  # one thread at a time loads or compiles, as in numba itself
_subroutines: list[Function] = []  # kept alive, as kernels hold only their addresses


def loaded(source: Function, examples: Examples) -> Function | None:
    """The compiled function, if it is on disk and whole."""
    with _lock, suppress(Exception):  # a file may be empty or cut short
        if _is_on_disk(_renamed(source, examples)):
            return _jit(source, examples, cache=True)
    return None


def compiled(source: Function, examples: Examples) -> Function:
    """The compiled function, from the disk or else made now."""
    with _lock:
        if found := loaded(source, examples):
            return found
        _announce()
        progress.report(f"Compiling {source.__module__}.{source.__name__}")
        with no_garbage_collection():
            if folder := _folder(source):
                with suppress(OSError):  # the disk may be full
                    for damaged in _files(_renamed(source, examples), folder):
                        damaged.unlink(missing_ok=True)
                    return _jit(source, examples, cache=True)
            return _jit(source, examples, cache=False)


def can_keep() -> bool:
    """Whether numba has a folder in which it can write compiled code."""
    return _folder(can_keep) is not None


def _jit(source: Function, examples: Examples, *, cache: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return source
    function = _linked(source)
    function.__qualname__ = _renamed(source, examples).__qualname__
    if hasattr(source, "subroutine_for"):
        jit = numba.cfunc(_c_signature(source, examples), cache=cache, **_OPTIONS)
    else:
        signature = tuple(map(references.type_of, examples))
        jit = numba.njit(signature, cache=cache, nogil=True, **_NOT_FOR_C)
    made: Function = jit(function)
    return made


def _c_signature(source: Function, examples: Examples) -> Any:
    returns = numba.void if source.__annotations__["return"] is None else numba.int64
    return returns(*map(references.type_of, examples))


def _linked(source: Function) -> Function:
    """A copy of a function that calls the compiled forms of what it calls."""
    callees = {name: _callee(found) for name, found in _called_by(source).items()}
    return FunctionType(source.__code__, source.__globals__ | callees)


@cache
def _callee(source: Function) -> Any:
    """An inner function to inline, or the symbol of a subroutine, which is loaded for it."""
    examples = getattr(source, "subroutine_for", None)
    if examples is None:
        return register_jitable(forceinline=True, **_NOT_FOR_C)(_linked(source))
    symbol, code = _renamed(source, examples).__qualname__, compiled(source, examples)
    _subroutines.append(code)
    llvmlite.binding.add_symbol(symbol, code.address)  # type: ignore[attr-defined]
    return numba.types.ExternalFunction(symbol, _c_signature(source, examples))


def _called_by(function: Function) -> dict[str, Function]:
    """The kernels and inner functions that a function names, as plain Python."""
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    sources = {name: getattr(found, "source", None) for name, found in named.items()}
    return {name: found for name, found in sources.items() if isinstance(found, FunctionType)}


def _renamed(source: Function, examples: Examples) -> Function:
    """A copy of a function, whose name changes with anything that is compiled into it.

    That is the files of all that it calls, the constants that those name, which may come from
    other files, and the layout of its arguments. numba itself notices changes to one file only.
    """
    reached = [source]
    for function in reached:
        reached += [found for found in _called_by(function).values() if found not in reached]
    files = {Path(function.__code__.co_filename) for function in reached}
    files |= {Path(__file__), Path(references.__file__)}
    parts = [
        sorted(file.read_bytes() for file in files if file.is_file()),
        list(map(_constants, reached)),
        list(map(references.type_of, examples)),
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        (sys.version_info[:2], numba.__version__),
    ]
    copy = FunctionType(source.__code__, source.__globals__)
    copy.__qualname__ += "_" + hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
    return copy


def _constants(function: Function) -> list[object]:
    """The values that a function names, as `LIMIT` or as `module.LIMIT`."""
    names = function.__code__.co_names
    found = [function.__globals__.get(name) for name in names]
    modules = [module for module in found if isinstance(module, ModuleType)]
    found += [vars(module).get(name) for module in modules for name in names]
    return [value for value in found if isinstance(value, int | float | np.generic | np.ndarray)]


def _folder(function: Function) -> Path | None:
    """Where numba keeps a function. It uses only a folder that it can write."""
    if numba.config.DISABLE_JIT:
        return None
    with suppress(RuntimeError):
        return Path(numba.njit(cache=True)(function).stats.cache_path)
    return None


def _files(function: Function, folder: Path) -> list[Path]:
    """A function's index and its machine code, as far as they are in a folder."""
    return list(folder.glob(f"*.{function.__qualname__}-*.nb[ic]"))


def _is_on_disk(function: Function) -> bool:
    """Whether numba will find a function. What a read-only install holds is copied for it first."""
    folder = _folder(function)
    if folder is None:
        return False
    if not _files(function, folder):
        for file in _read_only_files(function):
            shutil.copyfile(file, folder / file.name)
    return {file.suffix for file in _files(function, folder)} == {".nbi", ".nbc"}


def _read_only_files(function: Function) -> list[Path]:
    """A function's files beside its source or under NUMBA_CACHE_DIR, where numba cannot write."""
    folders = [Path(function.__code__.co_filename).parent / "__pycache__"]
    if numba.config.CACHE_DIR:
        folders += Path(numba.config.CACHE_DIR).glob("*/")
    read_only = [folder for folder in folders if not os.access(folder, os.W_OK)]
    return [file for folder in read_only for file in _files(function, folder)]


@cache
def _announce() -> None:
    if can_keep():
        notice(
            "Compiling fast code, which is kept for later runs. This counts toward no time limit."
        )
    else:
        notice(
            "Compiling fast code, which cannot be kept: set NUMBA_CACHE_DIR to a folder that you "
            "can write. This counts toward no time limit."
        )
