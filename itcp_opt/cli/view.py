"""The `view` command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import itcp_opt
from itcp_opt.cli.console import print_json, require_writable, working
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import CheckLimit, Json
from itcp_opt.core.errors import InputError
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT

if TYPE_CHECKING:
    from itcp_opt.core.network import Network


@takes_network
def view(
    network: "Network",
    plans: Annotated[
        list[Path], typer.Argument(metavar="PLAN [PLAN]", help="A plan file, or two to compare.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PAGE.html", help="The page to write.")
    ],
    time_limit: CheckLimit = DEFAULT_TIME_LIMIT,
    as_json: Json = False,
) -> None:
    """Write a page that steps through a plan, or two side by side.

    Give the options for reading the network that the plans were made with. Exits with 1 if a plan
    is not valid.
    """
    if len(plans) > 2:
        raise InputError(f"view takes one or two plan files, not {len(plans)}.")
    require_writable(output)
    with working():
        loaded = [itcp_opt.load_plan(plan) for plan in plans]
        itcp_opt.view(network, loaded, output, time_limit=time_limit)
    print(f"Wrote {output}. Open it in a browser.", file=sys.stderr)
    if as_json:
        print_json({"page": str(output)})
