"""Each statistic against a value from tables, from arithmetic by hand, or from simulation."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from itcp_opt.harness import statistics
from itcp_opt.harness.statistics import Estimate


def alone(values):
    return [[value] for value in values]


@pytest.mark.parametrize(("hits", "trials"), [(0, 5), (0, 20), (1, 29), (81, 263), (10, 10)])
def test_for_zeros_and_ones_the_interval_is_clopper_and_pearsons(hits, trials):
    found = statistics.mean_share(alone([1] * hits + [0] * (trials - hits)))
    exact = stats.binomtest(hits, trials).proportion_ci(method="exact")
    assert found[:3] == approx((hits / trials, *exact), rel=0.03)


def test_the_interval_has_the_quantiles_of_its_definition():
    gaps = [0, 0, 0, 0, 0, 0.02, 0.05, 0.3]
    weights = np.random.default_rng(0).dirichlet([1] * 9, 200_000)
    ends = np.quantile(weights @ [*gaps, 0], 0.025), np.quantile(weights @ [*gaps, 1], 0.975)
    assert statistics.mean_share(alone(gaps))[1:3] == approx(ends, rel=0.02)


def test_on_many_normal_values_the_interval_is_little_wider_than_students():
    values = np.random.default_rng(0).normal(5, 2, 300)
    _, low, high, _ = statistics.mean(alone(values))
    assert 1 < (high - low) / (2 * 1.968 * stats.sem(values)) < 1.15


def test_an_interval_that_would_mislead_is_left_out_with_its_reason():
    assert statistics.mean_share(alone([0, 0.5])) == Estimate(0.25, lack="few")
    assert statistics.mean_share([[0, 1] * 50] * 4) == Estimate(0.5, lack="few")
    assert statistics.mean(alone([3] * 28 + [4, 2])) == Estimate(3, lack="alike")
    assert statistics.gain(alone(range(1, 9)), alone(range(1, 9))) == Estimate(0, lack="alike")
    assert statistics.gain(alone([0] * 8), alone(range(8))) == Estimate(-1, lack="alike")


def test_a_seed_that_is_repeated_under_more_settings_narrows_nothing():
    gaps = [0, 0, 0.1, 0, 0.4, 0.2]
    repeated = statistics.mean_share([[gap] * 7 for gap in gaps])
    assert repeated[:3] == approx(statistics.mean_share(alone(gaps))[:3])


def test_means_and_gains_are_over_all_values_however_they_are_drawn():
    assert statistics.mean([[1, 2, 3], [10]]).value == 4
    assert statistics.gain([[3, 3], [6]], [[1, 2], [3]]).value == 1
    assert statistics.gain([[3], [1]], [[0], [0]]) is None
    assert statistics.gain([], []) is None


#: The share of the gaps that are above 0, how those are drawn, and their mean.
GAPS = {
    "rare": (0.1, lambda random, shape: random.beta(1, 9, shape), 0.1),
    "skewed": (0.3, lambda random, shape: random.beta(0.7, 13.3, shape), 0.05),
    "coarse": (0.2, lambda random, shape: random.choice([0.1, 0.25, 1], shape), 0.45),
    "common": (0.45, lambda random, shape: random.uniform(0, 0.3, shape), 0.15),
}


def coverage(kind, seeds, repeats):
    """By interval, the share of those given that hold the truth. A seed has its gap twice."""
    random, (share, draw, typical) = np.random.default_rng(seeds), GAPS[kind]
    shape, truth = (repeats, seeds), share * typical
    samples = draw(random, shape) * (random.random(shape) < share)
    optima = random.uniform(0.2, 1, shape)
    covered = {"gap": [], "unlimited": [], "gain": [], "optimal": []}
    for gaps, best in zip(samples, optima, strict=True):
        twice = np.stack([gaps, gaps], axis=1)
        found = {
            "gap": (statistics.mean_share(twice.tolist()), truth),
            "unlimited": (statistics.mean((500 * twice).tolist()), 500 * truth),
            "gain": (statistics.gain(alone(best), alone(best * (1 - gaps))), 1 / (1 - truth) - 1),
            "optimal": (statistics.mean_share(alone(gaps == 0)), 1 - share),
        }
        for name, (estimate, true_value) in found.items():
            if not estimate.lack:
                covered[name].append(estimate.low <= true_value <= estimate.high)
    assert len(covered["gap"]) == len(covered["optimal"]) == repeats
    return {name: np.mean(hits) for name, hits in covered.items() if len(hits) >= 30}


@pytest.mark.parametrize(("kind", "seeds"), [("common", 5), ("coarse", 10), ("skewed", 30)])
def test_each_interval_covers_the_truth_on_gaps_that_are_mostly_0(kind, seeds):
    found = coverage(kind, seeds, 200)
    assert len(found) == 4 and min(found.values()) >= 0.92, found


@pytest.mark.sweep
@pytest.mark.parametrize("seeds", [5, 10, 30, 100])
@pytest.mark.parametrize("kind", GAPS)
def test_coverage_for_each_kind_of_gap_and_size_of_sample(kind, seeds):
    found = coverage(kind, seeds, 500)
    print(kind, seeds, {k: round(float(v), 3) for k, v in found.items()})
    assert min(found.values()) >= 0.92, found


@pytest.mark.parametrize("seed", range(8))
def test_wilcoxons_p_counts_every_choice_of_signs_even_with_ties(seed):
    differences = np.random.default_rng(seed).integers(-3, 5, 9) / 7
    signed = differences[differences != 0]
    ranks = stats.rankdata(abs(signed))
    sums = [abs(ranks @ signs) for signs in product((-1, 1), repeat=len(ranks))]
    counted = np.mean(np.array(sums) >= abs(ranks @ np.sign(signed)))
    assert statistics.signed_rank_test(differences.tolist()) == approx(counted)


@pytest.mark.parametrize(("wins", "losses", "error"), [(12, 4, 1e-9), (1, 0, 0), (230, 190, 0.01)])
def test_on_differences_of_one_size_wilcoxons_test_is_the_sign_test(wins, losses, error):
    found = statistics.signed_rank_test([0.1 + 0.2] * wins + [-0.3] * losses + [0])
    assert found == approx(stats.binomtest(wins, wins + losses).pvalue, rel=error)


def test_a_gain_that_is_the_same_on_every_draw_has_no_interval():
    found = statistics.gain(alone([3, 6, 9, 15, 21, 30]), alone([1, 2, 3, 5, 7, 10]))
    assert found == Estimate(2, lack="alike")


def test_the_shifted_geometric_mean():
    assert statistics.shifted_geometric_mean([0, 3, 15], 1) == approx(3)  # ∛(1·4·16) - 1
    assert statistics.shifted_geometric_mean([0, 0.8], 0.1) == approx(0.2)  # √(0.1·0.9) - 0.1


def test_a_performance_profile_keeps_the_problems_that_nobody_solved():
    never = math.inf
    ratios = statistics.performance_ratios(np.array([[1, 2], [9, 3], [never, 5], [never, never]]))
    assert ratios.tolist() == [[1, 2], [3, 1], [never, 1], [never, never]]
