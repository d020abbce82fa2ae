"""What a report measures on a section's runs: means, gaps, times and gains."""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from statistics import fmean

from itcp_opt.core.plan import Scope
from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.scores import Score
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import checked_limit
from itcp_opt.visuals.report.sections import BY_NAME, Metric, Runs, Section

TIME_SHIFT = 0.1  # seconds
SHORTEST_TIME = 0.001  # seconds: in a profile, anything faster is a tie
MOST_GAIN = 9  #: that an interval may reach: the baseline is then a tenth, and ratios mislead
_ZERO = Fraction(0)
_NO_LIMIT = checked_limit(math.inf)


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
