"""What a kernel's machine code depends on. numba itself notices changes to its own file only."""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from itcp_opt.runtime.compiled import Kernel

Function = Callable[..., Any]


def fingerprint(kernel: Kernel, setting: object) -> str:
    """A short text that changes with the `setting`, and with anything that is compiled in.

    That is the code of the kernel and of all that it calls, the values of the constants that they
    name, and the layout of the arguments.
    """
    parts = [repr(setting), _layout(kernel.examples)]
    for function in _reached(kernel.source):
        parts += _instructions(function.__code__)
        parts += _constants(function)
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def called_by(function: Function) -> dict[str, Any]:
    """The kernels and inner functions that a function names."""
    named = {name: function.__globals__.get(name) for name in _names(function.__code__)}
    return {
        name: found
        for name, found in named.items()
        if isinstance(getattr(found, "source", None), FunctionType)
    }


def _reached(first: Function) -> list[Function]:
    """A function and all that it calls, at any depth."""
    reached = [first]
    for function in reached:
        reached += [f.source for f in called_by(function).values() if f.source not in reached]
    return reached


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that code names, in its comprehensions too."""
    nested = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for part in nested for name in _names(part))]


def _instructions(code: CodeType) -> Iterator[str]:
    yield f"{code.co_code.hex()} {code.co_names}"
    for constant in code.co_consts:
        yield from _instructions(constant) if isinstance(constant, CodeType) else [repr(constant)]


def _constants(function: Function) -> Iterator[str]:
    """The values that a function names, as `LIMIT` or as `module.LIMIT`."""
    names = _names(function.__code__)
    found = [function.__globals__.get(name) for name in names]
    modules = [module for module in found if isinstance(module, ModuleType)]
    found += [vars(module).get(name) for module in modules for name in names]
    return map(_value, found)


def _value(value: object) -> str:
    if isinstance(value, tuple):
        return f"{_layout(value)} {[_value(part) for part in value]}"
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if isinstance(value, int | float | complex | str | bytes | np.generic):
        return repr(value)
    return str(getattr(value, "_fields", ""))  # the class of a named tuple


def _layout(example: object) -> str:
    """An argument's type, with the order of a named tuple's fields."""
    if isinstance(example, tuple):
        fields = getattr(example, "_fields", ())
        return f"{type(example).__name__}{fields}({', '.join(map(_layout, example))})"
    if isinstance(example, np.ndarray):
        return (
            f"{example.dtype} {example.ndim} {example.flags.c_contiguous, example.flags.writeable}"
        )
    return type(example).__name__
