"""The `lessons` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from itcp_opt.core.errors import counted, notice
from itcp_opt.formats.text.atomic import make_folder, write_text

_PACKAGE = Path(__file__).parents[1]
_HOMES = _PACKAGE / "examples", _PACKAGE.parent / "examples"  # in a wheel, and in a clone


def lessons(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to put them.")
    ] = Path("lessons"),
    solutions: Annotated[bool, typer.Option("--solutions", help="Add the solutions.")] = False,
) -> None:
    """Save the lessons, which are Jupyter notebooks with exercises."""
    home, written = next(filter(Path.is_dir, _HOMES)), 0
    for source in sorted([*home.glob("*.ipynb"), *(home.glob("*/*.md") if solutions else ())]):
        if (target := output / source.relative_to(home)).exists():
            notice(f"{target} is there already, and is left as it is.")
            continue
        make_folder(target.parent)
        write_text(target, source.read_text(encoding="utf-8"))
        written += 1
    print(f"Wrote {counted(written, 'file')} to {output}.", file=sys.stderr)
