"""The solvers that really work on this machine."""

from dataclasses import dataclass

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import SolverError
from itcp_opt.formats.library import instances
from itcp_opt.planning.formulate import formulate
from itcp_opt.runtime import progress
from itcp_opt.solvers.choice import CPSAT, SOLVERS, found, pulp_names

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
    toy = instances()[_TOY]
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
