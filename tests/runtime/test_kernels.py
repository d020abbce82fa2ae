"""Kernels give the same compiled or not, and are compiled only when it pays."""

import time
from pathlib import Path

import numpy as np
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
    ready, asked = {kernel.source: kernel.compiled for kernel in compiled.KERNELS}, []

    def hand_back(source, _):
        asked.append(source)
        return ready[source]

    def forget(**thresholds):
        for kernel in compiled.KERNELS:
            monkeypatch.setattr(kernel, "compiled", None)
        for name, value in thresholds.items():
            monkeypatch.setattr(compiled, name, value)
        monkeypatch.setattr(compiled, "JOB", compiled.Job())
        monkeypatch.setattr(compiler, "loaded", lambda *_: None)
        monkeypatch.setattr(compiler, "compiled", hand_back)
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


@pytest.mark.parametrize("small", [10**12, 5000], ids=["uncompiled", "compiled on the way"])
def test_uncompiled_kernels_give_the_same_plans(cold, caplog, small):
    expected, asked = list(plans()), cold(_SMALL_NETWORK=10**9, _SMALL_JOB=small)
    assert list(plans()) == expected
    assert bool(asked) == (small == 5000) and "Running uncompiled" in caplog.text


@pytest.mark.parametrize(
    ("nodes", "minislots", "compiles"), [(8, 60, False), (70, 60, True), (8, 100_000, True)]
)
def test_a_large_network_or_frame_is_compiled_for(cold, nodes, minislots, compiles):
    asked = cold()
    itcp_opt.plan(itcp_opt.generate(nodes, 1, minislots=minislots), "itcp", "greedy", "uplink")
    assert bool(asked) == compiles


def test_the_manuals_example_is_planned_and_checked_without_compiling(cold):
    network, asked = itcp_opt.load_network(PACKAGE.parent / "examples" / "valley.json"), cold()
    assert itcp_opt.check(network, itcp_opt.plan(network)).verified and not asked


def test_neither_compiling_nor_running_uncompiled_uses_up_a_limit(cold, monkeypatch):
    monkeypatch.setattr(clock._thread, "clock", clock._Clock())
    waited, real = [], time.perf_counter
    monkeypatch.setattr(time, "perf_counter", lambda: real() + sum(waited))

    def slow(*_):
        waited.append(50)

    cold()
    deadline, before = clock.Deadline.after(40), clock.now()
    compiled.Kernel(slow, ())(np.zeros(1))
    assert clock.now() - before >= 50 and not deadline.expired
    with clock.stopped():
        slow()
    assert not deadline.expired


def test_the_command_leaves_no_kernel_uncompiled(cli):
    assert cli("compile").code == 0 and "compiled already" in cli("compile").err
    assert all(kernel.compiled for kernel in compiled.KERNELS)


def test_the_kernels_of_every_module_are_found():
    kernels.compile_every_kernel()
    declared = sum(file.read_text().count("\n@kernel(") for file in PACKAGE.rglob("*.py"))
    assert len(compiled.KERNELS) == declared
