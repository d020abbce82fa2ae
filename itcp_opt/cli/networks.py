"""The commands that write networks: `generate` and `convert`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import itcp_opt
from itcp_opt.cli.console import print_json, tell
from itcp_opt.cli.network_options import takes_network
from itcp_opt.cli.options import JSON, RADIO, REQUIRED, SEED, Option, output_file, switch, takes

if TYPE_CHECKING:
    from itcp_opt.core.network import Network

_OUTPUT = output_file("Write here, not to standard output.")
_DEMAND = Option(tuple[int, int], "LEAST MOST", "Minislots, uniform in this range.")
_PLACEMENT = (
    "grown keeps each point in range of the network; uniform redraws all points until they are "
    "connected."
)


@takes(
    nodes=Option(int, "N", "Nodes, the gateway included.", REQUIRED),
    seed=SEED,
    output=_OUTPUT,
    dofs=Option(int, "K", "DOFs of each antenna.", 3),
    minislots=Option(int, "N", "Frame length.", 1024),
    width=Option(float, "METRES", "Of the area.", 4000),
    height=Option(float, "METRES", "Of the area.", 8000),
    transmission_range=Option(float, "METRES", default=1000),
    interference_range=Option(float, "METRES", default=3000),
    uplink_demand=_DEMAND._replace(default=(5, 10)),
    downlink_demand=_DEMAND._replace(default=(10, 20)),
    placement=Option(str, "NAME", _PLACEMENT, "grown"),
    gateways=Option(int, "N", "Spread over the network.", 1),
    centre=switch("A gateway in the centre."),
    top_rate=Option(int, "N", "Of the shortest links; it falls to 1 with distance.", 1),
    plain_share=Option(float, "SHARE", "Of the stations, those with one DOF.", 0),
    wired_share=Option(float, "SHARE", "Of the stations, those with a wire.", 0),
    radio=RADIO,
    channels=Option(int, "N", "Interference holds on each.", 1),
    radios=Option(int, "N", "Channels of a node at once.", 1),
    interference=Option(str, "none", "No pair needs a null."),
    as_json=JSON,
)
def generate(output: Path | None = None, as_json: bool = False, **options: Any) -> None:
    """Make a random network; by default one of the paper's."""
    _deliver(itcp_opt.generate(**options), output, as_json)


@takes_network(output=_OUTPUT, as_json=JSON)
def convert(network: "Network", output: Path | None = None, as_json: bool = False) -> None:
    """Write any supported input as a network file."""
    _deliver(network, output, as_json)


def _deliver(network: "Network", output: Path | None, as_json: bool) -> None:
    from itcp_opt.formats.writers.network_file import network_document

    if output:
        itcp_opt.save_network(network, output)
        tell(f"Wrote {output}. {network!r}.")
    if as_json or not output:
        print_json(network_document(network))
