"""What is measured on an answer.

A new row of `OF_A_PLAN` is taken on every schedule and stored. It becomes a column of runs.csv, a
mean and a figure in reports and, if it has a heading, a column and a JSON key of `compare`.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core.plan import Schedule
from itcp_opt.harness.runs.records import GapRange, Methods, Record, Studied
from itcp_opt.solvers.user_code import function_name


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


#: Keys of `Record.measures` that only `with_frontier` fills, as they need a search.
THROUGHPUT_GAP = ("throughput_gap_least", "throughput_gap_most")

MIN_RATIO = Measure("min_ratio", "Minimum ratio", "minimum ratio", ".3f", share=True, merit=True)

#: By problem, what its methods optimise unless they are given an objective.
OBJECTIVES: Mapping[Studied, Measure] = {
    "schedule": MIN_RATIO,
    "itcp": Measure("objective", "ITCP objective", "sum of the most children", ".2f"),
    "dof": Measure("feasible_sets", "Feasible link sets", "feasible link sets", ".1f"),
}

#: The key of each is an attribute of `Schedule`, which is None where it does not apply.
OF_A_PLAN = (
    Measure(
        "throughput",
        "Throughput",
        "throughput per frame",
        ",.1f",
        merit=True,
        heading="throughput",
        replaced_by="throughput_mbps",  # so that no mean mixes the two units
    ),
    Measure(
        "throughput_mbps",
        "Throughput (Mbit/s)",
        "throughput in Mbit/s",
        ",.2f",
        merit=True,
        heading="throughput (Mbit/s)",
    ),
    Measure("jain_index", "Jain's index", "Jain's index", ".3f", share=True, merit=True),
    Measure(
        "in_frame",
        "In frame",
        "share that arrives in its frame",
        ".3f",
        share=True,
        merit=True,
        heading="in frame",
    ),
)


def objective_of(methods: Methods) -> Measure:
    """What the `value` of their records is."""
    objective, floor = methods.options.objective, methods.options.floor
    if not objective:
        return OBJECTIVES[methods.problem]
    if objective == "proportional":
        axis = "geometric mean of the ratios"
        return Measure("value", "Proportional fairness", axis, ".3f", share=True, merit=True)
    if objective == "throughput":
        axis = f"throughput above a floor of {floor or 0}"
        return Measure("value", axis.capitalize(), axis, ",.1f", merit=True)
    return users_metric(function_name(objective))._replace(key="value")


def measures_of(schedule: Schedule) -> dict[str, float]:
    """The values of those that apply to it."""
    values = {measure.key: getattr(schedule, measure.key) for measure in OF_A_PLAN}
    return {
        key: float(value) if isinstance(value, Fraction) else value
        for key, value in values.items()
        if value is not None
    }


def users_metric(name: str) -> Measure:
    """The measure of a function that a study names under `metrics`."""
    return Measure(name, name, name, ",.4g")


def shown_value(record: Record, measure: Measure) -> float | None:
    """A measure's value, unless another measure replaces it on this network."""
    if measure == MIN_RATIO and record.min_ratio is not None:
        return float(record.min_ratio)
    return None if measure.replaced_by in record.measures else record.measures.get(measure.key)


def throughput_gap_of(record: Record) -> GapRange | None:
    """The least and most that a plan leaves unused at its own ratio, if that was searched."""
    least, most = map(record.measures.get, THROUGHPUT_GAP)
    return None if least is None or most is None else (Fraction(least), Fraction(most))
