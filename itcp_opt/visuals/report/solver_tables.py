"""The tables that compare solvers."""

from collections.abc import Iterator
from statistics import fmean

from itcp_opt.harness import statistics
from itcp_opt.harness.runs.records import Methods, Record
from itcp_opt.visuals.report import cells, estimates
from itcp_opt.visuals.report.cells import Cell
from itcp_opt.visuals.report.markup import ReportTable
from itcp_opt.visuals.report.sections import Runs, Section
from itcp_opt.visuals.report.wording import NOTHING, seconds_text, share_text

_EFFORT = {"Variables": "variables", "Rows": "constraints", "Nodes": "search_nodes"}
_EFFORT_SHIFT = 10
_EACH_SEED = "A cell has the outcome of each method seed, in the order of the study."


def solvers_table(section: Section) -> ReportTable:
    """Each formulation on each solver, the best first."""
    rivals = section.solvers.runs if section.solvers else {}
    integrals = estimates.shared_integrals(section.solvers or section)

    def line(methods: Methods, runs: Runs) -> Iterator[Cell]:
        proved, share = estimates.proofs(runs), cells.proved(methods, runs).record
        yield cells.method(section, methods, runs)
        yield Cell("Proved", f"{proved:,} of {len(runs):,}", {"proved": proved, **share})
        yield cells.time("Time", "seconds", estimates.typical_time(runs))

        known, key = integrals.get(methods, []), "mean_primal_integral"
        cell = cells.time("Primal integral", key, fmean(known) if known else None)
        yield cells.covering(cell, key, len(known), len(runs))
        yield cells.count("Wrong answers", sum(run.wrong for run in runs))
        yield cells.rare("No solution", sum(run.value is None for run in runs))
        for title, key in _EFFORT.items():
            known = [value for run in runs if (value := getattr(run.model, key)) is not None]
            typical = statistics.shifted_geometric_mean(known, _EFFORT_SHIFT) if known else None
            cell = Cell(title, NOTHING if typical is None else f"{typical:,.0f}", {key: typical})
            yield cells.covering(cell, key, len(known), len(runs))

        known, key = [run.lp_gap for run in runs if run.lp_gap is not None], "mean_lp_gap"
        gap = fmean(known) if known else None
        cell = Cell("LP gap", NOTHING if gap is None else f"{gap:.1%}", {key: gap})
        yield cells.covering(cell, key, len(known), len(runs))

    shown = [m for m in estimates.ranking(section) if m.model or m in rivals]
    caption = "Solvers: times, sizes and search nodes are shifted geometric means"
    return cells.table("solvers", caption, (line(m, section.runs[m]) for m in shown))


def models_table(section: Section) -> ReportTable:
    """How each of the section's solvers ended on each network."""
    ranked = estimates.ranking(section.solvers) if section.solvers else []
    ends = {methods: estimates.by_network(section.runs[methods]) for methods in ranked}

    def cell(methods: Methods, seeds: Runs) -> Cell:
        """A program gets the slowest seed's seconds, and none unless each has a proof."""
        proved = seeds and all(run.proved for run in seeds)
        seconds = max(run.seconds for run in seeds) if proved else None
        text = " / ".join(map(_end, seeds)) or NOTHING
        record = {f"{methods} seconds": seconds, f"{methods} end": text}
        return Cell(section.name(methods), text, record, (_EACH_SEED,) if seeds[1:] else ())

    def line(name: str) -> Iterator[Cell]:
        runs = [run for by_name in ends.values() for run in by_name.get(name, ())]
        proven = (run.value for run in runs if run.status == "optimal")
        yield cells.name("Model", name)
        yield cells.ratio("Optimum", "optimum", next(proven, None))
        yield from (cell(methods, by_name.get(name, ())) for methods, by_name in ends.items())

    caption = "By model: the seconds to a proof, or the gap that the solver itself was left with"
    return cells.table("models", caption, map(line, section.networks if ranked else ()))


def _end(run: Record) -> str:
    model, bound = run.model, run.model.solver_bound
    if run.proved:
        return seconds_text(run.seconds)
    if run.wrong:
        return "wrong"
    if run.value is None:
        return run.stop or "no solution"
    if (model.solver_status or run.status) == "optimal":
        return "too late" if run.near_its_limit else "no proof"
    if not model.solver_status and run.bound is not None:
        bound = float(run.bound)
    if bound is None:
        return "no bound"
    gap = abs(bound - float(run.value)) / (max(bound, float(run.value)) or 1)
    return f"gap {share_text(gap)}"
