"""Options that several commands have, declared once."""

from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.planning.methods import SCHEDULERS, TREES

TREE_NAMES = f"{', '.join(TREES)}, or MODULE:FUNCTION"
SCHEDULER_NAMES = f"{', '.join(SCHEDULERS)}, or MODULE:FUNCTION"
RADIO_HELP = (
    "Let interference add up (the SINR model): power_dbm (20), noise_dbm (-90), sinr_db (10), "
    "path_loss_exponent (3), and margin_db (3) or loss_at_1m_db. Adaptive rates: mcs=5:2/8:3. "
    "Power levels: backoff_db=0/6. Beams: beamwidth_deg, side_lobe_db. Or default, or none."
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="Then return the best answer so far.")
]
CheckLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="For verifying a certificate of link weights.")
]
_SOLVER_HELP = "For ILPs: scip, highs, cbc, or any that itcp-opt solvers lists."
Solver = Annotated[str, typer.Option(metavar="NAME", help=_SOLVER_HELP)]
Solvers = Annotated[
    list[str] | None, typer.Option("--solver", metavar="NAME", help=f"{_SOLVER_HELP} Repeatable.")
]
SolverOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--solver-option",
        metavar="KEY=VALUE",
        help="The solver's own option; SOLVER:KEY=VALUE is for one of several. Repeatable.",
    ),
]
Threads = Annotated[int | None, typer.Option(metavar="N", help="For each solver.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same output.")]
Directions = Annotated[str, typer.Option(metavar="NAME", help="uplink, downlink or both.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
]
FixedTree = Annotated[
    str | None,
    typer.Option(metavar="NAME", help=f"{TREE_NAMES}. [default: given if there is one, else itcp]"),
]
Links = Annotated[
    list[str] | None, typer.Option("--link", metavar="TX RX", help="A link. Repeatable.")
]


def join_links(arguments: list[str]) -> list[str]:
    """typer cannot repeat an option of two values, so each --link's are made one beforehand.

    They are joined by NUL, which no command-line argument can hold.
    """
    joined, rest = [], iter(arguments)
    for argument in rest:
        joined += [argument, "\0".join(islice(rest, 2))] if argument == "--link" else [argument]
    return joined


def split_links(joined: list[str] | None) -> list[tuple[str, str]]:
    """The reverse of `join_links`."""
    parts = [link.partition("\0") for link in joined or ()]
    if not all(separator for _, separator, _ in parts):
        raise InputError("--link takes two node ids: --link TX RX.")
    return [(tx, rx) for tx, _, rx in parts]


def parse_solver_options(given: list[str] | None) -> dict[str, object]:
    """Each value as a number, as true or false, or else as text."""
    options: dict[str, object] = {}
    for option in given or ():
        key, equals, text = (part.strip() for part in option.partition("="))
        if not key or not equals:
            raise InputError(f"--solver-option takes KEY=VALUE, not {quoted(option)}.")
        options[key] = {"true": True, "false": False}.get(text.lower(), text)
        for kind in (float, int):
            with suppress(ValueError):
                options[key] = kind(text)
    return options
