"""Writing a file so that it is either whole or untouched."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from itcp_opt.core.errors import InputError

_SCRATCH = re.compile(r"\.itcp-opt-(\d{1,9})-[0-9a-f]{12}(\..*)?")  # the number is its writer's pid
_swept: set[Path] = set()  # the folders that this process has written to


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path with the same suffix; it replaces `path` if the block succeeds.

    Raises:
        InputError: the file cannot be written. What it held before is intact.
    """
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder.")
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        yield target
        return
    target = target.resolve()
    if target.parent not in _swept:
        _swept.add(target.parent)
        remove_scratch(target.parent)
    scratch = target.with_name(f".itcp-opt-{os.getpid()}-{secrets.token_hex(6)}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically, with its line ends as they are."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def remove_scratch(folder: Path) -> None:
    """Remove the scratch files that killed processes have left in a folder, if it is there."""
    with suppress(OSError):
        for path in list(folder.glob(".itcp-opt-*")):
            import psutil

            scratch = _SCRATCH.fullmatch(path.name)
            if scratch and not psutil.pid_exists(int(scratch[1])):
                path.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless it is there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
