"""The lessons run from top to bottom. Their own assertions check what their text says."""

import ast
import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import itcp_opt

EXAMPLES = Path(__file__).parents[1] / "examples"
pytestmark = pytest.mark.parametrize(
    "lesson", ["1-dofs", "2-trees", "3-schedules", "4-formulations"]
)


def read(lesson):
    notebook = nbformat.read(EXAMPLES / f"{lesson}.ipynb", as_version=4)
    return notebook, [cell for cell in notebook.cells if cell.cell_type == "code"]


def words(cell):
    """What a cell shows, without run times. Pictures differ with the fonts, so they only count."""
    parts = (
        o.get("text") or ("picture" if "image/png" in o.data else o.data["text/plain"])
        for o in cell.outputs
    )
    return re.sub(r"[\d.]+ s\b|-{2,}", "", "".join(parts)).split()


def test_a_lesson_uses_only_the_public_names(lesson):
    used = set()
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in read(lesson)[1]))):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "itcp_opt":
            used.add(node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("itcp_opt"):
            used |= {f"{node.module}.{n.name}".removeprefix("itcp_opt.") for n in node.names}
    assert used
    assert used <= set(itcp_opt.__all__)


def test_a_lesson_runs_and_its_saved_outputs_are_current(lesson, tmp_path):
    notebook, code = read(lesson)
    saved = list(map(words, code))
    NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True).execute(
        cwd=str(tmp_path)
    )
    if os.environ.get("REFRESH"):
        nbformat.write(notebook, EXAMPLES / f"{lesson}.ipynb")
        saved = list(map(words, code))
    for cell, before in zip(code, saved, strict=True):
        assert words(cell) == before or "varies" in cell.metadata.get("tags", ()), (
            "run make refresh"
        )
        shown = [output.data for output in cell.outputs if "data" in output]
        assert sum("image/png" in data for data in shown) == cell.source.count("itcp_opt.plot_")
        assert all("text/html" in data for data in shown if "min ratio" in data["text/plain"])
        assert not any(output.get("name") == "stderr" for output in cell.outputs)
    assert not list(tmp_path.iterdir())
