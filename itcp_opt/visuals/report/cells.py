"""How a report works out and writes its numbers: as cells of tables, which figures draw too."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

from itcp_opt.core.certificate import Scope
from itcp_opt.core.status import describe_gap
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.measures import MIN_RATIO, Measure, throughput_gap_of
from itcp_opt.harness.runs.records import GapRange, Place, Record, grouped
from itcp_opt.harness.statistics import FEWEST_DIFFERING, FEWEST_DRAWS, LARGEST, Estimate, Interval
from itcp_opt.harness.study.result import mean_gap
from itcp_opt.harness.study.run import file_name
from itcp_opt.harness.study.table import ends
from itcp_opt.visuals.report.axis import source_of
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.sections import Runs, Section, by_network, proofs, typical_time

_Value: TypeAlias = Callable[[Record], float | None]

NOTHING = "–"
SHORTEST_TIME = 0.001  # seconds: in a figure, anything faster is a tie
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
_MOST_GAIN = 9  # that is shown: the baseline is then a tenth, and ratios mislead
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
    found["time"] = Quantity("time", "typical time (s)", time, "log")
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


def time(runs: Runs) -> Cell:
    cell = number("Time (s)", "seconds", seconds := typical_time(runs), seconds_text)
    drawn = max(seconds, SHORTEST_TIME)
    return cell._replace(point=(drawn, drawn, None, None))


def gain(title: str, section: Section, ours: Runs, theirs: Runs, measure: Measure) -> Cell:
    """The gain on the networks where both have a value. There is none over a baseline near 0.

    All sizes of a seed are one draw, so that the differences between sizes add no spread.
    """
    first, second = (_network_means(r, partial(section.value, measure)) for r in (ours, theirs))
    both = [place for place in first if place in second]
    top, bottom = (_draws({p: means[p] for p in both}, _seed) for means in (first, second))
    found = statistics.gain(top, bottom, section.interval)
    found = _if_drawn(found, both) if found and found.value < _MOST_GAIN else None
    return _estimate(title, f"{measure.key}_gain", found, ",.1%")


def duel(section: Section, ours: Runs, theirs: Runs) -> Iterator[Cell]:
    """Wins, ties, losses and Wilcoxon's p, on the networks where both have a run."""
    failed = Fraction(0)
    if not section.objective.merit:  # it may be negative
        failed = min(run.value or failed for run in (*ours, *theirs)) - 1
    second = by_network(theirs)
    lead = {
        seeds[0].place: float(exact_mean(seeds, failed) - exact_mean(second[name], failed))
        for name, seeds in by_network(ours).items()
        if name in second
    }
    wins, losses = sum(d > 0 for d in lead.values()), sum(d < 0 for d in lead.values())
    p_value = statistics.signed_rank_test([math.fsum(draw) for draw in _draws(lead, _layout)])
    yield from map(count, ("Wins", "Ties", "Losses"), (wins, len(lead) - wins - losses, losses))
    yield number("p", "p_value", p_value, lambda p: "<0.001" if p < 0.001 else f"{p:.3f}")


def exact_mean(runs: Runs, failed: Fraction = Fraction(0)) -> Fraction:
    """Of their objective. `failed` stands for a run that has no value."""
    first, *others = (failed if run.value is None else run.value for run in runs)
    return sum(others, first) / len(runs)


def covering(cell: Cell, key: str, covered: int, runs: int) -> Cell:
    """A mean that says how many of the runs it covers, unless that is all or none."""
    cell = cell._replace(record={**cell.record, f"{key}_runs": covered})
    if covered in (0, runs):
        return cell
    text = f"{cell.text} ({covered:,} of {runs:,})"
    return cell._replace(text=text, notes=(*cell.notes, _PARTIAL))


def _mean(section: Section, measure: Measure, runs: Runs) -> Cell:
    of, least = partial(section.value, measure), 0 if measure.merit else -math.inf
    found = _mean_of(section, runs, of, share=measure.share, least=least)
    cell = _estimate(measure.title, measure.key, found, measure.style)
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
        lower = _mean_of(section, runs, lambda run: ends(of(run))[0], share=share)
        found = _mean_of(section, runs, lambda run: ends(of(run))[1], share=share)
        if lower and found and found.high is not None:
            found = found._replace(low=lower.low or 0)
            cell = cell._replace(text=cell.text + interval_text(found))
    cell = _with_interval(cell, f"mean_{key}", found)
    return covering(cell, f"mean_{key}", len(gaps) - gaps.count(None), len(runs))


def _proved(runs: Runs) -> Cell:
    """A heuristic does not set out to prove anything."""
    share = proofs(runs) / len(runs) if runs[0].methods.exact else None
    return number("Proved", "share_proved", share, share_text)


def _estimate(title: str, key: str, found: Estimate | None, style: str) -> Cell:
    text, value = (estimate_text(found, style), found.value) if found else (NOTHING, None)
    return _with_interval(Cell(title, text, {key: value}, point=(value, value)), key, found)


def _with_interval(cell: Cell, key: str, found: Estimate | None) -> Cell:
    _, low, high, lack = found or Estimate(0)
    record = {**cell.record, f"{key}_low": low, f"{key}_high": high}
    notes = (_NO_INTERVAL[lack],) if lack else ()
    return cell._replace(record=record, notes=notes, point=(*cell.point[:2], low, high))


def _mean_of(
    section: Section, runs: Runs, of: _Value, *, share: bool, least: float = 0
) -> Estimate | None:
    """The mean over the networks that have a value: a `share`, or any number from `least` up."""
    if not (values := _network_means(runs, of)):
        return None
    draws, kind = _draws(values, _layout), section.interval
    found = statistics.mean_share(draws, kind) if share else statistics.mean(draws, least, kind)
    return _if_drawn(found, values)


def _network_means(runs: Runs, of: _Value) -> dict[Place, float]:
    """A method's seeds are averaged first, as they are no new networks."""
    values = defaultdict(list)
    for run in runs:
        if (value := of(run)) is not None:
            values[run.place].append(value)
    return {place: statistics.average(seeds) for place, seeds in values.items()}


def _if_drawn(estimate: Estimate, places: Iterable[Place]) -> Estimate:
    """An interval speaks of a population, and the library is a sample of none."""
    chosen = any(place.placement == "library" for place in places)
    return Estimate(estimate.value, lack="chosen") if chosen else estimate


def _draws(values: Mapping[Place, float], draw_of: Callable[[Place], Hashable]) -> statistics.Draws:
    return [[values[place] for place in draw] for draw in grouped(values, draw_of).values()]


def _seed(place: Place) -> Hashable:
    return source_of(place) if place.network_seed is None else place.network_seed


def _layout(place: Place) -> Hashable:
    """A size and a seed give the same random numbers under every K and every other setting."""
    return place.nodes, _seed(place)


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
