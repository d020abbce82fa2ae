"""The result of `compare`: a section for each problem, a row for each method."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.result import (
    Number,
    Statistics,
    Status,
    as_text,
    describe_gap,
    describe_ratio,
    describe_statistics,
)
from itcp_opt.harness.runs.measures import (
    OF_A_PLAN,
    Measure,
    shown_value,
    throughput_gap_of,
    value_of,
)
from itcp_opt.harness.runs.records import PlacedRun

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
    throughput: int | None = None
    note: str = ""
    solver: str | None = None
    statistics: Statistics | None = field(default=None, compare=False)  #: of a formulation
    _stopped: bool = field(default=False, compare=False, repr=False)
    _run: PlacedRun = field(kw_only=True, compare=False, repr=False)

    @property
    def throughput_mbps(self) -> float | None:
        """None unless the network is in Mbit/s."""
        return self._run.outcome.throughput_mbps

    @property
    def throughput_gap(self) -> tuple[float, float] | None:
        """The least and most throughput that a heuristic leaves unused at its own ratio."""
        gap = throughput_gap_of(self._run.outcome)
        return gap and (float(gap[0]), float(gap[1]))

    @property
    def in_frame(self) -> float | None:
        """The share of a plan's throughput that arrives within its subframe."""
        return value_of(self._run.outcome, "in_frame")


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
    _caveats: tuple[str, ...] = ()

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


def _summary(comparison: Comparison) -> list[TextTable | str]:
    """For each direction, the way from the paper's plan to the best one; then the verdict."""
    blocks: list[TextTable | str] = []
    for direction, key in PROBLEM.items():
        sections = [
            comparison.sections.get(f"{key}{end}") for end in ("-joint", "-any", "-multipath", "")
        ]
        steps = [step for section in sections if section for step in section._steps]
        lines = [
            (what, row.method, describe_ratio(row.value) + _mark(row), loss or "")
            for what, row, loss in steps
            if row.value is not None
        ]
        title = f"{direction.capitalize()}: how much of its demand the worst-served station gets"
        if lines:
            blocks.append(TextTable(title, ("plan", "method", "gets", "loses"), lines))
    if comparison.failures:
        verdict = [f"FAILED {failure}" for failure in comparison.failures]
    elif comparison.interrupted:
        verdict = ["Interrupted; the methods that ran agree."]
    else:
        verdict = ["The methods agree with each other."]
    return [*blocks, "", *comparison._caveats, *verdict]


def _mark(row: Row) -> str:
    return f", {STOPPED}" if row._stopped else ""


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
    head = ("network", "consistent", "failures", "interrupted")
    return {key: getattr(comparison, key) for key in head} | {"problems": problems}


def _row_document(row: Row) -> dict[str, Any]:
    return {
        "method": row.method,
        "status": row.status,
        "value": as_text(row.value),
        "bound": as_text(row.bound),
        "gap": row.gap and [str(end) for end in row.gap],
        "runtime": round(row.runtime, 6),
        **{measure.key: value_of(row._run.outcome, measure.key) for measure in _MEASURES},
        "throughput_gap": row.throughput_gap,
        "note": row.note,
        "solver": row.solver,
        "statistics": row.statistics and asdict(row.statistics),
    }


def _cells(row: Row) -> dict[str, str]:
    """By the title of their column."""
    told = describe_statistics(row.statistics) if row.statistics else {}
    unused = throughput_gap_of(row._run.outcome)
    return {
        "method": row.method,
        "solver": row.solver or "",
        "value": _number(row.value),
        "bound": _number(row.bound),
        "gap": describe_gap(*row.gap) if row.gap else "-",
        "status": row.status,
        "time": f"{row.runtime:.3f} s",
        **{measure.heading: _measured(row, measure) for measure in _MEASURES},
        "throughput gap": describe_gap(*unused) if unused else "",
        "LP bound": told.get("LP bound", ""),
        "nodes": told.get("nodes", ""),
        "note": row.note,
    }


def _number(number: Number | None) -> str:
    """Exactly, unless the fraction is too long to read."""
    if number is None:
        return "-"
    return str(number) if number.denominator < 1000 else describe_ratio(number)


def _measured(row: Row, measure: Measure) -> str:
    value = shown_value(row._run.outcome, measure)
    if value is None:
        return ""
    return str(value) if isinstance(value, int) else format(value, measure.style)
