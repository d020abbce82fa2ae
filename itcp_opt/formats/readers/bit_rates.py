"""Columns and cells that give a bit rate, in any usual spelling of its unit."""

import re
from collections.abc import Sequence
from decimal import Decimal

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.formats.readers.columns import words_of
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.text import cells

#: A prefix, bits or bytes, and "per second" or a word that implies it.
UNIT = re.compile(
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[KMG])))(kilo|mega|giga|[kmg]?)[ _]?"
    r"(?:(bits?|bytes?|b)[ _]?(?:/ ?|per[ _]|p|[ _·])(?:seconds?|sec|s)(?:-1|⁻¹)?"
    r"|(?<=[kmgoa])bits?)(?![a-z])",
    re.IGNORECASE,
)
_MBPS = {"": Decimal("1e-6"), "k": Decimal("1e-3"), "m": Decimal(1), "g": Decimal(1000)}
_WAYS = {
    "uplink": {"uplink", "up", "ul", "upload", "upstream"},
    "downlink": {"downlink", "down", "dl", "download", "downstream"},
}
_CAPACITY = ("capacity", "throughput", "bandwidth", "rate", "speed")


def unit_of(text: str) -> Decimal | None:
    """The Mbit/s in the unit that a name or a cell gives, if it gives one."""
    if not (found := UNIT.search(text)):
        return None
    in_bytes = (found[2] or "").lower().startswith("byte") or bool(re.search("B ?/ ?s", found[0]))
    return _MBPS[found[1][:1].lower()] * (8 if in_bytes else 1)


def is_bit_rate(column: str, records: Sequence[Record]) -> bool:
    """Whether a column's name gives such a unit, or its cells do."""
    texts = (cells.text_of(record.fields.get(column)) for record in records)
    return bool(unit_of(column)) or any(t[:1].isdigit() and unit_of(t) for t in texts)


def mbps_of(value: object, column: str, what: str, mark: str | None) -> float:
    """A cell in Mbit/s. Its own unit comes before its column's."""
    unit = unit_of(cells.text_of(value)) or unit_of(column) or 1
    number = cells.number_of(UNIT.sub("", value) if isinstance(value, str) else value, what, mark)
    mbps = limits.finite(float(Decimal(repr(number)) * unit), f"{what} in Mbit/s", 0, limits.MBPS)
    return int(mbps) if mbps == int(mbps) else mbps


def demand_column(columns: Sequence[str], records: Sequence[Record], direction: str) -> str | None:
    """The column of bit rates that is named for a direction."""
    words = {column: set(words_of(UNIT.sub(" ", column))) for column in columns}
    named = [c for c in columns if words[c] & _WAYS[direction] and is_bit_rate(c, records)]
    found = [c for c in named if "demand" in words[c]] or [
        c for c in named if "capacity" not in words[c]
    ]
    return _only(found, direction)


def require_a_direction(columns: Sequence[str], records: Sequence[Record]) -> None:
    """Refuse to pass over a demand in Mbit/s that does not say which way it goes."""
    for column in columns:
        if {"demand", "traffic"} & set(words_of(column)) and is_bit_rate(column, records):
            raise InputError(
                f"{quoted(column)} does not say in which direction it goes. Pass --columns "
                f"{quoted(f'downlink={column}')}, or the same with uplink."
            )


def capacity_column(
    columns: Sequence[str], records: Sequence[Record], chosen: str | None
) -> str | None:
    """The links' column of bit rates: the `chosen` one, the best named, or the only one."""
    bit_rates = [column for column in columns if is_bit_rate(column, records)]
    if chosen in bit_rates:
        return chosen
    named = ([c for c in bit_rates if word in c.lower()] for word in _CAPACITY)
    bare = [column for column in bit_rates if not words_of(UNIT.sub(" ", column))]
    return _only(next(filter(None, named), bare), "capacity")


def _only(found: Sequence[str], role: str) -> str | None:
    if len(found) > 1:
        raise InputError(
            f"{some(found)} could each be the {role}. Choose with --columns {role}=COLUMN."
        )
    return found[0] if found else None
