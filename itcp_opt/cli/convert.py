"""The `convert` command."""

from typing import TYPE_CHECKING

from itcp_opt.cli.console import deliver_network
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import Json, Output

if TYPE_CHECKING:
    from itcp_opt.core.network import Network


@takes_network
def convert(network: "Network", output: Output = None, as_json: Json = False) -> None:
    """Write any supported input as a network file."""
    deliver_network(network, output, as_json)
