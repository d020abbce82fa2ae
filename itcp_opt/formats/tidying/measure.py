"""The first rule of reading: a number is used only when its quantity and unit are known."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from statistics import median

from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.core.network import Direction
from itcp_opt.formats.readers import units
from itcp_opt.formats.readers.columns import plain, signal_role, words_of
from itcp_opt.formats.readers.listing import GEOMETRY, Record
from itcp_opt.formats.readers.options import columns_option
from itcp_opt.formats.readers.units import QUANTITIES, Quantity, Unit, Units
from itcp_opt.formats.text import cells
from itcp_opt.formats.tidying.account import Table, caveat

_WITH_UNIT = re.compile(r"([^a-z]*\d(?:e[+-]?\d+)?\.?)\s*(?!e[+-]?\d)([a-z].*)", re.IGNORECASE)
_TWO = re.compile(r"(\d.*?)\s*[/x×]\s*(\d.*)")  # as in "40/10"
_PLAIN = re.compile(r"-?[0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,}))?")  # the usual cell; not "1.200"
_DOUBTS = {units.BITS_OR_BYTES: "could be bits or bytes", units.UNKNOWN: "is in an unknown unit"}
_NUMBER = re.compile(r"[+−-]?\.?\d")
_SAMPLE = 100  # distinct cells with letters, which show whether a column has a unit
_INFINITE = re.compile(r"[+−-]?(inf|infinity|∞)", re.IGNORECASE)

#: Words of losses and levels that are not those between the ends of a link.
_OTHER_LEVELS = {"packet", "cable", "feeder", "return", "rain", "floor", "tx", "eirp", "noise"}
_OTHER_LEVELS |= {"threshold", "sensitivity", "target", "required"}

WAYS: dict[str, Direction] = {
    **dict.fromkeys(("uplink", "up", "ul", "upload", "upstream"), "uplink"),
    **dict.fromkeys(("downlink", "down", "dl", "download", "downstream"), "downlink"),
}

CAPACITY_WORDS = ("capacity", "throughput", "bandwidth", "rate", "speed")  #: best first


@dataclass(frozen=True)
class Measure:
    """A column whose quantity is known."""

    role: str
    column: str
    unit: Unit | None  #: of the cells that give none
    mark: str | None = None  #: the decimal mark, for numbers such as "1,200"
    part: int | None = None  #: which number of cells such as "40/10"

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.role]

    @property
    def purpose(self) -> str:
        """What the column was taken for, with its unit."""
        return f"{self.role} in {self.unit.name}" if self.unit else self.role

    def read(self, record: Record) -> float | None:
        """A record's number in the usual unit; None for a blank or a placeholder."""
        number = self.converted(record)
        if number is None or self.quantity.holds(number):
            return number
        quantity = self.quantity
        raise InputError(
            f"{self._has(record)}, but a {quantity.name} lies from {quantity.range}. "
            f"Correct it or, if the column is in another unit, pass {self._stated('UNIT')} with "
            f"one of {units.listed(quantity.units)}."
        )

    def converted(self, record: Record) -> float | None:
        """As `read`, in range or not."""
        value = record.fields.get(self.column)
        if cells.is_blank(value):
            return None
        number, unit = self._written(value, record)
        if number in self.quantity.placeholders or (number == 0 and unit is units.LINEAR):
            return None
        if unit is None or unit in _DOUBTS:
            if number == 0:
                return 0
            trouble = _DOUBTS[unit] if unit else "has no unit"
            bare_rate = unit is not units.UNKNOWN and self.quantity.usual is units.MBPS
            example = self._stated(units.likely_bit_rate(number) if bare_rate else "UNIT")
            raise InputError(
                f"{self._has(record)}, which {trouble}. State the unit, as in {example}. "
                f"The units are {units.listed(self.quantity.units)}."
            )
        number = unit.convert(number)
        return int(number) if isinstance(number, float) and number.is_integer() else number

    def _written(self, value: object, record: Record) -> tuple[float, Unit | None]:
        """The number as it stands in the cell, and its unit."""
        quantity, unit = self.quantity, self.unit
        if isinstance(value, str) and _PLAIN.fullmatch(value):
            return float(value), unit
        if quantity.usual is units.DEGREES and unit not in (units.RADIANS, units.E7):
            return cells.degrees_of(value, self.role), unit
        if isinstance(value, str):
            if _INFINITE.fullmatch(cells.trimmed(value)):
                return math.inf, unit
            parts = parts_of(value)
            if len(parts) > 1 and self.part is None:
                raise InputError(f"{self._has(record)}, which is not one number.")
            value, suffix = parts[min(self.part or 0, len(parts) - 1)]
            if suffix and not (unit := units.unit_called(suffix, quantity.units)):
                raise InputError(
                    f"{self._has(record)}, but the units of a {quantity.name} are "
                    f"{units.listed(quantity.units)}."
                )
        what = self.role if plain(self.column) == self.role else quoted(self.column)
        try:
            return float(cells.number_of(value, what, self.mark)), unit
        except OverflowError:
            raise InputError(f"{self._has(record)}, which is too large.") from None

    def _has(self, record: Record) -> str:
        return f"{quoted(self.column)} has {quoted(record.text(self.column))}"

    def _stated(self, unit: str) -> str:
        return columns_option({self.role: f"{self.column}:{unit}"})


def measure_of(role: str, column: str, stated: Mapping[str, str]) -> Measure:
    """A column for a role, in the unit that is `stated` for that, or in its name's, or the usual.

    A bit rate has no usual unit.
    """
    known, usual = QUANTITIES[role].units, QUANTITIES[role].usual
    unit = units.find_unit(column, known)[0]
    if role in ("lat", "lon") and unit is units.UNKNOWN:  # as in "deg/min/sec"
        unit = None
    elif not unit and role not in ("lat", "lon", "x", "y") and units.has_other_unit(column):
        unit = units.UNKNOWN
    if role in stated and not (unit := units.unit_called(stated[role], known)):
        raise InputError(
            f"--columns: {quoted(stated[role])} is no unit of a {QUANTITIES[role].name}. "
            f"Choose from: {units.listed(known)}."
        )
    return Measure(role, column, unit or (None if usual is units.MBPS else usual))


def parts_of(text: str) -> list[tuple[str, str]]:
    """The numbers of a cell, each with its unit or "". In "40/10 M" both have the unit."""
    text, parts = cells.trimmed(text), list[tuple[str, str]]()
    two = _TWO.fullmatch(text)
    for part in reversed(two.groups() if two else [text]):
        found = _WITH_UNIT.fullmatch(part)
        parts.insert(0, (found[1], found[2]) if found else (part, parts[0][1] if parts else ""))
    return parts


def first_pair(table: Table, column: str) -> str | None:
    """The first cell of a column that holds two numbers, such as "40/10"."""
    return next((text for text in table.strings(column) if _TWO.fullmatch(text)), None)


def numbers_in(table: Table, column: str) -> Iterator[str]:
    """The numbers in a column's text, as written but without their units."""
    for text in table.strings(column):
        yield from [text] if _is_bare(text) else (number for number, _ in parts_of(text))


def unit_of(table: Table, column: str, known: Units) -> Unit | None:
    """The first of some units that a column's name gives, or else one of its cells."""
    if unit := units.find_unit(column, known)[0]:
        return unit
    for text in table.strings(column):
        if not _is_bare(text) and (unit := units.unit_called(parts_of(text)[-1][1], known)):
            return unit
    return None


def spells_a_bit_rate(table: Table, column: str) -> bool:
    """Whether a name or a cell has one in full. "4G" and "20M" may be a technology or a width."""
    texts = (text for text in table.strings(column) if text[:1].isdigit() and not _is_bare(text))
    return any(
        units.find_unit(text, units.BIT_RATES)[0] not in (None, units.UNKNOWN)
        for text in chain([column], islice(texts, _SAMPLE))
    )


def _is_bare(text: str) -> bool:
    """A quick test for the usual cell, which has neither a unit nor two numbers."""
    return not text.strip("0123456789.,-")


def with_mark(measure: Measure, table: Table, others: Sequence[str] | None = None) -> Measure:
    """With the decimal mark that its range shows, or its column, or the `others`, or else all."""
    written = list(numbers_in(table, measure.column))
    doubtful = next(filter(cells.is_ambiguous, written), None)
    if doubtful is None:
        return measure
    if measure.quantity.usual in (units.DB, units.DBM):  # no thousands are in range
        return replace(measure, mark="," if "," in doubtful else ".")
    elsewhere = (number for c in others or table.columns for number in numbers_in(table, c))
    mark = cells.decimal_mark(written) or cells.decimal_mark(elsewhere)
    if mark is None and table.listing.mark:
        mark = ","
        if "." in doubtful:  # its point is read so that it lies nearer to the plain numbers
            sure = (cells.number_in(text) for text in written if not cells.is_ambiguous(text))
            sizes = [abs(number) for number in sure if number]
            halfway = abs(cells.number_of(doubtful, "", ".")) * math.sqrt(1000)
            mark = "," if sizes and median(sizes) > halfway else "."
            caveat(
                f"In {quoted(measure.column)}, {quoted(doubtful)} is read as "
                f"{cells.number_of(doubtful, '', mark)}. If that is wrong, write such numbers with "
                "a decimal comma and no point."
            )
    return replace(measure, mark=mark)


def has_numbers(table: Table, column: str) -> bool:
    """Whether most cells begin with a number, and not all are the 0 or 1 of a flag."""
    texts = [text for text in table.tally(column) if not cells.is_blank(text)]
    if all(cells.truth_of(text) is not None for text in texts):
        return False
    return 2 * sum(bool(_NUMBER.match(text)) for text in texts) > len(texts)


def tell_of_columns(table: Table) -> None:
    """Say what each column was taken for, and list the others. Some could alter the answer."""
    if table.listing.ours:
        return
    purposes = [
        f"{purpose} {'by' if purpose[0] == '-' else 'from'} {quoted(column)}"
        for column, purpose in table.used.items()
        if purpose and column not in GEOMETRY
    ]
    if purposes:
        notice(f"{table.noun}s: {', '.join(purposes)}.")
    unused = [c for c in table.columns if c not in (*table.used, *GEOMETRY) and any(table.tally(c))]
    numeric = [column for column in unused if has_numbers(table, column)]
    traffic = [column for column in numeric if _is_traffic(table, column)]
    signals = [column for column in numeric if table.noun == "link" and _is_signal(column)]
    if traffic:
        role = "capacity" if table.noun == "link" else "downlink"
        caveat(f"Not used: {some(traffic)}. To use one, pass --columns {role}=COLUMN:UNIT.")
    if signals:
        caveat(
            f"Not used: the measurements in {some(signals)}. To take interference from one, pass "
            "--radio default, and --columns with the role path_loss, gain, signal or snr."
        )
    if others := [column for column in unused if column not in traffic + signals]:
        notice(f"not used of the {table.noun}s: {some(others, 20)}.")


def _is_traffic(table: Table, column: str) -> bool:
    """Whether a column gives a bit rate, or has the name of a demand or a capacity."""
    if spells_a_bit_rate(table, column) or units.find_unit(column, units.BIT_RATES)[0]:
        return True
    rest = {w for w in words_of(column) if not directions_named(w)} - {"link", "demand", "max"}
    named = rest if table.noun == "link" else directions_named(column)
    return rest <= set(CAPACITY_WORDS) and bool(named)


def _is_signal(column: str) -> bool:
    unit = units.find_unit(column, (units.DB, *units.POWERS))[0]
    if unit is None and units.has_other_unit(column):
        return False
    names_one = signal_role(column) or units.find_unit(column, (units.DBM,))[0]
    return bool(names_one) and _OTHER_LEVELS.isdisjoint(words_of(column))


def words_beside_unit(column: str) -> list[str]:
    """The words of a name without those of its bit rate."""
    return words_of(units.find_unit(column, units.BIT_RATES)[1])


def directions_named(column: str) -> list[Direction]:
    """The directions that a name gives, in its order: "Down/Up" gives both."""
    return list(dict.fromkeys(WAYS[word] for word in words_beside_unit(column) if word in WAYS))
