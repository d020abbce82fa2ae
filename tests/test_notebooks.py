"""The lessons run from top to bottom: as a student gets them, and with the solutions put in."""

import ast
import os
import re
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

import itcp_opt
from tests.lesson_answers import MISTAKES, OTHER_WAYS, answer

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
def test_the_manual_gives_a_lessons_own_times(lesson):
    times = r"about (\d+) minutes: (\d+) to read and run, and (\d+) for"
    whole, reading, exercises = map(int, re.search(times, read(lesson)[0].cells[0].source).groups())
    manual = (EXAMPLES.parent / "docs" / "lessons.md").read_text(encoding="utf-8")
    assert whole == reading + exercises
    assert re.search(rf"(?m)^\| \[{lesson}\].*\| {reading} \| {exercises} \|$", manual)


@each_lesson
@pytest.mark.sweep
def test_each_check_takes_the_solution_and_says_what_is_wrong_with_a_mistake(
    lesson, capsys, monkeypatch
):
    """In this process, and without the figures and the timed races of solvers."""
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    for name in (name for name in itcp_opt.__all__ if name.startswith("plot_")):
        monkeypatch.setattr(itcp_opt, name, lambda *_, **__: None)
    code, names = read(lesson)[1], {}

    def said(*sources):
        capsys.readouterr()
        for source in sources:
            exec(source, names)
        return capsys.readouterr().out

    said(*(cell.source for cell in code if "varies" not in cell.metadata.get("tags", ())))
    exercises = zip(tagged(code, "exercise"), tagged(code, "check"), solutions(lesson), strict=True)
    for stub, check, right in exercises:
        head = stub.source.splitlines()[0]
        name = re.match(r"def (\w+)", head)[1]
        assert said(stub.source, check.source) == "Not answered yet.\n"
        assert said(f"{head} return []", check.source).startswith("Wrong: ")
        for mistake, reason in MISTAKES[name]:
            told = said(answer(mistake, head, right), check.source)
            assert told.startswith("Wrong: ") and reason in told, (mistake, told)
            assert "\nThe input: " in told or head.endswith("():"), told
        for other in OTHER_WAYS.get(name, ()):
            assert said(answer(other, head, right), check.source).startswith("Right: "), other
        assert said(right, check.source).startswith("Right: ")


@pytest.mark.sweep
@each_lesson
def test_a_lesson_runs_in_jupyter_and_gives_its_saved_outputs(lesson, tmp_path):
    notebook, code = read(lesson)
    saved = list(map(words, code))
    NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True).execute(
        cwd=str(tmp_path)
    )
    if os.environ.get("REFRESH"):
        nbformat.write(notebook, EXAMPLES / f"{lesson}.ipynb")
        saved = list(map(words, code))
    for cell, before in zip(code, saved, strict=True):
        assert words(cell) == before or tagged([cell], "varies"), "run make refresh"
        shown = [output.data for output in cell.outputs if "data" in output]
        drawn = re.findall(r"(?m)itcp_opt\.plot_|^draw\w*\(|^plt\.show\(", cell.source)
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
