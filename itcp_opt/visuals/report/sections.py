"""Runs sorted into the sections of a report, and how each run counts."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from itcp_opt.core.clock import checked_limit
from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.scores import Score

Runs: TypeAlias = Sequence[Score]

TIME_SHIFT = 0.1  # seconds
SHORTEST_TIME = 0.001  # seconds: in a profile, anything faster is a tie

_NO_LIMIT = checked_limit(math.inf)
_DOFS = {"special": "K of the special case", "own": "their own K"}


class Metric(NamedTuple):
    """One of the paper's measures. A run without a valid answer counts as 0."""

    key: str
    title: str
    digits: int
    of: Callable[[Score], float]


METRICS = (
    Metric("throughput", "Throughput", 1, lambda run: run.outcome.throughput or 0),
    Metric("min_ratio", "Minimum ratio", 3, lambda run: float(run.value or 0)),
    Metric("jain_index", "Jain's index", 3, lambda run: run.outcome.jain_index or 0),
)


@dataclass(frozen=True)
class Section:
    """A scenario's runs on one family of networks in one direction, without the skipped ones."""

    number: int
    scenario: str
    family: str
    axis: str  #: "nodes", or "K" in a scenario of one size and several K
    runs: Mapping[Methods, Runs]

    @property
    def title(self) -> str:
        return f"{self.scenario} ({self.family})"

    def along_axis(self, runs: Runs) -> dict[int, list[Score]]:
        """Runs by their size or their K, in rising order."""
        points = defaultdict(list)
        for run in runs:
            points[int(run.place.dofs) if self.axis == "K" else run.place.nodes].append(run)
        return dict(sorted(points.items()))


def sections_of(scores: Iterable[Score]) -> list[Section]:
    """The sections in the order of the study."""
    scenarios = defaultdict(list)
    for run in scores:
        if run.outcome.stop != "skipped":
            scenarios[run.place.scenario].append(run)
    sections: list[Section] = []
    for scenario, runs in scenarios.items():
        sizes, dofs = {run.place.nodes for run in runs}, {run.place.dofs for run in runs}
        over_k = len(sizes) == 1 < len(dofs) and all(map(str.isdecimal, dofs))
        families: dict[str, dict[Methods, list[Score]]] = defaultdict(lambda: defaultdict(list))
        for run in runs:
            families[_family(run, over_k)][run.run.methods].append(run)
        for family, methods in families.items():
            axis = "K" if over_k else "nodes"
            sections.append(Section(len(sections) + 1, scenario, family, axis, dict(methods)))
    return sections


def _family(run: Score, over_k: bool) -> str:
    place = run.place
    source = "files" if place.placement == "file" else f"{place.placement} networks"
    fixed = f"{place.nodes} nodes" if over_k else _DOFS.get(place.dofs, f"K = {place.dofs}")
    return f"{source}, {fixed}, {run.run.direction}"


def counted_time(run: Score) -> float:
    """A run's seconds. One that did not finish counts as its whole time limit, if it has one."""
    limit = run.run.time_limit
    return run.outcome.seconds if run.finished or limit >= _NO_LIMIT else limit


def typical_time(runs: Runs) -> float:
    """The shifted geometric mean of the counted times."""
    return statistics.shifted_geometric_mean(list(map(counted_time, runs)), TIME_SHIFT)


def share_proved(runs: Runs) -> Estimate:
    """The share of the runs whose value meets their own bound."""
    share = statistics.share(sum(map(is_proved, runs)), len(runs))
    return share if len(runs) > 1 else Estimate(share.value)


def is_proved(run: Score) -> bool:
    """Whether the schedule is proven optimal, and the tree too if its method is exact."""
    return run.finished and run.outcome.status == "optimal"


def time_table(section: Section) -> list[list[float]]:
    """Seconds by [network, method], infinite for a run that did not finish or was not made."""
    times: dict[str, list[float]] = defaultdict(lambda: [math.inf] * len(section.runs))
    for column, runs in enumerate(section.runs.values()):
        for run in runs:
            seconds = max(run.outcome.seconds, SHORTEST_TIME) if run.finished else math.inf
            times[run.place.network_name][column] = seconds
    return list(times.values())


def gain(section: Section, ours: Runs, theirs: Runs, metric: Metric) -> Estimate | None:
    """The gain in a metric, on the networks where both have a run."""
    other = {run.place.network_name: metric.of(run) for run in theirs}
    both = [run for run in ours if run.place.network_name in other]
    return statistics.gain(
        [
            [(metric.of(run), other[run.place.network_name]) for run in runs]
            for runs in section.along_axis(both).values()
        ]
    )


def worst(runs: Runs, most: int) -> list[Score]:
    """The runs with the largest proven gap on their tree or, failing that, to the best tree."""

    def proven_loss(run: Score) -> tuple[float, ...]:
        return tuple(float(gap[0]) if gap else 0 for gap in (run.gap, run.joint_gap))

    answered = (run for run in runs if run.value is not None and any(proven_loss(run)))
    return sorted(answered, key=proven_loss, reverse=True)[:most]
