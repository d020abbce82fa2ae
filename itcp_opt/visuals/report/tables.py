"""The tables of a report. A column that no row can fill is left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from statistics import fmean
from typing import NamedTuple

from itcp_opt.core.plan import Scope
from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.result import mean_gap
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.scores import GapRange, Score
from itcp_opt.harness.study.table import ends
from itcp_opt.planning.methods import scope_of
from itcp_opt.visuals.report import measures
from itcp_opt.visuals.report.markup import Table
from itcp_opt.visuals.report.sections import BY_NAME, Runs, Section
from itcp_opt.visuals.report.wording import (
    NOTHING,
    estimate_text,
    gap_text,
    interval_text,
    seconds_text,
    share_text,
)

_WORST_SHOWN = 3
_EFFORT = {"Variables": "variables", "Rows": "constraints", "Nodes": "search_nodes"}
_GAPS = {"tree": "gap", "joint": "joint gap", "any": "any-tree gap"}
_BRACKETS = "a mean gap has its 95% empirical likelihood interval in brackets"


class _Cell(NamedTuple):
    """What a reader sees under a title, and what a program gets."""

    title: str
    text: str
    record: Mapping[str, object]


def gaps_table(section: Section) -> Table:
    """Each method's mean and largest gap, and how often it is known to be optimal."""

    def line(methods: Methods, runs: Runs) -> Iterator[_Cell]:
        gaps = [run.gap for run in runs if run.gap]
        optimal = sum(not most for _, most in gaps) / len(gaps) if gaps else None
        yield from (_method(section, methods), _count("Runs", len(runs)))
        yield _rare("No answer", sum(run.value is None for run in runs))
        yield _rare("Zero optimum", len(runs) - len(gaps))
        yield from (_mean_gap(runs, "tree"), _largest_gap(runs, "tree"))
        yield _Cell(
            "Optimal runs",
            NOTHING if optimal is None else share_text(optimal),
            {"share_without_gap": optimal},
        )
        for scope in section.scopes[1:]:
            yield from (_mean_gap(runs, scope), _largest_gap(runs, scope))

    lines = [
        list(line(*method)) for method in section.runs.items() if section.scopes[:1] == ["tree"]
    ]
    what = "minimum ratio" if section.problem == "schedule" else "ITCP objective"
    sizes = sorted({place.nodes for place in section.networks.values()})
    over = f"{sizes[0]} to {sizes[-1]} nodes" if sizes[1:] else f"all values of {section.axis}"
    pooled = f", for {over} together" if sizes[1:] or section.axis not in ("nodes", BY_NAME) else ""
    return _table("gaps", f"Gaps in the {what}{pooled}; {_BRACKETS}", lines)


def means_table(section: Section) -> Table:
    """The points of the figures: each method at each size, or on all the named networks."""

    def line(methods: Methods, x: float | None, runs: Runs) -> Iterator[_Cell]:
        yield _method(section, methods)
        if x is not None:
            yield _Cell(section.axis.capitalize().replace("_", " "), f"{x:g}", {section.axis: x})
        yield _count("Runs", len(runs))
        for metric in section.metrics:
            mean = measures.mean_of(section.measured(runs), metric.of, metric.most)
            yield _estimate(metric.title, metric.key, mean, f".{metric.digits}f")
        yield _mean_gap(runs if section.scopes else [], "tree")
        yield from (_proved(methods, runs), _time("Time", "seconds", measures.typical_time(runs)))

    lines = [
        list(line(methods, *point))
        for methods, runs in section.runs.items()
        for point in (
            [(None, runs)] if section.axis == BY_NAME else section.along_axis(runs).items()
        )
    ]
    caption = "Means ± Student's 95% interval" + f"; {_BRACKETS}" * bool(section.scopes)
    return _table("means", caption, lines)


def gains_table(section: Section) -> Table:
    """The first method against each of the others."""
    methods = list(section.runs) if section.problem == "schedule" else []
    first = "".join(map(section.name, methods[:1]))

    def line(other: Methods) -> Iterator[_Cell]:
        ours, theirs = section.runs[methods[0]], section.runs[other]
        yield _Cell("Over", section.name(other), {"method": str(methods[0]), "over": str(other)})
        for metric in section.metrics:
            found = measures.gain(section, ours, theirs, metric)
            cell = _estimate(metric.title, f"{metric.key}_gain", found, ",.1%")
            yield cell if found else cell._replace(text="baseline near 0")
        *counts, p_value = measures.duel(ours, theirs)
        yield from map(_count, ("Wins", "Ties", "Losses"), counts)
        text = NOTHING if p_value is None else f"{p_value:.3f}" if p_value >= 0.001 else "<0.001"
        yield _Cell("p", text, {"p_value": p_value})

    caption = (
        f"Gain of {first} in the mean, with 95% intervals; and the "
        "networks that it wins on the minimum ratio, with Wilcoxon's p"
    )
    return _table("gains", caption, [list(line(other)) for other in methods[1:]])


def times_table(section: Section) -> Table:
    """What each method costs."""

    def line(methods: Methods, runs: Runs) -> Iterator[_Cell]:
        outcomes = [run.outcome for run in runs]
        yield from (_method(section, methods), _proved(methods, runs))
        yield _rare("Unfinished", sum(not run.finished for run in runs))
        yield _rare("At limit", measures.at_the_limit(runs))
        yield _time("Time", "seconds", measures.typical_time(runs))
        routed = (
            section.problem == "schedule"
            and methods.tree != "given"
            and scope_of(methods.tree) == "tree"
        )
        yield _time(
            "Tree", "mean_tree_seconds", fmean(o.tree_time * routed for o in outcomes) or None
        )
        yield _time("Build", "mean_build_seconds", fmean(o.build_time for o in outcomes) or None)
        yield _time("Longest", "longest_seconds", max(o.seconds for o in outcomes))

    caption = "Cost: time is a shifted geometric mean; tree and build are mean parts of a run"
    return _table("times", caption, [list(line(*method)) for method in section.runs.items()])


def solvers_table(section: Section) -> Table:
    """Each formulation on each solver, the best first."""
    integrals = measures.mean_integrals(section)

    def line(methods: Methods, runs: Runs) -> Iterator[_Cell]:
        proved, share = sum(map(measures.is_proved, runs)), _proved(methods, runs).record
        yield _method(section, methods)
        yield _Cell("Proved", f"{proved:,} of {len(runs):,}", {"proved": proved, **share})
        yield _time("Time", "seconds", measures.typical_time(runs))
        yield _time("Primal integral", "mean_primal_integral", integrals.get(methods))
        yield _count("Wrong answers", sum(run.outcome.wrong for run in runs))
        yield _rare("No solution", sum(run.value is None for run in runs))
        for title, key in _EFFORT.items():
            told = [value for run in runs if (value := getattr(run.outcome, key)) is not None]
            typical = statistics.shifted_geometric_mean(told, 10) if told else None
            yield _Cell(title, NOTHING if typical is None else f"{typical:,.0f}", {key: typical})
        gaps = [run.lp_gap for run in runs if run.lp_gap is not None]
        gap = fmean(gaps) if gaps else None
        yield _Cell("LP gap", NOTHING if gap is None else f"{gap:.1%}", {"mean_lp_gap": gap})

    shown = [m for m in measures.ranking(section) if m.model or section.of_solvers]
    caption = "Solvers: times, sizes and search nodes are shifted geometric means"
    return _table("solvers", caption, [list(line(m, section.runs[m])) for m in shown])


def models_table(section: Section) -> Table:
    """How each method ended on each network. With several method seeds, its worst run stands."""
    ends = {m: measures.by_network(section.runs[m]) for m in measures.ranking(section)}

    def cell(method: Methods, seeds: Runs) -> _Cell:
        run = max(seeds, key=measures.counted_time, default=None)
        seconds = run.seconds if run and measures.is_proved(run) else None
        text = NOTHING if run is None else _end(run) if seconds is None else seconds_text(seconds)
        return _Cell(
            section.name(method), text, {f"{method} seconds": seconds, f"{method} end": text}
        )

    def line(name: str) -> Iterator[_Cell]:
        runs = [run for by_name in ends.values() for run in by_name.get(name, ())]
        proven = [run.value for run in runs if run.outcome.status == "optimal"]
        yield from (_name("Model", name), _ratio("Optimum", "optimum", [*proven, None][0]))
        yield from (cell(method, by_name.get(name, ())) for method, by_name in ends.items())

    caption = "By model: the seconds to a proof, or the gap that the solver itself was left with"
    return _table("models", caption, [list(line(name)) for name in section.networks])


def _end(run: Score) -> str:
    outcome, bound = run.outcome, run.outcome.solver_bound
    if outcome.wrong or run.value is None:
        return "wrong" if outcome.wrong else outcome.stop or "no solution"
    if not outcome.solver_status and outcome.bound:
        bound = float(Fraction(outcome.bound))
    if bound is None:
        return "no bound"
    gap = abs(bound - float(run.value)) / (max(bound, float(run.value)) or 1)
    return f"gap {share_text(gap)}"


def instances_table(section: Section) -> Table:
    """Each network's values. With several method seeds, a value is their mean."""
    values = {m: measures.values_of(section.measured(runs)) for m, runs in section.runs.items()}

    def line(name: str) -> Iterator[_Cell]:
        place = section.networks[name]
        yield from (_name("Network", name), _count("Nodes", place.nodes))
        known = place.known_ratio if section.problem == "schedule" else None
        yield _ratio("Best known", "best_known", Fraction(known) if known else None)
        for method, by_name in values.items():
            yield _ratio(section.name(method), str(method), by_name.get(name))

    what = section.metrics[len(section.metrics) // 2].title
    return _table(
        "instances", f"{what} by network", [list(line(name)) for name in section.networks]
    )


def worst_runs(section: Section) -> list[Score]:
    """The few worst runs of each heuristic: of each method but the exact ones on an exact tree."""
    return [
        run
        for methods, runs in section.runs.items()
        if section.problem == "schedule"
        and not (methods.exact and (methods.exact_tree or scope_of(methods.tree) != "tree"))
        for run in measures.worst(runs, _WORST_SHOWN)
    ]


def worst_table(section: Section, runs: Runs, files: dict[str, str]) -> Table:
    """`files` gives the file of each network by its digest."""

    def line(run: Score) -> Iterator[_Cell]:
        name = run.place.network_name
        yield _method(section, run.run.methods)
        yield _Cell("Network", name, {"network": name, "file": files[run.run.network]})
        yield _ratio("Minimum ratio", "min_ratio", run.value)
        yield from (_gap("Gap", "gap", run.gap), _gap("Joint gap", "joint_gap", run.joint_gap))

    return _table(
        "worst", "The worst networks for each heuristic", [list(line(r)) for r in runs], 2
    )


def unanswered_table(scores: Iterable[Score]) -> Table:
    """Every run without a valid answer, counted by method and end, with the commonest reason."""
    groups = defaultdict(list)
    for run in scores:
        if run.value is None:
            end = run.outcome.stop or run.outcome.status
            groups[run.place.scenario, str(run.run.methods), end].append(run)
    lines = []
    for group, runs in groups.items():
        reason = Counter(run.outcome.reason for run in runs).most_common(1)[0][0]
        example = next(run.place.network_name for run in runs if run.outcome.reason == reason)
        titles = ("Scenario", "Method", "End", "Example", "Reason")
        lines.append([*map(_name, titles, (*group, example, reason)), _count("Runs", len(runs))])
    return _table("unanswered", "Runs without a valid answer", lines, 5)


def _name(title: str, name: object) -> _Cell:
    return _Cell(title, str(name), {title.lower(): str(name)})


def _method(section: Section, methods: Methods) -> _Cell:
    """A program gets the whole name, as `runs.csv` has it."""
    return _name("Method", methods)._replace(text=section.name(methods))


def _count(title: str, count: int) -> _Cell:
    return _Cell(title, f"{count:,}", {title.lower().replace(" ", "_"): count})


def _rare(title: str, count: int) -> _Cell:
    """A count that needs no column unless it happened."""
    return _count(title, count)._replace(text=f"{count:,}" if count else NOTHING)


@lru_cache(maxsize=4096)
def _ratio(title: str, key: str, value: Fraction | None) -> _Cell:
    return _Cell(
        title,
        NOTHING if value is None else str(value),
        {key: value if value is None else float(value)},
    )


def _time(title: str, key: str, seconds: float | None) -> _Cell:
    return _Cell(
        f"{title} (s)", NOTHING if seconds is None else seconds_text(seconds), {key: seconds}
    )


def _gap(title: str, key: str, gap: GapRange | None) -> _Cell:
    return _Cell(
        title, gap_text(gap), dict(zip((f"{key}_least", f"{key}_most"), ends(gap), strict=True))
    )


def _mean_gap(runs: Runs, scope: Scope) -> _Cell:
    key = "mean_gap" if scope == "tree" else f"mean_{scope}_gap"
    cell = _gap(f"Mean {_GAPS[scope]}", key, mean_gap([run.gap_in(scope) for run in runs]))
    interval = measures.gap_interval(runs, scope)
    record = dict(zip((f"{key}_low", f"{key}_high"), interval or (None, None), strict=True))
    return _Cell(cell.title, cell.text + interval_text(interval), {**cell.record, **record})


def _largest_gap(runs: Runs, scope: Scope) -> _Cell:
    gaps = [gap for run in runs if (gap := run.gap_in(scope))]
    largest = (max(gap[0] for gap in gaps), max(gap[1] for gap in gaps)) if gaps else None
    key = "largest_gap" if scope == "tree" else f"largest_{scope}_gap"
    return _gap(f"Largest {_GAPS[scope]}", key, largest)


def _estimate(title: str, key: str, estimate: Estimate | None, style: str) -> _Cell:
    record = zip((key, f"{key}_low", f"{key}_high"), estimate or [None] * 3, strict=True)
    return _Cell(title, estimate_text(estimate, style), dict(record))


def _proved(methods: Methods, runs: Runs) -> _Cell:
    """A heuristic does not set out to prove anything."""
    share = measures.share_proved(runs)
    cell = _estimate("Proved", "share_proved", share, "")
    return cell._replace(text=share_text(share.value) if methods.exact else NOTHING)


def _table(
    name: str, caption: str, lines: Sequence[Sequence[_Cell]], text_columns: int = 1
) -> Table:
    columns = [cells for cells in zip(*lines, strict=True) if any(c.text != NOTHING for c in cells)]
    rows = [[cell.text for cell in cells] for cells in zip(*columns, strict=True)]
    records = [{key: v for cell in cells for key, v in cell.record.items()} for cells in lines]
    return Table(name, caption, [cells[0].title for cells in columns], rows, records, text_columns)
