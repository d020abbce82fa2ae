"""The NETWORK argument and the options for reading it, declared once for every command."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import itcp_opt
from itcp_opt.cli.options import RADIO_HELP
from itcp_opt.planning.methods import TREES

_OPTIONS: tuple[tuple[str, Any, str, str], ...] = (
    ("gateway", list[str], "ID", "A gateway, in place of those that the file marks. Repeatable."),
    ("dofs", int, "K", "DOFs of each antenna. [default: the file's, else 3]"),
    (
        "minislots",
        str,
        "N",
        "Frame length, split by demand; or auto, the shortest that serves every station. "
        "[default: the file's, else 1024]",
    ),
    ("transmission_range", float, "METRES", "Link all pairs at most this far apart."),
    ("interference_range", float, "METRES", "Pairs at most this far apart interfere."),
    ("interference_hops", int, "N", "Pairs at most this many links apart interfere."),
    ("interference", str, "none", "No pair needs a null. With --radio: the classical SINR model."),
    ("channels", int, "N", "Channels that links may use. [default: the file's bands, else 1]"),
    ("radios", int, "N", "Channels that each node can use at once. [default: the file's, else 1]"),
    ("uplink_demand", int, "N", "Minislots for every station. [default: the file's, else 7]"),
    ("downlink_demand", int, "N", "Minislots for every station. [default: the file's, else 14]"),
    ("links", list[Path], "FILE", "A table or map of the links. Repeatable."),
    ("capacity", float, "MBPS", "For demands in Mbit/s: of the radio links that have none."),
    (
        "link_filter",
        list[str],
        "KEY=VALUE",
        "Keep only such links, as in los=true or 'loss<100'. Repeatable.",
    ),
    (
        "wired",
        list[str],
        "KEY=VALUE",
        "The links that are wired, or none. [default: by their type]",
    ),
    (
        "rate",
        int,
        "N",
        "Demand that a radio link carries in a minislot. [default: the file's, else 1]",
    ),
    ("radio", list[str], "KEY=VALUE,...", RADIO_HELP),
    ("node_filter", list[str], "KEY=VALUE", "Keep only such nodes. Repeatable."),
    ("drop_unreachable", bool, "", "Leave out stations that cannot reach the gateway."),
    (
        "columns",
        list[str],
        "ROLE=COLUMN,...",
        "Which column holds id, lat, lon, x, y, uplink, downlink, gateway, dofs, radios, priority, "
        "parent, customer, source, target, transmitter, receiver, rate, capacity, channel, "
        "path_loss, gain, signal or snr. A unit may follow, as in downlink=Download:Mbit/s. "
        "For a table without a header, the roles in order: id,lat,lon.",
    ),
    ("encoding", str, "NAME", "Encoding of text that is not Unicode, such as cp1251."),
)
_ARGUMENT = typer.Argument(
    metavar="NETWORK",
    help="A network file, site table (CSV, TSV, xlsx), GeoJSON, KML, KMZ, GraphML, GML, NetJSON or "
    "node-link JSON; it may be gzipped. Or library:NAME.",
)


def takes_network(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the NETWORK argument and the reading options; call it with the network.

    The command's first parameter is `network`. Its annotation is never evaluated, so it may be a
    string that names a type imported only for type checking.
    """

    @functools.wraps(command)
    def run(network: Path, **given: Any) -> None:
        reading = {name: given.pop(name) for name, *_ in _OPTIONS}
        reading["radio"] = reading["radio"] and ",".join(reading["radio"])
        if (length := reading["minislots"]) not in (None, "auto"):
            reading["minislots"] = int(length) if re.fullmatch(r"[+-]?\d{1,99}", length) else length
        if length != "auto" or not (tree := _tree_of(given)):
            return command(itcp_opt.load_network(network, **reading), **given)
        reading["minislots"] = 1
        loaded = itcp_opt.load_network(network, **reading)

        from itcp_opt.planning.frame import with_serving_frame

        return command(with_serving_frame(loaded, tree), **given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [inspect.Parameter("network", keyword, annotation=Annotated[Path, _ARGUMENT])]
    for own in list(inspect.signature(command).parameters.values())[1:]:
        parameters.append(own.replace(kind=keyword))
    for name, kind, metavar, text in _OPTIONS:
        option = typer.Option("--" + name.replace("_", "-"), metavar=metavar or None, help=text)
        default, annotation = (False, bool) if kind is bool else (None, kind | None)
        parameters.append(
            inspect.Parameter(
                name, keyword, default=default, annotation=Annotated[annotation, option]
            )
        )
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _tree_of(given: dict[str, Any]) -> str | None:
    """The tree method that --minislots auto is for: the option's, or that of the plan at hand."""
    plans = [given["plan"]] if "plan" in given else given.get("plans")
    if not plans:
        return given.get("tree")
    method = itcp_opt.load_plan(plans[0]).tree_method
    return method if method in TREES else None
