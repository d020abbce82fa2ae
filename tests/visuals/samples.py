"""Small networks with each kind of position and id that a picture must cope with."""

from dataclasses import replace
from functools import cache
from itertools import product

import pytest

import itcp_opt
from itcp_opt import Network, Node

ODD_IDS = [
    "</script><b>",
    "$\\frac{1}{$",
    "_hidden",
    "__proto__",
    "<!--<script>",
    "two\nlines\x00",
    "東京 🛰",
    "the mast on the water tower behind the old mill " * 4,
    "{{ 7 * 7 }} &amp;",
]


def forked(nodes, **settings):
    """A binary tree of these nodes, in which all interfere."""
    links = [(node.id, nodes[(i - 1) // 2].id) for i, node in enumerate(nodes) if i]
    defaults = {"dofs": 2, "frame": (20, 30), "links": links, "interference_hops": 20}
    return Network(nodes=nodes, gateway=nodes[0].id, **defaults | settings)


def sites(positions, demand=3):
    return [Node(f"s{i}", demand, 2 * demand, **position) for i, position in enumerate(positions)]


def _grid(count):
    return [{"x": 100 * (i % 3), "y": 130 * (i // 3)} for i in range(count)]


NETWORKS = {
    "plane": lambda: itcp_opt.generate(14, 2, dofs=2, minislots=150),
    "crowd": lambda: itcp_opt.generate(150, 0, minislots=1500, placement="uniform"),
    "date-line": lambda: forked(
        sites({"lat": -16.8 + i % 3 / 90, "lon": (359.97 + i / 100) % 360 - 180} for i in range(8))
    ),
    "unplaced": lambda: forked(sites([{}] * 9)),
    "wide-unplaced": lambda: forked(sites([{}] * 120, 1), frame=(200, 10), interference_hops=2),
    "partly-placed": lambda: forked(sites([{}, *_grid(6), {}, {}])),
    "one-place": lambda: forked(sites([{"x": 5, "y": 5}] * 8)),
    "two-places": lambda: forked(sites([{"x": 0, "y": 0}] * 15 + [{"x": 900, "y": 0}] * 15, 1)),
    "lone-gateway": lambda: forked(sites([{"x": 0, "y": 0}])),
    "no-demand": lambda: forked(sites(_grid(5), 0)),
    "no-minislots": lambda: forked(sites(_grid(5)), frame=(0, 0)),
    "odd-ids": lambda: forked(
        [replace(node, id=name) for node, name in zip(sites(_grid(9)), ODD_IDS, strict=True)],
        name="</title><b>$x^$",
    ),
    "one-dof": lambda: forked(sites(_grid(7)), dofs=1),
}


_QUICK = ("plane", "odd-ids", "no-minislots", "lone-gateway")
#: Their names as parameters. Those that only vary the layout are left to the sweeps.
EVERY_KIND = [n if n in _QUICK else pytest.param(n, marks=pytest.mark.sweep) for n in NETWORKS]


def two_relays(demands, frame):
    """Stations, by name with their (uplink, downlink), that can each reach either relay."""
    relays = ["west", "east"]
    nodes = [*map(Node, ["gateway", *relays]), *(Node(s, *q) for s, q in demands.items())]
    links = [*product(relays, ["gateway"]), *product(demands, relays)]
    return Network(nodes=nodes, gateway="gateway", dofs=3, frame=frame, links=links)


def in_mbps(dofs):
    """With odd numbers, so that any unit of the methods' own would be plain to see."""
    asked = [0, 12.5, 43.3, 20.1, 61.7, 9.9, 30.3]
    nodes = [Node(f"s{i}", uplink_mbps=q, downlink_mbps=q / 2) for i, q in enumerate(asked)]
    capacities = [(f"s{i}", f"s{(i - 1) // 2}", (144.4, 86.7)[i % 2]) for i in range(1, 7)]
    return forked(nodes, capacities=capacities, dofs=dofs, frame=(600, 300))


@cache
def planned(name, scheduler="exact"):
    """A sample network and a plan for it."""
    network = NETWORKS[name]()
    return network, itcp_opt.plan(network, "itcp", scheduler)
