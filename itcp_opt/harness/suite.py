"""For people who test solvers: those that work here, and a suite of ILPs with certified optima.

Each ILP is a problem on the library's network of the same name, whose plan gives the optimum.
A slot-by-slot model also comes with rank rows, as NAME-rank. benchmarks/suite.py chooses and times
them.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import CheckError, SolverError, require_known
from itcp_opt.formats import library
from itcp_opt.formats.load import LIBRARY
from itcp_opt.formats.text.cells import csv_text
from itcp_opt.formats.text.files import make_folder, write_text
from itcp_opt.formats.writers.model_file import write_model
from itcp_opt.models.formulation import adopt, values_at
from itcp_opt.planning.formulate import formulate
from itcp_opt.runtime import progress
from itcp_opt.solvers.choice import CPSAT, SOLVERS, found, pulp_names

TIERS = ("quick", "medium", "beyond")
_TOY = "hunted-greedy-k2"  # four nodes of the library, whose optimum is known


@dataclass(frozen=True, repr=False)
class SolverList(Displayed):
    """Solvers by what became of a toy model."""

    working: dict[str, str | None]  #: with their versions
    failing: dict[str, str]  #: installed, with what went wrong
    missing: dict[str, str]  #: with how to install them

    def _blocks(self) -> list[TextTable | str]:
        rows = [
            (name, version or "-", "OR-Tools" if name in (*SOLVERS, CPSAT) else "PuLP")
            for name, version in self.working.items()
        ]
        return [
            TextTable("These solved a toy model", ("solver", "version", "through"), rows),
            "",
            *(f"{name} is installed, but: {why}" for name, why in self.failing.items()),
            f"Not installed: {', '.join(self.missing) or 'none'}.",
            "Pass one as --solver to see how to install it.",
        ]


def list_solvers() -> SolverList:
    """Try each solver that is built in or that PuLP knows."""
    names, listed = [*SOLVERS, CPSAT, *pulp_names()], SolverList({}, {}, {})
    toy = library.instances()[_TOY]
    for done, name in enumerate(names):
        progress.report(f"Trying {name}", done, len(names))
        try:
            if name != CPSAT and found(name) != name:  # it stands for another, which is tried
                continue
        except SolverError as error:
            listed.missing[name] = str(error)
            continue
        try:
            kind = CPSAT if name == CPSAT else "ilp"
            result = formulate(toy.network, "usp", kind).solve(name, time_limit=20)
        except SolverError as error:
            listed.failing[name] = str(error)
            continue
        if (result.objective, result.status) == (toy.best, "optimal") and result.statistics:
            listed.working[name] = result.statistics.version
        else:
            listed.failing[name] = f"it does not prove the optimum; its status is {result.status}."
    return listed


def models() -> dict[str, dict[str, Any]]:
    """By name: the problem, the tier, the fastest solver with its seconds, and the LP bound.

    Those are of the plain form. "rank" has the last three for the form with rank rows.
    """
    return dict(json.loads(files(library).joinpath("data", "suite.json").read_text("utf-8")))


def write_suite(folder: Path, tiers: Sequence[str] = ()) -> list[dict[str, Any]]:
    """Write the models of these tiers, or of all, and return the rows of suite.csv."""
    for tier in tiers:
        require_known("tier", tier, TIERS)
    chosen = {name: model for name, model in models().items() if model["tier"] in (tiers or TIERS)}
    make_folder(folder)
    rows = []
    for done, (name, model) in enumerate(chosen.items()):
        progress.report(f"Writing {name}", done, len(chosen))
        rows.append(_written(name, model, None, folder))
        if "rank" in model:
            rows.append(_written(name, model | model["rank"], "rank", folder))
    write_text(folder / "suite.solu", "".join(f"=opt= {r['name']} {r['optimum']}\n" for r in rows))
    write_text(folder / "suite.csv", csv_text([rows[0], *(row.values() for row in rows)]))
    return rows


def _written(network: str, model: dict[str, Any], cuts: str | None, folder: Path) -> dict[str, Any]:
    """The files minimise, so the optimum and the LP bound are negative ratios."""
    instance, name = library.instances()[network], f"{network}-{cuts}" if cuts else network
    formulation = formulate(instance.network, model["problem"], cuts=cuts)
    values = values_at(formulation, instance.plan)
    checked, optimum = adopt(formulation, values), -float(instance.best)
    if checked.objective != instance.bound or not (size := checked.statistics):
        raise CheckError(f"the stored plan of {name} does not reach the optimum in its model.")
    lines = (f"{variable} {value}\n" for variable, value in values.items() if value)
    write_text(folder / f"{name}.sol", f"=obj= {optimum}\n{''.join(lines)}")
    write_model(formulation, folder / f"{name}.mps.gz", minimise=True, name=name)
    return {
        "name": name,
        "network": LIBRARY + network,
        "problem": model["problem"],
        "tier": model["tier"],
        "optimum": optimum,
        "variables": size.variables,
        "constraints": size.constraints,
        "nonzeros": size.nonzeros,
        "lp_bound": -model["lp_bound"],
        "fastest": model["fastest"],
        "seconds": model["seconds"],
        "form": cuts or "plain",
        "tier_form": "plain",
    }
