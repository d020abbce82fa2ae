"""The `convert` command, on our samples and on files as their owners have them."""

import json
import os
import subprocess
import sys

import pytest

from itcp_opt.core.network import graph_of
from itcp_opt.formats.load import load_network
from itcp_opt.formats.writers.network_file import network_document, save_network
from tests.formats.samples import LINKS, SITES, VALLEY


def test_standard_output_is_one_document_and_notices_go_elsewhere(cli, write, tmp_path):
    arguments = ("convert", write(SITES), "--links", write(LINKS, "links.csv"))
    printed = cli(*arguments)
    assert (printed.code, load_network(json.loads(printed.out))) == (0, VALLEY)
    assert "defaults apply" in printed.err
    assert cli(*arguments, "-o", tmp_path / "net.json").out == ""
    assert (tmp_path / "net.json").read_text(encoding="utf-8") == printed.out


def test_bad_input_exits_with_2_and_leaves_the_output_alone(cli, write):
    output = write("before", "net.json")
    outcome = cli("convert", write(SITES), "--transmission-range", 5, "-o", output)
    assert (outcome.code, outcome.out, output.read_text()) == (2, "", "before")
    assert "cannot reach the gateway" in outcome.err


def test_a_network_file_loads_no_library_of_another_format(write):
    script = (
        "import sys, itcp_opt.cli.main; assert not {'numpy', 'pydantic'} & set(sys.modules);"
        "from itcp_opt.formats.load import load_network; load_network(sys.argv[1]);"
        "print(sorted({'networkx', 'openpyxl', 'defusedxml'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, write(network_document(VALLEY), "net.json")]
    assert subprocess.check_output(command, text=True).strip() == "[]"


NINUX = "ninux_roma_netjson.json --gateway 172.16.159.25 --drop-unreachable"
MELBOURNE = "melbourne_optus_sites.csv --gateway 51622 --transmission-range 255"
FIRENZE = "firenze_iab.graphml --gateway 8_relay --link-filter los=true --drop-unreachable"
SQUARE_MAP = "terragraph_square.kml --gateway POP5"
SQUARE_TABLES = "terragraph_square_sites.csv --links terragraph_square_links.csv --gateway POP6"


@pytest.mark.parametrize(
    ("arguments", "nodes", "links"),
    [
        (NINUX, 141, None),
        (MELBOURNE, 125, None),
        (FIRENZE, 30, None),
        ("firenze_iab.graphml --gateway 8_relay --drop-unreachable", 30, None),
        ("firenze_iab.graphml --gateway 8_relay --link-filter los!=x", 44, 44 * 43 // 2),
        ("toronto_mesh.geojson --gateway sn1r1 --transmission-range 12000", 33, None),
        (SQUARE_MAP, 6, 8),
        (SQUARE_TABLES, 6, 8),
        ("terragraph_dms_sites.csv --gateway 1 --transmission-range 1e7", 3, None),
    ],
)
def test_real_files_convert_with_their_counts(cli, shared, monkeypatch, arguments, nodes, links):
    monkeypatch.chdir(shared / "real" / "raw")
    network = load_network(json.loads(cli("convert", *arguments.split()).out))
    assert len(network.nodes) == nodes
    assert links in (None, len(graph_of(network).links.pairs()))


@pytest.mark.sweep
@pytest.mark.parametrize("arguments", [NINUX, MELBOURNE, FIRENZE, SQUARE_MAP, SQUARE_TABLES])
def test_real_files_go_on_to_a_checked_plan(cli, shared, monkeypatch, tmp_path, arguments):
    monkeypatch.chdir(shared / "real" / "raw")
    plan = tmp_path / "plan.json"
    assert cli("plan", *arguments.split(), "--scheduler", "greedy", "-o", plan).code == 0
    assert cli("check", *arguments.split(), plan).code == 0
    assert json.loads(plan.read_text())["uplink"]["throughput"] > 0


def test_the_next_write_to_a_folder_clears_what_a_killed_one_left(write, tmp_path):
    dead = write("half", ".itcp-opt-999999999-0123456789ab.json")
    living = write("half", f".itcp-opt-{os.getpid()}-0123456789ab.json")
    save_network(VALLEY, tmp_path / "net.json")
    assert (dead.exists(), living.exists()) == (False, True)
