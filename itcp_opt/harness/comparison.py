"""The result of `compare`: a section for each problem, a row for each method."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from itcp_opt.core.display import Displayed, Table
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.result import (
    Number,
    Statistics,
    Status,
    as_text,
    describe_gap,
    describe_ratio,
    describe_statistics,
    gap_range,
)
from itcp_opt.harness.cross_check import Claim, best_of
from itcp_opt.solvers.choice import CPSAT

PROBLEM = {"uplink": "usp", "downlink": "dsp"}
STOPPED = "stopped by the time limit"  #: a row's note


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

    @property
    def claim(self) -> Claim:
        return Claim(
            f"{self.method} ({self.solver})" if self.solver not in (None, CPSAT) else self.method,
            self.value,
            self.bound,
        )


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

    def _blocks(self) -> list[Table | str]:
        header = ["method", "solver", "value", "bound", "gap", "status", "time", "throughput"]
        header += ["LP bound", "nodes", "note"]
        cells = [_cells(row) for row in self.rows.values()]
        shown = [i for i in range(len(header)) if any(row[i].strip("-") for row in cells)]
        table = Table(
            self.title, [header[i] for i in shown], [[r[i] for i in shown] for r in cells]
        )
        by_reason: dict[str, list[str]] = {}
        for method, reason in self.skipped.items():
            by_reason.setdefault(reason, []).append(method)
        skips = [f"Skipped {', '.join(methods)}: {reason}" for reason, methods in by_reason.items()]
        return [table if cells else self.title, *self.notes, *skips]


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

    def _blocks(self) -> list[Table | str]:
        blocks = [block for section in self.sections.values() for block in section._blocks()]
        return [self.network, *blocks, *_summary(self)]


@dataclass(frozen=True, repr=False)
class Summary(Displayed):
    """The last lines of a comparison alone."""

    comparison: Comparison

    def _blocks(self) -> list[Table | str]:
        hint = "For every method's table, run compare without --summary."
        return [self.comparison.network, *_summary(self.comparison), hint]


def _summary(comparison: Comparison) -> list[Table | str]:
    """For each direction, the way from the paper's plan to the best one; then the verdict."""
    blocks: list[Table | str] = []
    for direction, key in PROBLEM.items():
        sections = [comparison.sections.get(f"{key}{end}") for end in ("-joint", "-any", "")]
        steps = [step for section in sections if section for step in section._steps]
        lines = [
            (what, row.method, describe_ratio(row.value) + _mark(row), loss or "")
            for what, row, loss in steps
            if row.value is not None
        ]
        title = f"{direction.capitalize()}: how much of its demand the worst-served station gets"
        blocks += [Table(title, ("plan", "method", "gets", "loses"), lines)] * bool(lines)
    agreed = "Interrupted; the methods that ran agree." * comparison.interrupted
    verdict = [f"FAILED {failure}" for failure in comparison.failures]
    return [
        *blocks,
        "",
        *comparison._caveats,
        *(verdict or [agreed or "The methods agree with each other."]),
    ]


def _mark(row: Row) -> str:
    return f", {STOPPED}" if row.note == STOPPED else ""


def with_gaps(rows: Mapping[str, Row], *, maximise: bool = True) -> FrozenDict[str, Row]:
    """Each row with its gap to the best value and the best bound among them."""
    value, bound = best_of((row.claim for row in rows.values()), maximise=maximise)

    def measured(row: Row) -> Row:
        if row.value is None or value is None or bound is None:
            return row
        return replace(row, gap=gap_range(row.value, value, bound))

    return FrozenDict({key: measured(row) for key, row in rows.items()})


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
        "throughput": row.throughput,
        "note": row.note,
        "solver": row.solver,
        "statistics": row.statistics and asdict(row.statistics),
    }


def _cells(row: Row) -> list[str]:
    value, bound = (as_text(number) or "-" for number in (row.value, row.bound))
    gap = describe_gap(*row.gap) if row.gap else "-"
    throughput = "" if row.throughput is None else str(row.throughput)
    told = describe_statistics(row.statistics) if row.statistics else {}
    figures = [value, bound, gap, row.status, f"{row.runtime:.3f} s", throughput]
    return [
        row.method,
        row.solver or "",
        *figures,
        told.get("LP bound", ""),
        told.get("nodes", ""),
        row.note,
    ]
