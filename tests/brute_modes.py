"""Every minislot of a tiny network with channels, radios, conflicts, rates, powers and beams.

All is computed in floats from the fields of the network, as the manual defines them.
"""

import cmath
import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations

from itcp_opt import Network, Node, Transmission
from tests import brute

MCS = [[5, 2], [8, 3], [14, 6], [11, 4]]


def mixed_network(seed, most_nodes=6):
    """Each feature is there or not, by chance. The frame is short, so that minislots are scarce."""
    draws = random.Random(seed)

    def maybe(chance=0.4):
        return draws.random() < chance

    ids = [f"n{i}" for i in range(draws.randint(4, most_nodes))]
    count = 2 if maybe(0.25) else 1
    tree = {node: draws.choice(ids[max(0, i - 2) : i]) for i, node in enumerate(ids) if i >= count}
    pairs = list(combinations(ids, 2))
    joined = sorted({*((v, u) for u, v in tree.items()), *draws.sample(pairs, 2)})
    wired = [pair for pair in joined[1:] if maybe(0.08)]
    links = [pair for pair in joined if pair not in wired]
    arcs = [*links, *(link[::-1] for link in links)]
    channels, radio = draws.choice((1, 1, 2, 2, 3)), {}
    if maybe(0.7):
        measured = list(permutations(ids, 2)) if maybe() else pairs
        losses = [(*p, draws.uniform(*(90, 103) if p in arcs else (98, 118))) for p in measured]
        radio = {"path_loss": losses} | ({"mcs": MCS} if maybe(0.6) else {"sinr_db": 5})
        radio |= {"backoff_db": [0, 6]} if maybe() else {}
        radio |= {"beamwidth_deg": 100, "side_lobe_db": 8} if maybe(0.3) else {}
    nodes = [
        Node(
            node,
            *(draws.randint(0, 12 if "mcs" in radio else 4) for _ in "ud"),
            x=draws.uniform(0, 1000),
            y=draws.uniform(0, 1000),
            dofs=2 if maybe(0.3) else None,
            radios=draws.choice((None, None, 1, 2, 3)),
        )
        for node in draws.sample(ids, len(ids))
    ]
    pinned = [link for link in links if seed % 3 == 0 and maybe()]
    return Network(
        nodes=nodes,
        gateways=ids[:count],
        dofs=1,
        frame=[draws.randint(2, 5) for _ in "ud"],
        links=links,
        wired=wired,
        rates=[(*link, 2) for link in links if "mcs" not in radio and maybe(0.2)],
        interference="none" if maybe() else draws.sample(pairs, 2),
        conflicts=[draws.sample(arcs, 2) for _ in range(draws.choice((0, 0, 6)))],
        channels=channels,
        radios=draws.choice((1, 2)),
        link_channels=[(*link, draws.randint(1, channels)) for link in pinned],
        radio=radio or None,
        tree=tree,
    )


def _dbm(network, sent, receiver):
    loss = {(b, a): db for a, b, db in network.radio["path_loss"]}
    loss |= {(a, b): db for a, b, db in network.radio["path_loss"]}
    return network.radio["power_dbm"] - sent.backoff_db - loss[sent.tx, receiver]


def _side_lobe(network, node, aim, other):
    at = {n.id: complex(n.x, n.y) for n in network.nodes}
    turn = math.degrees(cmath.phase((at[other] - at[node]) / (at[aim] - at[node])))
    aside = abs(turn) > network.radio.get("beamwidth_deg", 360) / 2
    return network.radio["side_lobe_db"] if aside else 0


def _rate(network, sent, together):
    fixed = brute.rates_in(network)[sent.tx, sent.rx]
    if not (radio := network.radio):
        return fixed
    heard = 10 ** (radio["noise_dbm"] / 10)
    for other in together:
        if other != sent and other.tx not in network.interferers(sent.rx):
            lost = _side_lobe(network, other.tx, other.rx, sent.rx)
            lost += _side_lobe(network, sent.rx, sent.tx, other.tx)
            heard += 10 ** ((_dbm(network, other, sent.rx) - lost) / 10)
    sinr = _dbm(network, sent, sent.rx) - 10 * math.log10(heard)
    table = radio.get("mcs", [(radio["sinr_db"], fixed)])
    return max((rate for least, rate in table if sinr >= least), default=0)


def rates(network, minislot):
    """What each transmission carries, or None if they do not fit together."""
    own = {node.id: node for node in network.nodes}
    busy = Counter(node for sent in minislot for node in sent[:2])
    if any(count > (own[node].radios or network.radios) for node, count in busy.items()):
        return None
    heard = {frozenset((a, b)) for a in own for b in network.interferers(a)}
    dofs, carried = {node: own[node].dofs or network.dofs for node in own}, {}
    for channel in {sent.channel for sent in minislot}:
        together = [sent for sent in minislot if sent.channel == channel]
        links = [sent[:2] for sent in together]
        in_conflict = any({*pair} <= {*links} for pair in network.conflicts)
        if in_conflict or not brute.can_share(links, heard, dofs):
            return None
        carried |= {sent: _rate(network, sent, together) for sent in together}
    return [carried[sent] for sent in minislot] if all(carried.values()) else None


def minislots(network, links):
    """For every set of transmissions on these directed links that fits, what each link carries."""
    pinned = {frozenset(row[:2]): [row[2]] for row in network.link_channels}
    found = {(): []}
    for link in links:
        for channel in pinned.get(frozenset(link), range(1, network.channels + 1)):
            for backoff in (network.radio or {}).get("backoff_db", [0]):
                larger = [(*known, Transmission(*link, channel, backoff)) for known in found]
                found |= {sent: carried for sent in larger if (carried := rates(network, sent))}
    vectors = set()
    for minislot, carried in found.items():
        total = dict.fromkeys(links, 0)
        for sent, rate in zip(minislot, carried, strict=True):
            total[sent[:2]] += rate
        vectors.add(tuple(total.values()))
    return _best_only(vectors)


def _best_only(vectors):
    kept = []
    for vector in sorted(vectors, key=sum, reverse=True):
        if not any(all(map(int.__ge__, other, vector)) for other in kept):
            kept.append(vector)
    return kept


def capacities(network, most, direction):
    """The best ways in which links can carry up to `most` in a subframe."""
    one, reached = minislots(network, list(most)), [(0,) * len(most)]
    for _ in range(network.minislots(direction)):
        sums = (map(int.__add__, a, b) for a in reached for b in one)
        reached = _best_only({tuple(map(min, total, most.values())) for total in sums})
    return [dict(zip(most, vector, strict=True)) for vector in reached]


def tree_capacities(network, tree, direction):
    """`capacities` for the radio links of a tree."""
    speed, full = (
        brute.rates_in(network),
        brute.loads_of(tree, network.demands(direction), direction),
    )
    return capacities(network, {e: n for e, n in full.items() if speed[e] < math.inf}, direction)


def optimum(network, tree, direction="uplink"):
    """The best minimum ratio on a tree."""
    demands, possible = network.demands(direction), tree_capacities(network, tree, direction)
    for ratio in sorted({Fraction(b, q) for q in demands.values() for b in range(1, q + 1)})[::-1]:
        shares = {station: math.ceil(ratio * q) for station, q in demands.items()}
        needs = brute.loads_of(tree, shares, direction)
        if any(all(needs[link] <= room[link] for link in room) for room in possible):
            return ratio
    return Fraction(not any(demands.values()))
