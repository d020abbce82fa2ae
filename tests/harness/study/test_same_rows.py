"""However a study is run or cut short, it ends with the rows of one unbroken worker."""

import json
import os
import resource
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

import itcp_opt
from itcp_opt.harness.study import worker
from tests.harness.study.samples import count, query, results, start, wait_until

RUNS = 2 * 10 * 4
STUDY = """
nodes = [12, 20]
dofs = 2
minislots = 150
schedulers = ["greedy", "exact", "slow:at_random"]
pairs = [["bfs", "first-fit"]]
"""
SLOW = """
import random, time

def at_random(task):
    time.sleep(0.03)  # so that a kill finds runs in progress
    return [[random.choice(list(set(task.loads)))] for _ in range(task.minislots)]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "slow.py").write_text(SLOW)
    (folder / "s.toml").write_text(STUDY)
    return folder / "s.toml"


@pytest.fixture(scope="module")
def unbroken(study):
    result = itcp_opt.study(study, study.with_suffix(".sqlite"), workers=1)
    assert set(result.outcomes) == {"optimal", "feasible"} and result.runs == RUNS
    return results(result.store)


@pytest.mark.parametrize("moments", [[10], [0, 1]])
@pytest.mark.sweep
def test_two_workers_that_are_killed(study, unbroken, tmp_path, moments):
    store = tmp_path / "out.sqlite"
    for rows in moments:  # at 0, the kill comes as the file is made
        process = start("study", study, "-o", store, "--workers", 2)
        wait_until(lambda rows=rows: count(store) >= rows, process)
        process.kill()
        process.communicate()
        assert rows <= count(store) < RUNS
    kept = count(store)
    assert itcp_opt.study(study, store, workers=2).reused == kept
    assert results(store) == unbroken


@pytest.mark.sweep
def test_a_full_disk_loses_nothing(study, unbroken, tmp_path):
    store, room = tmp_path / "out.sqlite", study.with_suffix(".sqlite").stat().st_size - 16384
    process = start(
        *("study", study, "-o", store, "--workers", 1),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # the limit could cut a .pyc short
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    _, err = process.communicate()
    assert process.returncode == 2
    assert "the disk is full" in err and "Traceback" not in err
    assert query(store, "PRAGMA integrity_check") == [{"integrity_check": "ok"}]
    assert 0 < (kept := count(store)) < RUNS
    assert itcp_opt.study(study, store, workers=1).reused == kept
    assert results(store) == unbroken


@pytest.mark.sweep
def test_dask_with_one_of_two_workers_killed(study, unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    store, card = tmp_path / "out.sqlite", tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def dask(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *local]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        scheduler = dask("scheduler", "--port", 0, "--scheduler-file", card)
        one_thread = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"), scheduler)
        address = json.loads(card.read_text())["address"]
        workers = [dask("worker", address, *one_thread) for _ in range(2)]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)

        process = stack.enter_context(start("study", study, "-o", store, "--cluster", address))
        stack.callback(process.kill)
        wait_until(lambda: count(store) >= 10 and all(client.processing().values()), process)
        workers[0].kill()
        assert count(store) < RUNS
        _, err = process.communicate(timeout=180)
        assert process.returncode == 0, err
        assert len(client.nthreads()) == 1
        assert not [c for c in psutil.Process(workers[1].pid).children() if "-m" in c.cmdline()]
    assert results(store) == unbroken


def test_a_scheduler_that_is_not_there_is_named(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(worker, "_CONNECT_LIMIT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        outcome = cli("study", "quick", "-o", tmp_path / "out.sqlite", "--cluster", address)
    assert outcome.code == 2
    assert f'cannot reach a Dask scheduler at "{address}"' in outcome.err
