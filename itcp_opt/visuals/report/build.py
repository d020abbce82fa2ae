"""`report`: write the page and its files."""

import base64
import gc
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from itcp_opt.core.errors import InputError, counted, notice, require_known
from itcp_opt.formats.text.cells import csv_text
from itcp_opt.formats.text.files import FilePath, make_folder, remove_scratch, write_text
from itcp_opt.harness import statistics
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.study.result import wrong_answers
from itcp_opt.harness.study.run import file_name, keep_network, keep_plans_of
from itcp_opt.harness.study.store import reading
from itcp_opt.harness.study.table import run_table
from itcp_opt.runtime import progress
from itcp_opt.runtime.processes import no_garbage_collection
from itcp_opt.visuals.pages import render
from itcp_opt.visuals.report import findings, markup, tables
from itcp_opt.visuals.report.cells import quantities_of
from itcp_opt.visuals.report.looks import Styles, styles_of
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.panels import Panel, figure_of, panels_of
from itcp_opt.visuals.report.sections import TIME_SHIFT, drawing_only, sections_of, tree_runs

_FAILURES_SHOWN = 50
_FORMS = {"csv": markup.as_csv, "md": markup.as_markdown, "tex": markup.as_latex}


@no_garbage_collection()  # records hold no cycles, and looking for some doubles the time
def report(
    store: FilePath,
    folder: FilePath,
    *,
    methods: Sequence[str] = (),
    x: str | None = None,
    y: Sequence[str] = (),
    interval: statistics.Interval = "gaffke",
) -> Path:
    """Write the report of a store's study into `folder`, and return the path of its page.

    The page needs no other file. Beside it go every run as CSV, the tables as CSV, Markdown and
    LaTeX, the figures as PDF and PNG, and the worst networks as network files.

    Args:
        methods: draw only these in the figures; the tables keep all. Give whole names such as
            "itcp + greedy", or the name of a tree method, scheduler or solver for all that use it.
        x: the setting or the method's parameter to draw over; "KEY=LABEL" also labels the axis.
            By default it is the one that has the most numbers.
        y: draw just these, such as "throughput", "gap" or "time".
        interval: "gaffke", "t" for Student's, or "none".

    Raises:
        InputError: the store cannot be read or has no rows, it has no such method or key, or the
            folder cannot be written.
    """
    require_known("interval", interval, get_args(statistics.Interval))
    methods, y = ([names] if isinstance(names, str) else names for names in (methods, y))
    folder = Path(folder)
    progress.report("Reading the store")
    with reading(store) as source:
        contents = source.contents()
        if not contents.records:
            raise InputError(f"{store} has no finished run yet. Run its study again to resume.")
        records, failures = score(contents.records)
        trees, _ = score(list(tree_runs(contents.records)))
        sections = sections_of([*records, *trees], x, interval)
        if methods:
            sections = drawing_only(sections, methods)
        for key in y:
            known = dict.fromkeys(name for section in sections for name in quantities_of(section))
            require_known("quantity", key, known)
        for name in ("tables", "figures"):
            make_folder(folder / name)
            remove_scratch(folder / name)

        def keep(run: Record) -> str:
            return keep_network(source, run, folder / "networks").relative_to(folder).as_posix()

        faults = []
        for run, text in wrong_answers(records)[:_FAILURES_SHOWN]:
            files = {"network": keep(run)}
            for path in keep_plans_of(source, "evidence", [run], folder / "networks"):
                files["better plan"] = path.relative_to(folder).as_posix()
            faults.append((text, files))
        for failure in failures[:_FAILURES_SHOWN]:
            faults.append((f"A check failed on {failure}", {"network": keep(failure.record)}))
        every_table = [[*tables.tables_of(section, keep)] for section in sections]
        every_caveat = [findings.caveats(section, source.network) for section in sections]
    if contents.pending:
        notice(f"the study is unfinished: it lacks {counted(contents.pending, 'run')}.")

    write_text(folder / "runs.csv", csv_text(run_table(records)))
    unanswered, settings = tables.unanswered_table(records), tables.settings_table(sections)
    for table in (unanswered, settings):
        _write_table(table, folder / "tables" / table.name)
    styles, parts = styles_of(m for section in sections for m in section.runs), []
    for number, section in enumerate(sections, 1):
        progress.report("Writing the sections", number - 1, len(sections))
        stem, caveats = f"{number:02}-{file_name(section.scenario)}", every_caveat[number - 1]
        warnings = list(findings.warnings_of(section, failures, contents.pending))
        shown, figures = {}, {}  # by the names of their files
        for table in every_table[number - 1]:
            shown[name := f"{stem}-{table.name}"] = table = table._replace(caveats=caveats)
            caption, notes = f"{section.title}. {table.caption}", [*warnings, *table.notes]
            _write_table(table._replace(caption=caption, notes=notes), folder / "tables" / name)
        for panel in panels_of(section, y):
            name = f"{stem}-panel-{panel.name}"
            figures[name] = panel, _write_figure(panel, styles, folder / "figures" / name)
            gc.collect(0)  # figures hold cycles
        parts.append((section, [*caveats, *warnings], shown, figures))

    page = render(
        "report/page.html",
        study=contents,
        overall=list(findings.overall(records, failures, contents.pending)),
        faults=faults,
        settings=settings,
        titles={title for own in every_table for table in own for title in table.header},
        interval=interval,
        more_failures=len(failures[_FAILURES_SHOWN:]),
        unanswered=unanswered,
        findings=findings.of_section,
        parts=parts,
        setup=_setup(records),
        markup=markup,
        statistics=statistics,
        time_shift=TIME_SHIFT,
    )
    write_text(folder / "index.html", page)
    return folder / "index.html"


def _write_table(table: ReportTable, stem: Path) -> None:
    for suffix, form in _FORMS.items() if table.rows else ():
        write_text(f"{stem}.{suffix}", form(table))


def _write_figure(panel: Panel, styles: Styles, stem: Path) -> str:
    """Returns the PNG in base64."""
    figure = figure_of(panel, styles)
    for kind in ("pdf", "png"):
        figure.save(f"{stem}.{kind}", dpi=200)
    return base64.b64encode(Path(f"{stem}.png").read_bytes()).decode()


def _setup(records: Sequence[Record]) -> dict[str, list[str]]:
    """Each distinct value of what a reader needs in order to repeat the study."""
    limits = dict.fromkeys(
        f"{one.place.scenario}: {one.run.limit:,.10g} s"
        f"{'' if one.run.solver_time_limit is None else ' for the solver itself'} and "
        f"{one.run.memory_limit:,} MB a run, method seed {one.run.method_seed}"
        for one in records
    )
    solvers = set()
    for one in records:  # its version is that of its last formulation, whatever made its tree
        by_cpsat = one.methods.model and one.methods.model.kind == "cpsat"
        solvers.add(("CP-SAT" if by_cpsat else one.methods.solver, one.model.solver_version))
    return {
        "Limits": list(limits),
        "Versions": sorted({s.versions for s in records} - {""}),
        "Solvers": sorted(f"{name} {version}" for name, version in solvers if version),
        "Machines": sorted({s.machine for s in records} - {""}),
    }
