"""The page in a browser: on a phone, on a desk with a wide font, and on paper."""

import re
import shutil
import subprocess

import pytest

import itcp_opt
from tests.harness.study.samples import changed, row
from tests.visuals.report.stores import make_store

LONG = "my_package.with_long_names:WIDEST_METHOD_OF_ALL"
SOLVERS = ("scip", "highs", "cbc", "GUROBI_CMD", "CPLEX_PY", "XPRESS_PY")

#: The text of each paragraph, title and cell that is hidden or over its neighbour.
LOST = """() => [...document.querySelectorAll("figcaption, td, th, p, li, dd")].filter((part) => {
  const range = document.createRange();
  range.selectNodeContents(part);
  const text = range.getBoundingClientRect(), box = part.getBoundingClientRect();
  const inside = text.left >= box.left - 1 && text.right <= box.right + 1;
  return part.textContent.trim() && !(part.checkVisibility() && inside);
}).map((part) => part.textContent)"""


def crowded():
    """Every column of gaps, each as a range, beside six solvers with two method seeds."""
    for seed in range(5):
        ratio, more = f"{seed + 1}/9", {"network": f"network-{seed}", "throughput": 123456 + seed}
        yield row(f"itcp + {LONG}", "1/10", "1", jain_index=0.5, **more)
        yield row("joint + exact", ratio, "8/9", on="B", **more)
        yield row("any + exact", ratio, "1", on="B", **more)
        for solver, method_seed in ((solver, n) for solver in SOLVERS for n in (0, 1)):
            sizes = {"variables": 1234567, "constraints": 7654321, "search_nodes": seed or None}
            made = row("itcp + ilp", ratio if method_seed else None, "7/9", **sizes, **more)
            yield changed(made, solver=solver, method_seed=method_seed)


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    return itcp_opt.report(make_store(folder / "in.sqlite", list(crowded())), folder, methods="any")


def test_tables_stay_tables_and_only_they_scroll_sideways(index, page):
    page.goto(index.as_uri())
    for width in (1280, 700, 390):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(LOST) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    name = page.locator("[id$='-gaps'] td").first
    page.locator("[id$='-gaps'] tbody tr").first.locator("td").last.scroll_into_view_if_needed()
    assert name.bounding_box()["x"] > 0  # a row keeps its name in sight


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on PATH")
def test_every_caption_and_cell_is_printed_on_a4(index, page, tmp_path):
    """Words are counted, as a cell may wrap anywhere."""
    page.goto(index.as_uri())
    page.pdf(path=tmp_path / "page.pdf", prefer_css_page_size=True, format="A4")
    text = subprocess.check_output(["pdftotext", "-raw", tmp_path / "page.pdf", "-"], text=True)
    printed = re.sub(r"\s", "", text)
    cells = [re.sub(r"\s", "", c) for c in page.locator("td").all_text_contents()]
    assert [cell for cell in set(cells) if printed.count(cell) < cells.count(cell)] == []
    captions = page.eval_on_selector_all(".caption", "all => all.map(c => c.firstChild.data)")
    titles = page.locator("th:not(:first-child)").all_text_contents()
    assert [t for t in {*captions, *titles} if re.sub(r"\s", "", t) not in printed] == []
    assert len(captions) >= 6
