"""What is measured on an answer.

A new row of `OF_A_PLAN` is taken on every schedule and stored. It becomes a column of runs.csv, a
mean and a figure in reports and, unless it says no, a column and a JSON key of `compare`.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from itcp_opt.core.display import TextTable
from itcp_opt.core.plan import Schedule
from itcp_opt.harness.runs.records import GapRange, Pairing, Record, Studied
from itcp_opt.solvers.user_code import function_name


class Measure(NamedTuple):
    """A number that an answer has, and how to show it."""

    key: str
    title: str
    axis: str  #: its label in a figure
    style: str  #: the format of its values
    share: bool = False  #: it lies between 0 and 1
    merit: bool = True  #: more is better and 0 is worst: a failed run has 0, and there are gains
    in_compare: bool = True
    replaced_by: str | None = None  #: the key of a measure that is shown instead where it is known


#: Keys of `Record.measures` that only `with_frontier` fills, as they need a search.
THROUGHPUT_GAP = ("throughput_gap_least", "throughput_gap_most")
_IN_MBPS = "throughput_mbps"

MIN_RATIO = Measure("min_ratio", "Minimum ratio", "minimum ratio", ".3f", share=True)

#: By problem, what its methods optimise unless they are given an objective.
OBJECTIVES: Mapping[Studied, Measure] = {
    "schedule": MIN_RATIO,
    "itcp": Measure("objective", "ITCP objective", "sum of the most children", ".2f", merit=False),
    "dof": Measure("feasible_sets", "Feasible link sets", "feasible link sets", ".1f", merit=False),
}

#: The key of each is an attribute of `Schedule`, which is None where it does not apply.
OF_A_PLAN = (
    # The first gives way to the second, so that no mean mixes the two units.
    Measure("throughput", "Throughput", "throughput per frame", ",.1f", replaced_by=_IN_MBPS),
    Measure(_IN_MBPS, "Throughput (Mbit/s)", "throughput in Mbit/s", ",.2f"),
    Measure("jain_index", "Jain's index", "Jain's index", ".3f", share=True, in_compare=False),
    Measure("in_frame", "In frame", "share that arrives in its frame", ".3f", share=True),
)


def objective_of(methods: Pairing) -> Measure:
    """What the `value` of their records is."""
    objective, floor = methods.options.objective, methods.options.floor
    if objective == "fairness":
        return OBJECTIVES[methods.problem]
    if objective == "proportional":
        axis = "geometric mean of the ratios"
        return Measure("value", "Proportional fairness", axis, ".3f", share=True)
    if objective == "throughput":
        axis = f"throughput above a floor of {floor or 0}"
        return Measure("value", axis.capitalize(), axis, ",.1f")
    return users_metric(function_name(objective))._replace(key="value")


def measures_of(schedule: Schedule) -> dict[str, float]:
    """The values of those that apply to it."""
    values = {measure.key: getattr(schedule, measure.key) for measure in OF_A_PLAN}
    known = {key: value for key, value in values.items() if value is not None}
    return {key: value if isinstance(value, int) else float(value) for key, value in known.items()}


def users_metric(name: str) -> Measure:
    """The measure of a function that a study names under `metrics`."""
    return Measure(name, name, name, ",.4g", merit=False)


def shown_value(record: Record, measure: Measure) -> float | None:
    """A measure's value, unless another measure replaces it on this network."""
    if measure == MIN_RATIO and record.min_ratio is not None:
        return float(record.min_ratio)
    return None if measure.replaced_by in record.measures else record.measures.get(measure.key)


def throughput_gap_of(record: Record) -> GapRange | None:
    """The least and most that a plan leaves unused at its own ratio, if that was searched."""
    least, most = map(record.measures.get, THROUGHPUT_GAP)
    return None if least is None or most is None else (Fraction(least), Fraction(most))


def table_of(title: str, lines: Sequence[Mapping[str, str]]) -> TextTable:
    """Lines of cells by their heading, without the columns that have only blanks and dashes."""
    header = [head for head in lines[0] if any(line[head].strip("-") for line in lines)]
    return TextTable(title, header, [[line[head] for head in header] for line in lines])
