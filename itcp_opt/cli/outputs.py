"""What is asked of an output before a command begins: that it can be written, and loses nothing."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from itcp_opt.core.errors import InputError
from itcp_opt.formats.text.atomic import remove_scratch

_OUTPUTS = ("output", "plot")  # a path in any other parameter is an input


def writable(path: Path) -> Path:
    """The path, unless writing a file there is bound to fail."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}.")
    return path


def spare_inputs(given: Mapping[str, Any]) -> None:
    """Refuse to write over a file that the command reads, or two things to one file."""
    outputs = {name: given[name] for name in _OUTPUTS if name in given}
    inputs = [file for name in given.keys() - outputs for file in _files(given[name])]
    for name, output in outputs.items():
        if any(_is_same_file(output, file) for file in inputs):
            raise InputError(
                f"cannot write {output}: this command reads it. Give --{name} another name."
            )
    if len({output.resolve() for output in outputs.values()}) < len(outputs):
        raise InputError("--output and --plot name the same file. Give each its own.")
    for output in outputs.values():
        remove_scratch(output.parent)  # what a killed command has left


def _files(value: object) -> Iterator[Path]:
    """The files that an argument stands for: a path, a study file, or that of MODULE:FUNCTION."""
    if isinstance(value, list | tuple):
        for part in value:
            yield from _files(part)
    elif isinstance(value, Path):
        yield value
    elif isinstance(value, str) and value.lower().endswith(".toml"):
        yield Path(value)
    elif isinstance(value, str) and ":" in value:
        for method in value.split("+"):
            module = method.rpartition(":")[0].removesuffix(".py")
            yield Path(module.replace(".", "/") + ".py")


def _is_same_file(output: Path, file: Path) -> bool:
    """By any name or link. A terminal or a pipe holds nothing that could be lost."""
    try:
        return output.is_file() and output.samefile(file)
    except (OSError, ValueError):  # not there, or no file's name
        return False
