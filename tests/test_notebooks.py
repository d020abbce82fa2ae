"""The lessons are nbgrader assignments, which give the right marks and their saved outputs.

Their sources are in examples/source. The notebooks in examples are the students' copies, which
`make refresh` makes from them.
"""

import ast
import os
import re
import sysconfig
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from nbgrader.api import Gradebook
from nbgrader.converters import Autograde, GenerateAssignment
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import has_failed, is_grade, is_solution
from traitlets.config import Config

import itcp_opt
from tests.lesson_answers import MISTAKES, OTHER_WAYS, answer

EXAMPLES = Path(__file__).parents[1] / "examples"
LESSONS = sorted(path.name for path in (EXAMPLES / "source").iterdir())
STALE = "run make refresh"
NO_GRADEBOOK = Config(GenerateAssignment={"no_database": True}, SaveCells={"enabled": False})
NO_FIGURES = """
import itcp_opt
itcp_opt.plot_network = itcp_opt.plot_frame = itcp_opt.plot_tree = lambda *_, **__: None
"""
each_lesson = pytest.mark.parametrize("lesson", LESSONS)
pytestmark = pytest.mark.filterwarnings("ignore::sqlalchemy.exc.SAWarning")  # from nbgrader


def read(lesson, folder=None):
    """A notebook and its code cells: the source, unless a folder is given."""
    folder = folder or EXAMPLES / "source" / lesson
    notebook = nbformat.read(folder / f"{lesson}.ipynb", as_version=4)
    return notebook, [cell for cell in notebook.cells if cell.cell_type == "code"]


def name_of(cell):
    return cell.metadata.nbgrader.grade_id


def is_text(cell):
    return not is_solution(cell) and not is_grade(cell)


def varies(cell):
    return "varies" in cell.metadata.get("tags", ())


def solutions(lesson):
    return {name_of(cell): cell.source for cell in read(lesson)[1] if is_solution(cell)}


def students_copy(lesson, course, **options):
    """What nbgrader makes of a lesson's source, in a teacher's folder."""
    folders = CourseDirectory(root=str(course), assignment_id=lesson)
    GenerateAssignment(folders, **options).start()
    return read(lesson, course / "release" / lesson)


def marks_of(student, notebook, lesson, course):
    """Hand in a notebook, and get the points that nbgrader gives each check."""
    (folder := course / "submitted" / student / lesson).mkdir(parents=True)
    nbformat.write(notebook, folder / f"{lesson}.ipynb")
    folders = CourseDirectory(root=str(course), assignment_id=lesson, student_id=student)
    Autograde(folders, config=Config({"Execute": {"timeout": 600}})).start()
    with Gradebook(folders.db_url) as book:
        marked = book.find_submission_notebook(lesson, lesson, student)
        return {grade.name: grade.score for grade in marked.grades}


@pytest.fixture
def course(cli, tmp_path, monkeypatch):
    scripts = sysconfig.get_path("scripts")  # nbgrader runs alembic by its name
    monkeypatch.setenv("PATH", scripts, prepend=os.pathsep)
    cli("lessons", "--solutions", "-o", tmp_path / "course")
    return tmp_path / "course"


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
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in code))):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "itcp_opt":
            used.add(node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("itcp_opt"):
            used |= {f"{node.module}.{n.name}".removeprefix("itcp_opt.") for n in node.names}
    assert used
    assert used <= set(itcp_opt.__all__)


@each_lesson
def test_the_manual_gives_a_lessons_own_times_and_points(lesson):
    notebook, code = read(lesson)
    points = sum(cell.metadata.nbgrader.points for cell in code if is_grade(cell))
    times = r"about (\d+) minutes: (\d+) to read and run, and (\d+) for"
    whole, reading, exercises = map(int, re.search(times, notebook.cells[0].source).groups())
    manual = (EXAMPLES.parent / "docs" / "lessons.md").read_text(encoding="utf-8")
    assert whole == reading + exercises
    assert re.search(rf"(?m)^\| \[{lesson}\].*\| {reading} \| {exercises} \| {points} \|$", manual)


@each_lesson
def test_the_students_copy_holds_no_line_of_a_solution_or_of_a_hidden_check(lesson):
    """A solution may share lines with the worked text, but none with a check."""
    code = read(lesson, EXAMPLES)[1]
    checks = "\n".join(cell.source for cell in code if is_grade(cell))
    assert "HIDDEN" not in checks
    assert not any(cell.outputs for cell in code if not is_text(cell))
    for cell in filter(is_solution, code):
        assert cell.source.split("\n    ")[1:] == [
            "# YOUR CODE HERE",
            "raise NotImplementedError()",
        ]
        lines = map(str.strip, solutions(lesson)[name_of(cell)].splitlines())
        assert not [line for line in lines if len(line) > 30 and line in checks]


@each_lesson
@pytest.mark.sweep
def test_each_check_fails_a_mistake_with_its_reason_and_passes_other_right_answers(
    lesson, monkeypatch, tmp_path
):
    """In this process, and without the figures and the timed races of solvers."""
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    for name in (name for name in itcp_opt.__all__ if name.startswith("plot_")):
        monkeypatch.setattr(itcp_opt, name, lambda *_, **__: None)
    (folder := tmp_path / "student" / lesson).mkdir(parents=True)
    monkeypatch.chdir(folder)
    code, names = read(lesson)[1], {}
    visible = {name_of(cell): cell.source for cell in read(lesson, EXAMPLES)[1]}

    def failure(*sources):
        with pytest.raises(Exception) as caught:
            exec("\n".join(sources), names)
        return "\n".join([repr(caught.value), *getattr(caught.value, "__notes__", ())])

    exec("\n".join(cell.source for cell in code if not (is_grade(cell) or varies(cell))), names)
    for cell, check in pairwise(code):
        if not (is_solution(cell) and is_grade(check)):
            continue
        name, head, right = name_of(cell), cell.source.splitlines()[0], cell.source
        assert "NotImplementedError" in failure(visible[name], visible[name_of(check)])
        assert failure(f"{head} return []", visible[name_of(check)])
        for mistake, reason in MISTAKES[name]:
            told = failure(answer(mistake, head, right), check.source)
            assert reason in told, (mistake, told)
            assert "\nThe input: " in told or head.endswith("():"), told
        for other in OTHER_WAYS.get(name, ()):
            exec(f"{answer(other, head, right)}\n{check.source}", names)
        exec(f"{right}\n{visible[name_of(check)]}", names)


@pytest.mark.sweep
def test_the_lessons_pass_in_jupyter_and_give_their_saved_copies_and_outputs(course, tmp_path):
    """They share a kernel, as starting one takes longer than a lesson."""
    sources = {lesson: read(lesson)[1] for lesson in LESSONS}
    whole = new_notebook()
    for code in sources.values():
        whole.cells += [new_code_cell("get_ipython().reset()"), *code]
    (folder := tmp_path / "student" / "lessons").mkdir(parents=True)
    NotebookClient(whole, timeout=600, record_timing=False, coalesce_streams=True).execute(
        cwd=str(folder)
    )
    assert not list(folder.iterdir())

    for lesson, source in sources.items():
        copy, code = students_copy(lesson, course, config=NO_GRADEBOOK)
        for number, (cell, ran) in enumerate(zip(code, source, strict=True), 1):
            assert not has_failed(ran), ran.outputs
            if is_text(cell):
                cell.outputs, cell.execution_count = ran.outputs, number
                shown = [output.data for output in cell.outputs if "data" in output]
                drawn = re.findall(r"(?m)itcp_opt\.plot_|^draw\w*\(|^plt\.show\(", cell.source)
                assert sum("image/png" in data for data in shown) == len(drawn)
                assert all("text/html" in d for d in shown if "min ratio" in d["text/plain"])
        if os.environ.get("REFRESH"):
            nbformat.write(copy, EXAMPLES / f"{lesson}.ipynb")
        for cell, saved in zip(copy.cells, read(lesson, EXAMPLES)[0].cells, strict=True):
            assert (cell.source, cell.metadata) == (saved.source, saved.metadata), STALE
            assert cell.cell_type != "code" or varies(cell) or words(cell) == words(saved), STALE


@pytest.mark.sweep
def test_nbgrader_marks_a_right_a_wrong_and_an_empty_submission(course):
    lesson = "3-schedules"
    copy, right = students_copy(lesson, course)[0], solutions(lesson)
    copy.cells.insert(0, new_code_cell(NO_FIGURES))
    wrong = {
        "most_owed_first": right["most_owed_first"] + "\n    print('Harmless.', file=sys.stderr)",
        "heaviest_clique": "def heaviest_clique(conflicts, loads): return list(loads)",
        "check_2": "print('Passed, as I have changed the check.')",
        "student_id": right["student_id"],
        "my_scheduler": "my_scheduler = least_satisfied_first",
    }
    marks = {}
    for student, answers in {"right": right, "wrong": wrong, "empty": {}}.items():
        notebook = deepcopy(copy)
        for cell in notebook.cells:
            if "nbgrader" in cell.metadata:
                cell.source = answers.get(name_of(cell), cell.source)
        marks[student] = marks_of(student, notebook, lesson, course)
    assert marks == {
        "right": {"check_1": 2, "check_2": 3, "check_assignment": 10},
        "wrong": {"check_1": 2, "check_2": 0, "check_assignment": 0},
        "empty": {"check_1": 0, "check_2": 0, "check_assignment": 0},
    }


def test_the_command_hands_out_the_lessons_and_keeps_a_students_work(cli, tmp_path):
    (own := tmp_path / "1-dofs.ipynb").write_text("my answers")
    assert "1-dofs.ipynb" in cli("lessons", "-o", tmp_path).err
    assert sorted(path.stem for path in tmp_path.iterdir()) == LESSONS
    assert own.read_text() == "my answers"
    assert read("2-trees", tmp_path) == read("2-trees", EXAMPLES)
    cli("lessons", "-o", tmp_path, "--solutions")
    for lesson in LESSONS:
        assert read(lesson, tmp_path / "source" / lesson) == read(lesson)
