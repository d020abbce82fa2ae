"""What a report works out from a section's runs: means, times and gains."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from itcp_opt.harness import statistics
from itcp_opt.harness.runs.measures import Measure
from itcp_opt.harness.runs.records import Pairing, Place, Record, grouped
from itcp_opt.harness.statistics import Estimate
from itcp_opt.runtime.clock import checked_limit
from itcp_opt.visuals.report.axis import source_of
from itcp_opt.visuals.report.sections import Runs, Section

_Value: TypeAlias = Callable[[Record], float | None]

TIME_SHIFT = 0.1  # seconds
SHORTEST_TIME = 0.001  # seconds: in a figure, anything faster is a tie
_MOST_GAIN = 9  # that is shown: the baseline is then a tenth, and ratios mislead
_NO_LIMIT = checked_limit(math.inf)


def by_network(runs: Runs) -> dict[str, list[Record]]:
    """A method's runs by network: one for each of its seeds."""
    return grouped(runs, lambda run: run.place.network_name)


def mean_of(
    section: Section, runs: Runs, of: _Value, *, share: bool, least: float = 0
) -> Estimate | None:
    """The mean over the networks that have a value: a `share`, or any number from `least` up."""
    if not (values := _network_means(runs, of)):
        return None
    draws, kind = _draws(values, _layout), section.interval
    found = statistics.mean_share(draws, kind) if share else statistics.mean(draws, least, kind)
    return _if_drawn(found, values)


def gain(section: Section, ours: Runs, theirs: Runs, measure: Measure) -> Estimate | None:
    """The gain on the networks where both have a value. None over a baseline near 0.

    All sizes of a seed are one draw, so that the differences between sizes add no spread.
    """
    first, second = (_network_means(r, partial(section.value, measure)) for r in (ours, theirs))
    both = [place for place in first if place in second]
    top, bottom = (_draws({p: means[p] for p in both}, _seed) for means in (first, second))
    found = statistics.gain(top, bottom, section.interval)
    return _if_drawn(found, both) if found and found.value < _MOST_GAIN else None


def duel(section: Section, ours: Runs, theirs: Runs) -> tuple[int, int, int, float | None]:
    """Wins, ties, losses and Wilcoxon's p, on the networks where both have a run."""
    failed = Fraction(0)
    if not section.objective.merit:  # it may be negative
        failed = min(run.value or failed for run in (*ours, *theirs)) - 1
    second = by_network(theirs)
    lead = {
        seeds[0].place: float(exact_mean(seeds, failed) - exact_mean(second[name], failed))
        for name, seeds in by_network(ours).items()
        if name in second
    }
    wins, losses = sum(d > 0 for d in lead.values()), sum(d < 0 for d in lead.values())
    p_value = statistics.signed_rank_test([math.fsum(draw) for draw in _draws(lead, _layout)])
    return wins, len(lead) - wins - losses, losses, p_value


def exact_mean(runs: Runs, failed: Fraction = Fraction(0)) -> Fraction:
    """Of their objective. `failed` stands for a run that has no value."""
    first, *others = (failed if run.value is None else run.value for run in runs)
    return sum(others, first) / len(runs)


def typical_time(runs: Runs) -> float:
    """The shifted geometric mean. A run that did not finish counts as its time limit, if any."""
    times = (r.seconds if r.finished or r.run.limit >= _NO_LIMIT else r.run.limit for r in runs)
    return statistics.shifted_geometric_mean(list(times), TIME_SHIFT)


def proofs(runs: Runs) -> int:
    return sum(run.proved for run in runs)


def ranking(section: Section) -> list[Pairing]:
    """Those that prove the most first, and among them the fastest."""
    runs = section.runs
    return sorted(runs, key=lambda m: (-proofs(runs[m]), typical_time(runs[m])))


def shared_integrals(section: Section) -> dict[Pairing, list[float]]:
    """The traced methods' primal integrals, on the runs where each of them has one."""
    known: dict[Pairing, dict[tuple[Place, int], float]] = {}
    for methods, runs in section.runs.items():
        if any(run.trace for run in runs):
            known[methods] = {}
            for run in runs:
                integral = run.run.limit if run.value is None else run.primal_integral
                if integral is not None:
                    known[methods][run.place, run.run.method_seed] = integral
    shared = set.intersection(*map(set, known.values())) if known else set()
    return {methods: [by_run[key] for key in shared] for methods, by_run in known.items()}


def _network_means(runs: Runs, of: _Value) -> dict[Place, float]:
    """A method's seeds are averaged first, as they are no new networks."""
    values = defaultdict(list)
    for run in runs:
        if (value := of(run)) is not None:
            values[run.place].append(value)
    return {place: statistics.average(seeds) for place, seeds in values.items()}


def _if_drawn(estimate: Estimate, places: Iterable[Place]) -> Estimate:
    """An interval speaks of a population, and the library is a sample of none."""
    chosen = any(place.placement == "library" for place in places)
    return Estimate(estimate.value, lack="chosen") if chosen else estimate


def _draws(values: Mapping[Place, float], draw_of: Callable[[Place], Hashable]) -> statistics.Draws:
    return [[values[place] for place in draw] for draw in grouped(values, draw_of).values()]


def _seed(place: Place) -> Hashable:
    return source_of(place) if place.network_seed is None else place.network_seed


def _layout(place: Place) -> Hashable:
    """A size and a seed give the same random numbers under every K and every other setting."""
    return place.nodes, _seed(place)
