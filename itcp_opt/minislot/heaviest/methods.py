"""The heaviest set outright, by four methods, for weights that may be any fractions.

Each method works on whole weights. Where the fractions have no small common unit, they are rounded
up, so a bound on the whole weights is one on the fractions too.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.ratios import common_step
from itcp_opt.minislot.heaviest.exact import heavier_than, search_among
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS, OverBudget
from itcp_opt.minislot.heaviest.walk import heavy_sets
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.minislot.sets import LinkSet, filled, steps_by_link, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.clock import OutOfTime, Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.model import Kind

_WALK_STEPS = 200
_MOST_WEIGHT = 2**48  # of all links together, so that floats hold each sum exactly
_MOST_WEIGHT_IN_ILP = 10**7  # and so that one unit lies above an ILP solver's tolerance


class Heaviest(NamedTuple):
    """A set, its weight, and a weight that no set exceeds."""

    transmissions: LinkSet
    weight: Fraction
    bound: Fraction


def heaviest_set(
    slot: Minislot, prices: Mapping[int, Fraction], method: str, settings: Settings
) -> Heaviest:
    """The best that a method finds by the deadline. `prices` are positive, for a step of a link."""
    if not prices:
        return Heaviest((), Fraction(0), Fraction(0))
    steps = most_steps(slot.table).tolist()
    total = sum((price * steps[link] for link, price in prices.items()), Fraction(0))
    most = _MOST_WEIGHT_IN_ILP if method == "ilp" else _MOST_WEIGHT
    unit = max(common_step(prices.values()), total / most)
    weights = np.zeros(len(steps), np.int64)
    weights[list(prices)] = [math.ceil(price / unit) for price in prices.values()]

    def weighed(transmissions: LinkSet) -> Fraction:
        (made,) = steps_by_link(slot, [transmissions])
        return sum((prices[link] * steps for link, steps in made.items()), Fraction(0))

    chosen, whole_bound = METHODS[method](slot, weights, settings)
    bound = total if whole_bound is None else min(total, whole_bound * unit)
    best = Heaviest(chosen, weighed(chosen), bound)
    if method != "search" or whole_bound is None or best.weight == bound:
        return best
    if _wins_against_the_rounding(slot, chosen, prices, unit, settings):
        return Heaviest(chosen, best.weight, best.weight)
    # Rounding may have hidden a heavier set among those that come as close.
    with suppress(Unfinished, OverBudget):
        among = transmissions_of(slot.table, ints(sorted(prices)))
        search = search_among(slot, among, weights, settings.deadline, math.inf)
        close = [*search.all_heavier_than(math.floor(best.weight / unit))]
        chosen = max([chosen, *close], key=weighed)
        return Heaviest(chosen, weighed(chosen), weighed(chosen))
    return best


def _wins_against_the_rounding(
    slot: Minislot,
    chosen: LinkSet,
    prices: Mapping[int, Fraction],
    unit: Fraction,
    settings: Settings,
) -> bool:
    """Whether a set is still the heaviest with its own links rounded down, and all others up.

    If so it is the heaviest at the true prices, if no set makes more steps on any of its links.
    """
    (made,), most = steps_by_link(slot, [chosen]), most_steps(slot.table)
    if any(steps < most[link] for link, steps in made.items()):
        return False
    weights = np.zeros_like(most)
    for link, price in prices.items():
        weights[link] = math.floor(price / unit) if link in made else math.ceil(price / unit)
    return _search(slot, weights, settings)[1] == weights_of(slot, [chosen], weights)[0]


def _greedy(slot: Minislot, weights: Ints, _: Settings) -> tuple[LinkSet, None]:
    """The heaviest links first, each if it lowers no other's rate; again while radios are free."""
    order = ints(np.argsort(-weights * slot.table.best, kind="stable")[: np.count_nonzero(weights)])
    chosen: LinkSet = ()
    while (larger := filled(slot, chosen, order)) != chosen:
        chosen = larger
    return chosen, None


def _search(slot: Minislot, weights: Ints, settings: Settings) -> tuple[LinkSet, int | None]:
    """A walk from the best set so far, then the search for a heavier one, with ever more work."""
    best, random = _greedy(slot, weights, settings)[0], np.random.default_rng(settings.seed)
    too_many = len(transmissions_of(slot.table, np.flatnonzero(weights))) > MOST_TRANSMISSIONS

    def weight(transmissions: LinkSet) -> int:
        return weights_of(slot, [transmissions], weights)[0]

    with suppress(OutOfTime):
        for doubling in count():
            effort = 2 ** min(doubling, 20)
            walked = heavy_sets(
                slot, weights, [best], _WALK_STEPS * effort, random, settings.deadline
            )
            best = max([best, *walked], key=weight)
            settings.deadline.check()
            try:
                heavier = heavier_than(slot, weights, weight(best), effort, settings)
            except OverBudget:
                if too_many:
                    break
                continue
            if isinstance(heavier, int):
                return best, weight(best)
            best = max(heavier, key=weight)
    return best, None


def _by_model(
    kind: Kind, slot: Minislot, weights: Ints, settings: Settings
) -> tuple[LinkSet, int | None]:
    """The rows of one minislot, with the weight as the objective."""
    from itcp_opt.minislot.heaviest.model import solve

    with suppress(OutOfTime):
        return solve(kind, slot.table, weights, settings)
    return (), None


#: Each gives a set, and a bound on the whole weights if it has one.
METHODS: dict[str, Callable[[Minislot, Ints, Settings], tuple[LinkSet, int | None]]] = {
    "search": _search,
    "greedy": _greedy,
    "ilp": partial(_by_model, "ilp"),
    "cpsat": partial(_by_model, "cpsat"),
}
