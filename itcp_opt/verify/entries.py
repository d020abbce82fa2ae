"""The entries of a schedule: whether each can be sent, and what its links then carry."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from itcp_opt.core.errors import counted, quoted
from itcp_opt.core.network import Pair, name_among
from itcp_opt.core.plan import Entry, transmissions_of
from itcp_opt.verify.minislot import Rules, minislot_faults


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
        name = name_among(rules.channel_names, channel)
        for fault in minislot_faults(rules, part.links, part.nulls, part.backoffs):
            yield f"on channel {name}, {fault}"
        for tx, rx in part.links:
            if (own := rules.pinned.get((tx, rx), channel)) != channel:
                only = name_among(rules.channel_names, own)
                yield f"link {quoted(tx)} to {quoted(rx)} may use channel {only}, not {name}"
    for node, count in Counter(node for link in entry.links for node in link).items():
        if count > (radios := rules.radios(node)):
            has = counted(radios, "radio")
            yield f"node {quoted(node)} is in {count} links at once, but has {has}"
