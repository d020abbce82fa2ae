"""The store: one SQLite file. docs/studies.md describes its tables, which users may query."""

import json
import math
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from fractions import Fraction
from functools import cache
from pathlib import Path, PurePath
from typing import Literal, NamedTuple, TypeAlias
from urllib.parse import quote

from itcp_opt.core.errors import InputError, notice
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.formats.readers.plan_file import load_plan
from itcp_opt.formats.text.files import FilePath
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.study import table
from itcp_opt.harness.study.definition import Study
from itcp_opt.harness.study.grid import Grid, pack, unpack

PlanTable: TypeAlias = Literal["plans", "evidence"]

_SMALLEST = 512  # bytes of a database
_NOT_A_STORE = "it is not a store, which is a SQLite file. Name another file"
_PATIENCE = 20  # seconds to wait for a reader, or for another program's transaction

APPLICATION = int.from_bytes(b"ITCP")
FORMAT_VERSION = 5

#: An older store gets the columns that it lacks, so a new one needs a default or may be empty.
_TABLES = {
    "study": "name TEXT NOT NULL, description TEXT NOT NULL",
    "networks": "network TEXT PRIMARY KEY, content BLOB NOT NULL",
    "places": """
    position INTEGER PRIMARY KEY, key TEXT NOT NULL, scenario TEXT NOT NULL,
    network_name TEXT NOT NULL, nodes INTEGER NOT NULL, dofs TEXT NOT NULL, placement TEXT NOT NULL,
    variant TEXT NOT NULL DEFAULT '', known_tree TEXT, known_ratio TEXT, known_bound TEXT,
    network_seed INTEGER, caveats TEXT""",
    "runs": """
    key TEXT PRIMARY KEY, network TEXT NOT NULL REFERENCES networks, direction TEXT NOT NULL,
    tree TEXT NOT NULL, scheduler TEXT NOT NULL, solver TEXT, time_limit REAL NOT NULL,
    memory_limit INTEGER NOT NULL, method_seed INTEGER NOT NULL, code TEXT NOT NULL,
    status TEXT NOT NULL, stop TEXT, reason TEXT, min_ratio TEXT, bound TEXT, throughput INTEGER,
    jain_index REAL, tree_digest TEXT, schedule_digest TEXT, fewest_hop INTEGER,
    itcp_objective INTEGER, itcp_bound INTEGER, build_time REAL NOT NULL, solve_time REAL NOT NULL,
    tree_time REAL NOT NULL, peak_memory REAL NOT NULL, versions TEXT NOT NULL,
    machine TEXT NOT NULL, finished TEXT NOT NULL, problem TEXT NOT NULL DEFAULT 'schedule',
    options TEXT NOT NULL DEFAULT '', label TEXT NOT NULL DEFAULT '',
    keep_plan INTEGER NOT NULL DEFAULT 0, feasible_sets INTEGER, infeasible_sets INTEGER,
    cut_bound TEXT, variables INTEGER, constraints INTEGER, nonzeros INTEGER, search_nodes INTEGER,
    lp_bound REAL, solver_version TEXT, ratio REAL, ratio_bound REAL, solver_time_limit REAL,
    keep_log INTEGER NOT NULL DEFAULT 0, solver_status TEXT, solver_bound REAL, verdict TEXT,
    solver_time REAL, first_solution_time REAL, primal_integral REAL, trace TEXT,
    metrics TEXT NOT NULL DEFAULT '', solver_proved INTEGER, throughput_mbps REAL, measures TEXT,
    metric_errors TEXT, cut_short INTEGER NOT NULL DEFAULT 0, value REAL, value_bound REAL""",
    **dict.fromkeys(("plans", "logs", "evidence"), "key TEXT PRIMARY KEY, content BLOB NOT NULL"),
}
_VIEW = "CREATE VIEW results AS SELECT * FROM places JOIN runs USING (key) ORDER BY position;"

#: By format version, what brings the rows of all earlier ones up to it.
_REPAIRS = {
    2: "UPDATE runs SET ratio = as_float(min_ratio), ratio_bound = as_float(bound);",
    4: """
UPDATE places
SET network_seed = CAST(substr(network_name, instr(network_name, '-seed') + 5) AS INTEGER)
WHERE placement NOT IN ('file', 'library');
UPDATE runs SET solver_proved = (solver_status = 'optimal' AND verdict IS NOT 'refuted'
    AND coalesce(solver_time, 0) <= coalesce(solver_time_limit, time_limit));
-- A solver was blamed, without evidence, for any solution that was not kept.
UPDATE runs SET reason = 'its solution was not kept'
WHERE status = 'unknown' AND solver_status IN ('optimal', 'feasible') AND verdict IS NOT 'refuted';
UPDATE runs SET throughput_mbps
    = throughput * (SELECT mbps_per_unit(content) FROM networks WHERE network = runs.network);
UPDATE places SET caveats = json_array(
    'An earlier version found these bounds from rounded Mbit/s, and they may be too low. '
    || 'Run the study again before you quote a gap.'
) WHERE key IN (SELECT key FROM runs WHERE throughput_mbps IS NOT NULL);""",
    5: """
UPDATE runs SET throughput = throughput_mbps WHERE throughput_mbps IS NOT NULL;
UPDATE runs SET jain_index = NULL, measures = json_remove(measures, '$.in_frame')
WHERE throughput = 0;
-- Only its time tells that a heuristic was cut short.
UPDATE runs SET cut_short = 1
WHERE min_ratio != '1' AND build_time + solve_time >= 0.9 * time_limit AND (
    scheduler IN ('greedy', 'greedy-flow', 'first-fit')
    OR (scheduler LIKE '%:%' AND scheduler NOT LIKE '%+%')
);""",
}


class Contents(NamedTuple):
    """The study that was last run into a store."""

    name: str
    description: str
    records: list[Record]
    pending: int  #: its runs that have no row yet
    others: int  #: rows that it does not ask for: those of other studies, options or code


@dataclass(frozen=True)
class Store:
    """An open store. Each method that writes is one transaction."""

    _sql: sqlite3.Connection

    def begin(self, study: Study, grid: Grid) -> None:
        """Make this the store's study. Earlier rows stay, and serve wherever their key recurs."""
        with self._sql:
            self._sql.execute("DELETE FROM study")
            self._sql.execute("DELETE FROM places")
            self._insert("study", name=study.name, description=study.description)
            for network, content in grid.networks.items():
                self._insert("networks", network=network, content=content)
            for position, (place, run) in enumerate(grid.runs):
                row = table.place_columns(place)
                self._insert("places", position=position, key=table.key_of(run), **row)

    def keys(self) -> set[str]:
        return {key for (key,) in self._sql.execute("SELECT key FROM runs")}

    def add(self, record: Record) -> None:
        key, now = table.key_of(record.run), datetime.now(UTC).isoformat(timespec="seconds")
        row = table.run_columns(record.run) | table.answer_columns(record)
        row["ratio"], row["ratio_bound"] = map(table.decimal, (row["min_ratio"], row["bound"]))
        with self._sql:
            self._insert("runs", key=key, finished=now, **row, **table.store_columns(record))
            for name, plan in (("plans", record.plan), ("evidence", record.evidence)):
                if plan:
                    self._insert(name, key=key, content=pack(plan_document(plan)))
            if record.log is not None:
                self._insert("logs", key=key, content=zlib.compress(record.log))

    def _insert(self, into: str, **row: object) -> None:
        cells = [str(cell) if type(cell) is Fraction else cell for cell in row.values()]
        names, marks = ", ".join(row), ", ".join("?" * len(row))
        self._sql.execute(f"INSERT OR REPLACE INTO {into} ({names}) VALUES ({marks})", cells)

    def contents(self) -> Contents:
        """The study's finished runs in its own order, as of one moment."""
        with self._sql:
            self._sql.execute("BEGIN")
            heading = self._sql.execute("SELECT name, description FROM study").fetchone()
            stored, asked, finished = self._sql.execute(
                "SELECT (SELECT count(*) FROM runs), count(DISTINCT key), count(DISTINCT runs.key) "
                "FROM places LEFT JOIN runs USING (key)"
            ).fetchone()
            rows = self._sql.execute("SELECT * FROM results")
            names = [column[0] for column in rows.description]
            records = [table.record_of(zip(names, row, strict=True)) for row in rows]
        name, description = heading or ("", "")
        return Contents(name, description, records, asked - finished, stored - finished)

    def network(self, record: Record) -> Network:
        query = "SELECT content FROM networks WHERE network = ?"
        (packed,) = self._sql.execute(query, [record.run.network]).fetchone()
        return replace(unpack(packed, record.place.network_name), caveats=record.place.caveats)

    def plan(self, kind: PlanTable, record: Record) -> Plan | None:
        """A run's own plan or the one that refutes it, if that was kept."""
        return load_plan(json.loads(text)) if (text := self.kept(kind, record)) else None

    def kept(self, kind: PlanTable | Literal["logs"], record: Record) -> bytes | None:
        """A run's plan file or its solver's log, if it was kept."""
        query = f"SELECT content FROM {kind} WHERE key = ?"
        found = self._sql.execute(query, [table.key_of(record.run)])
        return next((zlib.decompress(packed) for (packed,) in found), None)


@contextmanager
def reading(path: FilePath) -> Iterator[Store]:
    """Open a store, which a study may be writing meanwhile. An older one is left as it is."""
    if not Path(path).is_file():
        raise InputError(f"there is no store at {path}. Make one with itcp-opt study.")
    # Not read-only: a transaction that a kill left half done must be rolled back.
    with _explained(path, "read"), closing(_connect(Path(path), "rw")) as connection:
        if not (version := _version(connection, path)):
            raise InputError(f"{path} holds no study yet. Run itcp-opt study STUDY -o {path}.")
        with closing(sqlite3.connect(":memory:")) as copy:
            if version < FORMAT_VERSION:
                connection.backup(copy)
                _upgrade(copy, version)
            yield Store(copy if version < FORMAT_VERSION else connection)


@contextmanager
def writing(path: FilePath) -> Iterator[Store]:
    """Open or create a store as its only writer. An older one is upgraded."""
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Name a file, such as my.sqlite.")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}.")
    with _explained(path, "write"), _alone(target, path), closing(_connect(target, "rwc")) as sql:
        if (version := _version(sql, path)) < FORMAT_VERSION:
            _upgrade(sql, version)
            if version:
                notice(f"{path} now has format version {FORMAT_VERSION}, with all its rows.")
        sql.execute("PRAGMA journal_mode = WAL")  # so that no reader holds up a commit
        try:
            yield Store(sql)
        finally:  # it is one file again now, or as soon as its last reader closes it
            with suppress(sqlite3.Error):
                sql.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")


def _connect(path: Path, mode: str, patience: float = _PATIENCE) -> sqlite3.Connection:
    return sqlite3.connect(f"{_uri(path.absolute())}?mode={mode}", timeout=patience, uri=True)


def _uri(path: PurePath) -> str:
    """SQLite takes no host, so a Windows share's server stays in the path."""
    return "file:///" + quote(os.fsencode(path.as_posix().removeprefix("/")), safe="/:")


def _version(connection: sqlite3.Connection, path: FilePath) -> int:
    """The format version of a store, or 0 for an empty file; all else is refused."""
    if 0 < Path(path).stat().st_size < _SMALLEST:  # SQLite would overwrite a one-byte file
        raise InputError(f"{path}: {_NOT_A_STORE}.")
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application != APPLICATION and (application or tables):
        raise InputError(f"{path} is another program's database, not a store. Name another file.")
    if version > FORMAT_VERSION:
        newer = f"newer than version {FORMAT_VERSION}, the highest that this program reads"
        raise InputError(f"{path} has format version {version}, {newer}. Upgrade itcp-opt.")
    return max(1, int(version)) if tables else 0


@contextmanager
def _alone(target: Path, path: FilePath) -> Iterator[None]:
    """Lock a file beside the store, which stays readable. A lock ends with its process."""
    lock = target.with_name(f"{target.name}-lock")
    with closing(_connect(lock, "rwc", patience=0)) as holder:
        try:
            holder.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                f"another study is writing to {path}. Wait for it to end, or name another store."
            ) from None
        try:
            yield
        finally:
            with suppress(OSError):  # Windows keeps an open file; left behind, it does no harm
                lock.unlink()


@contextmanager
def _explained(path: FilePath, verb: str) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        kept = "Every row committed so far is kept: put that right and run it again"
        cause = {
            sqlite3.SQLITE_FULL: f"the disk is full. {kept}",
            sqlite3.SQLITE_IOERR: f"the disk is full, over quota or failing. {kept}",
            sqlite3.SQLITE_BUSY: f"another program has locked it. {kept}",
            sqlite3.SQLITE_NOTADB: _NOT_A_STORE,
            sqlite3.SQLITE_CORRUPT: "it is damaged. Restore a copy, or name a new store",
            sqlite3.SQLITE_CANTOPEN: "check the permissions and the free space of its folder",
        }.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, str(error))
        raise InputError(f"cannot {verb} {path}: {cause}.") from None


def _upgrade(sql: sqlite3.Connection, version: int) -> None:
    """Bring a store of this version, or with 0 an empty file, up to date in one transaction."""
    sql.create_function("as_float", 1, lambda text: text and float(Fraction(text)))
    sql.create_function("mbps_per_unit", 1, cache(_mbps_per_unit))
    steps = [f"PRAGMA application_id = {APPLICATION};", "DROP VIEW IF EXISTS results;"]
    for name, columns in _TABLES.items():
        if has := {column for _, column, *_ in sql.execute(f"PRAGMA table_info({name})")}:
            lacking = (column for column in columns.split(",") if column.split()[0] not in has)
            steps += [f"ALTER TABLE {name} ADD COLUMN {column};" for column in lacking]
        else:
            steps.append(f"CREATE TABLE {name} ({columns});")
    steps += [repair for since, repair in _REPAIRS.items() if version < since]
    sql.executescript(f"BEGIN;{''.join(steps)}{_VIEW}PRAGMA user_version={FORMAT_VERSION};COMMIT;")


def _mbps_per_unit(packed: bytes) -> float | None:
    """The unit in which stores before version 4 counted a network's Mbit/s, if it has any."""
    most_units, fine = 1_000_000, 1000  # in any demand or rate; in the least, if there is room
    document, keys = json.loads(zlib.decompress(packed)), {"uplink_mbps", "downlink_mbps"}
    if all(keys.isdisjoint(node) for node in document["nodes"]):
        return None
    gateways = document.get("gateways") or [document["gateway"]]
    stations = (node for node in document["nodes"] if node["id"] not in gateways)
    demands = {Fraction(str(node[key])) for node in stations for key in keys if node.get(key)}
    rates = {Fraction(str(mbps)) for *_, mbps in document.get("capacities", ())}
    if not demands or not rates:
        return float(max(demands | rates, default=1) / most_units)
    frame: int = sum(document["frame"].values())
    finest = max(*demands, max(rates) / frame) / most_units
    tops, bottoms = zip(*(rate.as_integer_ratio() for rate in rates), strict=True)
    step, fewest = Fraction(math.gcd(*tops), math.lcm(*bottoms) * frame), 1
    if step < finest:  # the rates were rounded
        step, fewest = min(rates) / frame, fine
    wanted = max(math.ceil(fine * step / min(demands)), fewest)
    return float(step / min(wanted, step // finest))
