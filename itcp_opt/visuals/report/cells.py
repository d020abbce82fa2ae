"""The cells that a report's tables are made of, and the quantities that its figures draw."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from typing import Literal, NamedTuple

from itcp_opt.core.plan import Scope
from itcp_opt.harness.runs.measures import MIN_RATIO, Measure, throughput_gap_of
from itcp_opt.harness.runs.records import GapRange, Methods
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.run import file_name
from itcp_opt.harness.study.table import ends
from itcp_opt.visuals.report import estimates
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.sections import Runs, Section
from itcp_opt.visuals.report.wording import (
    NO_INTERVAL,
    NOTHING,
    SCOPE_WORDS,
    estimate_text,
    gap_text,
    interval_text,
    seconds_text,
    share_text,
)

_PARTIAL = "Where a mean is not over all runs, the number of those that it covers follows it."
_LONGEST_DENOMINATOR = 999  # of a ratio that is shown as a fraction


class Cell(NamedTuple):
    """What a reader sees under a title, and what a program gets."""

    title: str
    text: str
    record: Mapping[str, object]
    notes: tuple[str, ...] = ()  #: what must be said under the table
    #: For a figure: the least and the most that the value can be, and the ends of its interval
    point: tuple[float | None, ...] = (None,) * 4


class Quantity(NamedTuple):
    """A column of the table of means, which a figure can draw."""

    file: str
    title: str
    axis: str
    cell: Callable[[Runs], Cell]
    scale: Literal["linear", "percent", "log"] = "linear"


def quantities_of(section: Section) -> dict[str, Quantity]:
    """By the keys that `report` takes for `y`."""
    found = {}
    for measure in section.measures:
        file = file_name(measure.key)
        if measure in section.metrics:  # its number keeps it apart from any other
            file = f"metric-{section.metrics.index(measure) + 1}-{file}"
        cell = partial(_mean, section, measure)
        found[measure.key] = Quantity(file, measure.title, measure.axis, cell)
    gaps = {gap_key(s): (SCOPE_WORDS[s].gap, partial(mean_gap, section, s)) for s in section.scopes}
    if any(map(throughput_gap_of, section.every_run)):
        gaps["throughput_gap"] = "throughput gap", partial(mean_throughput_gap, section)
    for key, (noun, cell) in gaps.items():
        file = f"mean-{file_name(key)}"
        found[key] = Quantity(file, f"Mean {noun}", f"mean {noun}", cell, "percent")
    found["proved"] = Quantity("proved", "Proved", "proved", partial(proved, section), "percent")
    found["time"] = Quantity("time", "Run time", "time (s)", typical_time, "log")
    return found


def gap_key(scope: Scope) -> str:
    """As in runs.csv."""
    return "gap" if scope == "tree" else f"{scope}_gap"


def table(
    name: str, caption: str, lines: Iterable[Iterable[Cell]], text_columns: int = 1
) -> ReportTable:
    """A table from its lines, which all have the same titles. Empty columns are left out."""
    listed: Sequence[Sequence[Cell]] = [list(line) for line in lines]
    columns = [c for c in zip(*listed, strict=True) if any(cell.text != NOTHING for cell in c)]
    header = [cells[0].title for cells in columns]
    rows = [[cell.text for cell in cells] for cells in zip(*columns, strict=True)]
    records = [{key: v for cell in cells for key, v in cell.record.items()} for cells in listed]
    notes = dict.fromkeys(note for cells in columns for cell in cells for note in cell.notes)
    return ReportTable(name, caption, header, rows, records, text_columns, tuple(notes))


def name(title: str, value: object) -> Cell:
    """Any text."""
    return Cell(title, str(value), {title.lower(): str(value)})


def method(section: Section, methods: Methods, runs: Runs) -> Cell:
    """The method of these runs. A program gets the whole name, as `runs.csv` has it."""
    record = {"method": str(methods), "cut_short": sum(run.cut_short for run in runs)}
    return Cell("Method", section.name(methods, runs), record)


def count(title: str, number: int) -> Cell:
    """A whole number."""
    return Cell(title, f"{number:,}", {title.lower().replace(" ", "_"): number})


def rare(title: str, number: int) -> Cell:
    """A count that needs no column unless it happened."""
    return count(title, number)._replace(text=f"{number:,}" if number else NOTHING)


@lru_cache(maxsize=4096)
def value(title: str, key: str, objective: Measure, number: Fraction | None) -> Cell:
    """Of an objective. A minimum ratio is a fraction, unless that is too long to read."""
    if number is None:
        return Cell(title, NOTHING, {key: None})
    short = objective == MIN_RATIO and number.denominator <= _LONGEST_DENOMINATOR
    decimals = format(float(number), ".4f" if objective.share else ",.6g")
    return Cell(title, str(number) if short else decimals, {key: float(number)})


def time(title: str, key: str, seconds: float | None) -> Cell:
    """Seconds."""
    text = NOTHING if seconds is None else seconds_text(seconds)
    return Cell(f"{title} (s)", text, {key: seconds})


def gap(title: str, key: str, value: GapRange | None) -> Cell:
    """A gap, as a range unless it is proven."""
    least, most = ends(value)
    return Cell(title, gap_text(value), {f"{key}_least": least, f"{key}_most": most})


def typical_time(runs: Runs) -> Cell:
    """Their shifted geometric mean."""
    seconds = estimates.typical_time(runs)
    drawn = max(seconds, estimates.SHORTEST_TIME)
    return time("Time", "seconds", seconds)._replace(point=(drawn, drawn, None, None))


def _mean(section: Section, measure: Measure, runs: Runs) -> Cell:
    found = estimates.mean_of(section, runs, measure)
    cell = estimate(measure.title, measure.key, found, measure.style)
    covered = sum(section.value(measure, run) is not None for run in runs)
    return covering(cell, measure.key, covered, len(runs))


def mean_gap(section: Section, scope: Scope, runs: Runs) -> Cell:
    """With its interval."""
    found = estimates.mean_gap_of(section, runs, scope) if scope in section.scopes else None
    return _mean_gap(f"Mean {SCOPE_WORDS[scope].gap}", f"mean_{gap_key(scope)}", found)


def mean_throughput_gap(section: Section, runs: Runs) -> Cell:
    """With its interval, and the runs that it covers."""
    key, covered = "mean_throughput_gap", sum(bool(throughput_gap_of(r)) for r in runs)
    cell = _mean_gap("Mean throughput gap", key, estimates.mean_throughput_gap(section, runs))
    return covering(cell, key, covered, len(runs))


def _mean_gap(title: str, key: str, found: estimates.MeanGap | None) -> Cell:
    cell = gap(title, key, found.gap if found else None)
    if found:
        cell = cell._replace(text=cell.text + interval_text(found.estimate), point=ends(found.gap))
    return _with_interval(cell, key, found.estimate if found else None)


def largest_gap(runs: Runs, scope: Scope) -> Cell:
    """The largest of each end."""
    gaps = [found for run in runs if (found := run.gap_in(scope))]
    largest = (max(least for least, _ in gaps), max(most for _, most in gaps)) if gaps else None
    return gap(f"Largest {SCOPE_WORDS[scope].gap}", f"largest_{gap_key(scope)}", largest)


def estimate(title: str, key: str, found: Estimate | None, style: str) -> Cell:
    """A value with its interval, in the format `style`."""
    text, value = (estimate_text(found, style), found.value) if found else (NOTHING, None)
    return _with_interval(Cell(title, text, {key: value}, point=(value, value)), key, found)


def proved(section: Section, runs: Runs) -> Cell:
    """A heuristic does not set out to prove anything."""
    share = estimates.share_proved(section, runs)
    cell = estimate("Proved", "share_proved", share, ".0%")
    if share and runs[0].methods.exact:
        return cell._replace(text=share_text(share.value), notes=())
    return Cell(cell.title, NOTHING, cell.record)


def covering(cell: Cell, key: str, covered: int, runs: int) -> Cell:
    """A mean that says how many of the runs it covers, unless that is all or none."""
    cell = cell._replace(record={**cell.record, f"{key}_runs": covered})
    if covered in (0, runs):
        return cell
    return cell._replace(
        text=f"{cell.text} ({covered:,} of {runs:,})", notes=(*cell.notes, _PARTIAL)
    )


def _with_interval(cell: Cell, key: str, found: Estimate | None) -> Cell:
    _, low, high, lack = found or Estimate(0)
    record = {**cell.record, f"{key}_low": low, f"{key}_high": high}
    notes = (NO_INTERVAL[lack],) if lack else ()
    return cell._replace(record=record, notes=notes, point=(*cell.point[:2], low, high))
