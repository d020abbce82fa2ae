"""The sentences that open a report. Each is worked out from the rows."""

from collections.abc import Iterator, Sequence

from itcp_opt.core.errors import counted
from itcp_opt.harness.study.result import mean_gap, outcomes_of
from itcp_opt.harness.study.rows import Methods
from itcp_opt.harness.study.scores import Failure, Score, is_finding
from itcp_opt.visuals.report.sections import Runs, Section, is_proved, typical_time
from itcp_opt.visuals.report.wording import gap_text, seconds_text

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
    if failures:
        yield f"In {size}, {counted(len(failures), 'check')} failed: see the list below."
    else:
        yield f"In {size}, no method contradicts another."
    if pending:
        yield (
            f"The study is unfinished: it lacks {counted(pending, 'run')}, so the figures are "
            "provisional. Run it again to resume."
        )
    if lost := [f"{outcomes[end]:,} {text}" for end, text in _ENDS.items() if end in outcomes]:
        total = sum(outcomes.get(end, 0) for end in _ENDS)
        yield (
            f"{counted(total, 'run')} gave no valid answer ({', '.join(lost)}). "
            "Each counts as a ratio of 0 and a gap of 100%."
        )
        if any(s.outcome.status == "invalid" and is_finding(s.run, s.outcome) for s in scores):
            yield "Where special-printed fails, that is a fault of Algorithms 2 to 4 as printed."
    elif "skipped" not in outcomes:
        yield "Every run gave an answer that passed the checker."
    if "skipped" in outcomes:
        yield f"In {counted(outcomes['skipped'], 'run')}, the method did not apply to the network."


def of_section(section: Section) -> list[tuple[str, str]]:
    """Each method with the rest of its sentence: the heuristics, best first, then the exact."""
    heuristics = [methods for methods in section.runs if not methods.exact]
    heuristics.sort(key=lambda methods: _loss(section.runs[methods]))
    exact = [methods for methods in section.runs if methods.exact]
    return [
        *((str(methods), _heuristic(methods, section.runs[methods])) for methods in heuristics),
        *((str(methods), _exact(methods, section.runs[methods])) for methods in exact),
    ]


def _loss(runs: Runs) -> float:
    return -sum(float(run.value or 0) for run in runs) / len(runs)


def _heuristic(methods: Methods, runs: Runs) -> str:
    if (lost := sum(run.value is None for run in runs)) == len(runs):
        return "never gave a valid answer."
    optimal = sum(bool(run.gap and not run.gap[1]) for run in runs)
    unsure = any(run.gap and not run.gap[0] and run.gap[1] for run in runs)
    if optimal == len(runs):
        sentence = "found the best schedule on its tree every time."
    else:
        sentence = (
            f"falls {gap_text(mean_gap([run.gap for run in runs]))} short of the best "
            f"schedule on its tree on average, and reaches it on "
            f"{'at least ' if unsure else ''}{optimal:,} of {counted(len(runs), 'network')}."
        )
    unanswered = f" It gave no valid answer on {lost:,}." if lost else ""
    return sentence + unanswered + _against_joint(methods, runs)


def _exact(methods: Methods, runs: Runs) -> str:
    proved = sum(map(is_proved, runs))
    subject = (
        "best fewest-hop tree and schedule" if methods.tree == "joint" else "optimum on its tree"
    )
    return (
        f"proved the {subject} on {proved:,} of {counted(len(runs), 'network')}, with a "
        f"typical time of {seconds_text(typical_time(runs))} s.{_against_joint(methods, runs)}"
    )


def _against_joint(methods: Methods, runs: Runs) -> str:
    gap = mean_gap([run.joint_gap for run in runs])
    if gap is None or methods.tree == "joint":
        return ""
    return f" Against the best tree it loses {gap_text(gap)}."
