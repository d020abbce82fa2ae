"""A user's own function: finding it by name, seeding it, and blaming it when it raises."""

import difflib
import importlib
import inspect
import random
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from itcp_opt.core.errors import CheckError, InputError, quoted

T = TypeVar("T")


class UserCodeError(InputError):
    """A user's function raised, and that exception is the cause; or it made something useless."""


@dataclass(frozen=True)
class Model:
    """What a formulation of your own returns. docs/solvers.md has an example.

    Attributes:
        model: a `pulp.LpProblem` or a `CpModel`.
        decode: gets a function from a variable to its value, and returns the links of each
            minislot; for the ITCP, each station's parent; for DOF feasibility, the nulls as
            (node, target).
        objective: turns the model's objective into the problem's, if they differ.
    """

    model: Any
    decode: Callable[[Callable[[Any], float]], Any]
    objective: Callable[[Any], Any] | None = None


def require_no_model(function: object, returned: T) -> T:
    """What a heuristic has returned. A formulation that was named as one is refused."""
    if isinstance(returned, Model):
        name = function_name(function)
        raise InputError(f"{name} returns a Model, so name it ilp=module:{name}, or with cpsat=.")
    return returned


def function_name(function: object) -> str:
    """How a user's function, or its "module:function", is called in results."""
    if isinstance(function, str):
        return function
    return getattr(function, "__name__", type(function).__name__)


def user_function(given: Callable[..., Any] | str) -> Callable[..., Any]:
    """The function itself, or the one that "module:function" names.

    The module is looked for on Python's path, and then in the current folder.
    """
    if callable(given):
        return given
    module, _, name = given.rpartition(":")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    importlib.invalidate_caches()
    try:
        imported = importlib.import_module(module.removesuffix(".py"))
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"cannot import {quoted(module)}: {cause}") from error
    if not callable(function := getattr(imported, name, None)):
        members = inspect.getmembers(imported, inspect.isfunction)
        own = [key for key, value in members if value.__module__ == imported.__name__]
        nearest = difflib.get_close_matches(name, own, n=1)
        guess = f" Did you mean {quoted(f'{module}:{nearest[0]}')}?" if nearest else ""
        raise InputError(f"the module {quoted(module)} has no function {quoted(name)}.{guess}")
    return function  # type: ignore[no-any-return]


@contextmanager
def calling_user(function: Callable[..., object], seed: int) -> Iterator[None]:
    """Seed the global generators for a user's function, and name the line at which it raises.

    The generators are put back afterwards, so the program that called us draws as it would have.
    """
    import numpy as np

    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    except (CheckError, InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        frame = [frames[-1], *(one for one in frames if _is_users(one.filename))][-1]
        name, place = function_name(function), f"({Path(frame.filename).name}, line {frame.lineno})"
        if isinstance(error, SystemExit):  # it is no answer, so not even `hunt` goes on
            call = f"sys.exit({error.code!r})"
            raise InputError(f"{name} tried to end the program with {call} {place}.") from error
        raise UserCodeError(f"{name} raised {type(error).__name__}: {error} {place}") from error
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def _is_users(file: str) -> bool:
    """Whether a file is no part of this package, of a library or of Python."""
    libraries = sysconfig.get_paths()
    others = str(Path(__file__).parents[1]), libraries["purelib"], libraries["stdlib"]
    return not any(map(Path(file).is_relative_to, others))
