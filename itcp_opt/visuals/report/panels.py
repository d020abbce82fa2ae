"""Which figures answer a section's study, each with the numbers that it draws."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from itcp_opt.core.frozen import Floats
from itcp_opt.core.plan import Scope
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.measures import THROUGHPUT_GAP
from itcp_opt.harness.runs.records import Frontier, Methods, Record
from itcp_opt.harness.study.table import ends
from itcp_opt.visuals.report import charts, estimates
from itcp_opt.visuals.report.cells import Quantity, gap_key, quantities_of
from itcp_opt.visuals.report.charts import Panel
from itcp_opt.visuals.report.sections import Section
from itcp_opt.visuals.report.wording import INTERVALS, SCOPE_WORDS

_MOST_TRACES = _MOST_FRONTIERS = 3
_DISTRIBUTION = (
    "Higher is better. A line takes the worse end of an unproved gap, and shading reaches to the "
    "better end."
)
_FRONTIER = (
    "The line is throughput that a checked plan reaches while every station has that ratio. "
    "Nothing beats the shading. A marker is a method's own plan."
)
_PROFILE = "The share of the runs that are proved within a factor of the fastest method's time."
_TRACES = "A thick line is the best solution so far, and a thin one is the bound."


def panels_of(section: Section, asked: Sequence[str] = ()) -> Iterator[Panel]:
    """The quantities that were asked for, or else what the section's study is about."""
    if not section.drawn:
        return
    quantities, metrics = quantities_of(section), [metric.key for metric in section.metrics]
    every = [run for runs in section.drawn.values() for run in runs]
    lost_in = [s for s in section.scopes if any(any(run.gap_in(s) or ()) for run in every)]
    if asked:
        keys = [key for key in asked if key in quantities]
    elif section.has_curves:
        keys = [] if section.of_solvers else [section.objective.key, *map(gap_key, lost_in)]
        keys += ["time", *metrics] if section.solvers else metrics
    else:
        keys = metrics
        yield from (_distribution(section, s) for s in lost_in if not section.of_solvers)
    curves = (_curves(section, quantities[key]) for key in keys)
    yield from (panel for panel in curves if panel.labels)
    if not asked:
        yield from _frontiers(section)
        yield from _races(section.solvers) if section.solvers else ()


def _labels(section: Section, shown: Iterable[Methods]) -> dict[Methods, str]:
    return {methods: section.name(methods) for methods in shown}


def _curves(section: Section, quantity: Quantity) -> Panel:
    """A method that lacks the parameter on the axis has its one value all along."""
    axis, lines, labels = section.axis, {}, {}
    for methods, runs in section.curves(section.drawn).items():
        points = {value: quantity.cell(at).point for value, at in axis.split(runs).items()}
        if None in points:
            points = dict.fromkeys(axis.positions, points[None])
        line = np.array([(axis.positions[value], *point) for value, point in points.items()], float)
        sizes = abs(line[:, 1])
        if np.isfinite(sizes).any() and np.nanmax(sizes) <= statistics.LARGEST:
            lines[methods] = charts.Line(*line.T)
            labels[methods] = axis.curve_name(methods, section.name(methods, runs))
    notes = []
    if any(np.isfinite(line.high).any() for line in lines.values()):
        notes.append(f"Thin bars are {INTERVALS[section.interval]}; one with an arrow goes on.")
    if any((line.most > line.least).any() for line in lines.values()):
        notes.append("A broad bar is the range that unproved optima leave open.")
    draw = partial(charts.draw_curves, axis, lines, quantity)
    return Panel(quantity.file, quantity.title, " ".join(notes), labels, draw)


def _distribution(section: Section, scope: Scope) -> Panel:
    gaps = {}
    for methods, runs in section.drawn.items():
        if known := [ends(gap) for run in runs if (gap := run.gap_in(scope))]:
            gaps[methods] = np.array(known, float)
    rival = SCOPE_WORDS[scope].rival if section.problem == "schedule" else "the optimum"
    draw = partial(charts.draw_gaps, f"gap to {rival}", gaps)
    return Panel(f"{scope}-gap", f"Gap to {rival}", _DISTRIBUTION, _labels(section, gaps), draw)


def _frontiers(section: Section) -> Iterator[Panel]:
    """Throughput against fairness, on the trees where fairness costs the most."""
    on_tree: dict[tuple[str, str | None], list[tuple[Record, Frontier]]] = defaultdict(list)
    for run in section.every_run:
        if frontier := run.frontier:
            on_tree[run.place.network_name, run.tree.tree_digest].append((run, frontier))

    def interest(plans: list[tuple[Record, Frontier]]) -> tuple[float, float]:
        found = [point[1] for _, frontier in plans for point in frontier.points]
        unused = sum(run.measures.get(THROUGHPUT_GAP[0]) or 0 for run, _ in plans)
        return 1 - min(found) / (max(found) or 1), unused

    traced = (plans for plans in on_tree.values() if any(len(f.points) > 1 for _, f in plans))
    for number, plans in enumerate(sorted(traced, key=interest, reverse=True)[:_MOST_FRONTIERS], 1):
        points = np.array([point for _, frontier in plans for point in frontier.points], float)
        shown: dict[Methods, tuple[float, float]] = {}
        for run, frontier in plans:
            if run.methods in section.drawn:  # its first method seed stands
                shown.setdefault(run.methods, (float(run.value or 0), frontier.own))
        first = plans[0][0]
        in_mbps = "throughput_mbps" in first.measures
        label = "throughput (Mbit/s)" if in_mbps else "throughput per frame"
        title = f"Frontier {number}: {first.place.network_name}, {first.methods.tree.name} tree"
        if shown:
            draw = partial(charts.draw_frontier, label, points, shown)
            yield Panel(f"frontier-{number}", title, _FRONTIER, _labels(section, shown), draw)


def _races(section: Section) -> Iterator[Panel]:
    """A profile, and the first method seed's bounds on the models where they move most often."""
    if len(racing := section.drawn) > 1:
        ratios = statistics.performance_ratios(np.array(estimates.time_table(racing)))
        draw = partial(charts.draw_profile, dict(zip(racing, ratios.T, strict=True)))
        yield Panel("profile", "Performance profile", _PROFILE, _labels(section, racing), draw)
    traces: dict[str, dict[Methods, Floats]] = defaultdict(dict)
    for methods, runs in racing.items():
        for name, (first, *_) in estimates.by_network(runs).items():
            if first.trace:
                traces[name][methods] = _trace(first)
    liveliest = sorted(traces, key=lambda name: -sum(np.log([*map(len, traces[name].values())])))
    for number, name in enumerate(liveliest[:_MOST_TRACES], 1):
        draw = partial(charts.draw_traces, name, section.objective.axis, traces[name])
        title, labels = f"Bounds over time on {name}", _labels(section, traces[name])
        yield Panel(f"bounds-{number}", title, _TRACES, labels, draw)


def _trace(run: Record) -> Floats:
    """Rows of seconds, objective and bound, moved to the tables' clock: it ends as the run did."""
    points = np.array(run.trace, float)
    points[:, 0] += run.seconds - points[-1, 0]
    return points
