"""Every link set that a small network may need, for the models that have a variable each."""

import random
from collections import Counter
from itertools import combinations
from typing import TypeAlias

import numpy as np

from itcp_opt.core.errors import Unsuitable
from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.sets import Cover, LinkSet, fitting_beside, steps_by_link
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import has_choices, is_adaptive, transmissions_of
from itcp_opt.runtime.clock import Deadline

#: Sets, each with the steps that its links make in one minislot.
Listed: TypeAlias = dict[LinkSet, dict[int, int]]

MOST_SETS = 200_000  #: feasible sets that are looked at, to find the maximal ones
QUICK_SETS = 3000  #: up to here a solver takes seconds
_MOST_LINKS = 2000
_SAMPLES, _FEW_SAMPLES = 40, 5  # a few will do where the sets are far below the limit


def best_sets(slot: Minislot, links: Ints, deadline: Deadline) -> Listed:
    """The sets among `links`, which are sorted, that no other set outdoes on every link.

    With one transmission and one rate for each link, they are the maximal sets.

    Raises:
        Unsuitable: there are too many to list.
    """
    feasible = _all_sets(slot, links, deadline)
    if not is_adaptive(slot.table):  # then a further transmission costs the others nothing
        extensible = {part for s in feasible if s for part in combinations(s, len(s) - 1)}
        feasible = [s for s in feasible if s not in extensible]
    listed = dict(zip(feasible, steps_by_link(slot, feasible), strict=True))
    if is_adaptive(slot.table) or has_choices(slot.table):
        return _undominated(listed, links, deadline)
    return listed


def in_listed_sets(slot: Minislot, listed: Listed, cover: Cover) -> Cover:
    """A cover with each of its sets replaced by the first listed one that is no worse."""
    replaced: Cover = Counter()
    for needed, lasts in zip(steps_by_link(slot, cover), cover.values(), strict=True):
        for link_set, steps in listed.items():
            if all(steps.get(link, 0) >= least for link, least in needed.items()):
                replaced[link_set] += lasts
                break
    return replaced


def _undominated(listed: Listed, links: Ints, deadline: Deadline) -> Listed:
    """Of sets that make the same steps, the first is kept."""
    first: dict[tuple[int, ...], LinkSet] = {}
    columns = links.tolist()
    for link_set, steps in listed.items():
        deadline.check()
        first.setdefault(tuple(steps.get(link, 0) for link in columns), link_set)
    kept, front = list[LinkSet](), np.zeros((len(first), len(columns)), np.int64)
    for made in sorted(first, key=sum, reverse=True):
        deadline.check()
        if not (front[: len(kept)] >= made).all(axis=1).any():
            front[len(kept)] = made
            kept.append(first[made])
    return {link_set: listed[link_set] for link_set in sorted(kept)}


def require_listable(slot: Minislot, links: Ints) -> None:
    """Raise Unsuitable if, by an estimate, the links have too many sets to list."""
    transmissions = transmissions_of(slot.table, links)
    may_be_many = count_sets(slot, transmissions, _FEW_SAMPLES) > MOST_SETS / 20
    if may_be_many and count_sets(slot, transmissions) > MOST_SETS:
        raise _refusal(links)


def _refusal(links: Ints) -> Unsuitable:
    return Unsuitable(
        f"these {len(links):,} links can be active together in over {MOST_SETS:,} ways, too many "
        "to list. The scheduler exact and the trees joint and any solve the same at this size."
    )


def _all_sets(slot: Minislot, links: Ints, deadline: Deadline) -> list[LinkSet]:
    """Each set that fits once, in lexicographic order."""
    require_listable(slot, links)
    feasible = list[LinkSet]()
    waiting: list[tuple[LinkSet, Ints]] = [((), transmissions_of(slot.table, links))]
    while waiting:
        deadline.check()
        if len(feasible) > 3 * MOST_SETS:  # the estimate was far too low
            raise _refusal(links)
        chosen, later = waiting.pop()
        feasible.append(chosen)
        if len(later):
            later = fitting_beside(slot, chosen, later)
            waiting += [((*chosen, later.item(i)), later[i + 1 :]) for i in range(len(later))][::-1]
    return feasible


def count_sets(slot: Minislot, links: Ints, samples: int = _SAMPLES) -> float:
    """About how many feasible sets there are: Knuth's estimate from random ways of building one."""
    if len(links) > _MOST_LINKS:
        return np.inf
    draws, total = random.Random(0), 0.0
    for _ in range(samples):
        chosen, sets, left = list[int](), 1.0, links
        while len(left := fitting_beside(slot, chosen, left)) and sets < MOST_SETS**2:
            chosen.append(left[int(len(left) * draws.random())])
            sets *= len(left) / len(chosen)  # a set is built in each order of its links
            total += sets
    return total / samples


def too_many(slot: Minislot, links: Ints) -> str | None:
    """Why `compare` skips a model over listed sets, if it does."""
    if count_sets(slot, transmissions_of(slot.table, links)) <= QUICK_SETS:
        return None
    return f"its links can be active together in over {QUICK_SETS:,} ways."
