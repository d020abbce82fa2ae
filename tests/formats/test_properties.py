"""Seeded properties of every reader: round trips, and damage that gives only our own error."""

import copy
import gzip
import io
import json
import random
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import networkx
import pytest

from itcp_opt.core.errors import InputError
from itcp_opt.core.node import Node
from itcp_opt.formats.load import load_network
from itcp_opt.formats.text.files import dump_json
from itcp_opt.formats.writers.network_file import network_document, to_networkx
from tests.formats.samples import (
    LINKS,
    SITES,
    VALLEY,
    WRITERS,
    as_csv,
    imported,
    link_rows,
    site_rows,
)

NAMES = ["007", "7", "1e3", "a,b", 'say "hi"', "<&>", "Мост", "塔", "x;y", "NA", "true", "-1", "id"]
ROUTED = replace(VALLEY, tree={b: a for a, b in VALLEY.links}, interference=[("007", "Peñón")])


def random_network(draw):
    ids = draw.sample(NAMES, draw.randint(2, 8))
    nodes = [
        Node(
            name,
            draw.randint(0, 20),
            draw.randint(0, 20),
            lat=round(draw.uniform(-90, 90), 6),
            lon=round(draw.uniform(-180, 180), 6),
        )
        for name in ids
    ]
    parents = sorted((draw.randrange(child), child) for child in range(1, len(ids)))
    return imported(nodes, [(ids[a], ids[b]) for a, b in parents])


@pytest.mark.parametrize("name", WRITERS)
def test_round_trip(write, name):
    for seed in range(8):
        network = random_network(random.Random(seed))
        assert load_network(write(WRITERS[name](network), name)) == network, seed


@pytest.mark.parametrize("delimiter", ",;\t")
def test_round_trip_of_tables(write, delimiter):
    for seed in range(8):
        network = random_network(random.Random(seed))
        sites = write(as_csv(site_rows(network), delimiter=delimiter))
        links = write(as_csv(link_rows(network), delimiter=delimiter), "links.csv")
        assert load_network(sites, links=links) == network, seed


@pytest.mark.parametrize("seed", range(15))
def test_every_field_survives_the_network_file_and_networkx(write, seed):
    draw = random.Random(seed)
    network = random_network(draw)
    bare = [replace(node, lat=None, lon=None) for node in network.nodes]
    flat = [replace(node, x=draw.random(), y=draw.random()) for node in bare]
    changes = [
        {"name": "vallée", "dofs": 1, "frame": (0, 7)},
        {"tree": {child: parent for parent, child in network.links}},
        {"links": [pair[::-1] for pair in reversed(network.links)]},
        {"interference": [(network.nodes[-1].id, network.gateway)]},
        {"interference_hops": None},
    ]
    positions = [{"nodes": bare}, {"nodes": flat, "interference_range": 0.5}]
    positions.append({"links": None, "transmission_range": 2.1e7})
    for change in [*draw.sample(changes, 3), draw.choice(positions)]:
        network = replace(network, **change)
    graph, graphml = to_networkx(network), io.BytesIO()
    networkx.write_graphml(graph, graphml)
    assert load_network(write(dump_json(network_document(network)), "net.json")) == network
    assert load_network(graph) == network
    assert load_network(write(graphml.getvalue(), "net.graphml")) == network
    assert load_network(networkx.node_link_data(graph, edges="edges")) == network


FILES = {name: writer(VALLEY) for name, writer in WRITERS.items()} | {
    "sites.csv": SITES.encode(),
    "links.csv": LINKS.encode(),
    "matrix.csv": b"dB,007,a,b\n007,,81,108\na,82,,90\nb,107,89,\n",
    "signals.csv": b"from,to,band,rssi,Speed\n007,a,5,-61 dBm,1G\na,b,60,-70.5,40/10M\nb,a,5,0,\n",
    "sites.csv.gz": gzip.compress(SITES.encode(), mtime=0),
    "net.json": dump_json(network_document(ROUTED)).encode(),
    "net-4.json": (Path(__file__).parents[1] / "released" / "network-4.json").read_bytes(),
    "ours.json": json.dumps(networkx.node_link_data(to_networkx(ROUTED), edges="edges")).encode(),
}
SPLINTERS = [b"", b'"', b",", b"\n", b"<", b"\xff", b"\0", b"-", b"1e999", b"9" * 400, b"\\ud800"]
ODD = [None, True, -1, 0.5, 10**400, float("nan"), "", "x", "\ud800", [], [[]], [1, 2], {}, {"": 1}]


def damaged(data, draw):
    start = draw.randrange(len(data))
    if draw.random() < 0.15:
        return data[:start]
    splinter = draw.choice([*SPLINTERS, draw.randbytes(2), data[max(0, start - 30) : start]])
    return data[:start] + splinter + data[start + draw.choice([0, 1, len(splinter), 20]) :]


def with_an_odd_value(document, draw):
    holder = document = copy.deepcopy(document)
    while True:
        key = draw.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not isinstance(holder[key], dict | list) or not holder[key] or draw.random() < 0.2:
            holder[key] = draw.choice(ODD)
            return document
        holder = holder[key]


def refusals(sources, **options):
    """How many are refused. Any other source gives a network that can be saved."""
    refused = 0
    for source in sources:
        refused += 1
        with suppress(InputError):
            network = load_network(source, **options)
            assert load_network(json.loads(dump_json(network_document(network)))) == network
            refused -= 1
    return refused


TRIALS = pytest.mark.parametrize("trials", [30, pytest.param(80, marks=pytest.mark.sweep)])


@TRIALS
@pytest.mark.parametrize("name", FILES)
def test_damaged_bytes_load_or_are_refused(write, name, trials):
    draw = random.Random(name)
    sources = (write(damaged(FILES[name], draw), name) for _ in range(trials))
    options = {"transmission_range": 2000} if name.startswith("sites.csv") else {"gateway": "007"}
    if name == "net-4.json":
        options = {}
    if name in ("matrix.csv", "signals.csv"):
        options["radio"] = {}
    assert refusals(sources, **options) > trials / 12


@TRIALS
@pytest.mark.parametrize("name", [name for name in FILES if name.endswith("json")])
def test_odd_values_load_or_are_refused(name, trials):
    draw, document = random.Random(name), json.loads(FILES[name])
    assert refusals(with_an_odd_value(document, draw) for _ in range(trials)) > trials / 12
