"""A user's own function: finding it by name, and blaming it when it raises."""

import importlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from itcp_opt.core.errors import CheckError, InputError, quoted


class UserCodeError(InputError):
    """A user's function raised. The original exception is the cause."""


def method_name(method: object) -> str:
    """How a method is called in results: a user's function by its name."""
    if isinstance(method, tuple):
        return "+".join(map(method_name, method))
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def user_function(method: object) -> Callable[..., Any] | None:
    """The function itself, or the one that "module:function" names; None for any other name.

    The module is looked for on Python's path, and then in the current folder.
    """
    if callable(method) or not isinstance(method, str) or ":" not in method:
        return method if callable(method) else None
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
