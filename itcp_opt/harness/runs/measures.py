"""What is measured on an answer.

A new row of `OF_A_PLAN` is taken on every plan and stored. It becomes a column of runs.csv, a mean
and a figure in reports and, if it says so, a column and a JSON key of `compare`.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from itcp_opt.core.network import Direction, Network
from itcp_opt.core.plan import Plan
from itcp_opt.harness.runs.records import OUTCOME_COLUMNS, Outcome, Studied


class Measure(NamedTuple):
    """A number that an answer has, and how to show it."""

    key: str
    title: str
    axis: str  #: its label in a figure
    style: str  #: the format of its values
    share: bool = False  #: it lies between 0 and 1
    merit: bool = False  #: more is better and 0 is worst: a failed run has 0, and there are gains
    heading: str = ""  #: of its column in `compare`, if it is to have one
    replaced_by: str | None = None  #: the key of a measure that is shown instead where it is known


class Frontier(NamedTuple):
    """A plan's throughput, and the most on its tree. Each station counts by its priority."""

    own: float
    points: Sequence[Sequence[float]]  #: each a floor, the most that was found, and its bound


#: Keys of `Outcome.measures` that only `with_frontier` fills, as they need a search.
FRONTIER, THROUGHPUT_GAP = "frontier", ("throughput_gap_least", "throughput_gap_most")

#: By problem, what its methods optimise.
OBJECTIVES: Mapping[Studied, Measure] = {
    "schedule": Measure(
        "min_ratio", "Minimum ratio", "minimum ratio", ".3f", share=True, merit=True
    ),
    "itcp": Measure("objective", "ITCP objective", "sum of the most children", ".2f"),
    "dof": Measure("feasible_sets", "Feasible link sets", "feasible link sets", ".1f"),
}

#: Each with its function, which is called like a user's metric. None says that it does not apply.
OF_A_PLAN: Mapping[Measure, Callable[[Network, Plan, Direction], float | None]] = {
    Measure(
        "throughput",
        "Throughput",
        "throughput per frame",
        ",.1f",
        merit=True,
        heading="throughput",
        replaced_by="throughput_mbps",
    ): lambda _, plan, direction: plan.schedules[direction].throughput,
    Measure(
        "throughput_mbps",
        "Throughput (Mbit/s)",
        "throughput in Mbit/s",
        ",.2f",
        merit=True,
        heading="throughput (Mbit/s)",
    ): lambda _, plan, direction: plan.schedules[direction].throughput_mbps,
    Measure(
        "jain_index",
        "Jain's index",
        "Jain's index",
        ".3f",
        share=True,
        merit=True,
    ): lambda _, plan, direction: plan.schedules[direction].jain_index,
    Measure(
        "in_frame",
        "In frame",
        "share that arrives in its frame",
        ".3f",
        share=True,
        merit=True,
        heading="in frame",
    ): lambda _, plan, direction: _as_float(plan.schedules[direction].in_frame),
}


def _as_float(ratio: Fraction | None) -> float | None:
    return None if ratio is None else float(ratio)


def users_metric(name: str) -> Measure:
    """The measure of a function that a study names under `metrics`."""
    return Measure(name, name, name, ",.4g")


def with_value(outcome: Outcome, key: str, value: float | str | None) -> Outcome:
    """The outcome with a measure's value: in its own column if it has one, else in `measures`."""
    if value is None:
        return outcome
    if key in OUTCOME_COLUMNS:
        return outcome._replace(**{key: value})  # type: ignore[arg-type]
    return outcome._replace(measures=json.dumps({**_parsed(outcome.measures), key: value}))


def value_of(outcome: Outcome, key: str) -> float | None:
    """The reverse of `with_value`."""
    return getattr(outcome, key) if key in OUTCOME_COLUMNS else _parsed(outcome.measures).get(key)


def throughput_gap_of(outcome: Outcome) -> tuple[Fraction, Fraction] | None:
    """The least and most that a plan leaves unused at its own ratio, if that was searched."""
    least, most = (value_of(outcome, key) for key in THROUGHPUT_GAP)
    return None if least is None or most is None else (Fraction(least), Fraction(most))


def frontier_of(outcome: Outcome) -> Frontier | None:
    """What that search found."""
    stored = _parsed(outcome.measures).get(FRONTIER)
    return Frontier(*json.loads(stored)) if stored else None


def shown_value(outcome: Outcome, measure: Measure) -> float | None:
    """A measure's value, unless another measure replaces it on this network."""
    if measure.replaced_by and value_of(outcome, measure.replaced_by) is not None:
        return None
    return value_of(outcome, measure.key)


@lru_cache(maxsize=64)
def _parsed(measures: str | None) -> Mapping[str, Any]:
    return dict(json.loads(measures or "{}"))
