"""A network's radio: its keys and defaults, its files, measured losses, and its refusals."""

import json
import math
import struct
from base64 import b64encode
from dataclasses import replace
from itertools import permutations

import pytest

import itcp_opt
from itcp_opt import InputError
from itcp_opt.formats.text import files
from itcp_opt.formats.writers import network_file

SITES = "id,x,y\ng,0,0\na,100,0\nb,200,0\nc,0,1000\n"
LINKS = "from,to,los,{}\ng,a,yes,{}\na,b,yes,{}\ng,b,no,{}\ng,c,yes,{}\n"


def table(tmp_path, column, *values, **options):
    (tmp_path / "links.csv").write_text(LINKS.format(column, *values))
    return itcp_opt.load_network(
        tmp_path / "links.csv", gateway="g", link_filter="los=yes", **options
    )


def test_the_margin_sets_the_loss_at_the_range_or_else_at_the_longest_link(tmp_path):
    defaults = {"power_dbm": 20, "noise_dbm": -90, "sinr_db": 10, "path_loss_exponent": 3}
    assert itcp_opt.generate(5, radio={}).radio == defaults | {"loss_at_1m_db": 7}
    (tmp_path / "sites.csv").write_text(SITES)
    (tmp_path / "links.csv").write_text(LINKS.format("note", *"wxyz"))
    options = {"links": tmp_path / "links.csv", "radio": "path_loss_exponent=2,margin_db=10"}
    network = itcp_opt.load_network(tmp_path / "sites.csv", gateway="g", **options)
    assert network.radio["loss_at_1m_db"] == 20 + 90 - 10 - 10 - 20 * 3
    assert itcp_opt.load_network(network, radio={"margin_db": 0}).radio["loss_at_1m_db"] == 40
    assert itcp_opt.load_network(network, radio="sinr_db=5").radio["loss_at_1m_db"] == 30


def test_it_is_saved_and_can_be_removed(cli, tmp_path):
    made = cli("generate", "--nodes", 9, "--radio", "sinr_db=6", "-o", path := tmp_path / "n.json")
    network = itcp_opt.load_network(path)
    assert made.code == 0 and network == itcp_opt.generate(9, radio={"sinr_db": 6})
    assert json.loads(path.read_text())["version"] == 5
    assert itcp_opt.load_network(itcp_opt.to_networkx(network)) == network
    bare = json.loads(cli("convert", path, "--radio", "none").out)
    assert "radio" not in bare


@pytest.mark.parametrize(
    ("column", "values"),
    [("Path loss (dB)", (80, 85.5, 104, 90)), ("RSSI [dBm]", (-60, -65.5, -84, -70))],
)
def test_a_column_gives_the_losses_also_of_the_rows_that_are_no_links(tmp_path, column, values):
    network = table(tmp_path, column, *values, radio={})
    losses = {"".join(row[:2]): row[2] for row in network.radio["path_loss"]}
    assert losses == {"ag": 80, "ab": 85.5, "bg": 104, "cg": 90} and len(network.links) == 3
    assert "path_loss_exponent" not in network.radio
    assert table(tmp_path, column, *values).radio is None


def test_a_link_that_fails_alone_is_dropped_from_a_table_and_refused_in_a_file(tmp_path, caplog):
    network = table(tmp_path, "loss", 80, 85, 104, 100.1, radio={}, drop_unreachable=True)
    assert (
        len(network.nodes) == 3
        and 'would fail even alone with this radio, such as "g"' in caplog.text
    )
    assert len(table(tmp_path, "loss", 80, 85, 104, 100, radio={}).nodes) == 4
    with pytest.raises(InputError, match='"a" to "b" fails even alone, as it is 5 dB short'):
        itcp_opt.load_network(network, radio={"sinr_db": 30})


@pytest.mark.parametrize(
    ("radio", "words"),
    [
        ({"sinr": 3}, 'Did you mean "sinr_db"'),
        ("sinr_db", "sinr_db must be a number"),
        ({"noise_dbm": 90}, "noise_dbm must be a number from -200 to 0"),
        ({"power_dbm": float("nan")}, "power_dbm must be a number"),
        ({"path_loss_exponent": 0}, "path_loss_exponent must be"),
        ({"path_loss": [["0", "nobody", 90]]}, 'there is no node "nobody"'),
        ({"path_loss": [["0", "1", 90], ["0", "1", 91]]}, "already has the loss 90"),
        ({"path_loss": [["0", "1"]]}, "must be two ids and dB"),
        ({"path_loss": []}, "it has no path_loss"),
        (7, "radio must map keys"),
    ],
)
def test_a_faulty_radio_is_refused_with_its_cause(radio, words):
    with pytest.raises(InputError, match=words):
        itcp_opt.generate(4, radio=radio)


def test_missing_positions_and_too_many_nodes_are_refused():
    chain = [(str(i), str(i + 1)) for i in range(3000)]
    nodes = [itcp_opt.Node(str(i)) for i in range(3001)]
    network = itcp_opt.Network(nodes=nodes, gateway="0", dofs=1, frame=(1, 1), links=chain)
    with pytest.raises(InputError, match="too many nodes for a radio: the limit is 3,000"):
        replace(network, radio={})
    with pytest.raises(InputError, match='needs positions, and there is none for "0"'):
        replace(network, nodes=nodes[:3], links=chain[:2], radio={})


@pytest.mark.sweep
def test_a_study_varies_a_key_of_the_radio(tmp_path):
    study = {"nodes": 8, "seeds": 1, "radio": {"path_loss_exponent": [2, 3], "sinr_db": 6}}
    itcp_opt.study(study | {"schedulers": "pairwise"}, tmp_path / "s.sqlite", workers=1)
    runs = itcp_opt.load_results(tmp_path / "s.sqlite")
    assert list(runs.variant) == [json.dumps({"path_loss_exponent": n}) for n in (2, 3)]
    assert len(set(runs.network)) == 2


def test_a_long_table_of_losses_is_saved_packed_and_read_back_in_its_order(tmp_path, monkeypatch):
    nodes = [itcp_opt.Node(name) for name in "gabcd"]
    losses = [(u.id, v.id, 60 + i / 7) for i, (v, u) in enumerate(permutations(nodes, 2))]
    shape = {"gateway": "g", "dofs": 1, "frame": (4, 4), "links": [("g", n) for n in "abcd"]}
    network = itcp_opt.Network(nodes=nodes, radio={"path_loss": losses}, **shape)
    monkeypatch.setattr(network_file, "_MOST_LISTED", 19)
    monkeypatch.setattr(files, "VALUES", 4 * len(losses))
    itcp_opt.save_network(network, path := tmp_path / "losses.json")
    assert itcp_opt.load_network(path) == network
    assert itcp_opt.load_network(itcp_opt.to_networkx(network)) == network

    document = json.loads(path.read_text())
    packed = document["radio"]["path_loss"]
    unknown = b64encode(struct.pack("<HHd", 0, 1, math.nan)).decode()
    for damage in ({"ids": ["g"]}, {"rows": packed["rows"][:-4]}, {"rows": 5}, {"rows": unknown}):
        document["radio"]["path_loss"] = packed | damage
        with pytest.raises(InputError, match="radio: path_loss"):
            itcp_opt.load_network(document)
