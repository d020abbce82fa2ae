"""Between a record and the columns of the store. Nowhere else is a run turned into text."""

import json
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

from itcp_opt.core.result import Status, as_text
from itcp_opt.harness.runs.records import (
    NO_METHOD,
    NO_SOLUTION,
    Frontier,
    LinkSetAnswer,
    MethodOptions,
    Methods,
    ModelFigures,
    Place,
    Record,
    Run,
    TreeFigures,
    digest,
)
from itcp_opt.planning.methods import Role, method_of

Columns: TypeAlias = dict[str, Any]

#: The measures that have a column of their own. The others share `measures`.
MEASURE_COLUMNS = ("throughput", "throughput_mbps", "jain_index")
#: The fields of a record that are stored as they are.
_PLAIN = (
    "status", "stop", "build_time", "solve_time", "tree_time",
    "first_solution_time", "primal_integral", "peak_memory", "versions", "machine",
)  # fmt: skip
_LETTERS: Mapping[Status, str] = {"feasible": "y", "infeasible": "n", "unknown": "?"}
_ANSWERS = {letter: LinkSetAnswer(status) for status, letter in _LETTERS.items()}
_LONGEST_REASON = 1000


def key_of(run: Run) -> str:
    """The hash of all that a run depends on."""
    return digest(list(run_columns(run).values()))


def run_columns(run: Run) -> Columns:
    """What was asked."""
    methods = run.methods
    options = {key: value for key, value in vars(methods.options).items() if value}
    return {
        "network": run.network,
        "direction": run.direction,
        "tree": methods.tree.name,
        "scheduler": methods.scheduler.name,
        "solver": methods.solver,
        "time_limit": run.time_limit,
        "memory_limit": run.memory_limit,
        "method_seed": run.method_seed,
        "code": run.code,
        "problem": methods.problem,
        "options": json.dumps(options, ensure_ascii=False) if options else "",
        "label": methods.label,
        "keep_plan": int(run.keep_plan),
        "solver_time_limit": run.solver_time_limit,
        "keep_log": int(run.keep_log),
        "metrics": " ".join(run.metrics),
    }


def answer_columns(record: Record) -> Columns:
    """What came of it, but for the `trace_columns`. A truth value is 1 or 0."""
    problem, model, fewest_hop = record.methods.problem, record.model, record.tree.fewest_hop
    aims, (ratio, bound) = record.methods.options.objective, ratio_and_bound(record)
    columns = {name: getattr(record, name) for name in _PLAIN}
    columns |= {
        "reason": record.reason and _storable(record.reason),
        "cut_short": int(record.cut_short),
        "min_ratio": as_text(ratio),
        "bound": as_text(bound),
        "value": float(record.value) if aims and record.value is not None else None,
        "value_bound": float(record.bound) if aims and record.bound is not None else None,
        **{key: record.measures.get(key) for key in MEASURE_COLUMNS},
        "schedule_digest": record.schedule_digest,
        "feasible_sets": None,
        "infeasible_sets": None,
        **record.tree._asdict(),
        "fewest_hop": None if fewest_hop is None else int(fewest_hop),
        **model._asdict(),
        "solver_proved": None if model.solver_proved is None else int(model.solver_proved),
        "cut_bound": None if model.cut_bound is None else str(model.cut_bound),
        "metric_errors": json.dumps(record.metric_errors) if record.metric_errors else None,
    }
    if record.link_sets:
        columns["schedule_digest"] = "".join(_LETTERS.get(a.status, "?") for a in record.link_sets)
    if problem == "dof" and record.value is not None:
        feasible = int(record.value)
        columns |= {"feasible_sets": feasible, "infeasible_sets": len(record.link_sets) - feasible}
    return columns


def ratio_and_bound(record: Record) -> tuple[Fraction | None, Fraction | None]:
    """A schedule's minimum ratio, and the bound if that is its objective."""
    if record.methods.options.objective or record.methods.problem != "schedule":
        return record.min_ratio, None
    return record.value, record.bound


def trace_columns(record: Record) -> Columns:
    """The two columns of JSON that only the store has."""
    measures: Columns = {k: v for k, v in record.measures.items() if k not in MEASURE_COLUMNS}
    if record.frontier:
        measures["frontier"] = json.dumps(record.frontier)
    trace = [(round(seconds, 6), *values) for seconds, *values in record.trace]
    return {
        "measures": json.dumps(measures) if measures else None,
        "trace": json.dumps(trace, default=float) if trace else None,
    }


def place_columns(place: Place) -> Columns:
    """Where a run stands."""
    return place._asdict() | {
        "variant": json.dumps(dict(place.variant)) if place.variant else "",
        "caveats": json.dumps(place.caveats) if place.caveats else None,
        "known_ratio": as_text(place.known_ratio),
        "known_bound": as_text(place.known_bound),
    }


def record_of(row: Mapping[str, Any]) -> Record:
    """The record in a row of the view `results`."""
    run = Run(
        _methods(*(row[k] for k in ("problem", "tree", "scheduler", "solver", "options", "label"))),
        row["direction"],
        row["time_limit"],
        row["network"],
        row["memory_limit"],
        row["method_seed"],
        row["code"],
        row["solver_time_limit"],
        bool(row["keep_plan"]),
        bool(row["keep_log"]),
        tuple(row["metrics"].split()),
    )
    measures = json.loads(row["measures"]) if row["measures"] else {}
    measures |= {key: row[key] for key in MEASURE_COLUMNS if row[key] is not None}
    frontier, is_dof = measures.pop("frontier", None), row["problem"] == "dof"
    value = {"schedule": "min_ratio", "itcp": "itcp_objective", "dof": "feasible_sets"}
    aims = run.methods.options.objective
    return Record(
        run,
        **{name: row[name] for name in _PLAIN},
        reason=row["reason"],
        value=_fraction(row["value" if aims else value[row["problem"]]]),
        bound=_fraction(row["value_bound" if aims else "bound"]),
        min_ratio=_fraction(row["min_ratio"]) if aims else None,
        cut_short=bool(row["cut_short"]),
        tree=TreeFigures(
            row["tree_digest"], _truth(row["fewest_hop"]), row["itcp_objective"], row["itcp_bound"]
        ),
        model=_model(row),
        schedule_digest=None if is_dof else row["schedule_digest"],
        link_sets=tuple(map(_ANSWERS.__getitem__, row["schedule_digest"] or "")) if is_dof else (),
        measures=measures,
        metric_errors=json.loads(row["metric_errors"]) if row["metric_errors"] else {},
        frontier=Frontier(*json.loads(frontier)) if frontier else None,
        trace=tuple(map(tuple, json.loads(row["trace"]))) if row["trace"] else (),
        place=_place(*(row[name] for name in Place._fields)),
    )


def _model(row: Mapping[str, Any]) -> ModelFigures:
    figures = ModelFigures._make(row[name] for name in ModelFigures._fields)
    if figures.cut_bound not in (None, NO_SOLUTION):
        figures = figures._replace(cut_bound=_fraction(row["cut_bound"]))
    return figures._replace(solver_proved=_truth(figures.solver_proved))


@lru_cache(maxsize=1024)
def _methods(
    problem: str, tree: str, scheduler: str, solver: str | None, options: str, label: str
) -> Methods:
    role: Role = "DOF method" if problem == "dof" else "scheduler"
    return Methods(
        method_of("tree method", tree) if tree else NO_METHOD,
        method_of(role, scheduler) if scheduler else NO_METHOD,
        solver,
        MethodOptions(**json.loads(options or "{}")),
        label,
    )


@lru_cache(maxsize=1024)
def _place(*cells: Any) -> Place:
    row = dict(zip(Place._fields, cells, strict=True))
    return Place(**row)._replace(
        variant=tuple((k, _hashable(v)) for k, v in json.loads(row["variant"] or "{}").items()),
        caveats=tuple(json.loads(row["caveats"] or "[]")),
        known_ratio=_fraction(row["known_ratio"]),
        known_bound=_fraction(row["known_bound"]),
    )


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


@lru_cache(maxsize=4096)
def _fraction(cell: str | float | None) -> Fraction | None:
    return None if cell is None else Fraction(str(cell))


def _truth(cell: int | None) -> bool | None:
    return None if cell is None else bool(cell)


def _storable(reason: str) -> str:
    return reason[:_LONGEST_REASON].encode(errors="backslashreplace").decode()
