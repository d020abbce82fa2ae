"""Files as each released format version wrote them. They are never regenerated."""

import json
from pathlib import Path

import itcp_opt

HERE = Path(__file__).parent


def test_a_version_1_network_and_plan_open_whole(tmp_path):
    network = itcp_opt.load_network(HERE / "network-1.json")
    plan = itcp_opt.load_plan(HERE / "plan-1.json")
    assert itcp_opt.check(network, plan).bounds == {"uplink": "verified", "downlink": "verified"}
    itcp_opt.save_network(network, tmp_path / "network-1.json")
    itcp_opt.save_plan(plan, tmp_path / "plan-1.json")
    for saved in tmp_path.iterdir():
        old, new = (json.loads(path.read_text()) for path in (HERE / saved.name, saved))
        assert all(new[key] == old[key] for key in old if key != "version")
