"""CSV and its relatives: text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from itcp_opt.core.errors import InputError
from itcp_opt.formats.readers.listing import Listing
from itcp_opt.formats.readers.rows import HEADER_WITHIN, Request, SheetRow, row_of
from itcp_opt.formats.readers.table import header_score, read_table
from itcp_opt.formats.text import files

_DELIMITERS = "\t;|, "  # the comma after the others, since it may be a decimal comma
_COLUMNS = 16_384  # as in a spreadsheet


def read_delimited(text: str, source: str, request: Request) -> Listing:
    """A table, split at the separator that Excel's "sep=" line names or that gives a header."""
    files.require_few_values(sum(map(text.count, "\t;|,\n")), "cells")
    if declared := re.match(r'"?sep=([\t;|,])"?(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate, request))
    return read_table(_rows(text, delimiter), source, request, delimiter)


def _fit(text: str, delimiter: str, request: Request) -> tuple[int, float]:
    """How good the best header is, and whether most rows split; spaces are the last resort."""
    head: list[SheetRow] = []
    with suppress(InputError):
        head.extend(islice(_rows(text[:1_000_000], delimiter), HEADER_WITHIN))
    scores = [header_score(row, request) for row in head]
    best = max(scores, default=0)
    table = head[scores.index(best) :] if best else head
    splits = 2 * sum(row.width > 1 for row in table) > len(table)
    if delimiter == " ":  # a title such as "Site list" must not pass for a header
        even = len({row.width for row in table}) == 1
        all_wide = all(row.width > 2 for row in table)  # rows of several kinds
        return best * even, 0.5 * (splits and (even or all_wide))
    return best, splits


def _rows(text: str, delimiter: str) -> Iterator[SheetRow]:
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|\r|\n|$)')  # after a closing quote
    lines = (found[0] for found in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    if delimiter != " ":
        lines = (padding.sub('"', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > _COLUMNS:
                raise InputError(f"row {number}: too many columns: the limit is {_COLUMNS:,}.")
            if row := row_of(number, cells):
                yield row
            number += 1
    except csv.Error as error:
        raise InputError(
            f"row {number} cannot be split into cells ({error}). Is a quote left open?"
        ) from None
