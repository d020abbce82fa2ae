"""From a solver's replies to an exact ratio, and a bound that no tolerance has produced.

A minimum ratio is some share over some demand, so only certain fractions can be one. With small
demands they lie far apart, and a solver's numbers are rounded to them. With large demands, or
continuous ones, they lie within its tolerance, and it is asked about one ratio at a time: a probe.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

from itcp_opt.core import ratios
from itcp_opt.core.status import PRECISION
from itcp_opt.core.trace import Point, Value, improvements
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Options, Settings, SolverChoice
from itcp_opt.solvers.choice import solver_name
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.ilp import Ilp
from itcp_opt.solvers.model import BuiltModel, Reply, Solved, Values, as_one

Backend: TypeAlias = Ilp | CpSat
#: A backend's `solve`, or what stands in for it.
Solve: TypeAlias = Callable[[Settings, Values | None, Fraction | None], Solved]

#: Up to this demand two ratios differ by at least 1/10,000, a hundred times the tolerance.
_SMALL_DEMAND = 100
# With continuous traffic:
_CLOSE = PRECISION / 5  # the search ends so near its bound, which is then widened
_FIRST_STEPS = 8  # each probe is so many times lower than the last, until one is granted


def optimise(
    backend: Backend, solve: Solve, settings: Settings, start: Values | None, changed: bool
) -> Solved:
    """One solve, or with large demands a search by probes. It may raise OutOfTime."""
    ratio = backend.built.ratio
    large = ratio and (backend.built.continuous or ratio.demand.max() > _SMALL_DEMAND)
    if (large or backend.built.by_probes) and backend.maximises_ratio:
        return _by_probes(backend, solve, settings, start, changed)
    solved = solve(settings, start, None)
    if backend.maximises_ratio:
        return in_ratios(backend.built, solved, changed)
    if large and backend.needs_fairness_rows:
        return solved.without_bound()
    return solved


def in_ratios(model: BuiltModel[Any], solved: Solved, changed: bool) -> Solved:
    """The objective from the shares themselves, and the bound rounded down to a possible ratio."""
    assert model.ratio
    scale, objective = model.ratio.scale, None
    bound = _greatest_ratio(model, solved.bound)
    if solved.point is not None and solved.objective is not None:
        of_variable, of_shares = Fraction(solved.objective, scale), model.ratio_at(solved.point)
        if model.continuous:
            of_shares = min(of_shares, _ratio_carried(model, solved.point))
        # A user's change can hold the variable apart from the shares' ratio.
        step = Fraction(1, scale if model.kind == "cpsat" else _SMALL_DEMAND**2)
        apart = abs(of_variable - of_shares) >= step
        objective = of_variable if changed and apart else of_shares
        if solved.bound == solved.objective:
            bound = of_variable if apart else of_shares
        elif solved.bound is not None and bound is not None and objective > bound:
            bound = Fraction(solved.bound, scale)
    reply = _levels_as_ratios(model, solved.reply) if model.kind == "cpsat" else solved.reply
    return replace(solved, reply=reply, objective=objective, bound=bound)


def _ratio_carried(model: BuiltModel[Any], point: Values) -> Fraction:
    """Continuous shares prove nothing, so theirs is the ratio that the minislots allow."""
    if model.continuous:
        return model.continuous.carried(model.families_at(point))
    return model.ratio_at(point)


def _greatest_ratio(model: BuiltModel[Any], bound: Value) -> Fraction | None:
    """The greatest possible ratio that a bound on the ratio variable allows."""
    assert model.ratio
    if bound is None:
        return None
    scale, demand = model.ratio.scale, model.ratio.demand
    if model.kind == "cpsat" and 0 <= bound < scale:  # its variable is rounded down
        return ratios.below(demand, (Fraction(bound) + 1) / scale)
    return ratios.at_most(demand, Fraction(bound) / scale)


def _levels_as_ratios(model: BuiltModel[Any], reply: Reply) -> Reply:
    """CP-SAT's words in the unit of the ILPs', so that the two can be compared."""
    assert model.ratio
    scale, demand = model.ratio.scale, model.ratio.demand

    def least_ratio(level: Fraction) -> Fraction:
        return ratios.min_ratio(demand, ratios.needs(demand, Fraction(level) / scale))

    reply = reply.with_values(least_ratio, partial(_greatest_ratio, model))
    return reply._replace(progress=improvements(reply.progress, reply.trace[-1]))


class _Interval:
    """Where the probes so far have left the optimum, and what to ask next."""

    def __init__(self, model: BuiltModel[Any], changed: bool) -> None:
        assert model.ratio
        self._model, self._demand, self._changed = model, model.ratio.demand, changed
        self.point: Values | None = None
        self.reached = Fraction(0)  #: by that point
        self.refused: Fraction | None = None  #: the lowest ratio that the solver has ruled out
        # The highest ratio that it said yes to. A continuous point may fall a little short.
        self._granted = Fraction(0)
        self._high = Fraction(1)
        self._last_was_refused = False

    @property
    def bound(self) -> Fraction:
        continuous = self._model.continuous
        return continuous.widened(self._high) if continuous else self._high

    def grant(self, asked: Fraction, point: Values) -> None:
        ratio = _ratio_carried(self._model, point)
        if self._changed:  # a user's row may not allow the ratio that the point would
            ratio = min(ratio, asked)
        if self.point is None or ratio > self.reached:
            self.point, self.reached = point, ratio
        self._granted, self._last_was_refused = max(asked, self.reached), False

    def refuse(self, asked: Fraction) -> None:
        self.refused, self._high = asked, ratios.below(self._demand, asked)
        self._last_was_refused = True

    def next_probe(self) -> Fraction | None:
        """None once the optimum is known."""
        continuous, enough = self._model.continuous, self._granted
        if continuous:
            enough *= 1 + _CLOSE
        if self._high <= enough:
            return None
        if continuous and self._last_was_refused and self.reached:
            # Whole minislots allow few ratios, so one refusal here often saves ten halvings.
            return ratios.above(self._demand, enough)
        least = ratios.above(self._demand, self._granted)
        if continuous and not self._granted:  # from above, as tiny shares strain a solver
            return max(least, ratios.at_most(self._demand, self._high / _FIRST_STEPS))
        if self._high < 4 * least:
            return ratios.between(self._demand, self._granted, self._high)
        # The optimum may be a millionth or a half, so first find its order of magnitude.
        return ratios.at_most(self._demand, Fraction(math.sqrt(least * self._high)))


def _by_probes(
    backend: Backend, solve: Solve, settings: Settings, start: Values | None, changed: bool
) -> Solved:
    """A binary search whose questions have whole needs, and so only small coefficients.

    What the solver claims is then what follows from its answers.
    """
    model, limit = backend.built, settings.solver.time_limit
    known, probes, seen, seconds = _Interval(model, changed), list[Solved](), list[Point](), 0.0
    asked: Fraction | None = Fraction(0)
    with suppress(OutOfTime):
        while asked is not None and seconds < limit:
            rest = settings.with_solver(replace(settings.solver, time_limit=limit - seconds))
            probe = solve(rest, None if probes else start, asked)
            probes.append(probe)
            seconds += probe.reply.seconds
            if probe.point is not None:
                known.grant(asked, probe.point)
            elif probe.infeasible and known.point is not None:
                known.refuse(asked)
            else:
                break
            seen.append((seconds, known.reached, known.bound))
            asked = known.next_probe()
            settings.deadline.check()
    if not probes:
        return Solved()
    if known.point is None:  # not even a ratio of 0, so the first probe says all that is known
        first = probes[0].reply._replace(bound=None, closed=False, progress=(), traced=True)
        return replace(probes[0], reply=first, bound=None)

    precision = PRECISION if model.continuous else Fraction(0)
    solved = Solved(point=known.point, objective=known.reached, bound=known.bound)
    solved = replace(solved, precision=precision, evidence=probes[-1].evidence)
    reply = as_one([probe.reply for probe in probes], solved, seen, seconds, maximise=True)
    doubtful = any(probe.reply.doubtful for probe in probes if probe.reply.infeasible)
    solved = replace(solved, reply=reply._replace(doubtful=doubtful))
    if solved.evidence:
        return solved.without_bound()
    if changed and known.refused and not _seconded(backend, solve, known.refused, settings):
        return solved.without_bound()
    return solved


def _seconded(backend: Backend, solve: Solve, ratio: Fraction, settings: Settings) -> bool:
    """Whether a second solver cannot reach a ratio either. Large numbers can mislead one."""
    if isinstance(backend, CpSat):  # its arithmetic is exact
        return True
    other = "scip" if "highs" in solver_name(settings.solver.ilp).lower() else "highs"
    options = Options(solver=SolverChoice(other, time_limit=settings.solver.time_limit))
    with suppress(OutOfTime):
        second = solve(Settings(settings.deadline, options), None, ratio)
        return second.infeasible and not second.reply.doubtful
    return False
