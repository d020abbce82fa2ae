"""Kernels: functions that run as plain Python until it pays to compile them with numba.

A kernel that is in the cache on disk is loaded at its first call. Any other runs uncompiled for as
long as a small allowance lasts. A call that overruns it is undone, and repeated once the kernel is
compiled. Both ways give the same results, and neither compiling nor the allowance counts toward a
time limit.

A kernel allocates nothing and does a bounded amount of work. Its caller owns the arrays, and
looks at the deadline between calls; that is how kernels honour time limits and Ctrl-C.

numba lets the compiler assume that signed integers never overflow, and wrong code comes of it if
they do. Arithmetic that is meant to wrap around must be unsigned.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import update_wrapper, wraps
from typing import Any, TypeVar, cast

import numpy as np

from itcp_opt.core.errors import notice
from itcp_opt.runtime import clock

F = TypeVar("F", bound=Callable[..., Any])

_SMALL_JOB = 12.0  # seconds of uncompiled kernels: about what the first compilation takes
_SMALL_CALL = 0.6  # seconds; a job with a longer call is not small
_LARGE_JOB = 0.2  # the same after each compilation, so that rarely used kernels are spared
_MOST_SAVED = 20_000_000  # bytes of arguments; a call with more is no small job


@dataclass
class Allowance:
    """Seconds for uncompiled kernels. Threads share it, as they share what is compiled."""

    left: float = _SMALL_JOB
    refill: float = _LARGE_JOB
    used: bool = False


class _UncompiledCall(threading.local):
    """The one that this thread is in."""

    ends = math.inf  #: on `time.perf_counter`; infinite between calls


ALLOWANCE = Allowance()
KERNELS: list["Kernel"] = []  #: of the modules that are loaded

_call = _UncompiledCall()


class _Overrun(Exception):
    """An uncompiled call has used up the allowance."""


class Kernel:
    """A function, and once it is there its compiled form for arguments like the `examples`."""

    def __init__(self, function: Callable[..., Any], examples: tuple[object, ...]) -> None:
        update_wrapper(self, function)
        self.source, self.examples, self.looked_up = function, examples, False
        self.compiled: Callable[..., Any] | None = None

    def __reduce__(self) -> str:
        """Pickled by name, as a function is."""
        return self.source.__qualname__

    def __call__(self, *arguments: object) -> Any:
        if self.compiled:
            return self.compiled(*arguments)
        if _call.ends < math.inf:  # called by an uncompiled kernel
            return self.source(*arguments)
        with clock.stopped():
            from itcp_opt.runtime import compiler  # numba is slow to load

            if not self.looked_up:
                compiler.look_up(self)
        if not self.compiled:
            try:
                return self._uncompiled(arguments)
            except _Overrun:
                with clock.stopped():
                    compiler.compile_now(self)
                ALLOWANCE.left = ALLOWANCE.refill
        return self(*arguments)

    def _uncompiled(self, arguments: tuple[object, ...]) -> Any:
        arrays = list(_writable_arrays(arguments))
        if ALLOWANCE.left <= 0 or sum(array.nbytes for array in arrays) > _MOST_SAVED:
            raise _Overrun
        if not ALLOWANCE.used:
            ALLOWANCE.used = True
            notice("Running uncompiled, so times are longer than after `itcp-opt compile`.")
        started = time.perf_counter()
        saved = [array.copy() for array in arrays]
        try:
            _call.ends = started + min(ALLOWANCE.left, _SMALL_CALL)
            with np.errstate(over="ignore"):
                result = self.source(*arguments)
            return result.item() if isinstance(result, np.generic) else result
        except _Overrun:
            for array, before in zip(arrays, saved, strict=True):
                array[...] = before
            raise
        finally:
            _call.ends = math.inf
            seconds = time.perf_counter() - started
            ALLOWANCE.left -= seconds
            clock.extend_limits(seconds)


def kernel(*examples: object) -> Callable[[F], F]:
    """Make a function a kernel, for arguments of the same types as `examples`."""

    def declare(function: F) -> F:
        KERNELS.append(Kernel(function, examples))
        return cast(F, KERNELS[-1])

    return declare


def inner(function: F) -> F:
    """A function that only kernels call. Inlined, as passing the arrays would double the time."""

    @wraps(function)
    def uncompiled(*arguments: object) -> Any:
        if time.perf_counter() > _call.ends:
            raise _Overrun
        return function(*arguments)

    vars(uncompiled)["source"] = function
    return cast(F, uncompiled)


def never_run_uncompiled() -> None:
    """For a process whose times are its result."""
    ALLOWANCE.left = ALLOWANCE.refill = 0


def _writable_arrays(value: object) -> Iterator[np.ndarray[Any, Any]]:
    if isinstance(value, tuple):
        for part in value:
            yield from _writable_arrays(part)
    elif isinstance(value, np.ndarray) and value.flags.writeable:
        yield value
