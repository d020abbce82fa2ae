"""What `study` returns."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from statistics import fmean

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.result import describe_gap
from itcp_opt.harness.runs.measures import value_of
from itcp_opt.harness.runs.scores import SCOPES, GapRange, Score

_SHOWN = 10
_WORDS = {
    "schedule": ("mean ratio", "gap on its tree"),
    "itcp": ("mean objective", "gap"),
    "dof": ("mean feasible sets", ""),
}


@dataclass(frozen=True, repr=False)
class StudyResult(Displayed):
    """A finished study in brief. The rows are in `store`, and `report` draws them."""

    name: str
    store: Path
    runs: int
    reused: int  #: the runs whose rows were already in the store
    outcomes: Mapping[str, int]  #: runs by their status or, if they have one, their stop
    failures: tuple[str, ...]  #: failed checks and cross-checks
    kept: tuple[Path, ...]  #: the networks of the failures, as files
    _details: tuple[TextTable | str, ...]
    records: tuple[str, ...] = ()  #: the runs that beat a best known value of the library
    plans: tuple[Path, ...] = ()  #: the plans of those, and of scenarios with `keep_plans`
    logs: tuple[Path, ...] = ()  #: the solvers' logs, of scenarios with `keep_logs`
    wrong_answers: tuple[str, ...] = ()  #: solvers' claims that were caught, and so did no harm

    @property
    def consistent(self) -> bool:
        """Whether every answer passed the checker and no two contradict each other."""
        return not self.failures

    def _blocks(self) -> list[TextTable | str]:
        outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in self.outcomes.items())
        blocks = [*self._details]
        blocks += ["", f"{counted(self.runs, 'run')} ({self.reused:,} reused): {outcomes}."]
        blocks += [f"NEW BEST: {record}" for record in self.records]
        for noun, files in (("plan", self.plans), ("log", self.logs)):
            blocks += [f"Kept {counted(len(files), noun)} in {file.parent}." for file in files[:1]]
        blocks += [f"WRONG ANSWER: {answer}" for answer in self.wrong_answers[:_SHOWN]]
        blocks += [f"FAILED: {failure}" for failure in self.failures[:_SHOWN]]
        if self.consistent:
            return [*blocks, "No check or cross-check failed."]
        return [
            *blocks,
            f"{counted(len(self.failures), 'check')} failed in all; see the "
            f"{counted(len(self.kept), 'network')} in {self.kept[0].parent}.",
        ]


def outcomes_of(scores: Sequence[Score]) -> Mapping[str, int]:
    """How many runs ended in each way. A run that several scenarios share counts once."""
    ends = {score.run: score.outcome.stop or score.outcome.status for score in scores}
    return FrozenDict(Counter(ends.values()).most_common())


def records_of(scores: Iterable[Score]) -> list[str]:
    """A sentence for each run that beats a best known value."""
    sentences = (
        f"{s.run.methods} reaches {s.value} on {s.place.network_name}, where the best known was "
        f"{s.place.known_ratio} and the bound is {s.place.known_bound}."
        for s in scores
        if s.is_record
    )
    return list(dict.fromkeys(sentences))


def wrong_runs(scores: Iterable[Score]) -> list[Score]:
    """Each run in which a solver's claim was refuted, once."""
    return list({score.run: score for score in scores if score.outcome.wrong}.values())


def wrong_answer_text(score: Score) -> str:
    """Such a run with its evidence."""
    return f"{score.run.methods} on {score.place.network_name}: {score.outcome.reason}."


def caveats_of(scores: Iterable[Score]) -> list[str]:
    """What a reader must know before quoting a gap."""
    if not any(s.place.placement == "library" and not s.run.methods.exact for s in scores):
        return []
    return [
        "The library's networks are no random sample: most were chosen because greedy does badly "
        "on them, so its gaps are larger here than on typical networks."
    ]


def mean_gap(gaps: Sequence[GapRange | None]) -> GapRange | None:
    """The means of both ends, over the runs that have a gap."""
    if not (known := [gap for gap in gaps if gap]):
        return None
    least, most = (
        Fraction(fmean(e.numerator / e.denominator for e in ends))
        for ends in zip(*known, strict=True)
    )
    return least, most


def zero_networks(scores: Iterable[Score]) -> set[tuple[str, str]]:
    """Each (network, direction) on which the optimum is 0 for every tree that was tried."""
    zero: dict[tuple[str, str], bool] = {}
    for score in scores:
        if "tree" in score.zero or score.value is not None:
            key = score.run.network, score.run.direction
            zero[key] = zero.get(key, True) and "tree" in score.zero
    return {key for key, is_zero in zero.items() if is_zero}


def apart_from_zeros(scores: Sequence[Score]) -> tuple[list[Score], int]:
    """The runs on networks where methods can differ, and the number of the other networks."""
    zeros = zero_networks(scores)
    return [s for s in scores if (s.run.network, s.run.direction) not in zeros], len(zeros)


def details_of(scores: Sequence[Score]) -> tuple[TextTable | str, ...]:
    """A table for each scenario, then why runs gave no answer."""
    scenarios: dict[str, list[Score]] = defaultdict(list)
    reasons: dict[tuple[str, str], str] = {}
    for score in scores:
        scenarios[score.place.scenario].append(score)
        if (outcome := score.outcome).reason and not outcome.wrong:
            key = str(score.run.methods), outcome.stop or outcome.status
            reasons.setdefault(key, outcome.reason)
        for metric, reason in json.loads(outcome.metric_errors or "{}").items():
            reasons.setdefault((metric, "empty cell"), reason)
    blocks = [block for scenario in scenarios.items() for block in _scenario_blocks(*scenario)]
    notes = [f"{method}, first {end}: {reason}" for (method, end), reason in reasons.items()]
    return (*blocks, *([""] if notes else []), *notes[:_SHOWN])


def _scenario_blocks(name: str, scores: list[Score]) -> Iterator[TextTable | str]:
    telling, zeros = apart_from_zeros(scores)
    if zeros:
        yield (
            f"{name}: the optimum is 0 on {counted(zeros, 'network')}, which the table leaves out. "
            "A longer frame would tell the methods apart."
        )
    methods: dict[str, list[Score]] = defaultdict(list)
    for score in telling:
        methods[str(score.run.methods)].append(score)
    mean, gap = _WORDS[scores[0].run.problem]
    header = ["method", "runs", "proved", "no answer", mean, gap]
    header += [*(f"gap to {scope}" for scope in SCOPES[1:]), *scores[0].run.metrics.split()]
    lines = [_line(*method) for method in methods.items()]
    if filled := [i for i in range(len(header)) if any(line[i] != "-" for line in lines)]:
        heads, *rows = (tuple(line[i] for i in filled) for line in (header, *lines))
        yield TextTable(name, heads, rows)
    yield from caveats_of(scores)


def _line(method: str, scores: list[Score]) -> tuple[str, ...]:
    answered = [
        s for s in scores if s.value is not None or (s.gaps and s.run.problem == "schedule")
    ]
    values = [float(score.value or 0) for score in answered]
    gaps = (mean_gap([s.gap_in(scope) for s in scores]) for scope in SCOPES)
    return (
        method,
        f"{len(scores):,}",
        f"{sum(score.proved for score in scores):,}" if scores[0].run.methods.exact else "-",
        f"{sum(score.value is None for score in scores):,}",
        _mean(values, len(scores), ".3f"),
        *(describe_gap(*gap) if gap else "-" for gap in gaps),
        *(_metric_mean(name, scores) for name in scores[0].run.metrics.split()),
    )


def _metric_mean(name: str, scores: list[Score]) -> str:
    values = (value_of(score.outcome, name) for score in scores)
    return _mean([value for value in values if value is not None], len(scores), ".6g")


def _mean(values: Sequence[float], runs: int, style: str) -> str:
    """It says how many of the runs it covers, unless that is all."""
    if not values:
        return "-"
    mean = format(fmean(values), style)
    return mean if len(values) == runs else f"{mean} ({len(values):,} of {runs:,})"
