"""A record as a row: of the store's tables, and of runs.csv. A column is named as its field."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from statistics import fmean
from typing import Any, TypeAlias

from itcp_opt.harness.runs import records
from itcp_opt.harness.runs.measures import OF_A_PLAN, THROUGHPUT_GAP
from itcp_opt.harness.runs.records import GapRange, Pairing, Place, Record, Run
from itcp_opt.harness.runs.scores import SCOPES
from itcp_opt.planning.methods import Role, method_of

#: A fraction among them is stored as its text, and a truth value as 1 or 0.
Columns: TypeAlias = dict[str, Any]

#: The measures that have a column of their own. The others share `measures`.
MEASURE_COLUMNS = ("throughput", "throughput_mbps", "jain_index")
#: The fields of a record that are stored as they are.
_PLAIN = (
    "status", "stop", "cut_short", "build_time", "solve_time", "tree_time",
    "first_solution_time", "primal_integral", "peak_memory", "versions", "machine",
)  # fmt: skip
#: By problem, the column of a record's value unless it has an objective.
_VALUE = {"schedule": "min_ratio", "itcp": "itcp_objective", "dof": "feasible_sets"}
_LONGEST_REASON = 1000


def key_of(run: Run) -> str:
    """The hash of all that a run depends on."""
    return records.digest(list(run_columns(run).values()))


def run_columns(run: Run) -> Columns:
    """What was asked."""
    methods = run.methods
    options = {key: v for key, v in vars(methods.options).items() if v and v != "fairness"}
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
    """What came of it, but for the `store_columns`."""
    problem, aims = record.methods.problem, record.methods.options.has_objective
    of_ratios, of_dofs = problem == "schedule" and not aims, problem == "dof"
    letters = record.dof_answers or ""
    reason = (record.reason or "")[:_LONGEST_REASON].encode(errors="backslashreplace").decode()
    return {
        **{name: getattr(record, name) for name in _PLAIN},
        "schedule_digest": record.dof_answers if of_dofs else record.schedule_digest,
        "reason": reason or None,
        "min_ratio": record.value if of_ratios else record.min_ratio,
        "bound": record.bound if of_ratios else None,
        "value": decimal(record.value) if aims else None,
        "value_bound": decimal(record.bound) if aims else None,
        **{key: record.measures.get(key) for key in MEASURE_COLUMNS},
        "feasible_sets": letters.count("y") if of_dofs and record.value is not None else None,
        "infeasible_sets": letters.count("n") if of_dofs and record.value is not None else None,
        **record.tree._asdict(),
        **record.model._asdict(),
        "metric_errors": json.dumps(record.metric_errors) if record.metric_errors else None,
    }


def store_columns(record: Record) -> Columns:
    """The two columns of JSON that runs.csv does not have."""
    measures: Columns = {k: v for k, v in record.measures.items() if k not in MEASURE_COLUMNS}
    if record.frontier:
        measures["frontier"] = json.dumps(record.frontier)
    trace = [(round(seconds, 6), *values) for seconds, *values in record.trace]
    return {
        "measures": json.dumps(measures) if measures else None,
        "trace": json.dumps(trace, default=float) if trace else None,
    }


def place_columns(place: Place) -> Columns:
    return place._asdict() | {
        "variant": json.dumps(dict(place.variant)) if place.variant else "",
        "caveats": json.dumps(place.caveats) if place.caveats else None,
    }


def decimal(ratio: Fraction | None) -> float | None:
    """As `float`, but several times as fast."""
    return None if ratio is None else ratio.numerator / ratio.denominator


@lru_cache(maxsize=4096)
def _fraction(cell: str | float | None) -> Fraction | None:
    return None if cell is None else Fraction(str(cell))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


#: By column, what makes a field of a cell that is not empty. Other cells are taken as they are.
_READERS: Mapping[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("keep_plan", "keep_log", "cut_short", "fewest_hop", "solver_proved"), bool),
    **dict.fromkeys(("known_ratio", "known_bound"), _fraction),
    **dict.fromkeys(("measures", "metric_errors"), json.loads),
    **dict.fromkeys(("trace", "caveats"), lambda text: _tuples(json.loads(text))),
    "variant": lru_cache(lambda text: _tuples([*json.loads(text or "{}").items()])),
    "cut_bound": lambda text: text if text == records.NO_SOLUTION else _fraction(text),
    "metrics": lambda text: tuple(text.split()),
}


def record_of(cells: Iterable[tuple[str, Any]]) -> Record:
    """The record in a row of the view `results`, from each column's name and cell."""
    row = {name: cell for name, cell in cells if cell is not None}
    row |= {name: read(row[name]) for name, read in _READERS.items() if name in row}

    def among(names: Iterable[str]) -> Columns:
        return {name: row[name] for name in names if name in row}

    methods = _methods(**among(("problem", *Pairing._fields)))
    measures, aims = row.get("measures", {}) | among(MEASURE_COLUMNS), methods.options.has_objective
    frontier, digest = measures.pop("frontier", None), row.get("schedule_digest")
    return Record(
        Run(methods, **among(Run._fields)),
        **among((*_PLAIN, "reason", "metric_errors", "trace")),
        schedule_digest=None if methods.problem == "dof" else digest,
        dof_answers=digest if methods.problem == "dof" else None,
        value=_fraction(row.get("value" if aims else _VALUE[methods.problem])),
        bound=_fraction(row.get("value_bound" if aims else "bound")),
        min_ratio=_fraction(row.get("min_ratio")) if aims else None,
        tree=records.TreeFigures(**among(records.TreeFigures._fields)),
        model=records.ModelFigures(**among(records.ModelFigures._fields)),
        measures=measures,
        frontier=records.Frontier(*json.loads(frontier)) if frontier else None,
        place=Place(**among(Place._fields)),
    )


@lru_cache(maxsize=1024)
def _methods(problem: str, tree: str, scheduler: str, options: str, **others: Any) -> Pairing:
    role: Role = "DOF method" if problem == "dof" else "scheduler"
    return Pairing(
        method_of("tree method", tree) if tree else records.NO_METHOD,
        method_of(role, scheduler) if scheduler else records.NO_METHOD,
        options=records.MethodOptions(**json.loads(options or "{}")),
        **others,
    )


def run_table(records: Sequence[Record]) -> Iterator[Sequence[object]]:
    """A header, then every run."""
    measures = _measures(records)
    header = _row(Record(Run(Pairing(), "uplink", 0), "unknown"), measures)
    varied = list(map(_varied, records))
    keys = [key for key in dict.fromkeys(key for own in varied for key in own) if key not in header]
    yield [*header, *keys]
    for record, own in zip(records, varied, strict=True):
        yield [*_row(record, measures).values(), *map(own.get, keys)]


def _varied(record: Record) -> Columns:
    """Its methods' parameters and the settings that its scenario varies. A demand is its mean."""
    options = record.methods.options
    given = {**options.tree, **options.scheduler}
    given |= {k: fmean(v) if k.endswith("_demand") else v for k, v in record.place.variant}
    return {k: json.dumps(v) if isinstance(v, list | tuple | dict) else v for k, v in given.items()}


def float_columns(records: Sequence[Record], header: Iterable[object]) -> set[str]:
    """Those of `run_table` that hold floats, even where all their cells are empty."""
    named = {"min_ratio", "bound", "ratio", "gap", "value", "value_bound", "lp_bound", "lp_gap"}
    named |= {"solver_bound", "solver_time", "first_solution_time", "primal_integral"}
    named |= {column for column in map(str, header) if column.endswith(("_least", "_most"))}
    return named.union(_measures(records)) - {"throughput"}


def _measures(records: Sequence[Record]) -> list[str]:
    metrics = dict.fromkeys(name for record in records for name in record.run.metrics)
    return [*(measure.key for measure in OF_A_PLAN), *THROUGHPUT_GAP, *metrics]


#: A spreadsheet would take 2/9 for a date, and has no one word for True.
_IN_CSV: dict[type, Callable[[Any], object]] = {Fraction: decimal, bool: int}


def _row(record: Record, measures: Sequence[str]) -> Columns:
    """The store's columns, with the gaps."""
    place, options, answer = record.place, record.methods.options, answer_columns(record)
    least, most = ends(record.gap)
    row: Columns = {
        "scenario": place.scenario,
        "network_name": place.network_name,
        "method": str(record.methods),
        "ratio": answer["min_ratio"],
        "gap": least if least == most and record.value is not None else None,
        **place_columns(place),
        **run_columns(record.run),
        "objective": options.objective if options.has_objective else None,
        **answer,
        "caveats": " ".join(place.caveats) or None,
    }
    for name in ("min_ratio", "bound"):
        top, bottom = (None, None) if row[name] is None else row[name].as_integer_ratio()
        row |= {f"{name}_top": top, f"{name}_bottom": bottom}
    for scope in SCOPES:
        name = "gap" if scope == "tree" else f"{scope}_gap"
        row[f"{name}_least"], row[f"{name}_most"] = ends(record.gaps.get(scope))
    row |= {"zero_optimum": "tree" in record.zero, "lp_gap": record.lp_gap}
    row |= {name: _IN_CSV[type(v)](v) for name, v in row.items() if type(v) in _IN_CSV}
    return row | {key: record.measures.get(key) for key in measures}


def ends(gap: GapRange | None) -> tuple[float | None, float | None]:
    """A gap's least and most, as floats."""
    return (None, None) if gap is None else (decimal(gap[0]), decimal(gap[1]))
