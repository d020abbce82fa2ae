"""Whole studies: their rows, resuming, and users' functions that misbehave."""

import json
import signal
import time
from dataclasses import replace

import psutil
import pytest

import itcp_opt
from tests.harness.study.samples import query, results, start, wait_until

ROGUES = """
import os, random, signal, subprocess, sys, time
from pathlib import Path

def fine(task):
    print("chatter")
    links = list(set(task.loads))
    return [[random.choice(links)] for _ in range(task.minislots)]

def twin(task):
    return fine(task)

def hangs(task):
    helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    note = Path(__file__).with_name("pids")
    note.with_suffix(".new").write_text(f"{os.getpid()} {helper.pid}")
    note.with_suffix(".new").rename(note)
    time.sleep(600)

def crashes(task):
    os.kill(os.getpid(), signal.SIGKILL)

def swells(task):
    kept = b"x" * 500_000_000
    time.sleep(600)

def raises(task):
    return 1 / 0

def asks(task):
    return input()

def quits(task):
    sys.exit("enough")

def cheats(task):
    return [list(task.loads)]
"""


def ended(pids):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(alive(int(pid)) for pid in pids.read_text().split())


def rogue_study(folder, *functions, more=""):
    (folder / "rogues.py").write_text(ROGUES)
    names = json.dumps([*(f"rogues:{name}" for name in functions), "exact", "special"])
    (folder / "s.toml").write_text(f"nodes = 12\nseeds = 1\nschedulers = {names}\n{more}")
    return folder / "s.toml"


def test_rows_agree_with_plan_and_only_stale_ones_are_run_again(cli, tmp_path, in_process):
    network, store = itcp_opt.generate(30, 4, minislots=200), tmp_path / "out.sqlite"
    itcp_opt.save_network(network, tmp_path / "net.json")
    (tmp_path / "s.toml").write_text(
        'files = "net.json"\ndofs = 2\ndirections = "both"\ntrees = ["itcp-ilp", "mst", "given"]\n'
        'solvers = "highs"'
    )
    first = itcp_opt.study(tmp_path / "s.toml", store, workers=1)
    rows = query(store, "SELECT * FROM results WHERE tree != 'given'")
    assert (first.runs, first.reused, first.outcomes["skipped"], len(rows)) == (12, 0, 4, 8)
    for row in rows:
        asked = row["tree"], row["scheduler"], row["direction"]
        (schedule,) = itcp_opt.plan(
            replace(network, dofs=2), *asked, solver="highs"
        ).schedules.values()
        assert (row["min_ratio"], row["bound"]) == (str(schedule.min_ratio), str(schedule.bound))
        assert (row["status"], row["throughput"]) == (schedule.status, schedule.throughput)
        assert (row["build_time"] > 0) == (row["tree"] == "itcp-ilp")
        assert row["solve_time"] > 0
        assert itcp_opt.__version__ in row["versions"] and "cores" in row["machine"]

    before = query(store, "SELECT * FROM runs")
    assert itcp_opt.study(tmp_path / "s.toml", store, workers=1).reused == 12
    assert query(store, "SELECT * FROM runs") == before

    # A wrong bound stands in for a faulty solver.
    query(store, "UPDATE runs SET bound = '0' WHERE tree = 'mst' AND scheduler = 'exact'")
    outcome = cli("study", tmp_path / "s.toml", "-o", store, "--json")
    document = json.loads(outcome.out)
    assert (outcome.code, document["consistent"]) == (1, False)
    assert "mst + exact claims that 0 cannot be beaten" in document["failures"][0]
    (kept,) = document["kept"]
    assert replace(itcp_opt.load_network(kept), name=network.name) == replace(network, dofs=2)

    itcp_opt.save_network(itcp_opt.generate(8, 4), tmp_path / "net.json")
    edited = itcp_opt.study(tmp_path / "s.toml", store, workers=1)
    assert (edited.reused, edited.consistent) == (0, True)
    assert {row["nodes"] for row in results(store)} == {8}


@pytest.mark.sweep
def test_a_run_that_misbehaves_becomes_a_row_and_the_study_goes_on(tmp_path):
    functions = ("hangs", "crashes", "raises", "asks", "quits", "cheats", "fine", "twin")
    swelling = '[[scenario]]\nschedulers = "rogues:swells"\nmemory_limit = 480\n'
    study = rogue_study(tmp_path, *functions, more=f"[[scenario]]\ntime_limit = 1\n{swelling}")
    process = start("study", study, "-o", tmp_path / "out.sqlite", "--workers", 1, "--json")
    out, err = process.communicate()

    assert process.returncode == 1 and "chatter" in err and "Traceback" not in err
    (failure,) = json.loads(out)["failures"]
    assert "rogues:cheats failed the checker" in failure
    rows = {r["scheduler"].removeprefix("rogues:"): r for r in results(tmp_path / "out.sqlite")}
    for name, stop, reason in [
        ("hangs", "hang", "still running after 4.25 s"),
        ("crashes", "crash", "SIGKILL"),
        ("swells", "memory", "480 MB"),
        ("raises", "error", "ZeroDivisionError: division by zero (rogues.py, line"),
        ("asks", "error", "EOFError"),
        ("quits", "error", "enough"),
        ("special", "skipped", 'Set dofs = "special"'),
    ]:
        assert (rows[name]["status"], rows[name]["stop"]) == ("unknown", stop)
        assert reason in rows[name]["reason"]
    assert query(tmp_path / "out.sqlite", "SELECT max(peak_memory) AS mb FROM runs")[0]["mb"] > 480
    assert (rows["cheats"]["status"], rows["exact"]["status"]) == ("invalid", "optimal")
    assert rows["fine"]["schedule_digest"] == rows["twin"]["schedule_digest"] is not None
    wait_until(lambda: ended(tmp_path / "pids"))


@pytest.mark.sweep
def test_an_edited_function_is_run_again_and_nothing_else_is(tmp_path):
    store, study = tmp_path / "out.sqlite", tmp_path / "s.toml"
    study.write_text('nodes = 3\nseeds = 1\ntrees = ["bfs", "mine:tree"]\nschedulers = "exact"')
    (tmp_path / "mine.py").write_text("def tree(network):\n    return {}\n")
    assert "no parent is given" in itcp_opt.study(study, store, workers=1).failures[0]
    tree = dict(itcp_opt.plan(itcp_opt.generate(3), "bfs", "trivial").tree)
    (tmp_path / "mine.py").write_text(f"def tree(network):\n    return {tree}\n")
    again = itcp_opt.study(study, store, workers=1)
    assert (again.runs, again.reused, again.consistent) == (2, 1, True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.sweep
def test_no_process_outlives_a_stopped_study(tmp_path, stop):
    study = rogue_study(tmp_path, "hangs")
    process = start(
        *("study", study, "-o", tmp_path / "out.sqlite", "--workers", 1),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until((tmp_path / "pids").exists, process)
    process.send_signal(stop)
    _, err = process.communicate(timeout=60)
    wait_until(lambda: ended(tmp_path / "pids"))
    assert results(tmp_path / "out.sqlite") == []  # the run that was cut off is not a failure
    assert "Traceback" not in err
    assert ("Run it again to resume" in err) == (stop == signal.SIGINT)


@pytest.mark.sweep
def test_a_run_during_which_the_study_was_frozen_is_run_again(tmp_path):
    (tmp_path / "nap.py").write_text(
        "import pathlib, time\n"
        "def short(task):\n"
        "    with pathlib.Path(__file__).with_name('calls').open('a') as calls:\n"
        "        calls.write('x')\n"
        "    for _ in range(10):\n"
        "        time.sleep(0.06)\n"
        "    return []\n"
    )
    (tmp_path / "s.toml").write_text(
        'nodes = 5\nseeds = 1\ntime_limit = 0.1\nschedulers = "nap:short"'
    )
    study = start("study", tmp_path / "s.toml", "-o", tmp_path / "out.sqlite")
    wait_until((tmp_path / "calls").exists, study)
    family = [psutil.Process(study.pid), *psutil.Process(study.pid).children(recursive=True)]
    for process in family:
        process.suspend()
    time.sleep(3.5)  # longer than the run may take
    for process in family:
        process.resume()
    study.communicate()
    (row,) = results(tmp_path / "out.sqlite")
    assert row["stop"] is None and (tmp_path / "calls").read_text() == "xx"
