"""The cells that a report's tables are made of. A column that no row can fill is left out."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from itcp_opt.core.plan import Scope
from itcp_opt.harness.runs.measures import throughput_gap_of
from itcp_opt.harness.runs.records import GapRange, Methods
from itcp_opt.harness.statistics import Estimate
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


def table(
    name: str, caption: str, lines: Iterable[Iterable[Cell]], text_columns: int = 1
) -> ReportTable:
    """A table from its lines, which all have the same titles."""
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
def ratio(title: str, key: str, value: Fraction | None) -> Cell:
    """A fraction, or its decimals where it is too long to read."""
    if value is None:
        return Cell(title, NOTHING, {key: None})
    short = value.denominator <= _LONGEST_DENOMINATOR
    return Cell(title, str(value) if short else f"{float(value):.4f}", {key: float(value)})


def time(title: str, key: str, seconds: float | None) -> Cell:
    """Seconds."""
    text = NOTHING if seconds is None else seconds_text(seconds)
    return Cell(f"{title} (s)", text, {key: seconds})


def gap(title: str, key: str, value: GapRange | None) -> Cell:
    """A gap, as a range unless it is proven."""
    least, most = ends(value)
    return Cell(title, gap_text(value), {f"{key}_least": least, f"{key}_most": most})


def mean_gap(runs: Runs, scope: Scope) -> Cell:
    """With its interval."""
    key = "mean_gap" if scope == "tree" else f"mean_{scope}_gap"
    return _mean_gap(f"Mean {SCOPE_WORDS[scope].gap}", key, estimates.mean_gap_of(runs, scope))


def mean_throughput_gap(runs: Runs) -> Cell:
    """With its interval, and the runs that it covers."""
    key, covered = "mean_throughput_gap", sum(bool(throughput_gap_of(r)) for r in runs)
    cell = _mean_gap("Mean throughput gap", key, estimates.mean_throughput_gap(runs))
    return covering(cell, key, covered, len(runs))


def _mean_gap(title: str, key: str, found: estimates.MeanGap | None) -> Cell:
    cell = gap(title, key, found.gap if found else None)
    if found:
        cell = cell._replace(text=cell.text + interval_text(found.estimate))
    return _with_interval(cell, key, found.estimate if found else None)


def largest_gap(runs: Runs, scope: Scope) -> Cell:
    """The largest of each end."""
    gaps = [found for run in runs if (found := run.gap_in(scope))]
    largest = (max(least for least, _ in gaps), max(most for _, most in gaps)) if gaps else None
    key = "largest_gap" if scope == "tree" else f"largest_{scope}_gap"
    return gap(f"Largest {SCOPE_WORDS[scope].gap}", key, largest)


def estimate(title: str, key: str, found: Estimate | None, style: str) -> Cell:
    """A value with its interval, in the format `style`."""
    text = estimate_text(found, style) if found else NOTHING
    return _with_interval(Cell(title, text, {key: found.value if found else None}), key, found)


def proved(methods: Methods, runs: Runs) -> Cell:
    """A heuristic does not set out to prove anything."""
    share = estimates.share_proved(runs)
    record = estimate("", "share_proved", share, "").record
    return Cell("Proved", share_text(share.value) if methods.exact else NOTHING, record)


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
    return cell._replace(record=record, notes=(NO_INTERVAL[lack],) if lack else ())
