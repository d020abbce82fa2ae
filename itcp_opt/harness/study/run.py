"""`study` runs what its store lacks and cross-checks all of it; `load_results` reads it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from itcp_opt.core import limits
from itcp_opt.core.errors import InputError, notice
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.formats.text.files import FilePath, make_folder, write_text
from itcp_opt.formats.writers.network_file import save_network
from itcp_opt.formats.writers.plan_file import save_plan
from itcp_opt.harness.kernels import compile_every_kernel
from itcp_opt.harness.runs.records import Record, grouped
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.study import result
from itcp_opt.harness.study.definition import Source, read_study
from itcp_opt.harness.study.grid import Grid, grid_of
from itcp_opt.harness.study.store import PlanTable, Store, reading, writing
from itcp_opt.harness.study.table import float_columns, key_of, run_table
from itcp_opt.harness.study.versions import users_functions
from itcp_opt.harness.study.worker import Dispatcher, Job, cluster_dispatcher, local_dispatcher
from itcp_opt.runtime import progress
from itcp_opt.runtime.processes import usable_cores
from itcp_opt.solvers.choice import SolverOptions

if TYPE_CHECKING:
    import pandas

_MOST_WORKERS = 1024


def study(
    definition: Source,
    store: FilePath,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    time_limit: float | None = None,
    solver: str | Sequence[str] | None = None,
    seed: int | None = None,
    schedulers: Sequence[str] = (),
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
    keep_plans: bool | None = None,
    keep_logs: bool | None = None,
    solver_time_limit: float | None = None,
    order: bool | None = None,
) -> result.StudyResult:
    """Run a grid of networks and methods into a store. Calling it again resumes.

    A failed check or cross-check raises nothing: it is listed in the result's `failures`. A run
    that hangs, crashes or passes its memory limit becomes a row that says so.

    Args:
        definition: a study file, the name of a ready study, or a mapping with a study file's keys.
        store: the SQLite file for the rows.
        workers: the number of local processes; one for each core unless given.
        cluster: the address of a Dask scheduler, to run there instead.
        time_limit: replaces `time_limit` in every scenario, and caps `solver_time_limit`.
        solver: replaces `solvers`.
        seed: replaces `method_seed`.
        schedulers: run these first, besides the study's own; yours as "module:function".
        solver_options: replaces the key of this name, as do `threads`, `keep_plans`, `keep_logs`,
            `solver_time_limit` and `order`.

    Raises:
        InputError: the study is faulty, or the store or cluster cannot be used. Every row that was
            committed stays in the store.
    """
    if cluster is None:
        workers = usable_cores() if workers is None else workers
        dispatcher = local_dispatcher(limits.whole(workers, "--workers", 1, _MOST_WORKERS))
    elif workers is None:
        dispatcher = cluster_dispatcher(cluster)
    else:
        raise InputError("pass --workers or --cluster, not both: a cluster has its own workers.")
    overrides: dict[str, object] = {
        "time_limit": time_limit,
        "solvers": solver,
        "method_seed": seed,
        "solver_options": solver_options or None,
        "threads": threads,
        "first_schedulers": schedulers or None,
        "keep_plans": keep_plans,
        "keep_logs": keep_logs,
        "solver_time_limit": solver_time_limit,
        "most_solver_time": time_limit if solver_time_limit is None else None,
        "order": order,
    }
    asked = read_study(definition, {k: v for k, v in overrides.items() if v is not None})
    folders = tuple(dict.fromkeys((str(asked.folder), str(Path.cwd()))))
    grid = grid_of(asked, folders)
    runs = list(dict.fromkeys(run for _, run in grid.runs))

    if cluster is None:  # once, rather than in each worker
        compile_every_kernel()
    with dispatcher as dispatch:
        progress.report("Loading the methods")  # so that a function that cannot be is refused now
        own = {(r.methods, r.metrics): r for r in runs if users_functions(r.methods, r.metrics)}
        list(dispatch(Job(run, None, folders) for run in own.values()))
        with writing(store) as rows:
            rows.begin(asked, grid)
            reused = _run_missing(dispatch, rows, grid, folders)

            progress.report("Cross-checking")
            records, failures = score(rows.contents().records)
            beside = Path(store).with_name(Path(store).stem)
            failed = Path(f"{beside}-failures")
            by_network = grouped((one.record for one in failures), lambda r: r.run.network)
            kept = tuple(keep_network(rows, first, failed) for first, *_ in by_network.values())
            wanted = (r for r in records if r.run.keep_plan or r.beats_the_library)
            plans = tuple(keep_plans_of(rows, "plans", wanted, Path(f"{beside}-plans")))
            wanted = (r for r in records if r.status == "invalid" and r.methods.has_users_model)
            plans += tuple(keep_plans_of(rows, "evidence", wanted, failed))
            logs = tuple(_keep_logs(rows, records, Path(f"{beside}-logs")))
    ends = {r.run: r.stop or r.status for r in records}  # a run of several scenarios counts once
    return result.StudyResult(
        name=asked.name,
        store=Path(store),
        runs=len(runs),
        reused=reused,
        outcomes=FrozenDict(Counter(ends.values()).most_common()),
        failures=tuple(map(str, failures)),
        kept=kept,
        _details=result.details_of(records),
        records=tuple(result.new_bests(records)),
        plans=plans,
        logs=logs,
        wrong_answers=tuple(text for _, text in result.wrong_answers(records)),
        caveats=tuple(result.caveats_of(records)),
    )


def load_results(store: FilePath) -> "pandas.DataFrame":
    """The runs of a store's study as a pandas DataFrame, with the columns of runs.csv.

    `ratio` and `gap` are floats. `gap` is NaN where it is not known exactly, or the optimum is 0.
    """
    import pandas

    with reading(store) as source:
        records = score(source.contents().records)[0]
    for caveat in result.network_caveats(records):
        notice(caveat)
    header, *rows = run_table(records)
    floats = float_columns(records, header)
    return pandas.DataFrame(rows, columns=list(header)).astype(dict.fromkeys(floats, float))


def keep_network(store: Store, record: Record, folder: Path) -> Path:
    make_folder(folder)
    name = f"{file_name(record.place.network_name)}-{record.run.network[:8]}.json"
    save_network(store.network(record), folder / name)
    return folder / name


def keep_plans_of(
    store: Store, table: PlanTable, records: Iterable[Record], folder: Path
) -> Iterator[Path]:
    """Write the records' plans of this table as files in `folder`, each beside its network."""
    networks: dict[str, Path] = {}
    for record in {record.run: record for record in records}.values():
        if plan := store.plan(table, record):
            if record.run.network not in networks:
                networks[record.run.network] = keep_network(store, record, folder)
            stem = f"{networks[record.run.network].stem}-{file_name(str(record.methods))}"
            plan = replace(plan, caveats=record.place.caveats)
            save_plan(plan, path := folder / f"{stem}-{key_of(record.run)[:8]}.plan.json")
            yield path


def _keep_logs(store: Store, records: Iterable[Record], folder: Path) -> Iterator[Path]:
    for record in {record.run: record for record in records}.values():
        if record.run.keep_log and (log := store.kept("logs", record)):
            make_folder(folder)
            names = file_name(record.place.network_name), file_name(str(record.methods))
            path = folder / f"{'-'.join(names)}-{key_of(record.run)[:8]}.log"
            write_text(path, log.decode(errors="backslashreplace"))
            yield path


def file_name(text: str) -> str:
    """A user's text as part of a file name that every system, address and LaTeX accepts."""
    return "-".join(re.findall("[a-z0-9]+", text.lower()))[:60].strip("-") or "unnamed"


def _run_missing(dispatch: Dispatcher, store: Store, grid: Grid, folders: tuple[str, ...]) -> int:
    """Make the runs that the store lacks, and return how many it had."""
    runs, stored = dict.fromkeys(run for _, run in grid.runs), store.keys()
    missing = [run for run in runs if key_of(run) not in stored]
    order = {network: number for number, network in enumerate(grid.networks)}
    missing.sort(key=lambda run: order[run.network])  # as a worker keeps its last network
    total, done = len(runs), len(runs) - len(missing)
    known = {run: place.known_ratio for place, run in grid.runs if place.known_ratio is not None}
    jobs = (Job(run, grid.networks[run.network], folders, known.get(run)) for run in missing)
    said = set[str]()
    try:
        for record in dispatch(jobs):
            store.add(record)
            for message in dict.fromkeys(m for m in record.notices if m not in said):
                notice(message)
            said.update(record.notices)
            done += 1
            progress.report(f"{done:,} of {total:,} runs", done, total)
    except KeyboardInterrupt:
        notice(f"Interrupted with {done:,} of {total:,} runs stored. Run it again to resume.")
        raise
    return total - len(missing)
