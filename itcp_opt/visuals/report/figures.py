"""Panels as figures: each alone at the width of a column, and a group of them in a row."""

import gc
import math
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.lines import Line2D

from itcp_opt.core import progress
from itcp_opt.core.processes import kill, start_python
from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.panels import Panel, XAxis
from itcp_opt.visuals.style import Figure, figure_bytes, legible, styled

# Inches. The layout is fixed, since fitting it would double the time to draw.
_COLUMN, _HEIGHT, _LEFT, _RIGHT = 3.4, 1.75, 0.58, 0.1
_AXIS, _NAMES, _LEGEND_ROW, _TITLES = 0.46, 0.3, 0.15, 0.45
_LETTERS = 58  # of a legend, across one column
_SMALL: Any = {"font.size": 8, "axes.titlesize": 8.5, "legend.fontsize": 7, "axes.grid": True}


class Drawing(NamedTuple):
    """All that is needed to draw a section. Its files' names begin with `stem`."""

    stem: str
    title: str
    over: XAxis
    panels: Sequence[Panel]
    styles: Styles


def files_of(drawings: Iterable[Drawing]) -> dict[str, bytes]:
    """By name, each group of panels and each panel alone, as PDF and PNG."""
    files = {}
    for drawing in drawings:
        progress.report(f"Drawing {drawing.title}")
        groups = groupby(drawing.panels, attrgetter("group"))
        parts = {group: list(panels) for group, panels in groups}
        parts |= {f"panel-{panel.name}": [panel] for panel in drawing.panels}
        for name, panels in parts.items():
            alone = name.startswith("panel-")
            figure = figure_of(drawing, panels, titled=not alone)
            for kind in ("pdf", "png"):
                files[f"{drawing.stem}-{name}.{kind}"] = figure_bytes(
                    figure, kind, 200 if alone else 150
                )
        gc.collect(0)  # figures hold cycles, and a report turns the collector off
    return files


@contextmanager
def drawn_meanwhile(drawings: Sequence[Drawing]) -> Iterator[Callable[[], dict[str, bytes]]]:
    """`files_of` in a second process. The function waits for it, or draws here if that failed."""
    child = start_python(["-m", __name__], {})

    def files() -> dict[str, bytes]:
        assert child.stdout
        packed = child.stdout.read()
        return pickle.loads(packed) if child.wait() == 0 else files_of(drawings)

    try:
        assert child.stdin
        with suppress(OSError), child.stdin:
            pickle.dump(drawings, child.stdin)
        yield files
    finally:
        kill(child)


def figure_of(drawing: Drawing, panels: Sequence[Panel], *, titled: bool) -> Figure:
    """Panels side by side, over one legend. For print, leave the titles to the caption."""
    styles = drawing.styles
    methods = list(dict.fromkeys(m for panel in panels for m in panel.methods))
    labels = [legible(str(m), _LETTERS - 10) for m in methods]
    columns = max(1, min(len(labels), _LETTERS * len(panels) // (max(map(len, labels)) + 8)))
    bottom = _AXIS + _LEGEND_ROW * math.ceil(len(labels) / columns)
    bottom += _NAMES * bool(drawing.over.names)
    width, height = _COLUMN * len(panels), bottom + _HEIGHT + (_TITLES if titled else 0.08)
    with styled(), rc_context(_SMALL):
        figure = Figure(figsize=(width, height))
        for i, panel in enumerate(panels):
            left, across = i * _COLUMN + _LEFT, _COLUMN - _LEFT - _RIGHT
            axes = figure.add_axes(
                (left / width, bottom / height, across / width, _HEIGHT / height)
            )
            panel.draw(axes, styles)
            axes.set_title(panel.title * titled, y=1)  # with y given, nothing is measured
        if titled:
            title = legible(drawing.title, 48 * len(panels))
            figure.text(0.05 / width, 1 - 0.06 / height, title, va="top", size=9)
        handles = [Line2D([], [], **styles[m]) for m in methods]
        spacing = {
            "handlelength": 2.6,
            "columnspacing": 1,
            "labelspacing": 0.35,
            "borderaxespad": 0,
        }
        legend = figure.legend(
            handles, ["method"] * len(labels), loc="lower center", ncols=columns, **spacing
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # as an argument, a label that begins with "_" could be dropped
    return figure


if __name__ == "__main__":
    pickle.dump(files_of(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
