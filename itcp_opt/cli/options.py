"""Options that several commands have, declared once."""

from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from itcp_opt.core.errors import InputError
from itcp_opt.planning.methods import TREES
from itcp_opt.scheduling.methods import SCHEDULERS

TREE_NAMES = f"{', '.join(TREES)}, or MODULE:FUNCTION"
SCHEDULER_NAMES = f"{', '.join(SCHEDULERS)}, or MODULE:FUNCTION"

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="Then return the best answer so far.")
]
CheckLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="For verifying a certificate of link weights.")
]
Solver = Annotated[str, typer.Option(metavar="NAME", help="For ILPs: scip, highs or cbc.")]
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
