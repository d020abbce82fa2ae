"""Solving the capacity formulation, by Benders' decomposition. See models/capacity.md.

The user's solver chooses shares and loads. The feasibility test answers with a schedule for those
loads, or with a row that rules them out.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from itcp_opt.core.errors import InputError
from itcp_opt.core.frozen import Ints
from itcp_opt.core.status import Number
from itcp_opt.core.trace import Point
from itcp_opt.minislot.sets import Cover, LinkSet, capacities
from itcp_opt.models.joint import parents_at
from itcp_opt.models.special import allocation_at, busy_row, by_node
from itcp_opt.runtime import budget, clock, progress
from itcp_opt.runtime.clock import Deadline, Unfinished
from itcp_opt.runtime.settings import Settings
from itcp_opt.scheduling.problem import Problem
from itcp_opt.search.capacity import Capacity
from itcp_opt.search.feasibility import PACKING, efforts
from itcp_opt.search.horizon import PRICING, Horizon, dive_to_a_tree
from itcp_opt.search.master import NewLp
from itcp_opt.search.target import Target
from itcp_opt.solvers.arrays import TOLERANCE
from itcp_opt.solvers.ilp import graced
from itcp_opt.solvers.lp import FramedLp
from itcp_opt.solvers.model import Families, Reply, Row, Solved, Values, as_one
from itcp_opt.solvers.optimise import Backend

_SOLVES = 12  # of the model on one tree, for each unit of effort, before it is given room
_TREES = 4  # that the solver may choose, for each unit of effort
_MORE_ROOM = 4  # the factor by which the room grows while loads do not fit
# Shares of the time that is left:
_EXACT_LOADS = 0.75  # a round without room, before one that leaves room for a plan
_ONE_SOLVE = 0.75  # the solver, before the test of its point
_FIRST_TREE = 0.05  # the solver's own choice of a tree, before the dive
_GAP_OPTIONS = ("scip:limits/absgap", "highs:mip_abs_gap")  # other solvers close the whole gap
_BY_LINK = ("load", "traffic", "parent", "flow", "steps", "depth")  # families


class Decomposition(NamedTuple):
    """What a capacity formulation is solved with."""

    capacity: Capacity
    #: From a value, how far its bound may lie beyond it. By default that is the gap's to say.
    tolerance: Callable[[float], float] | None = None
    keeps_start: bool = False  #: the link sets of the start are the only ones allowed
    only_tree: Ints | None = None  #: of all the routes' trees; the bound is still for all


def point_on_tree(capacity: Capacity, point: Families) -> tuple[Problem, Ints, Ints]:
    """A point's tree, and by station its share and its load."""
    tree = capacity.on_tree(parents_at(capacity.routes, point))
    loads = by_node(point["load"], capacity.routes.nodes)
    return tree, allocation_at(tree, point, loads), loads


class Benders:
    """It stands in for a model's backend, and solves over the points whose loads truly fit."""

    def __init__(self, how: Decomposition, backend: Backend) -> None:
        self._how, self._capacity, self._routes = how, how.capacity, how.capacity.routes
        self._backend, self._built = backend, backend.built
        self._sign = 1 if backend.maximises else -1
        self._no_solution = -self._sign * math.inf  # as a bound
        # What the LPs have given, which the probes for a minimum ratio need not ask for again:
        self._relaxed: set[bytes] = set()  # the trees that have their row
        self._dived: dict[int, Ints] = {}  # by effort, the tree
        # The LP over the routes begins with this, before its program has chosen shares.
        self._all_demand = Target.of_needs(self._routes.graph.demand[self._routes.direction])
        families, handle = self._built.families, self._built.handle
        self._parent = {link: handle(x) for link, x in families.get("parent", {}).items()}
        steps = families.get("steps") or {
            link: families["load"][link[0]]
            for link in self._routes.pairs
            if link[0] in families["load"] and not self._parent
        }
        self._steps = {link: handle(variable) for link, variable in steps.items()}

    def solve(self, settings: Settings, start: Values | None, at_least: Fraction | None) -> Solved:
        """The best point whose loads fit, and the best bound."""
        if settings.solver.has_own_limit:
            settings = replace(settings, deadline=Deadline.after(settings.solver.time_limit))
            settings = settings.with_solver(replace(settings.solver, time_limit=math.inf))
        self._at_least, self._gap = at_least, settings.options.gap
        self._started, allowed = clock.now(), settings.deadline.remaining
        self._best, self._last = Solved(), Solved()
        self._bound: Number | float | None = None
        self._seen, self._replies = list[Point](), list[Reply]()
        with suppress(Unfinished):
            self._search(start, settings)

        best, bound = self._best, self._bound
        infeasible = best.point is None and bound == self._no_solution
        if best.objective is not None and bound is not None:  # a row may be kept within tolerance
            bound = self._sign * max(self._sign * bound, self._sign * best.objective)
        bound = None if infeasible or bound is None else Fraction(bound)
        bound = int(bound) if bound is not None and bound.denominator == 1 else bound
        solved = replace(best, bound=bound, infeasible=infeasible, evidence=self._last.evidence)
        seconds = clock.now() - self._started
        reply = as_one(self._replies, solved, self._seen, seconds, self._backend.maximises)
        return replace(solved, reply=reply._replace(allowed=allowed))

    def _search(self, start: Values | None, settings: Settings) -> None:
        only_tree = self._how.only_tree
        if start is not None:  # the best point within its link sets
            tree, _, loads = self._at(start)
            allowed = only_tree is None or (only_tree == tree.parent).all()
            if allowed and (cover := self._capacity.cover_for(tree, loads)) is not None:
                self._within(tree, cover, graced(settings))
        if self._how.keeps_start and self._last.infeasible:
            self._tighten(self._no_solution)
        elif self._how.keeps_start:
            self._bound_by_lp(settings)
        elif self._routes.scope == "tree":
            self._on_tree(self._at({})[0], efforts(), settings)
        elif only_tree is not None:
            self._bound_by_lp(settings)
            self._on_tree(self._capacity.on_tree(only_tree), [1, 2], settings)
        else:
            self._over_trees(settings)

    def _at(self, point: Values) -> tuple[Problem, Ints, Ints]:
        return point_on_tree(self._capacity, self._built.families_at(point))

    def _bound_by_lp(self, settings: Settings) -> None:
        if self._at_least is None:
            value = self._backend.relaxation(graced(settings), self._rows(0))
            if value is not None:
                self._tighten(Fraction(value + self._sign * TOLERANCE * max(1, abs(value))))

    def _on_tree(self, tree: Problem, rounds: Iterable[int], settings: Settings) -> None:
        """Add rows until the best loads on a tree fit. Where that stalls, leave room for a plan."""
        if self._cut(tree, 0, PACKING, 1, settings):
            return
        if tree.parent.tobytes() not in self._relaxed:
            self._relaxed.add(tree.parent.tobytes())
            with suppress(Unfinished):
                relaxing = settings.share(budget.STEP)
                relaxing.less(budget.COPYING * budget.checking(len(tree.parent))).deadline.check()
                self._capacity.add_row_for_tree(tree, self._lp_for_loads(tree), relaxing)
        minislots = self._capacity.minislots
        first_room = int(minislots * self._gap / 2)
        for effort in rounds:
            with suppress(Unfinished):
                # With a gap, the loads at the very limit need not be tested.
                tested = PACKING if first_room and effort == 1 else effort
                if self._cut(tree, 0, tested, _SOLVES * effort, settings.share(_EXACT_LOADS)):
                    return
            room = max(1, first_room)
            while not self._cut(tree, room, effort, _SOLVES, settings) and room < minislots:
                room = min(_MORE_ROOM * room, minislots)
            if self._is_done(self._bound):
                return

    def _over_trees(self, settings: Settings) -> None:
        """Dive for a tree, bound all trees by the LP, and then let the solver choose among them."""
        with suppress(Unfinished):
            if self._cut(None, 0, PACKING, 1, settings.share(_FIRST_TREE)):
                return
        horizon, dived = Horizon(self._routes, (), self._lp_for_shares()), self._dived
        for effort in efforts():
            is_new = effort not in dived
            with suppress(Unfinished):
                if is_new:
                    dived[effort] = self._dive(horizon, effort, settings.share(budget.STEP))
                if tree := self._allowed_near(dived[effort], horizon.known, settings):
                    self._on_tree(tree, [effort], settings.share(budget.STEP))
            with suppress(Unfinished):
                if is_new:
                    self._bound_all_trees(horizon, effort, settings.share(budget.BOUNDING))
            for _ in range(_TREES * effort):
                settings.deadline.check()
                with suppress(Unfinished):
                    if self._cut(None, 0, effort, 1, settings.share(budget.STEP)):
                        return
                    if self._last.point is not None:
                        tree = self._at(self._last.point)[0]
                        self._on_tree(tree, [effort], settings.share(budget.STEP))

    def _dive(self, horizon: Horizon, effort: int, settings: Settings) -> Ints:
        """On an LP of its own, which is as wide as may be."""
        widest = Horizon(self._routes, horizon.known, self._lp_for_shares())
        widest.move_to(widest.farthest)
        parent = dive_to_a_tree(widest, self._all_demand, effort, settings)
        horizon.known = [*widest.known, *horizon.known]
        return parent

    def _bound_all_trees(self, horizon: Horizon, effort: int, settings: Settings) -> None:
        """A row from each horizon, for as long as exact pricing can keep up."""
        routes = self._routes
        while not self._is_done(self._bound):
            master = horizon.asked(self._all_demand, routes.everything, settings)
            if not self._capacity.add_row_from(master, routes.slot, PRICING * effort):
                return
            self._bound_by_lp(settings)
            horizon.known = list(master.column_of)
            if not horizon.widen():
                return

    def _cut(
        self, tree: Problem | None, room: int, effort: int, solves: int, settings: Settings
    ) -> bool:
        """Solve and test, on a tree or on any, in a subframe that is `room` minislots shorter.

        Returns whether that has come to an end: nothing better is left, or the best loads fit.
        """
        for_tree = [*self._keeping_to(tree), *self._busy_rows(tree, room)] if tree else []
        for _ in range(solves):
            if self._is_done(self._bound):
                return True
            solved = self._ask([*self._rows(room), *for_tree], settings.share(_ONE_SOLVE))
            bound = self._no_solution if solved.infeasible else solved.bound
            if not room and not (tree and self._parent):
                self._tighten(bound)
            if solved.infeasible or self._is_done(bound):
                return True
            if solved.point is None:
                raise Unfinished
            verdict = self._test(solved, effort, settings)
            if verdict is not True:
                return isinstance(verdict, Counter) and (bool(room) or self._is_done(bound))
        return False

    def _test(self, solved: Solved, effort: int, settings: Settings) -> Cover | bool:
        """Keep a point if its loads fit. A solver may set them higher than the shares need."""
        assert solved.point is not None
        if any(abs(math.remainder(solved.point[x], 1)) > TOLERANCE for x in self._steps.values()):
            raise InputError("capacity rows are for whole loads, so `load` must stay an integer.")
        tree, shares, loads = self._at(solved.point)
        least = np.minimum(loads, tree.loads(shares))
        verdict = self._capacity.test(tree, least, effort, settings)
        if isinstance(verdict, Counter) and (capacities(tree.slot, verdict) < loads).any():
            self._within(tree, verdict, settings)
            if self._is_done(solved.objective):
                return verdict
            verdict = self._capacity.test(tree, loads, effort, settings)  # the user wants them so
        if isinstance(verdict, Counter):
            self._offer(solved)
        return verdict

    def _within(self, tree: Problem, cover: Cover, settings: Settings) -> None:
        """Keep the best point that a cover carries."""
        most = capacities(tree.slot, cover).tolist()
        rows = [Row({x: 1}, most[u]) for (u, v), x in self._steps.items() if tree.parents[u] == v]
        self._offer(self._ask([*rows, *self._keeping_to(tree)], settings))

    def _allowed_near(
        self, parent: Ints, known: list[LinkSet], settings: Settings
    ) -> Problem | None:
        """A tree that the user's rows allow, with few parents other than these."""
        terms = {self._parent[link]: -1 for link in enumerate(parent.tolist()) if link[1] >= 0}
        for changes in chain([0], efforts()):
            near = Row(terms, changes - len(terms))
            solved = self._ask([*self._rows(0), near], settings.share(budget.STEP))
            if solved.point is not None:
                return self._capacity.on_tree(self._at(solved.point)[0].parent, known)
            if changes >= len(terms) or not solved.infeasible:
                break
        return None

    def _ask(self, rows: Sequence[Row], settings: Settings) -> Solved:
        if self._at_least is None and (half := self._tolerance / 2):  # the other half is for room
            options = dict.fromkeys(_GAP_OPTIONS, half) | dict(settings.solver.options)
            settings = settings.with_solver(replace(settings.solver, options=options))
        solved = self._backend.solve(settings, None, self._at_least, rows).untested()
        self._last = solved
        self._replies.append(solved.reply)
        if solved.evidence:
            raise Unfinished
        return solved

    def _offer(self, solved: Solved) -> None:
        value, best = solved.objective, self._best.objective
        if value is not None and (best is None or self._sign * (value - best) > 0):
            self._best = solved
            self._seen.append((clock.now() - self._started, value, None))
            progress.report(f"Adding capacity rows: {len(self._capacity.rows)} so far")

    def _tighten(self, bound: Number | float | None) -> None:
        if bound is not None and (self._bound is None or self._sign * (self._bound - bound) > 0):
            self._bound = bound
            self._seen.append((clock.now() - self._started, None, bound))

    def _is_done(self, bound: Number | float | None) -> bool:
        """Whether the best point is as good as this bound, or near enough."""
        if (value := self._best.objective) is None or bound is None:
            return bound == self._no_solution
        if self._at_least is not None or self._sign * (value - bound) >= 0:
            return True
        return bool(self._sign * float(bound - value) <= self._tolerance)

    @property
    def _tolerance(self) -> float:
        if self._best.objective is None:
            return 0
        value = float(self._best.objective)
        return self._how.tolerance(value) if self._how.tolerance else float(self._gap) * abs(value)

    def _rows(self, room: int) -> list[Row]:
        """The capacity rows, and what stands in for them where no weights tell."""
        minislots, steps, rows = self._capacity.minislots - room, self._steps, []
        for weights, heaviest in self._capacity.rows:
            rows.append(Row({steps[link]: y for link, y in weights.items()}, minislots * heaviest))
        most = self._capacity.minislots * self._routes.graph.steps[-1] * self._routes.graph.channels
        for number, (links, sets) in enumerate(self._capacity.listed.items()):  # as in `covering`
            lasts = {f"lasts_{number}_{k}": made for k, made in enumerate(sets)}
            rows.append(Row(dict.fromkeys(lasts, 1), minislots, new_most=minislots))
            for link in links:
                carrying = {name: -made[link] for name, made in lasts.items() if link in made}
                rows.append(Row({steps[link]: 1, **carrying}, 0))
        for number, loads in enumerate(self._capacity.too_much):  # one of them must be less
            less = {link: f"less_{number}_{link[0]}" for link in loads}
            rows.append(Row(dict.fromkeys(less.values(), -1), -1))
            rows += (Row({steps[e]: 1, less[e]: most - n + 1}, most) for e, n in loads.items())
        return rows

    def _busy_rows(self, tree: Problem, room: int) -> Iterator[Row]:
        """Those of the model, for the shorter subframe."""
        for node in range(self._routes.nodes) if room else ():
            weights, most = busy_row(tree, node)
            terms = {self._steps[i, tree.parents[i]]: weight for i, weight in weights.items()}
            yield Row(terms, most - most * room // max(1, self._capacity.minislots))

    def _keeping_to(self, tree: Problem) -> list[Row]:
        return [Row({x: -1}, -1) for (u, v), x in self._parent.items() if tree.parents[u] == v]

    def _lp_for_loads(self, tree: Problem) -> NewLp:
        """The model's LP on a tree, with a row for the load of each link."""
        program, handle = self._backend.arrays, self._built.handle
        loads = self._built.families["load"].items()
        needs = {station: (program.column_of[handle(x)], 1.0) for station, x in loads}
        program = program.fixing({x: tree.parents[u] == v for (u, v), x in self._parent.items()})
        return partial(FramedLp, program, needs, self._capacity.minislots)

    def _lp_for_shares(self) -> NewLp:
        """Its LP without all that speaks of links. The LP over the routes stands in for that."""
        families, handle = self._built.families, self._built.handle
        by_link: list[Any] = [handle(x) for name in _BY_LINK for x in families[name].values()]
        program = self._backend.arrays.without(by_link)
        units = 1 / self._built.stated("share", 1)
        needs = {i: (program.column_of[handle(x)], units) for i, x in families["share"].items()}
        return partial(FramedLp, program, needs, self._capacity.minislots)
