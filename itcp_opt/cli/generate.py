"""The `generate` command."""

from typing import Annotated

import typer

import itcp_opt
from itcp_opt.cli.console import deliver_network
from itcp_opt.cli.options import RADIO_HELP, Json, Output, Seed

_Demand = Annotated[
    tuple[int, int], typer.Option(metavar="LEAST MOST", help="Minislots, uniform in this range.")
]


def generate(
    nodes: Annotated[int, typer.Option(metavar="N", help="Nodes, the gateway included.")],
    seed: Seed = 0,
    output: Output = None,
    dofs: Annotated[int, typer.Option(metavar="K", help="DOFs of each antenna.")] = 3,
    minislots: Annotated[int, typer.Option(metavar="N", help="Frame length.")] = 1024,
    width: Annotated[float, typer.Option(metavar="METRES", help="Of the area.")] = 4000,
    height: Annotated[float, typer.Option(metavar="METRES", help="Of the area.")] = 8000,
    transmission_range: Annotated[float, typer.Option(metavar="METRES")] = 1000,
    interference_range: Annotated[float, typer.Option(metavar="METRES")] = 3000,
    uplink_demand: _Demand = (5, 10),
    downlink_demand: _Demand = (10, 20),
    placement: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="grown keeps each point in range of the network; uniform redraws all points "
            "until they are connected.",
        ),
    ] = "grown",
    gateways: Annotated[int, typer.Option(metavar="N", help="Spread over the network.")] = 1,
    centre: Annotated[bool, typer.Option("--centre", help="A gateway in the centre.")] = False,
    top_rate: Annotated[
        int, typer.Option(metavar="N", help="Of the shortest links; it falls to 1 with distance.")
    ] = 1,
    plain_share: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the stations, those with one DOF.")
    ] = 0,
    wired_share: Annotated[
        float, typer.Option(metavar="SHARE", help="Of the stations, those with a wire.")
    ] = 0,
    radio: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE,...", help=RADIO_HELP)
    ] = None,
    channels: Annotated[int, typer.Option(metavar="N", help="Interference holds on each.")] = 1,
    radios: Annotated[int, typer.Option(metavar="N", help="Channels of a node at once.")] = 1,
    interference: Annotated[
        str | None, typer.Option(metavar="none", help="No pair needs a null.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Make a random network; by default one of the paper's."""
    network = itcp_opt.generate(
        nodes,
        seed,
        dofs=dofs,
        minislots=minislots,
        width=width,
        height=height,
        transmission_range=transmission_range,
        interference_range=interference_range,
        uplink_demand=uplink_demand,
        downlink_demand=downlink_demand,
        placement=placement,
        gateways=gateways,
        centre=centre,
        top_rate=top_rate,
        plain_share=plain_share,
        wired_share=wired_share,
        radio=",".join(radio) if radio else None,
        channels=channels,
        radios=radios,
        interference=interference,
    )
    deliver_network(network, output, as_json)
