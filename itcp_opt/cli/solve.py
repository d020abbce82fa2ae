"""The commands that solve, check or show the problems of one network, or run methods on many."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import itcp_opt
from itcp_opt.cli import options
from itcp_opt.cli.command import Answer, takes, takes_network, tell
from itcp_opt.cli.options import REQUIRED, Option, argument, output_file, output_folder, switch
from itcp_opt.core.errors import InputError

_GOALS = "violation, gap, partial (the gap where every station is served) or any."
_READY = "quick, library, paper, gaps, physical, upgrades, proportional or solvers"
_ORDER = switch("Search for an order in which more arrives within the frame.")
_DIRECTIONS = Option(str, "NAME", "uplink, downlink or both.", "both")
_CHECK_LIMIT = options.TIME_LIMIT._replace(help="For verifying a certificate of link weights.")
_COMPARING = options.SOLVING | {
    "time_limit": options.TIME_LIMIT._replace(help="For each run of each method."),
    "solver": Option(list[str], "NAME", f"{options.SOLVER_HELP} Repeatable."),
}


@takes_network(
    tree=options.FIXED_TREE,
    schedulers=options.names(
        "--scheduler",
        "Also run this: your MODULE:FUNCTION; a model with your cut, as in ilp+MODULE:FUNCTION; "
        f"{options.OWN_MODEL}; or a method that would be skipped as slow.",
    ),
    dof_methods=options.names("--dof-method", f"Also run {options.OWN_MODEL}."),
    direction=_DIRECTIONS,
    objective=options.OBJECTIVE,
    floor=options.FLOOR._replace(help="For throughput: what each station gets.", default="0"),
    **_COMPARING,
    order=_ORDER,
    summary=switch("Print only the last lines, without the tables."),
)
def compare(network: "itcp_opt.Network", summary: bool = False, **given: Any) -> Answer:
    """Solve each problem the paper's way and exactly, with gaps.

    Exits with 1 if an answer fails the checker or two methods contradict each other.
    """
    result = itcp_opt.compare(network, **given)
    text = replace(result, _summary_only=summary)
    return Answer(result._document, text, passed=result.consistent)


@takes_network(
    output=output_file("Write the plan file; or a map (.geojson), or the schedule (.csv)."),
    tree=Option(str, "NAME", f"{options.TREE_NAMES}.", "joint"),
    scheduler=Option(str, "NAME", f"{options.SCHEDULER_NAMES}.", "exact"),
    direction=_DIRECTIONS,
    gap=Option(str, "SHARE", "Stop this near the bound, as in 1% or 0.01.", "0"),
    objective=options.OBJECTIVE,
    floor=options.FLOOR,
    order=_ORDER,
    **options.SOLVING,
    plot=options.PLOT,
)
def plan(
    network: "itcp_opt.Network", output: Path | None = None, plot: Path | None = None, **given: Any
) -> Answer:
    """Build one routing tree and its schedules."""
    from itcp_opt.formats.writers.plan_file import plan_document

    result = itcp_opt.plan(network, **given)
    if output:
        itcp_opt.save_plan(result, output, network)
        tell(f"Wrote {output}.")
    if plot:
        from itcp_opt.visuals.overview import plot_overview

        plot_overview(network, result).save(plot)
        tell(f"Wrote {plot}.")
    return Answer(lambda: plan_document(result), result)


@takes_network(
    plan=argument(Path, "PLAN", "A plan file, whoever made it."), time_limit=_CHECK_LIMIT
)
def check(network: "itcp_opt.Network", plan: Path, time_limit: float) -> Answer:
    """Verify a plan and its bounds, and name each violation.

    Give the options for reading the network that the plan was made with. Exits with 1 if the plan
    is not valid.
    """
    report = itcp_opt.check(network, itcp_opt.load_plan(plan), time_limit=time_limit)
    keys = ("valid", "verified", "violations", "bounds", "advice", "notes")
    return Answer(lambda: {key: getattr(report, key) for key in keys}, report, passed=report.valid)


@takes_network(
    link=options.LINKS,
    method=Option(str, "NAME", f"flow, ilp, cpsat, or {options.OWN_MODEL}.", "flow"),
    **options.SOLVING,
    plot=options.PLOT,
)
def dof(network: "itcp_opt.Network", plot: Path | None = None, **given: Any) -> Answer:
    """Decide whether links can be active together.

    A yes comes with the nulls and a no with a witness; both exit with 0.
    """
    if not (links := given.pop("link", None)):
        raise InputError("give the links to test, each as --link TX RX.")
    result = itcp_opt.assign_dofs(network, links, **given)
    if plot:
        itcp_opt.plot_dofs(network, result).save(plot)
        tell(f"Wrote {plot}.")
    head = {"feasible": result.feasible, "status": result.status, "reason": result.reason}
    evidence = {"nulls": result.nulls, "witness": result.witness}
    return Answer(lambda: head | {k: v for k, v in evidence.items() if v is not None}, result)


@takes_network(
    plans=argument(list[Path], "PLAN [PLAN]", "A plan file, or two to compare."),
    output=output_file("The page to write.", REQUIRED, "PAGE.html"),
    time_limit=_CHECK_LIMIT,
)
def view(network: "itcp_opt.Network", plans: list[Path], output: Path, time_limit: float) -> Answer:
    """Write a page that steps through a plan, or two side by side.

    Give the options for reading the network that the plans were made with. Exits with 1 if a plan
    is not valid.
    """
    if len(plans) > 2:
        raise InputError(f"view takes one or two plan files, not {len(plans)}.")
    itcp_opt.view(network, list(map(itcp_opt.load_plan, plans)), output, time_limit=time_limit)
    return Answer(lambda: {"page": str(output)}, done=f"Wrote {output}. Open it in a browser.")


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

        plot_counterexample(result.scheduler, result.counterexamples[0]).save(plot)
        tell(f"Wrote {plot}.")
    return Answer(result._document, result)
