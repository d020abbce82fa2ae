"""Rows made by hand, and a view of a store that uses none of the package's code."""

import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import psutil

import itcp_opt
from itcp_opt.harness.runs.records import ModelFigures, Pairing, Place, Record, Run, TreeFigures
from itcp_opt.harness.study.table import MEASURE_COLUMNS
from itcp_opt.planning.methods import method_of

MEASURED = {"build_time", "solve_time", "tree_time", "peak_memory", "finished"}
MEASURED |= {"solver_time", "first_solution_time", "primal_integral", "trace"}


def query(store, sql, *values):
    with closing(sqlite3.connect(store, timeout=30)) as connection, connection:
        connection.row_factory = sqlite3.Row
        return [dict(row) for row in connection.execute(sql, values)]


def results(store):
    """The study's rows without their times and memory."""
    rows = query(store, "SELECT * FROM results")
    return [{key: row[key] for key in row if key not in MEASURED} for row in rows]


def count(store):
    """The rows committed so far, or -1 if there is no file yet."""
    if not store.exists():
        return -1
    with suppress(sqlite3.OperationalError):
        return query(store, "SELECT count(*) AS n FROM runs")[0]["n"]
    return 0


def start(*arguments, **options):
    command = [sys.executable, "-m", "itcp_opt", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def wait_until(condition, process=None):
    end = time.monotonic() + 180
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < end
        time.sleep(0.01)


def report_text(store, folder):
    """Write a report without its figures, which take most of the time, and return its page."""
    with mock.patch("itcp_opt.visuals.report.build.panels_of", return_value=()):
        return itcp_opt.report(store, folder).read_text(encoding="utf-8")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def row(method, value, bound, *, on="A", network="n", nodes=10, scenario="s", dofs="3", **more):
    """A run of `method`, such as "itcp + greedy", that gave `value` on the tree called `on`."""
    tree, scheduler = method.split(" + ")
    methods = Pairing(method_of("tree method", tree), method_of("scheduler", scheduler))
    status = "unknown" if value is None else "optimal" if value == bound else "feasible"
    more = {"status": status, "tree_digest": on, "fewest_hop": True, "solve_time": 0.5} | more

    def taken(keys):
        return {key: more.pop(key) for key in keys if key in more}

    return Record(
        Run(methods, "uplink", 10.0, network, 4000, 0, "code"),
        value=value and Fraction(value),
        bound=bound and Fraction(bound),
        tree=TreeFigures(**taken(TreeFigures._fields)),
        model=ModelFigures(**taken(ModelFigures._fields)),
        measures=taken(MEASURE_COLUMNS),
        place=Place(scenario, network, nodes, dofs, "grown"),
        **more,
    )


def changed(record, **fields):
    """A record with other fields of its place, its run or its methods."""

    def updated(part):
        return part._replace(**{key: fields[key] for key in fields if key in part._fields})

    run = updated(record.run)._replace(methods=updated(record.methods))
    return replace(record, place=updated(record.place), run=run)
