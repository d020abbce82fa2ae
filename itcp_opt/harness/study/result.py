"""What `study` returns."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from statistics import fmean

from itcp_opt.core.display import Displayed, Table
from itcp_opt.core.errors import counted
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.result import describe_gap
from itcp_opt.harness.study.scores import GapRange, Score

_SHOWN = 10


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
    _details: tuple[Table | str, ...]

    @property
    def consistent(self) -> bool:
        """Whether every answer passed the checker and no two contradict each other."""
        return not self.failures

    def _blocks(self) -> list[Table | str]:
        outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in self.outcomes.items())
        blocks = [*self._details]
        blocks += ["", f"{counted(self.runs, 'run')} ({self.reused:,} reused): {outcomes}."]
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


def mean_gap(gaps: Sequence[GapRange | None]) -> GapRange | None:
    """The means of both ends, over the runs that have a gap."""
    if not (known := [gap for gap in gaps if gap]):
        return None
    least, most = (Fraction(fmean(ends)) for ends in zip(*known, strict=True))
    return least, most


def details_of(scores: Sequence[Score]) -> tuple[Table | str, ...]:
    """A table for each scenario, then why runs gave no answer."""
    scenarios: dict[str, dict[str, list[Score]]] = defaultdict(lambda: defaultdict(list))
    reasons: dict[tuple[str, str], str] = {}
    for score in scores:
        method, outcome = str(score.run.methods), score.outcome
        scenarios[score.place.scenario][method].append(score)
        if outcome.reason:
            reasons.setdefault((method, outcome.stop or outcome.status), outcome.reason)
    header = ("method", "runs", "no answer", "mean ratio", "gap on its tree", "gap to joint")
    tables = (
        Table(name, header, [_line(*method) for method in methods.items()])
        for name, methods in scenarios.items()
    )
    notes = [f"{method}, first {end}: {reason}" for (method, end), reason in reasons.items()]
    return (*tables, *([""] if notes else []), *notes[:_SHOWN])


def _line(method: str, scores: list[Score]) -> tuple[str, ...]:
    ratios = [float(score.value or 0) for score in scores if score.gap]
    gaps = mean_gap([s.gap for s in scores]), mean_gap([s.joint_gap for s in scores])
    return (
        method,
        f"{len(scores):,}",
        f"{sum(score.value is None for score in scores):,}",
        f"{fmean(ratios):.3f}" if ratios else "-",
        *(describe_gap(*gap) if gap else "-" for gap in gaps),
    )
