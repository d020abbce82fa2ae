"""Traces, and the figures that follow from them."""

import random
from fractions import Fraction
from itertools import pairwise

import pytest

import itcp_opt
from itcp_opt.core.trace import first_solution_time, primal_integral, trace_of


def test_only_improvements_that_stood_are_kept():
    seen = [(1, None, 9), (2, 3, None), (3, 2, 9), (4, 7, 4), (5, 4, 6)]
    assert trace_of(seen, (6, 5, 6)) == ((1, None, 9), (2, 3, 9), (5, 4, 6), (6, 5, 6))
    assert first_solution_time(trace_of(seen, (6, 5, 6))) == 2
    assert first_solution_time(trace_of(seen, (6, None, 6))) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_primal_integral_is_the_area_that_sampling_finds(seed):
    draws = random.Random(seed)
    times, values = (sorted(draws.uniform(0, 12) for _ in range(6)) for _ in range(2))

    def gap(moment):
        known = [value for time, value in zip(times, values, strict=True) if time <= moment]
        return (12 - known[-1]) / 12 if known else 1

    trace = tuple(zip(times, values, [None] * 6, strict=True))
    sampled = sum(gap((i + 0.5) / 1000) for i in range(10_000)) / 1000
    assert primal_integral(trace, Fraction(12), 10) == pytest.approx(sampled, abs=1e-3)


@pytest.mark.parametrize("tree", ["itcp", "joint", "any"])
def test_the_searchs_trace_improves_and_ends_on_the_schedules_values(tree):
    network = itcp_opt.generate(40, 5, dofs=1, minislots=900)
    for schedule in itcp_opt.plan(network, tree).schedules.values():
        assert schedule.trace[-1][1:] == (schedule.min_ratio, schedule.bound)
        assert len(schedule.trace) > 1 and schedule.trace[-1][0] <= schedule.runtime
        for before, after in pairwise(schedule.trace):
            assert 0 <= before[0] <= after[0]
            assert (before[1] or 0) <= (after[1] or 0) and (before[2] or 1) >= (after[2] or 1)
