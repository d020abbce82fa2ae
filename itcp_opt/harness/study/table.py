"""Every run of a store as one flat table: runs.csv, and the same for pandas."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from operator import attrgetter, itemgetter
from typing import TYPE_CHECKING, Any

from itcp_opt.formats.text.files import FilePath
from itcp_opt.harness.runs.measures import OF_A_PLAN, THROUGHPUT_GAP, value_of
from itcp_opt.harness.runs.records import NO_SOLUTION, OUTCOME_COLUMNS, Place, Run
from itcp_opt.harness.runs.scores import GapRange, Score, score
from itcp_opt.harness.study.schema import ADDED_IN_2, ADDED_IN_3, ADDED_IN_4
from itcp_opt.harness.study.store import reading

if TYPE_CHECKING:
    import pandas

_AT, _END = map(OUTCOME_COLUMNS.index, ("min_ratio", "trace"))
_AFTER_TRACE = ("solver_proved", "throughput_mbps", "metric_errors")
_LAST = ("any_gap_least", "any_gap_most", "zero_optimum", "lp_gap", "method", "ratio", "gap")
_AS_MADE = (
    *(*Place._fields, *Run._fields, *OUTCOME_COLUMNS[:_AT]),
    *(f"{ratio}{part}" for ratio in ("min_ratio", "bound") for part in ("", "_top", "_bottom")),
    *(f"{gap}_{end}" for gap in ("gap", "joint_gap") for end in ("least", "most")),
    *(*OUTCOME_COLUMNS[_AT + 2 : _END], *_LAST, *_AFTER_TRACE),
)
#: A later version's columns come last, so that the others keep their positions.
_VERSIONS = dict.fromkeys((*ADDED_IN_2, *_LAST), 2) | dict.fromkeys(ADDED_IN_3, 3)
_VERSIONS |= dict.fromkeys(ADDED_IN_4, 4)
_COLUMNS = sorted(_AS_MADE, key=lambda column: _VERSIONS.get(column, 1))
_FLOATS = {"min_ratio", "bound", "ratio", "gap", "lp_bound", "lp_gap", "jain_index"}
_FLOATS |= {"solver_bound", "solver_time", "first_solution_time", "primal_integral"}
_FLOATS |= {"throughput_mbps"}


def load_results(store: FilePath) -> "pandas.DataFrame":
    """The runs of a store's study as a pandas DataFrame, with the columns of runs.csv.

    `ratio` and `gap` are floats. `gap` is NaN where it is not known exactly, or the optimum is 0.

    Raises:
        InputError: the store cannot be read.
    """
    import pandas

    with reading(store) as source:
        header, *rows = run_records(score(source.contents().rows)[0])
    floats = [c for c in _COLUMNS if c in _FLOATS or c.endswith(("_least", "_most"))]
    floats += map(str, header[len(_COLUMNS) :])
    return pandas.DataFrame(rows, columns=list(header)).astype(dict.fromkeys(floats, float))


def run_records(scores: Sequence[Score]) -> Iterator[tuple[object, ...]]:
    """A header, then every run. A spreadsheet would take 2/9 for a date, so fractions are split."""
    measures = [measure.key for measure in OF_A_PLAN if measure.key not in OUTCOME_COLUMNS]
    measures += THROUGHPUT_GAP
    measures += dict.fromkeys(name for one in scores for name in one.run.metrics.split())
    yield (*_COLUMNS, *measures)
    after_trace = attrgetter(*_AFTER_TRACE)
    in_order = itemgetter(*map(_AS_MADE.index, _COLUMNS))
    for one in scores:
        place, run, outcome = one[:3]
        place = place._replace(
            known_ratio=_decimal(place.known_ratio), known_bound=_decimal(place.known_bound)
        )
        outcome = outcome._replace(cut_bound=_decimal(outcome.cut_bound))
        ratio, bound = _split(outcome.min_ratio), _split(outcome.bound)
        least, most = ends(one.gap)
        gaps = *ends(one.gaps.get("tree")), *ends(one.gaps.get("joint"))
        last = *ends(one.gaps.get("any")), int("tree" in one.zero), one.lp_gap, str(run.methods)
        exactly = least if least == most and one.value is not None else None
        cells = *place, *run, *outcome[:_AT], *ratio, *bound, *gaps, *outcome[_AT + 2 : _END]
        fixed = in_order((*cells, *last, ratio[0], exactly, *after_trace(outcome)))
        yield (*fixed, *(value_of(outcome, key) for key in measures))


def ends(gap: GapRange | None) -> tuple[float | None, float | None]:
    """A gap's least and most, as floats."""
    if gap is None:
        return None, None
    return gap[0].numerator / gap[0].denominator, gap[1].numerator / gap[1].denominator


@lru_cache(maxsize=4096)
def _split(ratio: str | None) -> tuple[Any, ...]:
    if ratio is None:
        return None, None, None
    top, _, bottom = ratio.partition("/")
    return int(top) / int(bottom or 1), int(top), int(bottom or 1)


def _decimal(ratio: str | None) -> Any:
    return ratio if ratio == NO_SOLUTION else _split(ratio)[0]
