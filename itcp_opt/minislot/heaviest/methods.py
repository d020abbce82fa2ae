"""The heaviest set outright, by four methods, for weights that may be any fractions.

Each method works on whole weights. Where the fractions have no small common unit, they are rounded,
and a bound allows for that.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np

from itcp_opt.core.frozen import ints
from itcp_opt.core.ratios import common_step
from itcp_opt.minislot.heaviest.exact import Priced, heavier_than, heaviest_first, search_in_order
from itcp_opt.minislot.heaviest.search import MOST_TRANSMISSIONS, OverBudget
from itcp_opt.minislot.heaviest.walk import heavy_sets
from itcp_opt.minislot.pairs import most_steps
from itcp_opt.minislot.sets import LinkSet, filled, steps_by_link, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import is_adaptive, transmissions_of
from itcp_opt.minislot.variables import MOST_VARIABLES, minislot_size
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Settings
from itcp_opt.solvers.model import Kind

_MOST_WEIGHT = 2**48  # of all links together, so that floats hold each sum exactly
_MOST_WEIGHT_IN_ILP = 10**7  # and so that one unit lies above an ILP solver's tolerance

_FIRST_EFFORT, _GROWTH = 1 / 8, 16  # each round begins afresh, so few rounds waste little
_WALKS, _WALK_STEPS = 16, 200  # after a round that did not finish
_CPSAT_WORK = 0.05  # deterministic seconds, for each unit of effort
_CPSAT_SIZE = 10_000  # of a model, for each unit of effort: a larger one waits for a later round
_NEARLY_CLOSED = Fraction(103, 100)  # then CP-SAT is the better tool, and has its next turn early


class _Incumbent:
    """The best set and the lowest bound so far, and whole weights that stand for the prices."""

    def __init__(self, slot: Minislot, prices: Mapping[int, Fraction], most_weight: int) -> None:
        self.slot, self._prices, self._steps = slot, prices, most_steps(slot.table).tolist()
        self.chosen: LinkSet = ()
        self.weight, self.bound = Fraction(0), self._weighed({e: self._steps[e] for e in prices})
        self.unit = max(common_step(prices.values()), self.bound / most_weight)
        self._rounded_up = np.zeros(len(self._steps), np.int64)
        self._rounded_up[list(prices)] = [math.ceil(price / self.unit) for price in prices.values()]
        self.weights, self._rounded_off = self._rounded_up, Fraction(0)

    def offer(self, link_sets: Iterable[LinkSet], most: int | None = None) -> None:
        """Take in some sets, and a bound on the whole `weights`."""
        link_sets = list(link_sets)
        for links, made in zip(link_sets, steps_by_link(self.slot, link_sets), strict=True):
            if (weight := self._weighed(made)) > self.weight:
                self.chosen, self.weight = links, weight
        if most is not None:
            self.bound = min(self.bound, most * self.unit + self._rounded_off)

    def round_against(self) -> None:
        """Round the chosen links down, if they make all the steps that they can, and others up.

        A set that is still the heaviest is then the heaviest at the true prices.
        """
        self.weights, self._rounded_off = self._rounded_up.copy(), Fraction(0)
        for link, steps in steps_by_link(self.slot, [self.chosen])[0].items():
            if steps == self._steps[link]:
                self.weights[link], rest = divmod(self._prices[link], self.unit)
                self._rounded_off += rest * steps

    def compare_close_sets(self, priced: Priced, settings: Settings) -> None:
        """Weigh each set that rounding could have put behind the chosen one."""
        table, weights = self.slot.table, self._rounded_up
        links = heaviest_first(table, np.flatnonzero(weights), weights)
        in_parts = [link for part in priced.parts for link in part.links.tolist()]
        row = transmissions_of(table, ints([*dict.fromkeys([*in_parts, *links.tolist()])]))
        search = search_in_order(self.slot, row, weights, settings.deadline, math.inf)
        for close in search.all_heavier_than(math.floor(self.weight / self.unit)):
            self.offer([close])
        self.bound = self.weight

    def _weighed(self, steps: Mapping[int, int]) -> Fraction:
        return sum((self._prices[link] * made for link, made in steps.items()), Fraction(0))


def heaviest_set(
    slot: Minislot, prices: Mapping[int, Fraction], method: str, settings: Settings
) -> tuple[LinkSet, Fraction, Fraction]:
    """A method's best set, its weight and a bound. `prices` are positive, for a step of a link."""
    if not prices:
        return (), Fraction(0), Fraction(0)
    best = _Incumbent(slot, prices, _MOST_WEIGHT_IN_ILP if method == "ilp" else _MOST_WEIGHT)
    with suppress(OutOfTime, OverBudget):
        METHODS[method](best, settings)
    return best.chosen, best.weight, best.bound


def _greedy(best: _Incumbent, _: Settings) -> None:
    """The heaviest links first, each if it lowers no other's rate; again while radios are free."""
    weights = best.weights * best.slot.table.best
    order = ints(np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)])
    chosen: LinkSet = ()
    while (larger := filled(best.slot, chosen, order)) != chosen:
        chosen = larger
    best.offer([chosen])


def _search(best: _Incumbent, settings: Settings) -> None:
    """Rounds of a walk, the exact search and CP-SAT, with ever more work."""
    _greedy(best, settings)
    slot, random, effort = best.slot, np.random.default_rng(settings.seed), _FIRST_EFFORT
    links = np.flatnonzero(best.weights)
    too_many = len(transmissions_of(slot.table, links)) > MOST_TRANSMISSIONS

    def walk() -> None:
        starts = [best.chosen]
        best.offer(heavy_sets(slot, best.weights, starts, _WALK_STEPS, random, settings.deadline))

    walk()
    while best.weight < best.bound:
        best.round_against()
        before, (floor,) = best.weight, weights_of(slot, [best.chosen], best.weights)
        priced = heavier_than(slot, best.weights, floor, effort, settings, duals=False)
        best.offer(priced.sets, priced.most)
        if priced.finished:
            if before == best.weight < best.bound:
                best.compare_close_sets(priced, settings)
            continue
        for _ in range(_WALKS):
            walk()
        fits = minislot_size(slot.table, links) <= min(_CPSAT_SIZE * effort, MOST_VARIABLES)
        if effort >= 1 and fits and not is_adaptive(slot.table):
            _cpsat_turn(best, settings, _CPSAT_WORK * effort)
            if best.bound < best.weight * _NEARLY_CLOSED:
                _cpsat_turn(best, settings, _CPSAT_WORK * effort * _GROWTH)
        if too_many and effort >= 1:
            return
        effort *= _GROWTH


def _cpsat_turn(best: _Incumbent, settings: Settings, work: float) -> None:
    """Again for as long as it finds a better set, and leaves no gap but that of the rounding."""
    while best.weight < best.bound:
        best.round_against()
        before = best.weight
        if not _by_model("cpsat", best, settings, work) or best.weight == before:
            return


def _by_model(kind: Kind, best: _Incumbent, settings: Settings, work: float = math.inf) -> bool:
    """The rows of one minislot, with the weight as the objective. Returns whether it finished."""
    from itcp_opt.minislot.heaviest.model import solve

    chosen, most = solve(kind, best.slot.table, best.weights, settings, work)
    best.offer([chosen], most)
    return [most] == weights_of(best.slot, [chosen], best.weights)


METHODS: dict[str, Callable[[_Incumbent, Settings], object]] = {
    "search": _search,
    "greedy": _greedy,
    "ilp": partial(_by_model, "ilp"),
    "cpsat": partial(_by_model, "cpsat"),
}
