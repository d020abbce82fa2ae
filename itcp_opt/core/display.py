"""How results print: as aligned text in a terminal and as HTML tables in Jupyter."""

import html
from collections.abc import Sequence
from typing import NamedTuple

from itcp_opt.core.errors import printable


class TextTable(NamedTuple):
    """A title, a header and rows of text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([printable(self.title), *lines] if self.title else lines)


class Displayed:
    """Gives a result its text and HTML forms from one list of tables and sentences."""

    def _blocks(self) -> list[TextTable | str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        parts = [f"\n{b}" if isinstance(b, TextTable) else printable(b) for b in self._blocks()]
        return "\n".join(parts).lstrip("\n")

    def _repr_html_(self) -> str:
        parts = (
            _html(b) if isinstance(b, TextTable) else f"<p>{html.escape(b)}</p>"
            for b in self._blocks()
        )
        # The classes keep Jupyter from typesetting ids that hold dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _html(table: TextTable) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        inner = (f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{''.join(inner)}</tr>"

    title = f"<p><b>{html.escape(table.title)}</b></p>" if table.title else ""
    body = "".join(line("td", row) for row in table.rows)
    return f"{title}<table><thead>{line('th', table.header)}</thead><tbody>{body}</tbody></table>"
