"""The lessons run from top to bottom: as a student gets them, and with the solutions put in."""

import ast
import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import itcp_opt

EXAMPLES = Path(__file__).parents[1] / "examples"
LESSONS = sorted(path.stem for path in EXAMPLES.glob("*.ipynb"))
each_lesson = pytest.mark.parametrize("lesson", LESSONS)


def read(lesson):
    notebook = nbformat.read(EXAMPLES / f"{lesson}.ipynb", as_version=4)
    return notebook, [cell for cell in notebook.cells if cell.cell_type == "code"]


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", ())]


def solutions(lesson):
    text = (EXAMPLES / "solutions" / f"{lesson}.md").read_text(encoding="utf-8")
    return re.findall(r"(?ms)^```python\n(.*?)^```", text)


def words(cell):
    """What a cell shows, without run times. Pictures differ with the fonts, so they only count."""
    parts = (
        o.get("text") or ("picture" if "image/png" in o.data else o.data["text/plain"])
        for o in cell.outputs
    )
    return re.sub(r"[\d.]+ s\b|-{2,}", "", " ".join(parts)).split()


@each_lesson
def test_a_lesson_states_its_terms_and_uses_only_the_public_names(lesson):
    notebook, code = read(lesson)
    assert all(word in notebook.cells[0].source for word in ("**Aims", "**Assumes", "**Takes"))
    used = set()
    for node in ast.walk(ast.parse("\n".join([*(c.source for c in code), *solutions(lesson)]))):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "itcp_opt":
            used.add(node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("itcp_opt"):
            used |= {f"{node.module}.{n.name}".removeprefix("itcp_opt.") for n in node.names}
    assert used
    assert used <= set(itcp_opt.__all__)


@each_lesson
def test_a_lesson_runs_and_only_the_solutions_pass_its_checks(lesson, tmp_path):
    """After the lesson as it stands, each check runs on a wrong answer and then on the solution."""
    notebook, code = read(lesson)
    saved, checks, own = list(map(words, code)), tagged(code, "check"), len(notebook.cells)
    for stub, check, right in zip(tagged(code, "exercise"), checks, solutions(lesson), strict=True):
        wrong = stub.source.replace("raise NotImplementedError", "return []")
        notebook.cells += [
            nbformat.v4.new_code_cell(f"{a}\n{check.source}") for a in (wrong, right)
        ]
    NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True).execute(
        cwd=str(tmp_path)
    )
    notebook.cells, answered = notebook.cells[:own], notebook.cells[own:]
    assert [words(check) for check in checks] == [["Not", "answered", "yet."]] * len(checks)
    said = [" ".join(words(cell)).removeprefix("picture ") for cell in answered]
    assert [text[:6] for text in said] == ["Wrong:", "Right:"] * len(checks), said

    if os.environ.get("REFRESH"):
        nbformat.write(notebook, EXAMPLES / f"{lesson}.ipynb")
        saved = list(map(words, code))
    for cell, before in zip(code, saved, strict=True):
        assert words(cell) == before or tagged([cell], "varies"), "run make refresh"
        shown = [output.data for output in cell.outputs if "data" in output]
        drawn = re.findall(r"(?m)itcp_opt\.plot_|^draw\(|^plt\.show\(", cell.source)
        assert sum("image/png" in data for data in shown) == len(drawn)
        assert all("text/html" in data for data in shown if "min ratio" in data["text/plain"])
        assert not any(output.get("name") == "stderr" for output in cell.outputs)
    assert not list(tmp_path.iterdir())


def test_the_command_hands_out_the_lessons_and_keeps_a_students_work(cli, tmp_path):
    (own := tmp_path / "1-dofs.ipynb").write_text("my answers")
    assert "1-dofs.ipynb" in cli("lessons", "-o", tmp_path).err
    assert sorted(path.stem for path in tmp_path.iterdir()) == LESSONS
    assert own.read_text() == "my answers"
    cli("lessons", "-o", tmp_path, "--solutions")
    assert sorted(path.stem for path in tmp_path.glob("solutions/*.md")) == LESSONS
