"""The figures of a section. Methods differ in colour, marker and dashes, so grey loses nothing."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from itcp_opt.core.frozen import Floats
from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.scores import GapRange, Score
from itcp_opt.visuals.report.sections import (
    METRICS,
    SHORTEST_TIME,
    Runs,
    Section,
    share_proved,
    time_table,
    typical_time,
)
from itcp_opt.visuals.style import Figure, legible, series, styled

Styles: TypeAlias = Mapping[Methods, dict[str, Any]]

# Inches. The layout is fixed, since fitting it would double the time to draw.
_WIDTH, _PANEL_HEIGHT, _TOP, _BOTTOM, _LEGEND_ROW = 10.0, 2.3, 0.65, 0.6, 0.22
_LONGEST_LABEL = 60
_MOST_STEPS = 400  # of a distribution: more cannot be seen
_MOST_TICKS = 8
_WIDEST_LINEAR = 15  # the largest size over the smallest, beyond which the axis is logarithmic
_GAP_TICKS = (0, 0.02, 0.1, 0.25, 0.5, 1)


def styles_of(sections: Sequence[Section]) -> Styles:
    """Keywords for `plot`. A method looks the same in every section, and unlike those beside it."""
    numbers: dict[Methods, int] = {}
    for methods in dict.fromkeys(methods for section in sections for methods in section.runs):
        beside = (
            other for section in sections if methods in section.runs for other in section.runs
        )
        taken = set(map(numbers.get, beside))
        numbers[methods] = next(number for number in count() if number not in taken)
    hollow = {"markerfacecolor": "none", "markersize": 5.5, "linewidth": 1.3}
    return {methods: series(number) | hollow for methods, number in numbers.items()}


def figures_of(section: Section, styles: Styles) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its name and its caption."""
    jointly = any(run.joint_gap for runs in section.runs.values() for run in runs)
    for name, (draw, caption) in _FIGURES.items():
        with styled():
            figure = _frame(section, styles, 2 if name == "gaps" and not jointly else 3)
            draw(figure.axes, section, styles)
        yield name, caption, figure


def _frame(section: Section, styles: Styles, panels: int) -> Figure:
    """Panels between a title and a legend."""
    labels = [legible(str(methods), _LONGEST_LABEL) for methods in section.runs]
    columns = max(1, min(len(labels), 120 // (max(map(len, labels)) + 8)))
    bottom = _BOTTOM + _LEGEND_ROW * math.ceil(len(labels) / columns)
    height = bottom + _PANEL_HEIGHT + _TOP
    figure = Figure(figsize=(_WIDTH, height))
    margins = {"left": 0.07, "right": 0.985, "bottom": bottom / height, "top": 1 - _TOP / height}
    for axes in figure.subplots(1, panels, gridspec_kw=margins | {"wspace": 0.1 * panels}):
        axes.grid(True)
    title = f"{legible(section.scenario, _LONGEST_LABEL)} ({section.family})"
    figure.text(0.01, 1 - 0.1 / height, title, va="top", size=11)
    handles = [Line2D([], [], **styles[methods]) for methods in section.runs]
    legend = figure.legend(
        handles, ["method"] * len(labels), loc="lower center", ncols=columns, handlelength=3.5
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # as an argument, a label that begins with "_" could be dropped
    return figure


def _draw_means(panels: Sequence[Axes], section: Section, styles: Styles) -> None:
    units = ("minislots per frame", "share of demand", "index")
    for axes, metric, unit in zip(panels, METRICS, units, strict=True):

        def mean(runs: Runs, of: Callable[[Score], float] = metric.of) -> Estimate:
            return statistics.mean(list(map(of, runs)))

        _along_axis(axes, section, styles, mean)
        axes.set(title=metric.title, ylabel=unit)
        top = max(axes.get_ylim()[1], 1) if metric.key == "throughput" else 1.04
        axes.set_ylim(-0.04 * top, top)


def _draw_gaps(panels: Sequence[Axes], section: Section, styles: Styles) -> None:
    own, by_size, *joint = panels
    for methods, runs in section.runs.items():
        _gap_distribution(own, [run.gap for run in runs], styles[methods])
        for axes in joint:
            _gap_distribution(axes, [run.joint_gap for run in runs], styles[methods])
        points = section.along_axis(runs)
        ends = [np.array([r.gap for r in at], dtype=float).mean(axis=0) for at in points.values()]
        least, most = np.array(ends).T
        _band(by_size, np.array(list(points)), least, most, styles[methods])

    def worse_end(runs: Runs) -> Estimate:
        return statistics.mean([float(run.gap[1]) for run in runs if run.gap])

    _along_axis(by_size, section, styles, worse_end)
    by_size.set(title="Mean gap on its own tree", ylabel="gap")
    top = min(1.0, max(by_size.get_ylim()[1], 0.01))
    by_size.set_ylim(-0.04 * top, 1.04 * top)
    by_size.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    for axes, title in zip(
        (own, *joint), ("Gap on its own tree", "Gap to the best tree"), strict=False
    ):
        axes.set(title=title, xlabel="gap at most (square-root scale)", xlim=(-0.04, 1.04))
        axes.set_xticks(np.sqrt(_GAP_TICKS), [f"{gap:.0%}" for gap in _GAP_TICKS])
        _shares(axes)


def _draw_times(panels: Sequence[Axes], section: Section, styles: Styles) -> None:
    times, proved, profile = panels
    times.set(title="Run time", ylabel="seconds", yscale="log", autoscaley_on=False)
    _along_axis(times, section, styles, lambda r: Estimate(max(typical_time(r), SHORTEST_TIME)))
    low, high = np.log10(times.dataLim.intervaly)
    times.set_ylim(10 ** math.floor(low - 0.05), 10 ** math.ceil(high + 0.05))

    _along_axis(proved, section, styles, share_proved)
    proved.set_title("Proved optimal")
    _shares(proved)

    ratios = statistics.performance_ratios(np.array(time_table(section)))
    end = max(4.0, 1.5 * ratios[np.isfinite(ratios)].max(initial=1))
    for methods, column in zip(section.runs, ratios.T, strict=True):
        steps, shares = statistics.distribution(column)
        x = np.geomspace(1, end, _MOST_STEPS)
        _curve(profile, x, _heights(steps, shares, x), styles[methods])
    profile.set(title="Performance profile", xlabel="time / fastest time, at most")
    profile.set_xscale("log", base=2 if end <= 64 else 10)
    _shares(profile)
    _plain(times.yaxis)
    _plain(profile.xaxis)


def _along_axis(
    axes: Axes, section: Section, styles: Styles, estimate: Callable[[Runs], Estimate]
) -> None:
    """A line for each method over size or K, with bars for the intervals."""
    lines = {methods: section.along_axis(runs) for methods, runs in section.runs.items()}
    ticks = sorted({x for points in lines.values() for x in points})
    span = ticks[-1] - ticks[0]
    for number, (methods, points) in enumerate(lines.items()):
        aside = 0 if span else number - (len(lines) - 1) / 2  # at a single size, side by side
        x, colour = [point + aside for point in points], styles[methods]["color"]
        values, lows, highs = np.array(list(map(estimate, points.values())), dtype=float).T
        axes.plot(x, values, **styles[methods])
        if not np.isnan(lows).all():
            axes.vlines(x, lows, highs, color=colour, linewidth=0.9)
            axes.scatter(x * 2, [*lows, *highs], s=18, color=colour, marker="_", linewidth=0.9)
    axes.set_xlabel(section.axis)
    axes.margins(x=0.05 if span else 0.3)
    if ticks[-1] > _WIDEST_LINEAR * ticks[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
        _plain(axes.xaxis)
        return
    crowded = np.diff(ticks).min(initial=span) * _MOST_TICKS < span
    axes.xaxis.set_major_locator(
        ticker.MaxNLocator(6, integer=True) if crowded else ticker.FixedLocator(ticks)
    )


def _gap_distribution(axes: Axes, gaps: Sequence[GapRange | None], style: dict[str, Any]) -> None:
    """The line shows what is proven, and the band how much better it may be."""
    if not (known := [gap for gap in gaps if gap]):
        return
    x = np.linspace(0, 1, _MOST_STEPS + 1)
    hoped, proven = (
        _heights(*statistics.distribution(ends), x**2) for ends in np.array(known, dtype=float).T
    )
    _curve(axes, x, proven, style)
    _band(axes, x, proven, hoped, style, step="post")


def _heights(steps: Floats, shares: Floats, x: Floats) -> Floats:
    return np.concatenate([[0], shares])[np.searchsorted(steps, x, side="right")]


def _curve(axes: Axes, x: Floats, y: Floats, style: dict[str, Any]) -> None:
    """Markers are staggered, so that equal curves can be told apart."""
    every = _MOST_STEPS // 5
    axes.step(x, y, where="post", markevery=(len(axes.lines) * 17 % every, every), **style)


def _band(
    axes: Axes, x: Floats, low: Floats, high: Floats, style: dict[str, Any], **more: Any
) -> None:
    if np.any(low != high):
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0, **more)


def _plain(logarithmic: Axis) -> None:
    logarithmic.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    logarithmic.set_minor_locator(ticker.NullLocator())


def _shares(axes: Axes) -> None:
    axes.set(ylabel="share of networks", ylim=(-0.04, 1.04))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))


_FIGURES = {
    "means": (_draw_means, "The paper's three measures: means, with bars for 95% intervals."),
    "gaps": (
        _draw_gaps,
        "In a distribution of gaps, higher is better: more networks are within that gap. Lines "
        "take the worse end of an unproved gap, and shading reaches to the better end.",
    ),
    "times": (
        _draw_times,
        "The shifted geometric mean of the time, the share of runs that prove their own answer "
        "optimal, and the share that finish within a factor of the fastest method.",
    ),
}
