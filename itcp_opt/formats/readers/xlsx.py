"""Excel workbooks, read with openpyxl (the "xlsx" extra)."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, cast

from itcp_opt.core.errors import InputError, notice, quoted, some
from itcp_opt.formats.readers.listing import Listing, Uncalculated
from itcp_opt.formats.readers.matrix import find_matrix
from itcp_opt.formats.readers.options import LINK_ROLES, Request
from itcp_opt.formats.readers.table import find_header, header_score, lists_links, read_table
from itcp_opt.formats.text import files
from itcp_opt.formats.text.cells import HEADER_WITHIN, SheetRow, row_of
from itcp_opt.formats.text.files import HAS_ENTITIES

_ROWS = 1_048_576  # the most that a worksheet has
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
#: A formula that gave empty text has t="str".
_UNCALCULATED = re.compile(rb'<(?:\w+:)?c(?![^>]*t="str")[^>]*? r="(\w+)"[^>]*><(?:\w+:)?f\b')


def read_workbook(data: bytes, request: Request) -> Listing:
    """The sheet that lists sites, with the one that lists links if there is one."""
    try:
        import openpyxl
    except ImportError:
        raise InputError("xlsx needs openpyxl: pip install openpyxl, or save it as CSV.") from None
    _require_plain_xml(files.open_zip(data))
    with files.unpacking("workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return _read_sheets(visible, request)


def _require_plain_xml(archive: zipfile.ZipFile) -> None:
    """Apply our limits first, whichever XML parser openpyxl finds installed."""
    tags = 0
    for name in archive.namelist():
        if not name.startswith("xl/media/"):
            content = files.read_member(archive, name)
            if b"<!ENTITY" in content.replace(b"\0", b""):  # also in UTF-16
                raise InputError(HAS_ENTITIES)
            tags += content.count(b"<")
            files.require_few_values(tags, "XML tags")


def _read_sheets(sheets: list[Any], request: Request) -> Listing:
    heads = {sheet: list(islice(_rows(sheet), HEADER_WITHIN)) for sheet in sheets}
    filled = [sheet for sheet in sheets if heads[sheet]]
    if not filled:
        raise InputError("the workbook is empty.")
    for_links = replace(request, links=True)

    def is_matrix(sheet: Any) -> bool:
        return find_matrix(heads[sheet], for_links) is not None

    def score(sheet: Any, wanted: Request) -> int:
        if is_matrix(sheet):  # it serves as links if it measures for a radio
            return int(request.links or request.options.radio is not None) if wanted.links else -1
        header = find_header(heads[sheet], wanted)
        if header and not wanted.links and lists_links(header.texts):
            return -1
        return header_score(header, wanted) if header else 0

    # The columns that are named for links must not make their sheet pass for that of the sites.
    of_nodes = {r: c for r, c in request.options.columns.items() if r not in LINK_ROLES}
    for_sites = replace(request, options=replace(request.options, columns=of_nodes))
    of_sites = [s for s in filled if score(s, for_links) < 10 and score(s, for_sites) > 0]
    if request.links or not of_sites:
        main = max(filled, key=lambda sheet: score(sheet, request))
    else:
        main, request = max(of_sites, key=lambda sheet: score(sheet, for_sites)), for_sites
    listing, read = read_table(_rows(main), request), [main]
    if listing.nodes and not request.options.links:
        linking = [sheet for sheet in filled if sheet is not main and score(sheet, for_links) > 0]
        for sheet in sorted(linking, key=is_matrix)[:1]:
            links = read_table(_rows(sheet), for_links)
            roles = {**listing.roles, **{r: c for r, c in links.roles.items() if r in LINK_ROLES}}
            listing = replace(listing, links=links.links, roles=roles, matrix=links.matrix)
            read.append(sheet)
    if len(filled) > 1:
        unread = some(sheet.title for sheet in filled if sheet not in read)
        titles = " and ".join(quoted(sheet.title) for sheet in read)
        notice(f"read the sheet {titles}{f', not {unread}' if unread else ''}.")
    return listing


def _rows(sheet: Any) -> Iterator[SheetRow]:
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # some writers declare a wrong size
    with sheet._get_source() as source:  # openpyxl's fast mode tells neither of these two things
        xml = source.read()
    uncalculated = {address.decode() for address in _UNCALCULATED.findall(xml)}
    merged: dict[int, list[tuple[int, ...]]] = {}  # by first row
    for block in _MERGED.findall(xml):
        left, top, right, bottom = cast("tuple[int, ...]", range_boundaries(block.decode()))
        merged.setdefault(top, []).append((left - 1, right, bottom))
    seen, spread = 0, list[tuple[int, int, int, object]]()
    for number, cells in enumerate(islice(sheet.iter_rows(), _ROWS), 1):
        seen += len(cells)
        files.require_few_values(seen, "cells")
        values = [_value(cell, uncalculated) for cell in cells]
        spread = [block for block in spread if block[2] >= number] + [
            (left, right, bottom, values[left])
            for left, right, bottom in merged.get(number, ())
            if left < len(values)
        ]
        for left, right, _, value in spread if any(v is not None for v in values) else ():
            right = left + 1 if isinstance(value, str) else right  # a title stays one cell
            values += [None] * (right - len(values))
            values[left:right] = [value] * (right - left)
            seen += right - left
        if row := row_of(number, values):
            yield row


def _value(cell: Any, uncalculated: set[str]) -> object:
    """A cell's value. A whole number shown with leading zeros, as ids are, keeps them."""
    value = cell.value
    if value is None and getattr(cell, "coordinate", None) in uncalculated:
        return Uncalculated(cell.coordinate)
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value
