"""Cells and rows: values as people write them, and CSV of which a spreadsheet runs nothing."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core.errors import InputError, quoted
from itcp_opt.core.node import as_id

_NOTHING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}
_YES = {"true", "yes", "y", "t", "1", "1.0", "wahr", "ja", "vrai", "oui", "vero", "verdadero"}
_NO = {"false", "no", "n", "f", "0", "0.0", "falsch", "nein", "faux", "non", "falso"}
_SIGNS = {
    ord(variant): sign
    for sign, variants in (
        ("-", "−–－"),
        ("'", "’′‘´"),
        ('"', "”″“"),
        ("°", "º˚"),
        (".", "．"),
        (" ", "\u00a0\u202f\u2009"),
    )
    for variant in variants
}
_INVISIBLE = " \t\r\n\u00a0\u200b\u200e\u200f\u202f\u2009\u3000\ufeff"

_DECIMAL = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or thousands?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
_PART = r"(\d{1,3}(?:\.\d{1,20})?)"
_ANGLE = re.compile(
    rf"([NSEW])? ?([+-])? ?{_PART} ?(?:[°d:]|deg)?"
    rf"(?: ?(?<![\d.]){_PART} ?[':m]?(?: ?(?<![\d.]){_PART} ?(?:\"|'')?)?)? ?([NSEW])?"
)

#: Any value becomes text as an id does: a whole number has no ".0", and nothing gives "".
text_of = as_id

HEADER_WITHIN = 100  # rows that are not empty
COMMENT = ("# ", "// ", "```")  #: how one begins
TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)

_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


def trimmed(text: str) -> str:
    """Text without the spaces and invisible marks around it."""
    return text.strip(_INVISIBLE)


def folded(text: str) -> str:
    """The same for spellings of a name that differ only in case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", trimmed(text)).casefold().split())


def is_blank(value: object) -> bool:
    """Whether a cell that should hold a number says that it has none."""
    return trimmed(text_of(value)).casefold() in _NOTHING


def truth_of(value: object) -> bool | None:
    """Yes, no, or None for anything else."""
    word = trimmed(text_of(value)).casefold()
    return True if word in _YES else False if word in _NO else None


def is_ambiguous(text: str) -> bool:
    """Whether the one mark in a number, as in "1.234", could be decimal or group thousands."""
    text = trimmed(text)
    return text[-4:-3] in (".", ",", "．") and bool(_EITHER.fullmatch(text.translate(_SIGNS)))


def decimal_mark(values: Iterable[str]) -> str | None:
    """The decimal mark that these numbers show beyond doubt, if they agree on one."""
    marks = set()
    for value in values:
        if not _EITHER.fullmatch(text := trimmed(value).translate(_SIGNS)):
            if grouped := _GROUPED.fullmatch(text):
                marks.add((grouped[3] or {",": ".", ".": ","}.get(grouped[1], " "))[0])
            else:
                marks |= set(text) & {".", ","}
    marks.discard(" ")
    return marks.pop() if len(marks) == 1 else None


def number_of(value: object, what: str, mark: str | None = None) -> float:
    """A number, with a decimal point or comma and perhaps grouped thousands.

    Only "1,234" and "1.234" can be read in two ways. `mark`, the file's decimal mark, settles them;
    without it a point is decimal and a comma is refused.
    """
    if isinstance(value, str):
        text = trimmed(value).translate(_SIGNS)
        if _EITHER.fullmatch(text):
            if mark is None and "," in text:
                raise InputError(
                    f"{what} {quoted(value)} could be {text.replace(',', '')} or "
                    f"{text.replace(',', '.')}. Write the one that is meant."
                )
            text = text.replace("." if mark == "," else ",", "")
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if _DECIMAL.fullmatch(text := text.replace(",", ".")):
            value = float(text)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{what} must be a number, not {quoted(value)}.")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def number_in(text: str) -> float | None:
    try:
        return number_of(text, "", ".")
    except InputError:
        return None


def degrees_of(value: object, what: str) -> float:
    """A "lat" or "lon": decimal degrees or degrees-minutes-seconds, with a sign or hemisphere."""
    if not isinstance(value, str):
        return number_of(value, what)
    text = " ".join(trimmed(value).translate(_SIGNS).replace(",", ".").split())
    if _DECIMAL.fullmatch(text):
        return number_of(float(text), what)
    if re.fullmatch(r"[^a-z]*d[^a-z]*m[^a-z]*s ?[NSEW]?", text):  # as in 37d46m30s
        text = text.replace("s", '"')
    found = _ANGLE.fullmatch(re.sub(r"^[nsew]|[nsew]$", lambda letter: letter[0].upper(), text))
    if not found:
        raise InputError(
            f"{what} must be in degrees, such as -33.87 or 33°52'12\"S, not {quoted(value)}."
        )
    before, sign, *written, after = found.groups()
    parts = [Fraction(part) for part in written if part]
    hemisphere = before or after
    if hemisphere and hemisphere not in ("NS" if what == "lat" else "EW"):
        raise InputError(
            f"{what} {quoted(value)} has the hemisphere {hemisphere}. If the columns are swapped, "
            "say so with --columns lat=COLUMN,lon=COLUMN."
        )
    if (before and after) or (sign == "-" and hemisphere in ("N", "E")):
        raise InputError(f"{what} {quoted(value)} has two signs. Keep one.")
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise InputError(
            f"{what} {quoted(value)}: minutes and seconds must be below 60, and only the last "
            "part may have a fraction."
        )
    size = float(sum(part / 60**place for place, part in enumerate(parts)))
    return number_of(-size if sign == "-" or hemisphere in ("S", "W") else size, what)


class SheetRow(NamedTuple):
    """A row that is not empty. Text is trimmed, and empty cells at the end are gone."""

    number: int
    cells: list[object]
    width: int  #: with the empty cells at the end

    @property
    def texts(self) -> list[str]:
        return list(map(text_of, self.cells))


def row_of(number: int, values: Iterable[object]) -> SheetRow | None:
    """A row from its raw cells, or None if all are empty."""
    tidy = [_unwrapped(trimmed(v)) if type(v) is str else v for v in values]
    width = len(tidy)
    while tidy and tidy[-1] in (None, ""):
        tidy.pop()
    return SheetRow(number, tidy, width) if tidy else None


def _unwrapped(text: str) -> str:
    """Exports write ="007" to make a spreadsheet keep the zeros."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') and len(text) > 2 else text


def is_remark(row: SheetRow) -> bool:
    """Whether a row is a comment or a total."""
    first = next(filter(None, row.texts), "")
    return first.startswith(COMMENT) or bool(TOTAL.fullmatch(first))


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula.

    Numbers pass unchanged, so a negative one stays a number.
    """
    if isinstance(cell, str) and (
        cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(_FORMULA_SIGNS)
    ):
        return "'" + cell
    return cell


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as RFC 4180 CSV, each cell guarded by `as_text`. None becomes an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows(map(as_text, row) for row in rows)
    return text.getvalue()
