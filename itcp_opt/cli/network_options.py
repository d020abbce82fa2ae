"""The NETWORK argument and the options for reading it, declared once for every command."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import itcp_opt

_OPTIONS: tuple[tuple[str, Any, str, str], ...] = (
    ("gateway", str, "ID", "The gateway, if the file does not mark exactly one."),
    ("dofs", int, "K", "DOFs of each antenna. [default: the file's, else 3]"),
    ("minislots", int, "N", "Frame length, split by demand. [default: the file's, else 1024]"),
    ("transmission_range", float, "METRES", "Link all pairs at most this far apart."),
    ("interference_range", float, "METRES", "Pairs at most this far apart interfere."),
    ("interference_hops", int, "N", "Pairs at most this many links apart interfere."),
    ("uplink_demand", int, "N", "Minislots for every station. [default: the file's, else 7]"),
    ("downlink_demand", int, "N", "Minislots for every station. [default: the file's, else 14]"),
    ("links", Path, "FILE", "A table or map of the links."),
    ("link_filter", list[str], "KEY=VALUE", "Keep only such links, as in los=true. Repeatable."),
    ("node_filter", list[str], "KEY=VALUE", "Keep only such nodes. Repeatable."),
    ("drop_unreachable", bool, "", "Leave out stations that cannot reach the gateway."),
    (
        "columns",
        list[str],
        "ROLE=COLUMN,...",
        "Which column holds id, lat, lon, x, y, uplink, downlink, gateway, source or target. "
        "For a table without a header, the roles in order: id,lat,lon.",
    ),
    ("encoding", str, "NAME", "Encoding of text that is not Unicode, such as cp1251."),
)
_ARGUMENT = typer.Argument(
    metavar="NETWORK",
    help="A network file, site table (CSV, TSV, xlsx), GeoJSON, KML, KMZ, GraphML, NetJSON or "
    "node-link JSON; it may be gzipped.",
)


def takes_network(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the NETWORK argument and the reading options; call it with the network.

    The command's first parameter is `network`. Its annotation is never evaluated, so it may be a
    string that names a type imported only for type checking.
    """

    @functools.wraps(command)
    def run(network: Path, **given: Any) -> None:
        reading = {name: given.pop(name) for name, *_ in _OPTIONS}
        command(itcp_opt.load_network(network, **reading), **given)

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
