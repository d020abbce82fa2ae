"""Capacity rows: what the feasibility test tells a model that has loads but no minislots.

Such a row says that the loads, under some weights, weigh no more than a subframe of the heaviest
link sets. It follows from the network alone, so it holds whatever a user does to the model. See
models/capacity.md.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from itcp_opt.core.certificate import Certificate
from itcp_opt.core.errors import CheckError
from itcp_opt.core.frozen import Ints, ints, weight_of
from itcp_opt.core.graph import WIRED
from itcp_opt.minislot.heaviest.exact import heavier_than
from itcp_opt.minislot.listing import best_sets, count_sets
from itcp_opt.minislot.pairs import node_minislots
from itcp_opt.minislot.sets import Cover, LinkSet, alone, capacities, weights_of
from itcp_opt.minislot.slot import Minislot
from itcp_opt.minislot.table import transmissions_of
from itcp_opt.runtime.clock import Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.feasibility import PACKING, FeasibilityTest, SearchProof
from itcp_opt.search.master import ROUND_SCALES, ROUNDS, SCALE, Links, Master, NewLp, WeightProof
from itcp_opt.search.routes import Routes
from itcp_opt.solvers.lp import FramedLp
from itcp_opt.verify.plan import capacity_row_verdict

Link: TypeAlias = tuple[int, int]  #: (child, parent)

_ROUNDS_AT_A_TIME = 10  # of column generation, after which its smoothing learns the new needs
_PRICINGS = 20  # exact ones for a row of the LP, for each unit of effort
_NEARLY_WHOLE = 0.01  # a weight that is so near a whole number is taken for it
_LEAST_SLACK = 2e-4  # by which a set may outweigh those of the LP, and the row be good enough
_MOST_NODE_WEIGHT = 100_000
_FEW_SETS = 20_000  # feasible ones, of which only the best are listed


class CapacityRow(NamedTuple):
    """weights·loads ≤ minislots·heaviest."""

    weights: Mapping[Link, int]
    heaviest: int


class Capacity:
    """All that is known about which loads fit on some routes. It outlasts a solve."""

    def __init__(self, routes: Routes) -> None:
        self.routes, self.minislots = routes, routes.network.minislots(routes.direction)
        self.rows: list[CapacityRow] = []
        self.certificates: tuple[Certificate, ...] = ()  #: the rows, by id
        #: Loads that do not fit though no weights show it; nor do any that are no less.
        self.too_much: list[Mapping[Link, int]] = []
        #: For some links, every link set that matters, as the steps that it gives them.
        self.listed: dict[tuple[Link, ...], list[Mapping[Link, int]]] = {}
        self._covers: list[tuple[Problem, Cover]] = []
        self._tree: Problem | None = None

    def on_tree(self, parent: Ints, known: list[LinkSet] | None = None) -> Problem:
        """Turn to a tree. `known` are link sets of the routes that may help on it."""
        if self._tree is None or (self._tree.parent != parent).any():
            tree = self._tree = Problem(self.routes.network, self.routes.direction, parent)
            self._known = self.routes.on_tree(known, tree) if known else []
            self._test = FeasibilityTest(tree.slot, self._known)
        return self._tree

    def keep(self, tree: Problem, cover: Cover) -> Cover:
        self._covers.append((tree, cover))
        return cover

    def cover_for(self, tree: Problem, loads: Ints) -> Cover | None:
        """A cover that was kept and that carries these loads."""
        for own, cover in reversed(self._covers):
            if (own.parent == tree.parent).all() and (capacities(own.slot, cover) >= loads).all():
                return cover
        return None

    def test(self, tree: Problem, loads: Ints, effort: int, settings: Settings) -> Cover | bool:
        """A cover of the loads, or else whether they are now ruled out."""
        if (cover := self.cover_for(tree, loads)) is not None:
            return cover
        too_busy = np.flatnonzero(node_minislots(tree.slot.table, loads) > self.minislots).tolist()
        for node in too_busy:
            own = np.isin(np.arange(len(loads)), tree.links_at(node))
            self._rule_out(tree, loads * own, _at_node(tree, node, ints(own)), settings)
        if too_busy:
            return True
        self.on_tree(tree.parent)
        verdict = self._test(loads, self.minislots, effort, settings)
        if isinstance(verdict, Counter):
            return self.keep(tree, verdict)
        if isinstance(verdict, WeightProof | SearchProof):
            self._rule_out(tree, loads, verdict, settings)
            return True
        return effort != PACKING and self._list_sets(tree, settings)

    def add_row_for_tree(self, tree: Problem, new_lp: NewLp, settings: Settings) -> None:
        """The row from the duals of a model's LP on a tree. The test inherits its link sets."""
        links = len(tree.parent)
        master = Master(tree.slot, Links.as_rows(links), links, settings, new_lp=new_lp)
        master.ask(ints(tree.rate != WIRED) * (tree.parent >= 0), settings)
        master.add(alone(tree.slot, link) for link in np.flatnonzero(master.needs).tolist())
        master.add(self._known)
        try:
            self.add_row_from(master, tree.slot, 1)
        finally:
            self._test = FeasibilityTest(tree.slot, master.column_of)

    def add_row_from(self, master: Master, slot: Minislot, effort: int) -> bool:
        """Solve an LP by column generation, and return whether its duals gave a row.

        The links of the LP are those of the `slot`.
        """
        settings, too_heavy = master.settings, list[LinkSet]()
        slack = max(_LEAST_SLACK, float(settings.options.gap) / 4)
        for _ in range(_PRICINGS * effort):
            duals, used = _converged(master)
            weights = _roundest(master.on_air(master.weights(duals)))
            floor = max(weights_of(master.slot, used, weights), default=0)
            if not floor:  # the subframe limits nothing
                return True
            floor += int(floor * slack)
            found = heavier_than(master.slot, weights, floor, effort, settings)
            if not found.sets:  # if the search did not finish, the row is weaker but as true
                self._add(WeightProof(weights, found.most, found.parts), slot, settings)
                return found.finished
            if not master.add_priced(found.sets) and found.sets == too_heavy:  # by rounding alone
                slack = 2 * slack
            too_heavy = found.sets
        return False

    def _rule_out(
        self, tree: Problem, loads: Ints, proof: WeightProof | SearchProof, settings: Settings
    ) -> None:
        """By a row if there is a new one. A solver's tolerance can let loads pass an old one."""
        if isinstance(proof, WeightProof):
            too_heavy = weight_of(loads, proof.weights) > proof.heaviest * self.minislots
            if too_heavy and self._add(proof, tree.slot, settings):
                return
        if not self._list_sets(tree, settings):
            loaded = np.flatnonzero(loads).tolist()
            self.too_much.append({(i, tree.parents[i]): loads.item(i) for i in loaded})

    def _list_sets(self, tree: Problem, settings: Settings) -> bool:
        """Where the LP is weak, list the sets of all the routes or of one tree, if they are few.

        Returns whether there is a new list.
        """
        for routes in (self.routes, self.routes.of_tree(tree.parent)):
            if (links := tuple(routes.pairs[e] for e in routes.radio.tolist())) in self.listed:
                return False
            transmissions = transmissions_of(routes.slot.table, routes.radio)
            if count_sets(routes.slot, transmissions) <= _FEW_SETS:
                sets = best_sets(routes.slot, routes.radio, settings.deadline).values()
                self.listed[links] = [{routes.pairs[e]: n for e, n in s.items()} for s in sets]
                return True
        return False

    def _add(self, proof: WeightProof, slot: Minislot, settings: Settings) -> bool:
        """Keep a row once the checker has passed it, and return whether it is new."""
        if (row := CapacityRow(proof.by_link(slot), proof.heaviest)) in self.rows:
            return False
        network, direction = self.routes.network, self.routes.direction
        reason = f"Under these weights, no minislot carries more than {row.heaviest:,}."
        claim = replace(proof.certificate(slot, self.routes.graph.ids), reason=reason)
        verdict, why = capacity_row_verdict(network, direction, claim, settings.deadline)
        if verdict == "rejected":
            raise CheckError(f"a capacity row failed the checker: {why}")
        if verdict != "verified":
            raise Unfinished
        self.rows.append(row)
        self.certificates += (claim,)
        return True


def _at_node(tree: Problem, node: int, own: Ints) -> WeightProof:
    """Each of a node's `own` links weighs the same in a transmission at its best rate."""
    table = tree.slot.table
    each = min(math.lcm(*table.best[own > 0].tolist()), _MOST_NODE_WEIGHT * int(table.best.max()))
    return WeightProof(own * (each // table.best), each * int(table.radios[node]))


def _converged(master: Master) -> tuple[Ints, list[LinkSet]]:
    """The duals at which the walks find no better set, and the sets in use."""
    assert isinstance(master.lp, FramedLp)
    for _ in range(ROUNDS // _ROUNDS_AT_A_TIME):
        columns = len(master.column_of)
        relaxed = master.optimise(0, np.inf, _ROUNDS_AT_A_TIME)
        needs = np.maximum(master.lp.needs_at(relaxed.columns), master.needs > 0)
        master.ask(needs, master.settings)
        if len(master.column_of) == columns:
            break
    return relaxed.duals, list(master.shares(relaxed))


def _roundest(weights: Ints) -> Ints:
    """The smallest whole weights in the same proportions, which solvers and readers prefer."""
    for scale in ROUND_SCALES:
        scaled = weights * (scale / SCALE)
        if np.abs(scaled - np.rint(scaled)).max() < _NEARLY_WHOLE * min(1, scaled.max()):
            break
    return ints(np.rint(scaled))
