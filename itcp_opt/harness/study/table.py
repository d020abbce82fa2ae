"""Every run of a store as one flat table: runs.csv, and the same for pandas."""

import json
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from statistics import fmean
from typing import TYPE_CHECKING, Any

from itcp_opt.core.errors import notice
from itcp_opt.formats.text.files import FilePath
from itcp_opt.harness.runs.measures import OF_A_PLAN, THROUGHPUT_GAP
from itcp_opt.harness.runs.records import GapRange, Methods, Record, Run
from itcp_opt.harness.runs.scores import SCOPES, score
from itcp_opt.harness.study import columns
from itcp_opt.harness.study.columns import Columns, decimal
from itcp_opt.harness.study.result import network_caveats
from itcp_opt.harness.study.store import reading

if TYPE_CHECKING:
    import pandas

_FLOATS = {"min_ratio", "bound", "ratio", "gap", "lp_bound", "lp_gap", "jain_index"}
_FLOATS |= {"solver_bound", "solver_time", "first_solution_time", "primal_integral"}
_FLOATS |= {"value", "value_bound"}
#: A spreadsheet would take 2/9 for a date, and has no one word for True.
_PLAIN: dict[type, Callable[[Any], object]] = {Fraction: decimal, bool: int}


def load_results(store: FilePath) -> "pandas.DataFrame":
    """The runs of a store's study as a pandas DataFrame, with the columns of runs.csv.

    `ratio` and `gap` are floats. `gap` is NaN where it is not known exactly, or the optimum is 0.

    Raises:
        InputError: the store cannot be read.
    """
    import pandas

    with reading(store) as source:
        records = score(source.contents().records)[0]
    for caveat in network_caveats(records):
        notice(caveat)
    header, *rows = run_table(records)
    floats = _FLOATS.union(_measures(records)) - {"throughput"}
    floats |= {str(column) for column in header if str(column).endswith(("_least", "_most"))}
    return pandas.DataFrame(rows, columns=list(header)).astype(dict.fromkeys(floats, float))


def run_table(records: Sequence[Record]) -> Iterator[Sequence[object]]:
    """A header, then every run."""
    measures = _measures(records)
    header = _row(Record(Run(Methods(), "uplink", 0), "unknown"), measures)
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


def _measures(records: Sequence[Record]) -> list[str]:
    metrics = dict.fromkeys(name for record in records for name in record.run.metrics)
    return [*(measure.key for measure in OF_A_PLAN), *THROUGHPUT_GAP, *metrics]


def _row(record: Record, measures: Sequence[str]) -> Columns:
    """The store's columns, with the gaps."""
    place, answer = record.place, columns.answer_columns(record)
    least, most = ends(record.gap)
    row: Columns = {
        "scenario": place.scenario,
        "network_name": place.network_name,
        "method": str(record.methods),
        "ratio": answer["min_ratio"],
        "gap": least if least == most and record.value is not None else None,
        **columns.place_columns(place),
        **columns.run_columns(record.run),
        "objective": record.methods.options.objective or None,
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
    row |= {name: _PLAIN[type(v)](v) for name, v in row.items() if type(v) in _PLAIN}
    return row | {key: record.measures.get(key) for key in measures}


def ends(gap: GapRange | None) -> tuple[float | None, float | None]:
    """A gap's least and most, as floats."""
    return (None, None) if gap is None else (decimal(gap[0]), decimal(gap[1]))
