"""The charts of a section, each as a function that draws its numbers into any axes."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from itcp_opt.core.frozen import Floats
from itcp_opt.core.plan import Scope
from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.result import mean_gap
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.table import ends
from itcp_opt.visuals.report import measures
from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.sections import BY_NAME, Metric, Runs, Section
from itcp_opt.visuals.style import legible

_MOST_STEPS = 400  # of a distribution: more cannot be seen
_MOST_TICKS, _MOST_NAMES, _MOST_TRACES = 8, 12, 3
_WIDEST_LINEAR = 15  # the largest size over the smallest, beyond which the axis is logarithmic
_GAP_TICKS = (0, 0.02, 0.1, 0.25, 0.5, 1)
_GAPS = {
    "tree": "Gap on its own tree",
    "joint": "Gap to the best fewest-hop tree",
    "any": "Gap to the best of all trees",
}

#: By method, rows of x, value, and the ends of its interval (NaN if it has none).
_Lines: TypeAlias = Mapping[Methods, Floats]


class XAxis(NamedTuple):
    """What a section is drawn over."""

    label: str
    names: Sequence[str]  #: of its networks, where they stand by name and are few enough to show

    @classmethod
    def of(cls, section: Section) -> "XAxis":
        few = section.axis == BY_NAME and len(section.networks) <= _MOST_NAMES
        return cls(section.axis, list(section.networks) if few else [])


class Panel(NamedTuple):
    """One chart. `draw` takes axes and styles, and holds no more than the numbers that it draws."""

    group: str  #: "gaps", "means", "times" or "bounds"
    name: str
    title: str
    methods: Sequence[Methods]
    draw: Callable[[Axes, Styles], None]


def panels_of(section: Section) -> Iterator[Panel]:
    """Those that the section's study can answer."""
    if not (methods := list(section.runs)):
        return
    over = XAxis.of(section)
    if section.of_solvers:
        yield from _time_panels(section, over)
        yield from _trace_panels(section)
        return
    for scope in section.scopes:
        curves = {m: _gap_curves(runs, scope) for m, runs in section.runs.items()}
        title = _GAPS[scope] if section.problem == "schedule" else "Gap to the optimum"
        yield Panel("gaps", f"{scope}-gap", title, methods, partial(_draw_gaps, title, curves))
    if "tree" in section.scopes:
        lines = _lines(section, _worse_end)
        label = "gap" if section.axis == BY_NAME else "mean gap"
        draw = partial(_draw_lines, over, lines, label, 1, percent=True)
        yield Panel("gaps", "mean-gap", label.capitalize(), methods, draw)
    for metric in section.metrics:
        lines = _lines(section, partial(_mean, section, metric))
        draw = partial(_draw_lines, over, lines, metric.unit, metric.most)
        yield Panel("means", metric.key.replace("_", "-"), metric.title, methods, draw)
    yield from _time_panels(section, over)


def _time_panels(section: Section, over: XAxis) -> Iterator[Panel]:
    if len(methods := list(section.runs)) > 1:
        ratios = statistics.performance_ratios(np.array(measures.time_table(section)))
        draw = partial(_draw_profile, dict(zip(methods, ratios.T, strict=True)))
        yield Panel("times", "profile", "Performance profile", methods, draw)
    lines = _lines(
        section, lambda r: Estimate(max(measures.typical_time(r), measures.SHORTEST_TIME))
    )
    yield Panel("times", "time", "Run time", methods, partial(_draw_times, over, lines))
    if (exact := [m for m in methods if m.exact]) and section.axis != BY_NAME:
        lines = {m: line for m, line in _lines(section, measures.share_proved).items() if m.exact}
        draw = partial(_draw_lines, over, lines, "share proved", 1, percent=True)
        yield Panel("times", "proved", "Proved optimal", exact, draw)


def _trace_panels(section: Section) -> Iterator[Panel]:
    """Bounds over time, on the models where the solvers' values move most often."""
    traces: dict[str, dict[Methods, Floats]] = defaultdict(dict)
    for methods, runs in section.runs.items():
        for run in runs:
            if run.outcome.trace:
                points = np.array(json.loads(run.outcome.trace), float)
                traces[run.place.network_name].setdefault(methods, points)
    liveliest = sorted(traces, key=lambda name: -sum(np.log([*map(len, traces[name].values())])))
    for number, name in enumerate(liveliest[:_MOST_TRACES], 1):
        draw = partial(_draw_traces, name, section.metrics[len(section.metrics) // 2], traces[name])
        yield Panel("bounds", f"bounds-{number}", legible(name, 40), list(traces[name]), draw)


def _draw_traces(
    name: str, metric: Metric, traces: Mapping[Methods, Floats], axes: Axes, styles: Styles
) -> None:
    """A method's objective and bound close in on the optimum. Markers stand where it ended."""
    for methods, points in traces.items():
        seconds = np.maximum(points[:, 0], measures.SHORTEST_TIME)
        for values, width in zip(points.T[1:], (1.4, 0.7), strict=True):
            style: dict[str, Any] = styles[methods] | {
                "linewidth": width,
                "markevery": [len(points) - 1],
            }
            axes.step(seconds, values, where="post", **style)
    last = np.array([points[-1, 1:] for points in traces.values()])
    best = np.nan_to_num(last[:, 0]).max() or np.nan_to_num(last).max() or 1
    axes.set(xscale="log", xlabel=f"seconds on {legible(name, 32)}", ylabel=metric.unit)
    axes.set_ylim(-0.04 * best, min(axes.get_ylim()[1], 2 * best))
    _plain(axes.xaxis)


def _mean(section: Section, metric: Metric, runs: Runs) -> Estimate | None:
    return measures.mean_of(section.measured(runs), metric.of, metric.most)


def _worse_end(runs: Runs) -> Estimate | None:
    gap = mean_gap([run.gap for run in runs])
    return gap and Estimate(float(gap[1]), *(measures.gap_interval(runs, "tree") or ()))


def _lines(section: Section, estimate: Callable[[Runs], Estimate | None]) -> _Lines:
    return {
        methods: np.array(
            [(x, *(estimate(at) or [None] * 3)) for x, at in section.along_axis(runs).items()],
            float,
        )
        for methods, runs in section.runs.items()
    }


def _draw_lines(
    over: XAxis,
    lines: _Lines,
    label: str,
    most: float,
    axes: Axes,
    styles: Styles,
    percent: bool = False,
) -> None:
    _along_axis(over, lines, axes, styles)
    highest = max(np.nan_to_num(line[:, 1:]).max() for line in lines.values())
    top = highest or min(most, 1)
    axes.set(ylabel=label, ylim=(-0.04 * top, 1.05 * top))
    if percent:
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")


def _draw_times(over: XAxis, lines: _Lines, axes: Axes, styles: Styles) -> None:
    axes.set(ylabel="seconds", yscale="log", autoscaley_on=False)
    _along_axis(over, lines, axes, styles)
    low, high = np.log10(axes.dataLim.intervaly)
    axes.set_ylim(10 ** math.floor(low - 0.05), 10 ** math.ceil(high + 0.05))
    _plain(axes.yaxis)


def _along_axis(over: XAxis, lines: _Lines, axes: Axes, styles: Styles) -> None:
    """Each method's points with their intervals. Points that no line joins stand side by side."""
    ticks = np.unique(np.concatenate([line[:, 0] for line in lines.values()]))
    named = over.label == BY_NAME
    logarithmic = not named and ticks[0] > 0 and ticks[-1] > _WIDEST_LINEAR * ticks[0]
    step = float(np.diff(ticks).min()) if len(ticks) > 1 else 1.0
    for number, (methods, line) in enumerate(lines.items()):
        (x, values, lows, highs), style = line.T, dict(styles[methods])
        if named or len(ticks) == 1:
            x = x + (number - (len(lines) - 1) / 2) * min(0.07, 0.5 / len(lines))
        if named:
            style |= {"linestyle": "", "markersize": 4.5 if over.names else 3}
        axes.plot(x, values, **style)
        if not np.isnan(lows).all():
            axes.vlines(x, lows, highs, color=style["color"], linewidth=0.7)
            axes.scatter([*x, *x], [*lows, *highs], 10, style["color"], marker="_", linewidths=0.7)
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


def _gap_curves(runs: Runs, scope: Scope) -> list[Floats]:
    """The share of runs within each gap: as far as it may be so, and as far as it is proven."""
    known = np.array([ends(gap) for run in runs if (gap := run.gap_in(scope))], float).reshape(
        -1, 2
    )
    x = np.linspace(0, 1, _MOST_STEPS + 1) ** 2
    return [_heights(*statistics.distribution(side), x) for side in known.T if len(side)]


def _draw_gaps(
    title: str, curves: Mapping[Methods, list[Floats]], axes: Axes, styles: Styles
) -> None:
    x = np.linspace(0, 1, _MOST_STEPS + 1)
    for methods, (hoped, proven) in ((m, curve) for m, curve in curves.items() if curve):
        _curve(axes, x, proven, styles[methods])
        if np.any(hoped != proven):
            colour = styles[methods]["color"]
            axes.fill_between(x, proven, hoped, color=colour, alpha=0.15, linewidth=0, step="post")
    axes.set(xlabel=f"{title.lower()} (root scale)", xlim=(-0.04, 1.04))
    axes.set_xticks(np.sqrt(_GAP_TICKS), [f"{gap:.0%}" for gap in _GAP_TICKS])
    _shares(axes)


def _draw_profile(ratios: Mapping[Methods, Floats], axes: Axes, styles: Styles) -> None:
    end = max(
        4.0, *(1.5 * column[np.isfinite(column)].max(initial=1) for column in ratios.values())
    )
    x = np.geomspace(1, end, _MOST_STEPS)
    for methods, column in ratios.items():
        _curve(axes, x, _heights(*statistics.distribution(column), x), styles[methods])
    axes.set(xlabel="time / fastest time, at most")
    axes.set_xscale("log", base=2 if end <= 64 else 10)
    _shares(axes)
    _plain(axes.xaxis)


def _heights(steps: Floats, shares: Floats, x: Floats) -> Floats:
    return np.concatenate([[0], shares])[np.searchsorted(steps, x, side="right")]


def _curve(axes: Axes, x: Floats, y: Floats, style: dict[str, Any]) -> None:
    """Markers are staggered, so that equal curves can be told apart."""
    every = _MOST_STEPS // 5
    axes.step(x, y, where="post", markevery=(len(axes.lines) * 17 % every, every), **style)


def _plain(logarithmic: Axis) -> None:
    logarithmic.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    logarithmic.set_minor_locator(ticker.NullLocator())


def _shares(axes: Axes) -> None:
    axes.set(ylabel="share of runs", ylim=(-0.04, 1.04))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
