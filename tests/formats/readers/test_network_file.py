"""The network file is read strictly, and options override it."""

import json
from dataclasses import replace

import pytest

from itcp_opt.core.errors import InputError
from itcp_opt.formats.load import load_network
from itcp_opt.formats.writers.network_file import network_document, save_network
from tests.formats.samples import VALLEY

BS = {"id": "bs", "x": 0, "y": 0}
MILL = {"id": "mill", "x": 700, "y": 0, "uplink": 6, "downlink": 14}
FORD = {"id": "ford", "x": 1500, "y": 0, "uplink": 4, "downlink": 16}
FILE = {
    "format": "itcp-opt/network",
    "version": 1,
    "gateway": "bs",
    "dofs": 2,
    "frame": {"uplink": 10, "downlink": 20},
    "transmission_range": 1000,
    "interference_range": 3000,
    "nodes": [BS, MILL, FORD],
}
TREE = {"mill": "bs", "ford": "mill"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"gateway": "hq"}, 'gateway: there is no node "hq"'),
        ({"links": [["bs", "mill"], ["mill", "frod"]]}, 'links[1]: there is no node "frod"'),
        ({"links": [["bs", "mill", "ford"]]}, "links[0] must be a pair"),
        ({"links": [["bs", 1]]}, 'links[0]: there is no node "1"'),
        ({"interference": [["bs", "hq"]]}, 'interference[0]: there is no node "hq"'),
        ({"nodes": [BS, MILL, MILL]}, 'nodes[2]: the id "mill" is already used by nodes[1]'),
        ({"nodes": [BS, {"x": 1, "y": 1}]}, 'nodes[1]: the node has no "id"'),
        ({"nodes": [BS, MILL | {"id": None}]}, "nodes[1]: a node id must be a non-empty string"),
        ({"nodes": [BS, "mill"]}, 'nodes[1] must be an object, not "mill"'),
        ({"nodes": [BS, MILL | {"uplink": -1}]}, 'nodes[1]: node "mill": uplink must be a whole'),
        ({"nodes": [BS, MILL | {"uplink": 1.5}]}, "uplink must be a whole number"),
        ({"nodes": [BS, MILL | {"uplink": "6"}]}, 'not the text "6"'),
        ({"nodes": [BS, MILL | {"x": float("nan")}]}, 'node "mill": x must be a number'),
        ({"nodes": [BS, MILL | {"y": float("inf")}]}, 'node "mill": y must be a number'),
        ({"nodes": [BS, {"id": "mill"}]}, 'needs positions, and there is none for "mill"'),
        ({"nodes": [BS, {"id": "mill", "lat": 1, "lon": 1}]}, "use one kind of position"),
        ({"nodes": [BS, {"id": "mill", "uplnk": 1}]}, '"uplnk". Did you mean "uplink"?'),
        ({"nodes": [], "gateway": None}, "it has no nodes"),
        ({"Tree": TREE}, 'unknown key "Tree". Did you mean "tree"?'),
        ({"dofs": 0}, "dofs must be a whole number of at least 1"),
        ({"dofs": True}, "dofs must be a whole number"),
        ({"frame": {"uplink": 5}}, 'frame must have "uplink" and "downlink"'),
        ({"frame": {"uplink": -5, "downlink": 5}}, "frame: uplink must be"),
        ({"frame": 1024}, "frame must be an object, not 1024"),
        ({"transmission_range": -1}, "transmission_range must be a number from 0"),
        ({"transmission_range": 750}, "Raise --transmission-range to 800 or pass --drop-unreach"),
        ({"tree": {"mill": "ford", "ford": "mill"}}, "tree: there is a cycle"),
        ({"tree": {"mill": "bs", "ford": "bs"}}, 'tree: there is no link from "ford"'),
        ({"tree": {"mill": "bs"}}, 'tree: no parent is given for "ford"'),
        ({"version": 6, "novelty": 1}, "version 6, newer than version 5"),
        ({"rates": [["bs", "mill", 0]]}, "rates[0]: the rate must be a whole number of at least 1"),
        ({"rates": [["bs", "mill", 1.5]]}, "rates[0]: the rate must be a whole number"),
        ({"rates": [["bs", "ford", 2]]}, 'rates[0]: "bs" and "ford" have no radio link'),
        ({"rates": [["bs", "mill", 2], ["mill", "bs", 3]]}, "already have the rate 2"),
        ({"rates": [["bs", "mill"]]}, "rates[0] must be two node ids and a rate"),
        ({"wired": [["bs", "x"]]}, 'wired[0]: there is no node "x"'),
        ({"gateways": ["bs"]}, 'give one "gateway", or a list'),
        ({"gateway": None, "gateways": ["bs", "bs"]}, 'gateways[1]: "bs" is listed twice'),
        (
            {"gateway": None, "gateways": ["bs", "mill"], "tree": {"mill": "bs", "ford": "mill"}},
            'the gateway "mill" has a parent',
        ),
        ({"format": "itcp-opt/plan"}, 'its format is "itcp-opt/plan"'),
    ],
)
def test_a_fault_is_refused_with_the_file_and_the_place(write, refusal, change, expected):
    path = write(FILE | change, "net.json")
    message = refusal(path)
    assert message.startswith(str(path))
    assert expected in message


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (json.dumps(FILE)[:-40], "the JSON ends too early, at line 1"),
        (json.dumps(FILE).replace('"x": 700', '"x": 700, "x": 7'), '"x" is given twice'),
        ('{"nodes": [],\n}', "line 2, column 1"),
        ("[]", "must be a list of records"),
        (" \n", "the file is empty"),
        ('{"dofs": ' + "9" * 5000 + "}", "thousands of digits"),
    ],
    ids=["cut", "key twice", "comma", "list", "blank", "digits"],
)
def test_broken_json_is_refused(write, refusal, text, expected):
    assert expected in refusal(write(text, "net.json"))


def test_a_missing_file_a_folder_and_a_number_are_refused(tmp_path, refusal):
    assert "none.json: cannot read it" in refusal(tmp_path / "none.json")
    assert "is a folder" in refusal(tmp_path)
    assert "expected a path" in refusal(5)


def test_edge_cases_are_valid():
    lone = load_network({"gateway": "bs", "nodes": [{"id": "bs"}]})
    assert (len(lone.nodes), lone.frame) == (1, (512, 512))
    stacked = FILE | {"nodes": [BS, BS | {"id": "b"}], "frame": {"uplink": 0, "downlink": 5}}
    network = load_network(stacked | {"transmission_range": 0})
    assert network.neighbours("bs") == ("b",)
    assert (network.frame, network.demands("uplink")) == ((0, 5), {"b": 0})


def test_a_complete_file_gives_no_notice_and_other_keys_give_one(caplog):
    plain = load_network(FILE)
    assert not caplog.text
    assert load_network(FILE | {"notes": "", "nodes": [BS | {"height": 9}, MILL, FORD]}) == plain
    assert '"height", "notes"' in caplog.text


def test_a_frame_in_minislots_is_split_by_demand_with_the_uplink_rounded_half_up():
    assert load_network(FILE | {"frame": {"minislots": 10}}).frame == (3, 7)
    assert load_network(FILE, minislots=100).frame == (25, 75)


def test_options_override_the_file():
    listed = FILE | {"interference": [["bs", "ford"]], "links": [["bs", "ford"], ["bs", "mill"]]}
    assert load_network(listed, dofs=5).dofs == 5
    assert load_network(listed, transmission_range=900).neighbours("bs") == ("mill",)
    assert load_network(listed).interferers("mill") == ("bs",)
    assert load_network(listed, interference_range=800).interferers("mill") == ("bs", "ford")
    assert load_network(FILE, interference_hops=1).interferers("bs") == ("mill",)
    assert load_network(FILE, uplink_demand=2).demands("uplink") == {"mill": 2, "ford": 2}
    assert load_network(VALLEY, dofs=1) == replace(VALLEY, dofs=1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"dofs": 0}, "--dofs must be"),
        ({"minislots": 10**9}, "--minislots is above the limit"),
        ({"transmission_range": float("nan")}, "--transmission-range must be"),
        ({"interference_range": 1, "interference_hops": 1}, "not both"),
        ({"gateway": "MILL"}, 'Did you mean "mill"?'),
        ({"link_filter": "los"}, "takes KEY=VALUE"),
        ({"link_filter": "los=true"}, "does not apply to a network file"),
        ({"columns": "id,lta"}, 'Did you mean "lat"?'),
    ],
)
def test_a_bad_option_is_named(refusal, options, expected):
    assert expected in refusal(FILE, **options)


def test_a_tree_is_kept_pruned_or_left_out_as_the_options_allow(caplog):
    routed = FILE | {"tree": TREE}
    assert load_network(routed, transmission_range=2000).tree == TREE
    assert load_network(routed, transmission_range=750, drop_unreachable=True).tree == {
        "mill": "bs"
    }
    assert "left out its tree" not in caplog.text
    assert load_network(routed, gateway="mill").tree is None
    assert "left out its tree" in caplog.text


def test_a_link_table_replaces_the_links_of_a_network_file(write):
    network = load_network(FILE, links=write("from,to\nbs,ford\nford,mill\n"))
    assert network.links == (("bs", "ford"), ("ford", "mill"))


@pytest.mark.parametrize("name", ["net.json", "net.json.gz"])
def test_a_saved_network_loads_equal(tmp_path, name):
    save_network(VALLEY, tmp_path / name)
    assert load_network(tmp_path / name) == VALLEY == load_network(network_document(VALLEY))


def test_saving_under_the_name_of_another_format_leaves_that_file_alone(write):
    path = write("precious")
    with pytest.raises(InputError, match="a network file is JSON"):
        save_network(VALLEY, path)
    assert path.read_text() == "precious"
