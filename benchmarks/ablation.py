"""What each step of the exact search is worth: the same runs with it switched off.

python benchmarks/ablation.py [--seed N] [--only TEXT] [--fine] [NETWORK ...]

A step is judged on the runs in which it took part. The switches are patches, so the product has
none. A run gets ten times what it took with every step, and at least a second.
"""

import argparse
import pkgutil
from contextlib import ExitStack
from statistics import fmean
from unittest.mock import patch

from cases import Case, cases, run, summary, warm_up
from measure import header, mesh, row, with_adaptive_rates

from itcp_opt.minislot.heaviest.search import OverBudget
from itcp_opt.search.lagrangian import COLD
from itcp_opt.search.trees.heuristic import TreeHeuristic

TREES, EXACT = "itcp_opt.search.trees.", "itcp_opt.search."
FRAMES = "itcp_opt.search.frames."


def nothing(*_, **__):
    return None


def gives_up(*_):
    raise OverBudget


#: By step: the function that does it, and what stands in for it.
SWITCHES = {
    "Trees: trying the bound": (TREES + "loop.TreeSearch.try_the_bound", nothing),
    "Trees: the LP's bound": (TREES + "loop.TreeSearch.lower_the_bound", nothing),
    "Trees: trying lower ratios": (TREES + "loop.TreeSearch.try_lower_ratios", nothing),
    "Trees: branching": (TREES + "loop.TreeSearch.branch", nothing),
    "Trees: rescheduling": (TREES + "loop.TreeSearch.reschedule", nothing),
    "Trees: moves beyond the horizon": (TREES + "heuristic._move", nothing),
    "Trees: annealing": (TREES + "loop.TreeSearch._anneal", nothing),
    "Trees: Lagrangian heuristic": (TREES + "heuristic.TreeHeuristic.afresh", nothing),
    "Trees: local search": (TREES + "heuristic.TreeHeuristic.nearby", TreeHeuristic.afresh),
    "Trees: crossing used sets": (TREES + "relaxation._adds_crossings", nothing),
    "Trees: pricing by transmitter": (
        "itcp_opt.minislot.heaviest.exact.suits_transmitters",
        nothing,
    ),
    "Trees: the count of whole minislots": (TREES + "count._overloaded", nothing),
    "Schedules: Lagrangian heuristic": (
        EXACT + "feasibility.lagrangian_cover",
        lambda *_: COLD,
    ),
    "Schedules: diving": (EXACT + "feasibility.dive", nothing),
    "Schedules: enumeration": (EXACT + "enumeration.enumerated", gives_up),
    "Schedules: packing the leftover again": (EXACT + "exact._Sharing._repacked", nothing),
    "Frames: colouring": (FRAMES + "search.Conflicts.coloured", nothing),
    "Frames: cliques": (FRAMES + "search.Conflicts.cliques", lambda *_: []),
}


def fine_cases(seed):
    """Networks on which a ratio can be almost any number."""
    for tree in ("joint", "any"):
        for dofs in (1, 2):
            yield Case("Fine: adaptive rates", with_adaptive_rates(50, seed + dofs, dofs), tree)
        for sites, wired in ((20, 0), (40, 0), (60, 0.3)):
            yield Case("Fine: meshes", mesh(sites, seed + sites, wired), tree, limit=3)


def with_every_step(case):
    """The result, and the steps that took part."""
    used = set()

    def watched(step, function):
        return lambda *given, **named: used.add(step) or function(*given, **named)

    with ExitStack() as patches:
        for step, (name, _) in SWITCHES.items():
            patches.enter_context(patch(name, watched(step, pkgutil.resolve_name(name))))
        return run(case), used


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument("--only", default="", help="the steps whose name has this text")
    parser.add_argument("--fine", action="store_true", help="adaptive rates and Mbit/s instead")
    given = parser.parse_args()
    warm_up()
    every = fine_cases(given.seed) if given.fine else cases(given.seed, given.files)
    whole = [(case, *with_every_step(case)) for case in every]
    header("Without", "Runs", "Proofs lost", "Mean gap", "Time", "Throughput")
    for step in (step for step in SWITCHES if given.only in step):
        before, after = [], []
        for case, result, used in whole:
            if step in used:
                limit = min(case.limit, max(1, 10 * result["seconds"]))
                with patch(*SWITCHES[step]):
                    after.append(run(case._replace(limit=limit)))
                before.append(result)
        if before:
            proved, gaps, times = zip(summary(before), summary(after), strict=True)
            carried = fmean(
                without["throughput"] / full["throughput"] if full.get("throughput") else 1
                for full, without in zip(before, after, strict=True)
            )
            row(
                *(step, len(before), proved[0] - proved[1], "{:.1%} to {:.1%}".format(*gaps)),
                *(f"× {times[1] / times[0]:.2f}", f"{carried - 1:+.2%}"),
            )


if __name__ == "__main__":
    main()
