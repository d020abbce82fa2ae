"""The commands for what ships with the package: `instances`, `lessons` and `compile`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, tell, working
from itcp_opt.cli.options import JSON, argument, output_folder, switch, takes
from itcp_opt.core.display import TextTable
from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.formats.text.atomic import make_folder, write_text

_PACKAGE = Path(__file__).parents[1]
_HOMES = _PACKAGE / "examples", _PACKAGE.parent / "examples"  # in a wheel, and in a clone


@takes(
    words=argument(list[str], "[NAME or TAG]...", "Only these, as hard or grid-n25-k1.", None),
    output=output_folder("Save their networks and best plans.", None),
    as_json=JSON,
)
def instances(
    words: Sequence[str] = ("all",), output: Path | None = None, as_json: bool = False
) -> None:
    """List or save the networks of the benchmark library.

    Any command takes one of them as library:NAME.
    """
    from itcp_opt.formats.library import chosen

    by_name = {i.name: i for word in words for i in chosen(word)}
    if output:
        make_folder(output)
        for name, instance in by_name.items():
            itcp_opt.save_network(instance.network, output / f"{name}.json")
            itcp_opt.save_plan(instance.plan, output / f"{name}.plan.json")
        tell(f"Wrote {counted(len(by_name), 'network')} with plans to {output}.")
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


@takes(
    output=output_folder("Where to put them.", Path("lessons")),
    solutions=switch("Add the solutions."),
)
def lessons(output: Path, solutions: bool = False) -> None:
    """Save the lessons, which are Jupyter notebooks with exercises."""
    home, written = next(filter(Path.is_dir, _HOMES)), 0
    for source in sorted([*home.glob("*.ipynb"), *(home.glob("*/*.md") if solutions else ())]):
        if (target := output / source.relative_to(home)).exists():
            notice(f"{target} is there already, and is left as it is.")
            continue
        make_folder(target.parent)
        write_text(target, source.read_text(encoding="utf-8"))
        written += 1
    tell(f"Wrote {counted(written, 'file')} to {output}.")


def compile_kernels() -> None:
    """Compile all the fast code now, as for an image or a cluster.

    Otherwise small jobs run uncompiled, and larger ones compile what they use. NUMBA_CACHE_DIR
    says where the result is kept.
    """
    from itcp_opt.harness.kernels import compile_every_kernel
    from itcp_opt.runtime.compiler import can_keep

    if not can_keep():
        raise InputError("no folder for compiled code is writable. Set NUMBA_CACHE_DIR to one.")
    with working():
        compiled = compile_every_kernel()
    done = f"Compiled {counted(compiled, 'kernel')}." if compiled else "All is compiled already."
    tell(done)
