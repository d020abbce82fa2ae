"""The tables of a report on the methods' answers, their times and their solvers."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean
from typing import Any

from itcp_opt.harness import statistics
from itcp_opt.harness.runs.measures import MIN_RATIO
from itcp_opt.harness.runs.records import Methods, Record
from itcp_opt.harness.study.result import CUT_SHORT
from itcp_opt.visuals.report import cells, estimates
from itcp_opt.visuals.report.axis import BY_NAME, NAMED_SOURCES
from itcp_opt.visuals.report.cells import Cell
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.sections import Runs, Section
from itcp_opt.visuals.report.wording import NOTHING, brackets, seconds_text, share_text

_WORST_SHOWN = 3
_EFFORT = {"Variables": "variables", "Rows": "constraints", "Nodes": "search_nodes"}
_EFFORT_SHIFT = 10
_EACH_SEED = "A cell has the outcome of each method seed, in the order of the study."
_ENDS = {
    "too late": "“Too late”: the solver claimed an optimum, but not within its time limit.",
    "no proof": "“No proof”: the solver claimed an optimum, but its own bound does not show it.",
    "wrong": "“Wrong”: the solver's claim was refuted.",
}


def gaps_table(section: Section) -> ReportTable:
    """Each method's mean and largest gap, and how often it is known to be optimal."""

    def line(methods: Methods, runs: Runs) -> Iterator[Cell]:
        gaps = [run.gap for run in runs if run.gap]
        optimal = sum(not most for _, most in gaps) / len(gaps) if gaps else None
        yield from (cells.method(section, methods, runs), cells.count("Runs", len(runs)))
        yield cells.rare("No answer", sum(run.value is None for run in runs))
        yield cells.rare("Zero optimum", sum("tree" in run.zero for run in runs))
        yield from (cells.mean_gap(section, "tree", runs), cells.largest_gap(runs, "tree"))
        text = NOTHING if optimal is None else share_text(optimal)
        yield Cell("Optimal runs", text, {"share_without_gap": optimal})
        for scope in section.scopes[1:]:
            yield from (cells.mean_gap(section, scope, runs), cells.largest_gap(runs, scope))
        yield from (cells.mean_throughput_gap(section, runs), cells.typical_time(runs))

    caption = f"Gaps in {section.objective.axis}"
    sizes = sorted({place.nodes for place in section.networks.values()})
    if len(sizes) > 1:
        caption += f", for {sizes[0]} to {sizes[-1]} nodes together"
    if section.axis.key not in ("nodes", BY_NAME) and not section.axis.is_parameter:
        caption += f", for all values of {section.axis.key} together"
    shown = section.runs if "tree" in section.scopes else {}
    caption = f"{caption}, {brackets(section.interval)}"
    return cells.table("gaps", caption, map(line, shown, shown.values()))


def means_table(section: Section) -> ReportTable:
    """The points of the figures: each method at each value, or on all the named networks."""
    axis, quantities = section.axis, cells.quantities_of(section).values()
    title = axis.label[:1].upper() + axis.label[1:]

    def line(value: Any, runs: Runs) -> Iterator[Cell]:
        method = cells.method(section, runs[0].methods, runs)
        yield method._replace(text=axis.curve_name(runs[0].methods, method.text))
        if value is None:
            yield Cell(title, NOTHING, {axis.key: None} if axis.is_parameter else {})
        elif axis.is_numeric:
            yield Cell(title, f"{axis.positions[value]:,g}", {axis.key: axis.positions[value]})
        else:
            yield Cell(title, str(value), {axis.key: str(value)})
        yield cells.count("Runs", len(runs))
        yield from (quantity.cell(runs) for quantity in quantities)

    lines: list[Iterator[Cell]] = []
    for runs in section.curves(section.runs).values():
        points = {None: runs} if axis.key == BY_NAME else axis.split(runs)
        lines += map(line, points, points.values())
    return cells.table("means", f"Means, {brackets(section.interval)}", lines)


def gains_table(section: Section) -> ReportTable:
    """The first method against each of the others. In a sweep of a parameter, none is first."""
    has_a_first = section.problem == "schedule" and not section.axis.is_parameter
    methods = list(section.runs) if has_a_first else []
    first = section.name(methods[0]) if methods else ""

    def line(other: Methods) -> Iterator[Cell]:
        ours, theirs = section.runs[methods[0]], section.runs[other]
        yield Cell(
            "Over",
            section.name(other),
            {
                "method": str(methods[0]),
                "over": str(other),
                "cut_short": sum(run.cut_short for run in (*ours, *theirs)),
            },
        )
        for measure in section.measures:
            if measure.merit:
                found = estimates.gain(section, ours, theirs, measure)
                cell = cells.estimate(measure.title, f"{measure.key}_gain", found, ",.1%")
                yield cell if found else cell._replace(text="baseline near 0")
        *counts, p_value = estimates.duel(section, ours, theirs)
        yield from map(cells.count, ("Wins", "Ties", "Losses"), counts)
        yield Cell("p", _p_text(p_value), {"p_value": p_value})

    caption = (
        f"Gain of {first} in the mean, {brackets(section.interval)}; and the "
        f"networks that it wins in {section.objective.axis}, with Wilcoxon's p"
    )
    return cells.table("gains", caption, map(line, methods[1:]))


def _p_text(p_value: float | None) -> str:
    if p_value is None:
        return NOTHING
    return f"{p_value:.3f}" if p_value >= 0.001 else "<0.001"


def instances_table(section: Section) -> ReportTable:
    """The values on each named network. With several method seeds, a value is their mean."""
    by_network = {methods: estimates.by_network(runs) for methods, runs in section.runs.items()}
    names, objective = {methods: section.name(methods) for methods in by_network}, section.objective

    def line(name: str) -> Iterator[Cell]:
        place = section.networks[name]
        yield from (cells.name("Network", name), cells.count("Nodes", place.nodes))
        known = place.known_ratio if objective == MIN_RATIO else None
        yield cells.value("Best known", "best_known", objective, known)
        for methods, found in by_network.items():
            runs = [r for r in found[name] if section.value(objective, r) is not None]
            mean = estimates.values_of(runs).get(name)
            cell = cells.value(names[methods], str(methods), objective, mean)
            if names[methods].endswith(CUT_SHORT):
                marked = any(run.cut_short for run in runs)
                record = {**cell.record, f"{methods} cut_short": int(marked)}
                cell = Cell(cell.title, cell.text + (CUT_SHORT if marked else ""), record)
            yield cell

    named = (name for name, place in section.networks.items() if place.placement in NAMED_SOURCES)
    return cells.table("instances", f"{section.objective.title} by network", map(line, named))


def worst_runs(section: Section) -> list[Record]:
    """The few worst runs of each heuristic: of each method but the exact ones on an exact tree."""
    return [
        run
        for methods, runs in section.runs.items()
        if section.problem == "schedule" and not (methods.exact and methods.tree.exact)
        for run in estimates.worst(runs, _WORST_SHOWN)
    ]


def worst_table(section: Section, runs: Runs, files: Mapping[str, str]) -> ReportTable:
    """`files` gives the file of each network by its digest."""

    def line(run: Record) -> Iterator[Cell]:
        name = run.place.network_name
        yield cells.method(section, run.methods, [run])
        yield Cell("Network", name, {"network": name, "file": files[run.run.network]})
        yield cells.value(
            section.objective.title, section.objective.key, section.objective, run.value
        )
        yield cells.gap("Gap", "gap", run.gap)
        yield cells.gap("Joint gap", "joint_gap", run.gap_in("joint"))

    return cells.table("worst", "The worst networks for each heuristic", map(line, runs), 2)


def unanswered_table(records: Iterable[Record]) -> ReportTable:
    """Every run without a valid answer, counted by method and end."""
    cases = ((run, run.stop or run.status, run.reason) for run in records if run.value is None)
    return _reasons_table("unanswered", "Runs without a valid answer", "End", cases)


def unmeasured_table(records: Iterable[Record]) -> ReportTable:
    """Every plan on which a user's metric failed, counted by method and metric."""
    cases = (
        (run, metric, reason) for run in records for metric, reason in run.metric_errors.items()
    )
    return _reasons_table("unmeasured", "Plans on which a metric failed", "Metric", cases)


def _reasons_table(
    name: str, caption: str, title: str, cases: Iterable[tuple[Record, str, str | None]]
) -> ReportTable:
    """A line for each scenario, method and kind of case, with the commonest reason."""
    groups = defaultdict(list)
    for run, kind, reason in cases:
        groups[run.place.scenario, str(run.methods), kind].append((reason, run.place))
    titles, lines = ("Scenario", "Method", title, "Example", "Reason"), []
    for group, found in groups.items():
        commonest = Counter(reason for reason, _ in found).most_common(1)[0][0]
        example = next(place.network_name for reason, place in found if reason == commonest)
        names = map(cells.name, titles, (*group, example, commonest))
        lines.append([*names, cells.count("Runs", len(found))])
    return cells.table(name, caption, lines, len(titles))


def solvers_table(section: Section) -> ReportTable:
    """Each formulation on each solver, the best first."""
    rivals = section.solvers.runs if section.solvers else {}
    integrals = estimates.shared_integrals(section.solvers or section)

    def line(methods: Methods, runs: Runs) -> Iterator[Cell]:
        proved, share = estimates.proofs(runs), cells.proved(section, runs).record
        yield cells.method(section, methods, runs)
        yield Cell("Proved", f"{proved:,} of {len(runs):,}", {"proved": proved, **share})
        yield cells.typical_time(runs)
        yield cells.time("Build", "mean_build_seconds", fmean(r.build_time for r in runs) or None)

        known, key = integrals.get(methods, []), "mean_primal_integral"
        cell = cells.time("Primal integral", key, fmean(known) if known else None)
        yield cells.covering(cell, key, len(known), len(runs))
        yield cells.count("Wrong answers", sum(run.wrong for run in runs))
        yield cells.rare("No solution", sum(run.value is None for run in runs))
        for title, key in _EFFORT.items():
            known = [value for run in runs if (value := getattr(run.model, key)) is not None]
            typical = statistics.shifted_geometric_mean(known, _EFFORT_SHIFT) if known else None
            cell = Cell(title, NOTHING if typical is None else f"{typical:,.0f}", {key: typical})
            yield cells.covering(cell, key, len(known), len(runs))

        known, key = [run.lp_gap for run in runs if run.lp_gap is not None], "mean_lp_gap"
        gap = fmean(known) if known else None
        cell = Cell("LP gap", NOTHING if gap is None else f"{gap:.1%}", {key: gap})
        yield cells.covering(cell, key, len(known), len(runs))

    shown = [m for m in estimates.ranking(section) if m.model or m in rivals]
    caption = "Exact methods, the best first: time, sizes and nodes are shifted geometric means"
    return cells.table("solvers", caption, (line(m, section.runs[m]) for m in shown))


def models_table(section: Section) -> ReportTable:
    """How each of the section's solvers ended on each network."""
    ranked = estimates.ranking(section.solvers) if section.solvers else []
    ends = {methods: estimates.by_network(section.runs[methods]) for methods in ranked}
    names = {methods: section.name(methods) for methods in ranked}

    def cell(methods: Methods, seeds: Runs) -> Cell:
        """A program gets the slowest seed's seconds, and none unless each has a proof."""
        proved = seeds and all(run.proved for run in seeds)
        seconds = max(run.seconds for run in seeds) if proved else None
        text = " / ".join(map(_end, seeds)) or NOTHING
        record = {f"{methods} seconds": seconds, f"{methods} end": text}
        notes = [_EACH_SEED] if len(seeds) > 1 else []
        notes += [_ENDS[end] for end in map(_end, seeds) if end in _ENDS]
        return Cell(names[methods], text, record, tuple(notes))

    def line(name: str) -> Iterator[Cell]:
        runs = [run for by_name in ends.values() for run in by_name.get(name, ())]
        proven = (run.value for run in runs if run.status == "optimal")
        yield cells.name("Model", name)
        yield cells.value("Optimum", "optimum", section.objective, next(proven, None))
        yield from (cell(methods, by_name.get(name, ())) for methods, by_name in ends.items())

    caption = "By model: the seconds to a proof, or the gap that the solver itself was left with"
    return cells.table("models", caption, map(line, section.networks if ranked else ()))


def _end(run: Record) -> str:
    model, bound = run.model, run.model.solver_bound
    if run.proved:
        return seconds_text(run.seconds)
    if run.wrong:
        return "wrong"
    if run.value is None:
        return run.stop or "no solution"
    if (model.solver_status or run.status) == "optimal":
        return "too late" if run.near_its_limit else "no proof"
    if not model.solver_status and run.bound is not None:
        bound = float(run.bound)
    if bound is None:
        return "no bound"
    gap = abs(bound - float(run.value)) / (max(abs(bound), abs(float(run.value))) or 1)
    return f"gap {share_text(gap)}"
