"""The tables of a report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean

from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.result import mean_gap
from itcp_opt.harness.study.rows import Outcome, Place, Run
from itcp_opt.harness.study.scores import GapRange, Score
from itcp_opt.visuals.report.markup import Table
from itcp_opt.visuals.report.sections import (
    METRICS,
    Runs,
    Section,
    gain,
    share_proved,
    typical_time,
    worst,
)
from itcp_opt.visuals.report.wording import estimate_text, gap_text, seconds_text, share_text

_WORST_SHOWN = 3
_Line = tuple[list[str], dict[str, object]]


def gaps_table(section: Section) -> Table:
    """Each method's mean and largest gap, and how often it is known to be optimal."""
    lines = []
    for methods, runs in section.runs.items():
        gaps = [run.gap for run in runs if run.gap]
        own, joint = mean_gap(gaps), mean_gap([run.joint_gap for run in runs])
        largest = max(least for least, _ in gaps), max(most for _, most in gaps)
        optimal = sum(not most for _, most in gaps) / len(gaps)
        lost = sum(run.value is None for run in runs)
        cells = [str(methods), f"{len(runs):,}", f"{lost:,}", gap_text(own), gap_text(largest)]
        record = {"method": str(methods), "runs": len(runs), "no_answer": lost}
        record |= _ends("mean_gap", own) | _ends("largest_gap", largest)
        record |= {"share_without_gap": optimal} | _ends("mean_joint_gap", joint)
        lines.append(([*cells, share_text(optimal), gap_text(joint)], record))
    header = ("Runs", "No answer", "Mean gap", "Largest gap", "No gap", "Mean joint gap")
    return _table("gaps", "Gaps in the minimum ratio", ("Method", *header), lines)


def means_table(section: Section) -> Table:
    """The points of the figures: each method at each size."""
    lines = []
    for methods, every in section.runs.items():
        for x, runs in section.along_axis(every).items():
            cells = [str(methods), str(x), f"{len(runs):,}"]
            record: dict[str, object] = {"method": cells[0], section.axis: x, "runs": len(runs)}
            for metric in METRICS:
                mean = statistics.mean(list(map(metric.of, runs)))
                cells.append(estimate_text(mean, f".{metric.digits}f"))
                record |= _interval(metric.key, mean)
            gap, proved = mean_gap([run.gap for run in runs]), share_proved(runs)
            seconds = typical_time(runs)
            cells += [gap_text(gap), share_text(proved.value), seconds_text(seconds)]
            record |= _ends("mean_gap", gap) | _interval("share_proved", proved)
            lines.append((cells, record | {"seconds": seconds}))
    header = ("Method", section.axis.capitalize(), "Runs", *(metric.title for metric in METRICS))
    caption = "Means with 95% confidence intervals"
    return _table("means", caption, (*header, "Mean gap", "Proved", "Time (s)"), lines)


def gains_table(section: Section) -> Table:
    """The first method against each of the others."""
    (first, ours), *others = section.runs.items()
    lines = []
    for methods, theirs in others:
        cells, record = [str(methods)], dict[str, object](method=str(first), over=str(methods))
        for metric in METRICS:
            found = gain(section, ours, theirs, metric)
            cells.append(estimate_text(found, ",.1%"))
            record |= _interval(f"{metric.key}_gain", found)
        lines.append((cells, record))
    header = ("Over", *(metric.title for metric in METRICS))
    return _table("gains", f"Gain of {first} in the mean, with 95% intervals", header, lines)


def times_table(section: Section) -> Table:
    """What each method costs."""
    lines = []
    for methods, runs in section.runs.items():
        outcomes, proved = [run.outcome for run in runs], share_proved(runs)
        unfinished = sum(not run.finished for run in runs)
        memory = max(outcome.peak_memory for outcome in outcomes)
        seconds = {
            "seconds": typical_time(runs),
            "mean_tree_seconds": fmean(outcome.tree_time for outcome in outcomes),
            "mean_build_seconds": fmean(outcome.build_time for outcome in outcomes),
            "longest_seconds": max(outcome.seconds for outcome in outcomes),
        }
        cells = [str(methods), share_text(proved.value), f"{unfinished:,}"]
        cells += [*map(seconds_text, seconds.values()), f"{memory:,.0f}"]
        record = {"method": str(methods)} | _interval("share_proved", proved)
        lines.append((cells, record | {"unfinished": unfinished, **seconds, "peak_mb": memory}))
    header = ("Proved", "Unfinished", "Time (s)", "Tree (s)", "Build (s)", "Longest (s)", "Peak MB")
    caption = "Cost: time is a shifted geometric mean; tree and build are mean parts of a run"
    return _table("times", caption, ("Method", *header), lines)


def worst_runs(section: Section) -> list[Score]:
    """The few worst runs of each heuristic: of each method but the exact ones on an exact tree."""
    return [
        run
        for methods, runs in section.runs.items()
        if not (methods.exact and (methods.exact_tree or methods.tree == "joint"))
        for run in worst(runs, _WORST_SHOWN)
    ]


def worst_table(runs: Runs, files: dict[str, str]) -> Table:
    """`files` gives the file of each network by its digest."""
    lines = []
    for run in runs:
        cells = [str(run.run.methods), run.place.network_name, str(run.value)]
        record: dict[str, object] = {"method": cells[0], "network": cells[1]}
        record |= {"file": files[run.run.network], "min_ratio": float(run.value or 0)}
        record |= _ends("gap", run.gap) | _ends("joint_gap", run.joint_gap)
        lines.append(([*cells, gap_text(run.gap), gap_text(run.joint_gap)], record))
    header = ("Method", "Network", "Minimum ratio", "Gap", "Joint gap")
    return _table("worst", "The worst networks for each heuristic", header, lines, 2)


def unanswered_table(scores: Iterable[Score]) -> Table:
    """Every run without a valid answer, counted by method and end, with the commonest reason."""
    groups = defaultdict(list)
    for run in scores:
        if run.value is None:
            end = run.outcome.stop or run.outcome.status
            groups[run.place.scenario, str(run.run.methods), end].append(run)
    lines: list[_Line] = []
    for group, runs in groups.items():
        reason = Counter(run.outcome.reason for run in runs).most_common(1)[0][0]
        example = next(run.place.network_name for run in runs if run.outcome.reason == reason)
        keys = ("scenario", "method", "end", "example", "reason", "runs")
        record = dict[str, object](zip(keys, (*group, example, reason, len(runs)), strict=True))
        lines.append(([*group, example, str(reason), f"{len(runs):,}"], record))
    header = ("Scenario", "Method", "End", "For example", "Reason", "Runs")
    return _table("unanswered", "Runs without a valid answer", header, lines, 5)


def run_records(scores: Iterable[Score]) -> Iterator[tuple[object, ...]]:
    """A header, then every run. A spreadsheet would take 2/9 for a date, so fractions are split."""
    at = Outcome._fields.index("min_ratio")
    ratios = [f"{r}{part}" for r in ("min_ratio", "bound") for part in ("", "_top", "_bottom")]
    gaps = [*_ends("gap", None), *_ends("joint_gap", None)]
    fields = Outcome._fields
    yield (*Place._fields, *Run._fields, *fields[:at], *ratios, *gaps, *fields[at + 2 :])
    for place, run, outcome, _, gap, joint_gap, _ in scores:
        numbers = (*_split(outcome.min_ratio), *_split(outcome.bound))
        ends = (*_floats(gap), *_floats(joint_gap))
        yield (*place, *run, *outcome[:at], *numbers, *ends, *outcome[at + 2 :])


def _split(ratio: str | None) -> tuple[object, ...]:
    if ratio is None:
        return None, None, None
    top, _, bottom = ratio.partition("/")
    return int(top) / int(bottom or 1), int(top), int(bottom or 1)


def _floats(gap: GapRange | None) -> tuple[float | None, float | None]:
    return (float(gap[0]), float(gap[1])) if gap else (None, None)


def _ends(key: str, gap: GapRange | None) -> dict[str, object]:
    return dict(zip((f"{key}_least", f"{key}_most"), _floats(gap), strict=True))


def _interval(key: str, estimate: Estimate | None) -> dict[str, object]:
    return dict(zip((key, f"{key}_low", f"{key}_high"), estimate or [None] * 3, strict=True))


def _table(
    name: str, caption: str, header: tuple[str, ...], lines: list[_Line], text_columns: int = 1
) -> Table:
    rows, records = [row for row, _ in lines], [record for _, record in lines]
    return Table(name, caption, header, rows, records, text_columns)
