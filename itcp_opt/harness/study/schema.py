"""The store's tables, as the steps from one format version to the next. A new store takes all."""

import json
import math
import sqlite3
import zlib
from fractions import Fraction

APPLICATION = int.from_bytes(b"ITCP")

_VERSION_1 = f"""
PRAGMA application_id = {APPLICATION};
CREATE TABLE study (name TEXT NOT NULL, description TEXT NOT NULL);
CREATE TABLE networks (network TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE places (
    position INTEGER PRIMARY KEY, key TEXT NOT NULL, scenario TEXT NOT NULL,
    network_name TEXT NOT NULL, nodes INTEGER NOT NULL, dofs TEXT NOT NULL, placement TEXT NOT NULL
);
CREATE TABLE runs (
    key TEXT PRIMARY KEY, network TEXT NOT NULL REFERENCES networks, direction TEXT NOT NULL,
    tree TEXT NOT NULL, scheduler TEXT NOT NULL, solver TEXT, time_limit REAL NOT NULL,
    memory_limit INTEGER NOT NULL, method_seed INTEGER NOT NULL, code TEXT NOT NULL,
    status TEXT NOT NULL, stop TEXT, reason TEXT, min_ratio TEXT, bound TEXT, throughput INTEGER,
    jain_index REAL, tree_digest TEXT, schedule_digest TEXT, fewest_hop INTEGER,
    itcp_objective INTEGER, itcp_bound INTEGER, build_time REAL NOT NULL, solve_time REAL NOT NULL,
    tree_time REAL NOT NULL, peak_memory REAL NOT NULL, versions TEXT NOT NULL,
    machine TEXT NOT NULL, finished TEXT NOT NULL
);
"""


def _added(table: str, columns: str) -> str:
    return "".join(f"ALTER TABLE {table} ADD COLUMN {column};" for column in columns.split(","))


def _decimal(text: str) -> str:
    return (
        f"CAST({text} AS REAL) / CASE instr({text}, '/') WHEN 0 THEN 1 "
        f"ELSE CAST(substr({text}, instr({text}, '/') + 1) AS REAL) END"
    )


_PLACES_2 = """
    variant TEXT NOT NULL DEFAULT '', known_tree TEXT, known_ratio TEXT, known_bound TEXT
"""
_RUNS_2 = """
    problem TEXT NOT NULL DEFAULT 'schedule', options TEXT NOT NULL DEFAULT '',
    label TEXT NOT NULL DEFAULT '', keep_plan INTEGER NOT NULL DEFAULT 0, feasible_sets INTEGER,
    infeasible_sets INTEGER, cut_bound TEXT, variables INTEGER, constraints INTEGER,
    nonzeros INTEGER, search_nodes INTEGER, lp_bound REAL, solver_version TEXT, ratio REAL,
    ratio_bound REAL
"""
_DECIMALS = f"UPDATE runs SET ratio = {_decimal('min_ratio')}, ratio_bound = {_decimal('bound')}"
_VERSION_2 = f"""
{_added("places", _PLACES_2)}
{_added("runs", _RUNS_2)}
{_DECIMALS};
CREATE TRIGGER decimals AFTER INSERT ON runs BEGIN {_DECIMALS} WHERE key = NEW.key; END;
CREATE TABLE plans (key TEXT PRIMARY KEY, content BLOB NOT NULL);
"""

_RUNS_3 = """
    solver_time_limit REAL, keep_log INTEGER NOT NULL DEFAULT 0, solver_status TEXT,
    solver_bound REAL, verdict TEXT, solver_time REAL, first_solution_time REAL,
    primal_integral REAL, trace TEXT
"""
_VERSION_3 = f"""
{_added("runs", _RUNS_3)}
CREATE TABLE logs (key TEXT PRIMARY KEY, content BLOB NOT NULL);
"""

_RUNS_4 = """
    metrics TEXT NOT NULL DEFAULT '', solver_proved INTEGER, throughput_mbps REAL,
    measures TEXT, metric_errors TEXT
"""
# Version 3 blamed a solver for any solution that was not kept, without evidence: that reason goes.
_VERSION_4 = f"""
{_added("places", "network_seed INTEGER")}
{_added("runs", _RUNS_4)}
UPDATE places
SET network_seed = CAST(substr(network_name, instr(network_name, '-seed') + 5) AS INTEGER)
WHERE placement NOT IN ('file', 'library');
UPDATE runs SET solver_proved = (solver_status = 'optimal' AND verdict IS NOT 'refuted'
    AND coalesce(solver_time, 0) <= coalesce(solver_time_limit, time_limit));
UPDATE runs SET reason = 'its solution was not kept'
WHERE status = 'unknown' AND solver_status IN ('optimal', 'feasible') AND verdict IS NOT 'refuted';
CREATE TEMP TABLE units (network TEXT PRIMARY KEY, mbps REAL);
INSERT INTO units SELECT network, mbps_per_unit(content) FROM networks;
UPDATE runs
SET throughput_mbps = throughput * (SELECT mbps FROM units WHERE network = runs.network);
DROP TABLE units;
CREATE TABLE evidence (key TEXT PRIMARY KEY, content BLOB NOT NULL);
"""

# Before version 5, only its time tells that a heuristic was cut short.
_VERSION_5 = f"""
{_added("places", "caveats TEXT")}
{_added("runs", "cut_short INTEGER NOT NULL DEFAULT 0, value REAL, value_bound REAL")}
UPDATE runs SET throughput = throughput_mbps WHERE throughput_mbps IS NOT NULL;
UPDATE runs SET jain_index = NULL, measures = json_remove(measures, '$.in_frame')
WHERE throughput = 0;
UPDATE runs SET cut_short = 1
WHERE min_ratio != '1' AND build_time + solve_time >= 0.9 * time_limit AND (
    scheduler IN ('greedy', 'greedy-flow', 'first-fit')
    OR (scheduler LIKE '%:%' AND scheduler NOT LIKE '%+%')
);
DROP VIEW IF EXISTS results;
CREATE VIEW results AS SELECT * FROM places JOIN runs USING (key) ORDER BY position;
"""
_ROUNDED_BOUNDS = """
UPDATE places SET caveats = json_array(
    'An earlier version found these bounds from rounded Mbit/s, and they may be too low. '
    || 'Run the study again before you quote a gap.'
) WHERE key IN (SELECT key FROM runs WHERE throughput_mbps IS NOT NULL);
"""

_STEPS = (_VERSION_1, _VERSION_2, _VERSION_3, _VERSION_4, _VERSION_5)
FORMAT_VERSION = len(_STEPS)


def upgrade(sql: sqlite3.Connection, version: int) -> None:
    """Bring a store of this version, or with 0 an empty file, up to date in one transaction."""
    sql.create_function("mbps_per_unit", 1, _mbps_per_unit)
    steps = "".join(_STEPS[version:]) + (_ROUNDED_BOUNDS if version < 4 else "")
    sql.executescript(f"BEGIN;{steps}PRAGMA user_version = {FORMAT_VERSION};COMMIT;")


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
