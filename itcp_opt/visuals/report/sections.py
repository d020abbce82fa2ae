"""Runs sorted into the sections of a report, and how each run counts."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core import budget
from itcp_opt.core.clock import checked_limit
from itcp_opt.core.plan import Scope
from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.result import apart_from_zeros
from itcp_opt.harness.study.rows import Methods, Place, Studied
from itcp_opt.harness.study.scores import Score
from itcp_opt.planning.methods import scope_of

Runs: TypeAlias = Sequence[Score]

TIME_SHIFT = 0.1  # seconds
SHORTEST_TIME = 0.001  # seconds: in a profile, anything faster is a tie
MOST_GAIN = 9  #: that an interval may reach: the baseline is then a tenth, and ratios mislead
BY_NAME = "network"  #: the axis of networks that are no family, so that no line may join them

_ZERO = Fraction(0)
_NO_LIMIT = checked_limit(math.inf)
_DOFS = {"special": "K of the special case", "own": "each with its own K"}
_SOURCES = {"file": "files", "library": "library networks"}


class Metric(NamedTuple):
    """A measure of an answer, with the most that it can be."""

    key: str
    title: str
    unit: str
    digits: int
    most: float
    of: Callable[[Score], float]


def _value(run: Score) -> float:
    value = run.value
    return value.numerator / value.denominator if value else 0.0


#: By problem. A schedule that is not valid counts as 0; for the other two, 0 would be no penalty.
_METRICS = {
    "schedule": (
        Metric(
            "throughput",
            "Throughput",
            "throughput per frame",
            1,
            math.inf,
            lambda r: r.outcome.throughput or 0,
        ),
        Metric("min_ratio", "Minimum ratio", "minimum ratio", 3, 1, _value),
        Metric(
            "jain_index", "Jain's index", "Jain's index", 3, 1, lambda r: r.outcome.jain_index or 0
        ),
    ),
    "itcp": (
        Metric("objective", "ITCP objective", "sum of the most children", 2, math.inf, _value),
    ),
    "dof": (
        Metric("feasible_sets", "Feasible link sets", "feasible link sets", 1, math.inf, _value),
    ),
}


@dataclass(frozen=True)
class Section:
    """A scenario's runs on one family of networks, without skipped runs and optima of 0."""

    number: int
    scenario: str
    family: str
    axis: str  #: "nodes", "K", a setting that has several values, or `BY_NAME`
    problem: Studied
    runs: Mapping[Methods, Runs]
    zeros: int  #: the networks that are left out, as their optimum is 0

    @property
    def title(self) -> str:
        return f"{self.scenario} ({self.subtitle})"

    @property
    def subtitle(self) -> str:
        tree = "own tree" if self.tree == "given" else f"{self.tree} tree"
        return f"{self.family}, on each network's {tree}" if self.tree else self.family

    @property
    def metrics(self) -> Sequence[Metric]:
        return _METRICS[self.problem]

    @cached_property
    def tree(self) -> str | None:
        """The tree method that all its runs share, unless it is a search."""
        first, *others = {methods.tree for methods in self.runs} or {""}
        return None if others or self.problem != "schedule" or scope_of(first) != "tree" else first

    def name(self, methods: Methods) -> str:
        """Without the tree, where there is only one."""
        return str(methods._replace(tree="") if self.tree else methods)

    @cached_property
    def networks(self) -> dict[str, Place]:
        """By name, the smallest first."""
        places = {run.place.network_name: run.place for runs in self.runs.values() for run in runs}
        return dict(sorted(places.items(), key=lambda named: named[1].nodes))

    @cached_property
    def easy(self) -> int:
        """The networks on which every method meets all demand."""
        short = {r.place.network_name for runs in self.runs.values() for r in runs if r.value != 1}
        return len(self.networks.keys() - short) if self.problem == "schedule" else 0

    @cached_property
    def of_solvers(self) -> bool:
        """Whether all its methods solve one problem exactly, and some through a formulation."""
        trees = {
            "itcp" if m.exact_tree else m.tree if scope_of(m.tree) == "tree" else scope_of(m.tree)
            for m in self.runs
        }
        exact = all(methods.exact for methods in self.runs)
        return exact and len(trees) == 1 and any(methods.model for methods in self.runs)

    @cached_property
    def scopes(self) -> list[Scope]:
        """Those to which it can tell gaps: some method, or the library, has sought the optimum."""
        every = [run for runs in self.runs.values() for run in runs]
        settled = sum(bool(run.gap and run.gap[0] == run.gap[1]) for run in every)
        sought = 2 * settled > len(every) or any(methods.exact for methods in self.runs)
        scopes: list[Scope] = ["tree", "joint", "any"] if sought else []
        return [scope for scope in scopes if any(run.gap_in(scope) for run in every)]

    def along_axis(self, runs: Runs) -> dict[float, list[Score]]:
        """Runs by their place on the axis, in rising order. Named networks are numbered."""
        points = defaultdict(list)
        number = {name: i for i, name in enumerate(self.networks if self.axis == BY_NAME else ())}
        for run in runs:
            place = run.place
            x = number[place.network_name] if self.axis == BY_NAME else _settings(place)[self.axis]
            points[x].append(run)
        return dict(sorted(points.items()))

    def measured(self, runs: Runs) -> list[Score]:
        """The runs that count in a metric."""
        return [run for run in runs if run.value is not None or self.problem == "schedule"]


def sections_of(scores: Iterable[Score]) -> list[Section]:
    """The sections in the order of the study."""
    scenarios = defaultdict(list)
    for run in scores:
        if run.outcome.stop != "skipped":
            named = run.place.placement in _SOURCES
            scenarios[run.place.scenario, run.run.problem, named].append(run)
    sections: list[Section] = []
    for (scenario, problem, named), runs in scenarios.items():
        axis, families = BY_NAME if named else _axis(runs), defaultdict(list)
        for run in runs:
            families[_family(run, axis)].append(run)
        for family, members in families.items():
            (telling, zeros), methods = apart_from_zeros(members), defaultdict(list)
            for run in telling:
                methods[run.run.methods].append(run)
            head = len(sections) + 1, scenario, family, axis, problem
            sections.append(Section(*head, dict(methods), zeros))
    return sections


def _settings(place: Place) -> Mapping[str, Any]:
    return _parsed(place.nodes, place.dofs, place.variant)


@cache
def _parsed(nodes: int, dofs: str, variant: str) -> Mapping[str, Any]:
    return {
        "nodes": nodes,
        "K": int(dofs) if dofs.isdecimal() else dofs,
        **json.loads(variant or "{}"),
    }


def _axis(runs: Runs) -> str:
    """The size if there are several, and else the number setting with the most values."""
    every = [_settings(run.place) for run in runs]
    values = {key: [settings[key] for settings in every] for key in every[0]}
    counts = {k: len(set(v)) for k, v in values.items() if {*map(type, v)} <= {int, float}}
    return "nodes" if counts["nodes"] > 1 else max(counts, key=counts.__getitem__)


def _family(run: Score, axis: str) -> str:
    place, fixed = run.place, dict(_settings(run.place))
    parts = [_SOURCES.get(place.placement, f"{place.placement} networks")]
    parts += [f"{place.nodes} nodes"] * (axis not in ("nodes", BY_NAME))
    parts += [_DOFS.get(place.dofs, f"K = {place.dofs}")] * (axis != "K")
    parts += [f"{key} = {fixed[key]}" for key in fixed if key not in ("nodes", "K", axis)]
    subject = {"itcp": "the ITCP", "dof": "drawn link sets"}.get(run.run.problem, run.run.direction)
    return ", ".join([*parts, subject])


def by_network(runs: Runs) -> dict[str, list[Score]]:
    """A method's runs by network: one for each of its seeds."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.place.network_name].append(run)
    return groups


def mean_of(runs: Runs, of: Callable[[Score], float], most: float = 1) -> Estimate | None:
    """The mean over networks. A method's seeds are averaged first, as they are no new networks."""
    if not runs:
        return None
    value, low, high = statistics.mean([_mean(seeds, of) for seeds in by_network(runs).values()])
    return (
        Estimate(value)
        if low is None or high is None
        else Estimate(value, max(low, 0), min(high, most))
    )


def gap_interval(runs: Runs, scope: Scope) -> tuple[float, float] | None:
    """For the mean gap over networks. For ranges, it holds the intervals of both their ends."""
    networks = by_network([run for run in runs if run.gap_in(scope)]).values()
    if len(networks) < 2:
        return None
    least, most = (
        [_mean(seeds, partial(_gap_end, scope, end)) for seeds in networks] for end in (0, 1)
    )
    lower = statistics.skewed_mean(least)
    upper = lower if least == most else statistics.skewed_mean(most)
    if lower.low is None and upper.high is None:
        return None
    return lower.value if lower.low is None else lower.low, upper.high or upper.value


def _gap_end(scope: Scope, end: int, run: Score) -> float:
    gap = run.gaps[scope][end]
    return gap.numerator / gap.denominator


def _mean(seeds: Runs, of: Callable[[Score], float]) -> float:
    return of(seeds[0]) if len(seeds) == 1 else fmean(map(of, seeds))


def values_of(runs: Runs) -> dict[str, Fraction]:
    """By network, the exact mean of a method's values over its seeds."""
    values = {n: [run.value or _ZERO for run in seeds] for n, seeds in by_network(runs).items()}
    return {name: sum(v, _ZERO) / len(v) if v[1:] else v[0] for name, v in values.items()}


def counted_time(run: Score) -> float:
    """A run's seconds. One that did not finish counts as its whole time limit, if it has one."""
    limit = run.run.limit
    return run.seconds if run.finished or limit >= _NO_LIMIT else limit


def typical_time(runs: Runs) -> float:
    """The shifted geometric mean of the counted times."""
    return statistics.shifted_geometric_mean(list(map(counted_time, runs)), TIME_SHIFT)


def at_the_limit(runs: Runs) -> int:
    """How many used nearly all their time, and so may have been cut short."""
    return sum(run.seconds >= budget.EARLY * run.run.limit for run in runs)


def share_proved(runs: Runs) -> Estimate:
    """The share of the runs that prove their own answer, with an interval for so many networks."""
    networks = len(by_network(runs))
    share = statistics.share(networks * sum(map(is_proved, runs)) / len(runs), networks)
    return share if networks > 1 else Estimate(share.value)


def is_proved(run: Score) -> bool:
    """Whether the answer is proven optimal: the tree too if its method is exact."""
    return run.finished and (run.outcome.status == "optimal" or run.outcome.cut_bound is not None)


def time_table(section: Section) -> list[list[float]]:
    """Seconds by [network and seed, method], infinite for a run that did not finish."""
    times: dict[object, list[float]] = defaultdict(lambda: [math.inf] * len(section.runs))
    for column, runs in enumerate(section.runs.values()):
        for run in runs:
            seconds = max(run.seconds, SHORTEST_TIME) if run.finished else math.inf
            times[run.place.network_name, run.run.method_seed][column] = seconds
    return list(times.values())


def ranking(section: Section) -> list[Methods]:
    """Those that prove the most first, and among them the fastest."""
    runs = section.runs
    return sorted(runs, key=lambda m: (-sum(map(is_proved, runs[m])), typical_time(runs[m])))


def mean_integrals(section: Section) -> dict[Methods, float]:
    """The mean primal integral of the traced methods, over the runs where each of them has one."""
    known = {
        methods: {
            (run.place.network_name, run.run.method_seed): integral
            for run in runs
            if (integral := run.run.limit if run.value is None else run.outcome.primal_integral)
            is not None
        }
        for methods, runs in section.runs.items()
        if any(run.outcome.trace for run in runs)
    }
    shared = set.intersection(*map(set, known.values())) if known else set()
    return {m: fmean(by_run[key] for key in shared) for m, by_run in known.items() if shared}


def gain(section: Section, ours: Runs, theirs: Runs, metric: Metric) -> Estimate | None:
    """The gain in a metric, on the networks where both have a run. None over a baseline near 0."""
    other = {name: _mean(seeds, metric.of) for name, seeds in by_network(theirs).items()}
    both = [run for run in ours if run.place.network_name in other]
    strata = [both] if section.axis == BY_NAME else section.along_axis(both).values()
    found = statistics.gain(
        [
            [(_mean(seeds, metric.of), other[name]) for name, seeds in by_network(runs).items()]
            for runs in strata
        ]
    )
    return found if found and (found.high or found.value) < MOST_GAIN else None


def duel(ours: Runs, theirs: Runs) -> statistics.Paired:
    """Wins, ties and losses in the minimum ratio, on the networks where both have a run."""
    first, second = values_of(ours), values_of(theirs)
    return statistics.paired([_less(first[name], second[name]) for name in first if name in second])


def _less(first: Fraction, second: Fraction) -> float:
    """The difference, as exact as a float can be, at a tenth of the price of fractions."""
    top = first.numerator * second.denominator - second.numerator * first.denominator
    return top / (first.denominator * second.denominator)


def worst(runs: Runs, most: int) -> list[Score]:
    """The runs with the largest proven gap on their tree or, failing that, to the best tree."""

    def proven_loss(run: Score) -> tuple[float, ...]:
        return tuple(float(gap[0]) if gap else 0 for gap in (run.gap, run.joint_gap))

    answered = (run for run in runs if run.value is not None and any(proven_loss(run)))
    return sorted(answered, key=proven_loss, reverse=True)[:most]
