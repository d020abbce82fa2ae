"""`report`: write the page and its files."""

import base64
import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.formats.text.atomic import make_folder, replacing, write_text
from itcp_opt.formats.text.csv_text import csv_text
from itcp_opt.formats.text.files import FilePath
from itcp_opt.harness.study.result import wrong_answers_of
from itcp_opt.harness.study.rows import Row
from itcp_opt.harness.study.run import file_name, keep_networks
from itcp_opt.harness.study.scores import Score, score, tree_rows
from itcp_opt.harness.study.store import reading
from itcp_opt.harness.study.table import run_records
from itcp_opt.runtime import progress
from itcp_opt.visuals.pages import render
from itcp_opt.visuals.report import findings, markup, tables
from itcp_opt.visuals.report.figures import Drawing, drawn_meanwhile
from itcp_opt.visuals.report.looks import styles_of
from itcp_opt.visuals.report.markup import Table
from itcp_opt.visuals.report.measures import SHORTEST_TIME, TIME_SHIFT
from itcp_opt.visuals.report.panels import panels_of
from itcp_opt.visuals.report.sections import Section, sections_of

_FAILURES_SHOWN = 50
_TABLES = (
    *(tables.gaps_table, tables.gains_table, tables.means_table),
    *(tables.times_table, tables.solvers_table, tables.instances_table),
)
_SOLVER_TABLES = (tables.solvers_table, tables.models_table, tables.times_table)
_FORMS = {"csv": markup.as_csv, "md": markup.as_markdown, "tex": markup.as_latex}


class _Picture(NamedTuple):
    name: str
    title: str
    png: str  #: base64


class _Part(NamedTuple):
    """A section as the page shows it. Its files' names begin with `stem`."""

    section: Section
    stem: str
    findings: list[tuple[str, str]]
    tables: dict[str, Table]
    pictures: dict[str, list[_Picture]]  #: by group


def report(store: FilePath, folder: FilePath) -> Path:
    """Write the report of a store's study into `folder`, and return the path of its page.

    The page needs no other file. Beside it go every run as CSV, the tables as CSV, Markdown and
    LaTeX, the figures as PDF and PNG, and the worst networks as network files.

    Raises:
        InputError: the store cannot be read or has no rows, or the folder cannot be written.
    """
    with _without_collection():
        return _report(store, Path(folder))


def _report(store: FilePath, folder: Path) -> Path:
    progress.report("Reading the store")
    with reading(store) as source:
        contents = source.contents()
        if not contents.rows:
            raise InputError(f"{store} has no finished run yet. Run its study again to resume.")
        scores, failures = score(contents.rows)
        sections = sections_of([*scores, *score(list(tree_rows(contents.rows)))[0]])
        worst = [[] if section.of_solvers else tables.worst_runs(section) for section in sections]
        shown = [Row(*run[:3]) for runs in worst for run in runs]
        shown += [failure.row for failure in failures[:_FAILURES_SHOWN]]
        kept = keep_networks(source, shown, folder / "networks")
    files = {network: path.relative_to(folder).as_posix() for network, path in kept.items()}
    if contents.pending:
        notice(f"the study is unfinished: it lacks {counted(contents.pending, 'run')}.")

    make_folder(folder / "tables")
    make_folder(folder / "figures")
    styles = styles_of(m for section in sections for m in section.runs)
    stems = [f"{s.number:02}-{file_name(s.scenario)}" for s in sections]
    drawings = [
        (stem, Drawing.of(f"{stem}-panel-{panel.name}", section, panel, styles))
        for section, stem in zip(sections, stems, strict=True)
        for panel in panels_of(section)
    ]
    with drawn_meanwhile([drawing for _, drawing in drawings]) as drawn:
        progress.report("Writing the tables")
        write_text(folder / "runs.csv", csv_text(run_records(scores)))
        unanswered = tables.unanswered_table(scores)
        _write_table(unanswered, folder / "tables" / "unanswered")
        parts = {}
        for section, runs, stem in zip(sections, worst, stems, strict=True):
            made = _write_tables(
                section, tables.worst_table(section, runs, files), folder / "tables" / stem
            )
            parts[stem] = _Part(section, stem, findings.of_section(section), made, {})
        for (stem, (name, _, panel, *_)), figure in zip(drawings, drawn(), strict=True):
            for suffix, content in figure.items():
                with replacing(folder / "figures" / f"{name}.{suffix}") as scratch:
                    scratch.write_bytes(content)
            picture = _Picture(panel.name, panel.title, base64.b64encode(figure["png"]).decode())
            parts[stem].pictures.setdefault(panel.group, []).append(picture)

    page = render(
        "report/page.html",
        study=contents,
        overall=list(findings.overall(scores, failures, contents.pending)),
        wrong=wrong_answers_of(scores),
        topics=_topics(sections, scores),
        failures=[(str(f), files[f.row.run.network]) for f in failures[:_FAILURES_SHOWN]],
        more_failures=len(failures[_FAILURES_SHOWN:]),
        unanswered=unanswered,
        parts=list(parts.values()),
        setup=_setup(scores),
        time_shift=TIME_SHIFT,
        shortest_time=SHORTEST_TIME,
    )
    write_text(folder / "index.html", page)
    return folder / "index.html"


def _write_tables(section: Section, worst: Table, stem: Path) -> dict[str, Table]:
    if section.of_solvers:
        made = {table.name: table for table in (make(section) for make in _SOLVER_TABLES)}
    else:
        made = {table.name: table for table in (*(make(section) for make in _TABLES), worst)}
    for name, table in made.items():
        titled = table._replace(caption=f"{section.title}. {table.caption}")
        _write_table(titled, stem.with_name(f"{stem.name}-{name}"))
    return made


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows hold no cycles, and looking for some among millions of objects doubles the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _write_table(table: Table, stem: Path) -> None:
    for suffix, form in _FORMS.items() if table.rows else ():
        write_text(f"{stem}.{suffix}", form(table))


def _topics(sections: Sequence[Section], scores: Sequence[Score]) -> set[str]:
    """What the page speaks of, and so has to define."""
    valued = [section for section in sections if not section.of_solvers]
    scheduled = [section for section in valued if section.problem == "schedule"]
    methods = {methods for section in sections for methods in section.runs}
    present = {
        "means": valued,
        "schedules": scheduled,
        "gains": any(len(section.runs) > 1 for section in scheduled),
        "zeros": any(score.zero for score in scores),
        "models": any(one.model for one in methods),
        "failed": any(s.value is None and s.outcome.stop != "skipped" for s in scores),
        "skipped": any(score.outcome.stop == "skipped" for score in scores),
    }
    return {topic for topic, found in present.items() if found}.union(*(s.scopes for s in valued))


def _setup(scores: Sequence[Score]) -> dict[str, list[str]]:
    """Each distinct value of what a reader needs in order to repeat the study."""
    runs = {
        (s.place.scenario, s.run.limit, s.run.method_seed, s.run.solver_time_limit): s.run
        for s in scores
    }
    return {
        "Limits": [
            f"{scenario}: {run.limit:,.10g} s{'' if own is None else ' for the solver itself'} and "
            f"{run.memory_limit:,} MB a run, method seed {run.method_seed}"
            for (scenario, *_, own), run in runs.items()
        ],
        "Versions": sorted({s.outcome.versions for s in scores} - {""}),
        "Solvers": sorted(
            {f"{s.run.solver or 'CP-SAT'} {v}" for s in scores if (v := s.outcome.solver_version)}
        ),
        "Machines": sorted({s.outcome.machine for s in scores} - {""}),
    }
