"""The commands that run methods on many networks: `study`, with its `report`, and `hunt`."""

import itertools
from pathlib import Path
from typing import Any

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, tell, working
from itcp_opt.cli.options import (
    JSON,
    RADIO,
    REQUIRED,
    SCHEDULER_NAMES,
    SOLVING,
    Option,
    argument,
    output_file,
    output_folder,
    switch,
    takes,
)
from itcp_opt.core.errors import InputError

_READY = "quick, library, paper, gaps, physical, upgrades, proportional or solvers"


@takes(
    definition=argument(str, "STUDY", f"A study file (.toml), or a ready study: {_READY}."),
    output=output_file("The SQLite file for the rows.", REQUIRED, "STORE"),
    workers=Option(int, "N", "Local processes. [default: one for each core]"),
    cluster=Option(str, "tcp://HOST:PORT", "Run on this Dask scheduler."),
    time_limit=Option(float, "SECONDS", "Replaces the study's time_limit."),
    solver_time_limit=Option(float, "SECONDS", "For each solver itself, once its model is built."),
    schedulers=Option(
        list[str],
        "NAME",
        "Also run this, such as your MODULE:FUNCTION. Repeatable.",
        flags=("--scheduler",),
    ),
    solver=Option(list[str], "NAME", "Replaces its solvers. Repeatable."),
    solver_options=SOLVING["solver_options"],
    threads=SOLVING["threads"],
    keep_plans=switch("Save every plan."),
    keep_logs=switch("Save the solvers' logs."),
    order=switch("Search for better orders."),
    seed=Option(int, "N", "Replaces its method_seed."),
    as_json=JSON,
)
def study(definition: str, output: Path, as_json: bool = False, **options: Any) -> None:
    """Run a grid of networks and methods into a store.

    Running it again resumes. Exits with 1 if an answer fails the checker or two methods contradict
    each other.
    """
    with working():
        result = itcp_opt.study(definition, output, **options)
    if as_json:
        keys = ("name", "runs", "reused", "outcomes", "consistent", "failures", "records")
        told = {key: getattr(result, key) for key in (*keys, "wrong_answers", "caveats")}
        files = {key: list(map(str, getattr(result, key))) for key in ("kept", "plans", "logs")}
        print_json({**told, "store": str(result.store), **files})
    else:
        print_result(result)
        tell(f"Wrote {output}. Next: itcp-opt report {output} -o FOLDER")
    raise typer.Exit(0 if result.consistent else 1)


@takes(
    store=argument(Path, "STORE", "The file that study wrote."),
    output=output_folder(),
    methods=Option(
        list[str],
        "NAME",
        "Draw only this method, or those with this tree, scheduler or solver. Repeatable.",
        flags=("--method",),
    ),
    x=Option(str, "KEY[=LABEL]", "Draw over this setting or parameter.", flags=("--x",)),
    y=Option(list[str], "KEY", "Draw just this, such as time. Repeatable.", flags=("--y",)),
    interval=Option(str, "KIND", "gaffke, t for Student's, or none.", "gaffke"),
    as_json=JSON,
)
def report(store: Path, output: Path, as_json: bool = False, **options: Any) -> None:
    """Turn a store into a page of findings, with tables and figures."""
    with working():
        page = itcp_opt.report(store, output, **options)
    tell(f"Wrote {page}, with its tables and figures beside it.")
    if as_json:
        print_json({"page": str(page)})


@takes(
    scheduler=Option(str, "NAME", f"{SCHEDULER_NAMES}. With --tree: exact."),
    tree=Option(str, "NAME", "A tree method to test: itcp, bfs or module:function."),
    output=output_file(
        "For the first network; the others add their kind to its name. "
        "[default: counterexample.json, numbered if taken]"
    ),
    goal=Option(
        str,
        "NAME",
        "violation, gap, partial (the gap where every station is served) or any.",
        "any",
    ),
    nodes=Option(int, "N", "The most nodes of a network.", 8),
    dofs=Option(int, "K", "[default: 1 to 3]"),
    channels=Option(int, "N", "Of every network.", 1),
    radios=Option(int, "N", "Of every node.", 1),
    radio=RADIO,
    least_minislots=Option(int, "N", "The shortest frame, to rule out gaps of rounding.", 1),
    trials=Option(int, "N", "Networks to try.", 2000),
    **SOLVING,
    as_json=JSON,
)
def hunt(output: Path | None = None, as_json: bool = False, **options: Any) -> None:
    """Find, shrink and save a small network on which a scheduler or tree method fails."""
    if not options.keys() & {"scheduler", "tree"}:
        raise InputError("name the method to test, with --scheduler or --tree.")
    with working():
        result = itcp_opt.hunt(**options)
    if as_json:
        from itcp_opt.harness.hunt import hunt_document

        print_json(hunt_document(result))
    else:
        print_result(result)
    numbered = (Path(f"counterexample-{i}.json") for i in itertools.count(2))
    names = itertools.chain([Path("counterexample.json")], numbered)
    first = output or next(path for path in names if not path.exists())
    stem, dot, suffixes = first.name.partition(".")
    for i, found in enumerate(result.counterexamples):
        path = first.with_name(f"{stem}-{found.kind}{dot}{suffixes}") if i else first
        itcp_opt.save_network(found.network, path)
        tell(f"Wrote the network of the kind {found.kind} to {path}.")
