"""Kernels give the same compiled or not, are compiled only when it pays, and leave no process."""

import math
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import itcp_opt
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.runtime import clock, compiled, compiler

ADDING = """
from itcp_opt.runtime.compiled import kernel, never_run_uncompiled
never_run_uncompiled()
@kernel(0)
def one_more(x):
    return x + 1
print(one_more(1))
"""


def python(tmp_path, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.fixture
def cold(monkeypatch):
    """Forget the compiled kernels. "Compiling" one hands it back, and notes its name."""
    compiler.compile_all()
    ready, asked = {kernel: kernel.compiled for kernel in compiled.KERNELS}, []

    def forget(small_call):
        for kernel in ready:
            monkeypatch.setattr(kernel, "compiled", None)
            monkeypatch.setattr(kernel, "looked_up", True)
        monkeypatch.setattr(compiled, "ALLOWANCE", compiled.Allowance(1e6, 1e6))
        monkeypatch.setattr(compiled, "_SMALL_CALL", small_call)
        monkeypatch.setattr(compiler, "compile_now", lambda k: asked.append(k) or ready[k])
        return asked

    return forget


def plans():
    """Between them these use every kernel, and nodes beyond the first word of a bit set."""
    crowded = itcp_opt.generate(12, 4, dofs=2, minislots=40, uplink_demand=(1, 3))
    wide = itcp_opt.generate(70, 0, minislots=30, uplink_demand=(0, 1), downlink_demand=(0, 0))
    tiny = itcp_opt.generate(9, 2, dofs=1, minislots=60, top_rate=3)
    runs = [(crowded, "any", "exact"), (wide, "itcp", "greedy"), (tiny, "itcp", "covering-cpsat")]
    for network, *methods in runs:
        plan = itcp_opt.plan(network, *methods, "uplink")
        yield plan_document(plan), itcp_opt.check(network, plan).bounds
    ring = {(f"t{i}", f"r{i}"): 2 for i in range(5)}
    yield itcp_opt.shortest_frame(ring, [(f"t{i}", f"r{(i + 1) % 5}") for i in range(5)]).solution


@pytest.mark.parametrize("small_call", [1e6, 0.002], ids=["uncompiled", "compiled in mid-call"])
def test_uncompiled_kernels_give_the_same_plans(cold, caplog, small_call):
    expected, asked = list(plans()), cold(small_call)
    assert list(plans()) == expected
    assert bool(asked) == (small_call < 1) and "Running uncompiled" in caplog.text


def test_neither_compiling_nor_running_uncompiled_uses_up_a_limit(cold):
    def slow():
        time.sleep(0.05)

    cold(math.inf)
    deadline, before = clock.Deadline.after(0.04), clock.now()
    compiled.Kernel(slow, ())._uncompiled(())
    assert clock.now() - before >= 0.05 and not deadline.expired
    with clock.stopped():
        slow()
    assert not deadline.expired


def test_a_small_job_compiles_nothing_and_says_so(tmp_path):
    done = python(tmp_path, "-m", "itcp_opt", "plan", "examples/valley.json")
    assert "Running uncompiled" in done.stderr and not list(tmp_path.rglob("*.nbi"))


def test_no_helper_outlives_its_program(tmp_path):
    program = (
        "import itcp_opt.scheduling.exact.pack as p; from itcp_opt.core import compiler as c;"
        "c.processes.usable_cores = lambda: 2; c._start_helpers([p._link_sets]);"
        "print(c._helpers[p._link_sets].pid)"
    )
    assert not psutil.pid_exists(int(python(tmp_path, "-c", program).stdout))


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_kernel_whose_cache_file_is_empty_or_cut_short_is_compiled_again(tmp_path, pattern):
    (program := tmp_path / "adding.py").write_text(ADDING)

    def compiles():
        done = python(tmp_path, program)
        assert done.stdout == "2\n"
        return "Compiling" in done.stderr

    assert compiles()
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[: 200 * (pattern == "*.nbc")])
    assert compiles() and not compiles()


def test_a_kernel_is_compiled_even_where_no_cache_can_be_written(tmp_path):
    """A source that numba cannot locate has no cache folder, as on a read-only machine."""
    assert python(tmp_path, "-c", ADDING).stdout == "2\n"


def test_the_command_leaves_no_kernel_uncompiled(cli):
    assert cli("compile").code == 0 and "compiled already" in cli("compile").err
    sources = (file.read_text() for file in Path(itcp_opt.__file__).parent.rglob("*.py"))
    declared = sum(source.count("\n@kernel(") for source in sources)
    assert sum(bool(kernel.compiled) for kernel in compiled.KERNELS) == declared
