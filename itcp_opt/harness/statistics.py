"""The statistics of a report. Intervals are two-sided, at 95%."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from itcp_opt.core.frozen import Floats

_UPPER_QUANTILE = 0.975


class Estimate(NamedTuple):
    """A value with its confidence interval. One observation gives no interval."""

    value: float
    low: float | None = None
    high: float | None = None


def mean(values: Sequence[float]) -> Estimate:
    """The mean, with Student's interval: mean ± t·s/√n."""
    return _around(math.fsum(values) / len(values), [np.array(values, dtype=float)])


def skewed_mean(values: Sequence[float]) -> Estimate:
    """The mean, with Owen's empirical likelihood interval. Equal values give no interval.

    It assumes no distribution and stays within the values, so it suits those that are often 0.
    The threshold is Student's t² rather than χ², which covers better in small samples.
    """
    from scipy import optimize

    sample, value = np.array(values, dtype=float), math.fsum(values) / len(values)
    if np.ptp(sample) < 1e-12:
        return Estimate(value)
    threshold = special.stdtrit(len(sample) - 1, _UPPER_QUANTILE) ** 2

    def end(extreme: float) -> float:
        """The likeliest weights for a mean go as 1 / the distance to a pole past `extreme`."""
        distance = abs(sample - extreme) / np.ptp(sample)

        def weights(log_offset: float) -> Floats:
            raw = 1 / (distance + math.exp(log_offset))
            return np.asarray(raw / raw.mean())

        offset = optimize.brentq(lambda x: -2 * np.log(weights(x)).sum() - threshold, -200, 30)
        return float(np.mean(weights(offset) * sample))

    return Estimate(value, end(sample.min()), end(sample.max()))


def gain(strata: Sequence[Sequence[tuple[float, float]]]) -> Estimate | None:
    """mean(ours) / mean(theirs) - 1 over pairs (ours, theirs); None if theirs are all 0.

    The interval is by the delta method: Student's, on the residuals of the ratio estimator. The
    strata, such as network sizes, are chosen and not drawn, so only the spread within them counts.
    Each has its own variance, and the degrees of freedom are Satterthwaite's.
    """
    pairs = [pair for stratum in strata for pair in stratum]
    if not (theirs := math.fsum(value for _, value in pairs)):
        return None
    ratio = math.fsum(value for value, _ in pairs) / theirs
    weights = np.array([1, -ratio]) * len(pairs) / theirs
    return _around(ratio - 1, [np.array(stratum) @ weights for stratum in strata])


def share(hits: float, trials: int) -> Estimate:
    """A proportion, with Wilson's score interval."""
    z = float(special.ndtri(_UPPER_QUANTILE))
    centre = (hits + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(hits * (trials - hits) / trials + z**2 / 4) / (trials + z**2)
    return Estimate(hits / trials, max(0.0, centre - half), min(1.0, centre + half))


def shifted_geometric_mean(values: Sequence[float], shift: float) -> float:
    """exp(mean(ln(value + shift))) - shift. The shift keeps tiny values from ruling it."""
    return shift * math.expm1(math.fsum(math.log1p(v / shift) for v in values) / len(values))


def distribution(values: Sequence[float] | Floats) -> tuple[Floats, Floats]:
    """The distinct finite values, and the share of all values that are at most each.

    An infinite value is never reached, but counts in the whole.
    """
    every = np.array(values, dtype=float)
    steps, counts = np.unique(every[np.isfinite(every)], return_counts=True)
    return steps, np.cumsum(counts) / len(every)


def performance_ratios(times: Floats) -> Floats:
    """Each time over the least in its row; their `distribution` is Dolan and Moré's profile.

    `times` is indexed [problem, method]. Times are positive, and infinite where a method failed.
    """
    best = times.min(axis=1, keepdims=True)
    return times / np.where(np.isfinite(best), best, 1)


class Paired(NamedTuple):
    """One method against another on the same networks."""

    wins: int
    ties: int
    losses: int
    p_value: float | None  #: of Wilcoxon's signed-rank test; None if all are ties


def paired(differences: Sequence[float]) -> Paired:
    """Ours less theirs, for each network. The test is two-sided, and leaves out the ties."""
    from scipy import stats

    signed = [difference for difference in differences if difference]
    wins = sum(difference > 0 for difference in signed)
    p_value = float(stats.wilcoxon(signed).pvalue) if len(signed) > 1 else 1.0 if signed else None
    return Paired(wins, len(differences) - len(signed), len(signed) - wins, p_value)


def _around(value: float, samples: Sequence[Floats]) -> Estimate:
    sizes = np.array([len(sample) for sample in samples])
    if sizes.min() < 2:
        return Estimate(value)
    parts = np.array([sample.var(ddof=1) for sample in samples]) * sizes / sizes.sum() ** 2
    if not parts.any():
        return Estimate(value, value, value)
    freedom = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum()
    half = float(special.stdtrit(freedom, _UPPER_QUANTILE) * math.sqrt(parts.sum()))
    return Estimate(value, value - half, value + half)
