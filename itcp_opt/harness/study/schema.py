"""The store's tables, as the steps from one format version to the next. A new store takes all."""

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
CREATE VIEW results AS SELECT * FROM places JOIN runs USING (key) ORDER BY position;
"""

_NEW_IN_PLACES = (
    "variant TEXT NOT NULL DEFAULT ''",
    *("known_tree TEXT", "known_ratio TEXT", "known_bound TEXT"),
)
_NEW_IN_RUNS = (
    "problem TEXT NOT NULL DEFAULT 'schedule'",
    *("options TEXT NOT NULL DEFAULT ''", "label TEXT NOT NULL DEFAULT ''"),
    "keep_plan INTEGER NOT NULL DEFAULT 0",
    *("feasible_sets INTEGER", "infeasible_sets INTEGER", "cut_bound TEXT"),
    *("variables INTEGER", "constraints INTEGER", "nonzeros INTEGER", "search_nodes INTEGER"),
    *("lp_bound REAL", "solver_version TEXT", "ratio REAL", "ratio_bound REAL"),
)
_NEW_IN_3 = (
    *("solver_time_limit REAL", "keep_log INTEGER NOT NULL DEFAULT 0"),
    *("solver_status TEXT", "solver_bound REAL", "verdict TEXT", "solver_time REAL"),
    *("first_solution_time REAL", "primal_integral REAL", "trace TEXT"),
)
_NEW_PLACE_IN_4 = ("network_seed INTEGER",)
_NEW_IN_4 = (
    *("metrics TEXT NOT NULL DEFAULT ''", "solver_proved INTEGER", "throughput_mbps REAL"),
    *("measures TEXT", "metric_errors TEXT"),
)
#: Wherever columns are listed, these come last, so that the others keep their positions.
ADDED_IN_2 = tuple(column.split()[0] for column in (*_NEW_IN_RUNS, *_NEW_IN_PLACES))
ADDED_IN_3 = tuple(column.split()[0] for column in _NEW_IN_3)
ADDED_IN_4 = tuple(column.split()[0] for column in (*_NEW_PLACE_IN_4, *_NEW_IN_4))


def _added(table: str, columns: tuple[str, ...]) -> str:
    return "".join(f"ALTER TABLE {table} ADD COLUMN {column};" for column in columns)


def _results(*added: str) -> str:
    return f"""
DROP VIEW results;
CREATE VIEW results AS SELECT
    position, key, scenario, network_name, nodes, dofs, placement,
    network, direction, tree, scheduler, solver, time_limit, memory_limit, method_seed, code,
    status, stop, reason, min_ratio, bound, throughput, jain_index, tree_digest, schedule_digest,
    fewest_hop, itcp_objective, itcp_bound, build_time, solve_time, tree_time, peak_memory,
    versions, machine, finished, {", ".join(added)}
FROM places JOIN runs USING (key) ORDER BY position;
"""


def _decimal(text: str) -> str:
    return (
        f"CAST({text} AS REAL) / CASE instr({text}, '/') WHEN 0 THEN 1 "
        f"ELSE CAST(substr({text}, instr({text}, '/') + 1) AS REAL) END"
    )


_DECIMALS = f"UPDATE runs SET ratio = {_decimal('min_ratio')}, ratio_bound = {_decimal('bound')}"
_VERSION_2 = f"""
{_added("places", _NEW_IN_PLACES)}
{_added("runs", _NEW_IN_RUNS)}
{_DECIMALS};
CREATE TRIGGER decimals AFTER INSERT ON runs BEGIN {_DECIMALS} WHERE key = NEW.key; END;
CREATE TABLE plans (key TEXT PRIMARY KEY, content BLOB NOT NULL);
{_results(*ADDED_IN_2)}
"""
_VERSION_3 = f"""
{_added("runs", _NEW_IN_3)}
CREATE TABLE logs (key TEXT PRIMARY KEY, content BLOB NOT NULL);
{_results(*ADDED_IN_2, *ADDED_IN_3)}
"""
# Version 3 blamed a solver for any solution that was not kept, without evidence: that reason goes.
# The function mbps_per_unit is that of `old_unit`.
_VERSION_4 = f"""
{_added("places", _NEW_PLACE_IN_4)}
{_added("runs", _NEW_IN_4)}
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
{_results(*ADDED_IN_2, *ADDED_IN_3, *ADDED_IN_4)}
"""

_STEPS = (_VERSION_1, _VERSION_2, _VERSION_3, _VERSION_4)
FORMAT_VERSION = len(_STEPS)


def upgrade_from(version: int) -> str:
    """One transaction that brings a store of this version, or with 0 an empty file, up to date."""
    return f"BEGIN;{''.join(_STEPS[version:])}PRAGMA user_version = {FORMAT_VERSION};COMMIT;"
