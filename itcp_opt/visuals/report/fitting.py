"""How wide a table must be on the page. Where it has less room, its rows become cards."""

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from itcp_opt.visuals.report.markup import ReportTable, pieces

ROWS_SHOWN = 300

# Widths are in CSS's `ch`, the width of a digit, so that they follow the reader's font.
_PADDING = 1.6  # of a cell, as in page.css
_BOLD = 1.15  # times as wide
_WIDEST_TEXT = 18  # beyond this, a name or a sentence wraps
_NARROW, _WIDE = " .,:;'[]()/-|!ijlrtf", "%@<>+=mwMW"


class Fit(NamedTuple):
    """The least widths of a table, and of each of its columns of text."""

    width: int
    text_widths: Sequence[int]


def fit_of(table: ReportTable) -> Fit:
    """Titles wrap at spaces, and figures only between their `pieces`."""
    widths = []
    for number, (title, *column) in enumerate(
        zip(table.header, *table.rows[:ROWS_SHOWN], strict=True)
    ):
        if number < table.text_columns:
            needed = min(_WIDEST_TEXT, max(map(_width, set(column))))
        else:
            needed = max(_width(piece) for cell in set(column) for piece in pieces(cell))
        widths.append(math.ceil(max(needed, _BOLD * max(map(_width, title.split()), default=0))))
    return Fit(math.ceil(sum(widths) + _PADDING * len(widths)), widths[: table.text_columns])


def _width(text: str) -> float:
    """Generous for any common font."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 2.2
    if letter in _WIDE:
        return 1.8
    if letter in _NARROW:
        return 0.75
    return 1.05 if letter.isdigit() or letter.islower() else 1.4
