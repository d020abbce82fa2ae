"""From a solver's outcomes to an exact objective and a bound that no tolerance has produced."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

from itcp_opt.core import ratios
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.core.result import status_of
from itcp_opt.core.trace import Point, Value, trace_of
from itcp_opt.runtime.clock import OutOfTime
from itcp_opt.runtime.settings import Options, Settings, SolverChoice
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.ilp import Ilp
from itcp_opt.solvers.model import Model, Outcome, Probe, Ratio

Backend: TypeAlias = Ilp | CpSat
Start: TypeAlias = Sequence[tuple[Any, float]]

#: Up to this demand two ratios differ by at least 1/10,000, a hundred times the tolerance.
_SAFE_DEMAND = 100


def optimise(
    model: Model[Any], backend: Backend, settings: Settings, start: Start, changed: bool
) -> Outcome:
    """One solve, or with large demands a search over the ratio. A ratio comes as a fraction.

    Raises:
        OutOfTime: the deadline passed before the solver could start.
    """
    ratio = model.ratio
    risky = ratio is not None and ratio.demand.max() > _SAFE_DEMAND
    if ratio and risky and backend.maximises_ratio:
        return _by_probes(model, ratio, backend, settings, start, changed)
    outcome = backend.attempt(settings, start)
    if risky and backend.uses_ratio:
        return outcome._replace(trusted=False)
    return as_ratio(model, outcome, changed) if backend.maximises_ratio else outcome


def ratio_at(model: Model[Any], value: Callable[[Any], int]) -> Fraction:
    """The minimum ratio of a point's shares."""
    assert model.ratio
    demand, share = model.ratio.demand, model.families["share"]
    return ratios.min_ratio(demand[list(share)], ints([value(v) for v in share.values()]))


def as_ratio(model: Model[Any], outcome: Outcome, changed: bool) -> Outcome:
    """The objective from the shares themselves, and the bound rounded down to a possible ratio."""
    assert model.ratio
    scale, demand, objective = model.ratio.scale, model.ratio.demand, None
    step = Fraction(1, scale if model.kind == "cpsat" else _SAFE_DEMAND**2)

    def least(told: Value) -> Value:
        if told is None or model.kind != "cpsat":
            return told
        return ratios.min_ratio(demand, ratios.needs(demand, Fraction(told) / scale))

    def most(told: Value) -> Fraction:
        limit = Fraction(told or 0) / scale
        if model.kind == "cpsat" and 0 <= limit < 1:  # its objective is the ratio rounded down
            return ratios.below(demand, limit + step)
        return ratios.at_most(demand, limit)

    bound = None if outcome.bound is None else most(outcome.bound)
    if outcome.value and outcome.objective is not None:
        told, exact = Fraction(outcome.objective) / scale, ratio_at(model, outcome.value)
        # A user's row can hold the objective below the shares' ratio, at a value that none gives.
        held_down = told + step <= exact
        objective = told if changed and held_down else exact
        if outcome.bound == outcome.objective:
            bound = told if held_down else exact
        elif outcome.bound is not None and objective > most(outcome.bound):
            bound = Fraction(outcome.bound) / scale
    trace = outcome.trace
    if model.kind == "cpsat":
        scaled = [(t, least(value), limit and most(limit)) for t, value, limit in trace]
        trace = trace_of(scaled[:-1], scaled[-1])
    return outcome._replace(objective=objective, bound=bound, trace=trace)


def _by_probes(
    model: Model[Any],
    ratio: Ratio,
    backend: Backend,
    settings: Settings,
    start: Start,
    changed: bool,
) -> Outcome:
    """A binary search whose questions have whole needs, and so only small coefficients.

    What the solver claims is then what follows from its answers.
    """
    demand, share, options = ratio.demand, model.families["share"], settings.solver
    best, outcomes, seen, seconds = Outcome(), list[Outcome](), list[Point](), 0.0
    asked, low, high, refuted = Fraction(0), Fraction(-1), Fraction(1), None
    with suppress(OutOfTime):
        while low < high and seconds < options.time_limit:
            needs = ratios.needs(demand, asked).tolist()
            probe = Probe(asked, [(variable, needs[i]) for i, variable in share.items()])
            rest = replace(options, time_limit=options.time_limit - seconds)
            outcomes.append(outcome := backend.attempt(settings.with_solver(rest), start, probe))
            seconds += outcome.seconds
            if outcome.value:
                start, best = (), outcome
                low = asked if changed else ratio_at(model, outcome.value)
            elif outcome.infeasible and asked:
                high, refuted = ratios.below(demand, asked), probe
            else:
                best = best if asked else outcome
                break
            seen.append((seconds, low, high))
            asked = _next_probe(demand, low, high) if low < high else asked
    trusted = all(outcome.trusted for outcome in outcomes if outcome.infeasible)
    if trusted and refuted and changed and isinstance(backend, Ilp):
        trusted = _seconded(backend, refuted, settings)
    nodes = [outcome.nodes for outcome in outcomes if outcome.nodes is not None]
    objective, bound = (low, high) if best.value else (None, None)
    return best._replace(
        objective=objective,
        bound=bound,
        trusted=trusted,
        status=status_of(objective, bound, refuted=best.infeasible),
        trace=trace_of(seen, (seconds, objective, bound)),
        traced=True,
        nodes=sum(nodes) if nodes else None,
        ignored=outcomes[0].ignored if outcomes else (),
    )


def _seconded(backend: Ilp, probe: Probe, settings: Settings) -> bool:
    """Whether a second solver finds a probe infeasible too. Large numbers can mislead one."""
    other = "scip" if "highs" in backend.solver(settings.options).lower() else "highs"
    options = Options(solver=SolverChoice(other, time_limit=settings.solver.time_limit))
    with suppress(OutOfTime):
        second = backend.attempt(Settings(settings.deadline, options), (), probe)
        return second.infeasible and second.trusted
    return False


def _next_probe(demand: Ints, low: Fraction, high: Fraction) -> Fraction:
    """The optimum may be a millionth or a half, so first find its order of magnitude."""
    least = ratios.above(demand, low)
    if high < 4 * least:
        return ratios.between(demand, low, high)
    return ratios.at_most(demand, Fraction(math.sqrt(least * high)))
