"""A faulty entry of a network file's version 4 is refused with its place, and so is a limit."""

import pytest

from itcp_opt.core import limits

NODES = [
    {"id": "bs", "x": 0, "y": 0},
    {"id": "mill", "x": 700, "y": 0},
    {"id": "ford", "x": 1400, "y": 0},
]
UP, DOWN = ["mill", "bs"], ["mill", "ford"]
FILE = {"format": "itcp-opt/network", "version": 4, "gateway": "bs", "channels": 2}
FILE |= {"nodes": NODES, "links": [UP, DOWN]}


def node(**keys):
    return {"nodes": [NODES[0], NODES[1] | keys, NODES[2]]}


def radio(**keys):
    return {"radio": keys}


FAULTS = [
    ({"channels": 0}, "channels must be a whole number of at least 1"),
    ({"channels": "2"}, 'channels must be a whole number of at least 1, not the text "2"'),
    ({"radios": 1.5}, "radios must be a whole number"),
    (node(radios=0), 'nodes[1]: node "mill": radios must be a whole number of at least 1'),
    (node(priority=-1), 'nodes[1]: node "mill": priority must be a whole number'),
    ({"link_channels": {"mill": 1}}, "link_channels must be a list"),
    ({"link_channels": [[*UP, 1], DOWN]}, "link_channels[1] must be two node ids and a channel"),
    ({"link_channels": [[*UP, 0]]}, "link_channels[0]: the channel must be a whole number"),
    ({"link_channels": [[*UP, 3]]}, "link_channels[0]: there is no channel 3, as channels is 2"),
    ({"link_channels": [["bs", "hq", 1]]}, 'link_channels[0]: there is no node "hq"'),
    ({"link_channels": [["bs", "ford", 1]]}, 'link_channels[0]: "bs" and "ford" have no radio'),
    ({"link_channels": [[*UP, 1], ["bs", "mill", 2]]}, 'link_channels[1]: "bs" and "mill" already'),
    ({"interference": "all"}, 'interference must be a list of pairs, or "none"'),
    ({"conflicts": [[UP]]}, "conflicts[0] must be two links"),
    ({"conflicts": [UP]}, "conflicts[0][0] must be a pair of node ids"),
    ({"conflicts": [[UP, DOWN], [UP, ["mill", "hq"]]]}, 'conflicts[1]: there is no node "hq"'),
    ({"conflicts": [[UP, ["bs", "ford"]]]}, 'conflicts[0]: "bs" and "ford" have no radio link'),
    ({"conflicts": [[UP, DOWN], [UP, UP]]}, "conflicts[1]: a link cannot conflict with itself"),
    (radio(mcs=[]), "radio: mcs must list at least one"),
    (radio(mcs=[[5, 1], [8]]), "radio: mcs[1] must be a least SINR in dB and a rate"),
    (radio(mcs=[["5", 1]]), "radio: mcs[0]: the SINR must be a number"),
    (radio(mcs=[[5, 1], [8, 0]]), "radio: mcs[1]: the rate must be a number"),
    (radio(mcs=[[5, 1], [8, 2.5]]), "radio: mcs[1]: without Mbit/s, the rate must be a whole"),
    (radio(mcs=[[5, 1]]) | {"rates": [[*UP, 2]]}, "so leave out rates"),
    (radio(backoff_db=[0, -3]), "radio: backoff_db[1] must be a number from 0"),
    (radio(backoff_db=[3]), "radio: backoff_db must hold 0"),
    (radio(beamwidth_deg=60), "beams need both beamwidth_deg and side_lobe_db"),
    (radio(beamwidth_deg=361, side_lobe_db=9), "radio: beamwidth_deg must be a number from"),
    (radio(beamwidth_deg=60, side_lobe_db=-9), "radio: side_lobe_db must be a number from 0"),
    (radio(path_loss=[[*UP, 80], [*UP, 81]]), "radio: path_loss[1]: this pair already has"),
    (
        radio(path_loss=[[*UP, 80], [*DOWN, 80], ["ford", "mill", 101]]),
        'the link "ford" to "mill" fails even alone',
    ),
    ({"unmodelled": {"remarks": "text"}}, "caveats must be a list of texts"),
    ({"unmodelled": {"wire_capacities": [UP]}}, "unmodelled: wire_capacities[0] must be two node"),
]
PAST_A_LIMIT = [
    ({"channels": limits.CHANNELS + 1}, "channels is above the limit of 1,024"),
    ({"radios": 10**30}, "radios is above the limit of 1,024"),
    (node(priority=limits.PRIORITY + 1), "priority is above the limit of 1,000"),
    (radio(mcs=[[5, 1]] * (limits.MCS_ROWS + 1)), "too many rows in mcs: the limit is 64"),
    (radio(backoff_db=[0] * (limits.POWER_LEVELS + 1)), "levels in backoff_db: the limit is 32"),
]


@pytest.mark.parametrize(("change", "expected"), FAULTS + PAST_A_LIMIT)
def test_a_fault_is_refused_with_its_place(refusal, change, expected):
    assert expected in refusal(FILE | change)


def test_too_many_nodes_times_channels_are_refused_before_any_pairs_are_sought(refusal):
    size = limits.NODE_CHANNELS // limits.CHANNELS + 1
    nodes = [{"id": str(i), "x": i, "y": 0} for i in range(size)]
    document = {"gateway": "0", "nodes": nodes, "channels": limits.CHANNELS}
    # All these pairs would be past another limit.
    document |= {"transmission_range": 1, "interference_range": size}
    assert "too many nodes × channels" in refusal(document)
