"""The result of `compare`: a section for each problem, a row for each method."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.plan import Scope, status_within
from itcp_opt.core.result import (
    Number,
    Statistics,
    Status,
    as_text,
    describe_gap,
    describe_ratio,
    describe_statistics,
    percent,
)
from itcp_opt.harness.runs.measures import (
    OF_A_PLAN,
    Measure,
    objective_of,
    shown_value,
    throughput_gap_of,
)
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.runs.scores import score
from itcp_opt.runtime.clock import interrupted
from itcp_opt.solvers.choice import CPSAT

PROBLEM = {"uplink": "usp", "downlink": "dsp"}
STOPPED = "stopped by the time limit"  #: a row's note
_MEASURES = [measure for measure in OF_A_PLAN if measure.heading]


@dataclass(frozen=True)
class Row:
    """One method on one problem. `gap` is (least, most), equal once the optimum is proven."""

    method: str
    status: Status
    value: Number | None
    bound: Number | None
    runtime: float = field(compare=False)
    gap: tuple[Fraction, Fraction] | None = None
    throughput: float | None = None  #: in minislots, or in Mbit/s
    note: str = ""
    solver: str | None = None
    statistics: Statistics | None = field(default=None, compare=False)  #: of a formulation
    throughput_mbps: float | None = None  #: None unless the network is in Mbit/s
    in_frame: float | None = None  #: the share of the throughput that arrives within its subframe
    #: The least and most throughput that a heuristic leaves unused at its own ratio
    throughput_gap: tuple[float, float] | None = field(default=None, compare=False)
    cut_short: bool = False  #: the time limit stopped a heuristic before its subframe was full
    min_ratio: Fraction | None = None  #: None unless `value` is that of another objective
    _record: Record = field(kw_only=True, compare=False, repr=False)


class Step(NamedTuple):
    """A line of the summary: a plan, and what it loses to a better one."""

    what: str
    row: Row
    loss: str | None = None


@dataclass(frozen=True, repr=False)
class Section(Displayed):
    """All the methods on one problem."""

    title: str
    rows: Mapping[str, Row]  #: by method, with its solver in brackets where there are several
    skipped: Mapping[str, str] = field(default_factory=FrozenDict)  #: the reason, by method
    notes: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    _steps: tuple[Step, ...] = ()

    def _blocks(self) -> list[TextTable | str]:
        lines = [_cells(row) for row in self.rows.values()]
        titles = lines[0] if lines else ()
        header = [title for title in titles if any(line[title].strip("-") for line in lines)]
        table = TextTable(self.title, header, [[line[title] for title in header] for line in lines])
        by_reason: dict[str, list[str]] = {}
        for method, reason in self.skipped.items():
            by_reason.setdefault(reason, []).append(method)
        skips = [f"Skipped {', '.join(methods)}: {reason}" for reason, methods in by_reason.items()]
        return [table if lines else self.title, *self.notes, *skips]


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """Sections by problem: "itcp", "dof", "usp" and "dsp", with "-special", "-joint", "-any"."""

    network: str
    sections: Mapping[str, Section]
    interrupted: bool = False  #: Ctrl-C cut some methods short, and others did not run
    caveats: tuple[str, ...] = ()  #: what every figure must be read with

    @property
    def failures(self) -> tuple[str, ...]:
        """Answers that failed the checker, and methods that contradict each other."""
        by_problem = self.sections.items()
        return tuple(f"{key}: {text}" for key, section in by_problem for text in section.failures)

    @property
    def consistent(self) -> bool:
        return not self.failures

    def _blocks(self) -> list[TextTable | str]:
        blocks = [block for section in self.sections.values() for block in section._blocks()]
        return [self.network, *blocks, *_summary(self)]


@dataclass(frozen=True, repr=False)
class Summary(Displayed):
    """The last lines of a comparison alone."""

    comparison: Comparison

    def _blocks(self) -> list[TextTable | str]:
        hint = "For every method's table, run compare without --summary."
        return [self.comparison.network, *_summary(self.comparison), hint]


def scored_section(
    title: str, records: Mapping[str, Record], skipped: Mapping[str, str], scope: Scope = "tree"
) -> Section:
    """A table of records, each with its gap to the best in `scope`, and their cross-checks."""
    scored, failures = score(list(records.values()))
    bounds = (r.bound for r in scored if r.methods.tree.scope == scope and r.bound is not None)
    of_ratios = not any(record.methods.options.objective for record in scored)
    bound, rows = min(bounds, default=Fraction(1) if of_ratios else None), {}
    for key, record in zip(records, scored, strict=True):
        row = _judged(row_of(record), scope)
        rows[key] = row if record.methods.tree.scope == scope else _under(bound, row)
    messages = tuple(failure.message for failure in failures)
    return Section(title, FrozenDict(rows), FrozenDict(skipped), failures=messages)


def row_of(record: Record) -> Row:
    """A record's figures, without a gap."""
    methods, unused = record.methods, throughput_gap_of(record)
    row = Row(
        methods.label,
        record.status,
        record.value,
        record.bound,
        record.total_time - record.tree_time if methods.tree.is_given else record.total_time,
        throughput=record.measures.get("throughput"),
        solver=methods.solver or (CPSAT if methods.model else None),
        statistics=record.statistics,
        throughput_mbps=record.measures.get("throughput_mbps"),
        in_frame=record.measures.get("in_frame"),
        throughput_gap=unused and (float(unused[0]), float(unused[1])),
        cut_short=record.cut_short,
        min_ratio=record.min_ratio,
        _record=record,
    )
    if methods.problem == "itcp" and (tree := record.checked_tree):
        row = replace(row, value=tree.objective, bound=tree.bound, runtime=tree.runtime)
    if record.fault:
        return replace(row, note=f"its model is {record.fault.kind}")
    if record.wrong or (methods.options.objective and record.value is None):
        return replace(row, note=str(record.reason))
    unproved = methods.exact and methods.problem == "schedule" and record.status != "optimal"
    if record.cut_short or (unproved and (record.near_its_limit or interrupted())):
        return replace(row, note=STOPPED)
    return row


def _judged(row: Row, scope: Scope) -> Row:
    """A changed model's bound is no evidence, so only the other rows can show it to be optimal."""
    record = row._record
    if record.value is not None:
        row = replace(row, gap=record.gaps.get(scope))
    if record.cut_fault:
        own = record.methods.scheduler.builds
        note = "its model is too tight" if own else "its cut is not valid"
        return replace(row, status="invalid", note=note)
    if row.value is None or record.model.cut_bound != row.value:
        return row
    if row.gap and not any(row.gap):
        return replace(row, status="optimal", bound=row.value)
    return replace(row, note="its changed model is solved")


def _under(bound: Fraction | None, row: Row) -> Row:
    """A row with the bound of a wider scope than its own, if one is known."""
    if row.value is None:
        return replace(row, bound=bound)
    if bound is None:
        return replace(row, bound=None, gap=None, status="feasible")
    bound = max(bound, Fraction(row.value)) if row._record.is_approximate else bound
    status = status_within(Fraction(row.value), bound, nearly=row._record.is_approximate)
    return replace(row, bound=bound, status=status)


def _summary(comparison: Comparison) -> list[TextTable | str]:
    """For each direction, the way from the paper's plan to the best one; then the verdict."""
    blocks: list[TextTable | str] = []
    for direction, key in PROBLEM.items():
        sections = [
            comparison.sections.get(f"{key}{end}") for end in ("-joint", "-any", "-multipath", "")
        ]
        steps = [step for section in sections if section for step in section._steps]
        lines = [
            (what, row.method, _shown(row, row.value, describe_ratio) + _mark(row), loss or "")
            for what, row, loss in steps
            if row.value is not None
        ]
        if lines:
            methods = steps[0].row._record.methods
            aim = "how much of its demand the worst-served station gets"
            aim = objective_of(methods).axis if methods.options.objective else aim
            title = f"{direction.capitalize()}: {aim}"
            blocks.append(TextTable(title, ("plan", "method", "gets", "loses"), lines))
    if comparison.failures:
        verdict = [f"FAILED {failure}" for failure in comparison.failures]
    elif comparison.interrupted:
        verdict = ["Interrupted; the methods that ran agree."]
    else:
        verdict = ["The methods agree with each other."]
    return [*blocks, "", *comparison.caveats, *verdict]


def _mark(row: Row) -> str:
    return f", {STOPPED}" if row.note == STOPPED else ""


def comparison_document(comparison: Comparison) -> dict[str, Any]:
    """What `compare --json` prints. Values, bounds and gaps are exact fractions as strings."""
    problems = {
        key: {
            "title": section.title,
            "rows": [_row_document(row) for row in section.rows.values()],
            "skipped": section.skipped,
            "notes": section.notes,
        }
        for key, section in comparison.sections.items()
    }
    head = ("network", "consistent", "failures", "interrupted", "caveats")
    return {key: getattr(comparison, key) for key in head} | {"problems": problems}


def _row_document(row: Row) -> dict[str, Any]:
    return {
        "method": row.method,
        "status": row.status,
        "value": as_text(row.value),
        "bound": as_text(row.bound),
        "gap": row.gap and [str(end) for end in row.gap],
        "runtime": round(row.runtime, 6),
        **{measure.key: row._record.measures.get(measure.key) for measure in _MEASURES},
        "throughput_gap": row.throughput_gap,
        "cut_short": row.cut_short,
        "min_ratio": as_text(row.min_ratio),
        "note": row.note,
        "solver": row.solver,
        "statistics": row.statistics and asdict(row.statistics),
    }


def _cells(row: Row) -> dict[str, str]:
    """By the title of their column."""
    told = describe_statistics(row.statistics) if row.statistics else {}
    unused = throughput_gap_of(row._record)
    return {
        "method": row.method,
        "solver": row.solver or "",
        "value": _shown(row, row.value, _fraction),
        "bound": _shown(row, row.bound, _fraction),
        "gap": describe_gap(*row.gap) if row.gap else "-",
        "status": row.status,
        "time": f"{row.runtime:.3f} s",
        "min ratio": "" if row.min_ratio is None else percent(row.min_ratio),
        **{measure.heading: _measured(row, measure) for measure in _MEASURES},
        "throughput gap": describe_gap(*unused) if unused else "",
        "LP bound": told.get("LP bound", ""),
        "nodes": told.get("nodes", ""),
        "note": row.note,
    }


def _shown(row: Row, number: Number | None, as_ratio: Callable[[Number], str]) -> str:
    if number is None:
        return "-"
    return f"{float(number):,.6g}" if row._record.methods.options.objective else as_ratio(number)


def _fraction(number: Number) -> str:
    """Exactly, unless it is too long to read."""
    return str(number) if number.denominator < 1000 else describe_ratio(number)


def _measured(row: Row, measure: Measure) -> str:
    value = shown_value(row._record, measure)
    if value is None:
        return ""
    return str(value) if isinstance(value, int) else format(value, measure.style)
