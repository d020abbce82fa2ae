"""Definition 2 written out minislot by minislot, as an ILP and in CP-SAT. See models/slots.md.

Rank rows strengthen it: the loads of a set S of links sum to at most rank(S)·T.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from itcp_opt.core.frozen import Ints, ints
from itcp_opt.minislot.model import add_minislot
from itcp_opt.minislot.pairs import airtime
from itcp_opt.minislot.rank import rank
from itcp_opt.minislot.sets import runs_of
from itcp_opt.minislot.variables import (
    MOST_VARIABLES,
    Key,
    VariableLayout,
    minislot_size,
    require_buildable,
)
from itcp_opt.models import special
from itcp_opt.runtime.clock import Deadline
from itcp_opt.runtime.processes import no_garbage_collection
from itcp_opt.scheduling.problem import Answer, Problem, primary_bound
from itcp_opt.solvers.model import BuiltModel, Families, Kind, Numeral
from itcp_opt.solvers.modeller import Modeller

_LITERAL = re.compile(r"(?:(?<=literals: )|(?<=literal: )|(?<=vars: ))-?\d+")  # in CP-SAT's text
_QUICK_VARIABLES = 5000  # up to here a solver takes seconds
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


@no_garbage_collection()
def build(kind: Kind, problem: Problem, deadline: Deadline) -> BuiltModel[Answer]:
    """The special case's model, with the rules of each minislot.

    All minislots have the same rows, so one is modelled and copied. That takes a third of the time.
    """
    layout, minislots = layout_of(problem, deadline), useful_minislots(problem)
    base = special.build(kind, problem, deadline)
    model, load = Modeller(base.model), base.families["load"]
    one, copies = Modeller.new(kind, "minislot"), _ilp_copies if model.is_ilp else _cpsat_copies
    own = add_minislot(one, layout, deadline) if minislots else {}
    families = _merged(
        {name: dict(zip(family, variables, strict=False)) for name, family in own.items()}
        for variables in copies(one.model, own, model, minislots, deadline)
    )
    steps = [layout.steps(families, (t,)) for t in deadline.each(minislots)]
    for i in deadline.each(problem.links):
        model.add(model.total(term for made in steps for term in made[i]) >= load[i], f"carry_{i}")

    def read(point: Families) -> Answer:
        found = [layout.read(point, (t,)) for t in minislots]
        runs = runs_of(active for active, _ in found)
        return replace(base.read(point), runs=runs, nulls=dict(found))

    def write(answer: Answer) -> Families:
        in_turn = (active for active, lasts in answer.runs if active for _ in range(lasts))
        nulls = answer.nulls or {}
        values = (layout.values(active, nulls.get(active, ())) for active in in_turn)
        return {**base.write(answer), **_merged(values)}

    return replace(base, families={**base.families, **families}, read=read, write=write)


def _ilp_copies(
    one: Any, own: Families, model: Modeller, minislots: range, deadline: Deadline
) -> Iterator[Iterator[Any]]:
    """Copy `one` into a model for each minislot, and yield the copies of its `own` variables."""
    variables = [(x.name, x.upBound) for family in own.values() for x in family.values()]
    place = {name: i for i, (name, _) in enumerate(variables)}
    rows = [
        (row.name, [(place[x.name], factor) for x, factor in row.items()], -row.constant)
        for row in deadline.each(one.constraints())
    ]
    for t in minislots:
        copies = [model.whole(f"{x}_{t}", most) for x, most in deadline.each(variables, stride=100)]
        for name, terms, most in deadline.each(rows, stride=100):
            total = model.weighted([(copies[i], factor) for i, factor in terms])
            model.add(total <= most, f"{name}_{t}")
        yield iter(copies)


def _cpsat_copies(
    one: Any, _: Families, model: Modeller, minislots: range, deadline: Deadline
) -> Iterator[Iterator[Any]]:
    """The same in CP-SAT, which reads a model's text sooner than it takes a call for each row."""
    text, size, proto = str(one.proto), len(one.proto.variables), model.model.proto
    literals, template = ints(_LITERAL.findall(text)), _LITERAL.sub("%d", text)
    for t in deadline.each(minislots):
        first = len(proto.variables)
        moved = literals + np.where(literals < 0, -first, first)  # -1 - i is "not variable i"
        named = template.replace('"\n', f'_{t}"\n')  # only names are in quotes
        proto.merge_text_format(named % tuple(moved.tolist()))
        yield map(partial(cp_model.IntVar, proto), range(first, first + size))


def _merged(minislots: Iterable[Families]) -> Families:
    """The families of the minislots as one, with the minislot at the end of each key."""
    families: dict[str, dict[Key, Any]] = {"active": {}, "null": {}}
    for t, own in enumerate(minislots):
        when = (Numeral(t),)
        for name, family in own.items():
            families.setdefault(name, {}).update({key + when: x for key, x in family.items()})
    return families


def useful_minislots(problem: Problem) -> range:
    """Those of the subframe, or fewer if one link at a time would carry all the demand sooner."""
    enough = int(airtime(problem.slot.table, problem.loads(problem.demand)).sum())
    return range(min(problem.minislots, enough))


def variables(problem: Problem) -> int:
    """About how many variables a slot-by-slot model has, counted without building anything."""
    return len(useful_minislots(problem)) * minislot_size(problem.slot.table, ints(problem.links))


def too_slow(problem: Problem) -> str | None:
    """Why `compare` skips the model, if it does."""
    if (size := variables(problem)) <= _QUICK_VARIABLES:
        return None
    force = "; --scheduler NAME runs one anyway" if size <= MOST_VARIABLES else ""
    return f"a slot-by-slot model would have about {size:,} variables{force}."


def require_small(problem: Problem) -> None:
    """Raise Unsuitable if the model would be too large to build."""
    require_buildable(variables(problem), "the slot-by-slot model", "The scheduler exact")


def layout_of(problem: Problem, deadline: Deadline) -> VariableLayout:
    """That of each minislot."""
    require_small(problem)
    return VariableLayout(problem.slot.table, ints(problem.links), deadline, problem.graph.dofs)


# Rank rows


class RankRow(NamedTuple):
    """In one minislot, the steps of these links, each times its weight, sum to at most `rank`."""

    weights: dict[int, int]  #: by link; all are 1 unless rates are adaptive
    rank: int

    def is_broken_by(self, loads: Ints, minislots: int) -> bool:
        return sum(w * loads.item(i) for i, w in self.weights.items()) > self.rank * minislots


def with_rank_rows(
    built: BuiltModel[Answer], problem: Problem, deadline: Deadline
) -> BuiltModel[Answer]:
    """A model on a given tree, with rank rows on its loads.

    A row that cuts off the special case's optimum is also stated for each minislot.
    """
    model, frame, load = Modeller(built.model), problem.minislots, built.families["load"]
    unhindered, steps = problem.loads_at(primary_bound(problem).value), {}
    if built.families.get("active"):  # a covering model has no minislots
        layout = layout_of(problem, deadline)
        steps = {t: layout.steps(built.families, (t,)) for t in useful_minislots(problem)}

    for n, row in enumerate(rank_rows(problem, deadline)):
        weight = model.weighted([(load[i], w) for i, w in row.weights.items()])
        model.add(weight <= row.rank * frame, f"rank_{n}")
        if row.is_broken_by(unhindered, frame):
            for t, made in deadline.each(steps.items()):
                weight = model.total(w * term for i, w in row.weights.items() for term in made[i])
                model.add(weight <= row.rank, f"rank_{n}_{t}")
    return replace(built, ratio_parameters=_FOR_SCHEDULES) if steps else built


def rank_rows(problem: Problem, deadline: Deadline) -> list[RankRow]:
    """The rows that full demand would break, but for those that another one implies."""
    slot, full, work = problem.slot, problem.loads(problem.demand), 0
    of_one = int(slot.table.best[problem.links].max(initial=1))
    weights = of_one // slot.table.best  # so a transmission at its best rate weighs about `of_one`

    @cache
    def row_of(links: frozenset[int]) -> RankRow:
        nonlocal work
        if work > _WORK:
            raise _OutOfWork
        ordered, before = tuple(sorted(links)), slot.work.item()
        most = rank(slot, ordered, weights, deadline)
        work += _WORK_TO_BEGIN + slot.work.item() - before
        return RankRow({link: weights.item(link) for link in ordered}, most)

    def heavy_sets() -> Iterator[frozenset[int]]:
        """For each rank r from 1 up, the links by falling load, if the rank then stays at r."""
        weighted = weights * full
        heaviest_first = sorted(problem.links, key=lambda link: -weighted[link])
        for most in range(of_one, -(-weighted.sum() // max(1, problem.minislots)), of_one):
            chosen = frozenset[int]()
            for link in heaviest_first:
                if row_of(chosen | {link}).rank <= most:
                    chosen |= {link}
            yield chosen
            if len(chosen) == len(heaviest_first):
                return

    rows: dict[frozenset[int], RankRow] = {}
    with suppress(_OutOfWork):
        for links in chain(heavy_sets(), map(frozenset, _neighbourhoods(problem))):
            if row_of(links).is_broken_by(full, problem.minislots):
                rows[links] = row_of(links)
    return [
        row
        for links, row in rows.items()
        if not any(links < larger and row.rank >= rows[larger].rank for larger in rows)
    ]


class _OutOfWork(Exception):
    """The ranks have taken all the work that they may."""


def _neighbourhoods(problem: Problem) -> Iterator[list[int]]:
    """For each node, the links that end at it or at one of its interferers."""
    for node in range(len(problem.parents)):
        near = {node, *problem.graph.interference[node].tolist()}
        yield [link for link in problem.links if link in near or problem.parents[link] in near]
