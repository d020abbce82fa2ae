"""Make the benchmark library: its networks, plans and certificates.

    python benchmarks/library.py [NAME ...]

A network that is already stored is never changed, so names stay stable, and its plan is replaced
only by a better one. Each new network is the one of several seeds on which Algorithm 5 falls
furthest below the optimum while it still serves every station, among those whose optimum
has a certificate if any has.
"""

import json
import lzma
import math
import random
import sys
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path

import networkx

import itcp_opt
from itcp_opt import Network, Node
from itcp_opt.core.network import graph_of
from itcp_opt.formats import library
from itcp_opt.formats.writers.network_file import network_document
from itcp_opt.formats.writers.plan_file import plan_document
from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options

ROOT = Path(__file__).parents[1]
DATA = ROOT / "itcp_opt" / "formats" / "library" / "data"
SIZES = {"tiny": 12, "small": 50, "medium": 150, "large": math.inf}
SEEDS = {"tiny": 30, "small": 8, "medium": 3, "large": 1}
SHARES = {"tiny": (0.6, 0.95), "small": (0.4, 0.95), "medium": (0.25, 0.6), "large": (0.4, 0.9)}
SECONDS = 60


def run(network, scheduler, tree="given", seconds=SECONDS):
    return load_planner(tree, scheduler)(network, ["uplink"], Options(seconds).start()).plan


def placed(points, dofs, draws, **relations):
    """Sites with demands from 1 to 8; the first is the gateway."""
    demands = [0, *(1 + int(8 * draws.random()) for _ in points[1:])]
    nodes = [
        Node(str(i), q, 2 * q, *at) for i, (q, at) in enumerate(zip(demands, points, strict=True))
    ]
    return Network(nodes=nodes, gateway="0", dofs=dofs, frame=(0, 0), **relations)


def grid(nodes, seed, dofs):
    side = math.isqrt(nodes)
    points = [(100 * x, 100 * y) for x in range(side) for y in range(side)]
    points.insert(0, points.pop(side // 2 * side + side // 2))
    return placed(points, dofs, random.Random(seed), transmission_range=100, interference_range=300)


def clusters(nodes, seed, dofs):
    """Villages of eight sites, each within reach of an earlier one."""
    draws = random.Random(seed)
    centres = itcp_opt.generate(nodes // 8, seed, centre=True, transmission_range=700).nodes
    points = [
        (
            centre.x + int(300 * draws.random()) * (i > 0),
            centre.y + int(300 * draws.random()) * (i > 0),
        )
        for centre in centres
        for i in range(8)
    ]
    return placed(points, dofs, draws, transmission_range=700, interference_range=1800)


def sight(nodes, seed, dofs):
    """Few pairs in range see each other: a random spanning tree, and a tenth of the rest."""
    draws, sites = random.Random(seed), itcp_opt.generate(nodes, seed, centre=True)
    graph = networkx.Graph()
    graph.add_weighted_edges_from(
        (*p, draws.random()) for p in graph_of(sites).links.pairs().tolist()
    )
    tree = networkx.minimum_spanning_tree(graph)
    links = [
        (str(u), str(v)) for u, v in graph.edges if tree.has_edge(u, v) or draws.random() < 0.1
    ]
    points = [(node.x, node.y) for node in sites.nodes]
    return placed(points, dofs, draws, links=links, interference_hops=3)


def wide(nodes, seed, dofs):
    """The paper's density, on a larger area."""
    side = math.sqrt(nodes / 150)
    shape = {"width": 4000 * side, "height": 8000 * side, "uplink_demand": (1, 4)}
    return itcp_opt.generate(nodes, seed, dofs=dofs, centre=True, **shape)


def hunted(nodes, seed, dofs, scheduler):
    found = itcp_opt.hunt(scheduler, goal="partial", nodes=nodes, dofs=dofs, trials=400, seed=seed)
    return found.counterexamples[0].network


def paper(nodes, seed, dofs, **more):
    return itcp_opt.generate(nodes, seed, dofs=dofs, **more)


def physical(nodes, seed, dofs):
    """Nulls reach only 1.5 km, so that much of the interference adds up."""
    radio = {"path_loss_exponent": 2 + dofs % 2, "margin_db": 3 if dofs % 2 else 10}
    return itcp_opt.generate(nodes, seed, dofs=dofs, interference_range=1500, radio=radio)


def several_channels(nodes, seed, dofs, radios=1):
    return itcp_opt.generate(nodes, seed, dofs=dofs, channels=2 + (radios > 1), radios=radios)


def with_radio(nodes, seed, dofs, demand=(5, 10), **keys):
    """Nulls reach only linked nodes."""
    shape = {"interference_range": 1000, "uplink_demand": demand}
    return itcp_opt.generate(nodes, seed, dofs=dofs, radio=keys, **shape)


def conflicting(nodes, seed, dofs):
    """No nulls, and a rule of the user's own: most pairs of its tree's links conflict."""
    network, draws = itcp_opt.generate(nodes, seed, dofs=dofs), random.Random(seed)
    links = run(replace(network, frame=(0, 0)), "trivial", "itcp").tree.items()
    conflicts = [
        (first, second)
        for first, second in combinations(links, 2)
        if not {*first} & {*second} and draws.random() < 0.7
    ]
    return replace(network, interference="none", interference_range=None, conflicts=conflicts)


SIX_RATES = "5:2/8:3/10.5:4/14:6/16:8/20:9"
ALL_FOUR = {"gateways": 3, "top_rate": 4, "plain_share": 0.3, "wired_share": 0.1}
#: By family: how a network is made, and each (nodes, K).
FAMILIES = {
    "paper": (paper, [(n, k) for n in (25, 50, 75, 100, 150) for k in (1, 2, 3)]),
    "slots": (partial(paper, uplink_demand=(1, 4)), [(n, k) for n in (8, 10, 12) for k in (1, 2)]),
    "grid": (grid, [(25, 1), (25, 2), (49, 1), (49, 2), (100, 2), (144, 3)]),
    "clusters": (clusters, [(32, 1), (32, 2), (48, 2), (64, 3), (96, 2), (128, 3)]),
    "sight": (sight, [(30, 1), (50, 1), (50, 2), (80, 1), (120, 2), (150, 3)]),
    "gateways": (partial(paper, gateways=3), [(40, 1), (50, 2), (100, 2), (150, 3)]),
    "rates": (partial(paper, top_rate=4), [(30, 1), (50, 2), (100, 2), (150, 3)]),
    "antennas": (partial(paper, plain_share=0.4), [(30, 3), (50, 2), (100, 3), (150, 4)]),
    "mixed": (partial(paper, **ALL_FOUR), [(40, 2), (80, 2), (150, 3)]),
    "wide": (wide, [(300, 1), (600, 2), (1500, 1), (1500, 4)]),
    "fine": (partial(paper, gateways=6, uplink_demand=(20, 90)), [(200, 2), (400, 2), (500, 3)]),
    "crowded": (partial(paper, gateways=12, uplink_demand=(5, 30)), [(200, 2), (300, 2), (400, 3)]),
    "dense": (partial(paper, gateways=4, uplink_demand=(3, 12)), [(300, 2), (400, 3), (600, 2)]),
    "sinr": (physical, [(25, 1), (25, 2), (50, 1), (50, 2), (50, 3), (100, 2), (150, 3)]),
    "channels": (several_channels, [(25, 1), (50, 1), (100, 2)]),
    "radios": (partial(several_channels, radios=2), [(25, 1), (50, 1), (100, 2)]),
    "conflicts": (conflicting, [(25, 1), (50, 1)]),
    "mcs": (partial(with_radio, demand=(20, 40), mcs=SIX_RATES), [(12, 1), (20, 2), (25, 1)]),
    "power": (partial(with_radio, backoff_db="0/6/12"), [(25, 1), (50, 1)]),
    "beams": (partial(with_radio, beamwidth_deg=60, side_lobe_db=10), [(25, 1), (50, 1)]),
}
#: The study `library` goes by size, and stays with the paper's rule for a minislot.
WITHOUT_SIZE = {"sinr", "channels", "radios", "conflicts", "mcs", "power", "beams"}
#: Names of networks that `hunt` finds, with the scheduler that it hunts and K.
HUNTED = {f"hunted-{s}-k{k}": (s, k) for s in ("greedy", "first-fit") for k in (1, 2)}


def size_of(nodes):
    return next(size for size, most in SIZES.items() if nodes <= most)


def framed(network):
    """With the ITCP's tree, and a subframe of a drawn share of what full demand needs."""
    network = replace(network, tree=run(replace(network, frame=(0, 0)), "trivial", "itcp").tree)
    enough = run(replace(network, frame=(100_000, 0)), "greedy").uplink.entries
    least, most = SHARES[size_of(len(network.nodes))]
    share = least + (most - least) * random.Random(repr(network)).random()
    minislots = math.ceil(share * sum(entry.minislots for entry in enough))
    return replace(network, frame=(minislots, min(2 * minislots, 100_000)))


def screened(make, nodes, dofs):
    def loss(network):
        plan, found = run(network, "exact", seconds=5), run(network, "greedy").uplink
        best, report = plan.uplink, itcp_opt.check(network, plan, time_limit=5)
        assert report.valid, report
        share = found.min_ratio / best.min_ratio if best.min_ratio else 1
        certified = report.verified and best.status == "optimal"
        return 0 < best.min_ratio < 1, certified, share > 0, 1 - share

    networks = [framed(make(nodes, seed, dofs)) for seed in range(SEEDS[size_of(nodes)])]
    return max(networks, key=loss) if len(networks) > 1 else networks[0]


def recipes():
    for name, (scheduler, dofs) in HUNTED.items():
        yield name, "hunted", partial(hunted, 10, 0, dofs, scheduler)
    for family, (make, sizes) in FAMILIES.items():
        for nodes, dofs in sizes:
            yield f"{family}-n{nodes}-k{dofs}", family, partial(screened, make, nodes, dofs)


def store(stem, document):
    text = json.dumps(document, separators=(",", ":")).encode()
    (DATA / f"{stem}.json.xz").write_bytes(lzma.compress(text, preset=9 | lzma.PRESET_EXTREME))


def earned(network, plans):
    """Store a network with the best of these plans, and return its row of the index."""
    plan = max(plans, key=lambda found: (found.uplink.min_ratio, -found.uplink.bound))
    best, bound = plan.uplink.min_ratio, plan.uplink.bound
    assert best > 0 and itcp_opt.check(network, plan).verified, network.name
    store(network.name, network_document(network))
    store(f"{network.name}.plan", plan_document(plan))
    counted = run(network, "trivial").uplink.bound
    tags = ["open" if best < bound else "easy" if counted == best else "hard"]
    return {"nodes": len(network.nodes), "tags": tags, "best": str(best), "bound": str(bound)}


def write_rows(file, rows, nodes_of):
    """A JSON object with a line for each network, smallest first."""
    names = sorted(rows, key=lambda name: (nodes_of(name), name))
    lines = (f" {json.dumps(name)}: {json.dumps(rows[name])}" for name in names)
    (DATA / file).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(names):
    DATA.mkdir(exist_ok=True)
    path = DATA / "index.json"
    index = json.loads(path.read_text()) if path.exists() else {}
    known = library.instances() if index else {}
    for name, family, make in recipes():
        if name in names or name not in index:
            network = known[name].network if name in known else replace(make(), name=name)
            stored = [known[name].plan] if name in known else []
            index[name] = earned(network, [run(network, "exact"), *stored])
            index[name]["tags"].append(family)
            if family not in WITHOUT_SIZE:
                index[name]["tags"].append(size_of(len(network.nodes)))
            print(name, index[name], flush=True)
            write_rows("index.json", index, lambda name: index[name]["nodes"])


if __name__ == "__main__":
    main(sys.argv[1:])
