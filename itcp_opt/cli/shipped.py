"""The commands that hand out what ships with the package: `instances` and `lessons`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, print_result
from itcp_opt.cli.options import Json
from itcp_opt.core.display import TextTable
from itcp_opt.core.errors import counted, notice
from itcp_opt.formats.text.atomic import make_folder, write_text

_PACKAGE = Path(__file__).parents[1]
_HOMES = _PACKAGE / "examples", _PACKAGE.parent / "examples"  # in a wheel, and in a clone


def instances(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME or TAG]...", help="Only these, such as hard or grid-n25-k1."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="Save their networks and best plans."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """List or save the networks of the benchmark library.

    Any command takes one of them as library:NAME.
    """
    from itcp_opt.formats.library import chosen

    by_name = {i.name: i for word in words or ["all"] for i in chosen(word)}
    if output:
        make_folder(output)
        for name, instance in by_name.items():
            itcp_opt.save_network(instance.network, output / f"{name}.json")
            itcp_opt.save_plan(instance.plan, output / f"{name}.plan.json")
        print(f"Wrote {counted(len(by_name), 'network')} with plans to {output}.", file=sys.stderr)
    listed: dict[str, Any] = {
        name: {"nodes": i._nodes, "tags": i.tags, "best": str(i.best), "bound": str(i.bound)}
        for name, i in by_name.items()
    }
    if as_json:
        print_json(listed)
    elif not output:
        rows = [
            (name, str(i["nodes"]), i["best"], i["bound"], " ".join(i["tags"]))
            for name, i in listed.items()
        ]
        title = "The best known minimum ratio of the uplink, on each network's own tree"
        print_result(TextTable(title, ("name", "nodes", "best", "bound", "tags"), rows))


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
