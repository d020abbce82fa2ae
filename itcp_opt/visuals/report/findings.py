"""The sentences of a report. Each is worked out from the rows, and the tables tell the rest."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from itcp_opt.core.errors import counted, notice
from itcp_opt.core.network import Network
from itcp_opt.core.status import describe_gap
from itcp_opt.harness.runs.records import Record
from itcp_opt.harness.runs.scores import Failure
from itcp_opt.harness.study import result
from itcp_opt.visuals.report.cells import GAPS, seconds_text
from itcp_opt.visuals.report.sections import Runs, Section, by_network, proofs, typical_time

_PROVED = {
    "tree": "optimum on its tree",
    "joint": "best fewest-hop tree and schedule",
    "any": "best of all trees and schedules",
    "multipath": "best split routes and schedule",
    "itcp": "ITCP's optimum",
    "dof": "answer for every link set",
}
_SUBFRAME_CHANGES = (
    "The subframe changes with the load, from about {:,} to {:,} minislots, as the frame is split "
    "by demand. To hold it fixed, set the other direction's demand to [0, 0]."
)
_CLOSE = 1.2  # times the winner's time: a rival within that is named beside it


def overall(records: Sequence[Record], failures: Sequence[Failure], pending: int) -> Iterator[str]:
    """How far the study can be trusted."""
    runs = {record.run: record for record in records}.values()  # scenarios may share some
    networks = len({record.run.network for record in runs})
    if zeros := result.apart_from_zeros(records)[1]:
        yield (
            f"The optimum is 0 on {counted(zeros, 'network')}, where no method can do better or "
            "worse than another: they are counted apart, and are in no figure or table below."
        )
    yield from (f"A new best: {record}" for record in result.new_bests(records))
    verdict = f"{counted(len(failures), 'check')} failed" if failures else "no check failed"
    yield f"In {counted(len(runs), 'run')} on {counted(networks, 'network')}, {verdict}."
    if verdicts := Counter(run.model.verdict for run in runs if run.model.verdict):
        yield (
            f"The solvers gave {counted(verdicts['refuted'], 'wrong answer')}, and a "
            f"certificate confirms {verdicts['confirmed']:,} of their bounds."
        )
    if pending:
        yield f"The study is unfinished: it lacks {counted(pending, 'run')}. Run it again."
    if skipped := sum(run.stop == "skipped" for run in runs):
        yield f"In {counted(skipped, 'run')}, the method did not apply to the network."
    if lost := sum(run.value is None for run in runs) - skipped:
        yield f"{counted(lost, 'run')} gave no valid answer: the last table says why."
    if any(run.is_finding for run in runs):
        yield "Where special-printed fails, that is a fault of Algorithms 2 to 4 as printed."


def warnings_of(section: Section, failures: Sequence[Failure], pending: int) -> Iterator[str]:
    """What holds for every figure of a section, beside its caveats."""
    every, size, zeros = section.every_run, len(section.networks), section.zeros
    yield from result.sampling_warnings(every)
    if pending:
        yield "The study is unfinished, so these figures are provisional."
    networks = {run.run.network for run in every}
    if failed := len({failure.record.run.network for failure in failures} & networks):
        yield f"A check failed on {failed:,} of these {counted(size, 'network')}."
    if zeros:
        yield f"Networks left out, as their optimum is 0: {zeros:,} of {zeros + size:,}."
    if section.easy and not section.of_solvers:
        yield (
            "Networks on which every method meets all demand, which narrows all gaps and gains: "
            f"{section.easy:,} of {size:,}."
        )


def caveats(section: Section, network_of: Callable[[Record], Network]) -> list[str]:
    """Those of its runs, and whether a sweep of the load has swept the capacity with it."""
    found = result.caveats_of(section.every_run)
    if section.axis.key in ("uplink_demand", "downlink_demand"):
        firsts = (runs[0] for runs in section.axis.split(section.every_run).values())
        lengths = [network_of(run).minislots(run.run.direction) for run in firsts]
        if len(set(lengths)) > 1:
            found.append(_SUBFRAME_CHANGES.format(lengths[0], lengths[-1]))
            notice(found[-1])
    return found


def of_section(section: Section) -> Iterator[tuple[str, str]]:
    """Each a method's name and the rest of its sentence. Of the solvers, only the best has one."""
    racing = section.solvers.runs if section.solvers else {}
    if section.solvers:
        yield _winner(section.solvers)
    for methods, runs in section.runs.items():
        name = section.name(methods)
        if methods not in racing:
            yield name, _exact(runs) if methods.exact else _heuristic(section, runs)
        elif not methods.model:
            yield name, f"is the toolkit's own method, and no solver: it {_exact(runs)}"


def _winner(section: Section) -> tuple[str, str]:
    best, *others = (methods for methods in section.ranking if methods.model)
    if not proofs(runs := section.runs[best]):
        return "No solver", "proved an optimum within the time limit."
    claim, seconds = _exact(runs), typical_time(runs)
    if wrong := sum(run.wrong for run in runs):
        claim += f" It also gave {counted(wrong, 'wrong answer')}."
    if others:
        theirs, rival = min((typical_time(section.runs[m]), section.name(m)) for m in others)
        lead = "is the fastest" if seconds <= theirs else "proves the most"
        claim = f"{lead} of the {len(others) + 1} solvers, each on its model: it {claim}"
        if seconds <= theirs <= _CLOSE * seconds:
            claim += (
                f" At {seconds_text(theirs)} s, {rival} is close enough for another method seed or "
                "machine to change the order."
            )
    return section.name(best), claim


def _heuristic(section: Section, runs: Runs) -> str:
    if all(run.has_no_value for run in runs):
        return "never has an allocation that the objective allows."
    if all(run.value is None for run in runs):
        return "never gave a valid answer."
    gaps = [run.gap for run in runs if run.gap]
    if not section.scopes or (mean := result.mean_gap(gaps)) is None:
        return "has no known gap. To learn it, add an exact method."
    best = GAPS["tree"].rival if section.problem == "schedule" else "the ITCP's optimum"
    if (optimal := sum(not most for _, most in gaps)) == len(gaps):
        return f"found {best} every time."
    unsure = "at least " if any(most and not least for least, most in gaps) else ""
    claim = (
        f"falls {describe_gap(*mean)} short of {best} on average, and reaches it on "
        f"{unsure}{optimal:,} of {_counted(runs, len(gaps))}."
    )
    if lost := sum(run.value is None for run in runs if run.gap):
        claim += f" It gave no valid answer on {lost:,}, where its gap counts as 100%."
    return claim


def _exact(runs: Runs) -> str:
    methods, total = runs[0].methods, _counted(runs, len(runs))
    subject = _PROVED[methods.tree.scope if methods.problem == "schedule" else methods.problem]
    if any(run.model.cut_bound for run in runs):
        subject = "optimum of its changed model"
    claim = f"proved the {subject} on {proofs(runs):,} of {total}"
    if barred := sum(run.proved and run.has_no_value for run in runs):
        claim += f" (on {barred:,}, that there is none)"
    if gap := methods.options.gap:
        within = sum(run.finished for run in runs)
        claim += f", and came within {100 * gap:g}% of its bound on {within:,}"
    return f"{claim}, with a typical time of {seconds_text(typical_time(runs))} s."


def _counted(runs: Runs, count: int) -> str:
    return counted(count, "network" if len(by_network(runs)) == len(runs) else "run")
