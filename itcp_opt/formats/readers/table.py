"""From CSV text or the rows of a sheet to records: the separator, the header and the kind."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import cast

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, counted, notice, quoted, some
from itcp_opt.formats.readers import columns
from itcp_opt.formats.readers.listing import Listing, Record
from itcp_opt.formats.readers.matrix import find_matrix, read_matrix
from itcp_opt.formats.readers.options import Request
from itcp_opt.formats.readers.units import EVERY_UNIT, unit_called
from itcp_opt.formats.text import cells, files
from itcp_opt.formats.text.cells import COMMENT, HEADER_WITHIN, TOTAL, SheetRow, row_of

_DELIMITERS = "\t;|, "  # the comma after the others, since it may be a decimal comma
_COLUMNS = 16_384  # as in a spreadsheet
_LIST_WITHIN = 4  # rows, for the header of a table of one column
SITE_ROWS = 1_000_000  # in a table from which --node-filter picks the nodes

_NUMERIC = re.compile(r"\W{0,3}[NSEW]?\W{0,3}\d")  # how a number or an angle begins
_OTHER_UNITS = {"", "dbi", "hz", "mhz", "ghz", "ms", "s"}  # of columns that are never read
_POINT = re.compile(
    r"POINT ?Z? ?\( ?(\S+) +([^\s)]+)[^)]*\)|\(?(-?\d+\.\d+) ?[,;] ?(-?\d+\.\d+)\)?", re.IGNORECASE
)


def read_delimited(text: str, request: Request) -> Listing:
    """A table, split at the separator that Excel's "sep=" line names or that gives a header."""
    files.require_few_values(sum(map(text.count, "\t;|,\n")), "cells")
    if declared := re.match(r'"?sep=([\t;|,])"?(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate, request))
    return read_table(_rows(text, delimiter), request, delimiter)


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
        below_a_count = table if best or len(table) < 3 else table[1:]
        even = len({row.width for row in below_a_count}) == 1
        all_wide = all(row.width > 2 for row in table)  # as in a matrix without a corner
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
        for values in reader:
            if len(values) > _COLUMNS:
                raise InputError(f"row {number}: too many columns: the limit is {_COLUMNS:,}.")
            if row := row_of(number, values):
                yield row
            number += 1
    except csv.Error as error:
        raise InputError(
            f"row {number} cannot be split into cells ({error}). Is a quote left open?"
        ) from None


def header_score(row: SheetRow, request: Request) -> int:
    """How much a row looks like the wanted header; 0 if it is not one."""
    texts = row.texts
    names = [text for text in texts if not _NUMERIC.match(text)]
    asked = [name for name in request.chosen.values() if not name.isdecimal()]
    score = 10 * sum(columns.named_column(texts, name) is not None for name in asked)
    if ends := columns.end_columns(names):
        score += 0 if all(end in request.ids for end in ends) else 2
    elif len(names) >= 4 and columns.placed_ends(names):
        score += 2
    # One name alone is a header only near the top, and without the marks of other formats.
    heads_a_list = row.number <= _LIST_WITHIN and not re.search(r"[][{}<>=:;]", texts[0])
    if not request.links and (len(texts) > 1 or heads_a_list):
        roles = columns.usual_roles(names)
        pair = roles >= {"lat", "lon"} or roles >= {"x", "y"}
        if pair or (roles - {"gateway", "dofs"} and len(names) == len(texts)):
            score += len(roles)
    return score


def lists_links(names: Sequence[str]) -> bool:
    """Whether a header is that of a link table: it has two ends, and no position of its own."""
    if columns.end_columns(names) is None:
        return bool(columns.placed_ends(names))
    roles = Counter(role for name in names for role in columns.usual_roles([name]))
    return 1 not in (roles["lat"], roles["x"])  # "from_lat" and "to_lat" are those of the ends


def find_header(head: Sequence[SheetRow], request: Request) -> SheetRow | None:
    """The first of the rows that look most like the header."""
    scored = [(score, row) for row in head if (score := header_score(row, request))]
    named = Counter(text for texts in {tuple(row.texts) for row in head} for text in set(texts))

    def names_sites(row: SheetRow) -> bool:
        """Sites may be called "Site A" and "Site B", and then other rows name them too."""
        return any(named[end] > 1 for end in columns.end_columns(row.texts) or ())

    scored = scored[:1] + [(score, row) for score, row in scored[1:] if not names_sites(row)]
    return max(scored, key=lambda one: one[0])[1] if scored else None


def read_table(rows: Iterable[SheetRow], request: Request, delimiter: str | None = None) -> Listing:
    """The records under the header, as nodes or as links. A worksheet has no `delimiter`."""
    rows, mark = iter(rows), "," if delimiter == ";" else None
    head = list(islice(rows, HEADER_WITHIN))
    if not head:
        raise InputError("the table is empty.")
    if layout := find_matrix(head, request):
        below = chain(head[layout.start :], rows)
        return replace(read_matrix(layout, below, request), mark=mark)
    chosen = dict(request.chosen)
    header = find_header(head, request)
    pairs = all(len(row.cells) <= 2 for row in head)
    if pairs and not (header or chosen) and sum(end in request.ids for end in head[0].texts) == 2:
        chosen = {"source": "1", "target": "2"}
    start = head.index(header) + 1 if header else _first_data_row(head, chosen, request)
    if skipped := head[: start - (header is not None)]:
        first = f"row {skipped[0].number}, {_shown(skipped[0])}"
        notice(f"skipped {counted(len(skipped), 'row')} above the table, from {first}.")
    names = _column_names(header, max(len(row.cells) for row in head))
    roles = {role: columns.numbered_column(names, column) for role, column in chosen.items()}
    either = not roles and not request.options.links
    links = request.links or "source" in roles or (either and lists_links(names))

    most, what = limits.NODES, "nodes"
    if links or request.options.node_filter:
        most, what = (2 * limits.LINKS, "rows of links") if links else (SITE_ROWS, "rows of sites")
    records = []
    for row in chain(head[start:], rows):
        if header and row.cells == header.cells:  # tables were pasted together
            continue
        if header and delimiter and len(row.cells) > header.width:
            raise InputError(
                f"row {row.number}: it has {len(row.cells)} cells, but the header has "
                f"{header.width}. Put quotes around a cell that holds the separator, such as "
                "a number with a decimal comma, or name every column."
            )
        records.append(Record(f"row {row.number}", dict(zip(names, row.cells, strict=False))))
        limits.require_at_most(len(records), most, what)
    if not records:
        raise InputError("the table has a header but no rows.")
    if header and (units := _units_of(records, links)):
        notice(f"took {records.pop(0).place} as the units of the columns.")
        roles = {role: units.get(column, column) for role, column in roles.items()}
        records = [Record(at, {units.get(c, c): f[c] for c in f}) for at, f, _ in records]
    records = _without_notes(records, links)
    if links:
        return Listing([], records, roles, table=True, mark=mark)
    if not roles.keys() & {"lat", "x"}:
        records = _with_points(records, names)
    return Listing(records, [], roles, table=True, mark=mark)


def _shown(row: SheetRow) -> str:
    return quoted(" ".join(row.texts))


def _first_data_row(head: Sequence[SheetRow], chosen: Mapping[str, str], request: Request) -> int:
    """Where a table without a known header begins; --columns must give its columns by number."""
    widest = max(head, key=lambda row: len(row.cells))
    shown = f"row {widest.number} has {some(widest.texts, 10)}"
    if named := [column for column in chosen.values() if not column.isdecimal()]:
        raise InputError(f"--columns: no header has {some(named)}; {shown}.")
    if not chosen:
        by_name = "id=NAME,lat=NAME,lon=NAME"
        by_place = "id,lat,lon or id,lon,lat or id,x,y, or for a list of links source,target"
        if request.links:
            by_name, by_place = "source=NAME,target=NAME", "source=1,target=2"
        if widest is not head[0]:
            shown += f", below row {head[0].number} with only {_shown(head[0])}"
        raise InputError(
            f"no header with known column names was found; {shown}. If that is the header, pass "
            f"--columns {by_name}. If there is none, give the columns in their order: "
            f"--columns {by_place}. If it is no table, {files.NOT_READ}"
        )
    numeric = [int(chosen[role]) - 1 for role in ("lat", "lon", "x", "y") if role in chosen]
    for i, row in enumerate(head):
        texts = row.texts
        wide = row.width >= max(map(int, chosen.values()))
        if wide and all(0 <= c < len(texts) and _NUMERIC.match(texts[c]) for c in numeric):
            return i
    return 0


def _column_names(header: SheetRow | None, width: int) -> list[str]:
    """A distinct name for each column."""
    given = header.texts if header else []
    names: dict[str, None] = {}
    for number, name in enumerate(given + [""] * (width - len(given)), 1):
        name = name or columns.unnamed(number)
        while name in names:
            name += f" (column {number})"
        names[name] = None
    return list(names)


def _units_of(records: Sequence[Record], links: bool) -> dict[str, str]:
    """If the first of several rows holds units alone, each of those columns' name with its unit."""
    texts = {c: t.strip("()[] ") for c, v in records[0].fields.items() if (t := cells.text_of(v))}
    units = {column: text for column, text in texts.items() if unit_called(text, EVERY_UNIT)}
    known = all(c in units or columns.plain(text) in _OTHER_UNITS for c, text in texts.items())
    nameless = not cells.text_of(next(iter(records[0].fields.values())))
    if not (known and records[1:] and (nameless or (len(texts) > 1 and not links))):
        return {}
    return {c: f"{c} ({units[c]})" if c in units else c for c in texts}


def _with_points(records: list[Record], names: Sequence[str]) -> list[Record]:
    """A column of WKT points or of "lat, lon", as the two fields of a position given as a list."""
    for column in names:
        texts = [record.text(column) for record in records]
        if any(texts) and all(_POINT.fullmatch(text) for text in texts if text):
            lon_first = re.search(r"lo?ng?.*lat|x\W*y", column.lower()) or "(" in max(texts)[1:]
            stem = "position" if lon_first else "latlon"
            for record, found in zip(records, map(_POINT.fullmatch, texts), strict=True):
                fields = cast(dict[str, object], record.fields)
                fields.pop(column, None)
                for i, part in enumerate(filter(None, found.groups() if found else ()), 1):
                    fields[f"{stem}.{i}"] = cells.number_in(part)
    return records


def _without_notes(records: list[Record], links: bool) -> list[Record]:
    """Leave out what would pass for sites: comments, and a closing total."""
    kept, notes = list[Record](), list[Record]()
    for record in records:
        texts = list(map(record.text, record.fields))
        first, is_link = next(filter(None, texts), ""), links and len(texts) > 1 and all(texts[:2])
        is_note = first.startswith(COMMENT) or (record is records[-1] and TOTAL.fullmatch(first))
        (notes if is_note and not is_link else kept).append(record)
    if notes:
        places = ", ".join(record.place for record in notes[:5])
        notice(f"skipped {counted(len(notes), 'row')} of comments or totals: {places}.")
    return kept
