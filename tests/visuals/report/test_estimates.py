"""Which networks count as independent, and how means, ranges and chosen methods are drawn."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from itcp_opt.harness.runs.scores import score
from itcp_opt.visuals.report import markup, tables
from itcp_opt.visuals.report.panels import panels_of
from itcp_opt.visuals.report.sections import drawing_only, sections_of
from tests.harness.study.samples import changed, row
from tests.visuals.report.stores import drawn, make_store, section_of


def lost_on_every_other_seed(seeds, dofs="3", placement="grown"):
    for seed, k in ((seed, k) for seed in range(seeds) for k in dofs):
        for method, value in (("itcp + exact", "1"), ("itcp + greedy", str(seed % 2))):
            made = row(method, value, "1", network=f"{seed}/{k}", dofs=k)
            yield changed(made, network_seed=seed, placement=placement)


@pytest.mark.parametrize("dofs", ["3", "1234"])
def test_a_seed_counts_once_however_many_values_of_k_it_has(dofs):
    section = section_of(list(lost_on_every_other_seed(12, dofs)))
    exact, greedy = (table := tables.gaps_table(section)).records
    binomial = stats.binomtest(6, 12).proportion_ci(method="exact")
    assert (greedy["mean_gap_low"], greedy["mean_gap_high"]) == approx(tuple(binomial), abs=0.002)
    assert exact["mean_gap_high"] is None and "50.0% [21.0, 79.0]" in table.rows[1]
    (gain,) = tables.gains_table(section).records
    assert (gain["wins"], gain["p_value"]) == (6 * len(dofs), approx(2 / 2**6))


@pytest.mark.parametrize(
    ("study", "reason"), [((2, "123"), "fewer than 5"), ((9, "3", "library"), "no random sample")]
)
def test_a_missing_interval_has_its_reason_in_each_form_of_a_table(study, reason):
    table = tables.gaps_table(section_of(list(lost_on_every_other_seed(*study))))
    assert all(record["mean_gap_high"] is None for record in table.records)
    assert reason in markup.as_markdown(table) and reason in markup.as_latex(table)


def test_a_mean_gap_that_is_known_only_as_a_range_is_a_bar_and_no_point():
    rows = [row("itcp + exact", "1", "1"), row("itcp + exact", "0", "1", network="b", nodes=20)]
    (axes,) = drawn(section_of(rows), "mean-gap").axes
    assert np.array_equal(axes.lines[0].get_ydata(), [0, np.nan], equal_nan=True)
    assert axes.collections[0].get_segments()[0].tolist() == [[20, 0], [20, 1]]


TREES = [
    row(f"{tree} + exact", value, value, on=tree, network=str(nodes), nodes=nodes)
    for nodes, values in ((10, ("1/2", "1/100", "1")), (20, ("3/8", "1/100", "1/2")))
    for tree, value in zip(("itcp", "bfs", "joint"), values, strict=True)
]


def test_a_study_of_trees_has_the_joint_gap_by_size():
    section = section_of(TREES)
    assert list(drawn(section, "mean-joint-gap").axes[0].lines[0].get_ydata()) == [0.5, 0.25]
    assert [r["mean_joint_gap_most"] for r in tables.means_table(section).records[:2]] == [
        0.5,
        0.25,
    ]


def test_an_author_chooses_the_methods_that_are_drawn_and_no_figure_of_theirs_changes():
    (section,) = drawing_only([section_of(TREES)], ["itcp", "joint + exact"])
    assert all("bfs" not in str(panel.labels) for panel in panels_of(section))
    (axes,) = drawn(section, "mean-joint-gap").axes
    assert list(axes.lines[0].get_ydata()) == [0.5, 0.25] and axes.get_ylim()[1] < 0.6
    assert len(tables.gaps_table(section).rows) == 3


def test_a_method_that_the_study_lacks_is_refused_before_anything_is_written(cli, tmp_path):
    store = make_store(tmp_path / "in.sqlite", TREES)
    outcome = cli("report", store, "-o", tmp_path / "out", "--method", "jiont")
    assert outcome.code == 2 and 'Did you mean "joint"?' in outcome.err
    assert not (tmp_path / "out").exists()


def test_scenarios_on_the_same_sites_are_paired_by_size_and_seed():
    def made(scenario, network, values):
        for seed, value in enumerate(values):
            one = row("itcp + exact", value, value, network=f"{network}{seed}", scenario=scenario)
            yield changed(one, network_seed=seed)

    plain = ["1/8", "3/8", "1/2"]
    rows = [*made("plain", "a", plain), *made("again", "a", plain)]
    rows += made("better", "b", ["1/2", "0", "3/4"])  # an optimum of 0 is left out
    first, better = (table := tables.settings_table(sections_of(score(rows)[0]))).records
    assert (first["scenario"], first["min_ratio_gain"]) == ("plain", None)
    assert (better["scenario"], better["min_ratio_gain"]) == ("better", 1) and len(table.rows) == 2
