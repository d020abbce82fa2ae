"""What a study varied is the axis of its report, under the author's labels."""

from dataclasses import replace
from fractions import Fraction

import pytest
from matplotlib.collections import LineCollection, PolyCollection
from pytest import approx
from scipy import stats

import itcp_opt
from itcp_opt.harness.runs.records import MethodOptions
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.study.definition import read_study
from itcp_opt.visuals.report import findings, tables
from itcp_opt.visuals.report.panels import panels_of
from itcp_opt.visuals.report.sections import drawing_only, sections_of
from tests.harness.study.conftest import in_process  # noqa: F401 (a fixture)
from tests.harness.study.samples import changed, report_text, row
from tests.visuals.report.stores import drawn, make_store, read, section_of

OURS = {"method": "mine:f", "label": "Ours"}


def runs_of(value, variants=((),), seeds=1, **keys):
    """The methods that a study file asks for, each with `value(methods, variant, seed)` of 1."""
    (scenario,) = read_study({"nodes": 9} | keys, {}).scenarios
    for variant, seed in ((variant, seed) for variant in variants for seed in range(seeds)):
        name = ", ".join([f"n{seed}", *(f"{key} = {v}" for key, v in variant)])
        for methods in scenario.methods:
            ratio = "1" if methods.exact else str(value(methods, dict(variant), seed))
            made = row("itcp + exact", ratio, "1", network=name)
            yield changed(made, network_seed=seed, variant=variant, **methods._asdict())


def curves(figure):
    (axes,), (legend,) = figure.axes, figure.legends
    points = (line.get_xydata().tolist() for line in axes.lines)
    return dict(zip((text.get_text() for text in legend.texts), points, strict=True))


def bars(figure):
    """The ends of each upright line."""
    lines = (one for one in figure.axes[0].collections if isinstance(one, LineCollection))
    return [tuple(bar[:, 1]) for one in lines for bar in one.get_segments() if len(bar)]


def by_load(methods, variant, seed):
    return 1 - Fraction(variant["uplink_demand"][0] + seed, 200)


LOADS = [(("uplink_demand", span),) for span in ((4, 8), (2, 4), (6, 13))]


def test_a_sweep_of_the_load_is_one_section_whose_means_can_be_read(tmp_path):
    rows = list(runs_of(by_load, LOADS, 5, schedulers=[OURS, "exact"]))
    figure = drawn(section_of(rows), "mean-gap")
    assert curves(figure)["Ours"] == [approx(p) for p in ([3, 0.02], [6, 0.03], [9.5, 0.04])]
    assert figure.axes[0].get_xlabel() == "mean uplink demand (minislots per station)"
    assert figure.axes[0].get_ylim()[1] < 0.06  # though the intervals pass 50%
    assert list(curves(figure)) == ["Ours"] and not bars(figure)
    assert "too wide to draw" in next(panels_of(section_of(rows), ["gap"])).note
    itcp_opt.report(make_store(tmp_path / "in.sqlite", rows), tmp_path)
    written = [*tmp_path.glob("figures/*.pdf"), *tmp_path.glob("tables/*.tex")]
    loads = itcp_opt.load_results(tmp_path / "in.sqlite").uplink_demand
    assert list(loads.unique()) == [6, 3, 9.5]
    assert {path.stem.removeprefix("01-s-") for path in written} == {
        *("panel-min-ratio", "panel-mean-gap", "gaps", "means", "gains", "worst")
    }


def by_power(methods, variant, seed):
    return Fraction(str(methods.options.scheduler.get("power", 0.5))) / 4


def test_a_sweep_of_a_parameter_is_a_curve_beside_the_flat_lines_of_other_methods():
    swept = OURS | {"parameters": {"power": [2, 1.5, 1], "mode": ["a", "b"], "fixed": 3}}
    section = section_of(list(runs_of(by_power, schedulers=[swept, "greedy"])))
    rising = [[1, 0.25], [1.5, 0.375], [2, 0.5]]
    assert curves(drawn(section, "min-ratio")) == {
        'Ours [mode="a"]': rising,
        'Ours [mode="b"]': rising,
        "greedy": [[1, 0.125], [1.5, 0.125], [2, 0.125]],
    }
    assert [r["power"] for r in tables.means_table(section).records] == [1, 1.5, 2] * 2 + [None]
    assert len(drawing_only([section], ["Ours"])[0].drawn) == 6


def test_each_value_of_a_parameter_has_a_whole_bar_and_a_gain_and_a_baseline_has_one_band():
    def value(methods, _, seed):
        return Fraction(80 - seed**2 + 5 * methods.options.scheduler.get("power", 0), 100)

    swept = OURS | {"parameters": {"power": [1, 2]}}
    rows = list(runs_of(value, seeds=6, schedulers=[swept, "greedy", "exact"]))
    section = section_of(rows, interval="t")
    figure = drawn(section, "mean-gap")
    (axes,), gaps = figure.axes, [[(20 + s**2 - 5 * p) / 100 for s in range(6)] for p in range(3)]
    baseline, *ours = (tuple(stats.ttest_1samp(one, 0).confidence_interval()) for one in gaps)
    assert bars(figure) == [approx(ends) for ends in ours]
    (band,) = (one for one in axes.collections if isinstance(one, PolyCollection))
    assert tuple(band.get_paths()[0].get_extents().intervaly) == approx(baseline)
    assert axes.get_ylim()[0] < 0 < baseline[1] < axes.get_ylim()[1]
    assert axes.lines[1].get_marker() == figure.legends[0].legend_handles[1].get_marker() == ""

    gains = tables.gains_table(section)
    assert [row[:2] for row in gains.rows] == [
        [f"Ours [power={power}]", other] for other in ("greedy", "exact") for power in (1, 2)
    ]
    mean = 80 - 55 / 6
    assert [r["min_ratio_gain"] for r in gains.records[:2]] == approx([5 / mean, 10 / mean])


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("other", [[0, 0], [5, 5]])
def test_a_report_says_when_the_subframe_changes_with_the_load(tmp_path, other):
    loads = {"uplink_demand": [[5, 5], [15, 15]], "downlink_demand": other}
    study = {"nodes": 3, "seeds": 1, "minislots": 20, "schedulers": "greedy"} | loads
    page = report_text(itcp_opt.study(study, tmp_path / "in.sqlite", workers=1).store, tmp_path)
    for text in (page, next(tmp_path.glob("tables/*-means.tex")).read_text()):
        assert (
            ("from about 10 to 15 minislots" in text) == ("subframe changes" in text) == any(other)
        )


def test_an_author_chooses_and_labels_the_axis():
    swept = OURS | {"parameters": {"width": [1, 2], "mode": ["a", "b"]}}
    rows = score(list(runs_of(by_load, LOADS, schedulers=[swept])))[0]
    assert [section.axis.key for section in sections_of(rows)] == ["uplink_demand"]
    assert [section.axis.label for section in sections_of(rows, "width")] == ["width"] * 3
    (axes,) = drawn(sections_of(rows, "mode=Rule")[0], "min-ratio").axes
    assert [axes.get_xlabel(), *(t.get_text() for t in axes.get_xticklabels())] == ["Rule", *"ab"]
    assert [line.get_linestyle() for line in axes.lines] == ["None"] * 2


def test_a_file_counts_once_in_a_sweep_of_its_settings():
    margins = [(("margin_db", margin),) for margin in range(6)]
    made = runs_of(lambda *_: "1/2", margins, 2, schedulers=["greedy", "exact"])
    section = section_of([changed(one, placement="file", network_seed=None) for one in made])
    assert section.axis.label == "margin (dB)"
    assert "fewer than 5" in tables.gaps_table(section).notes[0]


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({"schedulers": [OURS], "pairs": [["joint", "exact"]]}, ["Ours", "joint + exact"]),
        ({"trees": ["itcp", "bfs"], "schedulers": [OURS]}, ["itcp + Ours", "bfs + Ours"]),
        ({"trees": [OURS, "bfs"], "schedulers": "exact"}, ["Ours", "bfs + exact"]),
        ({"trees": OURS, "schedulers": [OURS | {"label": "A + B"}, "exact"]}, ["A + B", "exact"]),
    ],
)
def test_a_label_stands_alone_where_it_can(keys, names):
    assert list(section_of(list(runs_of(by_power, **keys))).names.values()) == names


def test_a_users_objective_may_be_negative_and_no_value_is_worse_than_any():
    values = {"greedy": ("-4", None), "first-fit": ("-8", "-2"), "exact": ("-2", "-1")}
    rows = []
    for name, pair in values.items():
        for nodes, value in zip((10, 20), pair, strict=True):
            bound = value if name == "exact" else None
            made = row(f"itcp + {name}", value, bound, network=str(nodes), nodes=nodes)
            made = replace(
                made, status=made.status if value else "infeasible", min_ratio=Fraction(0)
            )
            rows.append(changed(made, options=MethodOptions(objective="mine:cost")))
    section = section_of(rows)
    assert curves(drawn(section, "value"))["first-fit"] == [[10, -8], [20, -2]]
    gaps = tables.gaps_table(section)
    assert "mine:cost" in gaps.caption
    assert [r["mean_gap_most"] for r in gaps.records] == [(0.5 + 1) / 2, (0.75 + 0.5) / 2, 0]
    over_first_fit, _ = tables.gains_table(section).records
    assert (over_first_fit["wins"], over_first_fit["losses"]) == (1, 1)
    assert "no valid answer on 1" in dict(findings.of_section(section))["greedy"]


def test_the_page_and_the_tables_name_the_kind_of_interval(tmp_path, cli):
    rows = list(runs_of(by_load, LOADS[:1], 4, schedulers=[OURS, "exact"]))
    store, gaps = make_store(tmp_path / "in.sqlite", rows), [0.02, 0.025, 0.03, 0.035]
    assert "Gaffke" in report_text(store, tmp_path)
    assert "Gaffke" not in tables.means_table(section_of(rows)).caption  # four seeds give none
    assert cli("report", store, "-o", tmp_path, "--interval", "t", "--y", "time").code == 0
    assert [path.stem for path in tmp_path.glob("figures/*.pdf")] == ["01-s-panel-time"]
    ours, exact = read(tmp_path, "tables/*-means.csv")
    ends = float(ours["mean_gap_low"]), float(ours["mean_gap_high"])
    assert ends == approx(tuple(stats.ttest_1samp(gaps, 0).confidence_interval()))
    assert exact["min_ratio_low"] == ""  # it would have no width
    (gain,) = read(tmp_path, "tables/*-gains.csv")  # over a constant, so nearly the same interval
    assert float(gain["min_ratio_gain_low"]) == approx(-ends[1], rel=0.01)
    for path in (tmp_path / "index.html", *tmp_path.glob("tables/*-gaps.tex")):
        assert "t intervals" in path.read_text("utf-8") and "Gaffke" not in path.read_text("utf-8")
    bare = tables.means_table(section_of(rows, interval="none"))
    assert "no intervals" in bare.caption and "[" not in "".join(bare.rows[0]) and not bare.notes


@pytest.mark.parametrize(
    ("option", "value", "meant"),
    [("--x", "uplink", "uplink_demand"), ("--y", "gaps", "gap"), ("--interval", "non", "none")],
)
def test_a_slip_is_refused_before_anything_is_written(cli, tmp_path, option, value, meant):
    store = make_store(tmp_path / "in.sqlite", list(runs_of(by_load, LOADS)))
    outcome = cli("report", store, "-o", tmp_path / "out", option, value)
    assert outcome.code == 2 and f'Did you mean "{meant}"?' in outcome.err
    assert not (tmp_path / "out").exists()
