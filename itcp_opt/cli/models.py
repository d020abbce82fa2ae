"""The commands for working with outside solvers: `export`, `solution`, `suite` and `solvers`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import itcp_opt
from itcp_opt.cli.console import print_json, print_result, tell, working
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import (
    FIXED_TREE,
    FLOOR,
    JSON,
    LINKS,
    OBJECTIVE,
    REQUIRED,
    SOLVING,
    Option,
    argument,
    output_file,
    output_folder,
    switch,
    takes,
)
from itcp_opt.core.errors import InputError
from itcp_opt.planning.methods import PROBLEMS

if TYPE_CHECKING:
    from itcp_opt.core.network import Network

#: What says which model is meant.
_MODEL = {
    "problem": Option(str, "NAME", f"{', '.join(PROBLEMS)}.", REQUIRED),
    "tree": FIXED_TREE,
    "direction": Option(str, "NAME", "uplink or downlink.", "uplink"),
    "link": LINKS,
    "objective": OBJECTIVE,
    "floor": FLOOR,
    "cuts": Option(str, "NAME", "rank, for rank rows in usp or covering."),
    "build": Option(str, "MODULE:FUNCTION", "Your own formulation of usp, itcp or dof."),
    "time_limit": SOLVING["time_limit"]._replace(help="For finding the tree and the best floor."),
}


@takes_network(
    output=output_file(".lp, .mps or .mps.gz; for CP-SAT .pbtxt or .pb.", REQUIRED),
    **_MODEL,
    minimise=switch("Write a maximum as the minimum of its negative."),
    as_json=JSON,
)
def export(
    network: "Network", problem: str, output: Path, as_json: bool = False, **options: Any
) -> None:
    """Write a problem's ILP or CP-SAT model to a file."""
    with working():
        itcp_opt.export(network, problem, output, links=options.pop("link", []), **options)
    tell(f"Wrote {output}.")
    if as_json:
        print_json({"problem": problem, "file": str(output)})


@takes_network(
    file=argument(Path, "SOLUTION", "The file that a solver wrote."),
    kind=Option(str, "NAME", "ilp or cpsat.", "ilp"),
    **_MODEL,
    output=output_file("Write its plan here."),
    as_json=JSON,
)
def solution(
    network: "Network",
    file: Path,
    problem: str,
    output: Path | None = None,
    as_json: bool = False,
    **options: Any,
) -> None:
    """Check an outside solver's solution of an exported model.

    Give the options that the model was exported with. Exits with 1 if the solution is wrong.
    """
    with working():
        formulation = itcp_opt.formulate(network, problem, links=options.pop("link", []), **options)
        result = itcp_opt.read_solution(formulation, file)
    if output:
        if not isinstance(result.solution, itcp_opt.Plan):
            raise InputError(f"this solution of {problem} is not a plan, so leave out --output.")
        itcp_opt.save_plan(result.solution, output, network)
        tell(f"Wrote {output}.")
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


@takes(
    output=output_folder(),
    tiers=argument(list[str], "[TIER]...", "Only these: quick, medium or beyond.", None),
    as_json=JSON,
)
def suite(output: Path, tiers: Sequence[str] = (), as_json: bool = False) -> None:
    """Write ILPs with certified optima, for testing solvers."""
    with working():
        from itcp_opt.harness.suite import write_suite

        rows = write_suite(output, tiers)
    tell(f"Wrote {len(rows)} models to {output}; suite.csv lists them.")
    if as_json:
        print_json({"folder": str(output), "models": rows})


@takes(as_json=JSON)
def solvers(as_json: bool = False) -> None:
    """List the solvers that solve a toy model here, with their versions."""
    with working():
        from itcp_opt.harness.solver_list import list_solvers

        listed = list_solvers()
    if as_json:
        print_json(asdict(listed))
    else:
        print_result(listed)
