"""From a solver's outcomes to an exact objective and a bound that no tolerance has produced."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeAlias

from itcp_opt.core import ratios
from itcp_opt.core.clock import OutOfTime
from itcp_opt.core.frozen import Ints, ints
from itcp_opt.solvers.cpsat import CpSat
from itcp_opt.solvers.ilp import Ilp
from itcp_opt.solvers.model import Model, Outcome, Probe, Ratio
from itcp_opt.solvers.settings import Settings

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
        return outcome._replace(bound=None, infeasible=False)
    return as_ratio(model, outcome, changed) if backend.maximises_ratio else outcome


def ratio_at(model: Model[Any], value: Callable[[Any], int]) -> Fraction:
    """The minimum ratio of a point's shares."""
    assert model.ratio
    demand, share = model.ratio.demand, model.families["share"]
    return ratios.min_ratio(demand[list(share)], ints([value(v) for v in share.values()]))


def as_ratio(model: Model[Any], outcome: Outcome, changed: bool) -> Outcome:
    """The objective from the shares themselves, and the bound rounded down to a possible ratio."""
    if outcome.value is None or outcome.objective is None or model.ratio is None:
        return outcome
    scale, demand, exact = model.ratio.scale, model.ratio.demand, ratio_at(model, outcome.value)
    # A user's row can hold the objective below the shares' ratio, at a value that no share gives.
    step = Fraction(1, scale) if model.kind == "cpsat" else Fraction(1, _SAFE_DEMAND**2)
    told = Fraction(outcome.objective) / scale
    objective = told if changed and told + step <= exact else exact
    if outcome.bound is None:
        return outcome._replace(objective=objective)
    if outcome.bound == outcome.objective:
        return outcome._replace(objective=objective, bound=objective)
    bound = Fraction(outcome.bound) / scale
    if model.kind == "cpsat":
        bound = ratios.below(demand, bound + step) if bound < 1 else bound
    possible = ratios.at_most(demand, bound)
    return outcome._replace(objective=objective, bound=possible if objective <= possible else bound)


def _by_probes(
    model: Model[Any],
    ratio: Ratio,
    backend: Backend,
    settings: Settings,
    start: Start,
    changed: bool,
) -> Outcome:
    """A binary search whose questions have whole needs, and so only small coefficients."""
    demand, share = ratio.demand, model.families["share"]
    best, outcomes = Outcome(), list[Outcome]()
    asked, low, high = Fraction(0), Fraction(-1), Fraction(1)
    with suppress(OutOfTime):
        while low < high:
            needs = ratios.needs(demand, asked).tolist()
            probe = Probe(asked, [(variable, needs[i]) for i, variable in share.items()])
            outcomes.append(outcome := backend.attempt(settings, start, probe))
            if outcome.value:
                start, best = (), outcome
                low = asked if changed else ratio_at(model, outcome.value)
            elif outcome.infeasible and asked:
                high = ratios.below(demand, asked)
            else:
                best = best if asked else outcome
                break
            asked = _next_probe(demand, low, high) if low < high else asked
    nodes = [outcome.nodes for outcome in outcomes if outcome.nodes is not None]
    return best._replace(
        objective=low if best.value else None,
        bound=high if best.value else None,
        nodes=sum(nodes) if nodes else None,
        seconds=sum(outcome.seconds for outcome in outcomes),
    )


def _next_probe(demand: Ints, low: Fraction, high: Fraction) -> Fraction:
    """The optimum may be a millionth or a half, so first find its order of magnitude."""
    least = ratios.above(demand, low)
    if high < 4 * least:
        return ratios.between(demand, low, high)
    return ratios.at_most(demand, Fraction(math.sqrt(least * high)))
