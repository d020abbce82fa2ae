"""A square matrix with a number for each ordered pair of nodes, as ray tracers write it."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.formats.readers.columns import end_columns, signal_role, usual_roles, words_of
from itcp_opt.formats.readers.listing import Listing, Record
from itcp_opt.formats.readers.quantities import LOSS, SIGNAL
from itcp_opt.formats.readers.rows import HEADER_WITHIN, Request, Row, is_remark
from itcp_opt.formats.readers.units import BIT_RATES, DB, DBM, find_unit
from itcp_opt.formats.text import cells

_ENDS = ("row", "column")
_RECEIVERS = {"rx", "to", "receiver", "dst"}
_CELL = re.compile(r"[+−-]?(\.?\d|inf|∞)|x$", re.IGNORECASE)
_LEAST = 3  # nodes, where only the shape shows a matrix


class Layout(NamedTuple):
    """Where a matrix stands in a table."""

    start: int  #: its first row of numbers, among the rows that are not empty
    columns: dict[int, str]  #: the node of each of its columns
    labels: int | None  #: the column that names the node of each row, if one does
    headings: Sequence[str] = ()  #: its corner and the titles above it


def find_matrix(head: Sequence[Row], request: Request) -> Layout | None:
    """The layout, if the first rows of a table are those of a matrix."""
    if request.chosen.keys() - {"source", "target"} or any(
        map(str.isdecimal, request.chosen.values())
    ):
        return None
    for place, header in enumerate(head[:10]):
        body = [row for row in head[place + 1 :] if not is_remark(row)]
        layout = (
            _labelled(header, body) or _named_above(header, body) or _bare([header, *body], request)
        )
        if layout:
            titles = [" ".join(map(cells.text_of, row.cells)).strip() for row in head[:place]]
            return layout._replace(start=place + layout.start, headings=[*layout.headings, *titles])
    return None


def _labelled(header: Row, body: Sequence[Row]) -> Layout | None:
    """The header and one column name the same nodes. R leaves out the corner between them."""
    if len(body) < 2 or header.width < 2:
        return None
    shift = int(max(row.width for row in body) == header.width + 1 and bool(header.cells[0]))
    texts = {i + shift: cells.text_of(cell) for i, cell in enumerate(header.cells)}
    places = {cells.folded(text): i for i, text in texts.items() if text}
    first = min(next(i for i, cell in enumerate(row.cells) if cells.text_of(cell)) for row in body)
    for labels in dict.fromkeys((first, max(texts))):
        names = [cells.folded(_cell(row, labels)) for row in body]
        matched = {places[name] for name in names if name in places} - {labels}
        if len(matched) < 2 or len(matched) < len(set(names)) - 1:  # one row may be a footnote
            continue
        columns = {i: text for i, text in texts.items() if text and i != labels}
        if len(body) < HEADER_WITHIN - 10:  # else there are more rows than can be seen here
            columns = {
                i: text for i, text in columns.items() if i in matched or _are_cells(body, [i])
            }
        rows = [row for row, name in zip(body, names, strict=True) if name in places]
        has_corner = cells.number_in(texts.get(labels, "")) is None
        if has_corner and len(columns) + 1 >= len(rows) and _are_cells(rows, columns):
            return Layout(1, columns, labels, [texts.get(labels, "")])
    return None


def _named_above(header: Row, body: Sequence[Row]) -> Layout | None:
    """Only the header names the nodes."""
    names = list(map(cells.text_of, header.cells))
    if all(names) and len(set(names)) == len(names) and _is_square(body, len(names)):
        return (
            None
            if usual_roles(names) or end_columns(names)
            else Layout(1, dict(enumerate(names)), None)
        )
    return None


def _bare(rows: Sequence[Row], request: Request) -> Layout | None:
    """Nothing names the nodes, so they are the listed sites in their order, or are numbered."""
    size = max(row.width for row in rows)
    if not _is_square(rows, size):
        return None
    names = request.order if len(request.order) == size else map(str, range(1, size + 1))
    return Layout(0, dict(enumerate(names)), None)


def _is_square(rows: Sequence[Row], size: int) -> bool:
    """Whether rows of numbers could be so many, with nothing but placeholders on the diagonal."""
    counted = len(rows) == size or HEADER_WITHIN - 10 <= len(rows) < size
    if size < _LEAST or not counted or not _are_cells(rows, range(size)):
        return False
    diagonal = {_cell(row, i) for i, row in enumerate(rows)}
    return len(diagonal) == 1 and all(row.width == size for row in rows) and _is_no_value(*diagonal)


def _is_no_value(text: str) -> bool:
    number = cells.number_in(text)
    return number is None or number in (*LOSS.placeholders, *SIGNAL.placeholders)


def _cell(row: Row, column: int) -> str:
    return cells.text_of(row.cells[column]) if column < len(row.cells) else ""


def _are_cells(rows: Sequence[Row], columns: Iterable[int]) -> bool:
    """Whether there are numbers in these columns, and hardly anything else."""
    texts = [text for i in columns for row in rows if not cells.is_blank(text := _cell(row, i))]
    return 4 * sum(bool(_CELL.match(text)) for text in texts) >= 3 * len(texts) > 0


def read_matrix(
    layout: Layout, rows: Iterable[Row], source: str, request: Request, decimal_comma: bool
) -> Listing:
    """A link for each cell off the diagonal that is neither blank nor 0. `rows` are those below."""
    field = next(filter(_says_what, layout.headings), "matrix")
    nodes = {cells.folded(name): name for name in layout.columns.values()}
    if len(nodes) < len(layout.columns):
        raise InputError(
            f"the matrix names a node twice among {some(layout.columns.values(), 10)}."
        )
    unseen, links = dict.fromkeys(layout.columns.values()), []
    for row in rows:
        name = next(iter(unseen), "")
        if layout.labels is not None:
            name = nodes.get(cells.folded(label := _cell(row, layout.labels)), label)
        if is_remark(row) or (name not in nodes.values() and not _are_cells([row], layout.columns)):
            continue
        if name not in unseen:
            fault = "two rows" if name in nodes.values() else "no column"
            raise InputError(
                f"row {row.number}: the matrix has {fault} for {quoted(name)}. Its rows and "
                "columns must name the same nodes, each once."
            )
        del unseen[name]
        place = f"row {row.number}"
        for i, other in layout.columns.items():
            if (
                other != name
                and not cells.is_blank(text := _cell(row, i))
                and cells.number_in(text) != 0
            ):
                links.append(Record(place, {"row": name, "column": other, field: row.cells[i]}))
        limits.require_at_most(len(links), 2 * limits.LINKS, "cells of a matrix")
    ends = _ENDS
    if _RECEIVERS.intersection(words_of(layout.headings[0] if layout.headings else "")[:1]):
        ends = _ENDS[::-1]
    roles = dict(zip(("source", "target"), ends, strict=True)) | dict(request.chosen)
    notice(
        f"{source}: read a matrix of {len(nodes):,} nodes, from each {roles['source']} to each "
        f"{roles['target']}. A blank or 0 is no link."
    )
    if unseen:
        notice(f"{source}: the matrix has no row for {some(unseen)}.")
    sites = [Record("header", {"id": name}) for name in nodes.values()]
    return Listing(
        source,
        sites,
        links,
        roles | {"id": "id"},
        table=True,
        decimal_comma=decimal_comma,
        matrix=field,
    )


def _says_what(heading: str) -> bool:
    """Whether a corner or a title names a quantity or a unit."""
    return bool(signal_role(heading) or find_unit(heading, (DB, DBM, *BIT_RATES))[0])
