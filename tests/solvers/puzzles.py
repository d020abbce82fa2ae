"""A small network, and changes to its model that fit a free licence but take any solver long."""

import random

import itcp_opt
from itcp_opt.planning.runner import load_planner
from itcp_opt.runtime.settings import Options
from tests import brute
from tests.solvers.available import kind_of

NETWORK = itcp_opt.generate(
    7, 2, dofs=2, minislots=48, uplink_demand=(2, 5), downlink_demand=(4, 10)
)
BEST = brute.optimum(NETWORK, itcp_opt.plan(NETWORK, "itcp", "trivial").tree)
KNAPSACK_KNOWN = 34182  #: the worth of one solution of `knapsack`, as SCIP found it


def solved_by(choice, method="covering-ilp", cut=None):
    """What a study or `compare` gets to know about a formulation on the network."""
    planner = load_planner("itcp", (method, cut) if cut else method)
    return planner(NETWORK, ["uplink"], Options(solver=choice).start()).schedules["uplink"].solved


def _with_items(solver, items, rows):
    formulation, draws = itcp_opt.formulate(NETWORK, "covering", kind_of(solver)), random.Random(1)
    model = formulation.model
    if solver == "cpsat":
        taken = [model.new_bool_var(f"taken_{i}") for i in range(items)]
    else:
        taken = [model.add_variable(f"taken_{i}", 0, 1, "Integer") for i in range(items)]
    return formulation, taken, [[draws.randint(1, 999) for _ in taken] for _ in range(rows)]


def _dot(numbers, variables):
    return sum(number * variable for number, variable in zip(numbers, variables, strict=True))


def knapsack(solver, items=150, rows=20):
    """A multidimensional knapsack: solutions come at once, a proof does not."""
    formulation, taken, weights = _with_items(solver, items, rows)
    for row in weights:
        formulation.model.add(_dot(row, taken) <= sum(row) // 4)
    worth = [
        sum(column) // 20 + 7 * (i % 71) for i, column in enumerate(zip(*weights, strict=True))
    ]
    model, goal = formulation.model, _dot(worth, taken)
    model.maximize(goal) if solver == "cpsat" else model.setObjective(goal)
    return formulation


def market_split(solver):
    """Cornuéjols and Dawande's equations: neither a solution nor a proof comes."""
    formulation, taken, weights = _with_items(solver, 60, 7)
    for row in weights:
        formulation.model.add(_dot(row, taken) == sum(row) // 2)
    return formulation
