"""The rules of one minislot, and the counting argument that shows when they cannot be kept."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from itcp_opt.core.errors import quoted
from itcp_opt.core.network import Network, Pair


@dataclass(frozen=True)
class Radio:
    """All that a minislot depends on: who interferes with a node, and the DOFs."""

    interferers: Callable[[str], frozenset[str]]
    dofs: int

    @classmethod
    def of(cls, network: Network) -> "Radio":
        return cls(cache(lambda node: frozenset(network.interferers(node))), network.dofs)

    @classmethod
    def of_pairs(cls, interference: Iterable[Pair], dofs: int) -> "Radio":
        heard = defaultdict(set)
        for first, second in interference:
            heard[first].add(second)
            heard[second].add(first)
        return cls(cache(lambda node: frozenset(heard[node])), dofs)


def minislot_faults(radio: Radio, links: Sequence[Pair], nulls: Sequence[Pair]) -> list[str]:
    """Every way in which links and nulls between known nodes break the model."""
    faults = []
    ends = [node for link in links for node in link]
    if len(set(ends)) < len(ends):
        for node, count in Counter(ends).items():
            if count > 1:
                faults.append(f"node {quoted(node)} is in {count} links at once")

    formed = dict.fromkeys(nulls)
    for node, count in Counter([node for node, _ in formed]).items():
        if count >= radio.dofs:
            faults.append(
                f"node {quoted(node)} forms {count} nulls, but K = {radio.dofs} "
                f"allows {radio.dofs - 1}"
            )

    for tx, rx in _interfering_pairs(radio, links):
        if (tx, rx) not in formed and (rx, tx) not in formed:
            faults.append(
                f"transmitter {quoted(tx)} interferes with receiver {quoted(rx)}, "
                "and neither has a null for it"
            )
    return faults


def witness_faults(radio: Radio, links: Sequence[Pair], witness: Collection[str]) -> list[str]:
    """Nothing, if `witness` proves that the links cannot be active together."""
    nodes = set(witness)
    if len(nodes) == 1 and sum(not nodes.isdisjoint(link) for link in links) > 1:
        return []
    pairs = {frozenset(pair) for pair in _interfering_pairs(radio, links) if nodes.issuperset(pair)}
    if len(pairs) > (radio.dofs - 1) * len(nodes):
        return []
    return [f"the witness proves nothing: its {len(nodes)} nodes can null their {len(pairs)} pairs"]


def _interfering_pairs(radio: Radio, links: Sequence[Pair]) -> list[Pair]:
    receivers, intended = {rx for _, rx in links}, set(links)
    return [
        (tx, rx)
        for tx in dict(links)
        for rx in sorted(radio.interferers(tx) & receivers, key=str)
        if (tx, rx) not in intended
    ]
