"""The store's tables, and the upgrade of an older store. A new store is an upgraded empty one."""

import json
import math
import sqlite3
import zlib
from fractions import Fraction
from functools import cache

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


def upgrade(sql: sqlite3.Connection, version: int) -> None:
    """Bring a store of this version, or with 0 an empty file, up to date in one transaction."""
    sql.create_function("as_float", 1, lambda text: text and float(Fraction(text)))
    sql.create_function("mbps_per_unit", 1, cache(_mbps_per_unit))
    steps = [f"PRAGMA application_id = {APPLICATION};", "DROP VIEW IF EXISTS results;"]
    for table, columns in _TABLES.items():
        if has := {name for _, name, *_ in sql.execute(f"PRAGMA table_info({table})")}:
            lacking = (column for column in columns.split(",") if column.split()[0] not in has)
            steps += [f"ALTER TABLE {table} ADD COLUMN {column};" for column in lacking]
        else:
            steps.append(f"CREATE TABLE {table} ({columns});")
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
