"""How an option is declared, and those that several commands have."""

import inspect
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.planning.methods import SCHEDULERS, TREES
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT
from itcp_opt.runtime.settings import DEFAULT_SOLVER

REQUIRED = inspect.Parameter.empty


class Option(NamedTuple):
    """An option or an argument of a command."""

    kind: Any
    metavar: str | None = None
    help: str | None = None
    default: Any = None
    flags: tuple[str, ...] = ()  #: where they do not follow from the parameter's name
    parse: Callable[[Any], Any] | None = None  #: from what was typed to what the command gets
    positional: bool = False


def argument(kind: Any, metavar: str, text: str, default: Any = REQUIRED) -> Option:
    return Option(kind, metavar, text, default, positional=True)


def names(flag: str, text: str) -> Option:
    """An option that takes a name, and may be repeated."""
    return Option(list[str], "NAME", f"{text} Repeatable.", flags=(flag,))


def switch(text: str) -> Option:
    return Option(bool, help=text)


def output_file(text: str, default: Any = None, metavar: str = "FILE") -> Option:
    """`-o`, for a file. One that cannot be written is refused before the work is done."""
    return Option(Path, metavar, text, default, ("--output", "-o"), _writable)


def _writable(path: Path) -> Path:
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}.")
    return path


def _drawable(path: Path) -> Path:
    from itcp_opt.visuals.style import figure_format

    figure_format(path)
    return _writable(path)


def output_folder(text: str = "Made if it is not there.", default: Any = REQUIRED) -> Option:
    return Option(Path, "FOLDER", text, default, ("--output", "-o"))


def join_links(arguments: list[str]) -> list[str]:
    """typer cannot repeat an option of two values, so each --link's are made one beforehand.

    They are joined by NUL, which no command-line argument can hold.
    """
    joined, rest = [], iter(arguments)
    for word in rest:
        joined += [word, "\0".join(islice(rest, 2))] if word == "--link" else [word]
    return joined


def _split_links(joined: list[str]) -> list[tuple[str, str]]:
    parts = [link.partition("\0") for link in joined]
    if not all(separator for _, separator, _ in parts):
        raise InputError("--link takes two node ids: --link TX RX.")
    return [(tx, rx) for tx, _, rx in parts]


def _solver_options(given: list[str]) -> dict[str, object]:
    """Each value as a number, as true or false, or else as text."""
    options: dict[str, object] = {}
    for option in given:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not key or not equals:
            raise InputError(f"--solver-option takes KEY=VALUE, not {quoted(option)}.")
        options[key] = {"true": True, "false": False}.get(text.lower(), text)
        for kind in (float, int):
            with suppress(ValueError):
                options[key] = kind(text)
    return options


OWN_MODEL = "your model as ilp=MODULE:FUNCTION or cpsat=MODULE:FUNCTION"
TREE_NAMES = f"{', '.join(TREES)}, MODULE:FUNCTION, or {OWN_MODEL}"
SCHEDULER_NAMES = f"{', '.join(SCHEDULERS)}, MODULE:FUNCTION, or {OWN_MODEL}"
SOLVER_HELP = "For ILPs: scip, highs, cbc, or any that itcp-opt solvers lists."

PLOT = Option(Path, "FILE", "Draw the answer too: .png, .svg or .pdf.", parse=_drawable)
SEED = Option(int, "N", "The same seed gives the same output.", 0)
LINKS = Option(list[str], "TX RX", "A link. Repeatable.", flags=("--link",), parse=_split_links)
FIXED_TREE = Option(str, "NAME", f"{TREE_NAMES}. [default: given if there is one, else itcp]")
_OBJECTIVES = "fairness (the minimum ratio), throughput, proportional, or your MODULE:FUNCTION."
OBJECTIVE = Option(str, "NAME", _OBJECTIVES, "fairness")
FLOOR = Option(str, "RATIO", "For throughput: what each station gets, or best.", "best")
RADIO = Option(
    list[str],
    "KEY=VALUE,...",
    "Let interference add up (the SINR model): power_dbm (20), noise_dbm (-90), sinr_db (10), "
    "path_loss_exponent (3), and margin_db (3) or loss_at_1m_db. Adaptive rates: mcs=5:2/8:3. "
    "Power levels: backoff_db=0/6. Beams: beamwidth_deg, side_lobe_db. Or default, or none.",
    parse=",".join,
)
TIME_LIMIT = Option(float, "SECONDS", "Then return the best answer so far.", DEFAULT_TIME_LIMIT)
#: Of every command that runs a method.
SOLVING = {
    "time_limit": TIME_LIMIT,
    "solver": Option(str, "NAME", SOLVER_HELP, DEFAULT_SOLVER),
    "solver_options": Option(
        list[str],
        "KEY=VALUE",
        "The solver's own option; SOLVER:KEY=VALUE is for one of several. Repeatable.",
        flags=("--solver-option",),
        parse=_solver_options,
    ),
    "threads": Option(int, "N", "For each solver."),
    "seed": SEED,
}

NETWORK = argument(
    Path,
    "NETWORK",
    "A network file, site table (CSV, TSV, xlsx), GeoJSON, KML, KMZ, GraphML, GML, NetJSON or "
    "node-link JSON; it may be gzipped. Or library:NAME.",
)
_ELSE = "[default: the file's, else {}]".format
#: Of every command that reads a network.
READING = {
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
