"""What commands print: results on standard output, progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

import typer

from itcp_opt.formats.text.json_text import dump_json
from itcp_opt.runtime import progress


def print_json(result: object) -> None:
    """Print as bytes: JSON is UTF-8, whatever the encoding of the terminal or the pipe."""
    typer.echo(dump_json(result).encode(errors="replace"), nl=False)


def print_result(result: object) -> None:
    """Print a result's text form, escaping what the terminal cannot show."""
    encoding = sys.stdout.encoding or "utf-8"
    print(str(result).encode(encoding, "backslashreplace").decode(encoding))


def tell(message: str) -> None:
    """Say what was done, such as which file was written."""
    print(message, file=sys.stderr)


@contextmanager
def working() -> Iterator[None]:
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
