"""A user's own scheduler: a plain function from a `SchedulingTask` to link sets."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeAlias

from itcp_opt.core.errors import CheckError, quoted
from itcp_opt.core.frozen import FrozenDict, ints
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Direction, Network, Pair
from itcp_opt.dof.incremental import activate
from itcp_opt.routing.run import named_tree
from itcp_opt.runtime import budget
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.adapter import link_names, tree_minislot
from itcp_opt.scheduling.problem import Answer, Problem, runs_of
from itcp_opt.solvers.user_code import calling_user


@dataclass(frozen=True)
class SchedulingTask:
    """What a user's scheduler is given. It can be pickled, to be sent to other processes.

    The scheduler returns, or yields, the links to activate in each minislot. Nulls are then
    assigned, the link capacities are filled fairly, and the result is checked like any other.
    `loads` allow for the links' rates, and leave out wires, which are never scheduled.
    """

    network: Network
    tree: Mapping[str, str]
    direction: Direction
    minislots: int
    loads: Mapping[Pair, int]  #: by (transmitter, receiver): minislots that full demand would need
    seed: int
    _fits: Callable[[Iterable[Pair]], bool] = field(repr=False, compare=False)

    def fits(self, links: Iterable[Pair]) -> bool:
        """Whether these links of the tree can be active in one minislot."""
        return self._fits(links)


SchedulerFunction: TypeAlias = Callable[[SchedulingTask], Iterable[Iterable[Pair]]]


def run_custom(function: SchedulerFunction, problem: Problem, settings: Settings) -> Answer:
    """Call a user's scheduler. One that yields is stopped in time for its answer to be checked.

    Raises:
        CheckError: what it returned is not link sets of this tree.
    """
    links, loads = _TreeLinks(problem), problem.loads(problem.demand).tolist()
    task = SchedulingTask(
        problem.network,
        FrozenDict(named_tree(problem.network, problem.parent)),
        problem.direction,
        problem.minislots,
        FrozenDict({name: loads[link] for name, link in links.number.items() if loads[link]}),
        settings.seed,
        links.fit,
    )
    with calling_user(function, settings.seed):
        returned = _listed(function(task), "a link set for each minislot")
        link_sets, finishing = [], 0.0
        for chosen in islice(returned, problem.minislots + 1):
            link_sets.append(links.numbered(chosen))
            finishing += budget.finishing(len(link_sets[-1]), len(link_sets[-1]))
            if iter(returned) is returned and settings.deadline.remaining <= finishing:
                break
    if len(link_sets) > problem.minislots:
        raise CheckError(f"it returned more link sets than the {problem.minislots} minislots")
    return Answer(runs_of(link_sets))


class _TreeLinks:
    """From a user's names for the links of the tree to their numbers."""

    def __init__(self, problem: Problem) -> None:
        names = link_names(problem)
        self.number = {
            names[link]: link for link in problem.stations if problem.rate[link] != WIRED
        }
        self._slot, self._direction = tree_minislot(problem), problem.direction
        self._or = ", or is a wire" if problem.network.wired else ""

    def numbered(self, links: object) -> list[int]:
        if type(links) is list:  # the usual case, which `fits` meets millions of times
            with suppress(KeyError, TypeError):
                return [self.number[link] for link in links]
        found = []
        for link in _listed(links, "the links of one minislot"):
            key = tuple(map(str, _listed(link, "a (transmitter, receiver) pair")))
            if key not in self.number:
                raise CheckError(
                    f"{quoted(link)} is not a link of the tree in the {self._direction}{self._or}"
                )
            found.append(self.number[key[0], key[1]])
        return found

    def fit(self, links: Iterable[Pair]) -> bool:
        chosen = self.numbered(links)
        return activate(self._slot, ints(chosen)) == len(chosen)


def _listed(value: object, what: str) -> Iterable[object]:
    if not isinstance(value, Iterable) or isinstance(value, str):
        raise CheckError(f"expected {what}, not {quoted(value)}")
    return value
