"""Every maximal feasible link set of a small network, for the models that have a variable each."""

import random
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.node_sets import INTS
from itcp_opt.minislot.sets import LinkSet
from itcp_opt.minislot.slot import MINISLOT, Minislot, activate, remove_last, try_add
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.compiled import kernel
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.models.traffic import allocation_at
from itcp_opt.solvers.model import Families

MOST_SETS = 200_000  #: feasible sets that are looked at, to find the maximal ones
QUICK_SETS = 3000  #: up to here a solver takes seconds
_MOST_LINKS = 2000
_SAMPLES, _FEW_SAMPLES = 40, 5  # a few will do where the sets are far below the limit


def maximal_sets(slot: Minislot, links: Ints, deadline: Deadline) -> list[LinkSet]:
    """The feasible sets of `links`, which are sorted, that no further link fits into.

    Raises:
        Unsuitable: there are too many to list.
    """
    refusal = Unsuitable(
        f"these {len(links):,} links can be active together in over {MOST_SETS:,} ways, too many "
        "to list. The scheduler exact and the trees joint and any solve the same at this size."
    )
    if (
        count_sets(slot, links, _FEW_SAMPLES) > MOST_SETS / 20
        and count_sets(slot, links) > MOST_SETS
    ):
        raise refusal
    feasible, extensible = list[LinkSet](), set[LinkSet]()
    for chosen in _feasible_sets(slot, links):
        deadline.check()
        if len(feasible) > 3 * MOST_SETS:  # the estimate was far too low
            raise refusal
        feasible.append(chosen)
        extensible.update(combinations(chosen, max(len(chosen) - 1, 0)))
    return [chosen for chosen in feasible if chosen not in extensible]


def count_sets(slot: Minislot, links: Ints, samples: int = _SAMPLES) -> float:
    """About how many feasible sets there are: Knuth's estimate from random ways of building one."""
    if len(links) > _MOST_LINKS:
        return np.inf
    draws, out, total = random.Random(0), np.empty_like(links), 0.0
    for _ in range(samples):
        chosen, sets, count = list[int](), 1.0, len(links)
        out[:] = links
        while (count := _fitting(slot, ints(chosen), out[:count], out)) and sets < MOST_SETS**2:
            chosen.append(out[int(count * draws.random())])
            sets *= count / len(chosen)  # a set is built in each order of its links
            total += sets
    return total / samples


def too_many(slot: Minislot, links: Ints) -> str | None:
    """Why `compare` skips a model over listed sets, if it does."""
    if count_sets(slot, links) <= QUICK_SETS:
        return None
    return f"its links can be active together in over {QUICK_SETS:,} ways."


def too_slow(problem: Problem) -> str | None:
    """`too_many` for the links of a tree."""
    return too_many(problem.slot, ints(problem.links))


def read_covering(problem: Problem, point: Families) -> Answer:
    """The schedule at a point of either covering model."""
    runs = [(links, lasts) for links, lasts in point["lasts"].items() if lasts]
    return Answer(runs, allocation_at(problem, point))


def _feasible_sets(slot: Minislot, links: Ints) -> Iterator[LinkSet]:
    """Each set once, in lexicographic order."""
    out, waiting = np.empty_like(links), list[tuple[LinkSet, Ints]]([((), links)])
    while waiting:
        chosen, later = waiting.pop()
        yield chosen
        if len(later):
            later = out[: _fitting(slot, ints(chosen), later, out)].copy()
            waiting += [((*chosen, later.item(i)), later[i + 1 :]) for i in range(len(later))][::-1]


@kernel(MINISLOT, INTS, INTS, INTS)
def _fitting(slot: Minislot, chosen: Ints, links: Ints, out: Ints) -> int:
    """Write the links that fit beside the `chosen` ones to `out`, and return how many do."""
    activate(slot, chosen)
    count = 0
    for link in links:
        if try_add(slot, link, False):
            remove_last(slot)
            out[count] = link
            count += 1
    return count
