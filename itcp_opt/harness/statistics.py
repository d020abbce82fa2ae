"""The statistics of a report. Intervals are two-sided, at 95%.

Values come in *draws*: those of one draw belong together, such as one seed's networks at several
sizes, and different draws are independent. The default interval is Gaffke's (2005), which
docs/studies.md explains.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Floats

FEWEST_DRAWS = 5  #: with fewer, an interval would span most of what is possible
FEWEST_DIFFERING = 3  #: draws that differ from the commonest, where a measure has no limits
REACH = 6  #: the unseen draw then lies this many ranges, over that number, beyond the sample
MOST_EXACT = 300  #: differences for Wilcoxon's exact p; beyond, it is the normal approximation
LARGEST = 1e150  #: the squares of larger values pass the range of floats

_Z = 1.959964  # the normal distribution's quantile for 97.5%
_SAME = 12  # decimal places to which equal values agree

Draws: TypeAlias = Sequence[Sequence[float]]
Interval: TypeAlias = Literal["gaffke", "t", "none"]
#: Why there is no interval: too few draws, too few that differ, no spread at all, networks that
#: were not drawn, or values beyond `LARGEST`.
Lack: TypeAlias = Literal["few", "alike", "equal", "chosen", "huge"]


class Estimate(NamedTuple):
    """A value with its confidence interval, or with the reason why it has none."""

    value: float
    low: float | None = None
    high: float | None = None
    lack: Lack | None = None


def average(values: Sequence[float]) -> float:
    """The mean, even of values whose sum no float can hold."""
    scale = 1.0 if max(map(abs, values)) <= LARGEST else 2.0**64
    return math.fsum(value / scale for value in values) / len(values) * scale


def mean_share(draws: Draws, kind: Interval = "gaffke") -> Estimate:
    """The mean of values between 0 and 1. Gaffke's interval assumes nothing else about them."""
    return _estimate(*_pooled(draws), kind, lambda end: min(max(end, 0.0), 1.0), None)


def mean(draws: Draws, least: float = -math.inf, kind: Interval = "gaffke") -> Estimate:
    """The mean of values with no upper limit. The sample must show how far they can stray."""
    values = [value for draw in draws for value in draw]
    if max(map(abs, values)) > LARGEST:
        return Estimate(average(values), lack="huge")
    differing = _differing([math.fsum(draw) / len(draw) for draw in draws])
    return _estimate(*_pooled(draws), kind, lambda end: float(max(end, least)), differing)


def gain(ours: Draws, theirs: Draws, kind: Interval = "gaffke") -> Estimate | None:
    """mean(ours) / mean(theirs) - 1, for paired values of at least 0. None if theirs are all 0.

    The interval is that of the ratio's logarithm, by the delta method.
    """
    top, bottom = (np.array([math.fsum(draw) for draw in draws]) for draws in (ours, theirs))
    if not bottom.any():
        return None
    ratio = float(top.sum() / bottom.sum())
    errors = top / top.mean() - bottom / bottom.mean() if ratio else top  # of the logarithm
    both = (top + bottom) > 0
    shares = top[both] / (top + bottom)[both]  # equal for draws with the same ratio
    differing = min(_differing(top - bottom), _differing(shares), int(np.count_nonzero(top)))
    return _estimate(ratio - 1, errors, kind, lambda end: ratio * math.exp(end) - 1, differing)


def _estimate(
    value: float, sample: Floats, kind: Interval, end: Callable[[float], float], k: int | None
) -> Estimate:
    """The interval of the sample's mean, each of whose ends is converted by `end`.

    `k` draws differ from the commonest. It is None for values that lie between 0 and 1.
    """
    from scipy import special

    if kind == "none":
        return Estimate(value)
    if kind == "t":
        if not _differing(sample):
            return Estimate(value, lack="equal")
        error = sample.std(ddof=1) / math.sqrt(len(sample))
        middle, reach = float(sample.mean()), float(special.stdtrit(len(sample) - 1, 0.975) * error)
        return Estimate(value, end(middle - reach), end(middle + reach))
    if len(sample) < FEWEST_DRAWS:
        return Estimate(value, lack="few")
    if k is None:
        least, most = min(0, sample.min()), max(1, sample.max())
    elif k < FEWEST_DIFFERING:
        return Estimate(value, lack="alike")
    else:
        beyond = np.ptp(sample) * REACH / k
        least, most = sample.min() - beyond, sample.max() + beyond
    low, high = -_upper_end(np.append(-sample, -least)), _upper_end(np.append(sample, most))
    return Estimate(value, end(low), end(high))


def _pooled(draws: Draws) -> tuple[float, Floats]:
    """The mean of all values, and a value for each draw that has the same mean.

    That is the draw's own mean, or further from the middle as far as it has more values than most.
    """
    totals = np.array([math.fsum(draw) for draw in draws])
    sizes = np.array([len(draw) for draw in draws])
    value = math.fsum(totals) / int(sizes.sum())
    return value, value + (totals - value * sizes) / sizes.mean()


def _differing(values: Sequence[float] | Floats) -> int:
    """How many differ from the commonest value."""
    return len(values) - max(Counter(np.round(values, _SAME).tolist()).values())


def _upper_end(values: Floats) -> float:
    """The 97.5% quantile of their mean under flat Dirichlet weights.

    It is found by the saddlepoint approximation, which needs no random numbers. The likeliest
    weights for a given mean go as 1 / the distance to a pole above the largest value, and
    Barndorff-Nielsen's r* says how many standard deviations out that mean lies.
    """
    from scipy import optimize

    if round(np.ptp(values), _SAME) == 0:
        return float(values.max())
    distance = (values.max() - values) / np.ptp(values)

    def weights(log_offset: float) -> Floats:
        raw = 1 / (distance + math.exp(log_offset))
        return np.asarray(raw / raw.mean())

    def r_star(log_offset: float) -> float:
        likeliest = weights(log_offset)
        r = math.sqrt(-2 * np.log(likeliest).sum())
        return r + math.log(np.linalg.norm(likeliest - 1) / r) / r

    near_the_mean = math.log(5 * math.sqrt(len(values)) * distance.std())
    offset = optimize.brentq(lambda x: r_star(x) - _Z, -20, near_the_mean, xtol=1e-6)
    return float(np.mean(weights(offset) * values))


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    """exp(mean(ln(value + shift))) - shift. The shift keeps tiny values from ruling it."""
    return shift * math.expm1(math.fsum(math.log1p(v / shift) for v in values) / len(values))


def performance_ratios(times: Floats) -> Floats:
    """Each time over the least in its row; their distribution is Dolan and Moré's profile.

    `times` is indexed [problem, method]. Times are positive, and infinite where a method failed.
    """
    best = times.min(axis=1, keepdims=True)
    return times / np.where(np.isfinite(best), best, 1)


def signed_rank_test(differences: Sequence[float]) -> float | None:
    """The two-sided p of Wilcoxon's test on independent differences. None if all are 0.

    Equal sizes share their mean rank. Up to `MOST_EXACT` differences, all their signs are counted.
    """
    signed = np.round(differences, _SAME)
    if not len(signed := signed[signed != 0]):
        return None
    _, size, ties = np.unique(abs(signed), return_inverse=True, return_counts=True)
    ranks = (2 * ties.cumsum() - ties + 1)[size]  # doubled, so that they are whole
    ranks //= np.gcd.reduce(ranks)
    smaller = int(min(ranks[signed > 0].sum(), ranks[signed < 0].sum()))
    if len(ranks) > MOST_EXACT:
        deviation = float(np.linalg.norm(ranks)) / 2
        return min(1.0, math.erfc((ranks.sum() / 2 - smaller - 0.5) / (deviation * math.sqrt(2))))
    chance = np.zeros(smaller + 1)  # of each sum of ranks, if each sign is the toss of a coin
    chance[0] = 1
    for rank in ranks.tolist():
        chance[rank:] += chance[:-rank].copy()
        chance /= 2
    return min(1.0, 2 * float(chance.sum()))
