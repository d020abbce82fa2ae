"""Answers by exhaustive search, straight from the paper's definitions. For tiny networks only."""

import math
import random
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, dropwhile, product

import networkx as nx

from itcp_opt import Network, Node


def tiny_network(seed, dofs=None, most_nodes=6, extra_links=0.3):
    """A random connected network with a tree, in which nodes come in any order."""
    draws = random.Random(seed)
    ids = [f"n{i}" for i in range(draws.randint(3, most_nodes))]
    tree = {node: draws.choice(ids[max(0, i - 3) : i]) for i, node in enumerate(ids) if i}
    pairs, density = list(combinations(ids, 2)), draws.choice((0.3, 0.7, 1))
    nodes = [Node(node, draws.choice((0, 1, 2, 2, 3)), draws.randint(0, 3)) for node in ids[1:]]
    nodes.append(Node(ids[0]))
    draws.shuffle(nodes)
    return Network(
        nodes=nodes,
        gateway=ids[0],
        dofs=dofs or 1 + seed % 3,
        frame=(draws.randint(len(ids), 2 * len(ids) + 1), draws.randint(2, 2 * len(ids))),
        links=[*tree.items(), *(pair for pair in pairs if draws.random() < extra_links)],
        interference=[pair for pair in pairs if draws.random() < density],
        tree=tree,
    )


class Heard(set):
    """The interfering pairs, and the network if the other transmitters add up."""

    network = None


def heard_in(network):
    pairs = (frozenset((n.id, other)) for n in network.nodes for other in network.interferers(n.id))
    heard = Heard(pairs)
    heard.network = network if network.radio else None
    return heard


def milliwatts(network, first, second):
    radio, at = network.radio, {node.id: (node.x, node.y) for node in network.nodes}
    loss = {frozenset(row[:2]): row[2] for row in radio.get("path_loss", ())}
    if (decibels := loss.get(frozenset((first, second)))) is None:
        if "path_loss_exponent" not in radio:
            return 0
        metres = math.dist(at[first], at[second]) or 1
        decibels = radio["loss_at_1m_db"] + 10 * radio["path_loss_exponent"] * math.log10(metres)
    return 10 ** ((radio["power_dbm"] - decibels) / 10)


def sinr_db(network, link, links):
    (sender, receiver), noise = link, 10 ** (network.radio["noise_dbm"] / 10)
    others = {tx for tx, _ in links} - {sender, *network.interferers(receiver)}
    heard = sum(milliwatts(network, tx, receiver) for tx in others)
    return 10 * math.log10(milliwatts(network, sender, receiver) / (noise + heard))


def can_share(links, heard, dofs):
    """Try every way of giving each interfering pair to one of its two ends."""
    dofs_of = dofs.get if isinstance(dofs, dict) else lambda _: dofs
    ends = [node for link in links for node in link]
    if len(set(ends)) < len(ends):
        return False
    if (network := getattr(heard, "network", None)) and any(
        sinr_db(network, link, links) < network.radio["sinr_db"] for link in links
    ):
        return False
    pairs = [(a[0], b[1]) for a in links for b in links if a != b and {a[0], b[1]} in heard]

    def place(pairs, spent):
        return not pairs or any(
            spent.count(end) < dofs_of(end) - 1 and place(pairs[1:], [*spent, end])
            for end in pairs[0]
        )

    return place(pairs, [])


def link_sets(links, heard, dofs):
    """Every feasible set, the empty one included."""
    sets = [()]
    for link in links:
        sets += [(*s, link) for s in sets if can_share((*s, link), heard, dofs)]
    return sets


def shortest_frame(loads, heard, dofs):
    links = list(loads)
    sets = [set(s) for s in link_sets(links, heard, dofs)]
    maximal = [s for s in sets if not any(s < other for other in sets)]

    @cache
    def minislots(left):
        first = next((link for link, load in zip(links, left, strict=True) if load), None)
        if first is None:
            return 0
        return 1 + min(
            minislots(tuple(max(0, n - (link in s)) for link, n in zip(links, left, strict=True)))
            for s in maximal
            if first in s
        )

    return minislots(tuple(loads.values()))


def loads_of(tree, allocation, direction="uplink"):
    loads = dict.fromkeys(tree, 0)
    for station, share in allocation.items():
        while station in tree:
            loads[station] += share
            station = tree[station]
    step = 1 if direction == "uplink" else -1
    return {(child, tree[child])[::step]: load for child, load in loads.items()}


def optimum(network, tree, direction="uplink"):
    demands, best = network.demands(direction), Fraction(0)
    most = network.minislots(direction) * max(rates_in(network).values(), default=1)
    ratios = {Fraction(b, q) for q in demands.values() for b in range(1, min(q, most) + 1)}
    for ratio in sorted(ratios or {Fraction(not any(demands.values()))}):
        if not carries(
            network, tree, {s: math.ceil(ratio * q) for s, q in demands.items()}, direction
        ):
            break
        best = ratio
    return best


def rates_in(network):
    """Each pair that a tree may join, in both orders; a wire's rate is infinite."""
    rates = {(n.id, other): 1 for n in network.nodes for other in network.neighbours(n.id)}
    for u, v, rate in (*network.rates, *((u, v, math.inf) for u, v in network.wired)):
        rates[u, v] = rates[v, u] = rate
    return rates


def hops(network):
    graph = nx.empty_graph([node.id for node in network.nodes])
    graph.add_weighted_edges_from((*pair, r < math.inf) for pair, r in rates_in(network).items())
    return nx.multi_source_dijkstra_path_length(graph, set(network.gateways))


def fewest_hop_trees(network):
    depth, rates = hops(network), rates_in(network)
    return all_trees(network, lambda u, v: depth[u] == depth[v] + (rates[u, v] < math.inf))


def most_children(network, tree):
    depth = hops(network)
    parents = [parent for child, parent in tree.items() if depth[child] > depth[parent]]
    return [
        max(parents.count(node) for node in depth if depth[node] == h)
        for h in range(list(depth.values()).count(0) == 1, max(depth.values()))
    ]


def itcp_optimum(network):
    """Definition 1: each layer's bound is the least that any tree can keep, or K - 1."""
    depth = hops(network)
    upward = {u for u, v in rates_in(network) if depth[v] < depth[u]}
    trees = [t for t in fewest_hop_trees(network) if all(depth[t[u]] < depth[u] for u in upward)]

    def loudest(tree, h):
        ends = [end for u in upward if depth[u] == h for end in (u, tree[u])]
        return max(len(network.interferers(end)) - 1 for end in ends)

    for h in range(1, max(depth.values()) + 1):
        bound = max(min(loudest(tree, h) for tree in trees), network.dofs - 1)
        trees = [tree for tree in trees if loudest(tree, h) <= bound]
    return min((most_children(network, tree) for tree in trees), key=sum)


def shaped_tree(draws, stations):
    """Each station's parent in a chain, a star, a broom or a random tree. The gateway is 0."""
    rule = draws.choice(
        [
            lambda i: i - 1,
            lambda i: 0,
            lambda i: min(i - 1, stations // 2),
            lambda i: draws.randrange(i),
        ]
    )
    return {str(i): str(rule(i)) for i in range(1, stations + 1)}


def lopsided_network(seed, dofs=None):
    """Tiny and huge demands on a tree of any shape, with a frame that serves every station."""
    draws = random.Random(seed)
    tree = shaped_tree(draws, draws.randint(2, 4))
    sizes = (1, 2, 7, draws.randint(100, 5000), draws.randint(10**5, 10**6), 999_983, 10**6)
    ids = ["0", *tree]
    return Network(
        nodes=[Node("0"), *(Node(station, draws.choice(sizes)) for station in tree)],
        gateway="0",
        dofs=dofs or 1 + seed % 2,
        frame=(2 * len(tree) + draws.randint(0, 6), 0),
        links=list(tree.items()),
        interference=[pair for pair in combinations(ids, 2) if draws.random() < 0.5],
        tree=tree,
    )


def carries(network, tree, allocation, direction="uplink"):
    rates, dofs = rates_in(network), {node.id: node.dofs or network.dofs for node in network.nodes}
    traffic = loads_of(tree, allocation, direction)
    loads = {link: math.ceil(traffic[link] / rates[link]) for link in traffic}
    return shortest_frame(loads, heard_in(network), dofs) <= network.minislots(direction)


def all_trees(network, allowed=lambda child, parent: True):
    pairs = [pair for pair in rates_in(network) if allowed(*pair)]
    choices = {node: [v for u, v in pairs if u == node] for node in network.demands("uplink")}

    def rooted(tree, node):
        for _ in tree:
            node = tree.get(node, node)
        return node not in tree

    trees = (dict(zip(choices, parents, strict=True)) for parents in product(*choices.values()))
    return [tree for tree in trees if all(rooted(tree, node) for node in tree)]


def best_over(network, trees, directions=("uplink",)):
    """The best ratio of the worse direction on any of these trees."""
    demands = {d: network.demands(d) for d in directions}
    asked = {q for wanted in demands.values() for q in wanted.values() if q}
    best = Fraction(not asked)

    def fails(ratio, tree):
        needs = {d: {s: math.ceil(ratio * q) for s, q in demands[d].items()} for d in directions}
        return not all(carries(network, tree, needs[d], d) for d in needs)

    for ratio in sorted({Fraction(b, q) for q in asked for b in range(1, q + 1)}):
        trees = list(dropwhile(partial(fails, ratio), trees))
        if not trees:
            break
        best = ratio
    return best


def forked_network(seed, most_nodes=7):
    """Two relays at the gateway, most stations behind the first, and links that go sideways."""
    draws = random.Random(seed)
    ids = [str(i) for i in range(draws.randint(6, most_nodes))]
    tree = {"1": "0", "2": "0", "3": "2"} | {
        node: draws.choice("1114"[: int(node) - 1]) for node in ids[4:]
    }
    sideways = [
        pair for pair in combinations(ids[2:], 2) if draws.random() < (0.7 if "3" in pair else 0.2)
    ]
    nodes = [Node(n, *(draws.randint(0, 1 if n in "23" else 3) for _ in "ud")) for n in tree]
    density = draws.choice((0, 0.2, 0.7))
    return Network(
        nodes=[Node("0"), *nodes],
        gateway="0",
        dofs=1 + seed % 3,
        frame=[draws.randint(len(ids) - 1, 2 * len(ids) - 1) for _ in "ud"],
        links=[*tree.items(), *sideways],
        interference=[pair for pair in combinations(ids, 2) if draws.random() < density],
        tree=tree,
    )


def additive_network(seed, nodes=7):
    """Branches from the gateway, with measured losses that let two or three far links add up."""
    draws, ids = random.Random(seed), [str(i) for i in range(nodes)]
    tree = {node: ids[max(0, i - 3)] for i, node in enumerate(ids) if i}
    pairs = list(combinations(ids, 2))
    links = sorted({*((v, u) for u, v in tree.items()), *draws.sample(pairs, 2)})
    losses = [(*p, draws.uniform(*(88, 97) if p in links else (98, 112))) for p in pairs]
    return Network(
        nodes=[Node(n, *(draws.randint(1, 3) for _ in "ud")) for n in draws.sample(ids, nodes)],
        gateway="0",
        dofs=1 + seed % 2,
        frame=[draws.randint(nodes, 2 * nodes) for _ in "ud"],
        links=links,
        interference=draws.sample(pairs, 2),
        radio={"path_loss": losses},
        tree=tree,
    )


def wide_network(seed, most_nodes=7, top_rate=4, top_demand=5):
    """A tiny network with several gateways, wires, rates and nodes with DOFs of their own."""
    draws = random.Random(seed)
    ids = [f"n{i}" for i in range(draws.randint(5, most_nodes))]
    count = draws.choice((1, 2, 2))
    tree = {node: draws.choice(ids[max(0, i - 2) : i]) for i, node in enumerate(ids) if i >= count}
    pairs = list(combinations(ids, 2))
    joined = sorted({*((v, u) for u, v in tree.items()), *draws.sample(pairs, draws.randint(1, 4))})
    wired = [pair for pair in joined if draws.random() < 0.2]
    links = [pair for pair in joined if pair not in wired or draws.random() < 0.3]
    nodes = [
        Node(n, *(draws.randint(0, top_demand) for _ in "ud"), dofs=draws.choice((None, 1, 2)))
        for n in draws.sample(ids, len(ids))
    ]
    return Network(
        nodes=nodes,
        gateways=ids[:count],
        dofs=1 + seed % 2,
        frame=[draws.randint(3, 8) for _ in "ud"],
        links=links,
        wired=wired,
        rates=[(*pair, draws.randint(2, top_rate)) for pair in links if draws.random() < 0.4],
        interference=[pair for pair in pairs if draws.random() < 0.6],
        tree=tree,
    )
