"""What the two slot-by-slot models share: their index sets, size limit and way of answering."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import ints
from itcp_opt.minislot.rows import limiting
from itcp_opt.minislot.sets import runs_of
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.scheduling.models.traffic import allocation_at
from itcp_opt.solvers.model import Families

MOST_VARIABLES = 1_000_000
_TERMS_PER_VARIABLE = 4  # so many terms of an SINR row cost as much to build
LOW_DIGITS = 1024  #: the ILP writes a leak as two digits, the second of them below this
_QUICK_VARIABLES = 5000  # up to here a solver takes seconds


class SlotSets(NamedTuple):
    """The index sets of one minislot."""

    into: dict[int, list[int]]  #: by receiver, the links that end there
    pairs: list[tuple[int, int]]  #: (transmitter, receiver) that interfere and are not a link
    aims: dict[int, list[int]]  #: by node, the nodes that it may point a null at
    spare: list[int]  #: by node, the nulls that it can form
    leaks: dict[int, dict[int, int]]  #: by link whose SINR could fail, what each other one takes


def useful_minislots(problem: Problem) -> int:
    """The subframe, or less if one link at a time would carry all the demand sooner."""
    return min(problem.minislots, int(problem.loads(problem.demand).sum()))


def variables(problem: Problem) -> int:
    """About how many variables a slot-by-slot model has, counted without building anything."""
    receivers = np.zeros(len(problem.parent), np.int64)
    receivers[problem.parent[problem.links]] = 1
    pairs = sum(int(receivers[problem.graph.interference[tx]].sum()) for tx in problem.links)
    nulls = 2 * (pairs - len(problem.links)) if problem.graph.dofs.max() > 1 else 0
    # With K = 1 a pair has no variables, but its row costs as much to build.
    sinr = len(problem.links) ** 2 // _TERMS_PER_VARIABLE if problem.graph.propagation else 0
    return useful_minislots(problem) * (len(problem.links) + (nulls or pairs) + sinr)


def too_slow(problem: Problem) -> str | None:
    """Why `compare` skips the model, if it does."""
    if (size := variables(problem)) <= _QUICK_VARIABLES:
        return None
    force = "; --scheduler NAME runs one anyway" if size <= MOST_VARIABLES else ""
    return f"a slot-by-slot model would have about {size:,} variables{force}."


def slot_sets(problem: Problem) -> SlotSets:
    """The index sets, or a refusal if the model would be too large to build."""
    if (size := variables(problem)) > MOST_VARIABLES:
        raise Unsuitable(
            f"the slot-by-slot model would have about {size:,} variables, and the limit is "
            f"{MOST_VARIABLES:,}. The scheduler exact solves the same problem at this size."
        )
    into: dict[int, list[int]] = {}
    for link in problem.links:
        into.setdefault(problem.parents[link], []).append(link)
    pairs = [
        (tx, rx)
        for tx in problem.links
        for rx in problem.graph.interference[tx].tolist()
        if rx in into and rx != problem.parents[tx]
    ]
    aims: dict[int, list[int]] = {}
    spare = (problem.graph.dofs - 1).tolist()
    for node, target in dict.fromkeys(aim for u, v in pairs for aim in ((u, v), (v, u))):
        if spare[node]:
            aims.setdefault(node, []).append(target)
    leaks = {i: row for (i, _), row in limiting(problem.slot.table, ints(problem.links)).items()}
    return SlotSets(into, pairs, aims, spare, leaks)


def spill_of(leaks: Iterable[int]) -> int:
    """What the low digits of these leaks add to the high ones, rounded up."""
    return -(-sum(leak % LOW_DIGITS for leak in leaks) // LOW_DIGITS)


def read_slots(problem: Problem, point: Families) -> Answer:
    """The schedule at a point of either model. Nulls that serve no purpose are left out."""
    link_sets, nulls = [], {}
    for t in range(useful_minislots(problem)):
        links = tuple(i for i in problem.links if point["active"][i, t])
        pairs = ((u, problem.parents[i]) for u in links for i in links if i != u)
        aims = (aim for u, v in pairs for aim in ((u, v), (v, u)))
        nulls[links] = [(*aim, 0) for aim in aims if point["null"].get((*aim, t))]
        link_sets.append(links)
    return Answer(runs_of(link_sets), allocation_at(problem, point), nulls)
