"""An angle that is spread over several columns: degrees, minutes, seconds and a hemisphere."""

from collections.abc import Sequence
from dataclasses import dataclass

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.formats.readers.columns import NAMES, words_of
from itcp_opt.formats.readers.listing import Record
from itcp_opt.formats.readers.measure import MeasuredColumn, texts_in
from itcp_opt.formats.readers.units import SOUTH, WEST
from itcp_opt.formats.text import cells

_AXES = {word: axis for axis in ("lat", "lon") for word in NAMES[axis]}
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

    measure: MeasuredColumn
    finer: tuple[str, ...] = ()  #: minutes, and perhaps seconds
    hemisphere: str | None = None

    def read(self, record: Record) -> float | None:
        """In degrees or metres, in range or not."""
        number, axis = self.measure.converted(record), self.measure.role
        if number is not None and self.finer:
            values = (record.fields.get(column) for column in (self.measure.column, *self.finer))
            parts = ("0" if cells.is_blank(value) else cells.text_of(value) for value in values)
            number = cells.degrees_of(" ".join(parts).removesuffix(" 0"), axis)
        if number is None or not self.hemisphere:
            return number
        if cells.is_blank(letter := record.fields.get(self.hemisphere)):
            return number
        sign = _SIGNS[axis].get(cells.folded(cells.text_of(letter)))
        if sign is None or (sign > 0 and number < 0):
            raise InputError(
                f"{quoted(self.hemisphere)} has {quoted(letter)}, which is no hemisphere for the "
                f"{axis} {number}. Correct one of them."
            )
        return sign * abs(number)


def is_part(column: str) -> bool:
    """Whether a name such as "Lat min" is that of a part of an angle other than its degrees."""
    axis, rest = _split(column)
    return axis is not None and (
        _is_compass(rest) or any(rest[-1:] == [w] for part in _PARTS.values() for w in part)
    )


def with_parts(
    measure: MeasuredColumn, records: Sequence[Record], columns: Sequence[str]
) -> Coordinate:
    """A column of degrees with its other parts, which name its axis or come straight after it."""
    axis, found = measure.role, dict[str, str]()
    last = columns.index(measure.column)
    for place, column in enumerate(columns):
        named, rest = _split(column)
        follows = place == last + 1 and named is None
        if column == measure.column or named not in (axis, None):
            continue
        beside = bool(named or follows) and set(rest[-1:]) <= _PARTS["hemisphere"]
        if _is_compass(rest) or beside:
            letters = {cells.folded(text) for text in texts_in(records, column)} - {""}
            # A plain "Direction" may be where an antenna points, and then has other letters too.
            sure = named or _is_compass(rest) or letters <= _SIGNS[axis].keys()
            if sure and letters & _SIGNS[axis].keys() and measure.unit not in (SOUTH, WEST):
                found.setdefault("hemisphere", column)
        for part in ("minutes", "seconds"):
            if (named or follows) and _PARTS[part].intersection(rest[-1:]):
                found.setdefault(part, column)
                last = place
    finer: tuple[str, ...] = ()
    if "minutes" in found and _are_whole(records, measure.column):
        finer = tuple(found[part] for part in ("minutes", "seconds") if part in found)
    return Coordinate(measure, finer, found.get("hemisphere"))


def _split(column: str) -> tuple[str | None, list[str]]:
    """The axis that a name gives, and its other words."""
    words = [word for word in words_of(column) if word != "column"]  # of repeated or absent names
    axis = next((_AXES[word] for word in words if word in _AXES), None)
    return axis, [word for word in words if word not in _AXES]


def _is_compass(words: Sequence[str]) -> bool:
    return not _COMPASS.isdisjoint([*words, "".join(words[:2]), "".join(words[::2])])


def _are_whole(records: Sequence[Record], column: str) -> bool:
    texts = (cells.text_of(record.fields.get(column)) for record in records)
    return all(cells.is_blank(text) or text.strip("+-−°").isdecimal() for text in texts)
