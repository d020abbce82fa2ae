"""From sets of numbered transmissions to the entries of a plan, and from a user's names back."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.graph import Direction, Graph
from itcp_opt.core.network import Pair
from itcp_opt.core.plan import Entry, Transmission, transmissions_of
from itcp_opt.minislot.sets import Cover, LinkSet, Runs, cover_of, members_of, nulls_for
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import Medium, Table

Null: TypeAlias = tuple[int, int, int]  #: (node that spends the DOF, node it points at, channel)


class Names(NamedTuple):
    """What a plan calls the things of a table."""

    medium: Medium
    nodes: Sequence[str]
    links: Sequence[Pair]  #: each as (transmitter, receiver), as it really sends

    @classmethod
    def of(cls, graph: Graph, links: Iterable[tuple[int, int]], direction: Direction) -> "Names":
        """For links that are each (child, parent)."""
        ids, upward = graph.ids, direction == "uplink"
        named = [(ids[u], ids[v]) if upward else (ids[v], ids[u]) for u, v in links]
        return cls(Medium.of(graph), ids, named)

    @property
    def backoffs(self) -> tuple[float, ...]:
        return self.medium.propagation.backoffs if self.medium.propagation else (0,)

    @property
    def rates(self) -> dict[int, float]:
        """With adaptive rates, the user's number for each count of steps."""
        stated = self.medium.propagation.rates if self.medium.propagation else ()
        return dict(zip(self.medium.steps, stated, strict=False))


def as_entries(
    slot: Minislot, names: Names, runs: Runs, nulls: Mapping[LinkSet, Sequence[Null]] | None = None
) -> tuple[Entry, ...]:
    """The entries for some runs. Their nulls are assigned here, unless they are given."""
    table, link_sets = slot.table, list(dict.fromkeys(links for links, _ in runs))
    if nulls is None:
        rows, null_ends = nulls_for(slot, link_sets)
    else:
        rows = ints([null for links in link_sets for null in nulls.get(links, ())]).reshape(-1, 3)
        null_ends = list(accumulate(len(nulls.get(links, ())) for links in link_sets))
    named_nulls = _named_nulls(names, rows)

    links, steps, sizes = members_of(slot, link_sets)
    lists: dict[str, tuple[Any, ...]] = {
        "links": tuple(map(names.links.__getitem__, links.tolist()))
    }
    members = [transmission for links in link_sets for transmission in links]
    if names.medium.channels > 1:
        lists["channels"] = tuple((table.channel[members] + 1).tolist())
    if len(backoffs := names.backoffs) > 1:
        lists["backoff_db"] = tuple(backoffs[power] for power in table.power[members].tolist())
    if rates := names.rates:  # one that does not fit is left to the checker, at the lowest rate
        lists["rates"] = tuple(rates[count or min(rates)] for count in steps.tolist())

    spans = zip(pairwise([0, *accumulate(sizes.tolist())]), pairwise([0, *null_ends]), strict=True)
    fields: dict[LinkSet, dict[str, Any]] = {
        link_set: {key: values[slice(*own)] for key, values in lists.items()}
        | {"nulls": named_nulls[slice(*nulled)]}
        for link_set, (own, nulled) in zip(link_sets, spans, strict=True)
    }
    entries = {run: Entry(run[1], **fields[run[0]]) for run in dict.fromkeys(runs)}
    return tuple(map(entries.__getitem__, runs))


def number_of(
    table: Table, names: Names, link: int, channel: object, backoff: object
) -> int | None:
    """A link's transmission on a channel as a user counts them, if the table has it."""
    for number in range(table.first[link], table.first[link + 1]):
        if (table.channel[number] + 1, names.backoffs[table.power[number]]) == (channel, backoff):
            return number
    return None


def as_cover(table: Table, names: Names, entries: Iterable[Entry]) -> Cover:
    """The reverse of `as_entries`, for valid ones."""
    link_of = {name: link for link, name in enumerate(names.links)}

    @cache
    def number(sent: Transmission) -> int:
        found = number_of(table, names, link_of[sent.tx, sent.rx], sent.channel, sent.backoff_db)
        assert found is not None
        return found

    return cover_of(
        [(tuple(sorted(map(number, transmissions_of(e)))), e.minislots) for e in entries]
    )


def _named_nulls(names: Names, rows: Ints) -> tuple[tuple[Any, ...], ...]:
    columns = np.array(names.nodes, object)[rows[:, :2].T].tolist()
    if names.medium.channels > 1:
        columns.append((rows[:, 2] + 1).tolist())
    return tuple(zip(*columns, strict=True))
