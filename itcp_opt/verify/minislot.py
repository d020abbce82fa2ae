"""The rules of one minislot, and the counting argument that shows when they cannot be kept."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from itcp_opt.core.errors import quoted
from itcp_opt.core.graph import Graph
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.core.radio import Channel
from itcp_opt.verify.sinr import Powers

_MOST_CACHED = 2_000_000  # interferers of all nodes together; more would take too much memory
_MOST_NODES = 5000  # more would take too long to cache


@dataclass(frozen=True)
class Rules:
    """All that a minislot depends on: who interferes with whom, the DOFs, and any radio."""

    #: For transmitters and a set of receivers, each (transmitter, receiver) that interferes.
    interfering: Callable[[Iterable[str], Set[str]], list[Pair]]
    dofs: Callable[[str], int]
    powers: Powers | None = None

    def with_channel(self, channel: Channel | None, index: Mapping[str, int]) -> "Rules":
        return replace(self, powers=Powers(channel, index, self.interfering) if channel else None)

    @classmethod
    def of(cls, network: Network) -> "Rules":
        graph = graph_of(network)

        def dofs(node: str) -> int:
            return network.nodes[graph.index[node]].dofs or network.dofs

        if graph.interference.matrix.nnz > _MOST_CACHED or len(graph.ids) > _MOST_NODES:
            return cls(partial(_by_rows, graph), dofs).with_channel(graph.channel, graph.index)
        heard = cache(lambda node: frozenset(network.interferers(node)))
        return cls(partial(_by_sets, heard), dofs).with_channel(graph.channel, graph.index)

    @classmethod
    def of_pairs(cls, interference: Iterable[Pair], dofs: int) -> "Rules":
        heard: dict[str, set[str]] = defaultdict(set)
        for first, second in interference:
            heard[first].add(second)
            heard[second].add(first)
        return cls(partial(_by_sets, heard.__getitem__), lambda _: dofs)


def _by_sets(
    heard: Callable[[str], Set[str]], transmitters: Iterable[str], receivers: Set[str]
) -> list[Pair]:
    return [(tx, rx) for tx in transmitters for rx in heard(tx) & receivers]


def _by_rows(graph: Graph, transmitters: Iterable[str], receivers: Set[str]) -> list[Pair]:
    listens = np.zeros(len(graph.ids), bool)
    listens[[graph.index[rx] for rx in receivers]] = True
    senders = list(transmitters)
    if len(senders) < 20:  # slicing the matrix has a price of its own
        rows = ((tx, graph.interference[graph.index[tx]]) for tx in senders)
        return [(tx, graph.ids[rx]) for tx, row in rows for rx in row[listens[row]].tolist()]
    numbers, heard = graph.interference.matrix[[graph.index[tx] for tx in senders]].nonzero()
    pairs = zip(numbers[listens[heard]].tolist(), heard[listens[heard]].tolist(), strict=True)
    return [(senders[number], graph.ids[rx]) for number, rx in pairs]


def minislot_faults(rules: Rules, links: Sequence[Pair], nulls: Sequence[Pair]) -> list[str]:
    """Every way in which links and nulls between known nodes break the model."""
    if len(links) < 2 and not nulls:
        return []
    faults = []
    if len({node for link in links for node in link}) < 2 * len(links):
        for node, count in Counter(node for link in links for node in link).items():
            if count > 1:
                faults.append(f"node {quoted(node)} is in {count} links at once")

    formed = dict.fromkeys(nulls)
    for node, count in Counter([node for node, _ in formed]).items():
        if count >= (dofs := rules.dofs(node)):
            faults.append(
                f"node {quoted(node)} forms {count} nulls, but K = {dofs} allows {dofs - 1}"
            )

    pairs = _interfering_pairs(rules, links)
    bare = [pair for pair in pairs if pair not in formed and pair[::-1] not in formed]
    faults += rules.powers.faults(links) if rules.powers and links else []
    return faults + [
        f"transmitter {quoted(tx)} interferes with receiver {quoted(rx)}, "
        "and neither has a null for it"
        for tx, rx in sorted(bare, key=str)
    ]


def witness_faults(rules: Rules, links: Sequence[Pair], witness: Collection[str]) -> list[str]:
    """Nothing, if `witness` proves that the links cannot be active together."""
    nodes = set(witness)
    if len(nodes) == 1 and sum(not nodes.isdisjoint(link) for link in links) > 1:
        return []
    named = [link for link in links if link[0] in nodes]
    if rules.powers and named and rules.powers.failing(named):
        return []
    pairs = {frozenset(pair) for pair in _interfering_pairs(rules, links) if nodes.issuperset(pair)}
    if len(pairs) > sum(rules.dofs(node) - 1 for node in nodes):
        return []
    return [f"the witness proves nothing: its {len(nodes)} nodes can null their {len(pairs)} pairs"]


def _interfering_pairs(rules: Rules, links: Sequence[Pair]) -> list[Pair]:
    intended = set(links)
    pairs = rules.interfering(dict(links), {rx for _, rx in links})
    return [pair for pair in pairs if pair not in intended]
