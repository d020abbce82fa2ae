"""Compiling kernels with numba, here or in helper processes that fill its cache on disk."""

import atexit
import importlib
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core import event

from itcp_opt.core.errors import notice
from itcp_opt.runtime import processes, progress
from itcp_opt.runtime.compiled import KERNELS, Kernel

Function = Callable[..., Any]

#: Between them, these import every kernel.
_MODULES = ("planning.search.loop", "scheduling.exact.listing", "verify.heaviest")

# Kernels allocate nothing, so numba's reference counting is off; it would dominate their time.
_OPTIONS = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True}

_helpers: dict[Kernel, "subprocess.Popen[bytes]"] = {}


def from_cache(kernel: Kernel) -> Function | None:
    """The compiled kernel, if it is on disk and whole."""
    with suppress(Exception), event.install_listener("numba:compile", _Refusal()):
        return _compiled(kernel, cache=True)
    return None


def compile_now(kernel: Kernel) -> Function:
    """Compile a kernel. Those of one package are used together, so other cores take the rest."""
    _announce()
    progress.report(f"Compiling {_name(kernel)}")
    package = kernel.source.__module__.rpartition(".")[0]
    others = [k for k in KERNELS if k.source.__module__.rpartition(".")[0] == package]
    _start_helpers(_missing(k for k in others if k.source.__module__ != kernel.source.__module__))
    if helper := _helpers.get(kernel):
        helper.wait()
    return _stored(kernel)


def compile_all() -> int:
    """Load every kernel, compiling on all cores those that need it, and return how many did."""
    for module in _MODULES:
        importlib.import_module(f"itcp_opt.{module}")
    if missing := _missing(KERNELS):
        _announce()
    _start_helpers(missing[::-1], keep_a_share=True)
    for done, kernel in enumerate(sorted(missing, key=_helpers.__contains__)):
        progress.report(f"Compiling {_name(kernel)}", done, len(missing))
        if helper := _helpers.get(kernel):
            helper.wait()
        kernel.compiled = _stored(kernel)
    return len(missing)


def cache_folder() -> Path | None:
    """Where numba keeps the first kernel; None if it can write nowhere."""
    with suppress(RuntimeError):
        return Path(numba.njit(cache=True)(KERNELS[0].source).stats.cache_path)
    return None


def _missing(kernels: Iterable[Kernel]) -> list[Kernel]:
    for kernel in (kernels := list(kernels)):
        kernel.compiled = kernel.compiled or from_cache(kernel)
    return [kernel for kernel in kernels if not kernel.compiled]


def _start_helpers(kernels: list[Kernel], *, keep_a_share: bool = False) -> None:
    """Deal the kernels out to the idle cores. A helper ends with this process at the latest."""
    busy = {helper for helper in _helpers.values() if helper.poll() is None}
    idle = processes.usable_cores() - 1 - len(busy)
    kernels = [kernel for kernel in kernels if kernel not in _helpers]
    for number in range(idle if cache_folder() else 0):
        if share := kernels[number :: idle + keep_a_share]:
            names = [f"{k.source.__module__}:{k.source.__name__}" for k in share]
            helper = processes.start_python(["-m", __name__, *names], {}, stderr=subprocess.DEVNULL)
            atexit.register(processes.kill, helper)
            _helpers.update(dict.fromkeys(share, helper))


def _stored(kernel: Kernel) -> Function:
    with suppress(Exception):
        return _compiled(kernel, cache=True)
    with suppress(Exception):  # a cache file may be empty or cut short
        function = _named_for_its_sources(kernel)
        folder = Path(numba.njit(cache=True)(function).stats.cache_path)
        for file in folder.glob(f"*.{function.__qualname__}-*.nb[ic]"):
            file.unlink(missing_ok=True)
        return _compiled(kernel, cache=True)
    return _compiled(kernel, cache=False)  # no folder is writable


def _compiled(kernel: Kernel, *, cache: bool) -> Function:
    signature = tuple(map(numba.typeof, kernel.examples))
    compiled: Function = numba.njit(signature, cache=cache, **_OPTIONS)(
        _named_for_its_sources(kernel)
    )
    return compiled


def _named_for_its_sources(kernel: Kernel) -> Function:
    """numba notices changes to a kernel's own file only, but names the cache after the function."""
    function = _for_numba(kernel.source)
    sources = b"".join(Path(file).read_bytes() for file in sorted(_files_called(kernel.source)))
    function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    return function


def _for_numba(function: Function) -> Function:
    """A copy of a function that calls the compiled forms of what it calls."""
    called = {name: _callee(found) for name, found in _called(function).items()}
    return FunctionType(function.__code__, function.__globals__ | called)


@cache
def _callee(found: Any) -> Any:
    options = {"forceinline": not isinstance(found, Kernel), "no_cpython_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(_for_numba(found.source))


def _called(function: Function) -> dict[str, Any]:
    """The kernels and inner functions that a function names."""
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {n: f for n, f in named.items() if isinstance(getattr(f, "source", 0), FunctionType)}


def _files_called(function: Function) -> set[str]:
    called = [found.source for found in _called(function).values()]
    return {file for f in called for file in (f.__code__.co_filename, *_files_called(f))}


def _name(kernel: Kernel) -> str:
    return f"{kernel.source.__module__.removeprefix('itcp_opt.')}: {kernel.source.__name__}"


class _Refusal(event.Listener):  # type: ignore[misc]
    """Stops numba where it would begin to compile."""

    def on_start(self, _: object) -> None:
        raise LookupError

    def on_end(self, _: object) -> None:
        """numba requires both hooks."""


@cache
def _announce() -> None:
    notice("Compiling fast code, which is kept for later runs. This counts toward no time limit.")


if __name__ == "__main__":
    for module_name, name in (argument.split(":") for argument in sys.argv[1:]):
        _stored(getattr(importlib.import_module(module_name), name))
