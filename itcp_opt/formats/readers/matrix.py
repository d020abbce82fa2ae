"""A square matrix with a number for each ordered pair of nodes, as ray tracers write it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.formats.readers.columns import end_columns, require_column, signal_role, usual_roles
from itcp_opt.formats.readers.listing import Listing, Matrix, Record
from itcp_opt.formats.readers.options import Request
from itcp_opt.formats.readers.units import BIT_RATES, DB, DBM, SIGNAL, find_unit
from itcp_opt.formats.text import cells
from itcp_opt.formats.text.cells import HEADER_WITHIN, SheetRow, is_remark

_RECEIVERS = re.compile(r"[\W\d_]*(?i:rx|to|receiver|dst)(?![a-z])")  # a corner that begins so
_CELL = re.compile(r"[(+−-]?(\.?\d|inf|∞)|x$", re.IGNORECASE)
_UNITS = (DB, DBM, *BIT_RATES)
_TITLES = 10  # rows that may stand above a matrix
_ALL_SEEN = HEADER_WITHIN - _TITLES  # with fewer rows in the head of a table, no more follow
_SAMPLE = 1000  # distinct cells that show what a matrix holds
_LEAST = 3  # nodes, where only the shape shows a matrix


class MatrixShape(NamedTuple):
    """Where a matrix stands in a table."""

    start: int  #: its first row of numbers, among the rows that are not empty
    columns: dict[int, str]  #: the node of each of its columns
    labels: int | None  #: the column that names the node of each row, if one does
    headings: Sequence[str] = ()  #: its corner and the titles above it


def find_matrix(head: Sequence[SheetRow], request: Request) -> MatrixShape | None:
    """The layout, if the first rows of a table are those of a matrix."""
    by_number = any(column.isdecimal() for column in request.chosen.values())
    if by_number or request.chosen.keys() - {"source", "target"}:
        return None
    for place, header in enumerate(head[:_TITLES]):
        body = [row for row in head[place + 1 :] if not is_remark(row)]
        layout = _labelled(header, body) or _unlabelled(header, body, request)
        if layout is None and (end_columns(header.texts) or len(usual_roles(header.texts)) > 1):
            break  # it heads a table of links or of sites
        if layout:
            titles = [" ".join(row.texts).strip() for row in head[:place]]
            return layout._replace(start=place + layout.start, headings=[*layout.headings, *titles])
    return None


def _labelled(header: SheetRow, body: Sequence[SheetRow]) -> MatrixShape | None:
    """The header and one column name the same nodes. R leaves out the corner between them."""
    if len(body) < 2 or header.width < 2:
        return None
    shift = int(all(row.width == header.width + 1 for row in body[:2]) and bool(header.cells[0]))
    texts = dict(enumerate(header.texts, shift))
    places = {cells.folded(text): i for i, text in texts.items() if text}
    # In the first row or the second, the label is one of the header's names.
    labels = (i for row in body[:2] for i, t in enumerate(row.texts) if cells.folded(t) in places)
    layouts = (_with_labels_in(i, texts, places, body) for i in sorted(set(labels))[:10])
    return next(filter(None, layouts), None)


def _with_labels_in(
    labels: int, texts: Mapping[int, str], places: Mapping[str, int], body: Sequence[SheetRow]
) -> MatrixShape | None:
    """The layout, if one column names a column for each row. A footnote or a slip may not fit."""
    corner = texts.get(labels, "")
    found = (places.get(cells.folded(_cell(row, labels)), labels) for row in body)
    rows = {column: row for column, row in zip(found, body, strict=True) if column != labels}
    columns = {i: text for i, text in texts.items() if text and i != labels}
    if len(body) < _ALL_SEEN:
        remarks = [i for i in columns if i not in rows and not _are_cells(body, [i])]
        columns = {i: text for i, text in columns.items() if i not in remarks}
        if len(rows) < len(columns) - 1:
            return None
    if len(rows) < max(2, len(body) - 1) or cells.number_in(corner) is not None:
        return None
    if usual_roles([corner]) and usual_roles([*columns.values()]) >= {"x", "y"}:
        return None  # a table of sites, of which two are named "x" and "y"
    fits = _are_cells([*rows.values()], columns)
    return MatrixShape(1, columns, labels, [corner]) if fits else None


def _unlabelled(header: SheetRow, body: Sequence[SheetRow], request: Request) -> MatrixShape | None:
    """The header names the nodes; or else they are the listed sites in order, or are numbered."""
    names, size = header.texts, max(row.width for row in (header, *body))
    distinct = all(names) and names[0] != "#" and len(set(names)) == len(names)
    if distinct and _is_square(body, len(names)) and len(usual_roles(names)) < 2:
        return MatrixShape(1, dict(enumerate(names)), None)
    if not _is_square([header, *body], size):
        return None
    order = request.order if len(request.order) == size else map(str, range(1, size + 1))
    return MatrixShape(0, dict(enumerate(order)), None)


def _is_square(rows: Sequence[SheetRow], size: int) -> bool:
    """Whether rows of numbers could be so many, with nothing but placeholders on the diagonal."""
    counted = len(rows) == size or _ALL_SEEN <= len(rows) < size
    if size < _LEAST or not counted or not _are_cells(rows, range(size)):
        return False
    diagonal = {_cell(row, i) for i, row in enumerate(rows)}
    if len(diagonal) > 1 or any(row.width != size for row in rows):
        return False
    return cells.number_in(*diagonal) in (None, *SIGNAL.placeholders)


def _cell(row: SheetRow, column: int) -> str:
    return cells.text_of(row.cells[column]) if column < len(row.cells) else ""


def _are_cells(rows: Sequence[SheetRow], columns: Iterable[int]) -> bool:
    """Whether there are numbers in these columns, and hardly anything else."""
    texts = [text for i in columns for row in rows if not cells.is_blank(text := _cell(row, i))]
    return 4 * sum(bool(_CELL.match(text)) for text in texts) >= 3 * len(texts) > 0


def read_matrix(layout: MatrixShape, rows: Iterable[SheetRow], request: Request) -> Listing:
    """A link for each cell off the diagonal that is neither blank nor 0. `rows` are those below."""
    telling = (h for h in layout.headings if signal_role(h) or find_unit(h, _UNITS)[0])
    field = next(telling, "matrix")
    limits.require_at_most(len(layout.columns), limits.RADIO_NODES, "nodes for a matrix")
    names, joined = list(layout.columns.values()), {}
    for node, row in _rows_of_nodes(layout, rows):
        texts = [_cell(row, column) for column in layout.columns]
        texts[node] = ""
        joined[node] = f"row {row.number}", "\0".join(texts)
        if layout.labels is not None:
            names[node] = _cell(row, layout.labels)
    if lacking := [name for node, name in enumerate(names) if node not in joined]:
        notice(f"the matrix has no row for {some(lacking)}.")
    of_snrs = "snr" in request.options.columns or signal_role(field) == "snr"
    matrix = Matrix(field, names, joined, zero_is_blank=not of_snrs)
    ends = ("row", "column")
    if layout.headings and _RECEIVERS.match(layout.headings[0]):
        ends = ("column", "row")
    roles = {"id": "id", "source": ends[0], "target": ends[1]}
    roles |= {role: require_column(ends, end, "--columns") for role, end in request.chosen.items()}
    notice(
        f"read a matrix of {len(names):,} nodes, from each {roles['source']} to each "
        f"{roles['target']}. A blank{'' if of_snrs else ' or 0'} is no link."
    )
    sites = [Record("header", {"id": name}) for name in names]
    return Listing(sites, _sample(matrix), roles, table=True, matrix=matrix)


def _rows_of_nodes(layout: MatrixShape, rows: Iterable[SheetRow]) -> Iterator[tuple[int, SheetRow]]:
    """Each row with its node's place among the columns."""
    places = {cells.folded(name): i for i, name in enumerate(layout.columns.values())}
    if len(places) < len(layout.columns):
        raise InputError(f"the matrix names a node twice among {some(layout.columns.values())}.")
    found: set[int] = set()
    for row in (row for row in rows if not is_remark(row)):
        if layout.labels is None:
            label = f"node {len(found) + 1}"
            column = len(found) if len(found) < len(places) else None
        else:
            label = _cell(row, layout.labels)
            column = places.get(cells.folded(label))
        if column is not None and column not in found:
            found.add(column)
            yield column, row
        elif _are_cells([row], layout.columns):
            fault = "no column" if column is None else "two rows"
            raise InputError(
                f"row {row.number}: the matrix has {fault} for {quoted(label)}. Its rows and "
                "columns must name the same nodes, each once."
            )


def _sample(matrix: Matrix) -> list[Record]:
    seen, sample = set[str](), list[Record]()
    for row in matrix.rows:
        for text, column in {text: i for i, text in enumerate(matrix.texts(row))}.items():
            if text not in seen and matrix.is_link(text):
                sample.append(matrix.record(row, column, text))
            seen.add(text)
        if len(sample) >= _SAMPLE:
            break
    return sample
