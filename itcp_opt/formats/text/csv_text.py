"""The rows of a table as they are read, and as CSV of which a spreadsheet runs nothing."""

import csv
import io
import re
from collections.abc import Iterable
from typing import NamedTuple

from itcp_opt.formats.text import cells

HEADER_WITHIN = 100  # rows that are not empty
COMMENT = ("# ", "// ", "```")  #: how one begins
TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)

_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


class SheetRow(NamedTuple):
    """A row that is not empty. Text is trimmed, and empty cells at the end are gone."""

    number: int
    cells: list[object]
    width: int  #: with the empty cells at the end

    @property
    def texts(self) -> list[str]:
        return list(map(cells.text_of, self.cells))


def row_of(number: int, values: Iterable[object]) -> SheetRow | None:
    """A row from its raw cells, or None if all are empty."""
    tidy = [_unwrapped(cells.trimmed(v)) if type(v) is str else v for v in values]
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
