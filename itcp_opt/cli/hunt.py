"""The `hunt` command."""

import itertools
import sys
from pathlib import Path
from typing import Annotated

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, require_writable, working
from itcp_opt.cli.options import (
    RADIO_HELP,
    SCHEDULER_NAMES,
    Json,
    Seed,
    Solver,
    SolverOptions,
    Threads,
    TimeLimit,
    parse_solver_options,
)
from itcp_opt.core.errors import InputError
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.runtime.settings import DEFAULT_SOLVER


def hunt(
    scheduler: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"{SCHEDULER_NAMES}. With --tree: exact.")
    ] = None,
    tree: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A tree method to test: itcp, bfs or module:function."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="For the first network; the others add their kind to its name. "
            "[default: counterexample.json, numbered if taken]",
        ),
    ] = None,
    goal: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="violation, gap, partial (the gap where every station is served) or any.",
        ),
    ] = "any",
    nodes: Annotated[int, typer.Option(metavar="N", help="The most nodes of a network.")] = 8,
    dofs: Annotated[int | None, typer.Option(metavar="K", help="[default: 1 to 3]")] = None,
    channels: Annotated[int, typer.Option(metavar="N", help="Of every network.")] = 1,
    radios: Annotated[int, typer.Option(metavar="N", help="Of every node.")] = 1,
    radio: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE,...", help=RADIO_HELP)
    ] = None,
    least_minislots: Annotated[
        int,
        typer.Option(
            metavar="N", help="The shortest frame. In a short one, a gap may be rounding."
        ),
    ] = 1,
    trials: Annotated[int, typer.Option(metavar="N", help="Networks to try.")] = 2000,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    solver_option: SolverOptions = None,
    threads: Threads = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Find, shrink and save a small network on which a scheduler or tree method fails."""
    if not (scheduler or tree):
        raise InputError("name the method to test, with --scheduler or --tree.")
    require_writable(output)
    with working():
        result = itcp_opt.hunt(
            scheduler or "exact",
            tree=tree,
            least_minislots=least_minislots,
            goal=goal,
            nodes=nodes,
            dofs=dofs,
            channels=channels,
            radios=radios,
            radio=",".join(radio) if radio else None,
            trials=trials,
            time_limit=time_limit,
            solver=solver,
            seed=seed,
            solver_options=parse_solver_options(solver_option),
            threads=threads,
        )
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
        print(f"Wrote the network of the kind {found.kind} to {path}.", file=sys.stderr)
