"""The figures that answer a section's study, each at the width of a column of a paper."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib import axis, rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from itcp_opt.core.certificate import Scope
from itcp_opt.core.errors import notice
from itcp_opt.core.frozen import Floats
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.measures import THROUGHPUT_GAP
from itcp_opt.harness.runs.records import Frontier, Pairing, Record
from itcp_opt.harness.study.result import CUT_SHORT
from itcp_opt.harness.study.table import ends
from itcp_opt.visuals.report.axis import Axis
from itcp_opt.visuals.report.cells import GAPS, INTERVALS, SHORTEST_TIME, Quantity, quantities_of
from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.sections import MOST_NAMES, Section, by_network
from itcp_opt.visuals.style import GREY, INK, Figure, legible, styled

_Plans: TypeAlias = list[tuple[Record, Frontier]]  # on one tree

_COLUMN, _HEIGHT, _LEGEND_ROW = 3.4, 2.35, 0.15  # inches
_LETTERS = 58  # of a legend, across the column
_SMALL: Any = {"font.size": 8, "legend.fontsize": 7, "axes.grid": True}
_STEPS = 400  # of a distribution: more cannot be seen
_MOST_TICKS, _MOST_EXAMPLES = 8, 3
_WIDEST_LINEAR = 15  # the largest x over the smallest, beyond which the axis is logarithmic
_GAP_TICKS = (0, 0.02, 0.1, 0.25, 0.5, 1)
_WIDEST_INTERVAL = 4  # times the largest mean: one that reaches further would flatten the curves
_TOO_WIDE = (
    "The intervals are too wide to draw with the means, and are only in the tables. More seeds "
    "narrow them, and so does --interval t."
)
_THIN_RANGE = 0.03  # of the height of the axes: a range within this is drawn as a point


class Panel(NamedTuple):
    """One chart. Its title and how to read it are left to a caption."""

    name: str
    title: str
    note: str
    labels: Mapping[Pairing, str]
    draw: Callable[[Axes, Styles], None]
    flat: Container[Pairing] = ()  #: those that have one value all along, and so no markers


def panels_of(section: Section, asked: Sequence[str] = ()) -> Iterator[Panel]:
    """The quantities that were asked for, or else what the section's study is about."""
    quantities, metrics = quantities_of(section), [metric.key for metric in section.metrics]
    every = [run for runs in section.drawn.values() for run in runs]
    lost_in = [s for s in section.scopes if any(any(run.gap_in(s) or ()) for run in every)]
    if asked:
        keys = [key for key in asked if key in quantities]
    elif section.has_curves:
        gaps = [GAPS[scope].key for scope in lost_in]
        keys = [] if section.of_solvers else [section.objective.key, *gaps]
        keys += ["time", *metrics] if section.solvers else metrics
    else:
        keys = metrics
        yield from (_distribution(section, s) for s in lost_in if not section.of_solvers)
    panels = [_curves(section, quantities[key]) for key in keys]
    panels += () if asked else _frontiers(section)
    yield from (panel for panel in panels if panel.labels)
    if not asked and (solvers := section.solvers):
        yield from [_profile(solvers)] if len(solvers.drawn) > 1 else []
        yield from _traces(solvers)


def figure_of(panel: Panel, styles: Styles) -> Figure:
    """A panel over its legend."""
    styles = {m: look | {"marker": ""} if m in panel.flat else look for m, look in styles.items()}
    labels = []
    for label in panel.labels.values():
        mark = CUT_SHORT if label.endswith(CUT_SHORT) else ""
        name = legible(label.removesuffix(mark), _LETTERS - 10 - len(mark)) + mark
        labels.append(f" {name}" if name.startswith("_") else name)  # matplotlib would drop it
    rows = math.ceil(len(labels) / max(1, _LETTERS // (max(map(len, labels)) + 8)))
    columns = math.ceil(len(labels) / rows)
    with styled(), rc_context(_SMALL):
        figure = Figure(figsize=(_COLUMN, _HEIGHT + _LEGEND_ROW * rows), layout="constrained")
        panel.draw(figure.add_subplot(), styles)
        handles = [Line2D([], [], **styles[methods]) for methods in panel.labels]
        spacing: Any = {"handlelength": 2.6, "columnspacing": 1, "labelspacing": 0.35}
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, **spacing)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # so that no format lays it out again
    return figure


def _labels(section: Section, shown: Iterable[Pairing]) -> dict[Pairing, str]:
    return {methods: section.name(methods) for methods in shown}


def _curves(section: Section, quantity: Quantity) -> Panel:
    """A method that lacks the parameter on the axis is a flat line, with its interval as a band."""
    over, lines, labels, flat = section.axis, {}, {}, set()
    for methods, runs in section.curves(section.drawn).items():
        points = {value: quantity.cell(at).point for value, at in over.split(runs).items()}
        if None in points:
            points = dict.fromkeys(over.positions, points[None])
            flat.add(methods)
        line = np.array([(over.positions[v], *point) for v, point in points.items()], float).T
        if quantity.file == "mean-gap" and methods.exact and not line[2].any():
            continue  # it is what the gaps are to
        if np.isfinite(line[1]).any() and np.nanmax(abs(line[1])) <= statistics.LARGEST:
            lines[methods] = line
            labels[methods] = over.curve_name(methods, section.name(methods, runs))

    note, every = "", np.hstack([np.empty((5, 0)), *lines.values()])
    if np.isfinite(intervals := every[3:]).any():
        note = f"{'Bars and bands' if flat else 'Bars'} show {INTERVALS[section.interval]}. "
        if np.nanmax(abs(intervals)) > _WIDEST_INTERVAL * np.nanmax(abs(every[1:3])):
            notice(note := _TOO_WIDE)
            for line in (every, *lines.values()):
                line[3:] = np.nan
    if (every[2] > every[1]).any():
        note += " A broad bar is the range that unproved optima leave open."

    def draw(axes: Axes, styles: Styles) -> None:
        _set_x(axes, over)
        bottom, top = _set_y(axes, every[1:], quantity)
        joined, barred = over.is_numeric and section.has_curves, [m for m in lines if m not in flat]
        apart = min(2 if joined else 8, 100 / len(over.positions) / len(lines)) / 72  # inches
        for methods, (x, least, most, low, high) in lines.items():
            style, thin = styles[methods], most - least <= _THIN_RANGE * (top - bottom)
            place = 0 if methods in flat else barred.index(methods) - (len(barred) - 1) / 2
            aside = ScaledTranslation(place * apart, 0, axes.figure.dpi_scale_trans)
            look: Any = {"color": style["color"], "transform": axes.transData + aside}
            style = style if joined or methods in flat else style | look | {"linestyle": ""}
            axes.plot(x, np.where(thin, (least + most) / 2, np.nan), **style)
            axes.vlines(x[~thin], least[~thin], most[~thin], lw=3.5, alpha=0.45, **look)
            if methods in flat:
                axes.fill_between(x, low, high, lw=0, alpha=0.12, **look)
            else:
                axes.vlines(x, low, high, lw=0.6, **look)
                axes.scatter([x, x], [low, high], s=9, marker="_", lw=0.6, **look)

    title = f"{quantity.axis[0].upper()}{quantity.axis[1:]}, by {over.label}"
    return Panel(quantity.file, title, note.strip(), labels, draw, flat)


def _set_x(axes: Axes, over: Axis) -> None:
    ticks = np.array(list(over.positions.values()), float)
    axes.set_xlabel(legible(over.label, 54))
    axes.xaxis.grid(False)  # it would be taken for the bars
    if not over.is_numeric:
        names = [legible(str(value).strip('"'), 18) for value in over.positions]
        shown = names if len(names) <= MOST_NAMES else []
        axes.set_xticks(range(len(shown)), shown, rotation=35, ha="right", size=6.5)
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif 0 < _WIDEST_LINEAR * ticks[0] < ticks[-1]:
        axes.set(xscale="log", xlim=(ticks[0] / 1.3, ticks[-1] * 1.3))
        _plain_ticks(axes.xaxis, (1, 3))
    else:
        margin = 0.06 * np.ptp(ticks) or 0.5
        axes.set_xlim(ticks[0] - margin, ticks[-1] + margin)
        if np.ptp(ticks) <= _MOST_TICKS * np.diff(ticks).min(initial=math.inf):
            axes.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
        else:
            axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=not any(ticks % 1)))


def _set_y(axes: Axes, points: Floats, quantity: Quantity) -> tuple[float, float]:
    """The limits hold all the points, and those of a share hold 0 too."""
    least, most = float(np.nanmin(points)), float(np.nanmax(points))
    axes.set_ylabel(legible(quantity.axis, 36))
    if quantity.scale == "log":
        axes.set_yscale("log")
        return axes.set_ylim(_decades(axes.yaxis, least, most))
    if quantity.scale == "percent":
        axes.yaxis.set_major_formatter(lambda share, _: f"{round(100 * share, 9):g}%")
        least = 0
    margin = 0.04 * (max(most - least, 0.1 * abs(most)) or 1)
    return axes.set_ylim(least - margin, most + margin)


def _distribution(section: Section, scope: Scope) -> Panel:
    """The share of the runs within each gap, on a root scale."""
    rival = GAPS[scope].rival if section.problem == "schedule" else "the optimum"
    roots = {}
    for methods, runs in section.drawn.items():
        if gaps := [ends(gap) for run in runs if (gap := run.gap_in(scope))]:
            roots[methods] = np.sqrt(np.array(gaps, float)).T

    def draw(axes: Axes, styles: Styles) -> None:
        x = np.linspace(0, 1, _STEPS + 1)
        for methods, (least, most) in roots.items():
            proven, colour = _draw_shares(axes, x, most, styles[methods]), styles[methods]["color"]
            hoped = np.mean(least[:, None] <= x, axis=0)
            axes.fill_between(x, proven, hoped, color=colour, alpha=0.15, linewidth=0, step="post")
        axes.set(xlabel=f"gap to {rival} (root scale)", xlim=(-0.04, 1.04))
        axes.set_xticks(np.sqrt(_GAP_TICKS), [f"{gap:.0%}" for gap in _GAP_TICKS])

    note = "Higher is better. Shading reaches from the worse end of an unproved gap to the better."
    title = f"Runs by their gap to {rival}"
    return Panel(f"{scope}-gap", title, note, _labels(section, roots), draw)


def _profile(section: Section) -> Panel:
    """Dolan and Moré's. A run that did not finish takes for ever."""
    times: dict[object, list[float]] = defaultdict(lambda: [math.inf] * len(section.drawn))
    for column, runs in enumerate(section.drawn.values()):
        for run in runs:
            seconds = max(run.seconds, SHORTEST_TIME) if run.finished else math.inf
            times[run.place, run.run.method_seed][column] = seconds

    def draw(axes: Axes, styles: Styles) -> None:
        ratios = statistics.performance_ratios(np.array(list(times.values())))
        end = max(4.0, 1.5 * ratios[np.isfinite(ratios)].max(initial=1))
        for methods, own in zip(section.drawn, ratios.T, strict=True):
            _draw_shares(axes, np.geomspace(1, end, _STEPS), own, styles[methods])
        axes.set(xlabel="time / fastest time, at most", xscale="log")
        _plain_ticks(axes.xaxis, (1, 2, 5) if end <= 100 else (1,))

    note = "The share of the runs that are proved within a factor of the fastest method's time."
    return Panel("profile", "Performance profile", note, _labels(section, section.drawn), draw)


def _draw_shares(axes: Axes, x: Floats, values: Floats, style: dict[str, Any]) -> Floats:
    """The share of the values up to each x. Staggered markers tell equal curves apart."""
    shares: Floats = np.mean(values[:, None] <= x, axis=0)
    every = _STEPS // 5
    axes.step(x, shares, where="post", markevery=(len(axes.lines) * 17 % every, every), **style)
    axes.set(ylabel="share of runs", ylim=(-0.04, 1.04))
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    return shares


def _frontiers(section: Section) -> Iterator[Panel]:
    """Throughput against fairness, on the trees where fairness costs the most."""
    on_tree: dict[tuple[str, str | None], _Plans] = defaultdict(list)
    for run in section.every_run:
        if frontier := run.frontier:
            on_tree[run.place.network_name, run.tree.tree_digest].append((run, frontier))

    def interest(plans: _Plans) -> tuple[float, float]:
        found = [point[1] for _, frontier in plans for point in frontier.points]
        unused = sum(run.measures.get(THROUGHPUT_GAP[0]) or 0 for run, _ in plans)
        return 1 - min(found) / (max(found) or 1), unused

    traced = (plans for plans in on_tree.values() if any(len(f.points) > 1 for _, f in plans))
    note = (
        "The line is throughput that a checked plan reaches while every station has that ratio. "
        "Nothing beats the shading. A marker is a method's own plan."
    )
    for number, plans in enumerate(sorted(traced, key=interest, reverse=True)[:_MOST_EXAMPLES], 1):
        first = plans[0][0]
        title = f"Frontier {number}: {first.place.network_name}, {first.methods.tree.name} tree"
        labels = _labels(section, (run.methods for run, _ in plans if run.methods in section.drawn))
        yield Panel(f"frontier-{number}", title, note, labels, partial(_frontier, section, plans))


def _frontier(section: Section, plans: _Plans, axes: Axes, styles: Styles) -> None:
    """What is reached at one floor is reached at all lower ones; a bound holds at all higher."""
    points = sorted(tuple(point) for _, frontier in plans for point in frontier.points)
    floors, found, bounds = np.array(points, float).T
    found, bounds = np.maximum.accumulate(found[::-1])[::-1], np.minimum.accumulate(bounds)
    edges, below, above = floors.repeat(2)[1:-1], found[1:].repeat(2), bounds[:-1].repeat(2)
    axes.fill_between(edges, below, above, color=GREY, alpha=0.25, lw=0)
    axes.step(floors, found, where="pre", color=INK, lw=0.9, marker=".", markersize=3)
    for run, frontier in plans:
        if run.methods in section.drawn:
            style: dict[str, Any] = styles[run.methods] | {"linestyle": "", "markersize": 6}
            axes.plot([float(run.value or 0)], [frontier.own], **style)
    unit = "(Mbit/s)" if "throughput_mbps" in plans[0][0].measures else "per frame"
    axes.set(xlabel="minimum ratio, at least", ylabel=f"throughput {unit}")


def _traces(section: Section) -> Iterator[Panel]:
    """The first method seed's bounds, on the models where they move most often."""
    firsts = (first for runs in section.drawn.values() for first, *_ in by_network(runs).values())
    traced = by_network([run for run in firsts if run.trace]).values()
    busiest = sorted(traced, key=lambda runs: -math.prod(len(run.trace) for run in runs))
    note = "A thick line is the best solution so far, and a thin one is the bound."
    for number, runs in enumerate(busiest[:_MOST_EXAMPLES], 1):
        title = f"Bounds over time on {runs[0].place.network_name}"
        labels = _labels(section, (run.methods for run in runs))
        yield Panel(f"bounds-{number}", title, note, labels, partial(_trace, section, runs))


def _trace(section: Section, runs: list[Record], axes: Axes, styles: Styles) -> None:
    for run in runs:
        seconds, *values = np.array(run.trace, float).T
        # On the tables' clock, a trace ends as its run did.
        seconds = np.maximum(seconds + run.seconds - seconds[-1], SHORTEST_TIME)
        for line, width in zip(values, (1.4, 0.7), strict=True):
            style: dict[str, Any] = styles[run.methods] | {"linewidth": width}
            axes.step(seconds, line, where="post", markevery=[len(seconds) - 1], **style)
    if (best := max(float(run.value or 0) for run in runs)) > 0:
        axes.set_ylim(-0.04 * best, min(max(axes.get_ylim()[1], 1.08 * best), 2 * best))
    name, label = legible(runs[0].place.network_name, 32), legible(section.objective.axis, 36)
    axes.set(xscale="log", xlabel=f"seconds on {name}", ylabel=label)
    axes.set_xlim(_decades(axes.xaxis, *axes.dataLim.intervalx))


def _decades(side: axis.Axis, least: float, most: float) -> tuple[float, float]:
    """Limits at whole powers of ten, so that a logarithmic axis always has numbers."""
    low, high = math.floor(math.log10(least) - 0.05), math.ceil(math.log10(most) + 0.05)
    _plain_ticks(side, {1: (1, 2, 5), 2: (1, 3)}.get(high - low, (1,)))
    return 10.0**low, 10.0**high


def _plain_ticks(logarithmic: axis.Axis, in_a_decade: Sequence[float]) -> None:
    logarithmic.set_major_locator(ticker.LogLocator(subs=in_a_decade, numticks=12))
    logarithmic.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    logarithmic.set_minor_locator(ticker.NullLocator())
