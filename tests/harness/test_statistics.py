"""Each statistic against a value from tables, from arithmetic by hand, or from simulation."""

import math

import numpy as np
import pytest
from pytest import approx

from itcp_opt.harness import statistics


def test_the_mean_has_students_interval():
    # Σ(x - 5)² = 32, so s²/n = 32/7/8; the table gives t = 2.3646 for 7 degrees of freedom.
    half = 2.3646 * math.sqrt(4 / 7)
    assert statistics.mean([2, 4, 4, 4, 5, 5, 7, 9]) == approx((5, 5 - half, 5 + half), abs=1e-4)
    assert statistics.mean([0, 2]) == approx((1, 1 - 12.7062, 1 + 12.7062), abs=1e-4)
    assert statistics.mean([3, 3, 3]) == (3, 3, 3)
    assert statistics.mean([3]) == (3, None, None)


def test_for_two_values_the_empirical_likelihood_is_the_binomial_one():
    mean, low, high = statistics.skewed_mean([0] * 17 + [0.5] * 3)
    for share in (2 * low, 2 * high):
        ratio = 3 * math.log(0.15 / share) + 17 * math.log(0.85 / (1 - share))
        assert 2 * ratio == approx(2.0930**2, abs=1e-3)  # t for 19 degrees of freedom
    assert 0 < low < mean == 0.075 < high and high - mean > mean - low
    assert statistics.skewed_mean([0, 0, 0]) == (0, None, None)
    assert statistics.skewed_mean([0, 1]) == approx((0.5, 0, 1))


def test_the_interval_of_a_gap_that_is_often_0_covers_the_truth_and_stays_above_0():
    random = np.random.default_rng(0)
    samples = random.exponential(0.1, (1000, 60)) * (random.random((1000, 60)) < 0.4)
    _, low, high = np.array([statistics.skewed_mean(sample) for sample in samples]).T
    assert low.min() > 0 and np.mean((low <= 0.04) & (high >= 0.04)) == approx(0.95, abs=0.025)


@pytest.mark.parametrize(("hits", "trials"), [(0, 20), (1, 29), (81, 263), (10, 10)])
def test_wilsons_interval_ends_where_the_score_test_begins_to_reject(hits, trials):
    z, seen = 1.959964, hits / trials
    roots = np.roots([1 + z**2 / trials, -2 * seen - z**2 / trials, seen**2])
    assert statistics.share(hits, trials) == approx((seen, *sorted(roots)), abs=1e-6)


def test_the_shifted_geometric_mean():
    assert statistics.shifted_geometric_mean([0, 3, 15], 1) == approx(3)  # ∛(1·4·16) - 1
    assert statistics.shifted_geometric_mean([0, 0.8], 0.1) == approx(0.2)  # √(0.1·0.9) - 0.1


def test_a_gain_is_a_ratio_of_means():
    # R = 12/6. The residuals (a - 2b)/2 are 0.5, -0.5 and 0; t = 4.3027 for 2 degrees of freedom.
    half = 4.3027 * 0.5 / math.sqrt(3)
    found = statistics.gain([[(3, 1), (3, 2), (6, 3)]])
    assert found == approx((1, 1 - half, 1 + half), abs=1e-4)
    assert statistics.gain([[(3, 1)], [(3, 2)]]) == (1, None, None)
    assert statistics.gain([[(3, 0), (1, 0)]]) is None
    assert statistics.gain([]) is None


@pytest.mark.parametrize("seeds", [3, 30])
def test_the_interval_of_a_gain_covers_the_truth_95_times_in_100(seeds):
    """The sizes differ in their spread, as small and large networks do."""
    random, covered = np.random.default_rng(0), 0
    sizes = (((20, 16), 3), ((8, 5), 1), ((4, 3), 0.4), ((2, 1), 0.1))
    for _ in range(3000):
        strata = [
            (
                random.normal(means, spread, (seeds, 2)) + random.normal(0, spread, (seeds, 1))
            ).tolist()
            for means, spread in sizes
        ]
        _, low, high = statistics.gain(strata)
        covered += low <= 34 / 25 - 1 <= high
    assert covered / 3000 == approx(0.95, abs=0.015)


def test_a_performance_profile_keeps_the_problems_that_nobody_solved():
    never = math.inf
    ratios = statistics.performance_ratios(np.array([[1, 2], [9, 3], [never, 5], [never, never]]))
    first, second = ([list(part) for part in statistics.distribution(c)] for c in ratios.T)
    assert first == [[1, 3], [0.25, 0.5]]
    assert second == [[1, 2], [0.5, 0.75]]
