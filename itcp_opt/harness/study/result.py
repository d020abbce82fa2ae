"""What `study` returns."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from pathlib import Path
from statistics import fmean

from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import counted, some
from itcp_opt.core.status import describe_gap
from itcp_opt.harness.runs.measures import objective_of, table_of
from itcp_opt.harness.runs.records import GapRange, Record, grouped
from itcp_opt.harness.runs.scores import SCOPES
from itcp_opt.harness.statistics import average

CUT_SHORT = " (cut short)"  #: follows the name of a method, or a value

_SHOWN = 10
_MEANS = {"schedule": "mean ratio", "itcp": "mean objective", "dof": "mean feasible sets"}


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
    caveats: tuple[str, ...] = ()  #: what its figures must be read with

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
        failed, kept = counted(len(self.failures), "check"), counted(len(self.kept), "network")
        return [*blocks, f"{failed} failed in all; see the {kept} in {self.kept[0].parent}."]


def new_bests(records: Iterable[Record]) -> list[str]:
    """A sentence for each run that beats a best known value."""
    sentences = (
        f"{s.methods} reaches {s.value} on {s.place.network_name}, where the best known was "
        f"{s.place.known_ratio} and the bound is {s.place.known_bound}."
        for s in records
        if s.beats_the_library
    )
    return list(dict.fromkeys(sentences))


def wrong_answers(records: Iterable[Record]) -> list[tuple[Record, str]]:
    """Each run in which a solver's claim was refuted, once, with the evidence in a sentence."""
    runs = {record.run: record for record in records if record.wrong}.values()
    return [(r, f"{r.methods} on {r.place.network_name}: {r.reason}.") for r in runs]


def caveats_of(records: Sequence[Record]) -> list[str]:
    """What a reader must know before quoting a figure of these runs."""
    cut = Counter(record.methods for record in records if record.cut_short)
    runs = Counter(record.methods for record in records) if cut else cut
    sentences = (
        f"The time limit cut {methods} short in {count:,} of {counted(runs[methods], 'run')}, "
        "before its subframe was full, so these figures understate it."
        for methods, count in cut.items()
    )
    return [*sentences, *network_caveats(records)]


def network_caveats(records: Iterable[Record]) -> list[str]:
    """Each caveat, after the networks that have it."""
    networks: dict[str, dict[str, None]] = defaultdict(dict)
    for record in records:
        for caveat in record.place.caveats:
            networks[caveat][record.place.network_name] = None
    sentences = [f"On {some(names, 3)}: {caveat}" for caveat, names in networks.items()]
    if more := len(sentences[_SHOWN:]):
        sentences[_SHOWN:] = [f"The column caveats of runs.csv has {more:,} more."]
    return sentences


def sampling_warnings(records: Iterable[Record]) -> list[str]:
    """What the choice of the networks does to a heuristic's gap."""
    if not any(one.place.placement == "library" and not one.methods.exact for one in records):
        return []
    return [
        "The library's networks are no random sample: most were chosen because greedy does badly "
        "on them, so its gaps are larger here than on typical networks."
    ]


def mean_gap(gaps: Sequence[GapRange | None]) -> GapRange | None:
    """The means of both ends, over the runs that have a gap."""
    if not (known := [gap for gap in gaps if gap]):
        return None
    least, most = (Fraction(fmean(ends)) for ends in zip(*known, strict=True))
    return least, most


def apart_from_zeros(records: Sequence[Record]) -> tuple[list[Record], int]:
    """The runs on networks where methods can differ, and the number of the other networks.

    On those, in one direction, the optimum is 0 for every tree that was tried.
    """
    problem = attrgetter("run.network", "run.direction")
    zeros = {problem(r) for r in records if "tree" in r.zero}
    zeros -= {problem(r) for r in records if r.value is not None and "tree" not in r.zero}
    return [record for record in records if problem(record) not in zeros], len(zeros)


def details_of(records: Sequence[Record]) -> tuple[TextTable | str, ...]:
    """A table for each scenario, then why runs gave no answer."""
    reasons: dict[tuple[str, str], str] = {}
    for record in records:
        if record.reason and not record.wrong:
            key = str(record.methods), record.stop or record.status
            reasons.setdefault(key, record.reason)
        for metric, reason in record.metric_errors.items():
            reasons.setdefault((metric, "empty cell"), reason)
    blocks: list[TextTable | str] = []
    for name, runs in grouped(records, lambda record: record.place.scenario).items():
        telling, zeros = apart_from_zeros(runs)
        if zeros:
            blocks.append(
                f"{name}: the optimum is 0 on {counted(zeros, 'network')}, which the table leaves "
                "out. A longer frame would tell the methods apart."
            )
        if methods := grouped(telling, lambda record: str(record.methods)):
            blocks.append(table_of(name, [_line(*method) for method in methods.items()]))
        blocks += caveats_of(runs) + sampling_warnings(runs)
    notes = [f"{method}, first {end}: {reason}" for (method, end), reason in reasons.items()]
    return (*blocks, *([""] if notes else []), *notes[:_SHOWN])


def _line(method: str, records: list[Record]) -> dict[str, str]:
    """By the title of their column."""
    methods, objective = records[0].methods, objective_of(records[0].methods)
    answered = [s for s in records if s.value is not None or (s.gaps and objective.merit)]
    mean = objective.title if methods.options.has_objective else _MEANS[methods.problem]
    cells = {
        "method": method + (CUT_SHORT if any(record.cut_short for record in records) else ""),
        "runs": f"{len(records):,}",
        "proved": f"{sum(record.proved for record in records):,}" if methods.exact else "-",
        "no answer": f"{sum(record.value is None for record in records):,}",
        mean: _mean([float(record.value or 0) for record in answered], len(records), ".3f"),
    }
    own = "gap on its tree" if methods.problem == "schedule" else "gap"
    for scope in SCOPES:
        gap = mean_gap([record.gap_in(scope) for record in records])
        cells[own if scope == "tree" else f"gap to {scope}"] = describe_gap(*gap) if gap else "-"
    for name in records[0].run.metrics:
        values = [record.measures[name] for record in records if name in record.measures]
        cells[name] = _mean(values, len(records), ".6g")
    return cells


def _mean(values: Sequence[float], runs: int, style: str) -> str:
    """It says how many of the runs it covers, unless that is all."""
    if not values:
        return "-"
    mean = format(average(values), style)
    return mean if len(values) == runs else f"{mean} ({len(values):,} of {runs:,})"
