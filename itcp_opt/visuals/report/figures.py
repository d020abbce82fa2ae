"""Panels as figures: each alone at the width of a column, and a group of them in a row."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.lines import Line2D

from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.panels import Panel
from itcp_opt.visuals.report.sections import BY_NAME, Section
from itcp_opt.visuals.style import Figure, legible, styled

# Inches. The layout is fixed, since fitting it would double the time to draw.
_COLUMN, _HEIGHT, _LEFT, _RIGHT = 3.4, 1.75, 0.58, 0.1
_AXIS, _NAMES, _LEGEND_ROW, _TITLES = 0.46, 0.3, 0.15, 0.45
_LETTERS = 58  # of a legend, across one column
_SMALL: Any = {"font.size": 8, "axes.titlesize": 8.5, "legend.fontsize": 7, "axes.grid": True}


def figure_of(section: Section, panels: Sequence[Panel], styles: Styles, *, titled: bool) -> Figure:
    """Panels side by side, over one legend. For print, leave the titles to the caption."""
    methods = list(dict.fromkeys(m for panel in panels for m in panel.methods))
    labels = [legible(str(m), _LETTERS - 10) for m in methods]
    columns = max(1, min(len(labels), _LETTERS * len(panels) // (max(map(len, labels)) + 8)))
    bottom = _AXIS + _LEGEND_ROW * math.ceil(len(labels) / columns)
    bottom += _NAMES * (section.axis == BY_NAME and len(section.networks) <= 12)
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
            title = legible(section.title, 48 * len(panels))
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
