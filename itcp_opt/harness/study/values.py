"""Checks for the values of a study file's keys."""

import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.formats.text.files import blaming

T = TypeVar("T")


def each(
    given: Mapping[str, Any], key: str, check: Callable[[Any], T], *default: T
) -> tuple[T, ...]:
    """A key's values, or the default if it is absent."""
    return listed(given[key], key, check) if key in given else default


def listed(value: object, key: str, check: Callable[[Any], T]) -> tuple[T, ...]:
    """One value or a list of them, each checked, without repeats."""
    values = value if isinstance(value, list | tuple | range) else [value]
    with blaming(key):
        if not values:
            raise InputError("the list is empty. Fill it, or remove the key.")
        return tuple(dict.fromkeys(map(check, values)))


def switch(given: Mapping[str, Any], key: str) -> bool:
    """A key that is true or false, and false if it is absent."""
    if not isinstance(value := given.get(key, False), bool):
        raise InputError(f"{key} must be true or false, not {quoted(value)}.")
    return value


def text(value: object, what: str) -> str:
    """Text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be some text in quotes, not {quoted(value)}.")
    return value


def file_name(value: object) -> str:
    """A path as text."""
    return text(os.fspath(value) if isinstance(value, os.PathLike) else value, "a file name")


def among(kind: str, known: tuple[str, ...]) -> Callable[[Any], str]:
    """A check that a name is one of the `known` ones."""

    def check(name: Any) -> str:
        require_known(kind, name, known)
        return str(name)

    return check
