"""Panels as figures, each at the width of a column of a paper."""

import gc
import math
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple, TypeAlias

from matplotlib import rc_context
from matplotlib.lines import Line2D

from itcp_opt.harness.study.result import CUT_SHORT
from itcp_opt.runtime import progress
from itcp_opt.runtime.processes import Child, Ended, Parent, usable_cores
from itcp_opt.visuals.report.charts import XAxis
from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.panels import Panel
from itcp_opt.visuals.report.sections import Section
from itcp_opt.visuals.style import Figure, figure_bytes, legible, styled

# Inches. Only the sides are fitted, since a full layout would double the time to draw.
_COLUMN, _HEIGHT, _LEFT, _RIGHT = 3.4, 1.75, 0.58, 0.1
_AXIS, _NAMES, _LEGEND_ROW, _TOP = 0.46, 0.3, 0.15, 0.08
_QUICKER_ALONE = 4  # so many figures are drawn before a second process has started
_LETTERS = 58  # of a legend, across one column
_SMALL: Any = {"font.size": 8, "legend.fontsize": 7, "axes.grid": True}


class Drawing(NamedTuple):
    """All that is needed to draw one panel, and the name of its files."""

    name: str
    over: XAxis
    panel: Panel
    styles: Styles
    labels: Sequence[str]  #: of the panel's methods

    @classmethod
    def of(cls, name: str, section: Section, panel: Panel, styles: Styles) -> "Drawing":
        labels = []
        for methods in panel.methods:
            mark = CUT_SHORT if methods in section.cut_short else ""
            labels.append(legible(section.plain_name(methods), _LETTERS - 10 - len(mark)) + mark)
        return cls(name, XAxis.of(section), panel, styles, labels)


Files: TypeAlias = dict[str, bytes]  #: a figure by suffix


def files_of(drawing: Drawing) -> Files:
    figure = figure_of(drawing)
    files = {kind: figure_bytes(figure, kind, 200) for kind in ("pdf", "png")}
    gc.collect(0)  # figures hold cycles, and a report turns the collector off
    return files


@contextmanager
def drawn_meanwhile(drawings: Sequence[Drawing]) -> Iterator[Callable[[], list[Files]]]:
    """A second process draws from the first one on. The function draws the rest, from the last."""
    done: dict[int, Files] = {}

    def finish() -> list[Files]:
        for number in reversed(range(len(drawings))):
            progress.report("Drawing", len(done), len(drawings))
            done[number] = done.get(number) or files_of(drawings[number])
        return [done[number] for number in range(len(drawings))]

    def listen(child: Child) -> None:
        with suppress(pickle.PickleError):
            child.send(drawings)
            for number in range(len(drawings)):
                if isinstance(files := child.messages.get(), Ended):
                    return
                done[number] = files

    with ExitStack() as stack:
        if usable_cores() > 1 and len(drawings) > _QUICKER_ALONE:
            stack.callback((child := Child(__name__)).kill)
            threading.Thread(target=listen, args=[child], daemon=True).start()
        yield finish


def figure_of(drawing: Drawing) -> Figure:
    """A panel over its legend. The title is left to a caption."""
    styles, methods, labels = drawing.styles, drawing.panel.methods, drawing.labels
    columns = max(1, min(len(labels), _LETTERS // (max(map(len, labels)) + 8)))
    bottom = _AXIS + _LEGEND_ROW * math.ceil(len(labels) / columns)
    if drawing.over.names and drawing.panel.group != "frontier":
        bottom += _NAMES
    height, across = bottom + _HEIGHT + _TOP, _COLUMN - _LEFT - _RIGHT
    with styled(), rc_context(_SMALL):
        figure = Figure(figsize=(_COLUMN, height))
        place = _LEFT / _COLUMN, bottom / height, across / _COLUMN, _HEIGHT / height
        drawing.panel.draw(axes := figure.add_axes(place), styles)
        boxes = [box for axis in (axes.xaxis, axes.yaxis) if (box := axis.get_tightbbox())]
        left = max(0, 0.005 - min(box.x0 for box in boxes) / figure.bbox.width)
        right = max(0, max(box.x1 for box in boxes) / figure.bbox.width - 0.995)
        axes.set_position((place[0] + left, place[1], place[2] - left - right, place[3]))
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
            if hasattr(text, "set_fontfeatures"):  # matplotlib 3.11 embeds a font anew for an "fi"
                text.set_fontfeatures(["-liga"])
    return figure


def _draw_for_parent() -> None:
    parent = Parent()
    for drawing in parent.messages.get():
        parent.send(files_of(drawing))


if __name__ == "__main__":
    _draw_for_parent()
