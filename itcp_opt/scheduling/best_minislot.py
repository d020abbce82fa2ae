"""`best_minislot`: the links that are worth most together, for weights of a user's own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from numbers import Rational, Real

from itcp_opt.core.errors import CheckError, InputError, quoted, require_instance, require_known
from itcp_opt.core.frozen import ints
from itcp_opt.core.network import Network, Pair, as_pair, graph_of
from itcp_opt.core.plan import Entry
from itcp_opt.core.ratios import common_step, exactly
from itcp_opt.core.result import Result
from itcp_opt.core.status import status_of
from itcp_opt.minislot.entries import Names, as_entries
from itcp_opt.minislot.heaviest.methods import METHODS, heaviest_set
from itcp_opt.minislot.slot import Minislot, minislot_for
from itcp_opt.minislot.table import Medium, table_of
from itcp_opt.runtime import clock
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings
from itcp_opt.solvers.choice import Solver, SolverOptions, choose_solver, without_ilp
from itcp_opt.verify.minislot import Rules, entry_faults, steps_made

Weights = Mapping[Pair, float | Fraction]


def best_minislot(
    network: Network,
    weights: Weights,
    method: str = "search",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
) -> Result[Entry]:
    """The minislot with the largest sum of weight × rate. It has passed the checker.

    A rate is in the unit of the network's demands. At `time_limit` or Ctrl-C, it returns the best
    minislot so far, with a bound.

    Args:
        weights: by (transmitter, receiver), for any radio links of the network. A float counts as
            the decimal number that it prints as. A link of weight 0 or less is never chosen.
        method: "search", the toolkit's own; "greedy", which proves nothing; "ilp" or "cpsat".

    >>> from itcp_opt import Network, Node
    >>> nodes = [Node("g"), Node("a"), Node("b")]
    >>> links = [("a", "g"), ("b", "a")]
    >>> line = Network(nodes=nodes, gateway="g", dofs=1, frame=(1, 1), links=links)
    >>> best = best_minislot(line, {("a", "g"): 2, ("b", "a"): 2.5})
    >>> best.solution.links, str(best.objective), best.status
    ((('b', 'a'),), '5/2', 'optimal')
    """
    require_instance(network, Network)
    require_known("method", method, METHODS)
    choice = choose_solver(solver, solver_options, threads)
    options = Options(time_limit, seed, solver=choice if method == "ilp" else without_ilp(choice))
    graph, exact = graph_of(network), checked_weights(weights)
    for tx, rx in exact:
        if tx not in graph.index or rx not in network.neighbours(tx):
            raise InputError(f"the network has no radio link from {quoted(tx)} to {quoted(rx)}.")

    with interruptible():
        started, settings, links = clock.now(), options.start(), list(exact)
        if not links:
            return Result(0, 0, status_of(0, 0), 0.0, Entry(1, ()))
        medium, ends = Medium.of(graph), ints([[graph.index[node] for node in e] for e in links])
        slot = minislot_for(table_of(medium, ends[:, 0], ends[:, 1]))
        rate = step_rates(network)
        prices = {number: exact[link] * rate(link) for number, link in enumerate(links)}
        result = heaviest_entry(slot, Names(medium, graph.ids, links), prices, method, settings)

    rules, entry = Rules.of(network), result.solution
    if faults := entry_faults(rules, [entry], exact, graph.index):
        raise CheckError(f"the minislot of {method} failed the checker: {faults[0]}")
    made = steps_made(rules, [entry]).items()
    if (weight := sum(exact[link] * rate(link) * n for link, n in made)) != result.objective:
        raise CheckError(f"the minislot of {method} weighs {weight}, not {result.objective}")
    return replace(result, runtime=clock.now() - started)


def heaviest_entry(
    slot: Minislot, names: Names, prices: Mapping[int, Fraction], method: str, settings: Settings
) -> Result[Entry]:
    """The best minislot for a price on each link's step. It is not yet checked."""
    started = clock.now()
    positive = {link: price for link, price in prices.items() if price > 0}
    chosen, weight, bound = heaviest_set(slot, positive, method, settings)
    if weight > bound:
        raise CheckError(f"the minislot of {method} weighs {weight}, above its own bound {bound}")
    (entry,) = as_entries(slot, names, [(chosen, 1)])
    return Result(weight, bound, status_of(weight, bound), clock.now() - started, entry)


def checked_weights(weights: object) -> dict[Pair, Fraction]:
    """A user's weights as exact numbers."""
    if not isinstance(weights, Mapping):
        raise InputError(f"weights must map links to numbers, not be {quoted(weights)}.")
    exact = {}
    for link, weight in weights.items():
        if (pair := as_pair(link, "a link with a weight")) in exact:
            raise InputError(
                f"the link {quoted(pair)} has two weights, as ids are compared as text."
            )
        if isinstance(weight, Rational):
            exact[pair] = Fraction(int(weight.numerator), int(weight.denominator))
        elif isinstance(weight, Real) and math.isfinite(weight):
            exact[pair] = exactly(float(weight))
        else:
            raise InputError(f"the weight of {quoted(link)} is {quoted(weight)}, and no number.")
    return exact


def step_rates(network: Network) -> Callable[[Pair], Fraction]:
    """A function that gives the rate of one step of a link, as the user wrote it."""
    radio = graph_of(network).propagation
    usual = common_step(map(exactly, radio.rates)) if radio and radio.rates else Fraction(1)
    stated = {frozenset(row[:2]): row[2] for row in (*network.rates, *network.capacities)}

    def rate(link: Pair) -> Fraction:
        return exactly(stated[ends]) if (ends := frozenset(link)) in stated else usual

    return rate
