"""Every snippet of the manual runs, page by page, and every link in it leads somewhere.

A block with a title is a file. `sh` and `python` blocks run in order in one folder. A `text` block
straight after one is its output, and must match but for run times. `sh slow` blocks take too long,
or install things, so their commands are only parsed. A block with `source=` quotes a function. A
picture must be one that its page's snippets make. With REFRESH set, both are rewritten.
"""

import inspect
import os
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from PIL import Image

from itcp_opt.cli.main import app
from itcp_opt.cli.options import join_links

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("[dmb]*/*.md"))]
LONG_PAGES = {"studies", "errata", "heuristics", "solvers", "pictures", "commands", "spreadsheet"}
REFRESH = os.environ.get("REFRESH")
BLOCK = re.compile(r"^```([^\n]+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


def commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def timeless(text):
    return [" ".join(re.sub(r"[\d.]+ s\b|-{2,}", "", line).split()) for line in text.splitlines()]


def parse_only(words):
    if words[0] == "itcp-opt":
        command = typer.main.get_command(app).commands[words[1]]
        command.make_context(words[1], join_links(words[2:]))
    elif words[0] == "python" and words[1].endswith(".py"):
        assert (ROOT / words[1]).is_file()
    elif words[0] == "make":
        subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)


def quoting(text):
    def quote(found):
        return f"{found[1]}{inspect.getsource(pkgutil.resolve_name(f'itcp_opt.{found[2]}'))}```"

    return re.sub(r"(?ms)^(```python source=(\S+)\n).*?^```", quote, text)


def keep_picture(target, request):
    """A page is shown by a screenshot. A palette takes a third of the space."""
    made = Path(target.name)
    if not made.exists():
        tab = request.getfixturevalue("page")
        tab.goto(made.with_suffix(".html").absolute().as_uri())
        tab.screenshot(path=made)
    with Image.open(made) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=0)
    small.save(target, optimize=True)


def case(path):
    marks = [pytest.mark.sweep] * (path.stem in LONG_PAGES)
    return pytest.param(path, id=str(path.relative_to(ROOT)), marks=marks)


@pytest.mark.parametrize("path", [case(path) for path in PAGES])
def test_the_snippets_run_and_the_links_resolve(path, cli, tmp_path, monkeypatch, capsys, request):
    text, names = path.read_text(encoding="utf-8"), {}
    if REFRESH:
        path.write_text(text := quoting(text), encoding="utf-8")
    assert text == quoting(text), "run make refresh"
    pictures = [path.parent / name for name in re.findall(r"\]\((\S*img/[\w-]+\.png)\)", text)]
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = path.parent / target if target else path
        assert linked.exists() or (REFRESH and linked in pictures), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    for info, body, shown in BLOCK.findall(text):
        printed = ""
        if title := re.search(r'title="(.+)"', info):
            Path(title[1]).write_text(body, encoding="utf-8")
        elif info.startswith("python source="):
            continue
        elif info == "python":
            exec(body, names)
            printed = capsys.readouterr().out
        elif info == "sh":
            for words in commands(body):
                outcome = cli(*words[1:])
                assert (words[0], outcome.code) == ("itcp-opt", 0), (words, outcome.err)
                printed += outcome.out + outcome.err
        elif info == "sh slow":
            for words in commands(body):
                parse_only(words)
            continue
        else:
            assert info == "text", f"a block of the kind {info!r} would not be tested"
        for line in timeless(shown):  # "..." stands for whatever follows
            start, dots, _ = line.partition("...")
            assert any(
                one.startswith(start) if dots else one == line for one in [*timeless(printed), ""]
            ), line
    for picture in pictures:
        assert list(Path().glob(f"{picture.stem}.*")), f"no snippet makes {picture.name}"
        if REFRESH:
            keep_picture(picture, request)
