"""The `SchedulingTask` that a user's function is given, and the way back from its link sets."""

import math
from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, permutations
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from itcp_opt.core.errors import CheckError, InputError, quoted, require_known
from itcp_opt.core.frozen import FrozenDict, ints
from itcp_opt.core.graph import WIRED, index_of
from itcp_opt.core.network import Direction, Network, Pair
from itcp_opt.core.node import as_id
from itcp_opt.core.plan import Entry, Transmission, transmissions_of
from itcp_opt.core.result import Result
from itcp_opt.dof.problem import spare_dofs
from itcp_opt.minislot.entries import number_of
from itcp_opt.minislot.heaviest.methods import METHODS
from itcp_opt.minislot.pairs import airtime, interfering_pairs, most_steps
from itcp_opt.minislot.rank import counting, never_together, rank
from itcp_opt.minislot.sets import alone, filled, fits, members_of, runs_of
from itcp_opt.minislot.slot import Minislot, sums_to_check
from itcp_opt.minislot.table import has_choices
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.best_minislot import Weights, checked_weights, heaviest_entry, step_rates
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.special_case import is_special_case
from itcp_opt.solvers.user_code import calling_user, require_no_model

if TYPE_CHECKING:
    import networkx as nx

#: A pair (transmitter, receiver) sends at full power, on the first channel that fits.
Sent: TypeAlias = Pair | Transmission
#: Its links, or what `SchedulingTask.best` gave.
OneMinislot: TypeAlias = Iterable[Sent] | Entry | Result[Entry]

_MOST_TRIED = 1000  # link sets, to tell whether the conflicts are the whole rule


@dataclass(frozen=True)
class SchedulingTask:
    """What a user's scheduler or formulation is given. It can be pickled.

    The scheduler returns, or yields, the links to activate in each minislot, each a pair
    (transmitter, receiver) or a `Transmission`. Nulls are then assigned, the link capacities are
    filled fairly, and the result is checked like any other. `loads` allow for the rate that each
    link has alone, and leave out wires, which are never scheduled.
    """

    network: Network
    tree: Mapping[str, str]
    direction: Direction
    minislots: int
    loads: Mapping[Pair, int]  #: by (transmitter, receiver): minislots that full demand would need
    seed: int
    _problem: Problem = field(repr=False, compare=False)
    _deadline: Deadline | None = field(repr=False, compare=False)

    @cached_property
    def demands(self) -> Mapping[str, float]:
        """By station, in the network's unit."""
        return FrozenDict(self.network.demands(self.direction))

    @cached_property
    def spare_dofs(self) -> Mapping[str, int]:
        """By node, the nulls that it can form on a channel."""
        return spare_dofs(self.network)

    @property
    def null_pairs(self) -> KeysView[Pair]:
        """Each (transmitter, receiver) that needs a null if both are active on one channel.

        It is a set with a fixed order.
        """
        return self._null_pairs.keys()

    @cached_property
    def conflicts(self) -> "nx.Graph[Pair]":
        """A graph on the links of `loads`, with an edge where two can never share a minislot."""
        import networkx as nx

        links = list(self.loads)
        graph: nx.Graph[Pair] = nx.Graph()
        apart = never_together(self._problem.slot.table, ints(self._problem.links))
        graph.add_nodes_from(links)
        graph.add_edges_from((links[i], links[j]) for i, j in np.argwhere(np.triu(apart)).tolist())
        return graph

    @cached_property
    def pairwise(self) -> bool:
        """Whether `conflicts` are the whole rule. It is False where that is not quickly shown.

        Any links without an edge among them then fit, at their full rates, and none sends twice.
        """
        import networkx as nx

        table, loaded = self._problem.slot.table, self._problem.links
        if (most_steps(table) > table.best)[loaded].any():
            return False
        plain = not self._has_choices and not len(table.sinr.gain) and table.radios.max() == 1
        if plain and (not table.spare.any() or is_special_case(self.network)):
            return True
        link_sets = nx.find_cliques(nx.complement(self.conflicts))
        if self._has_choices:  # the channel of a link then depends on those before it
            link_sets = (list(order) for links in link_sets for order in permutations(links))
        full_rate = {link: self.rates([link])[0] for link in self.loads}
        return all(
            tried < _MOST_TRIED and self.rates(links) == [full_rate[link] for link in links]
            for tried, links in enumerate(link_sets)
        )

    def route(self, station: str | int) -> list[Pair]:
        """The radio links that a station's traffic takes, in the order in which it takes them."""
        problem = self._problem
        upward = problem.route(index_of(problem.graph.index, station, "route"))
        links = [problem.names.links[link] for link in upward if problem.rate[link] != WIRED]
        return links if self.direction == "uplink" else links[::-1]

    def rank(self, links: Iterable[Pair]) -> int:
        """An upper bound on how many of these links fit in one minislot, exact where that is quick.

        A link counts once for each channel that it sends on. So their loads sum to at most
        `rank(links) * minislots`.
        """
        try:
            chosen = {self._link(pair) for pair in _listed(links, "links")}
        except CheckError as error:
            raise InputError(f"rank: {error}.") from None
        ones = np.ones_like(self._problem.parent)
        return rank(self._counting, chosen, ones, Deadline.after(math.inf))

    def fits(self, links: OneMinislot) -> bool:
        """Whether these links of the tree can be active in one minislot."""
        return fits(self._problem.slot, self._numbered(links))

    def rates(self, links: OneMinislot) -> list[float]:
        """What each would carry beside the others, in the unit of the network's link rates.

        One that does not fit beside those before it carries 0.
        """
        slot, names = self._problem.slot, self._problem.names
        numbers, steps, _ = members_of(slot, [self._numbered(links)], checking=True)
        if adaptive := names.rates:
            return [adaptive.get(count, 0) for count in steps.tolist()]
        stated = (self._problem.stated_rate[link] for link in numbers.tolist())
        return [rate * count for rate, count in zip(stated, steps.tolist(), strict=True)]

    def best(self, weights: Weights, method: str = "search") -> Result[Entry]:
        """`best_minislot` for links of the tree. Yield its `solution`, or the result itself."""
        require_known("method", method, METHODS)
        rate, options = step_rates(self.network), Options(seed=self.seed)
        prices = {self._link(e): w * rate(e) for e, w in checked_weights(weights).items()}
        settings = Settings(self._deadline or options.start().deadline, options)
        return heaviest_entry(self._problem.slot, self._problem.names, prices, method, settings)

    @cached_property
    def _null_pairs(self) -> dict[Pair, None]:
        table, ids = self._problem.slot.table, self._problem.graph.ids
        pairs = interfering_pairs(table, table.first[ints(self._problem.links)])
        upward = [(ids[u], ids[v]) for u, v in pairs]
        return dict.fromkeys(upward if self.direction == "uplink" else [p[::-1] for p in upward])

    @cached_property
    def _counting(self) -> Minislot:
        return counting(self._problem.slot)

    @cached_property
    def _number(self) -> dict[Pair, int]:
        """Of each radio link of the tree."""
        problem = self._problem
        return {problem.names.links[i]: i for i in problem.stations if problem.rate[i] != WIRED}

    @cached_property
    def _has_choices(self) -> bool:
        return has_choices(self._problem.slot.table)

    def _numbered(self, links: object) -> list[int]:
        """The transmissions of one minislot, in any form that a user may give."""
        if type(links) is list and not self._has_choices:  # `fits` meets this millions of times
            with suppress(KeyError, TypeError):
                return [*map(self._number.__getitem__, links)]
        if isinstance(links, Result):
            links = links.solution
        if isinstance(links, Entry):
            links = transmissions_of(links)
        listed = list(_listed(links, "the links of one minislot"))
        chosen = [self._chosen(sent) if isinstance(sent, Transmission) else None for sent in listed]
        for i, sent in enumerate(listed):
            if chosen[i] is None:
                chosen[i] = self._first_that_fits(self._link(sent), chosen)
        return [number for number in chosen if number is not None]

    def _link(self, pair: object) -> int:
        key = tuple(map(as_id, _listed(pair, "a (transmitter, receiver) pair")))
        if key not in self._number:
            where = f"in the {self.direction}{', or is a wire' if self.network.wired else ''}"
            raise CheckError(f"{quoted(pair)} is not a link of the tree {where}")
        return self._number[key[0], key[1]]

    def _chosen(self, sent: Transmission) -> int:
        problem, link = self._problem, self._link((sent.tx, sent.rx))
        number = number_of(problem.slot.table, problem.names, link, sent.channel, sent.backoff_db)
        if number is None:
            raise CheckError(
                f"{quoted(sent.tx)} cannot send to {quoted(sent.rx)} on channel "
                f"{quoted(sent.channel)} with a backoff of {quoted(sent.backoff_db)} dB"
            )
        return number

    def _first_that_fits(self, link: int, chosen: list[int | None]) -> int:
        """If none does, the first, so that the checker says why."""
        slot, others = self._problem.slot, [number for number in chosen if number is not None]
        if self._has_choices:
            for number in set(filled(slot, others, ints([link]), harmless=False)) - set(others):
                return number
        return alone(slot, link)[0]


SchedulerFunction: TypeAlias = Callable[[SchedulingTask], Iterable[OneMinislot]]


def task_of(problem: Problem, seed: int = 0, deadline: Deadline | None = None) -> SchedulingTask:
    """The problem by id. Without a `deadline`, each call of `best` has the default time limit."""
    network, direction, minislots = problem.network, problem.direction, problem.minislots
    needed = airtime(problem.slot.table, problem.loads(problem.demand)).tolist()
    loads = FrozenDict({problem.names.links[link]: needed[link] for link in problem.links})
    tree = FrozenDict(named_tree(network, problem.parent))
    return SchedulingTask(network, tree, direction, minislots, loads, seed, problem, deadline)


def link_sets_of(task: SchedulingTask, returned: object) -> Iterator[list[int]]:
    """A user's link sets by number, up to one more than the subframe holds; or a CheckError."""
    listed = _listed(returned, "a link set for each minislot")
    return map(task._numbered, islice(listed, task.minislots + 1))


def run_custom(function: SchedulerFunction, problem: Problem, settings: Settings) -> Answer:
    """Call a user's scheduler. One that yields is stopped in time for its answer to be checked."""
    task = task_of(problem, settings.seed, settings.deadline)
    with calling_user(function, settings.seed):
        returned = require_no_model(function, function(task))
        link_sets, finishing, cut_short = [], 0.0, False
        for chosen in link_sets_of(task, returned):
            link_sets.append(chosen)
            size = len(chosen)
            finishing += budget.finishing(size, size, sums_to_check(problem.slot, size))
            if isinstance(returned, Iterator) and settings.deadline.remaining <= finishing:
                cut_short = len(link_sets) < problem.minislots
                break
    if len(link_sets) > problem.minislots:
        raise CheckError(f"it returned more link sets than the {problem.minislots} minislots")
    return Answer(runs_of(link_sets), cut_short=cut_short)


def _listed(value: object, what: str) -> Iterable[object]:
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise CheckError(f"expected {what}, not {quoted(value)}")
    return value
