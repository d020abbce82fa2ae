"""A user's own scheduler: a plain function from a `SchedulingTask` to link sets."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import TypeAlias

from itcp_opt.core.errors import CheckError, quoted, require_known
from itcp_opt.core.frozen import FrozenDict, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair
from itcp_opt.core.node import as_id
from itcp_opt.core.plan import Entry, Transmission, transmissions_of
from itcp_opt.core.result import Result
from itcp_opt.minislot.entries import number_of
from itcp_opt.minislot.heaviest.methods import METHODS
from itcp_opt.minislot.pairs import airtime
from itcp_opt.minislot.sets import alone, filled, fits, members_of, runs_of
from itcp_opt.minislot.slot import sums_to_check
from itcp_opt.routing.checked_tree import named_tree
from itcp_opt.runtime import budget
from itcp_opt.runtime.settings import Options, Settings
from itcp_opt.scheduling.best_minislot import Weights, checked_weights, heaviest_entry, step_rates
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.user_code import calling_user

#: A pair (transmitter, receiver) sends at full power, on the first channel that fits.
Sent: TypeAlias = Pair | Transmission
#: Its links, or what `SchedulingTask.best` gave.
OneMinislot: TypeAlias = Iterable[Sent] | Entry | Result[Entry]


@dataclass(frozen=True)
class SchedulingTask:
    """What a user's scheduler is given. It can be pickled, to be sent to other processes.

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
    _links: "_TreeLinks" = field(repr=False, compare=False)

    def fits(self, links: OneMinislot) -> bool:
        """Whether these links of the tree can be active in one minislot."""
        return fits(self._links.slot, self._links.numbered(links))

    def rates(self, links: OneMinislot) -> list[float]:
        """What each would carry beside the others, in the unit of the network's link rates.

        One that does not fit beside those before it carries 0.
        """
        return self._links.rates(links)

    def best(self, weights: Weights, method: str = "search") -> Result[Entry]:
        """`best_minislot` for links of the tree. Yield its `solution`, or the result itself."""
        return self._links.best(weights, method)


SchedulerFunction: TypeAlias = Callable[[SchedulingTask], Iterable[OneMinislot]]


def run_custom(function: SchedulerFunction, problem: Problem, settings: Settings) -> Answer:
    """Call a user's scheduler. One that yields is stopped in time for its answer to be checked.

    Raises:
        CheckError: what it returned is not link sets of this tree.
    """
    links = _TreeLinks(problem, settings)
    loads = airtime(problem.slot.table, problem.loads(problem.demand)).tolist()
    task = SchedulingTask(
        problem.network,
        FrozenDict(named_tree(problem.network, problem.parent)),
        problem.direction,
        problem.minislots,
        FrozenDict({name: loads[link] for name, link in links.number.items() if loads[link]}),
        settings.seed,
        links,
    )
    with calling_user(function, settings.seed):
        returned = _listed(function(task), "a link set for each minislot")
        link_sets, finishing, cut_short = [], 0.0, False
        for chosen in islice(returned, problem.minislots + 1):
            link_sets.append(links.numbered(chosen))
            size = len(link_sets[-1])
            finishing += budget.finishing(size, size, sums_to_check(problem.slot, size))
            if iter(returned) is returned and settings.deadline.remaining <= finishing:
                cut_short = len(link_sets) < problem.minislots
                break
    if len(link_sets) > problem.minislots:
        raise CheckError(f"it returned more link sets than the {problem.minislots} minislots")
    return Answer(runs_of(link_sets), cut_short=cut_short)


class _TreeLinks:
    """From a user's names for the links of the tree to the numbers of their transmissions."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._settings = Settings(settings.deadline, Options(seed=settings.seed))
        self.slot, self._names = problem.slot, problem.names
        by_radio = (link for link in problem.stations if problem.rate[link] != WIRED)
        self.number = {self._names.links[link]: link for link in by_radio}
        self._network, self._direction = problem.network, problem.direction
        self._has_choices = len(self.slot.table.link) > len(self.slot.table.tx)

    def numbered(self, links: object) -> list[int]:
        if type(links) is list and not self._has_choices:  # `fits` meets this millions of times
            with suppress(KeyError, TypeError):
                return [self.number[link] for link in links]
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

    def rates(self, links: OneMinislot) -> list[float]:
        numbers, steps, _ = members_of(self.slot, [self.numbered(links)], checking=True)
        if adaptive := self._names.rates:
            return [adaptive.get(count, 0) for count in steps.tolist()]
        named = (frozenset(self._names.links[link]) for link in numbers.tolist())
        return [
            self._stated.get(link, 1) * count
            for link, count in zip(named, steps.tolist(), strict=True)
        ]

    def best(self, weights: Weights, method: str) -> Result[Entry]:
        require_known("method", method, METHODS)
        rate = step_rates(self._network)
        prices = {self._link(e): w * rate(e) for e, w in checked_weights(weights).items()}
        return heaviest_entry(self.slot, self._names, prices, method, self._settings)

    @cached_property
    def _stated(self) -> dict[frozenset[str], float]:
        rows = (*self._network.rates, *self._network.capacities)
        return {frozenset(row[:2]): row[2] for row in rows}

    def _link(self, pair: object) -> int:
        key = tuple(map(as_id, _listed(pair, "a (transmitter, receiver) pair")))
        if key not in self.number:
            or_wire = ", or is a wire" if self._network.wired else ""
            raise CheckError(
                f"{quoted(pair)} is not a link of the tree in the {self._direction}{or_wire}"
            )
        return self.number[key[0], key[1]]

    def _chosen(self, sent: Transmission) -> int:
        link = self._link((sent.tx, sent.rx))
        number = number_of(self.slot.table, self._names, link, sent.channel, sent.backoff_db)
        if number is None:
            raise CheckError(
                f"{quoted(sent.tx)} cannot send to {quoted(sent.rx)} on channel "
                f"{quoted(sent.channel)} with a backoff of {quoted(sent.backoff_db)} dB"
            )
        return number

    def _first_that_fits(self, link: int, chosen: list[int | None]) -> int:
        """If none does, the first, so that the checker says why."""
        others = [number for number in chosen if number is not None]
        if self._has_choices:
            for number in set(filled(self.slot, others, ints([link]), harmless=False)) - set(
                others
            ):
                return number
        return alone(self.slot, link)[0]


def _listed(value: object, what: str) -> Iterable[object]:
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise CheckError(f"expected {what}, not {quoted(value)}")
    return value
