"""What all commands do: take options and a network, spare their inputs, and print an answer."""

import functools
import inspect
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias

import typer

import itcp_opt
from itcp_opt.cli.options import NETWORK, READING, Option
from itcp_opt.core.errors import InputError
from itcp_opt.formats.text.files import dump_json
from itcp_opt.planning.methods import TREES
from itcp_opt.runtime import progress

_JSON = Option(bool, help="Print one JSON document and nothing else.")
_OUTPUTS = ("output", "plot")  # a path in any other parameter is an input


class Answer(NamedTuple):
    """What a command has to say."""

    document: Callable[[], object]  #: makes what --json prints
    text: object = ""  #: what is printed without it; with None, the document in any case
    done: str = ""  #: for standard error, such as which file was written
    passed: bool = True  #: if not, the exit code is 1


Command: TypeAlias = Callable[..., Answer]


def takes(**options: Option) -> Callable[[Command], Callable[..., None]]:
    """Give a command --json and these options, as keywords. One without a value is not passed."""

    def decorate(command: Command) -> Callable[..., None]:
        @functools.wraps(command)
        def run(json: bool, **typed: Any) -> None:
            given = {name: value for name, value in typed.items() if value is not None}
            _spare_inputs(given)
            for name, value in given.items():
                if parse := options[name].parse:
                    given[name] = parse(value)
            with _working():
                answer = command(**given)
            if json or answer.text is None:  # as bytes: JSON is UTF-8, whatever the terminal's is
                typer.echo(dump_json(answer.document()).encode(errors="replace"), nl=False)
            elif text := str(answer.text):
                encoding = sys.stdout.encoding or "utf-8"
                print(text.encode(encoding, "backslashreplace").decode(encoding))
            if answer.done:
                tell(answer.done)
            raise typer.Exit(0 if answer.passed else 1)

        parameters = [_parameter(*option) for option in (options | {"json": _JSON}).items()]
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _parameter(name: str, option: Option) -> inspect.Parameter:
    """An option as typer finds it in a signature."""
    if option.positional:
        info = typer.Argument(metavar=option.metavar, help=option.help)
    else:
        flags = option.flags or ["--" + name.replace("_", "-")]
        info = typer.Option(*flags, metavar=option.metavar, help=option.help)
    kind, annotation = inspect.Parameter.KEYWORD_ONLY, Annotated[option.kind, info]
    return inspect.Parameter(name, kind, default=option.default, annotation=annotation)


def tell(message: str) -> None:
    """Say what was done, such as which file was written."""
    print(message, file=sys.stderr)


@contextmanager
def _working() -> Iterator[None]:
    """Show progress on a terminal, and keep whatever a user's function prints off stdout."""
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr):
            yield
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)

        def show(label: str, done: float, total: float | None) -> None:
            bar.update(task, description=label, completed=done if total else None, total=total)

        with progress.listening(show):
            yield


def _spare_inputs(given: Mapping[str, Any]) -> None:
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
        for method in re.split("[+=]", value):
            module = method.rpartition(":")[0].removesuffix(".py")
            yield Path(module.replace(".", "/") + ".py")


def _is_same_file(output: Path, file: Path) -> bool:
    """By any name or link. A terminal or a pipe holds nothing that could be lost."""
    try:
        return output.is_file() and output.samefile(file)
    except (OSError, ValueError):  # not there, or no file's name
        return False


def takes_network(**options: Option) -> Callable[[Command], Callable[..., None]]:
    """As `takes`, with NETWORK and the options for reading it. The command gets the network."""

    def decorate(command: Command) -> Callable[..., None]:
        @takes(network=NETWORK, **options, **READING)
        @functools.wraps(command)
        def run(network: Path, **given: Any) -> Answer:
            reading = {name: given.pop(name) for name in READING if name in given}
            if reading.get("minislots") == "auto" and (tree := _tree_of(given)):
                from itcp_opt.planning.frame import with_serving_frame

                reading["minislots"] = 1
                loaded = with_serving_frame(itcp_opt.load_network(network, **reading), tree)
            else:
                loaded = itcp_opt.load_network(network, **reading)
            return command(loaded, **given)

        return run

    return decorate


def _tree_of(given: dict[str, Any]) -> str | None:
    """The tree method that --minislots auto is for: the option's, or that of the plan at hand."""
    plans = [given["plan"]] if "plan" in given else given.get("plans")
    if not plans:
        return given.get("tree")
    method = itcp_opt.load_plan(plans[0]).tree_method
    return method if method in TREES else None
