"""The NETWORK argument and the options for reading it, declared once for every command."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import itcp_opt
from itcp_opt.cli.command import Answer, Command, takes
from itcp_opt.cli.options import RADIO, Option, argument, switch
from itcp_opt.planning.methods import TREES

_NETWORK = argument(
    Path,
    "NETWORK",
    "A network file, site table (CSV, TSV, xlsx), GeoJSON, KML, KMZ, GraphML, GML, NetJSON or "
    "node-link JSON; it may be gzipped. Or library:NAME.",
)
_ELSE = "[default: the file's, else {}]".format
_READING = {
    "gateway": Option(list[str], "ID", "A gateway, in place of the file's. Repeatable."),
    "dofs": Option(int, "K", f"DOFs of each antenna. {_ELSE(3)}"),
    "minislots": Option(
        str,
        "N",
        "Frame length, split by demand; or auto, the shortest that serves every station. "
        + _ELSE(1024),
        parse=lambda text: int(text) if re.fullmatch(r"[+-]?\d{1,99}", text) else text,
    ),
    "transmission_range": Option(float, "METRES", "Link all pairs at most this far apart."),
    "interference_range": Option(float, "METRES", "Pairs at most this far apart interfere."),
    "interference_hops": Option(int, "N", "Pairs at most this many links apart interfere."),
    "interference": Option(str, "none", "No pair needs a null. With --radio: the classical SINR."),
    "channels": Option(int, "N", "Channels that links may use. [default: its bands, else 1]"),
    "radios": Option(int, "N", f"Channels that each node can use at once. {_ELSE(1)}"),
    "uplink_demand": Option(int, "N", f"Minislots for every station. {_ELSE(7)}"),
    "downlink_demand": Option(int, "N", f"Minislots for every station. {_ELSE(14)}"),
    "links": Option(list[Path], "FILE", "A table or map of the links. Repeatable."),
    "capacity": Option(float, "MBPS", "For demands in Mbit/s: of the radio links that have none."),
    "link_filter": Option(
        list[str], "KEY=VALUE", "Keep only such links, as in los=true or 'loss<100'. Repeatable."
    ),
    "wired": Option(list[str], "KEY=VALUE", "The wired links, or none. [default: by their type]"),
    "rate": Option(int, "N", f"Demand that a radio link carries in a minislot. {_ELSE(1)}"),
    "radio": RADIO,
    "node_filter": Option(list[str], "KEY=VALUE", "Keep only such nodes. Repeatable."),
    "drop_unreachable": switch("Leave out stations that cannot reach the gateway."),
    "columns": Option(
        list[str],
        "ROLE=COLUMN,...",
        "Which column holds id, lat, lon, x, y, uplink, downlink, gateway, dofs, radios, priority, "
        "parent, customer, source, target, transmitter, receiver, rate, capacity, channel, "
        "path_loss, gain, signal or snr. A unit may follow, as in downlink=Download:Mbit/s. "
        "For a table without a header, the roles in order: id,lat,lon.",
    ),
    "encoding": Option(str, "NAME", "Encoding of text that is not Unicode, such as cp1251."),
}


def takes_network(**options: Option) -> Callable[[Command], Callable[..., None]]:
    """As `takes`, with NETWORK and the options for reading it. The command gets the network."""

    def decorate(command: Command) -> Callable[..., None]:
        @takes(network=_NETWORK, **options, **_READING)
        @functools.wraps(command)
        def run(network: Path, **given: Any) -> Answer:
            reading = {name: given.pop(name) for name in _READING if name in given}
            if reading.get("minislots") == "auto" and (tree := _tree_of(given)):
                from itcp_opt.planning.frame import with_serving_frame

                reading["minislots"] = 1
                loaded = with_serving_frame(itcp_opt.load_network(network, **reading), tree)
            else:
                loaded = itcp_opt.load_network(network, **reading)
            return command(loaded, **given)

        return run

    return decorate


def _tree_of(given: dict[str, Any]) -> str | None:
    """The tree method that --minislots auto is for: the option's, or that of the plan at hand."""
    plans = [given["plan"]] if "plan" in given else given.get("plans")
    if not plans:
        return given.get("tree")
    method = itcp_opt.load_plan(plans[0]).tree_method
    return method if method in TREES else None
