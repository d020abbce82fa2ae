"""How a report writes its numbers: the cells of its tables, some of which its figures draw."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple

from itcp_opt.core.certificate import Scope
from itcp_opt.core.status import describe_gap
from itcp_opt.harness.runs.measures import MIN_RATIO, Measure, throughput_gap_of
from itcp_opt.harness.runs.records import GapRange, Record
from itcp_opt.harness.statistics import FEWEST_DIFFERING, FEWEST_DRAWS, LARGEST, Estimate, Interval
from itcp_opt.harness.study.result import mean_gap
from itcp_opt.harness.study.run import file_name
from itcp_opt.harness.study.table import ends
from itcp_opt.visuals.report import estimates
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.sections import Runs, Section

NOTHING = "–"
INTERVALS = {"gaffke": "Gaffke's 95% intervals", "t": "Student's 95% t intervals"}
_NO_INTERVAL = {
    "few": f"A value has no interval where it rests on fewer than {FEWEST_DRAWS} seeds or files.",
    "alike": f"A gain, or a mean with no upper limit, has no interval where fewer than "
    f"{FEWEST_DIFFERING} seeds or files differ from the rest.",
    "equal": "A value has no interval where it is the same on all its seeds or files.",
    "chosen": "There are no intervals, as the library's networks are no random sample.",
    "huge": f"A mean has no interval and no figure where its values pass {LARGEST:g}.",
}
_PARTIAL = "Where a mean is not over all runs, the number of those that it covers follows it."
_LONGEST_DENOMINATOR = 999  # of a ratio that is shown as a fraction


class Gap(NamedTuple):
    """How a report speaks of the gap in one scope."""

    key: str  #: as in runs.csv
    noun: str
    rival: str  #: what it is to


GAPS: dict[Scope, Gap] = {
    "tree": Gap("gap", "gap", "the best schedule on its tree"),
    "joint": Gap("joint_gap", "joint gap", "the best fewest-hop tree"),
    "any": Gap("any_gap", "any-tree gap", "the best of all trees"),
    "multipath": Gap("multipath_gap", "multipath gap", "the best split routes"),
}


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
        found[measure.key] = Quantity(file, measure.axis, partial(_mean, section, measure))

    def add_gap(key: str, noun: str, of: Callable[[Record], GapRange | None]) -> None:
        cell = partial(_mean_gap, section, key, noun, of)
        found[key] = Quantity(f"mean-{file_name(key)}", f"mean {noun}", cell, "percent")

    for scope in section.scopes:
        add_gap(GAPS[scope].key, GAPS[scope].noun, partial(Record.gap_in, scope=scope))
    if any(map(throughput_gap_of, section.every_run)):
        add_gap("throughput_gap", "throughput gap", throughput_gap_of)
    found["proved"] = Quantity("proved", "share proved", _proved, "percent")
    found["time"] = Quantity("time", "typical time (s)", typical_time, "log")
    return found


def table(
    name: str,
    caption: str,
    lines: Iterable[Iterable[Cell]],
    text_columns: int = 1,
    interval: Interval | None = None,
) -> ReportTable:
    """A table from its lines, which all have the same titles. Empty columns are left out."""
    listed = [list(line) for line in lines]
    columns = [c for c in zip(*listed, strict=True) if any(cell.text != NOTHING for cell in c)]
    header = [cells[0].title for cells in columns]
    rows = [[cell.text for cell in cells] for cells in zip(*columns, strict=True)]
    records = [{key: v for cell in cells for key, v in cell.record.items()} for cells in listed]
    notes = dict.fromkeys(note for cells in columns for cell in cells for note in cell.notes)
    if interval and any(cell.point[-1] is not None for cells in listed for cell in cells):
        caption += f", with {INTERVALS[interval]} in brackets"
    elif interval:
        caption += ", with no intervals"
    return ReportTable(name, caption, header, rows, records, text_columns, tuple(notes))


def name(title: str, value: object) -> Cell:
    return Cell(title, str(value), {title.lower(): str(value)})


def method(section: Section, runs: Runs) -> Cell:
    """The method of these runs. A program gets the whole name, as `runs.csv` has it."""
    record = {"method": str(runs[0].methods), "cut_short": sum(run.cut_short for run in runs)}
    return Cell("Method", section.name(runs[0].methods, runs), record)


def number(title: str, key: str, value: float | None, text: Callable[[float], str]) -> Cell:
    shown = NOTHING if value is None else text(value)
    return Cell(title, shown, {key: value}, point=(value, value, None, None))


def count(title: str, value: int, *, rare: bool = False) -> Cell:
    """A whole number. A `rare` one needs no column unless it happened."""
    text = NOTHING if rare and not value else f"{value:,}"
    return Cell(title, text, {title.lower().replace(" ", "_"): value})


def value(title: str, key: str, objective: Measure, exact: Fraction | None) -> Cell:
    """Of an objective. A minimum ratio is a fraction, unless that is too long to read."""
    if exact is None:
        return Cell(title, NOTHING, {key: None})
    short = objective == MIN_RATIO and exact.denominator <= _LONGEST_DENOMINATOR
    decimals = format(float(exact), ".4f" if objective.share else ",.6g")
    return Cell(title, str(exact) if short else decimals, {key: float(exact)})


def gap(title: str, key: str, span: GapRange | None) -> Cell:
    """A gap, as a range unless it is proven."""
    (least, most), text = ends(span), describe_gap(*span) if span else NOTHING
    record = {f"{key}_least": least, f"{key}_most": most}
    return Cell(title, text, record, point=(least, most, None, None))


def estimate(title: str, key: str, found: Estimate | None, style: str) -> Cell:
    """A value with its interval, in the format `style`."""
    text, value = (estimate_text(found, style), found.value) if found else (NOTHING, None)
    return _with_interval(Cell(title, text, {key: value}, point=(value, value)), key, found)


def typical_time(runs: Runs) -> Cell:
    seconds = estimates.typical_time(runs)
    drawn = max(seconds, estimates.SHORTEST_TIME)
    cell = number("Time (s)", "seconds", seconds, seconds_text)
    return cell._replace(point=(drawn, drawn, None, None))


def covering(cell: Cell, key: str, covered: int, runs: int) -> Cell:
    """A mean that says how many of the runs it covers, unless that is all or none."""
    cell = cell._replace(record={**cell.record, f"{key}_runs": covered})
    if covered in (0, runs):
        return cell
    text = f"{cell.text} ({covered:,} of {runs:,})"
    return cell._replace(text=text, notes=(*cell.notes, _PARTIAL))


def _mean(section: Section, measure: Measure, runs: Runs) -> Cell:
    of, least = partial(section.value, measure), 0 if measure.merit else -math.inf
    found = estimates.mean_of(section, runs, of, share=measure.share, least=least)
    cell = estimate(measure.title, measure.key, found, measure.style)
    return covering(cell, measure.key, sum(of(run) is not None for run in runs), len(runs))


def _mean_gap(
    section: Section, key: str, noun: str, of: Callable[[Record], GapRange | None], runs: Runs
) -> Cell:
    """Where gaps are ranges, its interval holds those of both ends."""
    gaps, methods, found = list(map(of, runs)), runs[0].methods, None
    cell = gap(f"Mean {noun}", f"mean_{key}", span := mean_gap(gaps))
    is_its_aim = methods.exact and key in ("gap", GAPS[methods.tree.scope].key)
    if span and (span[1] or not is_its_aim):  # that an optimum has no gap is no estimate
        share = methods.problem == "schedule"  # a tree can be any number of times too bad
        lower = estimates.mean_of(section, runs, lambda run: ends(of(run))[0], share=share)
        found = estimates.mean_of(section, runs, lambda run: ends(of(run))[1], share=share)
        if lower and found and found.high is not None:
            found = found._replace(low=lower.low or 0)
            cell = cell._replace(text=cell.text + interval_text(found))
    cell = _with_interval(cell, f"mean_{key}", found)
    return covering(cell, f"mean_{key}", len(gaps) - gaps.count(None), len(runs))


def _proved(runs: Runs) -> Cell:
    """A heuristic does not set out to prove anything."""
    share = estimates.proofs(runs) / len(runs) if runs[0].methods.exact else None
    return number("Proved", "share_proved", share, share_text)


def _with_interval(cell: Cell, key: str, found: Estimate | None) -> Cell:
    _, low, high, lack = found or Estimate(0)
    record = {**cell.record, f"{key}_low": low, f"{key}_high": high}
    notes = (_NO_INTERVAL[lack],) if lack else ()
    return cell._replace(record=record, notes=notes, point=(*cell.point[:2], low, high))


def interval_text(found: Estimate) -> str:
    """What follows a percentage. It is rounded outward."""
    if found.low is None or found.high is None:
        return ""
    low, high = math.floor(1000 * found.low) / 10, math.ceil(round(1000 * found.high, 6)) / 10
    return f" [{low:.1f}, {high:.1f}]"


def estimate_text(found: Estimate, style: str) -> str:
    """A value with its interval in brackets, in the format `style`. A large one has no exponent."""
    middle, *limits = (
        format(one, ",.0f" if style.endswith("g") and 1000 <= abs(one) < 1e12 else f"z{style}")
        for one in (found.value, found.low, found.high)
        if one is not None
    )
    return f"{middle} [{', '.join(limits).replace('%', '')}]" if limits else middle


def share_text(share: float) -> str:
    """A whole percentage. Only all is 100%, and only none is 0%."""
    return ">99%" if 0.99 < share < 1 else "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def seconds_text(seconds: float) -> str:
    return f"{seconds:.3f}" if seconds < 10 else f"{seconds:,.1f}"
