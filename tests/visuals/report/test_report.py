"""Reports of stores made by hand: their numbers, their files, and names that look like code."""

import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import itcp_opt
from itcp_opt.formats.text.files import replacing
from itcp_opt.harness.runs.scores import score
from itcp_opt.visuals.report import cells, markup
from itcp_opt.visuals.report.looks import styles_of
from itcp_opt.visuals.report.panels import panels_of
from itcp_opt.visuals.report.sections import sections_of
from tests.harness.study.samples import changed, report_text, row
from tests.visuals.report.stores import (
    FORMULA,
    NETWORK,
    SCRIPT,
    drawn,
    make_store,
    numbers,
    read,
    section_of,
)

SPECIALS = "a_b%"
SCENARIO = f"{SCRIPT} $x^$ ../{SPECIALS}"


def rows():
    """Four networks. On the last, greedy crashes and exact runs out of time."""
    greedy, exact = "bfs + greedy", "bfs + exact"
    made = [
        row(greedy, "1/2", "1", network=SCRIPT, throughput=10, solve_time=0),
        row(exact, "1", "1", network=SCRIPT, throughput=20, solve_time=0),
        row(greedy, "3/4", "1", network=FORMULA, throughput=30, solve_time=0),
        row(exact, "1", "1", network=FORMULA, throughput=40, solve_time=0),
        row(greedy, "1/2", "1/2", network=SPECIALS, nodes=20, throughput=20, solve_time=0),
        row(exact, "1/2", "1/2", network=SPECIALS, nodes=20, throughput=20, solve_time=0),
        row(greedy, None, None, network="d", nodes=20, stop="crash", reason=SCRIPT),
        row(exact, "2/5", "1/2", network="d", nodes=20, throughput=40, solve_time=10.4),
        row("bfs + ilp", None, None, network="d", nodes=20, stop="skipped", reason=FORMULA),
    ]
    return [changed(r, scenario=SCENARIO) for r in made]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    base = tmp_path_factory.mktemp("report")
    store = make_store(base / "in.sqlite", rows(), [row("mst + exact", "1", "1")])
    return itcp_opt.report(store, base / "new" / "report").parent


def test_failed_runs_stay_in_the_means_and_unproved_gaps_are_ranges(folder):
    gaps = read(folder, "tables/*-gaps.csv")
    keys = "runs", "no_answer", "mean_gap_least", "mean_gap_most", "share_without_gap"
    assert numbers(gaps, *keys) == [(4, 1, 1.75 / 4, 1.75 / 4, 0.25), (4, 0, 0, 0.2 / 4, 0.75)]
    means = read(folder, "tables/*-means.csv")
    assert numbers(means[:2], "nodes", "min_ratio", "throughput") == [
        (10, 0.625, 20),
        (20, 0.25, 10),
    ]
    gains = read(folder, "tables/*-gains.csv")
    assert numbers(gains, "throughput_gain", "min_ratio_gain") == [(-0.5, 1.75 / 2.9 - 1)]
    assert numbers(gains, "wins", "ties", "losses", "p_value") == [(0, 1, 3, 2 / 2**3)]


def test_a_report_says_only_what_its_study_can(tmp_path):
    made = [
        row(f"given + {method}", value, "1", network=f"n{number}", throughput=10)
        for number, poor in enumerate(("0", "0", "1/20"))
        for method, value in (("greedy", "1/2"), ("first-fit", poor))
    ]
    made = [changed(r, placement="library") for r in made]
    text = report_text(make_store(tmp_path / "in.sqlite", made), tmp_path)
    assert "baseline near 0" in text
    warning, claim = text.index("because greedy does badly"), text.index("<b>greedy</b>")
    assert text.index("library networks") < warning < claim
    assert "because greedy does badly" in next(tmp_path.glob("tables/*-means.tex")).read_text()
    assert not any(word in text for word in ("given +", "Primal integral", "Joint gap", "Skipped"))
    assert read(tmp_path, "runs.csv")[0]["method"] == "given + greedy"


def test_networks_that_are_easy_for_every_method_are_counted():
    values = {"a": ("1", "1"), "b": ("1/2", "1")}
    made = [
        row(f"bfs + {method}", value, "1", network=name)
        for name, pair in values.items()
        for method, value in zip(("greedy", "exact"), pair, strict=True)
    ]
    assert [section.easy for section in sections_of(score(made)[0])] == [1]


def test_the_largest_joint_gap_is_in_the_table(tmp_path):
    made = [
        row(method, value, value, network=name)
        for name, worse in (("a", "1/2"), ("b", "3/4"))
        for method, value in (("bfs + exact", worse), ("joint + exact", "1"))
    ]
    report_text(make_store(tmp_path / "in.sqlite", made), tmp_path)
    first = read(tmp_path, "tables/*-gaps.csv")[:1]
    assert numbers(first, "mean_joint_gap_most", "largest_joint_gap_most") == [(0.375, 0.5)]


def test_a_crash_and_a_time_out_both_count_as_the_time_limit(folder):
    typical = (0.1**3 * 10.1) ** 0.25 - 0.1
    times = read(folder, "tables/*-gaps.csv")
    assert numbers(times, "seconds") == [(typical,), (typical,)]
    assert [r["share_proved"] for r in read(folder, "tables/*-means.csv")] == ["", "", "1.0", "0.5"]


def test_every_run_is_in_the_csv_and_no_name_is_a_formula(folder):
    runs = read(folder, "runs.csv")
    assert [run["network_name"] for run in runs[::2]] == [SCRIPT, "'=1+1", SPECIALS, "d", "d"]
    assert [run["stop"] for run in runs[6:]] == ["crash", "", "skipped"]
    keys = "min_ratio", "min_ratio_top", "min_ratio_bottom", "bound", "gap_least", "gap_most"
    assert numbers(runs[7:8], *keys, "throughput") == [(0.4, 2, 5, 0.5, 0, 0.2, 40)]
    assert [r["reason"] for r in read(folder, "tables/unanswered.csv")] == [SCRIPT, "'=1+1"]


def test_the_worst_networks_come_first_and_are_files(folder):
    worst = read(folder, "tables/*-worst.csv")
    assert [record["network"] for record in worst] == [SCRIPT, "'=1+1"]
    assert itcp_opt.load_network(folder / worst[0]["file"]).nodes == NETWORK.nodes


def test_the_page_stands_alone_and_shows_names_as_text(folder, page, tmp_path):
    page.goto(Path(shutil.copy(folder / "index.html", tmp_path)).as_uri())
    assert (page.errors, page.fetched) == ([], [])
    assert page.inner_text("h1") == SCRIPT
    assert page.locator("script").count() == 0
    assert page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth > 0)") == [True] * 2

    findings = page.inner_text("main")
    assert SCENARIO in findings
    assert "unfinished: it lacks 1 run" in findings
    assert "1 run gave no valid answer" in findings and "crash" in findings
    assert "\ngreedy falls 43.8% short" in findings and "on each network's bfs tree" in findings
    assert "proved the optimum on its tree on 3 of 4 networks" in findings
    assert {SCRIPT, FORMULA, "0% to 5.0%"} <= set(page.locator("td").all_inner_texts())

    links = page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))")
    assert {Path(link).suffix for link in links} >= {".csv", ".md", ".tex", ".pdf", ".json"}
    for link in links:
        assert page.locator(link).count() == 1 if link[0] == "#" else (folder / link).is_file()


def test_a_second_report_draws_the_same_files(folder, tmp_path):
    itcp_opt.report(make_store(tmp_path / "in.sqlite", rows()), tmp_path)
    for path in (folder / "figures").iterdir():
        assert (tmp_path / "figures" / path.name).read_bytes() == path.read_bytes()


def test_the_figures_draw_the_numbers_and_differ_without_colour():
    (section,) = sections_of(score(rows())[0])
    figures = {panel.name: drawn(section, panel.name) for panel in panels_of(section)}
    greedy, exact = figures["min-ratio"].axes[0].lines
    assert [list(line.get_ydata()) for line in (greedy, exact)] == [[0.625, 0.25], [1, 0.45]]
    assert greedy.get_linestyle() != exact.get_linestyle()
    one_size = section_of([changed(one, nodes=10) for one in rows()])
    figures["tree-gap"] = drawn(one_size, "tree-gap")
    roots, shares = figures["tree-gap"].axes[0].lines[0].get_data()
    assert [shares[roots**2 <= gap][-1] for gap in (0, 0.3, 0.6, 1)] == [0.25, 0.5, 0.75, 1]
    for figure in figures.values():
        (axes,), (low, high) = figure.axes, figure.axes[0].get_ylim()
        assert (figure.get_figwidth(), figure.texts, axes.get_title("left")) == (3.4, [], "")
        bars = [bar for bars in axes.collections for bar in getattr(bars, "get_segments", list)()]
        assert all(low <= y <= high for bar in bars if len(bar) for _, y in bar)
        box = figure.get_tightbbox()
        assert box.x0 >= 0 and box.x1 <= 3.4 and box.y1 <= figure.get_figheight()


def test_a_built_in_method_looks_the_same_whatever_stands_beside_it():
    names = ("itcp + greedy", "bfs + greedy", "itcp + exact", "joint + exact", "itcp + mine:f")
    methods = [row(name, "1", "1").methods for name in names]
    forwards, backwards = styles_of(methods), styles_of(methods[:1:-1])
    assert all(forwards[m] == backwards[m] for m in backwards)
    assert len({(look["color"], look["marker"]) for look in forwards.values()}) == len(names)


def test_networks_whose_optimum_is_0_are_counted_apart_and_first(tmp_path):
    made = [
        row(f"itcp + {method}", value, bound, network=network)
        for network, found, best in (("a", "1/4", "1/2"), ("b", "0", "0"), ("c", "0", "0"))
        for method, value, bound in (("greedy", found, "1"), ("exact", best, best))
    ]
    text = report_text(store := make_store(tmp_path / "in.sqlite", made), tmp_path)
    assert re.search('class="lead">The optimum is 0 on 2 networks', text)
    assert "falls 50.0% short" in text and "reaches it on 0 of 1 network" in text
    table = itcp_opt.load_results(store)
    assert list(table.columns) == list(read(tmp_path, "runs.csv")[0])
    assert table.gap.tolist()[:2] == [0.5, 0] and table.gap[2:].isna().all()
    with closing(sqlite3.connect(store)) as sql:
        assert sql.execute("SELECT avg(ratio) FROM results").fetchone() == (0.125,)


def test_files_stand_by_name_unjoined_and_heuristics_alone_show_no_gaps():
    made = [row("itcp + greedy", "1/4", "1", network=name) for name in ("rome", "york")]
    made = [changed(r, placement="file") for r in made]
    (section,) = sections_of(score(made)[0])
    panels = list(panels_of(section))
    assert [panel.name for panel in panels] == ["min-ratio"]
    (axes,) = drawn(section, "min-ratio").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["rome", "york"]
    assert axes.lines[0].get_linestyle() == "None"


def test_one_size_is_drawn_over_k_and_several_sizes_have_a_section_for_each_k():
    def made(*points):
        runs = [row("bfs + exact", "1", "1", network=f"{n}{k}", nodes=n, dofs=k) for n, k in points]
        sections = sections_of(score(runs)[0])
        return [(s.axis.key, list(s.axis.split(s.every_run))) for s in sections]

    assert made((9, "10"), (9, "2")) == [("K", [2, 10])]
    assert made((9, "1"), (9, "2"), (5, "2")) == [("nodes", [9]), ("nodes", [5, 9])]


def test_one_size_is_drawn_over_the_setting_with_the_most_values():
    runs = [
        changed(row("bfs + exact", "1", "1", network=f"{k}{x}", dofs=k), variant=(("exponent", x),))
        for k in "23"
        for x in (2, 2.5, 3)
    ]
    assert [section.axis.key for section in sections_of(score(runs)[0])] == ["exponent"] * 2


@pytest.mark.parametrize(
    ("only", "words"),
    [
        (row("bfs + mine:f", None, None, stop="hang", reason="slow"), "never gave a valid answer"),
        (row("bfs + ilp", None, None, stop="skipped", reason="big"), "did not apply"),
        (row("bfs + greedy", "1", "1/2"), "claims that 1/2 cannot be beaten"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_study_of_one_bad_run_still_has_a_report(cli, tmp_path, only, words):
    outcome = cli("report", make_store(tmp_path / "in.sqlite", [only]), "-o", tmp_path, "--json")
    assert words in Path(json.loads(outcome.out)["page"]).read_text(encoding="utf-8")


def test_a_store_without_rows_and_a_folder_that_is_a_file_are_refused(cli, tmp_path):
    store = make_store(tmp_path / "in.sqlite", [], rows())
    assert "no finished run" in cli("report", store, "-o", tmp_path).err
    (file := tmp_path / "file").touch()
    assert "cannot make the folder" in cli("report", make_store(store, rows()), "-o", file).err


@pytest.mark.sweep
def test_a_report_tidies_up_after_one_that_was_killed(tmp_path):
    (tmp_path / "figures").mkdir()
    dying = (
        "import os, sys; from itcp_opt.formats.text.files import replacing\n"
        "with replacing(sys.argv[1]): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", dying, tmp_path / "figures" / "a.png"], check=True)
    (theirs := tmp_path / "figures" / ".keep.png").touch()
    assert len(list(tmp_path.glob("figures/.*"))) == 2
    with replacing(tmp_path / "in-use.txt") as in_use:
        itcp_opt.report(make_store(tmp_path / "in.sqlite", rows()[-1:]), tmp_path)
        assert set(tmp_path.rglob(".*")) == {theirs, in_use}


def test_a_narrow_range_is_still_a_range():
    assert (
        cells.gap("", "", (Fraction(8341, 10000), Fraction(8343, 10000))).text == "83.4% to 83.5%"
    )


NAMES = [SCRIPT, FORMULA, SPECIALS, r"\input{x}", "[1]|*a*", "*&#$x$", "~^--`q`", "&lt;![a](b)"]
TABLE = markup.ReportTable(
    "t", "two\nlines", ["name", "x"], [[name, "1 ± 2"] for name in NAMES], []
)


def test_markdown_shows_names_as_text():
    tokens = MarkdownIt().enable(["table", "strikethrough"]).parse(markup.as_markdown(TABLE))
    parts = [token.children for token in tokens if token.type == "inline"][3::2]
    assert [[(c.type, c.content) for c in cell] for cell in parts] == [[("text", n)] for n in NAMES]


def test_latex_escapes_names():
    lines = markup.as_latex(TABLE).splitlines()
    assert [line.removesuffix(r" & 1 $\pm$ 2 \\") for line in lines[5:10]] == [
        r"\textless{}script\textgreater{}alert(1)\textless{}/script\textgreater{}",
        "=1+1",
        r"a\_b\%",
        r"\textbackslash{}input\{x\}",
        r"{[}1]\textbar{}{*}a{*}",
    ]


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex or pdftotext is not on PATH",
)
def test_latex_typesets_names_as_text(folder, tmp_path):
    tables = [markup.as_latex(TABLE), *(p.read_text("utf-8") for p in folder.glob("tables/*.tex"))]
    body = "\n\n".join(tables)
    panels = sorted(folder.glob("figures/*-panel-*.pdf"))
    body += "".join(f"\n\n\\noindent\\includegraphics{{{path.as_posix()}}}" for path in panels)
    preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}"
    source = rf"{preamble}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "t.tex").write_text(source, "utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True)
    text = subprocess.check_output(["pdftotext", "t.pdf", "-"], cwd=tmp_path, text=True)
    assert all(name in text for name in (SCRIPT, FORMULA, r"\input{x}", "[1]|*a*", "43.8%"))
    assert "mean gap" in text and len(panels) == 2
