"""Kernels: numba functions that are compiled when their module loads, and cached on disk.

A kernel allocates nothing and does a bounded amount of work. Its caller owns the arrays, and
looks at the deadline between calls; that is how kernels honour time limits and Ctrl-C.
"""

from collections.abc import Callable
from functools import cache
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
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return cast(F, numba.njit(signature, cache=True, **_OPTIONS)(function))
            except (RuntimeError, OSError):  # neither the package nor a cache folder is writable
                return cast(F, numba.njit(signature, **_OPTIONS)(function))

    return compile_now


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        """numba requires both hooks."""


@cache
def _announce() -> None:
    notice("Compiling the fast kernels. This happens once and counts toward no time or limit.")
