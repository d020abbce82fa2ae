"""A network as a file gives it: possibly without a gateway, links or settings, or in pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Literal, NamedTuple

from itcp_opt.core.network import Direction, Network, Pair, Rate
from itcp_opt.core.node import Node
from itcp_opt.core.radio import Radio
from itcp_opt.core.rows import Capacity, Conflict, LinkChannel


class Readings(NamedTuple):
    """How well pairs hear each other, as a file measures it."""

    role: str  #: which quantity, such as "signal"
    rows: Sequence[tuple[str, str, float]]
    oriented: bool  #: a row holds from its first node to its second, and not both ways


@dataclass(frozen=True, kw_only=True)
class Draft:
    """The fields of a `Network`, None where the file is silent. Ids are unique and all known."""

    source: str  #: what to call the file in messages
    nodes: Sequence[Node]
    gateways: Sequence[str] = ()
    dofs: int | None = None
    frame: tuple[int, int] | None = None
    minislots: int | None = None  #: a frame that is still to be split
    name: str = ""
    links: Sequence[Pair] | None = None
    wired: Sequence[Pair] = ()
    rates: Sequence[Rate] = ()
    transmission_range: float | None = None
    interference: Sequence[Pair] | Literal["none"] | None = None
    interference_range: float | None = None
    interference_hops: int | None = None
    tree: Mapping[str, str] | None = None
    radio: Radio | None = None
    capacities: Sequence[Capacity] = ()
    channels: int = 1
    radios: int = 1
    link_channels: Sequence[LinkChannel] = ()
    conflicts: Sequence[Conflict] = ()
    caveats: Sequence[str] = ()  #: what every result on this network must say
    measured: Readings | None = None
    wire_capacities: Sequence[Capacity] = ()
    channel_names: Sequence[str] = ()
    to_reach_more: str = ""  #: advice for stations that are cut off, if a step knows the cause

    #: Written for this program, so that giving no interference means there is no more of it.
    native: bool = False
    marked: Sequence[str] = ()  #: the nodes that the file marks as gateways
    without_demand: Sequence[Direction] = ()  #: the directions for which the file has no demands
    places: Mapping[str, str] = field(default_factory=dict)  #: by id, such as "row 14"
    aliases: Mapping[str, str] = field(default_factory=dict)  #: other names, to ids

    def place_of(self, node: str) -> str:
        """The file and, where known, the place in it that lists `node`."""
        return f"{self.source} {self.places[node]}" if node in self.places else self.source


#: The fields that a draft and a network share.
NETWORK_FIELDS = tuple(f.name for f in fields(Network) if f.name in Draft.__annotations__)


def draft_of(network: Network) -> Draft:
    """A finished network as a draft, so that options can be applied to it."""
    given = {name: getattr(network, name) for name in NETWORK_FIELDS}
    return Draft(source="network", native=True, **given)
