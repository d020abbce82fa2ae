"""Rank rows: the loads of a set S of links sum to at most rank(S)·T. See models/slots.md."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pulp

from itcp_opt.core.frozen import Ints
from itcp_opt.minislot.rank import rank
from itcp_opt.models.given_tree import Build
from itcp_opt.runtime.clock import Deadline
from itcp_opt.scheduling.bounds import primary_bound
from itcp_opt.scheduling.problem import Answer, Problem
from itcp_opt.solvers.model import BuiltModel, Families

_WORK = 300_000_000  # operations for all the ranks of a model: about a second
_WORK_TO_BEGIN = 100_000  # what it costs to set up one search

# Once rank rows give the bound, CP-SAT's time goes into finding a schedule. It does that soonest
# by bisecting the ratio, with no LP and no presolve.
_FOR_SCHEDULES = {
    "binary_search_num_conflicts": 2000,
    "linearization_level": 0,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}


class RankRow(NamedTuple):
    """In one minislot, the steps of these links, each times its weight, sum to at most `rank`."""

    weights: dict[int, int]  #: by link; all are 1 unless rates are adaptive
    rank: int

    def is_broken_by(self, loads: Ints, minislots: int) -> bool:
        return sum(w * loads.item(i) for i, w in self.weights.items()) > self.rank * minislots


def with_rank_rows(build: Build, problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """A model on a given tree, with rank rows on its loads.

    A row that cuts off the special case's optimum is also stated for each minislot.
    """
    built, frame = build(problem, deadline), problem.minislots
    load, steps = built.families["load"], _steps_by_minislot(problem, built.families)
    unhindered = problem.loads_at(primary_bound(problem).value)

    def add(name: str, terms: list[Any], most: int) -> None:
        if built.kind == "ilp":
            built.model.addConstraint(pulp.lpSum(terms) <= most, name)
        else:
            built.model.add(sum(terms) <= most)

    for n, row in enumerate(rank_rows(problem, deadline)):
        add(f"rank_{n}", [w * load[i] for i, w in row.weights.items()], row.rank * frame)
        if row.is_broken_by(unhindered, frame):
            for t, made in deadline.each(steps.items()):
                terms = [w * term for i, w in row.weights.items() for term in made[i]]
                add(f"rank_{n}_{t}", terms, row.rank)
    return replace(built, ratio_parameters=_FOR_SCHEDULES) if steps else built


def rank_rows(problem: Problem, deadline: Deadline) -> list[RankRow]:
    """The rows that full demand would break, but for those that another one implies."""
    ranks, full = _Ranks(problem, deadline), problem.loads(problem.demand)
    rows: dict[frozenset[int], RankRow] = {}
    with suppress(_OutOfWork):
        for links in chain(_heavy_sets(problem, ranks), _neighbourhoods(problem)):
            if (row := ranks.row(links)).is_broken_by(full, problem.minislots):
                rows[frozenset(links)] = row
    return [
        row
        for links, row in rows.items()
        if not any(links < larger and row.rank >= rows[larger].rank for larger in rows)
    ]


class _OutOfWork(Exception):
    """The ranks have taken all the work that they may."""


class _Ranks:
    """The ranks of one problem's link sets, within one budget of work."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self._slot, self._deadline, self._work = problem.slot, deadline, 0
        best = problem.slot.table.best
        #: What a transmission weighs at its best rate, or a little more
        self.of_one = int(best[problem.links].max(initial=1))
        self.weights = self.of_one // best
        self._known: dict[tuple[int, ...], int] = {}

    def row(self, links: list[int]) -> RankRow:
        ordered = tuple(sorted(links))
        if ordered not in self._known:
            if self._work > _WORK:
                raise _OutOfWork
            before = self._slot.work.item()
            self._known[ordered] = rank(self._slot, ordered, self.weights, self._deadline)
            self._work += _WORK_TO_BEGIN + self._slot.work.item() - before
        return RankRow({link: self.weights.item(link) for link in ordered}, self._known[ordered])


def _heavy_sets(problem: Problem, ranks: _Ranks) -> Iterator[list[int]]:
    """For each rank r from 1 up, the links by falling load, each if the rank then stays at r."""
    weighted = ranks.weights * problem.loads(problem.demand)
    heaviest_first = sorted(problem.links, key=lambda link: -weighted[link])
    for most in range(ranks.of_one, -(-weighted.sum() // max(1, problem.minislots)), ranks.of_one):
        chosen: list[int] = []
        for link in heaviest_first:
            if ranks.row([*chosen, link]).rank <= most:
                chosen.append(link)
        yield chosen
        if len(chosen) == len(heaviest_first):
            return


def _neighbourhoods(problem: Problem) -> Iterator[list[int]]:
    """For each node, the links that end at it or at one of its interferers."""
    for node in range(len(problem.parents)):
        near = {node, *problem.graph.interference[node].tolist()}
        yield [link for link in problem.links if link in near or problem.parents[link] in near]


def _steps_by_minislot(problem: Problem, families: Families) -> dict[int, dict[int, list[Any]]]:
    """By minislot and then by link, terms that add up to its steps. A covering model has none."""
    more = np.diff(problem.slot.table.steps, prepend=0).tolist()
    terms: dict[int, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for (link, *_, t), active in families.get("active", {}).items():
        terms[t][link].append(more[0] * active)
    for (link, *_, level, t), faster in families.get("faster", {}).items():
        terms[t][link].append(more[level] * faster)
    return terms
