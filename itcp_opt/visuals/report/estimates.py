"""What a report works out from a section's runs: means, gaps, times and gains."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

from itcp_opt.core.plan import Scope
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.measures import THROUGHPUT_GAP, Measure, throughput_gap_of
from itcp_opt.harness.runs.records import GapRange, Methods, Place, Record
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.result import mean_gap
from itcp_opt.runtime.clock import checked_limit
from itcp_opt.visuals.report.axis import source_of
from itcp_opt.visuals.report.sections import Runs, Section

T = TypeVar("T")
_Value: TypeAlias = Callable[[Record], float | None]

TIME_SHIFT = 0.1  # seconds
SHORTEST_TIME = 0.001  # seconds: in a profile, anything faster is a tie
MOST_GAIN = 9  #: that is shown: the baseline is then a tenth, and ratios mislead
_ZERO = Fraction(0)
_NO_LIMIT = checked_limit(math.inf)


class MeanGap(NamedTuple):
    """A mean gap, which is a range unless each optimum is proved."""

    gap: GapRange
    estimate: Estimate  #: its interval holds those of both ends


class Duel(NamedTuple):
    """One method against another on the same networks."""

    wins: int
    ties: int
    losses: int
    p_value: float | None  #: None if all are ties


def by_network(runs: Runs) -> dict[str, list[Record]]:
    """A method's runs by network: one for each of its seeds."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.place.network_name].append(run)
    return groups


def mean_of(section: Section, runs: Runs, measure: Measure) -> Estimate | None:
    """The mean over the networks on which the measure has a value."""
    of, least = partial(section.value, measure), 0 if measure.merit else -math.inf
    return _estimate(section, runs, of, measure.share, least)


def mean_gap_of(section: Section, runs: Runs, scope: Scope) -> MeanGap | None:
    """The mean over the runs that have a gap in this scope."""
    gap, methods = mean_gap([run.gap_in(scope) for run in runs]), runs[0].methods
    if gap and methods.exact and scope in ("tree", methods.tree.scope) and not gap[1]:
        return MeanGap(gap, Estimate(0))  # that an optimum has no gap is no estimate
    share = methods.problem == "schedule"  # a tree can be any number of times too bad
    ends = (_estimate(section, runs, partial(_gap_end, scope, end), share) for end in (0, 1))
    return _spanning(gap, *ends) if gap else None


def mean_throughput_gap(section: Section, runs: Runs) -> MeanGap | None:
    """The mean over the plans for which it was searched."""

    def end(key: str) -> Estimate | None:
        return _estimate(section, runs, lambda run: run.measures.get(key), share=True)

    gap = mean_gap([throughput_gap_of(run) for run in runs])
    return _spanning(gap, *map(end, THROUGHPUT_GAP)) if gap else None


def _spanning(gap: GapRange, lower: Estimate | None, upper: Estimate | None) -> MeanGap:
    assert lower and upper
    return MeanGap(gap, upper if upper.high is None else upper._replace(low=lower.low or 0))


def share_proved(section: Section, runs: Runs) -> Estimate | None:
    """The share of the runs that prove their own answer."""
    return _estimate(section, runs, lambda run: run.proved, share=True)


def _gap_end(scope: Scope, end: int, run: Record) -> float | None:
    gap = run.gap_in(scope)
    return gap and gap[end].numerator / gap[end].denominator


def _network_means(runs: Runs, of: _Value) -> dict[Place, float]:
    """A method's seeds are averaged first, as they are no new networks."""
    values = defaultdict(list)
    for run in runs:
        if (value := of(run)) is not None:
            values[run.place].append(value)
    return {place: statistics.average(seeds) for place, seeds in values.items()}


def _estimate(
    section: Section, runs: Runs, of: _Value, share: bool, least: float = 0
) -> Estimate | None:
    if not (values := _network_means(runs, of)):
        return None
    draws, kind = _draws(values, _layout), section.interval
    found = statistics.mean_share(draws, kind) if share else statistics.mean(draws, least, kind)
    return _if_drawn(found, values)


def _if_drawn(estimate: Estimate, places: Iterable[Place]) -> Estimate:
    """An interval speaks of a population, and the library is a sample of none."""
    chosen = any(place.placement == "library" for place in places)
    return Estimate(estimate.value, lack="chosen") if chosen else estimate


def _draws(values: Mapping[Place, T], draw_of: Callable[[Place], Hashable]) -> list[list[T]]:
    draws = defaultdict(list)
    for place, value in values.items():
        draws[draw_of(place)].append(value)
    return list(draws.values())


def _seed(place: Place) -> Hashable:
    return source_of(place) if place.network_seed is None else place.network_seed


def _layout(place: Place) -> Hashable:
    """A size and a seed give the same random numbers under every K and every other setting."""
    return place.nodes, _seed(place)


def gain(section: Section, ours: Runs, theirs: Runs, measure: Measure) -> Estimate | None:
    """The gain on the networks where both have a value. None over a baseline near 0.

    All sizes of a seed are one draw, so that the differences between sizes add no spread.
    """
    of = partial(section.value, measure)
    first, second = _network_means(ours, of), _network_means(theirs, of)
    both = [place for place in first if place in second]
    found = statistics.gain(
        _draws({place: first[place] for place in both}, _seed),
        _draws({place: second[place] for place in both}, _seed),
        section.interval,
    )
    if found is None or found.value >= MOST_GAIN:
        return None
    return _if_drawn(found, both)


def duel(section: Section, ours: Runs, theirs: Runs) -> Duel:
    """Wins, ties and losses in the objective, on the networks where both have a run."""
    failed = _ZERO
    if not section.objective.merit:  # it may be negative
        failed = min(run.value or _ZERO for run in (*ours, *theirs)) - 1
    first, second = values_of(ours, failed), values_of(theirs, failed)
    places = {run.place.network_name: run.place for run in ours}
    lead = {places[name]: float(first[name] - second[name]) for name in first if name in second}
    wins, losses = sum(d > 0 for d in lead.values()), sum(d < 0 for d in lead.values())
    p_value = statistics.signed_rank_test([math.fsum(draw) for draw in _draws(lead, _layout)])
    return Duel(wins, len(lead) - wins - losses, losses, p_value)


def values_of(runs: Runs, failed: Fraction = _ZERO) -> dict[str, Fraction]:
    """By network, the exact mean of a method's values over its seeds."""
    means = {}
    for name, seeds in by_network(runs).items():
        first, *others = (failed if run.value is None else run.value for run in seeds)
        means[name] = sum(others, first) / len(seeds) if others else first
    return means


def typical_time(runs: Runs) -> float:
    """The shifted geometric mean. A run that did not finish counts as its time limit, if any."""
    times = (r.seconds if r.finished or r.run.limit >= _NO_LIMIT else r.run.limit for r in runs)
    return statistics.shifted_geometric_mean(list(times), TIME_SHIFT)


def proofs(runs: Runs) -> int:
    """How many of the runs proved their answer."""
    return sum(run.proved for run in runs)


def time_table(methods: Mapping[Methods, Runs]) -> list[list[float]]:
    """Seconds by [network and seed, method], infinite for a run that did not finish."""
    times: dict[object, list[float]] = defaultdict(lambda: [math.inf] * len(methods))
    for column, runs in enumerate(methods.values()):
        for run in runs:
            seconds = max(run.seconds, SHORTEST_TIME) if run.finished else math.inf
            times[run.place.network_name, run.run.method_seed][column] = seconds
    return list(times.values())


def ranking(section: Section) -> list[Methods]:
    """Those that prove the most first, and among them the fastest."""
    runs = section.runs
    return sorted(runs, key=lambda m: (-proofs(runs[m]), typical_time(runs[m])))


def shared_integrals(section: Section) -> dict[Methods, list[float]]:
    """The traced methods' primal integrals, on the runs where each of them has one."""
    known: dict[Methods, dict[tuple[str, int], float]] = {}
    for methods, runs in section.runs.items():
        if any(run.trace for run in runs):
            known[methods] = {}
            for run in runs:
                integral = run.run.limit if run.value is None else run.primal_integral
                if integral is not None:
                    known[methods][run.place.network_name, run.run.method_seed] = integral
    shared = set.intersection(*map(set, known.values())) if known else set()
    return {methods: [by_run[key] for key in sorted(shared)] for methods, by_run in known.items()}


def worst(runs: Runs, most: int) -> list[Record]:
    """The runs with the largest proven gap on their tree or, failing that, to the best tree."""

    def proven_loss(run: Record) -> tuple[float, ...]:
        return tuple(float(gap[0]) if gap else 0 for gap in (run.gap, run.gap_in("joint")))

    answered = (run for run in runs if run.value is not None and any(proven_loss(run)))
    return sorted(answered, key=proven_loss, reverse=True)[:most]
