"""`report`: write the page and its files."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from itcp_opt.core.errors import InputError, counted, notice
from itcp_opt.formats.text.atomic import make_folder, remove_scratch, replacing, write_text
from itcp_opt.formats.text.csv_text import csv_text
from itcp_opt.formats.text.files import FilePath
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.study.result import caveats_of, wrong_answer_text, wrong_runs
from itcp_opt.harness.study.run import file_name, keep_networks, keep_plans_of
from itcp_opt.harness.study.store import Store, reading
from itcp_opt.harness.study.table import run_table
from itcp_opt.runtime import progress
from itcp_opt.runtime.processes import no_garbage_collection
from itcp_opt.visuals.pages import render
from itcp_opt.visuals.report import findings, markup, tables
from itcp_opt.visuals.report.estimates import SHORTEST_TIME, TIME_SHIFT
from itcp_opt.visuals.report.figures import Drawing, drawn_meanwhile
from itcp_opt.visuals.report.looks import styles_of
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.panels import panels_of
from itcp_opt.visuals.report.sections import Section, drawing_only, sections_of, tree_runs
from itcp_opt.visuals.report.side_by_side import settings_table

_FAILURES_SHOWN = 50
_FOLDERS = ("", "tables", "figures", "networks")
_FORMS = {"csv": markup.as_csv, "md": markup.as_markdown, "tex": markup.as_latex}


class _Picture(NamedTuple):
    name: str
    title: str
    png: str  #: base64


class _Part(NamedTuple):
    """A section as the page shows it. Its files' names begin with `stem`."""

    section: Section
    stem: str
    warnings: list[str]
    findings: list[findings.Finding]
    tables: dict[str, ReportTable]
    pictures: dict[str, list[_Picture]]  #: by group


def report(store: FilePath, folder: FilePath, *, methods: Sequence[str] = ()) -> Path:
    """Write the report of a store's study into `folder`, and return the path of its page.

    The page needs no other file. Beside it go every run as CSV, the tables as CSV, Markdown and
    LaTeX, the figures as PDF and PNG, and the worst networks as network files.

    Args:
        methods: draw only these in the figures; the tables keep all. Give whole names such as
            "itcp + greedy", or the name of a tree method, scheduler or solver for all that use it.

    Raises:
        InputError: the store cannot be read or has no rows, it has no such method, or the folder
            cannot be written.
    """
    with no_garbage_collection():  # records hold no cycles, and looking for some doubles the time
        return _report(store, Path(folder), [methods] if isinstance(methods, str) else methods)


def _report(store: FilePath, folder: Path, methods: Sequence[str]) -> Path:
    progress.report("Reading the store")
    with reading(store) as source:
        contents = source.contents()
        if not contents.records:
            raise InputError(f"{store} has no finished run yet. Run its study again to resume.")
        records, failures = score(contents.records)
        sections = sections_of([*records, *score(list(tree_runs(contents.records)))[0]])
        if methods:
            sections = drawing_only(sections, methods)
        for name in _FOLDERS:
            remove_scratch(folder / name)
        worst = [[] if section.of_solvers else tables.worst_runs(section) for section in sections]
        shown = [run for runs in worst for run in runs]
        shown += [failure.record for failure in failures[:_FAILURES_SHOWN]]
        kept = keep_networks(source, shown, folder / "networks")
        refuted = wrong_runs(records)[:_FAILURES_SHOWN]
        wrong = [_with_evidence(source, run, folder) for run in refuted]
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
        write_text(folder / "runs.csv", csv_text(run_table(records)))
        troubles = [tables.unanswered_table(records), tables.unmeasured_table(records)]
        settings = settings_table(sections)
        for table in (*troubles, settings):
            _write_table(table, folder / "tables" / table.name)
        parts = {}
        for section, runs, stem in zip(sections, worst, stems, strict=True):
            warnings = findings.warnings_of(section, failures, contents.pending)
            made = _tables_of(section, warnings, tables.worst_table(section, runs, files))
            for name, table in made.items():
                titled = table._replace(caption=f"{section.title}. {table.caption}")
                _write_table(titled, folder / "tables" / f"{stem}-{name}")
            parts[stem] = _Part(
                section,
                stem,
                [*caveats_of(section.every_run), *warnings],
                findings.of_section(section),
                made,
                {},
            )
        for (stem, (name, _, panel, *_)), figure in zip(drawings, drawn(), strict=True):
            for suffix, content in figure.items():
                with replacing(folder / "figures" / f"{name}.{suffix}") as scratch:
                    scratch.write_bytes(content)
            picture = _Picture(panel.name, panel.title, base64.b64encode(figure["png"]).decode())
            parts[stem].pictures.setdefault(panel.group, []).append(picture)

    page = render(
        "report/page.html",
        study=contents,
        overall=list(findings.overall(records, failures, contents.pending)),
        wrong=wrong,
        settings=settings,
        topics=_topics(sections, records),
        failures=[(str(f), files[f.record.run.network]) for f in failures[:_FAILURES_SHOWN]],
        more_failures=len(failures[_FAILURES_SHOWN:]),
        troubles=[table for table in troubles if table.rows],
        parts=list(parts.values()),
        setup=_setup(records),
        markup=markup,
        statistics=statistics,
        time_shift=TIME_SHIFT,
        shortest_time=SHORTEST_TIME,
    )
    write_text(folder / "index.html", page)
    return folder / "index.html"


def _with_evidence(source: Store, run: Record, folder: Path) -> tuple[str, dict[str, str]]:
    """What a solver got wrong, and by their kind the files that show it."""
    paths = {"network": keep_networks(source, [run], folder / "networks")[run.run.network]}
    for path in keep_plans_of(source, "evidence", [run], folder / "networks"):
        paths["better plan"] = path
    links = {kind: path.relative_to(folder).as_posix() for kind, path in paths.items()}
    return wrong_answer_text(run), links


def _tables_of(
    section: Section, warnings: Sequence[str], worst: ReportTable
) -> dict[str, ReportTable]:
    """By name. All carry the section's caveats, and those for a paper its warnings too."""
    quoted = [tables.solvers_table(section)]
    others = [tables.models_table(section), tables.times_table(section)]
    if not section.of_solvers:
        quoted += [tables.gaps_table(section), tables.gains_table(section)]
        others += [tables.instances_table(section), worst]
    if section.metrics or not section.of_solvers:
        quoted.append(tables.means_table(section))
    quoted = [table._replace(notes=[*warnings, *table.notes]) for table in quoted]
    caveats = caveats_of(section.every_run)
    return {table.name: table._replace(caveats=caveats) for table in (*quoted, *others)}


def _write_table(table: ReportTable, stem: Path) -> None:
    for suffix, form in _FORMS.items() if table.rows else ():
        write_text(f"{stem}.{suffix}", form(table))


def _topics(sections: Sequence[Section], records: Sequence[Record]) -> set[str]:
    """What the page speaks of, and so has to define."""
    valued = [section for section in sections if not section.of_solvers]
    scheduled = [section for section in valued if section.problem == "schedule"]
    methods = {methods for section in sections for methods in section.runs}
    present = {
        "means": valued or any(section.metrics for section in sections),
        "metrics": any(section.metrics for section in sections),
        "schedules": scheduled,
        "gains": any(len(section.runs) > 1 for section in scheduled),
        "zeros": any(record.zero for record in records),
        "models": any(one.model for one in methods),
        "failed": any(s.value is None and s.stop != "skipped" for s in records),
        "skipped": any(record.stop == "skipped" for record in records),
    }
    return {topic for topic, found in present.items() if found}.union(*(s.scopes for s in valued))


def _setup(records: Sequence[Record]) -> dict[str, list[str]]:
    """Each distinct value of what a reader needs in order to repeat the study."""
    runs = {
        (s.place.scenario, s.run.limit, s.run.method_seed, s.run.solver_time_limit): s.run
        for s in records
    }
    return {
        "Limits": [
            f"{scenario}: {run.limit:,.10g} s{'' if own is None else ' for the solver itself'} and "
            f"{run.memory_limit:,} MB a run, method seed {run.method_seed}"
            for (scenario, *_, own), run in runs.items()
        ],
        "Versions": sorted({s.versions for s in records} - {""}),
        "Solvers": sorted(
            {
                f"{s.methods.solver or 'CP-SAT'} {v}"
                for s in records
                if (v := s.model.solver_version)
            }
        ),
        "Machines": sorted({s.machine for s in records} - {""}),
    }
