"""Kernels give the same compiled or not, and are compiled only when it pays."""

import math
import re
import time
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.harness import kernels
from itcp_opt.runtime import clock, compiled, compiler

PACKAGE = Path(itcp_opt.__file__).parent


@pytest.fixture
def cold(monkeypatch):
    """Forget the compiled kernels. "Compiling" one hands it back, and notes its name."""
    kernels.compile_every_kernel()
    ready, asked = {kernel: kernel.compiled for kernel in compiled.KERNELS}, []

    def hand_back(kernel):
        asked.append(kernel)
        kernel.compiled = ready[kernel]

    def forget(small_call):
        for kernel in ready:
            monkeypatch.setattr(kernel, "compiled", None)
            monkeypatch.setattr(kernel, "looked_up", True)
        monkeypatch.setattr(compiled, "ALLOWANCE", compiled.Allowance(1e6, 1e6))
        monkeypatch.setattr(compiled, "_SMALL_CALL", small_call)
        monkeypatch.setattr(compiler, "compile_now", hand_back)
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


def test_neither_compiling_nor_running_uncompiled_uses_up_a_limit(cold, monkeypatch):
    monkeypatch.setattr(clock._thread, "clock", clock._Clock())
    waited, real = [], time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real() + sum(waited))

    def slow():
        waited.append(50)

    cold(math.inf)
    deadline, before = clock.Deadline.after(40), clock.now()
    compiled.Kernel(slow, ())._uncompiled(())
    assert clock.now() - before >= 50 and not deadline.expired
    with clock.stopped():
        slow()
    assert not deadline.expired


def test_the_command_leaves_no_kernel_uncompiled(cli):
    assert cli("compile").code == 0 and "compiled already" in cli("compile").err
    assert all(kernel.compiled for kernel in compiled.KERNELS)


def test_every_module_with_a_kernel_is_listed():
    declaring = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
        for file in PACKAGE.rglob("*.py")
        if "\n@kernel(" in file.read_text()
    }
    listed = re.findall(r"^import (\S+)", Path(kernels.__file__).read_text(), re.MULTILINE)
    assert set(listed) == declaring
