"""The sentences that open a report. Each is worked out from the rows."""

from collections import Counter
from collections.abc import Iterator, Sequence

from itcp_opt.core.errors import counted
from itcp_opt.core.plan import Scope
from itcp_opt.harness.study.result import (
    caveats_of,
    mean_gap,
    outcomes_of,
    records_of,
    wrong_answers_of,
    zero_networks,
)
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.scores import Failure, Score, is_finding
from itcp_opt.planning.methods import scope_of
from itcp_opt.visuals.report.measures import (
    at_the_limit,
    by_network,
    gap_interval,
    is_proved,
    ranking,
    typical_time,
)
from itcp_opt.visuals.report.sections import Runs, Section
from itcp_opt.visuals.report.wording import gap_text, interval_text, seconds_text

_PROVED = {
    "tree": "optimum on its tree",
    "joint": "best fewest-hop tree and schedule",
    "any": "best of all trees and schedules",
    "itcp": "ITCP's optimum",
    "dof": "answer for every link set",
}
_ENDS = {
    "invalid": "failed the checker",
    "unknown": "had nothing at the time limit",
    "hang": "hung",
    "crash": "crashed",
    "memory": "ran out of memory",
    "error": "raised an error",
}


def overall(scores: Sequence[Score], failures: Sequence[Failure], pending: int) -> Iterator[str]:
    """How far the study can be trusted."""
    outcomes = outcomes_of(scores)
    runs, networks = sum(outcomes.values()), len({score.run.network for score in scores})
    size = f"{counted(runs, 'run')} on {counted(networks, 'network')}"
    if zeros := len(zero_networks(scores)):
        yield (
            f"The optimum is 0 on {counted(zeros, 'network')}, where no method can do better or "
            "worse than another: they are counted apart, and are in no figure or table below."
        )
    yield from caveats_of(scores)
    yield from (f"A new best: {record}" for record in records_of(scores))
    if failures:
        yield f"In {size}, {counted(len(failures), 'check')} failed: see the list below."
    else:
        yield f"In {size}, no method contradicts another."
    if any(score.outcome.verdict for score in scores):
        verdicts = Counter(o.verdict for o in {s.run: s.outcome for s in scores}.values())
        yield (
            f"The solvers gave {counted(len(wrong_answers_of(scores)), 'wrong answer')}, and a "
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
        if not all(methods.exact for methods in {score.run.methods for score in scores}):
            yield "Each counts as a gap of 100%, and a schedule as a ratio of 0."
        if any(s.outcome.status == "invalid" and is_finding(s.run, s.outcome) for s in scores):
            yield "Where special-printed fails, that is a fault of Algorithms 2 to 4 as printed."
    elif "skipped" not in outcomes:
        yield "Every run gave an answer that passed the checker."
    if "skipped" in outcomes:
        yield f"In {counted(outcomes['skipped'], 'run')}, the method did not apply to the network."


def of_section(section: Section) -> list[tuple[str, str]]:
    """Each method with the rest of its sentence: the heuristics, best first, then the exact."""
    if section.of_solvers:
        return _winner(section)
    heuristics = [methods for methods in section.runs if not methods.exact]
    heuristics.sort(
        key=lambda methods: _loss(section.runs[methods]), reverse=section.problem == "itcp"
    )
    exact = [methods for methods in section.runs if methods.exact]
    return [
        *((section.name(methods), _heuristic(section, methods)) for methods in heuristics),
        *((section.name(methods), _exact(methods, section.runs[methods])) for methods in exact),
    ]


def _winner(section: Section) -> list[tuple[str, str]]:
    """The best of the formulations, where they prove anything. A table follows with all of them."""
    best, *others = (methods for methods in ranking(section) if methods.model)
    if not any(map(is_proved, runs := section.runs[best])):
        return [("No solver", "proved an optimum within the time limit.")]
    ahead = all(typical_time(runs) <= typical_time(section.runs[other]) for other in others)
    rank = ("is the fastest solver: it " if ahead else "proves the most: it ") * bool(others)
    return [(section.name(best), rank + _exact(best, runs))]


def _loss(runs: Runs) -> float:
    return -sum(float(run.value or 0) for run in runs) / len(runs)


def _heuristic(section: Section, methods: Methods) -> str:
    runs = section.runs[methods]
    if (lost := sum(run.value is None for run in runs)) == len(runs):
        return "never gave a valid answer."
    gaps = [run.gap for run in runs if run.gap]
    optimal, unsure = (
        sum(not most for _, most in gaps),
        any(most and not least for least, most in gaps),
    )
    best = "best schedule on its tree" if section.problem == "schedule" else "ITCP's optimum"
    if not gaps or not section.scopes:
        sentence = f"has a mean value of {-_loss(runs):.3f}. To learn its gap, add an exact method."
    elif optimal == len(gaps):
        sentence = f"found the {best} every time."
    else:
        sentence = (
            f"falls {gap_text(mean_gap(gaps))} short of the {best} on average, and reaches it on "
            f"{'at least ' if unsure else ''}{optimal:,} of {_counted(runs, len(gaps))}."
        )
        if interval := gap_interval(runs, "tree"):
            sentence += f" The mean's 95% interval, in percent, is{interval_text(interval)}."
    if lost:
        sentence += f" It gave no valid answer on {lost:,}."
    if late := at_the_limit(runs):
        sentence += f" The time limit may have cut it short on {late:,}."
    return sentence + _against_other_trees(methods, runs)


def _exact(methods: Methods, runs: Runs) -> str:
    subject = _PROVED[scope_of(methods.tree) if methods.problem == "schedule" else methods.problem]
    if any(run.outcome.cut_bound for run in runs):
        subject = "optimum of its changed model"
    proved = f"{sum(map(is_proved, runs)):,} of {_counted(runs, len(runs))}"
    time = f"with a typical time of {seconds_text(typical_time(runs))} s"
    return f"proved the {subject} on {proved}, {time}.{_against_other_trees(methods, runs)}"


def _counted(runs: Runs, count: int) -> str:
    return counted(count, "network" if len(by_network(runs)) == len(runs) else "run")


def _against_other_trees(methods: Methods, runs: Runs) -> str:
    scope: Scope = "joint" if scope_of(methods.tree) == "tree" else "any"
    gap = mean_gap([run.gap_in(scope) for run in runs])
    if gap is None or scope_of(methods.tree) == "any":
        return ""
    best = "the best fewest-hop tree" if scope == "joint" else "the best of all trees"
    return f" Against {best} it loses {gap_text(gap)}."
