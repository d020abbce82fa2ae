"""Units as people spell them in headers and cells, and the quantities that are read in them."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias

from itcp_opt.core import limits


@dataclass(frozen=True, eq=False)
class Unit:
    """One way to write a quantity."""

    name: str  #: as the manual and --columns spell it
    convert: Callable[[float], float]  #: to the first unit of its kind
    spelling: str = ""  #: a pattern for headers and cells, in any case
    shorthand: str = ""  #: one that counts only after a number, as in "100M"


Units: TypeAlias = tuple[Unit, ...]


def _times(factor: Decimal) -> Callable[[float], float]:
    """In decimal arithmetic, so that 0.3 Gbit/s is exactly 300 Mbit/s."""
    return operator.pos if factor == 1 else lambda number: float(Decimal(repr(number)) * factor)


def _metres(factor: float) -> Callable[[float], float]:
    return lambda number: round(number * factor, 9)


def _decibels(offset: float) -> Callable[[float], float]:
    return lambda ratio: round(10 * math.log10(ratio) + offset, 9) if ratio > 0 else math.nan


_PER_SECOND = r"[ _]?(?:/ ?|per[ _]?|p|[ _·])(?:seconds?|sec|s)(?:-1|⁻¹)?"
_PREFIXES = (  # the symbol, its spellings, and its factor
    ("M", "m|mega", 10**6),
    ("k", "k|kilo", 10**3),
    ("G", "g|giga", 10**9),
    ("T", "t|tera", 10**12),
    ("Ki", "ki|kibi", 2**10),
    ("Mi", "mi|mebi", 2**20),
    ("Gi", "gi|gibi", 2**30),
)


def _bit_rates() -> Units:
    """A small b is a bit and a capital B a byte, except in "MBPS"."""
    bits, octets = f"(?:bits?|(?-i:b)){_PER_SECOND}|(?-i:BPS)", f"(?:bytes?|(?-i:B|o)){_PER_SECOND}"
    units = []
    for symbol, spellings, factor in _PREFIXES:
        prefix, mbps = f"(?:{spellings})[ _]?", Decimal(factor) / 10**6
        spelling, shorthand = f"{prefix}(?:{bits}|bits?)", f"{symbol}(?-i:b|bE)?"
        units.append(Unit(f"{symbol}bit/s", _times(mbps), spelling, shorthand))
        units.append(Unit(f"{symbol}B/s", _times(8 * mbps), f"{prefix}{octets}"))
    units.append(Unit("bit/s", _times(Decimal("1e-6")), bits))
    units.append(Unit("B/s", _times(Decimal("8e-6")), f"(?:bytes?|(?-i:B)){_PER_SECOND}"))
    return tuple(units)


#: Spellings that are used for bits as well as for bytes. No number can be read in this unit.
BITS_OR_BYTES = Unit("bits or bytes", lambda _: math.nan, r"(?-i:[KMGT]?B[ _/]+S(?:EC)?|Bps)")
#: What a name gives whose unit is not known as a whole, such as "Gbit/day" or "%".
UNKNOWN = Unit("unknown", lambda _: math.nan)
BIT_RATES = (BITS_OR_BYTES, *_bit_rates())
MBPS = BIT_RATES[1]
MINISLOTS = Unit("minislots", operator.pos, "(?:mini)?slots?")

DB = Unit("dB", operator.pos, "d[ _]?b|decibels?")
LINEAR = Unit("linear", _decibels(0), "lin(?:ear)?")
DBM = Unit("dBm", operator.pos, "d[ _]?b[ _]?m")
POWERS = (
    DBM,
    Unit("-dBm", operator.neg),
    Unit("dBW", lambda dbw: dbw + 30, "dbw"),
    Unit("mW", _decibels(0), "mw|milliwatts?"),
    Unit("µW", _decibels(-30), "[µμu]w|microwatts?"),
    Unit("W", _decibels(30), "w|watts?"),
)

METRES = Unit("m", operator.pos, "m|metres?|meters?")
LENGTHS = (
    METRES,
    Unit("km", _metres(1000), "km|kilometres?|kilometers?"),
    Unit("cm", _metres(0.01), "cm"),
    Unit("mm", _metres(0.001), "mm"),
    Unit("ft", _metres(0.3048), "ft|feet|foot"),
    Unit("usft", _metres(1200 / 3937), r"us[\W_]?ft|ft[\W_]?us"),
    Unit("yd", _metres(0.9144), "yd|yards?"),
    Unit("mi", _metres(1609.344), "mi|miles?"),
    Unit("nmi", _metres(1852), "nmi"),
)

DEGREES = Unit("deg", operator.pos, "deg|degrees?")
RADIANS = Unit("rad", math.degrees, "rad|radians?")
E7 = Unit("E7", _times(Decimal("1e-7")), "e7")
_TOWARD = r"(?<![/,])(?:° ?|deg(?:rees)?[ _]?|\()(?:{})\)?$"  # as in "Longitude (°W)"
SOUTH = Unit("°S", lambda degrees: -abs(degrees), _TOWARD.format("s|south"))
WEST = Unit("°W", lambda degrees: -abs(degrees), _TOWARD.format("w|west"))

#: A word begins after a mark, at a capital within "DownlinkMbit", or after the axis in "xkm".
_WORD = r"(?:(?<![^\W\d_])|(?-i:(?<=[a-z]{{2}})(?=[A-Z]))|(?<=^[xy])|(?=[°(]))(?:{})(?![^\W\d_])"
#: What makes a unit part of another, as in "dB/km", "100 kbit/s" and "Gbit per day".
_BEFORE = re.compile(r"(\bdB\w? ?/|[ _]per[ _]|[(\[] ?[x×]? ?[\d.,^]*\d) ?$", re.IGNORECASE)
_AFTER = re.compile(
    r" ?(/(?! ?(up|down|[ud]l|[tr]x))|[·*^²³]|[x×] ?\d)"
    r"|[ _]?(per|[kmg]?hz|km|hour|day|week|month|year)(?-i:(?![a-z]))",
    re.IGNORECASE,
)
#: Words in brackets that are no unit of another kind. People write dB for dBm.
_REMARKS = re.compile(
    r"mean|avg|average|median|measured|predicted|estimated|peak|max|min|gain|loss|dbm?|column \d+"
    r"|(up|down)(link|load)?|[ud]l|[tr]x|\b[ab]\b|[\s/,]",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def find_unit(name: str, units: Units) -> tuple[Unit | None, str]:
    """The unit that a column's name gives, and the name without it. The longest spelling wins.

    >>> [find_unit(name, BIT_RATES)[0].name for name in ("Down (Gbit/s)", "Down (Gbit/day)")]
    ['Gbit/s', 'unknown']
    """
    best, before, after = None, name, ""
    for unit in units:
        found = unit.spelling and re.search(_WORD.format(unit.spelling), name, re.IGNORECASE)
        if found and len(found[0]) > len(name) - len(before + after):
            best, before, after = unit, name[: found.start()], name[found.end() :]
    if best and (_BEFORE.search(before) or _AFTER.match(after)):
        return UNKNOWN, before
    return best, before + after


def has_other_unit(name: str) -> bool:
    """Whether a name that gives none of a quantity's units gives some other, as in "Loss (%)"."""
    in_brackets = "".join(re.findall(r"[(\[]([^)\]]*)", name))
    return bool(_REMARKS.sub("", in_brackets) or re.search("%|percent|pct", name, re.IGNORECASE))


@lru_cache(maxsize=4096)
def unit_called(text: str, units: Units) -> Unit | None:
    """The unit that a text is as a whole: the end of a cell, or what --columns states."""
    for unit in units:
        patterns = filter(None, (unit.spelling, unit.shorthand))
        if text == unit.name or any(re.fullmatch(p, text, re.IGNORECASE) for p in patterns):
            return unit
    return None


def likely_bit_rate(number: float) -> str:
    """For advice only: a unit in which a number is what today's radios carry."""
    return "Mbit/s" if number < 20_000 else "kbit/s" if number < 2_000_000 else "bit/s"


def listed(units: Sequence[Unit]) -> str:
    """The names of the main ones, for a message."""
    main = [u.name for u in units if u is not BITS_OR_BYTES and not re.match(r"T|[KG]i", u.name)]
    return ", ".join(main)


@dataclass(frozen=True, eq=False)
class Quantity:
    """What a column of numbers can hold."""

    name: str
    units: Units
    usual: Unit  #: the unit of its range, and of the network
    least: float
    most: float
    placeholders: tuple[float, ...] = ()  #: what files write for "no value"

    def holds(self, number: float) -> bool:
        """Whether a number in the usual unit is in range."""
        return self.least <= number <= self.most

    @property
    def range(self) -> str:
        return f"{self.least:,.0f} to {self.most:,.0f} {self.usual.name}"


_NO_READING = (0, 999, -999, 9999, -9999, math.inf, -math.inf)
_ANGLES = (DEGREES, RADIANS, E7)

DEMAND = Quantity("demand", (*BIT_RATES, MINISLOTS), MBPS, 0, limits.DEMAND)
CAPACITY = Quantity("capacity", BIT_RATES, MBPS, 0, 1_000_000, (-1,))
LOSS = Quantity("path loss", (DB, LINEAR), DB, *limits.LOSS_DB, _NO_READING)
GAIN = Quantity("path gain", (DB, LINEAR), DB, -400, -20, _NO_READING)
SIGNAL = Quantity("received power", POWERS, DBM, -400, 0, (*_NO_READING, 127, 255))
SNR = Quantity("SNR", (DB, LINEAR), DB, -50, 150, _NO_READING[1:])
LENGTH = Quantity("length", LENGTHS, METRES, -limits.COORDINATE, limits.COORDINATE)
LATITUDE = Quantity("latitude", (*_ANGLES, SOUTH), DEGREES, -90, 90)
LONGITUDE = Quantity("longitude", (*_ANGLES, WEST), DEGREES, -180, 180)

#: The quantity of each role of --columns that has one.
QUANTITIES = {
    "uplink": DEMAND,
    "downlink": DEMAND,
    "capacity": CAPACITY,
    "path_loss": LOSS,
    "gain": GAIN,
    "signal": SIGNAL,
    "snr": SNR,
    "x": LENGTH,
    "y": LENGTH,
    "lat": LATITUDE,
    "lon": LONGITUDE,
}
EVERY_UNIT = tuple(dict.fromkeys(unit for q in QUANTITIES.values() for unit in q.units))
