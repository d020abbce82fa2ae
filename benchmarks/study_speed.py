"""How long the study `paper` and a large report take, and what a second worker gains.

Run `python benchmarks/study_speed.py` on an idle machine with two cores or more, or add the word
`paper` or `report` for one part. Times are those of whole commands, start-up included.
"""

import sqlite3
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import closing
from pathlib import Path

import itcp_opt
from itcp_opt.harness.study.definition import ready_studies

ROWS = (10_000, 100_000)
PAPER = tomllib.loads(ready_studies()["paper"])
ANSWERS = "SELECT key, status, min_ratio, bound, schedule_digest FROM results"


def seconds(*arguments: object) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "itcp_opt", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def answers(store: Path) -> list[tuple[object, ...]]:
    with closing(sqlite3.connect(store)) as connection:
        return connection.execute(ANSWERS).fetchall()


def paper(folder: Path) -> None:
    two = seconds("study", "paper", "-o", folder / "two.sqlite", "--workers", 2)
    report = seconds("report", folder / "two.sqlite", "-o", folder / "report")
    print(f"paper: {two:.0f} s on 2 workers + {report:.0f} s to report = {two + report:.0f} s")
    one = seconds("study", "paper", "-o", folder / "one.sqlite", "--workers", 1)
    print(f"paper: {one:.0f} s on 1 worker, so 2 workers are {one / two:.2f} times as fast")
    print(f"paper: same rows: {answers(folder / 'one.sqlite') == answers(folder / 'two.sqlite')}")


def grow(store: Path, rows: int) -> int:
    """Copy the store's real rows under new network names until it has `rows` runs or more."""
    with closing(sqlite3.connect(store)) as sql, sql:
        for table in ("networks", "places", "runs"):
            sql.execute(f"CREATE TEMP TABLE real_{table} AS SELECT * FROM {table}")
        sql.execute("UPDATE real_places SET position = NULL")
        while (count := sql.execute("SELECT count(*) FROM runs").fetchone()[0]) < rows:
            sql.execute("UPDATE real_places SET network_seed = network_seed + 2")
            for table, columns in (
                ("networks", ["network"]),
                ("places", ["key", "network_name"]),
                ("runs", ["key", "network"]),
            ):
                renamed = ", ".join(f"{c} = substr({c}, 1, 32) || '/{count}'" for c in columns)
                sql.execute(f"UPDATE real_{table} SET {renamed}")
                sql.execute(f"INSERT INTO {table} SELECT * FROM real_{table}")
    return count


def report(folder: Path) -> None:
    sample, first = (folder / "sample.sqlite").read_bytes(), None
    for rows in ROWS:
        (store := folder / f"{rows}.sqlite").write_bytes(sample)
        count, taken = grow(store, rows), seconds("report", store, "-o", folder / str(rows))
        first = first or taken
        print(f"report: {count:,} rows in {taken:.1f} s, {taken / first:.1f} times the smallest")


def main() -> None:
    parts = {"report": report, "paper": paper}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown part {unknown.pop()}: name report, paper or neither")
    with tempfile.TemporaryDirectory() as folder:
        # This also compiles the kernels, which happens once after installing.
        itcp_opt.study(PAPER | {"seeds": 2}, Path(folder, "sample.sqlite"))
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
