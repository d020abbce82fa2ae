"""The options of `load_network`, checked, in the form that the readers use."""

import os
import re
import shlex
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted, require_known
from itcp_opt.core.fields import CHECKS
from itcp_opt.core.node import as_id
from itcp_opt.core.radio import Radio, parse_radio
from itcp_opt.formats.readers.units import EVERY_UNIT, QUANTITIES, unit_called

#: "KEY=VALUE", several of those, or a mapping from keys to a value or a list of values.
Conditions: TypeAlias = str | Iterable[str] | Mapping[str, object]
#: "ROLE=COLUMN,...", the roles in the order of the columns, or a mapping from roles to columns.
ColumnChoice: TypeAlias = str | Iterable[str] | Mapping[str, str | int]
Filter: TypeAlias = Mapping[str, list[object]]

NODE_ROLES = (
    *("id", "lat", "lon", "x", "y", "uplink", "downlink"),
    *("gateway", "dofs", "radios", "priority", "parent", "customer"),
)
LINK_ROLES = ("source", "target")
SIGNAL_ROLES = ("path_loss", "gain", "signal", "snr")
#: The same ends, where a measurement holds only from the first to the second.
_ORIENTED = {"transmitter": "source", "receiver": "target"}
_ROLES = (*NODE_ROLES, *LINK_ROLES, *_ORIENTED, "rate", "capacity", "channel", *SIGNAL_ROLES)
_RANGES = ("transmission_range", "interference_range")
AUTO = "auto"  #: in place of a number of minislots
_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
_SPELLED_OUT = {"latitude": "lat", "longitude": "lon", "lng": "lon", "name": "id"}


class Compared(NamedTuple):
    """In a filter, in place of a value to equal: a test that must hold."""

    sign: str
    value: str


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """See `load_network`. Messages name each option by its flag."""

    gateways: tuple[str, ...]
    dofs: int | None
    minislots: int | None
    transmission_range: float | None
    interference_range: float | None
    interference_hops: int | None
    interference: str | None
    channels: int | None
    radios: int | None
    uplink_demand: int | None
    downlink_demand: int | None
    links: tuple[str, ...]
    capacity: float | None
    link_filter: Filter
    wired: Filter | None  #: None leaves it to the file; an empty filter means no link
    rate: int | None
    node_filter: Filter
    drop_unreachable: bool
    columns: Mapping[str, str]  #: role to the name of a column, or its number from 1
    units: Mapping[str, str]  #: role to the unit that --columns states for its column
    oriented: bool  #: --columns names a transmitter and a receiver
    encoding: str | None
    radio: Radio | None  #: the keys to set
    without_radio: bool | None

    @property
    def ranged(self) -> bool:
        """Whether a range is applied, so that positions matter."""
        return (self.transmission_range, self.interference_range) != (None, None)

    def __post_init__(self) -> None:
        for name, least, most in (
            ("rate", 1, limits.RATE),
            ("minislots", 0, 2 * limits.MINISLOTS),
            ("uplink_demand", 0, limits.DEMAND),
            ("downlink_demand", 0, limits.DEMAND),
        ):
            if (value := getattr(self, name)) is not None:
                limits.whole(value, _flag(name), least, most)
        for name in ("dofs", "channels", "radios", "interference_hops", *_RANGES):
            if (value := getattr(self, name)) is not None:
                CHECKS[name](value, _flag(name))
        if self.capacity is not None:
            limits.finite(self.capacity, "--capacity", 1e-6, limits.MBPS)
        if self.interference not in (None, "none"):
            raise InputError(f"--interference takes only none, not {quoted(self.interference)}.")
        rules = ("interference", "interference_range", "interference_hops")
        if len(given := [_flag(name) for name in rules if getattr(self, name) is not None]) > 1:
            raise InputError(f"pass {given[0]} or {given[1]}, not both.")


def read_options(keywords: Mapping[str, Any]) -> ReadOptions:
    """From the keywords of `load_network`. Most are taken as they are."""
    gateway, links, wired, radio = (keywords[key] for key in ("gateway", "links", "wired", "radio"))
    if isinstance(gateway, str) or not isinstance(gateway, Iterable):
        gateway = [gateway]
    paths = links if isinstance(links, list | tuple) else [] if links is None else [links]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError(f"links must be the path of a file, not {quoted(links)}.")
    parsed: dict[str, Any] = {
        "gateways": tuple(as_id(one) for one in gateway if one is not None),
        "links": tuple(map(os.fsdecode, paths)),
        "link_filter": _filter(keywords["link_filter"], "--link-filter"),
        "node_filter": _filter(keywords["node_filter"], "--node-filter"),
        **_columns(keywords["columns"]),
    }
    if keywords["minislots"] == AUTO:
        parsed["minislots"] = 1
    if wired is not None:
        parsed["wired"] = {} if wired in ("none", ["none"]) else _filter(wired, "--wired")
    if radio is not None:
        parsed["radio"] = parse_radio(radio)
        parsed["without_radio"] = parsed["radio"] is None
    given: dict[str, Any] = {f.name: keywords.get(f.name) for f in fields(ReadOptions)}
    return ReadOptions(**given | parsed)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _filter(conditions: Conditions | None, option: str) -> Filter:
    """The values that each key may have."""
    if isinstance(conditions, Mapping):
        return {
            str(key): list(value) if isinstance(value, list | tuple | set | frozenset) else [value]
            for key, value in conditions.items()
        }
    allowed: dict[str, list[object]] = {}
    for condition in [conditions] if isinstance(conditions, str) else conditions or ():
        found = re.fullmatch(r"([^=]*?[^=\s])\s*([<>!]=|[<>=])(.*)", str(condition), re.DOTALL)
        if not found or (found[2][0] in "<>" and not _NUMBER.fullmatch(found[3])):
            raise InputError(
                f"{option} takes KEY=VALUE, the rows to keep, such as status=active, or a "
                f"comparison such as loss<100; not {quoted(condition)}."
            )
        key, sign, value = found.groups()
        allowed.setdefault(key.strip(), []).append(value if sign == "=" else Compared(sign, value))
    return allowed


def _columns(choice: ColumnChoice | None) -> dict[str, Any]:
    """Read ROLE=COLUMN:UNIT. A role without "=" takes the column at its place in the list."""
    if isinstance(choice, Mapping):
        pairs = [(str(role), str(column)) for role, column in choice.items()]
    else:
        pairs = []
        for text in [choice] if isinstance(choice, str) else choice or ():
            pairs += [(item.partition("=")[0], item.partition("=")[2]) for item in text.split(",")]
    columns, units, oriented = dict[str, str](), dict[str, str](), False
    for number, (word, column) in enumerate(pairs, 1):
        word, unit = _without_unit(word)
        role = word.strip().lower()
        role = _SPELLED_OUT.get(role, role)
        if role in ("", "-", "_") and not column:
            continue
        require_known("--columns role", role, _ROLES)
        if role in _ORIENTED:
            role, oriented = _ORIENTED[role], True
        if role in columns:
            raise InputError(f"--columns gives {role} twice.")
        if role in QUANTITIES and not unit:
            column, unit = _without_unit(column)
        columns[role] = column.strip() or str(number)
        if unit:
            units[role] = unit
    if columns.keys() & {"lat", "lon"} and columns.keys() & {"x", "y"}:
        raise InputError("--columns takes lat and lon, or x and y, not both kinds.")
    if len(signals := [role for role in SIGNAL_ROLES if role in columns]) > 1:
        raise InputError(f"--columns takes {signals[0]} or {signals[1]}, not both.")
    return {"columns": columns, "units": units, "oriented": oriented}


def _without_unit(text: str) -> tuple[str, str]:
    """A name may hold a colon too, so only a known unit is split off."""
    name, colon, unit = text.rpartition(":")
    if colon and unit_called(unit.strip(), EVERY_UNIT):
        return name, unit.strip()
    return text, ""


@dataclass(frozen=True)
class Request:
    """What is wanted from a table."""

    options: ReadOptions
    links: bool = False  #: a link table, not whichever kind it turns out to be
    ids: Container[str] = field(default_factory=set)  #: the nodes, when links are wanted
    order: Sequence[str] = ()  #: their ids, for a matrix that names none

    @property
    def chosen(self) -> Mapping[str, str]:
        """The part of --columns that is about this table."""
        columns = {r: c for r, c in self.options.columns.items() if c != "none"}
        nodes = {} if self.links else {r: c for r, c in columns.items() if r in NODE_ROLES}
        if nodes or (self.options.links and not self.links):
            return nodes
        return {role: columns[role] for role in LINK_ROLES if role in columns}


def columns_option(choice: Mapping[str, str]) -> str:
    """--columns as it would be typed. A name's commas are left out, as they would end it."""
    pairs = (f"{role}={quoted(column)[1:-1].replace(',', ' ')}" for role, column in choice.items())
    return f"--columns {shlex.quote(','.join(pairs))}"
