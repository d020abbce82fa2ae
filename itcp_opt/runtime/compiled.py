"""Kernels: functions that numba compiles, unless the job is too small to be worth the wait.

A kernel that is in the cache on disk is loaded at its first call. Any other runs as plain Python
while the process has done only a little on small networks, and is compiled from then on. Both ways
give the same results, and neither compiling nor running uncompiled counts toward a time limit.

A kernel allocates nothing and does a bounded amount of work. Its caller owns the arrays, and
looks at the deadline between calls; that is how kernels honour time limits and Ctrl-C. The first
array among its arguments is by link or by node, and so tells the size of the network.

numba lets the compiler assume that signed integers never overflow, and wrong code comes of it if
they do. Arithmetic that is meant to wrap around must be unsigned.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from itcp_opt.core.errors import notice
from itcp_opt.runtime import clock

F = TypeVar("F", bound=Callable[..., Any])

#: Arguments of the right types, for declaring kernels.
INTS, FLOATS = np.zeros(1, np.int64), np.zeros(1)

_SMALL_NETWORK = 60  # links or nodes
# The squared sizes of all calls, which take a few seconds. More come of a long search on a small
# network, or of many networks.
_SMALL_JOB = 200_000


@dataclass
class Job:
    """What this process does, in all its threads. Once it is large, it stays so."""

    large: bool = False
    squared_sizes: int = 0  #: of all calls that found their kernel uncompiled
    noted: bool = False  #: whether the user was told


JOB = Job()
KERNELS: list["Kernel"] = []  #: of the modules that are loaded


class Kernel:
    """A function, and once it is there its compiled form for arguments like the `examples`."""

    def __init__(self, function: Callable[..., Any], examples: tuple[object, ...]) -> None:
        update_wrapper(self, function)
        self.source, self.examples, self.looked_up = function, examples, False
        self.compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: object) -> Any:
        if compiled := self.compiled or self._prepared(_size(arguments)):
            return compiled(*arguments)
        if not JOB.noted:
            JOB.noted = True
            notice("Running uncompiled, so times are longer than after `itcp-opt compile`.")
        started = clock.now()
        with np.errstate(over="ignore"):
            result = self.source(*arguments)
        clock.extend_limits(clock.now() - started)
        return result.item() if isinstance(result, np.generic) else result

    def _prepared(self, size: int) -> Callable[..., Any] | None:
        """The compiled form, if it is on disk or the job is large."""
        JOB.squared_sizes += size**2
        if size > _SMALL_NETWORK or JOB.squared_sizes > _SMALL_JOB:
            JOB.large = True
        with clock.stopped():
            from itcp_opt.runtime import compiler  # numba is slow to load

            if JOB.large:
                self.compiled = compiler.compiled(self.source, self.examples)
            elif not self.looked_up:
                self.compiled = compiler.loaded(self.source, self.examples)
            self.looked_up = True
        return self.compiled


def kernel(*examples: object) -> Callable[[F], F]:
    """Make a function a kernel, for arguments of the same types as `examples`."""

    def declare(function: F) -> F:
        KERNELS.append(Kernel(function, examples))
        return cast(F, KERNELS[-1])

    return declare


def inner(function: F) -> F:
    """A function that only kernels call. It is compiled into each of them."""
    vars(function)["source"] = function
    return function


def subroutine(*examples: object) -> Callable[[F], F]:
    """An inner function that is so long and so much used that all kernels call one copy of it."""

    def declare(function: F) -> F:
        vars(function)["subroutine_for"] = examples
        return inner(function)

    return declare


def never_run_uncompiled() -> None:
    """For a job that is large however small its network, or whose times are its result."""
    JOB.large = True


def _size(value: object) -> int:
    """The length of the first array."""
    if isinstance(value, tuple):
        return _size(value[0])
    return len(value) if isinstance(value, np.ndarray) else 0
