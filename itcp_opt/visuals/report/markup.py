"""A table as CSV, Markdown and LaTeX. A user's text stays text."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from itcp_opt.core.errors import printable
from itcp_opt.formats.text.cells import csv_text

_LETTERS_ACROSS_A_PAGE, _NARROWEST_CAVEAT = 110, 40
_LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": r"\textendash{}",
    "±": r"$\pm$",
    # After the \\ that ends a row, these two would be read as options.
    "[": "{[}",
    "*": "{*}",
}


class ReportTable(NamedTuple):
    """`rows` are for people and `records`, unrounded and a number to a cell, are for programs."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    records: Sequence[Mapping[str, object]]
    text_columns: int = 1  #: the first so many are aligned left, the rest right
    notes: Sequence[str] = ()  #: how to read its figures; in LaTeX, they are comments
    caveats: Sequence[str] = ()  #: what would mislead if it were left out; LaTeX prints them


def as_csv(table: ReportTable) -> str:
    return csv_text([table.records[0], *(record.values() for record in table.records)])


def as_markdown(table: ReportTable) -> str:
    """The caption, a pipe table and the notes."""
    rule = [":--" if i < table.text_columns else "--:" for i in range(len(table.header))]
    header, *rows = (list(map(_markdown, row)) for row in (table.header, *table.rows))
    lines = (f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
    notes = (f"\n{_markdown(note)}\n" for note in (*table.caveats, *table.notes))
    return f"Table: {_markdown(table.caption)}\n\n{''.join(lines)}{''.join(notes)}"


def as_latex(table: ReportTable) -> str:
    r"""A bare tabular for \input, which needs the package booktabs."""
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    by_column = zip(table.header, *table.rows, strict=True)
    titles = (_folded(title, cells) for title, *cells in by_column)
    letters = sum(max(map(len, column)) + 2 for column in zip(*table.rows, strict=True))
    figure = _stacked if letters > _LETTERS_ACROSS_A_PAGE else _latex
    texts = table.text_columns
    body = ([*map(_latex, row[:texts]), *map(figure, row[texts:])] for row in table.rows)
    header, *rows = (" & ".join(row) + r" \\" for row in (titles, *body))
    comments = (f"% {printable(text)}" for text in (table.caption, *table.notes))
    opening = *comments, rf"\begin{{tabular}}{{{columns}}}"
    width = 0.5 * min(max(letters, _NARROWEST_CAVEAT), _LETTERS_ACROSS_A_PAGE)
    across = rf"\multicolumn{{{len(table.header)}}}{{p{{{width:.1f}em}}}}"
    caveats = (
        rf"\addlinespace{across}{{\footnotesize {_latex(text)}}} \\" for text in table.caveats
    )
    closing = r"\bottomrule", *caveats, "\\end{tabular}\n"
    return "\n".join([*opening, r"\toprule", header, r"\midrule", *rows, *closing])


def _stacked(cell: str) -> str:
    """A figure above its interval."""
    if len(lines := pieces(cell)) == 1:
        return _latex(cell)
    return r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(map(_latex, lines)) + r"\end{tabular}"


def _folded(title: str, cells: Sequence[str]) -> str:
    """A title that would widen its column by much takes several lines."""
    letters = max(map(len, [*title.split(), *(piece for c in cells for piece in pieces(c))]))
    if len(title) <= letters + 3:
        return _latex(title)
    return rf"\parbox[b]{{{0.6 * letters:.1f}em}}{{\raggedleft {_latex(title)}}}"


def pieces(cell: str) -> list[str]:
    """A figure, then its interval, its count or the next seed's figure."""
    return re.split(r" (?=[\[(])|(?<= /) ", cell)


@lru_cache(maxsize=4096)
def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


@lru_cache(maxsize=4096)
def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in printable(text))
    escaped = re.sub(r"^-(?=\d)", "$-$", escaped)
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # TeX would join these into one sign
