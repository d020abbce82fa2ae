"""The commands that solve, check or show the problems of one network."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import itcp_opt
from itcp_opt.cli import options
from itcp_opt.cli.command import Answer, tell
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import REQUIRED, Option, argument, output_file, switch
from itcp_opt.core.errors import InputError

if TYPE_CHECKING:
    from itcp_opt.visuals.style import Figure


def deliver_figure(figure: "Figure", path: Path) -> None:
    """Write it, and say so."""
    from itcp_opt.visuals.style import save_figure

    save_figure(figure, path)
    tell(f"Wrote {path}.")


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
    from itcp_opt.harness.comparison import Summary, comparison_document

    result = itcp_opt.compare(network, **given)
    text = Summary(result) if summary else result
    return Answer(lambda: comparison_document(result), text, passed=result.consistent)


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

        deliver_figure(plot_overview(network, result), plot)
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
        deliver_figure(itcp_opt.plot_dofs(network, result), plot)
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
