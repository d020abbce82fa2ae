"""The commands that solve or check the problems of one network."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, require_writable, working
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import (
    SCHEDULER_NAMES,
    TREE_NAMES,
    CheckLimit,
    Directions,
    FixedTree,
    Json,
    Links,
    Seed,
    Solver,
    SolverOptions,
    Solvers,
    Threads,
    TimeLimit,
    parse_solver_options,
    split_links,
)
from itcp_opt.core.errors import InputError
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.runtime.settings import DEFAULT_SOLVER

if TYPE_CHECKING:
    from itcp_opt.core.network import Network
    from itcp_opt.visuals.style import Figure

Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the answer too: .png, .svg or .pdf.")
]

_Order = Annotated[
    bool,
    typer.Option("--order", help="Search for an order in which more arrives within the frame."),
]


@takes_network
def compare(
    network: "Network",
    tree: FixedTree = None,
    scheduler: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Also run this: your MODULE:FUNCTION; a model with your cut, as in "
            "ilp+MODULE:FUNCTION; or a method that would be skipped as slow. Repeatable.",
        ),
    ] = None,
    direction: Directions = "both",
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each run of each method.")
    ] = DEFAULT_TIME_LIMIT,
    solver: Solvers = None,
    solver_option: SolverOptions = None,
    threads: Threads = None,
    seed: Seed = 0,
    order: _Order = False,
    summary: Annotated[
        bool, typer.Option("--summary", help="Print only the last lines, without the tables.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Solve each problem the paper's way and exactly, with gaps.

    Exits with 1 if an answer fails the checker or two methods contradict each other.
    """
    with working():
        result = itcp_opt.compare(
            network,
            scheduler or (),
            tree=tree,
            direction=direction,
            time_limit=time_limit,
            order=order,
            solver=solver or DEFAULT_SOLVER,
            seed=seed,
            solver_options=parse_solver_options(solver_option),
            threads=threads,
        )
    if as_json:
        from itcp_opt.harness.comparison import comparison_document

        print_json(comparison_document(result))
    else:
        from itcp_opt.harness.comparison import Summary

        print_result(Summary(result) if summary else result)
    raise typer.Exit(0 if result.consistent else 1)


@takes_network
def plan(
    network: "Network",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the plan file; or a map (.geojson), or the schedule as a table (.csv).",
        ),
    ] = None,
    tree: Annotated[str, typer.Option(metavar="NAME", help=f"{TREE_NAMES}.")] = "joint",
    scheduler: Annotated[str, typer.Option(metavar="NAME", help=f"{SCHEDULER_NAMES}.")] = "exact",
    direction: Directions = "both",
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Annotated[
        str, typer.Option(metavar="SHARE", help="Stop this near the bound, as in 1% or 0.01.")
    ] = "0",
    objective: Annotated[
        str, typer.Option(metavar="NAME", help="fairness (the minimum ratio), or throughput.")
    ] = "fairness",
    floor: Annotated[
        str, typer.Option(metavar="RATIO", help="For throughput: what each station gets, or best.")
    ] = "best",
    order: _Order = False,
    solver: Solver = DEFAULT_SOLVER,
    solver_option: SolverOptions = None,
    threads: Threads = None,
    seed: Seed = 0,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Build one routing tree and its schedules."""
    require_writable(output)
    _require_drawable(plot)
    with working():
        result = itcp_opt.plan(
            network,
            tree,
            scheduler,
            direction,
            time_limit=time_limit,
            gap=gap,
            objective=objective,
            floor=floor,
            order=order,
            solver=solver,
            seed=seed,
            solver_options=parse_solver_options(solver_option),
            threads=threads,
        )
    if output:
        itcp_opt.save_plan(result, output, network)
        print(f"Wrote {output}.", file=sys.stderr)
    if plot:
        from itcp_opt.visuals.overview import plot_overview

        _deliver_figure(plot_overview(network, result), plot)
    if as_json:
        from itcp_opt.formats.writers.plan_file import plan_document

        print_json(plan_document(result))
    else:
        print_result(result)


@takes_network
def check(
    network: "Network",
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file, whoever made it.")],
    time_limit: CheckLimit = DEFAULT_TIME_LIMIT,
    as_json: Json = False,
) -> None:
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


@takes_network
def dof(
    network: "Network",
    link: Links = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="flow, ilp or cpsat.")] = "flow",
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    solver_option: SolverOptions = None,
    threads: Threads = None,
    seed: Seed = 0,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Decide whether links can be active together.

    A yes comes with the nulls and a no with a witness; both exit with 0.
    """
    if not link:
        raise InputError("give the links to test, each as --link TX RX.")
    _require_drawable(plot)
    with working():
        result = itcp_opt.assign_dofs(
            network,
            split_links(link),
            method,
            time_limit=time_limit,
            solver=solver,
            seed=seed,
            solver_options=parse_solver_options(solver_option),
            threads=threads,
        )
    if plot:
        _deliver_figure(itcp_opt.plot_dofs(network, result), plot)
    if as_json:
        evidence = {"nulls": result.nulls, "witness": result.witness}
        head = {"feasible": result.feasible, "status": result.status, "reason": result.reason}
        print_json(head | {key: value for key, value in evidence.items() if value is not None})
    else:
        print_result(result)


def _require_drawable(path: Path | None) -> None:
    if path:
        from itcp_opt.visuals.style import figure_format

        figure_format(path)
        require_writable(path)


def _deliver_figure(figure: "Figure", path: Path) -> None:
    from itcp_opt.visuals.style import save_figure

    save_figure(figure, path)
    print(f"Wrote {path}.", file=sys.stderr)
