"""A certificate for a target that the LP reaches, and whole minislots do not: see models/flows.md.

It branches on the loads of links, and over trees on their parents too, until link weights rule out
each case. It suits only networks whose link sets can all be listed.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from itcp_opt.core.certificate import Case, LoadCondition
from itcp_opt.core.frozen import Floats, Ints, ints
from itcp_opt.core.graph import UNLIMITED, WIRED
from itcp_opt.minislot.listing import best_sets, too_many
from itcp_opt.runtime.clock import Deadline
from itcp_opt.search.horizon import OVERLOAD
from itcp_opt.search.master import EPSILON, SCALE, WeightProof
from itcp_opt.search.routes import Allowed, Routes
from itcp_opt.search.target import Target, least_weight
from itcp_opt.search.trees.branching import NO_TREE, allowed_by, as_case
from itcp_opt.solvers.lp import GrowingLp

_MOST_CASES = 1000
_TOP_WEIGHT = 10**8  # so that a route's weight is exact in floats


class _Branch(NamedTuple):
    uses: Mapping[int, bool]  #: by link, whether the tree has it
    above: Mapping[tuple[int, int], bool]  #: by link and steps, whether its load is more


def refuting_cases(routes: Routes, target: Target, deadline: Deadline) -> list[Case] | None:
    """Cases that leave no flow for the target, or None if it takes too many, or weights cannot."""
    if too_many(routes.slot, routes.radio):
        return None
    lp, cases, waiting = _LoadLp(routes, target, deadline), list[Case](), [_Branch({}, {})]
    while waiting and len(cases) < _MOST_CASES:
        outcome = lp.settle(waiting.pop())
        if isinstance(outcome, Case):
            cases.append(outcome)
        elif outcome:
            waiting += outcome
        else:
            return None
    return None if waiting else cases


class _LoadLp:
    """The shortest fractional frame for a target. Its first columns are the links' traffic.

    Each link has three rows: it makes the steps that its traffic takes, it makes at least so many,
    and its traffic takes at most so many. Then come a row for each node, and the throughput's.
    """

    def __init__(self, routes: Routes, target: Target, deadline: Deadline) -> None:
        self._routes, self._target, self._deadline = routes, target, deadline
        links, self._minislots = len(routes), routes.network.minislots(routes.direction)
        unit, node_row = float(routes.step.max() or 1), range(3 * links, 3 * links + routes.nodes)
        self._lp = lp = GrowingLp(node_row.stop + 1)
        for link, (child, parent) in enumerate(routes.pairs):
            amount = routes.step[link] / unit or 1
            taken = {} if routes.graph.is_gateway[parent] else {node_row[parent]: -amount}
            on_air = {} if routes.rate[link] == WIRED else {link: -1}
            lp.add_column(0, {node_row[child]: amount, 2 * links + link: -1, **taken, **on_air})
        for link in range(links):
            lp.add_column(OVERLOAD * max(1, self._minislots), {2 * links + link: 1})
        for node, more in enumerate((target.most - target.needs) / unit):
            lp.add_column(0, {node_row[node]: -1, node_row.stop: target.priority.item(node)}, more)
        listed = best_sets(routes.slot, routes.radio, deadline).values()
        self._steps = ints([[made.get(link, 0) for link in range(links)] for made in listed])
        for made in listed:
            lp.add_column(1, made | {links + link: steps for link, steps in made.items()})
        self._node_needs = np.append(target.needs, target.missing) / unit

    def settle(self, branch: _Branch) -> Case | list[_Branch] | None:
        """The case that a branch makes if it is ruled out, or else its two sides, if it has any."""
        routes, links = self._routes, len(self._routes)
        if not routes.has_tree(allowed := allowed_by(routes, branch.uses)):
            return self._case(branch, as_case(routes, branch.uses, routes.direction, NO_TREE), {})
        least, most = np.full(links, -np.inf), np.where(routes.limit < UNLIMITED, 1, np.inf)
        for (link, steps), is_above in branch.above.items():  # the later ones are the tighter
            (least if is_above else most)[link] = steps + is_above
        self._lp.set_needs(np.concatenate([np.zeros(links), least, -most, self._node_needs]))
        for link, is_allowed in enumerate(allowed.tolist()):
            self._lp.allow(link, is_allowed)
        length, columns, duals = self._lp.solve(self._deadline)
        if length > self._minislots + EPSILON:
            # The dual of a link's limit may dwarf the others. Often it can be cut off at no loss.
            by_row, scales = duals[: 3 * links].reshape(3, -1), (SCALE, _TOP_WEIGHT / duals.max())
            tries = (ints((by_row * scale).clip(0, _TOP_WEIGHT)) * allowed for scale in scales)
            cases = (self._refuted(branch, allowed, weights, least, most) for weights in tries)
            return next(filter(None, cases), None)

        traffic = columns[:links]
        total, busiest = routes.at_stations(traffic)
        if routes.scope != "multipath" and (total - busiest).max() > EPSILON:
            link = int(np.argmax(traffic * (routes.child == np.argmax(total - busiest))))
            return [branch._replace(uses={**branch.uses, link: side}) for side in (False, True)]
        loads = np.ceil(traffic - EPSILON)
        unpaid = (loads - np.maximum(traffic, least)) * (routes.rate != WIRED)
        if unpaid.max() <= EPSILON:
            return None
        link = int(np.argmax((unpaid > EPSILON) * unpaid * (duals[:links] + 0.01)))
        split = link, int(loads[link]) - 1
        return [branch._replace(above={**branch.above, split: side}) for side in (False, True)]

    def _refuted(
        self, branch: _Branch, allowed: Allowed, weights: Ints, least: Floats, most: Floats
    ) -> Case | None:
        """The case, if the whole `weights` of the links' three rows rule it out."""
        routes, (carry, on_least, on_most) = self._routes, weights
        on_air, is_wire = carry + on_least, routes.rate == WIRED
        heaviest = int((self._steps @ on_air).max())
        on_conditions = {
            (link, steps): int((on_least if is_above else on_most)[link])
            for (link, steps), is_above in branch.above.items()
            if (least if is_above else most)[link] == steps + is_above
        }
        needed = least_weight(
            routes.only(allowed, routes.scope), self._target, (carry + on_most)[allowed]
        )
        for (link, steps), weight in on_conditions.items():
            needed += weight * (steps + 1 if branch.above[link, steps] else -steps)
        if needed <= heaviest * self._minislots:
            return None
        proof = WeightProof(on_air + on_most * is_wire, heaviest)
        claim = replace(proof.certificate(routes.slot, routes.graph.ids), needed=needed)
        case = as_case(routes, branch.uses, routes.direction, claim)
        return self._case(branch, case, on_conditions)

    def _case(self, branch: _Branch, case: Case, weights: Mapping[tuple[int, int], int]) -> Case:
        loads = (
            LoadCondition(self._routes.named(link), steps, above, weights.get((link, steps), 0))
            for (link, steps), above in branch.above.items()
        )
        return replace(case, loads=tuple(loads))
