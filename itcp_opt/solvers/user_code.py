"""A user's own function: finding it by name, seeding it, and blaming it when it raises."""

import importlib
import random
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from itcp_opt.core.errors import CheckError, InputError, quoted


class UserCodeError(InputError):
    """A user's function raised. The original exception is the cause."""


def method_name(method: object) -> str:
    """How a method is called in results: a user's function by its name."""
    if isinstance(method, Mapping):
        return "given"
    if isinstance(method, tuple):
        return "+".join(map(method_name, method))
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def user_function(method: object) -> Callable[..., Any] | None:
    """The function itself, or the one that "module:function" names; None for any other name.

    The module is looked for on Python's path, and then in the current folder.
    """
    if callable(method):
        return method
    if not isinstance(method, str) or ":" not in method:
        return None
    module, _, name = method.rpartition(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    importlib.invalidate_caches()
    try:
        function = getattr(importlib.import_module(module.removesuffix(".py")), name, None)
    except Exception as error:
        raise InputError(
            f"cannot import {quoted(module)}: {type(error).__name__}: {error}"
        ) from error
    if not callable(function):
        raise InputError(f"the module {quoted(module)} has no function {quoted(name)}.")
    return function  # type: ignore[no-any-return]


@contextmanager
def calling_user(function: Callable[..., object], seed: int) -> Iterator[None]:
    """Seed the global generators for a user's function, and blame it for what it raises.

    The generators are put back afterwards, so the program that called us draws as it would have.
    """
    import numpy as np

    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        with blaming_user(function):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


@contextmanager
def blaming_user(function: Callable[..., object]) -> Iterator[None]:
    """Turn whatever a user's function raises into an error that names its line."""
    try:
        yield
    except (CheckError, InputError, MemoryError):
        raise
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise UserCodeError(
            f"{method_name(function)} raised {type(error).__name__}: {error} "
            f"({Path(place.filename).name}, line {place.lineno})"
        ) from error
