"""The commands that solve, check or show the problems of one network."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, tell, working
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import (
    FIXED_TREE,
    FLOOR,
    JSON,
    LINKS,
    OBJECTIVE,
    OWN_MODEL,
    REQUIRED,
    SCHEDULER_NAMES,
    SOLVER_HELP,
    SOLVING,
    TREE_NAMES,
    Option,
    argument,
    output_file,
    switch,
)
from itcp_opt.cli.outputs import writable
from itcp_opt.core.errors import InputError

if TYPE_CHECKING:
    from itcp_opt.core.network import Network
    from itcp_opt.visuals.style import Figure


def _drawable(path: Path) -> Path:
    from itcp_opt.visuals.style import figure_format

    figure_format(path)
    return writable(path)


def deliver_figure(figure: "Figure", path: Path) -> None:
    """Write it, and say so."""
    from itcp_opt.visuals.style import save_figure

    save_figure(figure, path)
    tell(f"Wrote {path}.")


PLOT = Option(Path, "FILE", "Draw the answer too: .png, .svg or .pdf.", parse=_drawable)
_ORDER = switch("Search for an order in which more arrives within the frame.")
_DIRECTIONS = Option(str, "NAME", "uplink, downlink or both.", "both")
_CHECK_LIMIT = SOLVING["time_limit"]._replace(help="For verifying a certificate of link weights.")
_COMPARING = SOLVING | {
    "time_limit": SOLVING["time_limit"]._replace(help="For each run of each method."),
    "solver": Option(list[str], "NAME", f"{SOLVER_HELP} Repeatable."),
}


@takes_network(
    tree=FIXED_TREE,
    schedulers=Option(
        list[str],
        "NAME",
        "Also run this: your MODULE:FUNCTION; a model with your cut, as in ilp+MODULE:FUNCTION; "
        f"{OWN_MODEL}; or a method that would be skipped as slow. Repeatable.",
        flags=("--scheduler",),
    ),
    dof_methods=Option(
        list[str], "NAME", f"Also run {OWN_MODEL}. Repeatable.", flags=("--dof-method",)
    ),
    direction=_DIRECTIONS,
    objective=OBJECTIVE,
    floor=FLOOR._replace(help="For throughput: what each station gets.", default="0"),
    **_COMPARING,
    order=_ORDER,
    summary=switch("Print only the last lines, without the tables."),
    as_json=JSON,
)
def compare(
    network: "Network", summary: bool = False, as_json: bool = False, **options: Any
) -> None:
    """Solve each problem the paper's way and exactly, with gaps.

    Exits with 1 if an answer fails the checker or two methods contradict each other.
    """
    with working():
        from itcp_opt.harness.comparison import Summary, comparison_document

        result = itcp_opt.compare(network, **options)
    if as_json:
        print_json(comparison_document(result))
    else:
        print_result(Summary(result) if summary else result)
    raise typer.Exit(0 if result.consistent else 1)


@takes_network(
    output=output_file("Write the plan file; or a map (.geojson), or the schedule (.csv)."),
    tree=Option(str, "NAME", f"{TREE_NAMES}.", "joint"),
    scheduler=Option(str, "NAME", f"{SCHEDULER_NAMES}.", "exact"),
    direction=_DIRECTIONS,
    gap=Option(str, "SHARE", "Stop this near the bound, as in 1% or 0.01.", "0"),
    objective=OBJECTIVE,
    floor=FLOOR,
    order=_ORDER,
    **SOLVING,
    plot=PLOT,
    as_json=JSON,
)
def plan(
    network: "Network",
    output: Path | None = None,
    plot: Path | None = None,
    as_json: bool = False,
    **options: Any,
) -> None:
    """Build one routing tree and its schedules."""
    with working():
        result = itcp_opt.plan(network, **options)
    if output:
        itcp_opt.save_plan(result, output, network)
        tell(f"Wrote {output}.")
    if plot:
        from itcp_opt.visuals.overview import plot_overview

        deliver_figure(plot_overview(network, result), plot)
    if as_json:
        from itcp_opt.formats.writers.plan_file import plan_document

        print_json(plan_document(result))
    else:
        print_result(result)


@takes_network(
    plan=argument(Path, "PLAN", "A plan file, whoever made it."),
    time_limit=_CHECK_LIMIT,
    as_json=JSON,
)
def check(network: "Network", plan: Path, time_limit: float, as_json: bool = False) -> None:
    """Verify a plan and its bounds, and name each violation.

    Give the options for reading the network that the plan was made with. Exits with 1 if the plan
    is not valid.
    """
    with working():
        report = itcp_opt.check(network, itcp_opt.load_plan(plan), time_limit=time_limit)
    if as_json:
        keys = ("valid", "verified", "violations", "bounds", "advice", "notes")
        print_json({key: getattr(report, key) for key in keys})
    else:
        print_result(report)
    raise typer.Exit(0 if report.valid else 1)


@takes_network(
    link=LINKS,
    method=Option(str, "NAME", f"flow, ilp, cpsat, or {OWN_MODEL}.", "flow"),
    **SOLVING,
    plot=PLOT,
    as_json=JSON,
)
def dof(
    network: "Network", plot: Path | None = None, as_json: bool = False, **options: Any
) -> None:
    """Decide whether links can be active together.

    A yes comes with the nulls and a no with a witness; both exit with 0.
    """
    if not (links := options.pop("link", None)):
        raise InputError("give the links to test, each as --link TX RX.")
    with working():
        result = itcp_opt.assign_dofs(network, links, **options)
    if plot:
        deliver_figure(itcp_opt.plot_dofs(network, result), plot)
    if as_json:
        evidence = {"nulls": result.nulls, "witness": result.witness}
        head = {"feasible": result.feasible, "status": result.status, "reason": result.reason}
        print_json(head | {key: value for key, value in evidence.items() if value is not None})
    else:
        print_result(result)


@takes_network(
    plans=argument(list[Path], "PLAN [PLAN]", "A plan file, or two to compare."),
    output=output_file("The page to write.", REQUIRED, "PAGE.html"),
    time_limit=_CHECK_LIMIT,
    as_json=JSON,
)
def view(
    network: "Network", plans: list[Path], output: Path, time_limit: float, as_json: bool = False
) -> None:
    """Write a page that steps through a plan, or two side by side.

    Give the options for reading the network that the plans were made with. Exits with 1 if a plan
    is not valid.
    """
    if len(plans) > 2:
        raise InputError(f"view takes one or two plan files, not {len(plans)}.")
    with working():
        itcp_opt.view(network, list(map(itcp_opt.load_plan, plans)), output, time_limit=time_limit)
    tell(f"Wrote {output}. Open it in a browser.")
    if as_json:
        print_json({"page": str(output)})
