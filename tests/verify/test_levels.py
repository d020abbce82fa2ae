"""The checker's level of each link, against its SINR in decibels."""

import math

import pytest

import itcp_opt
from itcp_opt.verify.minislot import Rules
from tests.runs import planned


@pytest.mark.parametrize("rows", [1, 2, 7, 8, 33, 64])
def test_a_link_gets_the_highest_threshold_below_its_sinr(rows):
    thresholds = [2 + 30 * row / rows for row in range(rows)]
    radio = {"mcs": [[threshold, 1 + row] for row, threshold in enumerate(thresholds)]}
    network = itcp_opt.generate(40, rows, radio=radio, interference="none")
    powers, seen = Rules.of(network).powers, set()
    tree = list(planned(network, "trivial", "itcp").tree.items())
    for links in zip(tree, tree[13:], tree[26:], strict=False):
        if len({node for link in links for node in link}) == 6:
            signal, others = powers.milliwatts(links)
            noise = 10 ** (powers.radio.noise_dbm / 10)
            sinrs = [10 * math.log10(s) for s in signal / (noise + others.sum(axis=0))]
            levels = [sum(threshold <= sinr for threshold in thresholds) - 1 for sinr in sinrs]
            assert powers.levels(links) == levels
            seen.update(levels)
    assert len(seen) >= min(rows + 1, 4)
