"""The sentences that open a report. Each is worked out from the rows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from itcp_opt.core.errors import counted
from itcp_opt.harness.runs.records import Methods, Record
from itcp_opt.harness.runs.scores import SCOPES, Failure
from itcp_opt.harness.study.result import (
    mean_gap,
    new_bests,
    outcomes_of,
    sampling_warnings,
    wrong_runs,
    zero_networks,
)
from itcp_opt.visuals.report.estimates import (
    by_network,
    mean_gap_of,
    proofs,
    ranking,
    typical_time,
)
from itcp_opt.visuals.report.sections import Runs, Section
from itcp_opt.visuals.report.wording import (
    SCOPE_WORDS,
    gap_text,
    interval_text,
    seconds_text,
)

_PROVED = {"itcp": "ITCP's optimum", "dof": "answer for every link set"}
_CLOSE = 1.2  # times the winner's time: a rival within that is named beside it
_ENDS = {
    "invalid": "failed the checker",
    "unknown": "had nothing at the time limit",
    "hang": "hung",
    "crash": "crashed",
    "memory": "ran out of memory",
    "error": "raised an error",
}


class Finding(NamedTuple):
    """A method, the rest of its sentence, and what that must be read with."""

    method: str
    claim: str
    warnings: Sequence[str] = ()


def overall(records: Sequence[Record], failures: Sequence[Failure], pending: int) -> Iterator[str]:
    """How far the study can be trusted."""
    outcomes = outcomes_of(records)
    runs, networks = sum(outcomes.values()), len({record.run.network for record in records})
    size = f"{counted(runs, 'run')} on {counted(networks, 'network')}"
    if zeros := len(zero_networks(records)):
        yield (
            f"The optimum is 0 on {counted(zeros, 'network')}, where no method can do better or "
            "worse than another: they are counted apart, and are in no figure or table below."
        )
    yield from (f"A new best: {record}" for record in new_bests(records))
    if failures:
        yield f"In {size}, {counted(len(failures), 'check')} failed: see the list below."
    else:
        yield f"In {size}, no method contradicts another."
    if any(record.model.verdict for record in records):
        verdicts = Counter({record.run: record.model.verdict for record in records}.values())
        yield (
            f"The solvers gave {counted(len(wrong_runs(records)), 'wrong answer')}, and a "
            f"certificate confirms {verdicts['confirmed']:,} of their bounds."
        )
    if pending:
        yield (
            f"The study is unfinished: it lacks {counted(pending, 'run')}, so the figures are "
            "provisional. Run it again to resume."
        )
    if lost := [f"{outcomes[end]:,} {text}" for end, text in _ENDS.items() if end in outcomes]:
        total = sum(outcomes.get(end, 0) for end in _ENDS)
        yield f"{counted(total, 'run')} gave no valid answer ({', '.join(lost)})."
        if not all(methods.exact for methods in {record.methods for record in records}):
            yield "Each counts as a gap of 100%, and a schedule as a ratio of 0."
        if any(record.is_finding for record in records):
            yield "Where special-printed fails, that is a fault of Algorithms 2 to 4 as printed."
    if barred := len({record.run for record in records if record.has_no_value}):
        yield f"In {counted(barred, 'run')}, the objective allows no allocation of the method's."
    elif not lost and "skipped" not in outcomes:
        yield "Every run gave an answer that passed the checker."
    if "skipped" in outcomes:
        yield f"In {counted(outcomes['skipped'], 'run')}, the method did not apply to the network."


def warnings_of(section: Section, failures: Sequence[Failure], pending: int) -> list[str]:
    """What holds for every figure of a section. It stands beside its findings and its gaps."""
    every, size = section.every_run, len(section.networks)
    warnings = sampling_warnings(every)
    if pending:
        warnings.append("The study is unfinished, so these figures are provisional.")
    networks = {run.run.network for run in every}
    if failed := len({failure.record.run.network for failure in failures} & networks):
        warnings.append(f"A check failed on {failed:,} of these {counted(size, 'network')}.")
    if section.zeros:
        warnings.append(
            f"Networks left out, as their optimum is 0: {section.zeros:,} of "
            f"{section.zeros + size:,}."
        )
    if section.easy and not section.of_solvers:
        warnings.append(
            "Networks on which every method meets all demand, which narrows all gaps and gains: "
            f"{section.easy:,} of {size:,}."
        )
    return warnings


def of_section(section: Section) -> list[Finding]:
    """The best solver, the heuristics with the best first, and then the other exact methods."""
    solvers = section.solvers
    heuristics = [methods for methods in section.runs if not methods.exact]
    heuristics.sort(key=lambda methods: _rank(section, section.runs[methods]))
    in_their_table = solvers.runs if solvers else {}
    exact = [methods for methods in section.runs if methods.exact and methods not in in_their_table]
    return [
        *([_winner(solvers)] if solvers else []),
        *(_heuristic(section, methods) for methods in heuristics),
        *(Finding(section.name(m), _exact(m, section.runs[m])) for m in exact),
    ]


def _winner(section: Section) -> Finding:
    """The best of the formulations, where they prove anything. A table follows with all of them."""
    best, *others = (methods for methods in ranking(section) if methods.model)
    if not proofs(runs := section.runs[best]):
        return Finding("No solver", "proved an optimum within the time limit.")
    claim, seconds, warnings = _exact(best, runs), typical_time(runs), []
    if wrong := sum(run.wrong for run in runs):
        warnings.append(f"It also gave {counted(wrong, 'wrong answer')}.")
    if others:
        rival = min(others, key=lambda methods: typical_time(section.runs[methods]))
        theirs = typical_time(section.runs[rival])
        lead = "is the fastest" if seconds <= theirs else "proves the most"
        claim = f"{lead} of the {len(others) + 1} solvers, each on its model: it {claim}"
        if seconds <= theirs <= _CLOSE * seconds:
            warnings.append(
                f"At {seconds_text(theirs)} s, {section.name(rival)} is close enough for another "
                "method seed or machine to change the order."
            )
    for methods, its in section.runs.items():
        if not methods.model:
            claim += (
                f" The toolkit's own search, {section.name(methods)}, is not in that race: it "
                f"proved {proofs(its):,}, with a typical time of "
                f"{seconds_text(typical_time(its))} s."
            )
    return Finding(section.name(best), claim, warnings)


def _values(section: Section, runs: Runs) -> list[float]:
    return [value for run in runs if (value := section.value(section.objective, run)) is not None]


def _rank(section: Section, runs: Runs) -> tuple[int, float]:
    """Least for the best: it lacks the fewest values, and has the best mean."""
    values, sign = _values(section, runs), 1 if section.problem == "itcp" else -1
    return len(runs) - len(values), sign * fmean(values or [0])


def _heuristic(section: Section, methods: Methods) -> Finding:
    name, runs, warnings = section.name(methods), section.runs[methods], []
    if all(run.has_no_value for run in runs):
        return Finding(name, "never has an allocation that the objective allows.")
    if all(run.value is None for run in runs):
        return Finding(name, "never gave a valid answer.")
    gaps = [run.gap for run in runs if run.gap]
    optimal = sum(not most for _, most in gaps)
    best = SCOPE_WORDS["tree"].rival if section.problem == "schedule" else "the ITCP's optimum"
    if not section.scopes or (mean := mean_gap_of(section, runs, "tree")) is None:
        claim = f"has a mean value of {fmean(_values(section, runs)):.3f}."
        warnings.append("To learn its gap, add an exact method.")
    elif optimal == len(gaps):
        claim = f"found {best} every time."
    else:
        unsure = any(most and not least for least, most in gaps)
        claim = (
            f"falls {gap_text(mean.gap)} short of {best} on average, and reaches it on "
            f"{'at least ' if unsure else ''}{optimal:,} of {_counted(runs, len(gaps))}."
        )
        if mean.estimate.high is not None:
            claim += f" The mean's 95% interval, in percent, is{interval_text(mean.estimate)}."
        elif mean.estimate.lack == "few":
            warnings.append("So few networks give no interval.")
        if unproved := sum(least != most for least, most in gaps):
            warnings.append(f"The optimum is not proved on {unproved:,}, hence the range.")
    if lost := sum(run.value is None and bool(run.gaps) for run in runs):
        warnings.append(f"It gave no valid answer on {lost:,}, where its gap counts as 100%.")
    if late := sum(run.cut_short for run in runs):
        warnings.append(f"The time limit cut it short on {late:,}.")
    return Finding(name, claim + _against_a_wider_scope(methods, runs), warnings)


def _exact(methods: Methods, runs: Runs) -> str:
    if any(run.model.cut_bound for run in runs):
        subject = "optimum of its changed model"
    elif methods.problem == "schedule":
        subject = SCOPE_WORDS[methods.tree.scope].optimum
    else:
        subject = _PROVED[methods.problem]
    time = f"with a typical time of {seconds_text(typical_time(runs))} s"
    if gap := methods.options.gap:
        within = f"{sum(run.finished for run in runs):,} of {_counted(runs, len(runs))}"
        time = f"and came within {100 * gap:g}% of its bound on {within}, {time}"
    proved = f"{proofs(runs):,} of {_counted(runs, len(runs))}"
    if barred := sum(run.proved and run.has_no_value for run in runs):
        proved += f" (on {barred:,}, that there is none)"
    return f"proved the {subject} on {proved}, {time}.{_against_a_wider_scope(methods, runs)}"


def _counted(runs: Runs, count: int) -> str:
    return counted(count, "network" if len(by_network(runs)) == len(runs) else "run")


def _against_a_wider_scope(methods: Methods, runs: Runs) -> str:
    """What it loses in the next scope that the scenario searches."""
    for scope in SCOPES[SCOPES.index(methods.tree.scope) + 1 :]:
        if gap := mean_gap([run.gap_in(scope) for run in runs]):
            return f" Against {SCOPE_WORDS[scope].rival} it loses {gap_text(gap)}."
    return ""
