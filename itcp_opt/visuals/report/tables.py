"""The tables of a report. One that its study cannot fill has no rows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

from itcp_opt.harness.runs.measures import MIN_RATIO
from itcp_opt.harness.runs.records import Pairing, Place, Record
from itcp_opt.harness.statistics import shifted_geometric_mean
from itcp_opt.harness.study.result import CUT_SHORT, caveats_of
from itcp_opt.visuals.report import cells
from itcp_opt.visuals.report.axis import BY_NAME, NAMED_SOURCES
from itcp_opt.visuals.report.cells import GAPS, NOTHING, Cell, seconds_text, share_text
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.sections import Runs, Section, by_network, proofs

_WORST_SHOWN = 3
_EFFORT = {"Variables": "variables", "Rows": "constraints", "Nodes": "search_nodes"}
_typical_effort = partial(shifted_geometric_mean, shift=10)
_EACH_SEED = "A cell has the outcome of each method seed and limit, in the order of the study."
_ENDS = {
    "too late": "“Too late”: the solver claimed an optimum, but not within its time limit.",
    "no proof": "“No proof”: the solver claimed an optimum, but its own bound does not show it.",
    "wrong": "“Wrong”: the solver's claim was refuted.",
}
_ALL_SETTINGS = (
    "A gain comes from all the settings in which two scenarios differ, such as the length of the "
    "frame, whether or not their names show them."
)


def tables_of(section: Section, keep: Callable[[Record], str]) -> Iterator[ReportTable]:
    """Those that answer a section's study. `keep` saves a run's network, and names the file."""
    yield solvers_table(section)
    if not section.of_solvers and "tree" in section.scopes:
        yield gaps_table(section)
    if not section.of_solvers or section.has_curves or section.metrics:
        yield means_table(section)
    if not section.of_solvers:
        if section.problem == "schedule" and section.runs:
            yield gains_table(section)
        yield instances_table(section)
        yield worst_table(section, keep)
    if section.solvers:
        yield models_table(section.solvers)


def gaps_table(section: Section) -> ReportTable:
    """Each method's mean and largest gaps, and how often it is known to be optimal."""
    quantities = cells.quantities_of(section)

    def line(runs: Runs) -> Iterator[Cell]:
        yield from (cells.method(section, runs), cells.count("Runs", len(runs)))
        yield cells.count("No answer", sum(run.value is None for run in runs), rare=True)
        optimal = [not run.gap[1] for run in runs if run.gap]
        share = fmean(optimal) if optimal else None
        yield cells.number("Optimal runs", "share_without_gap", share, share_text)
        for scope in section.scopes:
            (key, noun, _), gaps = GAPS[scope], [g for run in runs if (g := run.gap_in(scope))]
            largest = (max(g[0] for g in gaps), max(g[1] for g in gaps)) if gaps else None
            yield quantities[key].cell(runs)
            yield cells.gap(f"Largest {noun}", f"largest_{key}", largest)
        yield from (quantities[k].cell(runs) for k in ("throughput_gap", "time") if k in quantities)

    caption = f"Gaps in {section.objective.axis}"
    if len(sizes := {place.nodes for place in section.networks.values()}) > 1:
        caption += f", for {min(sizes)} to {max(sizes)} nodes together"
    if section.axis.key not in ("nodes", BY_NAME) and not section.axis.is_parameter:
        caption += f", for all values of {section.axis.key} together"
    return cells.table("gaps", caption, map(line, section.runs.values()), interval=section.interval)


def means_table(section: Section) -> ReportTable:
    """The points of the figures: each method at each value, or on all the named networks."""
    axis, quantities = section.axis, cells.quantities_of(section).values()
    title = axis.label[:1].upper() + axis.label[1:]

    def line(value: Any, runs: Runs) -> Iterator[Cell]:
        method = cells.method(section, runs)
        yield method._replace(text=axis.curve_name(runs[0].methods, method.text))
        if axis.is_numeric:
            yield cells.number(title, axis.key, axis.positions.get(value), "{:,g}".format)
        elif axis.key != BY_NAME:
            yield Cell(title, NOTHING if value is None else str(value), {axis.key: value})
        yield cells.count("Runs", len(runs))
        yield from (quantity.cell(runs) for quantity in quantities)

    lines: list[Iterator[Cell]] = []
    for runs in section.curves(section.runs).values():
        points = {None: runs} if axis.key == BY_NAME else axis.split(runs)
        lines += map(line, points, points.values())
    return cells.table("means", "Means", lines, interval=section.interval)


def gains_table(section: Section) -> ReportTable:
    """The first method against the others, or each value of a parameter against those without."""
    leaders, rivals = list(section.runs)[:1], list(section.runs)[1:]
    if section.axis.is_parameter:
        rivals = [m for m, runs in section.runs.items() if None in section.axis.split(runs[:1])]
        leaders = [methods for methods in section.runs if methods not in rivals]

    def line(other: Pairing, leader: Pairing) -> Iterator[Cell]:
        ours, theirs = section.runs[leader], section.runs[other]
        cut_short = sum(run.cut_short for run in (*ours, *theirs))
        record = {"method": str(leader), "over": str(other), "cut_short": cut_short}
        yield Cell("Method", section.name(leader), record)
        yield Cell("Over", section.name(other), {})
        for measure in section.measures:
            if measure.merit:
                cell = cells.gain(measure.title, section, ours, theirs, measure)
                yield cell._replace(text="baseline near 0") if cell.text == NOTHING else cell
        yield from cells.duel(section, ours, theirs)

    caption = f"Wins by network in {section.objective.axis}, Wilcoxon's p, and gains in the mean"
    lines = (line(rival, leader) for rival in rivals for leader in leaders)
    return cells.table("gains", caption, lines, 2, section.interval)


def instances_table(section: Section) -> ReportTable:
    """The values on each named network. With several method seeds, a value is their mean."""
    objective = section.objective
    columns = [(section.name(m), m, by_network(runs)) for m, runs in section.runs.items()]

    def line(name: str, place: Place) -> Iterator[Cell]:
        yield from (cells.name("Network", name), cells.count("Nodes", place.nodes))
        known = place.known_ratio if objective == MIN_RATIO else None
        yield cells.value("Best known", "best_known", objective, known)
        for title, methods, runs_on in columns:
            runs = [run for run in runs_on[name] if section.value(objective, run) is not None]
            mean = cells.exact_mean(runs) if runs else None
            cell = cells.value(title, str(methods), objective, mean)
            if title.endswith(CUT_SHORT):
                marked = any(run.cut_short for run in runs)
                record = {**cell.record, f"{methods} cut_short": int(marked)}
                cell = Cell(title, cell.text + (CUT_SHORT if marked else ""), record)
            yield cell

    named = {n: place for n, place in section.networks.items() if place.placement in NAMED_SOURCES}
    caption = f"{objective.title} by network"
    return cells.table("instances", caption, map(line, named, named.values()))


def worst_table(section: Section, keep: Callable[[Record], str]) -> ReportTable:
    """The runs with the largest proven gaps."""
    objective, worst = section.objective, list[Record]()

    def proven_loss(run: Record) -> tuple[float, ...]:
        return tuple(float(gap[0]) if gap else 0 for gap in (run.gap, run.gap_in("joint")))

    def line(run: Record) -> Iterator[Cell]:
        name = run.place.network_name
        yield cells.method(section, [run])
        yield Cell("Network", name, {"network": name, "file": keep(run)})
        yield cells.value(objective.title, objective.key, objective, run.value)
        yield cells.gap("Gap", "gap", run.gap)
        yield cells.gap("Joint gap", "joint_gap", run.gap_in("joint"))

    for methods, runs in section.runs.items():
        if section.problem == "schedule" and not (methods.exact and methods.tree.exact):
            losses = (run for run in runs if run.value is not None and any(proven_loss(run)))
            worst += sorted(losses, key=proven_loss, reverse=True)[:_WORST_SHOWN]
    return cells.table("worst", "The worst networks for each heuristic", map(line, worst), 2)


def unanswered_table(records: Iterable[Record]) -> ReportTable:
    """A line for each scenario, method and kind of failure, with the commonest reason."""
    groups = defaultdict(list)
    for run in records:
        reasons = {run.stop or run.status: run.reason} if run.value is None else run.metric_errors
        for kind, reason in reasons.items():
            groups[run.place.scenario, str(run.methods), kind].append((reason, run.place))
    titles, lines = ("Scenario", "Method", "End", "Example", "Reason"), []
    for group, found in groups.items():
        commonest = Counter(reason for reason, _ in found).most_common(1)[0][0]
        example = next(place.network_name for reason, place in found if reason == commonest)
        names = map(cells.name, titles, (*group, example, commonest))
        lines.append([*names, cells.count("Runs", len(found))])
    caption = (
        "Runs without a valid answer. Plans on which a metric failed have its name as their end"
    )
    return cells.table("unanswered", caption, lines, len(titles))


def solvers_table(section: Section) -> ReportTable:
    """Each formulation on each solver, with the searches for the same problem."""
    rivals = section.solvers.runs if section.solvers else {}
    integrals = _shared_integrals(section.solvers or section)

    def line(methods: Pairing, runs: Runs) -> Iterator[Cell]:
        def mean(title: str, key: str, known: list[float], text: Callable[[float], str]) -> Cell:
            average = _typical_effort if title in _EFFORT else fmean
            cell = cells.number(title, key, average(known) if known else None, text)
            return cells.covering(cell, key, len(known), len(runs))

        proved, building = proofs(runs), fmean(run.build_time for run in runs)
        yield cells.method(section, runs)
        yield Cell("Proved", f"{proved:,} of {len(runs):,}", {"proved": proved})
        yield cells.time(runs)
        yield cells.number("Build (s)", "mean_build_seconds", building or None, seconds_text)
        known = integrals.get(methods, [])
        yield mean("Primal integral (s)", "mean_primal_integral", known, seconds_text)
        yield cells.count("Wrong answers", sum(run.wrong for run in runs))
        yield cells.count("No solution", sum(run.value is None for run in runs), rare=True)
        for title, key in _EFFORT.items():
            known = [value for run in runs if (value := getattr(run.model, key)) is not None]
            yield mean(title, key, known, "{:,.0f}".format)
        known = [run.lp_gap for run in runs if run.lp_gap is not None]
        yield mean("LP gap", "mean_lp_gap", known, "{:.1%}".format)

    shown = [m for m in section.ranking if m.model or m in rivals]
    caption = (
        "Exact methods, the best first. Time, variables, rows and nodes are shifted geometric "
        "means; build time, primal integral and LP gap are arithmetic means"
    )
    return cells.table("solvers", caption, (line(m, section.runs[m]) for m in shown))


def _shared_integrals(section: Section) -> dict[Pairing, list[float]]:
    """The traced methods' primal integrals, on the runs where each of them has one."""
    known: dict[Pairing, dict[tuple[Place, int], float]] = {}
    for methods, runs in section.runs.items():
        if any(run.trace for run in runs):
            known[methods] = {}
            for run in runs:
                integral = run.run.limit if run.value is None else run.primal_integral
                if integral is not None:
                    known[methods][run.place, run.run.method_seed] = integral
    shared = set.intersection(*map(set, known.values())) if known else set()
    return {methods: [by_run[key] for key in shared] for methods, by_run in known.items()}


def models_table(section: Section) -> ReportTable:
    """How each of the section's solvers ended on each network."""
    columns = [(section.name(m), m, by_network(section.runs[m])) for m in section.ranking]

    def line(name: str) -> Iterator[Cell]:
        runs = [run for *_, runs_on in columns for run in runs_on[name]]
        proven = (run.value for run in runs if run.status == "optimal")
        yield cells.name("Model", name)
        yield cells.value("Optimum", "optimum", section.objective, next(proven, None))
        for title, methods, runs_on in columns:
            ends = list(map(_end, seeds := runs_on[name]))
            proved = seeds and all(run.proved for run in seeds)
            slowest = max(run.seconds for run in seeds) if proved else None
            text = " / ".join(ends) or NOTHING
            notes = [_EACH_SEED] if len(seeds) > 1 else []
            notes += [_ENDS[end] for end in ends if end in _ENDS]
            record = {f"{methods} seconds": slowest, f"{methods} end": text}
            yield Cell(title, text, record, tuple(notes))

    caption = "By model: the seconds to a proof, or the gap that the solver itself was left with"
    return cells.table("models", caption, map(line, section.networks))


def _end(run: Record) -> str:
    model = run.model
    if run.proved:
        return seconds_text(run.seconds)
    if run.wrong:
        return "wrong"
    if run.value is None:
        return run.stop or "no solution"
    if (model.solver_status or run.status) == "optimal":
        return "too late" if run.near_its_limit else "no proof"
    if (claimed := model.solver_bound if model.solver_status else run.bound) is None:
        return "no bound"
    bound, value = float(claimed), float(run.value)
    return f"gap {share_text(abs(bound - value) / (max(abs(bound), abs(value)) or 1))}"


def settings_table(sections: Sequence[Section]) -> ReportTable:
    """For sections with the same sites under other settings, each one's gain over the first."""
    pairable = [section for section in sections if _has_each_site_once(section)]
    others = [section for section in pairable[1:] if _varies(pairable[0], section)]
    if not others:
        return cells.table("settings", "", [])
    first, shown = pairable[0], [pairable[0], *others]
    by_scenario = len({section.scenario for section in shown}) == len(shown)
    places, key = {_sites(place): place for place in first.networks.values()}, first.objective.key

    def line(section: Section, methods: Pairing) -> Iterator[Cell]:
        runs, quantities = section.runs[methods], cells.quantities_of(section)
        paired = [
            replace(r, place=places[_sites(r.place)]) for r in runs if _sites(r.place) in places
        ]
        rivals = first.runs[methods] if section is not first and first.objective.merit else []
        gain = cells.gain("Gain", first, paired, rivals, first.objective)
        covered = 0 if gain.text == NOTHING else len(paired)
        yield cells.name("Scenario", section.scenario if by_scenario else section.title)
        yield from (cells.method(first, runs), quantities[key].cell(runs))
        yield cells.covering(gain, f"{key}_gain", covered, len(runs))
        if all("tree" in one.scopes for one in shown):
            yield quantities["gap"].cell(runs)

    lines = (line(one, methods) for methods in first.runs for one in shown if methods in one.runs)
    caption = (
        "The same sites under other settings: the gain in the mean is over the same method in "
        f"“{first.scenario if by_scenario else first.title}”"
    )
    table = cells.table("settings", caption, lines, 2, first.interval)
    caveats = caveats_of([run for section in shown for run in section.every_run])
    return table._replace(notes=[_ALL_SETTINGS, *table.notes], caveats=caveats)


def _sites(place: Place) -> Hashable:
    return place.placement, place.nodes, place.network_seed


def _has_each_site_once(section: Section) -> bool:
    generated = {_sites(p) for p in section.networks.values() if p.network_seed is not None}
    return section.problem == "schedule" and 0 < len(generated) == len(section.networks)


def _varies(first: Section, other: Section) -> bool:
    """Whether it has some of the first's methods and sites, but other networks."""
    ours, theirs = (
        {(r.methods, r.run.direction, _sites(r.place)): r.run.network for r in section.every_run}
        for section in (first, other)
    )
    return any(theirs[key] != network for key, network in ours.items() if key in theirs)
