"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
from collections.abc import Iterable

_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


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
