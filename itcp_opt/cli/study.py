"""The `study` and `report` commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, working
from itcp_opt.cli.options import Json, SolverOptions, Threads, parse_solver_options


def study(
    definition: Annotated[
        str,
        typer.Argument(
            metavar="STUDY",
            help="A study file (.toml), or a ready study: quick, library, paper, gaps, physical, "
            "upgrades or solvers.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STORE", help="The SQLite file for the rows.")
    ],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. [default: one for each core]")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="tcp://HOST:PORT", help="Run on this Dask scheduler.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Replaces the study's time_limit.")
    ] = None,
    solver_time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For each solver itself, once its model is built."),
    ] = None,
    scheduler: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Also run this, such as your MODULE:FUNCTION. Repeatable."
        ),
    ] = None,
    solver: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Replaces its solvers. Repeatable.")
    ] = None,
    solver_option: SolverOptions = None,
    threads: Threads = None,
    keep_plans: Annotated[bool, typer.Option("--keep-plans", help="Save every plan.")] = False,
    keep_logs: Annotated[bool, typer.Option("--keep-logs", help="Save the solvers' logs.")] = False,
    order: Annotated[bool, typer.Option("--order", help="Search for better orders.")] = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Replaces its method_seed.")] = None,
    as_json: Json = False,
) -> None:
    """Run a grid of networks and methods into a store.

    Running it again resumes. Exits with 1 if an answer fails the checker or two methods contradict
    each other.
    """
    with working():
        result = itcp_opt.study(
            definition,
            output,
            workers=workers,
            cluster=cluster,
            time_limit=time_limit,
            solver=solver or None,
            seed=seed,
            schedulers=scheduler or (),
            solver_options=parse_solver_options(solver_option),
            threads=threads,
            keep_plans=keep_plans or None,
            keep_logs=keep_logs or None,
            solver_time_limit=solver_time_limit,
            order=order or None,
        )
    if as_json:
        keys = ("name", "runs", "reused", "outcomes", "consistent", "failures", "records")
        told = {key: getattr(result, key) for key in (*keys, "wrong_answers", "caveats")}
        files = {key: list(map(str, getattr(result, key))) for key in ("kept", "plans", "logs")}
        print_json({**told, "store": str(result.store), **files})
    else:
        print_result(result)
        print(f"Wrote {output}. Next: itcp-opt report {output} -o FOLDER", file=sys.stderr)
    raise typer.Exit(0 if result.consistent else 1)


def report(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="The file that study wrote.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Made if it is not there.")
    ],
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Draw only this method, or those with this tree, scheduler or solver. Repeatable.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Turn a store into a page of findings, with tables and figures."""
    with working():
        page = itcp_opt.report(store, output, methods=method or ())
    print(f"Wrote {page}, with its tables and figures beside it.", file=sys.stderr)
    if as_json:
        print_json({"page": str(page)})
