"""The rules of a minislot: whether an entry keeps them, and what its links then carry."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple, TypeVar

import numpy as np

from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.frozen import FrozenDict, Ints, ints
from itcp_opt.core.graph import Graph
from itcp_opt.core.network import Network, Pair, channel_name, graph_of
from itcp_opt.core.plan import Entry, transmissions_of
from itcp_opt.core.propagation import Propagation
from itcp_opt.verify.sinr import Powers

T = TypeVar("T")

_MOST_CACHED = 2_000_000  # interferers of all nodes together; more would take too much memory
_MOST_NODES = 5000  # more would take too long to cache


@dataclass(frozen=True)
class Rules:
    """All that a minislot depends on."""

    #: For transmitters and a set of receivers, each (transmitter, receiver) that interferes.
    interfering: Callable[[Iterable[str], Set[str]], list[Pair]]
    dofs: Callable[[str], int]
    radios: Callable[[str], int] = lambda _: 1  #: no more than there are channels
    channels: int = 1
    channel_names: Sequence[str] = ()
    pinned: Mapping[Pair, int] = FrozenDict()  #: by link, in both directions: its only channel
    conflicts: Mapping[Pair, Set[Pair]] = FrozenDict()
    powers: Powers | None = None

    @classmethod
    def of(cls, network: Network) -> "Rules":
        graph, channels = graph_of(network), network.channels

        def dofs(node: str) -> int:
            return network.nodes[graph.index[node]].dofs or network.dofs

        def radios(node: str) -> int:
            return min(network.nodes[graph.index[node]].radios or network.radios, channels)

        pinned = {link: c for u, v, c in network.link_channels for link in ((u, v), (v, u))}
        if graph.interference.matrix.nnz > _MOST_CACHED or len(graph.ids) > _MOST_NODES:
            interfering = partial(_by_rows, graph)
        else:
            interfering = partial(_by_sets, cache(lambda n: frozenset(network.interferers(n))))
        conflicts = _partners(network.conflicts)
        rules = cls(interfering, dofs, radios, channels, network.channel_names, pinned, conflicts)
        return rules.with_radio(graph.propagation, graph.index)

    @classmethod
    def of_pairs(
        cls, interference: Iterable[Pair], dofs: int, conflicts: Iterable[tuple[Pair, Pair]] = ()
    ) -> "Rules":
        interfering = partial(_by_sets, _partners(interference).__getitem__)
        return cls(interfering, lambda _: dofs, conflicts=_partners(conflicts))

    def with_radio(self, radio: Propagation | None, index: Mapping[str, int]) -> "Rules":
        return replace(self, powers=Powers(radio, index, self.interfering) if radio else None)


def _partners(pairs: Iterable[tuple[T, T]]) -> dict[T, set[T]]:
    partners: dict[T, set[T]] = defaultdict(set)
    for first, second in pairs:
        partners[first].add(second)
        partners[second].add(first)
    return partners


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


def minislot_faults(
    rules: Rules, links: Sequence[Pair], nulls: Sequence[Pair], backoffs: Sequence[float] = ()
) -> list[str]:
    """Every way in which links and nulls between known nodes break the model, on one channel."""
    if len(links) < 2 and not nulls and not any(backoffs):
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
    faults += hindrances(rules, links, backoffs)
    return faults + [
        f"transmitter {quoted(tx)} interferes with receiver {quoted(rx)}, "
        "and neither has a null for it"
        for tx, rx in sorted(bare, key=str)
    ]


def hindrances(rules: Rules, links: Sequence[Pair], backoffs: Sequence[float] = ()) -> list[str]:
    """The faults on one channel that no null can mend: a conflict, or an SINR that is too low."""
    faults = [
        f"link {quoted(a[0])} to {quoted(a[1])} conflicts with {quoted(b[0])} to {quoted(b[1])}"
        for a, b in _conflicting(rules, links)
    ]
    return faults + (rules.powers.faults(links, backoffs) if rules.powers and links else [])


def witness_faults(rules: Rules, links: Sequence[Pair], witness: Collection[str]) -> list[str]:
    """Nothing, if `witness` proves that the links cannot be active together."""
    nodes = set(witness)
    if len(nodes) == 1 and sum(not nodes.isdisjoint(link) for link in links) > 1:
        return []
    named = [link for link in links if link[0] in nodes]
    if hindrances(rules, named):
        return []
    pairs = {frozenset(pair) for pair in _interfering_pairs(rules, links) if nodes.issuperset(pair)}
    if len(pairs) > sum(rules.dofs(node) - 1 for node in nodes):
        return []
    return [f"the witness proves nothing: its {len(nodes)} nodes can null their {len(pairs)} pairs"]


def conflicting_places(rules: Rules, links: Sequence[Pair]) -> tuple[Ints, Ints]:
    """The rows and columns at which a table of these links has a conflict. Links may recur."""
    places: dict[Pair, list[int]] = defaultdict(list)
    for place, link in enumerate(links):
        places[link].append(place)
    cells = [(i, j) for a, b in _conflicting(rules, links) for i in places[a] for j in places[b]]
    rows, columns = ints(cells).reshape(-1, 2).T
    return np.append(rows, columns), np.append(columns, rows)


def _conflicting(rules: Rules, links: Sequence[Pair]) -> list[tuple[Pair, Pair]]:
    if not rules.conflicts:
        return []
    active = set(links)
    return sorted((a, b) for a in active for b in active & rules.conflicts.get(a, set()) if a < b)


def _interfering_pairs(rules: Rules, links: Sequence[Pair]) -> list[Pair]:
    intended = set(links)
    pairs = rules.interfering(dict(links), {rx for _, rx in links})
    return [pair for pair in pairs if pair not in intended]


class OnChannel(NamedTuple):
    """What an entry has on one channel."""

    places: list[int]  #: of its links in the entry
    links: list[Pair]
    backoffs: list[float]
    nulls: list[Pair]


def entry_faults(
    rules: Rules, entries: Sequence[Entry], links: Collection[Pair], nodes: Collection[str]
) -> list[str]:
    """Every violation in entries that may use these `links`, each with its minislots."""
    faults, start = [], 1
    known: dict[tuple[int, ...], list[str]] = {}
    for entry in entries:
        if not is_count(entry.minislots):
            faults.append(f"an entry at minislot {start} lasts {quoted(entry.minislots)} minislots")
            continue
        if (content := identity(entry)) not in known:
            known[content] = malformed(rules, entry, links, nodes) or _rule_faults(rules, entry)
        end = start + entry.minislots - 1
        when = f"minislots {start}-{end}" if end > start else f"minislot {start}"
        faults += [f"{when}: {fault}" for fault in known[content]]
        start = end + 1
    return faults


def malformed(
    rules: Rules, entry: Entry, links: Collection[Pair], nodes: Collection[str]
) -> list[str]:
    """What an entry names that the network does not have."""
    faults = [
        f"{quoted(link[0])} to {quoted(link[1])} is not a link of the tree that takes "
        "minislots in this direction"
        for link in entry.links
        if tuple(link) not in links
    ]
    for node, target, *channel in entry.nulls:
        if node not in nodes or target not in nodes or node == target:
            faults.append(
                f"the null from {quoted(node)} at {quoted(target)} does not join two nodes"
            )
        elif channel and channel[0] not in range(1, rules.channels + 1):
            faults.append(f"the null from {quoted(node)} is on no channel of the network")
    if entry.channels or entry.backoff_db or entry.rates:
        faults += _choices_not_offered(rules, entry)
    return faults


def _choices_not_offered(rules: Rules, entry: Entry) -> Iterator[str]:
    radio = rules.powers.radio if rules.powers else None
    for name, possible in (
        ("channels", range(1, rules.channels + 1)),
        ("backoff_db", radio.backoffs if radio else [0]),
        ("rates", radio.rates if radio else []),
    ):
        if (values := getattr(entry, name)) and len(values) != len(entry.links):
            yield f"it has {counted(len(entry.links), 'link')}, but {len(values)} in {name}"
        for value in dict.fromkeys(value for value in values if value not in possible):
            yield f"its {name} have {quoted(value)}, which the network does not offer"


def by_channel(entry: Entry) -> dict[int, OnChannel]:
    """The parts of a well-formed entry. A link or null without a channel is on the first."""
    parts: dict[int, OnChannel] = defaultdict(lambda: OnChannel([], [], [], []))
    for place, (tx, rx, channel, backoff) in enumerate(transmissions_of(entry)):
        parts[channel].places.append(place)
        parts[channel].links.append((tx, rx))
        parts[channel].backoffs.append(backoff)
    for null in entry.nulls:
        parts[null[2] if len(null) == 3 else 1].nulls.append((null[0], null[1]))
    return dict(sorted(parts.items()))


def levels_of(rules: Rules, entry: Entry) -> list[int]:
    """For each link of a well-formed entry, the highest threshold that it keeps, or -1."""
    levels = [0] * len(entry.links)
    for part in by_channel(entry).values() if rules.powers else ():
        if rules.powers and part.links:
            kept = rules.powers.levels(part.links, part.backoffs)
            for place, level in zip(part.places, kept, strict=True):
                levels[place] = level
    return levels


def steps_of(rules: Rules, entry: Entry) -> Sequence[int]:
    """The steps that each link of a well-formed entry makes in a minislot, if it works at all."""
    if not (rules.powers and rules.powers.step):
        return [1] * len(entry.links)
    stated = [rules.powers.radio.rates.index(rate) for rate in entry.rates]
    return [rules.powers.steps[max(level, 0)] for level in stated or levels_of(rules, entry)]


def steps_made(rules: Rules, entries: Sequence[Entry]) -> Counter[Pair]:
    """By link, the steps that it makes in all the well-formed `entries`."""
    lasts, sample = Counter[tuple[int, ...]](), dict[tuple[int, ...], Entry]()
    for entry in entries:
        sample[content := identity(entry)] = entry
        lasts[content] += entry.minislots
    made: dict[Pair, int] = defaultdict(int)
    for content, entry in sample.items():
        minislots = lasts[content]
        for link, steps in zip(entry.links, steps_of(rules, entry), strict=True):
            made[link] += steps * minislots
    return Counter(made)


def is_count(value: object) -> bool:
    return isinstance(value, int) and value >= 0


def identity(entry: Entry) -> tuple[int, ...]:
    """Where a method's link set recurs, its parts are the same objects, and are checked once."""
    return tuple(map(id, (entry.links, entry.nulls, entry.channels, entry.backoff_db, entry.rates)))


def _rule_faults(rules: Rules, entry: Entry) -> list[str]:
    if rules.channels == 1 and all(len(null) == 2 for null in entry.nulls):
        faults = minislot_faults(rules, entry.links, entry.nulls, entry.backoff_db)
    else:
        faults = list(_channel_faults(rules, entry))
    if faults or not (entry.rates and rules.powers):
        return faults
    rates, levels = rules.powers.radio.rates, levels_of(rules, entry)
    return [
        f"link {quoted(tx)} to {quoted(rx)} is given the rate {stated:g}, but its SINR allows "
        f"{rates[level]:g}"
        for (tx, rx), stated, level in zip(entry.links, entry.rates, levels, strict=True)
        if stated > rates[level]
    ]


def _channel_faults(rules: Rules, entry: Entry) -> Iterator[str]:
    for channel, part in by_channel(entry).items():
        name = channel_name(rules.channel_names, channel)
        for fault in minislot_faults(rules, part.links, part.nulls, part.backoffs):
            yield f"on channel {name}, {fault}"
        for tx, rx in part.links:
            if (own := rules.pinned.get((tx, rx), channel)) != channel:
                only = channel_name(rules.channel_names, own)
                yield f"link {quoted(tx)} to {quoted(rx)} may use channel {only}, not {name}"
    for node, count in Counter(node for link in entry.links for node in link).items():
        if count > (radios := rules.radios(node)):
            has = counted(radios, "radio")
            yield f"node {quoted(node)} is in {count} links at once, but has {has}"
