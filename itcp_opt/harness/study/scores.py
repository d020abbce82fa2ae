"""Rows against each other: the cross-checks of `compare`, and each run's gaps."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from itcp_opt.core.result import gap
from itcp_opt.harness.cross_check import Best, Claim, best_of, contradictions
from itcp_opt.harness.study.rows import Outcome, Place, Row, Run

#: The least and the most that a gap can be. They are equal once the optimum is proven.
GapRange: TypeAlias = tuple[Fraction, Fraction]

_ALL_LOST = Fraction(1), Fraction(1)
_fraction = lru_cache(maxsize=4096)(Fraction)


class Score(NamedTuple):
    """A row with its gaps. A run without a valid answer has lost everything; a skip has no gap."""

    place: Place
    run: Run
    outcome: Outcome
    value: Fraction | None
    gap: GapRange | None  #: to the best schedule on the run's own tree
    joint_gap: (
        GapRange | None
    )  #: to the best fewest-hop tree; None if its scenario does not seek it
    finished: bool  #: whether it gave an answer, and a proof too where a method is exact


class Failure(NamedTuple):
    """A failed check or cross-check, with a row of the network that shows it."""

    row: Row
    message: str

    def __str__(self) -> str:
        return f"{self.row.place.network_name}, {self.row.run.direction}: {self.message}"


def score(rows: Sequence[Row]) -> tuple[list[Score], list[Failure]]:
    """Each row's score, in the same order, and the failures.

    A run is held against every run on the same network and direction, whatever its scenario.
    """
    problems: dict[tuple[str, str], dict[Run, Row]] = defaultdict(dict)
    for row in rows:
        problems[row.run.network, row.run.direction].setdefault(row.run, row)
    gaps, failures = {}, []
    for problem in problems.values():
        rivals = list(problem.values())
        messages, found = _judge(rivals)
        failures += [Failure(rivals[0], message) for message in dict.fromkeys(messages)]
        gaps.update(found)
    scores = (Score(place, run, outcome, *gaps[run]) for place, run, outcome in rows)
    # In any other scenario, a mean of joint gaps would cover just the networks that it shares.
    jointly = {row.place.scenario for row in rows if row.run.tree == "joint"}
    return [
        s if s.place.scenario in jointly else s._replace(joint_gap=None) for s in scores
    ], failures


def is_finding(run: Run, outcome: Outcome) -> bool:
    """Whether an invalid answer is the known fault of Algorithms 2 to 4 as printed."""
    return run.scheduler == "special-printed" and outcome.tree_digest is not None


_Gaps: TypeAlias = tuple[Fraction | None, GapRange | None, GapRange | None, bool]


def _judge(rows: list[Row]) -> tuple[list[str], dict[Run, _Gaps]]:
    """The failures and gaps of the runs on one network and direction."""
    claims = {
        run: Claim(str(run.methods), _ratio(outcome.min_ratio), _ratio(outcome.bound))
        for _, run, outcome in rows
    }
    by_tree: dict[str | None, list[Claim]] = defaultdict(list)
    fewest_hop = []  # their values count toward the joint optimum, but only a joint bound does
    if any(run.tree == "joint" and outcome.stop != "skipped" for _, run, outcome in rows):
        fewest_hop.append(Claim("demand", None, 1))  # all that is known if those runs failed
    for _, run, outcome in rows:
        by_tree[outcome.tree_digest].append(claim := claims[run])
        if outcome.fewest_hop:
            fewest_hop.append(claim if run.tree == "joint" else claim._replace(bound=None))

    messages = [
        f"{run.methods} failed the checker: {outcome.reason}"
        for _, run, outcome in rows
        if outcome.status == "invalid" and not is_finding(run, outcome)
    ]
    for rivals in (*by_tree.values(), fewest_hop):
        messages += contradictions(rivals)
    trees = (Claim(run.tree, o.itcp_objective, o.itcp_bound) for _, run, o in rows)
    messages += [f"on the ITCP, {fault}" for fault in contradictions(trees, maximise=False)]
    messages += _unlike_twins(rows)

    joint, best = best_of(fewest_hop), {tree: best_of(on) for tree, on in by_tree.items()}
    gaps: dict[Run, _Gaps] = {}
    for _, run, outcome in rows:
        value, own = _ratio(outcome.min_ratio), best[outcome.tree_digest]
        if outcome.fewest_hop and joint.bound is not None and own.bound is not None:
            own = Best(own.value, min(own.bound, joint.bound))
        if outcome.stop == "skipped":
            gaps[run] = None, None, None, False
        else:
            joint_gap = None if joint.bound is None else _gap(value, joint)
            gaps[run] = value, _gap(value, own), joint_gap, _finished(run, outcome)
    return messages, gaps


def _finished(run: Run, outcome: Outcome) -> bool:
    methods = run.methods
    if methods.exact_tree and outcome.itcp_objective != outcome.itcp_bound:
        return False
    return outcome.status == "optimal" if methods.exact else outcome.min_ratio is not None


def _ratio(text: str | None) -> Fraction | None:
    return None if text is None else _fraction(text)


@lru_cache(maxsize=65536)  # ratios are small fractions, so the same few recur
def _gap(value: Fraction | None, best: Best) -> GapRange:
    """A tree with detours can beat every fewest-hop tree; it has then lost nothing."""
    if value is None:
        return _ALL_LOST
    known, bound = max(value, best.value or 0), best.bound or 0
    least = gap(value, known)
    return least, least if bound <= known else gap(value, bound)


def _unlike_twins(rows: Iterable[Row]) -> list[str]:
    """Algorithm 5 is written twice, and both must give the same link sets on the same tree."""
    schedules = defaultdict(set)
    for _, run, outcome in rows:
        whole = outcome.schedule_digest and outcome.seconds < 0.9 * run.time_limit  # not cut off
        if whole and run.scheduler in ("greedy", "greedy-flow"):
            schedules[outcome.tree_digest].add(outcome.schedule_digest)
    differ = any(len(found) > 1 for found in schedules.values())
    return ["greedy and greedy-flow give different link sets"] if differ else []
