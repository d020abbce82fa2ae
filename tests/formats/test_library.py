"""The library's stored values are earned: the checker proves each again."""

import json
from collections import Counter
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt.formats import library

INSTANCES = itcp_opt.instances()
WITH_EACH_RULE = [f"{family}-n25-k1" for family in ("radios", "conflicts", "power", "beams")]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=() if instance._nodes <= 12 or name in WITH_EACH_RULE else pytest.mark.sweep
        )
        for name, instance in INSTANCES.items()
    ],
)
def test_the_plan_and_certificate_give_the_stored_values(name):
    instance = INSTANCES[name]
    network, plan = instance.network, instance.plan
    assert itcp_opt.check(network, plan).verified and plan.tree == network.tree
    assert 0 < plan.uplink.min_ratio == instance.best <= instance.bound == plan.uplink.bound
    counted = itcp_opt.plan(network, "given", "trivial", "uplink", time_limit=0).uplink.bound
    level = (
        "open" if instance.best < instance.bound else "easy" if counted == instance.best else "hard"
    )
    assert {"easy", "hard", "open"} & set(instance.tags) == {level}


def test_it_is_large_varied_small_on_disk_and_in_the_manual():
    tags = Counter(tag for instance in INSTANCES.values() for tag in instance.tags)
    assert len(INSTANCES) >= 60 and tags["hard"] >= 15 and tags["open"]
    assert sum(p.stat().st_size for p in Path(library.__file__).with_name("data").iterdir()) < 2e6


def test_the_command_lists_and_saves_and_any_command_takes_a_name(cli, tmp_path):
    listed = json.loads(cli("instances", "slots", "--json", "-o", tmp_path / "new").out)
    assert listed.keys() == {name for name in INSTANCES if name.startswith("slots")}
    name = min(listed)
    assert itcp_opt.load_network(tmp_path / "new" / f"{name}.json") == INSTANCES[name].network
    assert cli("check", f"library:{name}", tmp_path / "new" / f"{name}.plan.json").code == 0
    assert name in cli("instances").out and "Did you mean" in cli("plan", f"library:{name}x").err
