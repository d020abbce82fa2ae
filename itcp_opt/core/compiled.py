"""Kernels: numba functions that are compiled when their module loads, and cached on disk.

A kernel allocates nothing and does a bounded amount of work. Its caller owns the arrays, and
looks at the deadline between calls; that is how kernels honour time limits and Ctrl-C.

numba lets the compiler assume that signed integers never overflow, and wrong code comes of it if
they do. Arithmetic that is meant to wrap around must be unsigned.
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from itcp_opt.core.errors import notice

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counting is off; it would dominate their time.
_OPTIONS = {"nogil": True, "_nrt": False}


def inner(function: F) -> F:
    """A function that only kernels call. Inlined, as passing the arrays would double the time."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def kernel(*examples: object) -> Callable[[F], F]:
    """Compile a function now, for arguments of the same types as `examples`."""
    signature = tuple(numba.typeof(example) for example in examples)

    def compile_now(function: F) -> F:
        # numba notices changes to a kernel's own file only, but names the cache after the function.
        sources = b"".join(Path(file).read_bytes() for file in sorted(_files_called(function)))
        function.__qualname__ += f"_{zlib.crc32(sources):08x}"

        def cached() -> F:
            return cast(F, numba.njit(signature, cache=True, **_OPTIONS)(function))

        with event.install_listener("numba:compile", _Announcer()):
            with suppress(Exception):
                return cached()
            with suppress(Exception):  # a cache file may be empty or cut short
                _forget(function)
                return cached()
            return cast(F, numba.njit(signature, **_OPTIONS)(function))  # no folder is writable

    return compile_now


def _forget(function: Callable[..., Any]) -> None:
    """Remove a kernel's cache files."""
    folder = Path(numba.njit(cache=True)(function).stats.cache_path)
    for file in folder.glob(f"*.{function.__qualname__}-*.nb[ic]"):
        file.unlink(missing_ok=True)


def _files_called(function: Callable[..., Any]) -> set[str]:
    """The source files of the compiled functions that `function` calls, at any depth."""
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    called = [found.py_func for found in named if hasattr(found, "py_func")]  # type: ignore[union-attr]
    return {file for f in called for file in (f.__code__.co_filename, *_files_called(f))}


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        """numba requires both hooks."""


@cache
def _announce() -> None:
    notice("Compiling the fast kernels. This happens once and counts toward no time or limit.")
