"""Make the suite: add each model's network to the library, and time the bundled solvers on it.

    python benchmarks/suite.py [NAME ...]

A model that is already stored is never changed. One that is named is timed again, which takes
three minutes if it is beyond every solver. Keep the machine idle meanwhile.
"""

import json
import math
import sys
from dataclasses import replace
from typing import NamedTuple

from library import DATA, earned, run, write_rows

import itcp_opt
from itcp_opt.formats import library
from itcp_opt.harness import suite

SOLVERS = ("highs", "scip", "cbc")
TIERS = {"quick": 1, "medium": 60}  #: the seconds that the fastest solver takes at most
RANK_LIMIT = 8  #: seconds for the form with rank rows, which has no tier of its own


class Recipe(NamedTuple):
    problem: str
    nodes: int
    dofs: int
    top_rate: int
    most_demand: int
    gateways: int = 1
    seed: int | None = None  #: with several gateways, one on which no count proves the optimum
    sinr: bool = False

    @property
    def name(self):
        extras = "-rates" * (self.top_rate > 1) + f"-g{self.gateways}" * (self.gateways > 1)
        return f"{self.problem}-n{self.nodes}-k{self.dofs}{extras}" + "-sinr" * self.sinr

    def network(self):
        """With 60% of the subframe that full demand needs, or 80% with several gateways."""
        network = itcp_opt.generate(
            self.nodes,
            self.nodes + self.dofs if self.seed is None else self.seed,
            dofs=self.dofs,
            minislots=1,
            uplink_demand=(2 * self.most_demand // 5, self.most_demand),
            downlink_demand=(0, 0),
            top_rate=self.top_rate,
            gateways=self.gateways,
            **({"radio": {}, "interference_range": 1200} if self.sinr else {}),
        )
        enough = itcp_opt.plan(network, "itcp", "exact", "uplink").uplink.full_demand_frame
        share = 0.8 if self.gateways > 1 else 0.6
        network = replace(network, frame=(math.ceil(share * enough.minislots), 0))
        return replace(network, tree=run(network, "exact", tree_method(self.problem)).tree)


def tree_method(problem):
    return "joint" if problem == "joint" else "itcp"


SIZES = {
    "usp": [
        *[(6, 2, 1, 5), (7, 3, 4, 5), (8, 1, 1, 5), (9, 2, 4, 5), (10, 1, 4, 5), (10, 3, 1, 5)],
        *[(12, 2, 1, 5), (13, 2, 4, 7), (14, 1, 1, 5), (15, 2, 4, 5), (16, 3, 1, 5), (18, 2, 1, 5)],
        *[(20, 3, 4, 5), (22, 2, 1, 10), (22, 3, 1, 5), (24, 2, 1, 5), (26, 2, 4, 10)],
        *[(26, 3, 4, 5), (28, 1, 4, 5), (28, 2, 4, 5)],
        *[(14, 2, 1, 10, 3, 39), (17, 2, 1, 10, 4, 2), (18, 2, 4, 10, 3, 34), (19, 2, 1, 12, 4, 0)],
        *[(20, 2, 1, 7, 3, 0), (21, 2, 1, 9, 4, 0), (22, 2, 4, 9, 3, 22), (23, 2, 1, 8, 4, 0)],
        *[(25, 2, 4, 8, 4, 1), (26, 2, 1, 7, 5, 0), (27, 2, 4, 9, 5, 0), (29, 2, 1, 6, 4, 4)],
        *[(30, 3, 1, 8, 6, 1), (14, 3, 1, 8), (17, 2, 4, 5), (15, 2, 1, 6), (18, 3, 4, 6)],
        *[(19, 2, 4, 5), (16, 3, 4, 8)],
    ],
    "covering": [
        *[(14, 2, 1, 10), (16, 3, 1, 10), (18, 2, 4, 90), (20, 3, 4, 10), (24, 3, 4, 90)],
        *[(26, 3, 1, 90), (28, 2, 4, 90), (30, 1, 1, 10), (30, 2, 1, 90), (40, 1, 4, 90)],
        *[(60, 1, 1, 10), (100, 1, 4, 90), (150, 1, 1, 90)],
    ],
    "joint": [
        *[(10, 2, 1, 10), (11, 3, 1, 10), (12, 2, 4, 90), (13, 3, 4, 10), (16, 1, 1, 10)],
        *[(16, 3, 4, 90), (17, 2, 4, 90), (18, 3, 1, 90), (19, 2, 1, 10), (20, 2, 4, 90)],
        *[(25, 1, 4, 10), (40, 1, 4, 90), (60, 1, 1, 10), (70, 1, 4, 10), (80, 1, 1, 90)],
    ],
}
RECIPES = [Recipe(problem, *size) for problem, sizes in SIZES.items() for size in sizes]
RECIPES += [
    Recipe(problem, nodes, dofs, 1, most_demand, sinr=True)
    for problem, nodes, dofs, most_demand in [
        ("usp", 12, 1, 5),
        ("covering", 30, 2, 10),
        ("joint", 16, 2, 10),
    ]
]


def fastest(formulation, limit):
    """The solver that proves the optimum first on one thread, and its seconds."""
    winner = None
    for solver in SOLVERS:
        result = formulation.solve(solver, time_limit=limit + 1, threads=1)
        seconds = result.statistics.solve_time
        if result.status == result.claim.status == "optimal" and seconds < limit:
            winner, limit = solver, seconds
    return winner, round(limit, 3) if winner else None


def made(recipe, known):
    """A model's row in the library's index, and its row in the suite's."""
    network = known.network if known else replace(recipe.network(), name=recipe.name)
    row = earned(network, [run(network, "exact", tree_method(recipe.problem))])
    formulation = itcp_opt.formulate(network, recipe.problem)
    solver, seconds = fastest(formulation, TIERS["medium"])
    tier = next((tier for tier, most in TIERS.items() if solver and seconds < most), "beyond")
    row["tags"] += ["suite", f"suite-{tier}", f"suite-{recipe.problem}"] + ["sinr"] * recipe.sinr
    model = {
        "problem": recipe.problem,
        "tier": tier,
        "fastest": solver,
        "seconds": seconds,
        "lp_bound": formulation.relaxation(time_limit=600),
    }
    if recipe.problem == "usp":
        strong = itcp_opt.formulate(network, "usp", cuts="rank")
        solver, seconds = fastest(strong, RANK_LIMIT)
        lp_bound = strong.relaxation(time_limit=600)
        model["rank"] = {"fastest": solver, "seconds": seconds, "lp_bound": lp_bound}
    return row, model


def main(names):
    models = dict(suite.models())
    index = json.loads((DATA / "index.json").read_text())
    for recipe in RECIPES:
        if (name := recipe.name) in names or name not in models:
            index[name], models[name] = made(recipe, library.instances().get(name))
            print(name, models[name], flush=True)
            write_rows("index.json", index, lambda name: index[name]["nodes"])
            write_rows("suite.json", models, lambda name: index[name]["nodes"])


if __name__ == "__main__":
    main(sys.argv[1:])
