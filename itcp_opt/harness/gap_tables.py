"""The result of `compare`: a section for each problem, a row for each method, and a summary."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from operator import attrgetter
from typing import Any, TypeAlias

from itcp_opt.core.certificate import Scope
from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.result import Statistics, describe_statistics
from itcp_opt.core.status import (
    Number,
    Status,
    as_text,
    describe_gap,
    describe_ratio,
    gap,
    percent,
    status_within,
)
from itcp_opt.harness.runs import measures
from itcp_opt.harness.runs.records import GapRange, Pairing, Record, grouped
from itcp_opt.harness.runs.scores import SCOPES, narrowest_scope, score
from itcp_opt.runtime.clock import interrupted
from itcp_opt.solvers.choice import CPSAT

PROBLEM = {"uplink": "usp", "downlink": "dsp"}
STOPPED = "stopped by the time limit"  #: a row's note
_LAYERS_SHOWN = 14
_MEASURES = [measure for measure in measures.OF_A_PLAN if measure.in_compare]


@dataclass(frozen=True)
class Row:
    """One method on one problem."""

    method: str  #: its name
    status: Status  #: "optimal" if its value meets its bound, and "invalid" if a check failed
    value: Number | None  #: the problem's objective; for a DOF method, the link sets so answered
    bound: Number | None  #: the best that it has proved possible, within the table's routes
    runtime: float = field(compare=False)  #: seconds
    gap: GapRange | None = None  #: (least, most), which are equal once the optimum is proven
    throughput: float | None = None  #: in minislots, or in Mbit/s
    note: str = ""  #: such as that the time limit stopped it
    solver: str | None = None  #: None unless it runs one
    statistics: Statistics | None = field(default=None, compare=False)  #: of a formulation
    throughput_mbps: float | None = None  #: None unless the network is in Mbit/s
    in_frame: float | None = None  #: the share of the throughput that arrives within its subframe
    #: The least and most throughput that a heuristic leaves unused at its own ratio
    throughput_gap: tuple[float, float] | None = field(default=None, compare=False)
    cut_short: bool = False  #: the time limit stopped a heuristic before its subframe was full
    min_ratio: Fraction | None = None  #: None unless `value` is that of another objective
    _record: Record = field(kw_only=True, compare=False, repr=False)


#: A line of the summary: what a plan is, its row, and what it loses to a better one.
_Step: TypeAlias = tuple[str, Row, str]


@dataclass(frozen=True, repr=False)
class Section(Displayed):
    """All the methods on one problem."""

    title: str
    rows: Mapping[str, Row]  #: by method, with its solver in brackets where there are several
    skipped: Mapping[str, str] = field(default_factory=FrozenDict)  #: the reason, by method
    notes: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    _steps: tuple[_Step, ...] = ()

    def _blocks(self) -> list[TextTable | str]:
        lines = [_cells(row) for row in self.rows.values()]
        by_reason = grouped(self.skipped, lambda method: self.skipped[method])
        skips = [f"Skipped {', '.join(methods)}: {reason}" for reason, methods in by_reason.items()]
        return [measures.table_of(self.title, lines) if lines else self.title, *self.notes, *skips]

    def _document(self) -> dict[str, Any]:
        rows = list(map(_row_document, self.rows.values()))
        return {"title": self.title, "rows": rows, "skipped": self.skipped, "notes": self.notes}


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """Sections by problem: "itcp", "dof", "usp" and "dsp", with "-special", "-joint", "-any"."""

    network: str
    sections: Mapping[str, Section]
    interrupted: bool = False  #: Ctrl-C cut some methods short, and others did not run
    caveats: tuple[str, ...] = ()  #: what every figure must be read with
    _summary_only: bool = False

    @property
    def failures(self) -> tuple[str, ...]:
        """Answers that failed the checker, and methods that contradict each other."""
        by_problem = self.sections.items()
        return tuple(f"{key}: {text}" for key, section in by_problem for text in section.failures)

    @property
    def consistent(self) -> bool:
        return not self.failures

    def _blocks(self) -> list[TextTable | str]:
        if self._summary_only:
            hint = "For every method's table, run compare without --summary."
            return [self.network, *_summary(self), hint]
        blocks = [block for section in self.sections.values() for block in section._blocks()]
        return [self.network, *blocks, *_summary(self)]

    def _document(self) -> dict[str, Any]:
        """What `compare --json` prints. Values, bounds and gaps are exact fractions as strings."""
        problems = {key: section._document() for key, section in self.sections.items()}
        head = ("network", "consistent", "failures", "interrupted", "caveats")
        return {key: getattr(self, key) for key in head} | {"problems": problems}


def scored_section(
    title: str, records: Mapping[str, Record], skipped: Mapping[str, str], scope: Scope = "tree"
) -> Section:
    """A table of records, each with its gap to the best in `scope`, and their cross-checks."""
    scored, failures = score(list(records.values()))
    bounds = (r.bound for r in scored if r.methods.tree.scope == scope and r.bound is not None)
    of_ratios = not any(record.methods.options.has_objective for record in scored)
    bound, rows = min(bounds, default=Fraction(1) if of_ratios else None), {}
    for key, record in zip(records, scored, strict=True):
        row = _judged(row_of(record), scope)
        rows[key] = row if record.methods.tree.scope == scope else _under(bound, row)
    messages = tuple(failure.message for failure in failures)
    notes, steps = _losses(list(rows.values()), scope)
    return Section(title, FrozenDict(rows), FrozenDict(skipped), (*notes,), messages, (*steps,))


def row_of(record: Record) -> Row:
    """A record's figures, without a gap."""
    methods, unused = record.methods, measures.throughput_gap_of(record)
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
        layers = " ".join(map(str, tree.max_children[:_LAYERS_SHOWN]))
        more = " ..." if len(tree.max_children) > _LAYERS_SHOWN else ""
        note = f"by layer: {layers}{more}" if layers else ""
        row = replace(row, value=tree.objective, bound=tree.bound, runtime=tree.runtime, note=note)
    if record.fault:
        return replace(row, note=f"its model is {record.fault.kind}")
    if record.wrong or (methods.options.has_objective and record.value is None):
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


def _losses(rows: list[Row], scope: Scope) -> tuple[list[str], list[_Step]]:
    """What a table shows of the cost of a scheduler, a tree or a rule: in a sentence, and steps."""

    def first(is_it: Callable[[Pairing], bool]) -> Row | None:
        return next((row for row in rows if is_it(row._record.methods)), None)

    def best_in(routes: Scope) -> Row | None:
        """Its search, or under the bound of that, a better plan that the time limit hid from it."""
        search = first(lambda methods: methods.tree.name == routes)
        if search is None or search.value is None or search._record.status == "optimal":
            return search
        held = SCOPES[: SCOPES.index(routes) + 1]
        plans = (r for r in rows if r.value is not None and narrowest_scope(r._record) in held)
        best = max(search, *plans, key=attrgetter("value"))
        return replace(best, _record=replace(search._record, value=best._record.value))

    joint, best, split = map(best_in, SCOPES[1:])
    notes, steps = [], list[_Step]()
    if scope == "tree":
        steps = [
            ("Your scheduler on the chosen tree", row, f"{describe_gap(*gap)} to the best schedule")
            for row in rows
            if row._record.methods.scheduler.own is not None and (gap := row.gap)
        ]
    paper = first(lambda methods: methods.exact_tree and not methods.exact)
    scheduled = first(lambda methods: methods.exact_tree and methods.exact)
    if scope == "joint" and paper and scheduled:
        by_schedule, by_tree = _loss(paper, scheduled), _loss(scheduled, joint)
        steps = [
            ("The paper's tree and scheduler", paper, by_schedule and f"{by_schedule} to the next"),
            ("The best schedule on that tree", scheduled, by_tree and f"{by_tree} to the next"),
        ]
        if by_schedule and by_tree:
            notes.append(
                f"Algorithm 5 loses {by_schedule} to the best schedule on the ITCP tree, "
                f"which loses {by_tree} to the best fewest-hop tree."
            )
    if scope == "any" and joint and best and (loss := _loss(joint, best)):
        notes.append(f"The fewest-hop rule costs {loss} of what the best tree gives.")
        verdict = "nothing: proven optimal"
        if best.gap and best.gap[1]:
            verdict = f"{describe_gap(*best.gap)}, unproven"
        steps.append(("The best tree with fewest hops", joint, f"{loss} to the next"))
        steps.append(("The best of all trees", best, verdict))
        if chosen := first(lambda methods: methods.tree.is_given and methods.exact):
            fewest_hop = chosen._record.tree.fewest_hop
            rival, kind = (joint, "tree with fewest hops") if fewest_hop else (best, "of all trees")
            if lost := _loss(chosen, rival):
                what = "The best schedule on the chosen tree"
                steps.append((what, chosen, f"{lost} to the best {kind}"))
    if best and split and (loss := _loss(best, split)):
        notes.append(f"Keeping to a tree costs {loss} of what split routes give.")
        steps.append(("The best split routes", split, f"the best tree loses {loss} to this"))
    return notes, steps


def _loss(row: Row, rival: Row | None) -> str:
    """What the optimum of one row's problem loses to that of another's, as far as is known.

    A heuristic has its value, whatever its bound.
    """
    if rival is None:
        return ""
    worse, better = row._record, rival._record  # a row's own bound may be that of a wider scope
    if worse.value is None or better.value is None or better.bound is None:
        return ""
    best = max(worse.value, better.value)
    bound = best if better.status == "optimal" else better.bound
    most = worse.value
    if worse.methods.exact and worse.status != "optimal" and worse.bound is not None:
        most = worse.bound
    return describe_gap(gap(min(most, best), best), gap(worse.value, bound))


def _summary(comparison: Comparison) -> list[TextTable | str]:
    """For each direction, the way from the paper's plan to the best one; then the verdict."""
    blocks: list[TextTable | str] = []
    for direction, key in PROBLEM.items():
        keys = (f"{key}-joint", f"{key}-any", f"{key}-multipath", key)
        steps = [step for s in map(comparison.sections.get, keys) if s for step in s._steps]
        lines = []
        for what, row, loss in steps:
            if row.value is not None:
                mark = f", {STOPPED}" if row.note == STOPPED else ""
                gets = _shown(row, row.value, with_percent=True) + mark
                lines.append((what, row.method, gets, loss))
        if lines:
            methods = steps[0][1]._record.methods
            aim = "how much of its demand the worst-served station gets"
            aim = measures.objective_of(methods).axis if methods.options.has_objective else aim
            title = f"{direction.capitalize()}: {aim}"
            blocks.append(TextTable(title, ("plan", "method", "gets", "loses"), lines))
    if comparison.failures:
        verdict = [f"FAILED {failure}" for failure in comparison.failures]
    elif comparison.interrupted:
        verdict = ["Interrupted; the methods that ran agree."]
    else:
        verdict = ["The methods agree with each other."]
    return [*blocks, "", *comparison.caveats, *verdict]


def _row_document(row: Row) -> dict[str, Any]:
    return {
        **{key: getattr(row, key) for key in ("method", "status", "note", "solver", "cut_short")},
        "value": as_text(row.value),
        "bound": as_text(row.bound),
        "gap": row.gap and [str(end) for end in row.gap],
        "runtime": round(row.runtime, 6),
        **{measure.key: row._record.measures.get(measure.key) for measure in _MEASURES},
        "throughput_gap": row.throughput_gap,
        "min_ratio": as_text(row.min_ratio),
        "statistics": row.statistics and asdict(row.statistics),
    }


def _cells(row: Row) -> dict[str, str]:
    """By the title of their column."""
    told = describe_statistics(row.statistics) if row.statistics else {}
    unused, measured = measures.throughput_gap_of(row._record), {}
    for measure in _MEASURES:
        value = measures.shown_value(row._record, measure)
        style = "d" if isinstance(value, int) else measure.style
        heading = measure.title[0].lower() + measure.title[1:]
        measured[heading] = "" if value is None else format(value, style)
    return {
        "method": row.method,
        "solver": row.solver or "",
        "value": _shown(row, row.value),
        "bound": _shown(row, row.bound),
        "gap": describe_gap(*row.gap) if row.gap else "-",
        "status": row.status,
        "time": f"{row.runtime:.3f} s",
        "min ratio": "" if row.min_ratio is None else percent(row.min_ratio),
        **measured,
        "throughput gap": describe_gap(*unused) if unused else "",
        "LP bound": told.get("LP bound", ""),
        "nodes": told.get("nodes", ""),
        "note": row.note,
    }


def _shown(row: Row, number: Number | None, *, with_percent: bool = False) -> str:
    """A ratio is shown exactly, unless it is too long to read."""
    if number is None:
        return "-"
    if row._record.methods.options.has_objective:
        return f"{float(number):,.6g}"
    return describe_ratio(number) if with_percent or number.denominator >= 1000 else str(number)
