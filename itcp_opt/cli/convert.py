"""The `convert` command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from itcp_opt.cli.network_options import takes_network

if TYPE_CHECKING:
    from itcp_opt.core.network import Network


@takes_network
def convert(
    network: "Network",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the network file even when -o is given.")
    ] = False,
) -> None:
    """Write any supported input as a network file."""
    from itcp_opt.formats.json_text import dump_json
    from itcp_opt.formats.network_file import network_document
    from itcp_opt.formats.save import save_network

    if output is not None:
        save_network(network, output)
        print(f"Wrote {output}. {network!r}.", file=sys.stderr)
    if output is None or as_json:
        # As bytes: JSON is UTF-8, whatever the encoding of the terminal or the pipe.
        typer.echo(dump_json(network_document(network)).encode(errors="replace"), nl=False)
