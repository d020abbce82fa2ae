"""The lessons run from top to bottom. Their own assertions check what their text says."""

import ast
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import itcp_opt

EXAMPLES = Path(__file__).parents[1] / "examples"
pytestmark = pytest.mark.parametrize("lesson", ["1-dofs", "2-trees", "3-schedules"])


def read(lesson):
    notebook = nbformat.read(EXAMPLES / f"{lesson}.ipynb", as_version=4)
    return notebook, [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_a_lesson_is_stored_without_outputs(lesson):
    notebook, code = read(lesson)
    nbformat.validate(notebook)
    assert code
    assert not any(cell.outputs or cell.execution_count for cell in code)


def test_a_lesson_uses_only_the_public_names(lesson):
    used = set()
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in read(lesson)[1]))):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "itcp_opt":
            used.add(node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("itcp_opt"):
            used |= {f"{node.module}.{n.name}".removeprefix("itcp_opt.") for n in node.names}
    assert used
    assert used <= set(itcp_opt.__all__)


def test_a_lesson_runs_and_shows_its_pictures_and_tables(lesson, tmp_path):
    notebook, code = read(lesson)
    NotebookClient(notebook, timeout=600).execute(cwd=str(tmp_path))
    for cell in code:
        shown = [output.data for output in cell.outputs if "data" in output]
        assert sum("image/png" in data for data in shown) == cell.source.count("itcp_opt.plot_")
        assert all("text/html" in data for data in shown if "min ratio" in data["text/plain"])
        assert not any("Warning" in output.get("text", "") for output in cell.outputs)
    assert not list(tmp_path.iterdir())
