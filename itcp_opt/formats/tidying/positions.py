"""Where a file's sites stand: which columns say so, in what unit, and what cannot be right."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.core.node import Node
from itcp_opt.formats.readers.columns import NAMES, plain, role_column, words_of
from itcp_opt.formats.readers.listing import POINT_NAMES, Record
from itcp_opt.formats.readers.units import LATITUDE, LENGTHS, LONGITUDE, SOUTH, WEST
from itcp_opt.formats.text import cells
from itcp_opt.formats.text.files import blaming
from itcp_opt.formats.tidying.account import Table
from itcp_opt.formats.tidying.measure import Measure, measure_of, unit_of, with_mark

Position: TypeAlias = dict[str, float]  #: by axis; empty for no position

AXES = ("lat", "lon", "x", "y")
_POSITIONS = (("lat", "lon"), ("x", "y"))
_NEAR_ZERO = 1.0  # degrees within which other sites make 0, 0 a true position
_AXIS_OF = {word: axis for axis in ("lat", "lon") for word in NAMES[axis]}
_PARTS = {
    "minutes": {"m", "min", "mins", "minute", "minutes"},
    "seconds": {"s", "sec", "secs", "second", "seconds"},
    "hemisphere": {"h", "hem", "hemi", "hemisphere", "dir", "direction", "ref", "indicator"},
}
_COMPASS = {"ns", "sn", "ew", "we", "northsouth", "eastwest", "hemisphere"}  # in any place
_SIGNS = {
    "lat": {"n": 1, "north": 1, "s": -1, "south": -1},
    "lon": {"e": 1, "east": 1, "w": -1, "west": -1},
}


@dataclass(frozen=True)
class Coordinate:
    """The columns of one axis of a position."""

    measure: Measure
    finer: tuple[str, ...] = ()  #: minutes, and perhaps seconds
    hemisphere: str | None = None

    def read(self, record: Record) -> float | None:
        """In degrees or metres, in range or not."""
        number, axis = self.measure.converted(record), self.measure.role
        if number is not None and self.finer:
            values = (record.fields.get(column) for column in (self.measure.column, *self.finer))
            parts = ("0" if cells.is_blank(value) else cells.text_of(value) for value in values)
            number = cells.degrees_of(" ".join(parts).removesuffix(" 0"), axis)
        letter = record.text(self.hemisphere) if self.hemisphere else ""
        if number is None or cells.is_blank(letter):
            return number
        sign = _SIGNS[axis].get(cells.folded(letter))
        if sign is None or (sign > 0 and number < 0):
            raise InputError(
                f"{quoted(self.hemisphere)} has {quoted(letter)}, which is no hemisphere for the "
                f"{axis} {number}. Correct one of them."
            )
        return sign * abs(number)


def position_roles(free: Sequence[str], roles: Mapping[str, str]) -> dict[str, str]:
    """The two columns that hold positions, as far as `roles` leave them open."""
    settled = [pair for pair in _POSITIONS if roles.keys() & set(pair)]
    whole, halves = [column for column in free if not _is_part(column)], []
    for pair in settled or _POSITIONS:
        columns = (roles.get(r) or role_column(whole, r) or role_column(free, r) for r in pair)
        found = {role: column for role, column in zip(pair, columns, strict=True) if column}
        if len(found) == 2:
            return found
        halves += [(column, *set(pair) - {role}) for role, column in found.items()]
    for column, lacking in halves:
        if settled or plain(column) in ("lat", "latitude", "lon", "longitude", "lng", "x", "y"):
            raise InputError(
                f"it has {quoted(column)} but no values for {lacking}. "
                f"Name their column with --columns {lacking}=COLUMN."
            )
    return {}


def listed_point_roles(table: Table, free: Sequence[str]) -> dict[str, str]:
    """Roles for a position given as a list, such as [lon, lat, height]."""
    for first in free:
        name, second = first.removesuffix(".1"), first.removesuffix("1") + "2"
        if name == first or second not in free or name.split(".")[-1].lower() not in POINT_NAMES:
            continue
        tallies = map(table.tally, (first, second))
        one, two = (max(abs(cells.number_in(text) or 0) for text in texts) for texts in tallies)
        axes = ("lat", "lon") if "latl" in name.lower() or one <= 90 < two else ("lon", "lat")
        if max(one, two) > 180 or min(one, two) > 90:
            axes = ("x", "y")
        notice(
            f"read {quoted(name)} as [{', '.join(axes)}]. If it is not, say so with "
            f"--columns, as in {axes[1]}={first},{axes[0]}={second}."
        )
        return dict(zip(axes, (first, second), strict=True))
    return {}


def coordinates_of(table: Table, roles: Mapping[str, str], others: list[str]) -> list[Coordinate]:
    """How to read each axis. Its decimal mark may show in the `others`."""
    coordinates = []
    for axis in (axis for axis in AXES if axis in roles):
        measure = measure_of(axis, roles[axis], table.options.units)
        if measure.unit is not measure.quantity.usual:
            table.use(measure.column, measure.purpose)
        if axis in ("x", "y"):
            coordinates.append(Coordinate(with_mark(measure, table, others)))
        else:
            coordinates.append(_with_parts(measure, table))
    return coordinates


def position_of(name: str, record: Record, coordinates: Sequence[Coordinate]) -> Position:
    numbers = {coordinate.measure.role: coordinate.read(record) for coordinate in coordinates}
    position = {axis: number for axis, number in numbers.items() if number is not None}
    if len(position) == 1:
        (lacking,) = (c.measure for c in coordinates if c.measure.role not in position)
        raise InputError(
            f"{quoted(name)} has no {lacking.role} under {quoted(lacking.column)}. Fill it in, or "
            "leave both blank."
        )
    return position


def positions_of(
    table: Table, names: Sequence[str], coordinates: Sequence[Coordinate]
) -> list[Position]:
    """Each record's position. A few that cannot be right are none, if nothing hangs on them."""
    positions = []
    for record, name in zip(table.records, names, strict=True):
        with blaming(record.place):
            positions.append(position_of(name or "it", record, coordinates))
    off = {i: p for i, p in enumerate(positions) if "lat" in p and not _on_earth(**p)}
    positions = [{} if i in off else position for i, position in enumerate(positions)]
    sizes = [max(map(abs, position.values())) for position in positions if "lat" in position]
    for i, position in list(off.items())[:5]:
        record, (lat, lon) = table.records[i], (c.measure.column for c in coordinates)
        fault = (
            f"{record.place}: {quoted(names[i])} has lat {quoted(record.fields[lat])} and lon "
            f"{quoted(record.fields[lon])}, but lat runs from -90 to 90 and lon from -180 to 180."
        )
        if len(off) >= len(sizes):
            how, roles = "metres", f"x={lon},y={lat}"
            if _on_earth(position["lon"], position["lat"]):
                how, roles = "swapped", f"lat={lon},lon={lat}"
            raise InputError(f"{fault} If all are {how}, pass --columns {quoted(roles)}.")
        if table.options.ranged or not (table.listing.links or table.options.links):
            raise InputError(f"{fault} Correct this row.")
        notice(f"{fault} It gets no position.")
    zeros = [i for i, position in enumerate(positions) if position == {"lat": 0, "lon": 0}]
    others_far = min(filter(None, sizes), default=0) >= _NEAR_ZERO
    if zeros and others_far and not table.listing.ours:
        notice(
            f"{table.records[zeros[0]].place}: 0, 0 is far from all other sites, and "
            f"is taken as no position for {some(names[i] for i in zeros)}."
        )
        for i in zeros:
            positions[i] = {}
    return positions


def _on_earth(lat: float, lon: float) -> bool:
    return LATITUDE.holds(lat) and LONGITUDE.holds(lon)


def question_degrees(nodes: Sequence[Node], x: str, y: str, table: Table) -> None:
    """Refuse x and y that could be degrees, unless the source is ours or no range is applied."""
    points = [(abs(n.x), abs(n.y)) for n in nodes if n.x is not None and n.y is not None]
    if len(points) < 2 or table.listing.ours or unit_of(table, x, LENGTHS):
        return
    narrow, wide = sorted(map(max, zip(*points, strict=True)))
    decimals = 2 if (0, 0) in points else 0  # a survey from its own origin, to the centimetre
    if narrow > 90 or wide > 180 or all(round(v, decimals) == v for p in points for v in p):
        return
    doubt = (
        f"{quoted(x)} and {quoted(y)} look like degrees. If they are, pass --columns "
        f"{quoted(f'lon={x},lat={y}')}; if they are metres, --columns {quoted(f'x={x},y={y}')}."
    )
    if table.listing.table or not table.listing.links or table.options.ranged:
        raise InputError(doubt)
    notice(f"{doubt} They are read as metres.")


def _is_part(column: str) -> bool:
    """Whether a name such as "Lat min" is that of a part of an angle other than its degrees."""
    axis, rest = _split(column)
    is_part = any(words.intersection(rest[-1:]) for words in _PARTS.values())
    return axis is not None and (is_part or _is_compass(rest))


def _with_parts(measure: Measure, table: Table) -> Coordinate:
    """A column of degrees with its other parts, which name its axis or come straight after it."""
    axis, found = measure.role, dict[str, str]()
    last = table.columns.index(measure.column)
    for place, column in enumerate(table.columns):
        named, rest = _split(column)
        follows = place == last + 1 and named is None
        if column == measure.column or named not in (axis, None):
            continue
        beside = bool(named or follows) and set(rest[-1:]) <= _PARTS["hemisphere"]
        if _is_compass(rest) or beside:
            letters = {cells.folded(text) for text in table.strings(column)} - {""}
            # A plain "Direction" may be where an antenna points, and then has other letters too.
            sure = named or _is_compass(rest) or letters <= _SIGNS[axis].keys()
            if sure and letters & _SIGNS[axis].keys() and measure.unit not in (SOUTH, WEST):
                found.setdefault("hemisphere", column)
        for part in ("minutes", "seconds"):
            if (named or follows) and _PARTS[part].intersection(rest[-1:]):
                found.setdefault(part, column)
                last = place
    degrees = (text.strip("+-−°") for text in table.tally(measure.column))
    if "minutes" not in found or not all(cells.is_blank(t) or t.isdecimal() for t in degrees):
        found = {part: column for part, column in found.items() if part == "hemisphere"}
    for part, column in found.items():
        table.use(column, part)
    finer = tuple(found[part] for part in ("minutes", "seconds") if part in found)
    return Coordinate(measure, finer, found.get("hemisphere"))


def _split(column: str) -> tuple[str | None, list[str]]:
    """The axis that a name gives, and its other words."""
    words = [word for word in words_of(column) if word != "column"]  # of repeated or absent names
    axis = next((_AXIS_OF[word] for word in words if word in _AXIS_OF), None)
    return axis, [word for word in words if word not in _AXIS_OF]


def _is_compass(words: Sequence[str]) -> bool:
    return not _COMPASS.isdisjoint([*words, "".join(words[:2]), "".join(words[::2])])
