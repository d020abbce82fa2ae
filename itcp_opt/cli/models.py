"""The commands for working with outside solvers: `export`, `solution`, `suite` and `solvers`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import itcp_opt
from itcp_opt.cli import options
from itcp_opt.cli.command import Answer, takes, tell
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import REQUIRED, Option, argument, output_file, output_folder, switch
from itcp_opt.core.errors import InputError
from itcp_opt.planning.methods import PROBLEMS

#: What says which model is meant.
_MODEL = {
    "problem": Option(str, "NAME", f"{', '.join(PROBLEMS)}.", REQUIRED),
    "tree": options.FIXED_TREE,
    "direction": Option(str, "NAME", "uplink or downlink.", "uplink"),
    "link": options.LINKS,
    "objective": options.OBJECTIVE,
    "floor": options.FLOOR,
    "cuts": Option(str, "NAME", "rank, for rank rows in usp or covering."),
    "build": Option(str, "MODULE:FUNCTION", "Your own formulation of usp, itcp or dof."),
    "time_limit": options.TIME_LIMIT._replace(help="For finding the tree and the best floor."),
}


@takes_network(
    output=output_file(".lp, .mps or .mps.gz; for CP-SAT .pbtxt or .pb.", REQUIRED),
    **_MODEL,
    minimise=switch("Write a maximum as the minimum of its negative."),
)
def export(network: "itcp_opt.Network", problem: str, output: Path, **given: Any) -> Answer:
    """Write a problem's ILP or CP-SAT model to a file."""
    itcp_opt.export(network, problem, output, links=given.pop("link", []), **given)
    return Answer(lambda: {"problem": problem, "file": str(output)}, done=f"Wrote {output}.")


@takes_network(
    file=argument(Path, "SOLUTION", "The file that a solver wrote."),
    kind=Option(str, "NAME", "ilp or cpsat.", "ilp"),
    **_MODEL,
    output=output_file("Write its plan here."),
)
def solution(
    network: "itcp_opt.Network", file: Path, problem: str, output: Path | None = None, **given: Any
) -> Answer:
    """Check an outside solver's solution of an exported model.

    Give the options that the model was exported with. Exits with 1 if the solution is wrong.
    """
    from itcp_opt.planning.explanation import explained

    formulation = itcp_opt.formulate(network, problem, links=given.pop("link", []), **given)
    result = itcp_opt.read_solution(formulation, file)
    if output:
        if not isinstance(result.solution, itcp_opt.Plan):
            raise InputError(f"this solution of {problem} is not a plan, so leave out --output.")
        itcp_opt.save_plan(result.solution, output, network)
        tell(f"Wrote {output}.")
    found, value = result.solution, str(result.objective)
    text = f"The solution satisfies the model, with objective {value}."
    if found is not None:
        text += f"\n{explained(network, found) if isinstance(found, itcp_opt.Plan) else found}"
    return Answer(lambda: {"problem": problem, "objective": value, "status": result.status}, text)


@takes(
    output=output_folder(),
    tiers=argument(list[str], "[TIER]...", "Only these: quick, medium or beyond.", None),
)
def suite(output: Path, tiers: Sequence[str] = ()) -> Answer:
    """Write ILPs with certified optima, for testing solvers."""
    from itcp_opt.harness.suite import write_suite

    rows = write_suite(output, tiers)
    done = f"Wrote {len(rows)} models to {output}; suite.csv lists them."
    return Answer(lambda: {"folder": str(output), "models": rows}, done=done)


@takes()
def solvers() -> Answer:
    """List the solvers that solve a toy model here, with their versions."""
    from itcp_opt.harness.solver_list import list_solvers

    listed = list_solvers()
    return Answer(lambda: asdict(listed), listed)
