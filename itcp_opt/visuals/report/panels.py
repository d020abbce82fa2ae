"""The figures of a section, each with the numbers that it draws."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from itcp_opt.core.frozen import Floats
from itcp_opt.core.plan import Scope
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.measures import THROUGHPUT_GAP, Measure
from itcp_opt.harness.runs.records import Frontier, Methods, Record
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.run import file_name
from itcp_opt.harness.study.table import ends
from itcp_opt.visuals.report import charts, estimates
from itcp_opt.visuals.report.charts import Line, Lines, XAxis
from itcp_opt.visuals.report.looks import Styles
from itcp_opt.visuals.report.sections import BY_NAME, Runs, Section
from itcp_opt.visuals.report.wording import SCOPE_WORDS
from itcp_opt.visuals.style import legible

_MOST_TRACES = _MOST_FRONTIERS = 3

#: The least and the most that a value can be, and the ends of its interval.
_Point: TypeAlias = tuple[float | None, float | None, float | None, float | None]
_NO_POINT = None, None, None, None


class Panel(NamedTuple):
    """One chart. `draw` takes axes and styles, and holds no more than the numbers that it draws."""

    group: str  #: "gaps", "means", "times" or "bounds"
    name: str
    title: str
    methods: Sequence[Methods]
    draw: Callable[[Axes, Styles], None]


def panels_of(section: Section) -> Iterator[Panel]:
    """Those that the section's study can answer."""
    if not section.drawn:
        return
    if not section.of_solvers:
        yield from _gap_panels(section)
    yield from _mean_panels(section)
    yield from _frontier_panels(section)
    yield from _time_panels(section)
    if section.solvers:
        yield from _trace_panels(section.solvers)


def _gap_panels(section: Section) -> Iterator[Panel]:
    methods = list(section.drawn)
    for scope in section.scopes:
        curves = {m: _gap_curves(runs, scope) for m, runs in section.drawn.items()}
        rival = SCOPE_WORDS[scope].rival if section.problem == "schedule" else "the optimum"
        draw = partial(charts.draw_gaps, f"gap to {rival}", curves)
        yield Panel("gaps", f"{scope}-gap", f"Gap to {rival}", methods, draw)
    for scope in section.scopes:
        words = SCOPE_WORDS[scope].gap
        label = words if section.axis == BY_NAME else f"mean {words}"
        lines = _lines(section, section.drawn, partial(_mean_gap, scope))
        draw = partial(charts.draw_mean_gaps, XAxis.of(section), lines, label)
        name = "mean-gap" if scope == "tree" else f"mean-{scope}-gap"
        yield Panel("gaps", name, label.capitalize(), methods, draw)


def _mean_panels(section: Section) -> Iterator[Panel]:
    for measure in section.metrics if section.of_solvers else section.measures:
        name = file_name(measure.key)
        if measure in section.metrics:  # its number keeps it apart from any other
            name = f"metric-{section.metrics.index(measure) + 1}-{name}"
        lines = _lines(section, section.drawn, partial(_mean, section, measure))
        sizes = abs(np.hstack([line.least for line in lines.values()]))
        if np.isfinite(sizes).any() and np.nanmax(sizes) <= statistics.LARGEST:
            draw = partial(charts.draw_means, XAxis.of(section), lines, measure.axis)
            yield Panel("means", name, measure.title, list(lines), draw)


def _frontier_panels(section: Section) -> Iterator[Panel]:
    """Throughput against fairness, on the trees where fairness costs the most."""
    on_tree: dict[tuple[str, str | None], list[tuple[Record, Frontier]]] = defaultdict(list)
    for runs in section.runs.values():
        for run in runs:
            if frontier := run.frontier:
                on_tree[run.place.network_name, run.tree.tree_digest].append((run, frontier))

    def interest(plans: list[tuple[Record, Frontier]]) -> tuple[float, float]:
        found = [point[1] for _, frontier in plans for point in frontier.points]
        unused = sum(run.measures.get(THROUGHPUT_GAP[0]) or 0 for run, _ in plans)
        return 1 - min(found) / (max(found) or 1), unused

    traced = (plans for plans in on_tree.values() if any(len(f.points) > 1 for _, f in plans))
    for number, plans in enumerate(sorted(traced, key=interest, reverse=True)[:_MOST_FRONTIERS], 1):
        points = np.array([point for _, frontier in plans for point in frontier.points], float)
        shown = {
            run.methods: np.array([float(run.value or 0), frontier.own])
            for run, frontier in reversed(plans)  # so that the first method seed stands
            if run.methods in section.drawn
        }
        first = plans[0][0]
        in_mbps = "throughput_mbps" in first.measures
        label = "throughput in Mbit/s" if in_mbps else "throughput per frame"
        if shown:
            title = f"Frontier of {legible(first.place.network_name, 40)}"
            draw = partial(charts.draw_frontier, label, points, shown)
            yield Panel("frontier", f"frontier-{number}", title, list(shown)[::-1], draw)


def _time_panels(section: Section) -> Iterator[Panel]:
    over, solvers = XAxis.of(section), section.solvers.drawn if section.solvers else {}
    racing = solvers if len(solvers) > 1 else section.drawn  # a heuristic would outrun every proof
    if len(racing) > 1:
        ratios = statistics.performance_ratios(np.array(estimates.time_table(racing)))
        draw = partial(charts.draw_profile, dict(zip(racing, ratios.T, strict=True)))
        yield Panel("times", "profile", "Performance profile", list(racing), draw)
    lines = _lines(section, section.drawn, _time)
    yield Panel("times", "time", "Run time", list(lines), partial(charts.draw_times, over, lines))
    exact = {methods: runs for methods, runs in section.drawn.items() if methods.exact}
    if exact and section.axis != BY_NAME:
        lines = _lines(section, exact, lambda runs: _point(estimates.share_proved(runs)))
        draw = partial(charts.draw_means, over, lines, "share proved", percent=True)
        yield Panel("times", "proved", "Proved optimal", list(exact), draw)


def _trace_panels(section: Section) -> Iterator[Panel]:
    """Bounds over time for the first method seed, on the models where they move most often."""
    traces: dict[str, dict[Methods, Floats]] = defaultdict(dict)
    for methods, runs in section.drawn.items():
        for name, (first, *_) in estimates.by_network(runs).items():
            if first.trace:
                traces[name][methods] = _trace(first)
    liveliest = sorted(traces, key=lambda name: -sum(np.log([*map(len, traces[name].values())])))
    for number, name in enumerate(liveliest[:_MOST_TRACES], 1):
        draw = partial(charts.draw_traces, name, section.objective.axis, traces[name])
        yield Panel("bounds", f"bounds-{number}", legible(name, 40), list(traces[name]), draw)


def _trace(run: Record) -> Floats:
    """Rows of seconds, objective and bound, moved to the tables' clock: it ends as the run did."""
    points = np.array(run.trace, float)
    points[:, 0] += run.seconds - points[-1, 0]
    return points


def _lines(
    section: Section, methods: Mapping[Methods, Runs], point: Callable[[Runs], _Point]
) -> Lines:
    lines = {}
    for one, runs in methods.items():
        rows = [(x, *point(at)) for x, at in section.along_axis(runs).items()]
        lines[one] = Line(*np.array(rows, float).T)
    return lines


def _point(estimate: Estimate | None) -> _Point:
    return (estimate.value, estimate.value, estimate.low, estimate.high) if estimate else _NO_POINT


def _mean(section: Section, measure: Measure, runs: Runs) -> _Point:
    return _point(estimates.mean_of(section, runs, measure))


def _mean_gap(scope: Scope, runs: Runs) -> _Point:
    found = estimates.mean_gap_of(runs, scope)
    return (*ends(found.gap), found.estimate.low, found.estimate.high) if found else _NO_POINT


def _time(runs: Runs) -> _Point:
    return _point(Estimate(max(estimates.typical_time(runs), estimates.SHORTEST_TIME)))


def _gap_curves(runs: Runs, scope: Scope) -> list[Floats]:
    """The share of runs within each gap: as far as it may be so, and as far as it is proven."""
    known = np.array([ends(gap) for run in runs if (gap := run.gap_in(scope))], float)
    gaps = np.linspace(0, 1, charts.STEPS + 1) ** 2
    return [charts.shares_within(side, gaps) for side in known.T]
