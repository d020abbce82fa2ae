"""Plans in Mbit/s as version 3 wrote them, with an inner unit and without limits on wires."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import itcp_opt

HERE = Path(__file__).parent


def test_check_names_the_wire_that_a_plan_overloads():
    network = itcp_opt.load_network(HERE / "network-4-in-mbps.json")
    plan = itcp_opt.load_plan(HERE / "plan-3-overloading-a-wire.json")
    (violation,) = itcp_opt.check(network, plan).violations
    assert violation.startswith('uplink: wire "depot" to "hub"') and "only 15 Mbit/s" in violation


@pytest.mark.parametrize("name", ["plan-3-overloading-a-wire.json", "plan-3-flows-in-mbps.json"])
def test_it_opens_whole_and_in_mbps(tmp_path, name):
    network = itcp_opt.load_network(HERE / "network-4-in-mbps.json")
    plan, old = itcp_opt.load_plan(HERE / name), json.loads((HERE / name).read_text())["uplink"]
    assert plan.uplink.allocation == old["allocation_mbps"] != old["allocation"]
    assert plan.uplink.throughput == old["throughput_mbps"]
    assert itcp_opt.check(replace(network, wire_capacities=()), plan).valid

    itcp_opt.save_plan(plan, tmp_path / name)
    new = json.loads((tmp_path / name).read_text())["uplink"]
    assert all(new[key] == old[key] for key in old.keys() - {"allocation", "throughput"})
    assert itcp_opt.load_plan(tmp_path / name) == plan
