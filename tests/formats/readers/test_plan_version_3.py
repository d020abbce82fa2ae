"""A faulty entry of a plan file's version 3 is refused with its place."""

import pytest

from itcp_opt import InputError, load_plan

ENTRY = {"minislots": 1, "links": [["mill", "bs"]]}
UPLINK = {"status": "feasible", "min_ratio": "1", "bound": "1", "throughput": 1}
UPLINK |= {"allocation": {"mill": 1}, "schedule": [ENTRY]}
OBJECTIVE = {"name": "throughput", "floor": "1/2", "value": 1, "bound": 1}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"flows": [["mill", "bs", "3"]]}, "uplink.flows[0][2]: it must be a number"),
        ({"flows": [["mill", "bs", float("nan")]]}, "uplink.flows[0][2]: it must be a number"),
        ({"flows": [["mill", "bs"]]}, "uplink.flows[0][2] is missing"),
        ({"objective": OBJECTIVE | {"value": True}}, "uplink.objective.value: it must be a number"),
        (
            {"objective": OBJECTIVE | {"floor": 0.5}},
            "objective.floor: it must be an exact fraction",
        ),
        ({"schedule": [ENTRY | {"rates": [None]}]}, "schedule[0].rates[0]: it must be a number"),
        ({"schedule": [ENTRY | {"channels": [1.5]}]}, "channels[0] must be a whole number"),
        ({"schedule": [ENTRY | {"nulls": [["bs"]]}]}, "nulls[0]: it must be two node ids"),
        ({"schedule": [ENTRY | {"nulls": [["bs", "a", "2"]]}]}, "nulls[0]: it must be two node"),
    ],
)
def test_a_fault_is_refused_with_its_place(change, expected):
    document = {"format": "itcp-opt/plan", "version": 3, "tree": {"mill": "bs"}}
    with pytest.raises(InputError) as caught:
        load_plan(document | {"uplink": UPLINK | change})
    assert expected in str(caught.value)
