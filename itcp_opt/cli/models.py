"""The commands for working with outside solvers: `export`, `solution`, `suite` and `solvers`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, require_writable, working
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import FixedTree, Json, Links, split_links
from itcp_opt.core.errors import InputError
from itcp_opt.planning.methods import PROBLEMS
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT

if TYPE_CHECKING:
    from itcp_opt.core.network import Network

_Problem = Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(PROBLEMS)}.")]
_Direction = Annotated[str, typer.Option(metavar="NAME", help="uplink or downlink.")]
_Objective = Annotated[str, typer.Option(metavar="NAME", help="fairness or throughput.")]
_Floor = Annotated[
    str, typer.Option(metavar="RATIO", help="With throughput: what each station keeps, or best.")
]
_Limit = Annotated[
    float, typer.Option(metavar="SECONDS", help="For finding the tree and the best floor.")
]


@takes_network
def export(
    network: "Network",
    problem: _Problem,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help=".lp, .mps or .mps.gz; for CP-SAT .pbtxt or .pb.",
        ),
    ],
    tree: FixedTree = None,
    direction: _Direction = "uplink",
    link: Links = None,
    objective: _Objective = "fairness",
    floor: _Floor = "best",
    time_limit: _Limit = DEFAULT_TIME_LIMIT,
    minimise: Annotated[
        bool, typer.Option("--minimise", help="Write a maximum as the minimum of its negative.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a problem's ILP or CP-SAT model to a file."""
    require_writable(output)
    with working():
        itcp_opt.export(
            network,
            problem,
            output,
            tree=tree,
            direction=direction,
            links=split_links(link),
            minimise=minimise,
            objective=objective,
            floor=floor,
            time_limit=time_limit,
        )
    print(f"Wrote {output}.", file=sys.stderr)
    if as_json:
        print_json({"problem": problem, "file": str(output)})


@takes_network
def solution(
    network: "Network",
    file: Annotated[Path, typer.Argument(metavar="SOLUTION", help="The file that a solver wrote.")],
    problem: _Problem,
    kind: Annotated[str, typer.Option(metavar="NAME", help="ilp or cpsat.")] = "ilp",
    tree: FixedTree = None,
    direction: _Direction = "uplink",
    link: Links = None,
    objective: _Objective = "fairness",
    floor: _Floor = "best",
    time_limit: _Limit = DEFAULT_TIME_LIMIT,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write its plan here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check an outside solver's solution of an exported model.

    Give the options that the model was exported with. Exits with 1 if the solution is wrong.
    """
    require_writable(output)
    with working():
        formulation = itcp_opt.formulate(
            network,
            problem,
            kind,
            tree=tree,
            direction=direction,
            links=split_links(link),
            objective=objective,
            floor=floor,
            time_limit=time_limit,
        )
        result = itcp_opt.read_solution(formulation, file)
    if output:
        if not isinstance(result.solution, itcp_opt.Plan):
            raise InputError(f"this solution of {problem} is not a plan, so leave out --output.")
        itcp_opt.save_plan(result.solution, output, network)
        print(f"Wrote {output}.", file=sys.stderr)
    if as_json:
        print_json(
            {"problem": problem, "objective": str(result.objective), "status": result.status}
        )
    else:
        print_result(f"The solution satisfies the model, with objective {result.objective}.")
        if isinstance(result.solution, itcp_opt.Plan):
            from itcp_opt.planning.explanation import explained

            print_result(explained(network, result.solution))
        elif result.solution is not None:
            print_result(result.solution)


def suite(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Made if it is not there.")
    ],
    tiers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TIER]...", help="Only these: quick, medium or beyond."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Write ILPs with certified optima, for testing solvers."""
    with working():
        from itcp_opt.harness.suite import write_suite

        rows = write_suite(output, tiers or ())
    print(f"Wrote {len(rows)} models to {output}; suite.csv lists them.", file=sys.stderr)
    if as_json:
        print_json({"folder": str(output), "models": rows})


def solvers(as_json: Json = False) -> None:
    """List the solvers that solve a toy model here, with their versions."""
    with working():
        from itcp_opt.harness.solver_list import list_solvers

        listed = list_solvers()
    if as_json:
        print_json(asdict(listed))
    else:
        print_result(listed)
