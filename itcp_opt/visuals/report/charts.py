"""How the numbers of a panel are drawn into any axes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from itcp_opt.core.frozen import Floats
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.records import Methods
from itcp_opt.visuals.report.estimates import SHORTEST_TIME
from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.sections import BY_NAME, Section
from itcp_opt.visuals.style import GREY, INK, legible

STEPS = 400  #: of a distribution: more cannot be seen

_MOST_TICKS, _MOST_NAMES = 8, 12
_WIDEST_LINEAR = 15  # the largest size over the smallest, beyond which the axis is logarithmic
_GAP_TICKS = (0, 0.02, 0.1, 0.25, 0.5, 1)
_THIN_RANGE = 0.04  # on the root scale: a mean gap within this is also drawn as a point


class Line(NamedTuple):
    """A method's values along the axis. What it lacks is NaN."""

    x: Floats
    least: Floats
    most: Floats  #: above `least` where the value is known only as a range
    low: Floats  #: this and the next are the ends of its interval
    high: Floats


Lines: TypeAlias = Mapping[Methods, Line]


class XAxis(NamedTuple):
    """What a section is drawn over."""

    label: str
    names: Sequence[str]  #: of its networks, where they stand by name and are few enough to show

    @classmethod
    def of(cls, section: Section) -> "XAxis":
        few = section.axis == BY_NAME and len(section.networks) <= _MOST_NAMES
        return cls(section.axis, list(section.networks) if few else [])


def draw_means(
    over: XAxis, lines: Lines, label: str, axes: Axes, styles: Styles, percent: bool = False
) -> None:
    """Values on an axis that includes 0."""
    _along_axis(over, lines, axes, styles)
    values = np.nan_to_num(np.hstack([np.ravel(line[1:]) for line in lines.values()]))
    bottom, top = values.min(initial=0), values.max(initial=0)
    span = (top - bottom) or 1
    axes.set(ylabel=legible(label, 32), ylim=(bottom - 0.04 * span, bottom + 1.05 * span))
    if percent:
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))


def draw_mean_gaps(over: XAxis, lines: Lines, label: str, axes: Axes, styles: Styles) -> None:
    """On a root scale, so that one weak method does not flatten the others."""
    axes.set_yscale("function", functions=(_signed_root, _signed_square))
    _along_axis(over, lines, axes, styles)
    top = max(0.02, *(np.nan_to_num(line[1:]).max() for line in lines.values()))
    usual = (0, 0.005, 0.02, 0.05, 0.1, 0.25) if top < 0.3 else (*_GAP_TICKS, 2, 5, 10)
    ticks = [gap for gap in usual if gap <= 1.1 * top and not 0 < gap < top / 100]
    axes.set_yticks(ticks, [f"{100 * gap:g}%" for gap in ticks])
    axes.set(ylabel=f"{label} (root scale)", ylim=(-0.0016 * top, 1.1 * top))


def draw_times(over: XAxis, lines: Lines, axes: Axes, styles: Styles) -> None:
    """Seconds, on a logarithmic axis."""
    axes.set(ylabel="seconds", yscale="log", autoscaley_on=False)
    _along_axis(over, lines, axes, styles)
    axes.set_ylim(_decades(axes.yaxis, *axes.dataLim.intervaly))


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
    axes.set_ylim(-0.04 * best, min(max(axes.get_ylim()[1], 1.08 * best), 2 * best))
    moments = np.maximum(np.hstack([points[:, 0] for points in traces.values()]), SHORTEST_TIME)
    axes.set_xlim(_decades(axes.xaxis, moments.min(), moments.max()))


def draw_frontier(
    label: str, frontier: Floats, plans: Mapping[Methods, Floats], axes: Axes, styles: Styles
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


def draw_gaps(
    label: str, curves: Mapping[Methods, list[Floats]], axes: Axes, styles: Styles
) -> None:
    """The share of runs within each gap: as far as it is proven, and shaded as far as it may be."""
    x = np.linspace(0, 1, STEPS + 1)
    for methods, (hoped, proven) in ((m, curve) for m, curve in curves.items() if curve):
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
    x = np.geomspace(1, end, STEPS)
    for methods, column in ratios.items():
        _curve(axes, x, shares_within(column, x), styles[methods])
    axes.set(xlabel="time / fastest time, at most")
    axes.set_xscale("log", base=2 if end <= 64 else 10)
    _shares(axes)
    _plain(axes.xaxis)


def shares_within(values: Floats, x: Floats) -> Floats:
    """For each x, the share of the values that are at most that."""
    steps, shares = statistics.distribution(values)
    return np.concatenate([[0], shares])[np.searchsorted(steps, x, side="right")]


def _along_axis(over: XAxis, lines: Lines, axes: Axes, styles: Styles) -> None:
    """Each method's points. Their bars stand side by side, as do points that no line joins."""
    ticks = np.unique(np.concatenate([line.x for line in lines.values()]))
    named = over.label == BY_NAME
    logarithmic = not named and ticks[0] > 0 and ticks[-1] > _WIDEST_LINEAR * ticks[0]
    step = float(np.diff(ticks).min()) if len(ticks) > 1 else 1.0
    joined = not named and len(ticks) > 1
    apart = min(0.03, 0.2 / len(lines)) if joined else min(0.07, 0.5 / len(lines))
    for number, (methods, line) in enumerate(lines.items()):
        style, aside = dict(styles[methods]), (number - (len(lines) - 1) / 2) * apart
        if named:
            style |= {"linestyle": "", "markersize": 4.5 if over.names else 3}
        beside = line.x * (1 + aside) if logarithmic else line.x + aside * step
        _points(axes, line.x if joined else beside, line._replace(x=beside), style)
    axes.set_xlabel(over.label.replace("_", " "))
    if named and not over.names:
        axes.set(xticks=[], xlabel=f"{len(ticks):,} networks, from the smallest")
    elif named:
        names = [legible(name, 18) for name in over.names]
        axes.set_xticks(range(len(names)), names, rotation=35, ha="right", size=6.5)
        axes.set(xlabel="", xlim=(-0.5, len(names) - 0.5))
    elif logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        _plain(axes.xaxis)
    elif step * _MOST_TICKS < np.ptp(ticks):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    else:
        axes.set(xticks=ticks, xlim=(ticks[0] - 0.4 * step, ticks[-1] + 0.4 * step))


def _points(axes: Axes, at: Floats, line: Line, style: dict[str, Any]) -> None:
    """A value that is known only as a wide range is a broad bar, and no point."""
    x, least, most, low, high = line
    thin = _signed_root(most) - _signed_root(least) <= _THIN_RANGE
    axes.plot(at, np.where(thin, (least + most) / 2, np.nan), **style)
    if (ranged := most > least).any():
        axes.vlines(x[ranged], least[ranged], most[ranged], style["color"], lw=3.5, alpha=0.45)
    if not np.isnan(low).all():
        axes.vlines(x, low, high, style["color"], lw=0.6, alpha=0.55, zorder=1)


def _signed_root(values: Any) -> Any:
    return np.sign(values) * np.sqrt(np.abs(values))


def _signed_square(values: Any) -> Any:
    return np.sign(values) * np.square(values)


def _decades(axis: Axis, least: float, most: float) -> tuple[float, float]:
    """Limits at whole powers of ten, so that a logarithmic axis always has numbers."""
    low, high = math.floor(math.log10(least) - 0.05), math.ceil(math.log10(most) + 0.05)
    between = {1: (1, 2, 5), 2: (1, 3)}.get(high - low, (1,))
    axis.set_major_locator(ticker.LogLocator(subs=between, numticks=12))
    _plain(axis)
    return 10.0**low, 10.0**high


def _curve(axes: Axes, x: Floats, y: Floats, style: dict[str, Any]) -> None:
    """Markers are staggered, so that equal curves can be told apart."""
    every = STEPS // 5
    axes.step(x, y, where="post", markevery=(len(axes.lines) * 17 % every, every), **style)


def _plain(logarithmic: Axis) -> None:
    logarithmic.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    logarithmic.set_minor_locator(ticker.NullLocator())


def _shares(axes: Axes) -> None:
    axes.set(ylabel="share of runs", ylim=(-0.04, 1.04))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
