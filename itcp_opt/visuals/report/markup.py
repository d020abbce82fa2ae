"""A table as CSV, Markdown and LaTeX. A user's text stays text in each."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from itcp_opt.formats.text.csv_text import csv_text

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


class Table(NamedTuple):
    """`rows` are for people and `records`, unrounded and a number to a cell, are for programs."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    records: Sequence[Mapping[str, object]]
    text_columns: int = 1  #: the first so many are aligned left, the rest right


def as_csv(table: Table) -> str:
    """The records, under a header of their keys."""
    keys = list(table.records[0]) if table.records else []
    return csv_text([keys, *(record.values() for record in table.records)])


def as_markdown(table: Table) -> str:
    """The caption and a pipe table."""
    rule = [":--" if i < table.text_columns else "--:" for i in range(len(table.header))]
    header, *rows = (list(map(_markdown, row)) for row in (table.header, *table.rows))
    lines = (f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
    return f"Table: {_markdown(table.caption)}\n\n{''.join(lines)}"


def as_latex(table: Table) -> str:
    r"""A bare tabular for \input, which needs the package booktabs."""
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    titles = (
        _folded(title, cells) for title, *cells in zip(table.header, *table.rows, strict=True)
    )
    header, *rows = (
        " & ".join(row) + r" \\" for row in (titles, *(map(_latex, r) for r in table.rows))
    )
    opening = f"% {printable(table.caption)}", rf"\begin{{tabular}}{{{columns}}}"
    return "\n".join(
        [*opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", "\\end{tabular}\n"]
    )


def _folded(title: str, cells: Sequence[str]) -> str:
    """A title that would widen its column by much takes several lines."""
    letters = max(map(len, [*title.split(), *cells]))
    if len(title) <= letters + 3:
        return _latex(title)
    return rf"\parbox[b]{{{0.55 * letters:.1f}em}}{{\raggedleft {_latex(title)}}}"


def printable(text: str) -> str:
    """Text on one line, with its control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@lru_cache(maxsize=4096)
def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


@lru_cache(maxsize=4096)
def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in printable(text))
    escaped = re.sub(r"^-(?=\d)", "$-$", escaped)
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # TeX would join these into one sign
