"""The `itcp-opt` command. Commands import the library late, so --help loads no solver."""

import logging
import sys
from collections import Counter
from typing import Annotated

import typer

from itcp_opt.cli import prepare, solve
from itcp_opt.cli.options import join_links
from itcp_opt.core.errors import CheckError, InputError, notice
from itcp_opt.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS = (
    solve.compare, solve.plan, solve.check, solve.dof, solve.view, prepare.generate,
    prepare.convert, prepare.export, prepare.solution, prepare.suite, prepare.solvers,
    prepare.instances, solve.study, solve.report, solve.hunt, prepare.lessons,
)  # fmt: skip
for command in _COMMANDS:
    app.command()(command)
app.command("compile")(prepare.compile_kernels)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"itcp-opt {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Compare heuristic and exact scheduling in backhaul networks with smart antennas."""


class _Notices(logging.Handler):
    """Prints to whatever standard error is now, so that notices stay clear of progress bars."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            print(f"note: {message}", file=sys.stderr)


def _mention_repeats(arguments: list[str]) -> None:
    """The parser keeps only the last value of an option that is not repeatable."""
    given = Counter(argument.partition("=")[0] for argument in arguments if argument[:1] == "-")
    commands = getattr(typer.main.get_command(app), "commands", {}) if given.total() > 1 else {}
    for option in getattr(commands.get("".join(arguments[:1])), "params", ()):
        if sum(given[name] for name in option.opts) > 1 and not option.multiple:
            notice(f"{option.opts[0]} is given more than once, and only the last one counts.")


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn the library's errors into a message and an exit code."""
    logger, notices = logging.getLogger("itcp_opt"), _Notices()
    logger.addHandler(notices)
    arguments = join_links(sys.argv[1:] if arguments is None else arguments)
    try:
        _mention_repeats(arguments)
        app(arguments, prog_name="itcp-opt")
    except (InputError, CheckError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        logger.removeHandler(notices)
