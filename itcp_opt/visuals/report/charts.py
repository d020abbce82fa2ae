"""How a report draws: each figure at the width of a column of a paper, and without a title."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import axis, rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from itcp_opt.core.frozen import Floats
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.records import Methods
from itcp_opt.harness.study.result import CUT_SHORT
from itcp_opt.visuals.report.axis import Axis
from itcp_opt.visuals.report.cells import Quantity
from itcp_opt.visuals.report.estimates import SHORTEST_TIME
from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.sections import MOST_NAMES
from itcp_opt.visuals.style import GREY, INK, Figure, legible, styled

_COLUMN, _HEIGHT, _LEGEND_ROW = 3.4, 2.35, 0.15  # inches
_LETTERS = 58  # of a legend, across the column
_SMALL: Any = {"font.size": 8, "legend.fontsize": 7, "axes.grid": True}
_STEPS = 400  # of a distribution: more cannot be seen
_MOST_TICKS = 8
_WIDEST_LINEAR = 15  # the largest x over the smallest, beyond which the axis is logarithmic
_GAP_TICKS = (0, 0.02, 0.1, 0.25, 0.5, 1)
_THIN_RANGE = 0.03  # of the height of the axes: a range within this is drawn as a point


class Panel(NamedTuple):
    """One chart."""

    name: str
    title: str
    note: str  #: how to read it
    labels: Mapping[Methods, str]
    draw: Callable[[Axes, Styles], None]


class Line(NamedTuple):
    """A method's values along the axis. What it lacks is NaN."""

    x: Floats
    least: Floats
    most: Floats  #: above `least` where the value is known only as a range
    low: Floats  #: this and the next are the ends of its interval
    high: Floats


def figure_of(panel: Panel, styles: Styles) -> Figure:
    """A panel over its legend."""
    labels = []
    for label in panel.labels.values():
        mark = CUT_SHORT if label.endswith(CUT_SHORT) else ""
        labels.append(legible(label.removesuffix(mark), _LETTERS - 10 - len(mark)) + mark)
    rows = math.ceil(len(labels) / max(1, _LETTERS // (max(map(len, labels)) + 8)))
    columns = math.ceil(len(labels) / rows)
    with styled(), rc_context(_SMALL):
        figure = Figure(figsize=(_COLUMN, _HEIGHT + _LEGEND_ROW * rows), layout="constrained")
        panel.draw(figure.add_subplot(), styles)
        handles = [Line2D([], [], **styles[methods]) for methods in panel.labels]
        spacing: Any = {"handlelength": 2.6, "columnspacing": 1, "labelspacing": 0.35}
        # The space keeps matplotlib from dropping a label that begins with "_".
        spaced = [f" {label}" if label.startswith("_") else label for label in labels]
        figure.legend(handles, spaced, loc="outside lower center", ncols=columns, **spacing)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # so that no format lays it out again
    return figure


def draw_curves(
    over: Axis, lines: Mapping[Methods, Line], quantity: Quantity, axes: Axes, styles: Styles
) -> None:
    """The axes fit the means, so that wide intervals do not flatten them."""
    ticks = np.array(list(over.positions.values()), float)
    logarithmic = over.is_numeric and ticks[0] > 0 and ticks[-1] > _WIDEST_LINEAR * ticks[0]
    _draw_x(axes, over, ticks, logarithmic)
    bottom, top = _draw_y(axes, np.hstack([line[1:] for line in lines.values()]), quantity)
    joined = over.is_numeric and len(ticks) > 1
    apart = min(0.008, 0.04 / len(lines)) if joined else min(0.1, 0.5 / len(lines)) / len(ticks)
    left, right = axes.get_xlim()
    for number, (methods, (x, least, most, low, high)) in enumerate(lines.items()):
        style: dict[str, Any] = styles[methods] | ({} if joined else {"linestyle": ""})
        aside, colour = (number - (len(lines) - 1) / 2) * apart, style["color"]
        beside = x * (right / left) ** aside if logarithmic else x + aside * (right - left)
        thin = most - least <= _THIN_RANGE * (top - bottom)
        axes.plot(x if joined else beside, np.where(thin, (least + most) / 2, np.nan), **style)
        axes.vlines(beside[~thin], least[~thin], most[~thin], colour, lw=3.5, alpha=0.45)
        faint: Any = {"color": colour, "alpha": 0.6, "zorder": 1}
        axes.vlines(beside, low.clip(bottom), high.clip(None, top), lw=0.6, **faint)
        for cut, edge, arrow in ((low < bottom, bottom, "v"), (high > top, top, "^")):
            edges = np.full(cut.sum(), edge)
            axes.scatter(beside[cut], edges, s=10, marker=arrow, lw=0, clip_on=False, **faint)


def _draw_x(axes: Axes, over: Axis, ticks: Floats, logarithmic: bool) -> None:
    axes.set_xlabel(legible(over.label, 54))
    axes.xaxis.grid(False)  # it would be taken for the bars
    if not over.is_numeric:
        names = [legible(str(value).strip('"'), 18) for value in over.positions]
        shown = names if len(names) <= MOST_NAMES else []
        axes.set_xticks(range(len(shown)), shown, rotation=35, ha="right", size=6.5)
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif logarithmic:
        axes.set(xscale="log", xlim=(ticks[0] / 1.3, ticks[-1] * 1.3))
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        _plain(axes.xaxis)
    else:
        margin = 0.06 * np.ptp(ticks) or 0.5
        axes.set_xlim(ticks[0] - margin, ticks[-1] + margin)
        if np.ptp(ticks) <= _MOST_TICKS * np.diff(ticks).min(initial=math.inf):
            axes.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
        else:
            axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=not any(ticks % 1)))


def _draw_y(axes: Axes, values: Floats, quantity: Quantity) -> tuple[float, float]:
    """The rows of `values` are those of a `Line` after x. Returns the limits."""
    least, most = np.nanmin(values[:2]), np.nanmax(values[:2])
    axes.set_ylabel(legible(quantity.axis, 36))
    if quantity.scale == "log":
        axes.set_yscale("log")
        return axes.set_ylim(_decades(axes.yaxis, least, most))
    if quantity.scale == "percent":
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    span = max(most - least, 0.1 * abs(most)) or 1
    bottom = max(np.nanmin(values), least - 0.3 * span)
    top = min(np.nanmax(values), most + 0.3 * span)
    return axes.set_ylim(bottom - 0.04 * span, top + 0.04 * span)


def draw_traces(
    name: str, label: str, traces: Mapping[Methods, Floats], axes: Axes, styles: Styles
) -> None:
    """A method's objective and bound close in on the optimum. Markers stand where it ended."""
    for methods, points in traces.items():
        seconds = np.maximum(points[:, 0], SHORTEST_TIME)
        for values, width in zip(points.T[1:], (1.4, 0.7), strict=True):
            style: dict[str, Any] = {**styles[methods], "linewidth": width}
            axes.step(seconds, values, where="post", markevery=[len(points) - 1], **style)
    last = np.array([points[-1, 1:] for points in traces.values()])
    best = np.nan_to_num(last[:, 0]).max() or np.nan_to_num(last).max() or 1
    axes.set(xscale="log", xlabel=f"seconds on {legible(name, 32)}", ylabel=label)
    if best > 0:
        axes.set_ylim(-0.04 * best, min(max(axes.get_ylim()[1], 1.08 * best), 2 * best))
    moments = np.maximum(np.hstack([points[:, 0] for points in traces.values()]), SHORTEST_TIME)
    axes.set_xlim(_decades(axes.xaxis, moments.min(), moments.max()))


def draw_frontier(
    label: str,
    frontier: Floats,
    plans: Mapping[Methods, tuple[float, float]],
    axes: Axes,
    styles: Styles,
) -> None:
    """Rows of a floor, the most throughput and its bound; and each plan's ratio and throughput.

    What is reached at one floor is reached at every lower one, and a bound holds at every higher
    one. Between two floors the frontier lies in the shaded box.
    """
    floors, found, bounds = frontier[np.argsort(frontier[:, 0])].T
    found, bounds = np.maximum.accumulate(found[::-1])[::-1], np.minimum.accumulate(bounds)
    edges = floors.repeat(2)[1:-1]
    axes.fill_between(
        edges, found[1:].repeat(2), bounds[:-1].repeat(2), color=GREY, alpha=0.25, lw=0
    )
    axes.step(floors, found, where="pre", color=INK, lw=0.9, marker=".", markersize=3)
    for methods, (ratio, throughput) in plans.items():
        style: dict[str, Any] = {**styles[methods], "linestyle": "", "markersize": 6}
        axes.plot([ratio], [throughput], **style)
    axes.set(xlabel="minimum ratio, at least", ylabel=label)


def draw_gaps(label: str, gaps: Mapping[Methods, Floats], axes: Axes, styles: Styles) -> None:
    """The share of runs within each gap, from rows of a run's least and most."""
    x = np.linspace(0, 1, _STEPS + 1)
    for methods, rows in gaps.items():
        hoped, proven = (_shares_within(ends, x**2) for ends in rows.T)
        _curve(axes, x, proven, styles[methods])
        if np.any(hoped != proven):
            colour = styles[methods]["color"]
            axes.fill_between(x, proven, hoped, color=colour, alpha=0.15, linewidth=0, step="post")
    axes.set(xlabel=f"{label} (root scale)", xlim=(-0.04, 1.04))
    axes.set_xticks(np.sqrt(_GAP_TICKS), [f"{gap:.0%}" for gap in _GAP_TICKS])
    _shares(axes)


def draw_profile(ratios: Mapping[Methods, Floats], axes: Axes, styles: Styles) -> None:
    """Dolan and Moré's performance profile."""
    end = max(
        4.0, *(1.5 * column[np.isfinite(column)].max(initial=1) for column in ratios.values())
    )
    x = np.geomspace(1, end, _STEPS)
    for methods, column in ratios.items():
        _curve(axes, x, _shares_within(column, x), styles[methods])
    axes.set(xlabel="time / fastest time, at most")
    axes.set_xscale("log", base=2 if end <= 64 else 10)
    _shares(axes)
    _plain(axes.xaxis)


def _shares_within(values: Floats, x: Floats) -> Floats:
    """For each x, the share of the values that are at most that."""
    steps, shares = statistics.distribution(values)
    return np.concatenate([[0], shares])[np.searchsorted(steps, x, side="right")]


def _decades(side: axis.Axis, least: float, most: float) -> tuple[float, float]:
    """Limits at whole powers of ten, so that a logarithmic axis always has numbers."""
    low, high = math.floor(math.log10(least) - 0.05), math.ceil(math.log10(most) + 0.05)
    between = {1: (1, 2, 5), 2: (1, 3)}.get(high - low, (1,))
    side.set_major_locator(ticker.LogLocator(subs=between, numticks=12))
    _plain(side)
    return 10.0**low, 10.0**high


def _curve(axes: Axes, x: Floats, y: Floats, style: dict[str, Any]) -> None:
    """Markers are staggered, so that equal curves can be told apart."""
    every = _STEPS // 5
    axes.step(x, y, where="post", markevery=(len(axes.lines) * 17 % every, every), **style)


def _plain(logarithmic: axis.Axis) -> None:
    logarithmic.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    logarithmic.set_minor_locator(ticker.NullLocator())


def _shares(axes: Axes) -> None:
    axes.set(ylabel="share of runs", ylim=(-0.04, 1.04))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
