"""The rows of a table, from text or from a worksheet, and what is wanted from them."""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from itcp_opt.formats.readers.options import LINK_ROLES, NODE_ROLES, ReadOptions
from itcp_opt.formats.text import cells

HEADER_WITHIN = 100  # rows that are not empty
COMMENT = ("# ", "// ", "```")  #: how one begins
TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)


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


@dataclass(frozen=True)
class Request:
    """What is wanted from a table."""

    options: ReadOptions
    links: bool = False  #: a link table, not whichever kind it turns out to be
    ids: Container[str] = field(default_factory=set)  #: the nodes, when links are wanted
    order: Sequence[str] = ()  #: their ids, for a matrix that names none

    @property
    def chosen(self) -> Mapping[str, str]:
        """The part of --columns that is about this table."""
        columns = {r: c for r, c in self.options.columns.items() if c != "none"}
        nodes = {} if self.links else {r: c for r, c in columns.items() if r in NODE_ROLES}
        if nodes or (self.options.links and not self.links):
            return nodes
        return {role: columns[role] for role in LINK_ROLES if role in columns}
