"""A network as a file gives it: possibly without a gateway, links or settings, or in pieces."""

from collections.abc import Container, Mapping, Sequence, Set
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.fields import NetworkFields
from itcp_opt.core.frozen import Floats
from itcp_opt.core.graph import Direction
from itcp_opt.core.radio import among

#: The keys of a network file, which are the fields of a network.
KEYS = tuple(member.name for member in fields(NetworkFields))
#: Those whose rows begin with two node ids.
_PAIRED = (
    "links",
    "wired",
    "wire_capacities",
    "rates",
    "capacities",
    "link_channels",
    "interference",
)


class Readings(NamedTuple):
    """How well pairs hear each other, as a file measures it."""

    role: str  #: which quantity, such as "signal"
    ids: Sequence[str]  #: in sorted order
    lowest: Floats  #: [from, to]: the lowest reading of each pair, or NaN
    highest: Floats
    oriented: bool  #: if not, a pair's readings stand above the diagonal, and hold both ways


@dataclass(frozen=True, kw_only=True)
class Draft(NetworkFields):
    """The fields of a `Network`, None where the file is silent. Ids are unique and all known."""

    source: str  #: what to call the file in messages
    dofs: int | None = None  # type: ignore[assignment]
    frame: tuple[int, int] | None = None  # type: ignore[assignment]
    minislots: int | None = None  #: a frame that is still to be split
    measured: Readings | None = None
    to_reach_more: str = ""  #: advice for stations that are cut off, if a step knows the cause

    #: Written for this program, so that giving no interference means there is no more of it.
    native: bool = False
    radio_per_channel: bool = False  #: a site has a radio for each channel of its links
    marked: Sequence[str] = ()  #: the nodes that the file marks as gateways
    without_demand: Sequence[Direction] = ()  #: the directions for which the file has no demands
    places: Mapping[str, str] = field(default_factory=dict)  #: by id, such as "row 14"
    aliases: Mapping[str, str] = field(default_factory=dict)  #: other names, to ids

    def place_of(self, node: str) -> str:
        """The file and, where known, the place in it that lists `node`."""
        return f"{self.source} {self.places[node]}" if node in self.places else self.source


def network_fields(holder: NetworkFields) -> dict[str, Any]:
    """What a draft and a network share. `gateway` follows from `gateways`."""
    return {key: getattr(holder, key) for key in KEYS if key != "gateway"}


def require_known_ids(keys: Mapping[str, Any], ids: Container[str]) -> None:
    """Refuse the first row of these checked fields that names another node."""
    for key in (*_PAIRED, "conflicts"):
        for i, row in enumerate(() if keys.get(key) == "none" else keys.get(key, ())):
            for end in (*row[0], *row[1]) if key == "conflicts" else row[:2]:
                if end not in ids:
                    raise InputError(f"{key}[{i}]: there is no node {quoted(end)}.")


def only_among(draft: Draft, ids: Set[str]) -> Draft:
    """The draft without other nodes, and without all that names one."""
    kept: dict[str, Any] = {
        key: [row for row in rows if row[0] in ids and row[1] in ids]
        for key in _PAIRED
        if (rows := getattr(draft, key)) and rows != "none"
    }
    return replace(
        draft,
        nodes=[node for node in draft.nodes if node.id in ids],
        conflicts=[(a, b) for a, b in draft.conflicts if {*a, *b} <= ids],
        tree=draft.tree and {child: up for child, up in draft.tree.items() if child in ids},
        radio=draft.radio and among(draft.radio, ids),
        **kept,
    )
