"""Threads share compiled code and nothing else."""

import json
import logging
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

import itcp_opt
from itcp_opt.core.errors import collected_notices, notice
from itcp_opt.runtime import clock, compiler

PLANNING = """
import json, sys
from concurrent.futures import ThreadPoolExecutor
import itcp_opt

def planned(seed):
    network = itcp_opt.generate(int(sys.argv[1]), seed, dofs=2, minislots=int(sys.argv[2]))
    plan = itcp_opt.plan(network, "itcp", direction="uplink")
    verdicts = dict(itcp_opt.check(network, plan).bounds)
    return repr(plan.uplink.entries), str(plan.uplink.bound), verdicts

def users_own(number):
    import numba
    return numba.njit(lambda x: x + number)(1)

with ThreadPoolExecutor(5) as threads:
    plans = threads.map(planned, range(4))
    own = threads.submit(lambda: [users_own(number) for number in range(5)])
    print(json.dumps([list(plans), own.result()]))
"""


def in_a_thread(function):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


@pytest.mark.parametrize(
    ("nodes", "minislots", "note"),
    [(8, 60, "Running uncompiled"), pytest.param(80, 1024, "Compiling", marks=pytest.mark.sweep)],
)
def test_four_threads_with_an_empty_cache_give_the_plans_of_one(tmp_path, nodes, minislots, note):
    """A fifth thread compiles a user's own functions meanwhile."""
    done = subprocess.run(
        [sys.executable, "-c", PLANNING, str(nodes), str(minislots)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and note in done.stderr, done.stderr
    assert any(tmp_path.rglob("*.nbi")) == (note == "Compiling")  # a small job compiles nothing
    expected = []
    for seed in range(4):
        network = itcp_opt.generate(nodes, seed, dofs=2, minislots=minislots)
        plan = itcp_opt.plan(network, "itcp", direction="uplink")
        expected.append([repr(plan.uplink.entries), str(plan.uplink.bound), {"uplink": "verified"}])
    assert json.loads(done.stdout) == [expected, [1, 2, 3, 4, 5]]


def test_four_threads_with_compiled_kernels_give_the_plans_of_one():
    def planned(seed):
        network = itcp_opt.generate(40, seed, dofs=2)
        plan = itcp_opt.plan(network, direction="uplink")
        return plan.tree, plan.uplink.entries, itcp_opt.check(network, plan).bounds

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(planned, range(4))) == list(map(planned, range(4)))


def test_a_users_function_compiles_while_a_kernel_is_looked_up(monkeypatch):
    answers = []

    def meanwhile(*_, **__):
        answers.append(in_a_thread(lambda: numba.njit(lambda x: x + 1)(1)))

    monkeypatch.setattr(compiler, "_is_on_disk", lambda _: True)
    monkeypatch.setattr(compiler, "_jit", meanwhile)
    compiler.loaded(lambda: 0, ())
    assert answers == [2]


def test_a_deadline_moves_with_the_thread_that_set_it(monkeypatch):
    monkeypatch.setattr(clock._thread, "clock", clock._Clock())
    deadline = clock.Deadline.after(100)
    in_a_thread(lambda: clock.extend_limits(1000))
    assert deadline.remaining <= 100
    clock.extend_limits(1000)
    assert 1000 < in_a_thread(lambda: deadline.less(1).extended(1).remaining) <= 1100


def test_ctrl_c_ends_only_the_main_threads_deadlines(monkeypatch):
    monkeypatch.setattr(clock._thread.clock, "pressed", clock._thread.clock.on_limits())
    assert clock.Deadline.after(100).expired
    assert not in_a_thread(lambda: clock.Deadline.after(100).expired)


def test_collected_notices_are_those_of_the_block_alone(caplog):
    with collected_notices() as outer:
        with collected_notices() as inner:
            notice("inner")
            other = threading.Thread(target=notice, args=["another thread's"])
            other.start()
            other.join()
        with caplog.at_level(logging.ERROR, "itcp_opt"):
            notice("outer")
    assert (inner, outer, caplog.messages) == (["inner"], ["outer"], ["another thread's"])
