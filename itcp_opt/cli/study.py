"""The commands that run methods on many networks: `study`, with its `report`, and `hunt`."""

import itertools
from pathlib import Path
from typing import Any

import itcp_opt
from itcp_opt.cli import options
from itcp_opt.cli.command import Answer, takes, tell
from itcp_opt.cli.options import REQUIRED, Option, argument, output_file, output_folder, switch
from itcp_opt.cli.solve import deliver_figure
from itcp_opt.core.errors import InputError

_GOALS = "violation, gap, partial (the gap where every station is served) or any."
_READY = "quick, library, paper, gaps, physical, upgrades, proportional or solvers"


@takes(
    definition=argument(str, "STUDY", f"A study file (.toml), or a ready study: {_READY}."),
    output=output_file("The SQLite file for the rows.", REQUIRED, "STORE"),
    workers=Option(int, "N", "Local processes. [default: one for each core]"),
    cluster=Option(str, "tcp://HOST:PORT", "Run on this Dask scheduler."),
    time_limit=Option(float, "SECONDS", "Replaces the study's time_limit."),
    solver_time_limit=Option(float, "SECONDS", "For each solver itself, once its model is built."),
    schedulers=options.names("--scheduler", "Also run this, such as your MODULE:FUNCTION."),
    solver=Option(list[str], "NAME", "Replaces its solvers. Repeatable."),
    solver_options=options.SOLVING["solver_options"],
    threads=options.SOLVING["threads"],
    keep_plans=switch("Save every plan."),
    keep_logs=switch("Save the solvers' logs."),
    order=switch("Search for better orders."),
    seed=Option(int, "N", "Replaces its method_seed."),
)
def study(definition: str, output: Path, **given: Any) -> Answer:
    """Run a grid of networks and methods into a store.

    Running it again resumes. Exits with 1 if an answer fails the checker or two methods contradict
    each other.
    """
    result = itcp_opt.study(definition, output, **given)
    keys = ("name", "runs", "reused", "outcomes", "consistent", "failures", "records")
    told = {key: getattr(result, key) for key in (*keys, "wrong_answers", "caveats")}
    files = {key: list(map(str, getattr(result, key))) for key in ("kept", "plans", "logs")}
    done = f"Wrote {output}. Next: itcp-opt report {output} -o FOLDER"
    return Answer(lambda: told | {"store": str(output)} | files, result, done, result.consistent)


@takes(
    store=argument(Path, "STORE", "The file that study wrote."),
    output=output_folder(),
    methods=options.names(
        "--method", "Draw only this method, or those with this tree, scheduler or solver."
    ),
    x=Option(str, "KEY[=LABEL]", "Draw over this setting or parameter."),
    y=Option(list[str], "KEY", "Draw just this, such as time. Repeatable."),
    interval=Option(str, "KIND", "gaffke, t for Student's, or none.", "gaffke"),
)
def report(store: Path, output: Path, **given: Any) -> Answer:
    """Turn a store into a page of findings, with tables and figures."""
    page = itcp_opt.report(store, output, **given)
    done = f"Wrote {page}, with its tables and figures beside it."
    return Answer(lambda: {"page": str(page)}, done=done)


@takes(
    scheduler=Option(str, "NAME", f"{options.SCHEDULER_NAMES}. With --tree: exact."),
    tree=Option(str, "NAME", f"A tree method: itcp, bfs, MODULE:FUNCTION, or {options.OWN_MODEL}."),
    dof_method=Option(str, "NAME", f"A DOF method: {options.OWN_MODEL}."),
    output=output_file(
        "For the first network; the others add their kind to its name. "
        "[default: counterexample.json, numbered if taken]"
    ),
    goal=Option(str, "NAME", _GOALS, "any"),
    nodes=Option(int, "N", "The most nodes of a network.", 8),
    dofs=Option(int, "K", "[default: 1 to 3]"),
    channels=Option(int, "N", "Of every network.", 1),
    radios=Option(int, "N", "Of every node.", 1),
    radio=options.RADIO,
    least_minislots=Option(int, "N", "The shortest frame, to rule out gaps of rounding.", 1),
    trials=Option(int, "N", "Networks to try.", 2000),
    **options.SOLVING,
    plot=options.PLOT._replace(help="Draw the first network, with its fault: .png, .svg or .pdf."),
)
def hunt(output: Path | None = None, plot: Path | None = None, **given: Any) -> Answer:
    """Find, shrink and save a small network on which a method or a model fails."""
    if not given.keys() & {"scheduler", "tree", "dof_method"}:
        raise InputError("name the method to test, with --scheduler or --tree, or --dof-method.")
    from itcp_opt.harness.hunt import hunt_document

    result = itcp_opt.hunt(**given)
    numbered = (Path(f"counterexample-{i}.json") for i in itertools.count(2))
    names = itertools.chain([Path("counterexample.json")], numbered)
    first = output or next(path for path in names if not path.exists())
    stem, dot, suffixes = first.name.partition(".")
    for i, found in enumerate(result.counterexamples):
        path = first.with_name(f"{stem}-{found.kind}{dot}{suffixes}") if i else first
        itcp_opt.save_network(found.network, path)
        tell(f"Wrote the network of the kind {found.kind} to {path}.")
    if plot and result.counterexamples:
        from itcp_opt.visuals.overview import plot_counterexample

        deliver_figure(plot_counterexample(result.scheduler, result.counterexamples[0]), plot)
    return Answer(lambda: hunt_document(result), result)
