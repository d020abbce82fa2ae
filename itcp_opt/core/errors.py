"""The errors that the library raises, and the wording that they share."""

import difflib
import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notice(message: str) -> None:
    """Say what was assumed, merged or left out. Notices go to standard error."""
    collected = _collected.get()
    if collected is None:
        logging.getLogger("itcp_opt").warning(message)
    else:
        collected.append(message)


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Gather the notices of a block in a list, and show none. Other threads' are left alone."""
    notices: list[str] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


class InputError(ValueError):
    """Bad input or usage. The message names the cause; the command line exits with 2."""


class Unsuitable(InputError):
    """A method does not apply to this network. Comparisons list it as skipped."""


class NoValue(InputError):
    """A method has no allocation that satisfies a floor, or the rows of a user's objective."""

    def __init__(self, message: str, *, proven: bool) -> None:
        super().__init__(message)
        self.proven = proven  #: that it can have none; else it may have run out of time


class SolverError(InputError):
    """A solver is missing, refused an option or the model, or crashed. It says which itself."""


class CheckError(Exception):
    """A method's answer failed the checker. The command line exits with 1."""


def printable(text: str) -> str:
    """Spell out control characters, so that an id cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(text: object) -> str:
    """Show a user's value in a message: quoted, on one line and cut if long."""
    shown = printable(str(text)[:81])
    return f'"{shown[:80]}..."' if len(shown) > 80 else f'"{shown}"'


def some(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few names and count the rest."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(quoted, listed[:most])) + rest


def counted(number: int, noun: str) -> str:
    """Write "1 link" or "2 links"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def require_instance(value: object, kind: type) -> None:
    """Refuse, say, a file's name where a Network or a Plan is meant."""
    if not isinstance(value, kind):
        name = kind.__name__
        raise InputError(
            f"expected a {name}, not a {type(value).__name__}. "
            f"itcp_opt.load_{name.lower()} reads one from a file."
        )


def require_known(kind: str, name: object, known: Collection[str]) -> None:
    """Refuse a name that is not among `known`, and offer the nearest one."""
    if isinstance(name, str) and name in known:
        return
    nearest = difflib.get_close_matches(str(name), list(known), n=1, cutoff=0.4)
    guess = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
    raise InputError(f"unknown {kind} {quoted(name)}.{guess} Choose from: {some(known, 20)}.")
