"""What commands print: results on standard output, progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import typer

import itcp_opt
from itcp_opt.core.errors import InputError
from itcp_opt.formats.text.json_text import dump_json
from itcp_opt.runtime import progress

if TYPE_CHECKING:
    from itcp_opt.core.network import Network


def print_json(result: object) -> None:
    """Print as bytes: JSON is UTF-8, whatever the encoding of the terminal or the pipe."""
    typer.echo(dump_json(result).encode(errors="replace"), nl=False)


def print_result(result: object) -> None:
    """Print a result's text form, escaping what the terminal cannot show."""
    encoding = sys.stdout.encoding or "utf-8"
    print(str(result).encode(encoding, "backslashreplace").decode(encoding))


def deliver_network(network: "Network", output: Path | None, as_json: bool) -> None:
    """Write a network file if there is an `output`, and print it if not or if asked to."""
    if output is not None:
        itcp_opt.save_network(network, output)
        print(f"Wrote {output}. {network!r}.", file=sys.stderr)
    if output is None or as_json:
        from itcp_opt.formats.writers.network_file import network_document

        print_json(network_document(network))


def require_writable(*paths: Path | None) -> None:
    """Refuse an output path that is bound to fail, before the work is done."""
    for path in filter(None, paths):
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder.")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}.")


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
