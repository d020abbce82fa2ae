"""Rows against each other: the cross-checks of `compare`, and each run's gaps."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias, cast

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.plan import Scope
from itcp_opt.core.result import Number, gap, gap_range, status_of
from itcp_opt.harness.cross_check import Best, Claim, best_of, contradictions, removed
from itcp_opt.harness.study.rows import NO_SOLUTION, Outcome, Place, Row, Run
from itcp_opt.planning.methods import scope_of, uses_ilp_solver
from itcp_opt.runtime import budget
from itcp_opt.runtime.settings import checked_gap

#: The least and the most that a gap can be. They are equal once the optimum is proven.
GapRange: TypeAlias = tuple[Fraction, Fraction]

_ALL_LOST = Fraction(1), Fraction(1)
_scope = cache(scope_of)
_fraction = lru_cache(maxsize=4096)(Fraction)


class Score(NamedTuple):
    """A row with its gaps. A run without a valid answer has lost everything; a skip has no gap."""

    place: Place
    run: Run
    outcome: Outcome
    value: Fraction | None = None  #: its problem's objective; for DOFs, the feasible link sets
    #: By scope, the gap to the best on its own tree, and on the trees that its scenario searches.
    gaps: Mapping[Scope, GapRange] = FrozenDict()
    zero: frozenset[Scope] = frozenset()  #: the scopes in which the optimum is proven to be 0
    finished: bool = False  #: whether it gave an answer, and a proof too where a method is exact
    lp_gap: float | None = None  #: of its LP bound, from the best value known

    def gap_in(self, scope: Scope) -> GapRange | None:
        """None where the optimum is 0, since nothing can fall short of that."""
        return None if scope in self.zero else self.gaps.get(scope)

    @property
    def gap(self) -> GapRange | None:
        return self.gap_in("tree")

    @property
    def joint_gap(self) -> GapRange | None:
        return self.gap_in("joint")

    @property
    def seconds(self) -> float:
        """On the clock that its limit is on: the solver's own, or that of the whole run."""
        own = None if self.run.solver_time_limit is None else self.outcome.solver_time
        return self.outcome.seconds if own is None else own

    @property
    def is_record(self) -> bool:
        """Whether it beats the library's best known value, on the tree that this is for."""
        known, on_its_tree = (
            self.place.known_ratio,
            self.place.known_tree == self.outcome.tree_digest,
        )
        return bool(known and on_its_tree and self.value and self.value > _fraction(known))


class Failure(NamedTuple):
    """A failed check or cross-check, with a row of the network that shows it."""

    row: Row
    message: str

    def __str__(self) -> str:
        return f"{self.row.place.network_name}, {self.row.run.direction}: {self.message}"


def score(rows: Sequence[Row]) -> tuple[list[Score], list[Failure]]:
    """Each row's score, in the same order, and the failures, on the smallest networks first.

    A run is held against every run on the same network and problem, whatever its scenario.
    """
    problems: dict[tuple[str, ...], dict[Run, Row]] = defaultdict(dict)
    searched: dict[str, set[str]] = defaultdict(lambda: {"tree"})
    for row in rows:
        rivals = problems[row.run.network, row.run.direction, row.run.problem]
        if row.run not in rivals or row.place.known_ratio:
            rivals[row.run] = row
        searched[row.place.scenario].add(_scope(row.run.tree))
    judged, failures = dict[Run, Score](), list[Failure]()
    for (*_, problem), rivals in problems.items():
        listed = list(rivals.values())
        messages, found = _JUDGES[problem](listed)
        messages += [
            f"{run.methods} failed the checker: {outcome.reason}"
            for _, run, outcome in listed
            if outcome.status == "invalid" and not is_finding(run, outcome)
        ]
        failures += [Failure(listed[0], message) for message in dict.fromkeys(messages)]
        judged |= {one.run: one for one in found}
    scores = []
    for place, run, outcome in rows:
        one = judged[run] if outcome.stop != "skipped" else Score(place, run, outcome)
        # In another scenario, a mean of gaps to a search would cover just the networks it shares.
        gaps = {scope: gap for scope, gap in one.gaps.items() if scope in searched[place.scenario]}
        scores.append(one._replace(place=place, gaps=gaps))
    return scores, sorted(failures, key=lambda failure: failure.row.place.nodes)


def tree_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """In scenarios that schedule on the trees of the ITCP's models, those trees as runs."""
    listed = [row for row in rows if row.run.problem == "schedule" and row.run.methods.exact_tree]
    modelled = {row.place.scenario for row in listed if row.run.tree != "itcp"}
    seen = set()
    for place, run, outcome in listed:
        solver = run.solver if uses_ilp_solver(run.tree, None) else None
        tree = run._replace(
            problem="itcp", scheduler="", solver=solver, options="", label="", code=""
        )
        if (
            place.scenario in modelled
            and outcome.stop is None
            and (place, tree[:1], tree[2:]) not in seen
        ):
            seen.add((place, tree[:1], tree[2:]))
            value, bound = outcome.itcp_objective, outcome.itcp_bound
            alone = Outcome(status_of(value, bound), itcp_objective=value, itcp_bound=bound)
            yield Row(place, tree, alone._replace(solve_time=outcome.tree_time))


def is_finding(run: Run, outcome: Outcome) -> bool:
    """Whether an invalid answer is the known fault of Algorithms 2 to 4 as printed."""
    return run.scheduler == "special-printed" and outcome.tree_digest is not None


_Judged: TypeAlias = tuple[list[str], list[Score]]


def _judge_schedules(rows: list[Row]) -> _Judged:
    """The failures and scores of the runs on one network and direction."""
    by_tree: dict[str | None, list[Claim]] = defaultdict(list)
    wider: dict[Scope, list[Claim]] = {"joint": [], "any": []}

    def enter(claim: Claim, tree: str | None, fewest_hop: object, scope: str) -> None:
        """A value counts for each scope that has its tree, and a bound for each within its own."""
        by_tree[tree].append(claim)
        wider["any"].append(claim if scope == "any" else claim._replace(bound=None))
        bound = None if scope == "tree" else claim.bound
        wider["joint"].append(Claim(claim.method, claim.value if fewest_hop else None, bound))
        if scope != "tree":  # all that is known if the search failed
            wider[cast(Scope, scope)].append(Claim("demand", None, 1))

    for place in [row.place for row in rows if row.place.known_ratio][:1]:
        known = Claim("the library", _ratio(place.known_ratio), _ratio(place.known_bound))
        enter(known, place.known_tree, True, "tree")
    for _, run, outcome in rows:
        if outcome.stop != "skipped":
            claim = Claim(str(run.methods), _ratio(outcome.min_ratio), _ratio(outcome.bound))
            enter(claim, outcome.tree_digest, outcome.fewest_hop, _scope(run.tree))

    messages = [
        m for rivals in (*by_tree.values(), *wider.values()) for m in contradictions(rivals)
    ]
    messages += _tree_contradictions(rows) + _unlike_twins(rows)
    best = {tree: best_of(on) for tree, on in by_tree.items()}
    over = {scope: best_of(claims) for scope, claims in wider.items()}
    scores = []
    for row in rows:
        run, outcome = row.run, row.outcome
        value, own = _ratio(outcome.min_ratio), best.get(outcome.tree_digest, Best(None, None))
        above = over["joint" if outcome.fewest_hop else "any"].bound
        if above is not None and own.bound is not None:
            own = Best(own.value, min(own.bound, above))
        optima: dict[Scope, Best] = {"tree": own}
        optima |= {scope: found for scope, found in over.items() if found.bound is not None}
        sought = optima.get(cast(Scope, _scope(run.tree)), own).value
        messages += _cut_faults(row, sought, maximise=True)
        gaps = {scope: _gap(value, found) for scope, found in optima.items()}
        zero = frozenset(scope for scope, found in optima.items() if found.bound == 0)
        scores.append(Score(*row, value, gaps, zero, _finished(row, value), _lp_gap(row, sought)))
    return messages, scores


def _judge_trees(rows: list[Row]) -> _Judged:
    claims = [Claim("", o.itcp_objective, o.itcp_bound) for _, _, o in rows]
    best, messages, scores = best_of(claims, maximise=False), _tree_contradictions(rows), []
    zero = frozenset[Scope](["tree"] if best.value == 0 else [])
    for row, claim in zip(rows, claims, strict=True):
        messages += _cut_faults(row, best.value, maximise=False)
        value, gaps = None if claim.value is None else Fraction(claim.value), _ALL_LOST
        if value is not None:
            gaps = gap_range(value, best.value or 0, best.bound or 1)
        finished, lp_gap = _finished(row, value), _lp_gap(row, best.value)
        scores.append(Score(*row, value, {"tree": gaps}, zero, finished, lp_gap))
    return messages, scores


def _judge_dofs(rows: list[Row]) -> _Judged:
    verdicts = {row.outcome.schedule_digest for row in rows} - {None}
    counts = (row.outcome.feasible_sets for row in rows)
    scores = [
        Score(*row) if count is None else Score(*row, Fraction(count), finished=True)
        for row, count in zip(rows, counts, strict=True)
    ]
    return ["the DOF methods disagree on some link set"] * (len(verdicts) > 1), scores


_JUDGES = {"schedule": _judge_schedules, "itcp": _judge_trees, "dof": _judge_dofs}


def _tree_contradictions(rows: list[Row]) -> list[str]:
    trees = (Claim(run.tree, o.itcp_objective, o.itcp_bound) for _, run, o in rows)
    return [f"on the ITCP, {fault}" for fault in contradictions(trees, maximise=False)]


def _cut_faults(row: Row, best: Number | None, *, maximise: bool) -> list[str]:
    if (allowed := row.outcome.cut_bound) is None or best is None:
        return []
    fault = removed(None if allowed == NO_SOLUTION else _fraction(allowed), best, maximise=maximise)
    return [f"{row.run.methods}: {fault}"] if fault else []


def _finished(row: Row, value: Fraction | None) -> bool:
    """A solver has finished only by its own proof, and a model with a cut at its own bound."""
    methods, outcome = row.run.methods, row.outcome
    if outcome.wrong or outcome.solver_status not in (None, "optimal"):
        return False
    if value is not None and outcome.cut_bound not in (None, NO_SOLUTION):
        allowed = _fraction(str(outcome.cut_bound))
        return value >= allowed if methods.problem == "schedule" else value <= allowed
    if methods.exact_tree and outcome.itcp_objective != outcome.itcp_bound:
        return False
    if methods.options and value is not None and (allowed_gap := methods.given.get("gap")):
        return value >= (1 - checked_gap(allowed_gap)) * _fraction(str(outcome.bound))
    return outcome.status == "optimal" if methods.exact else value is not None


def _lp_gap(row: Row, best: Number | None) -> float | None:
    bound = row.outcome.lp_bound
    return abs(bound - float(best)) / float(best) if bound is not None and best else None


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
        whole = outcome.schedule_digest and outcome.seconds < budget.EARLY * run.time_limit
        if whole and run.scheduler in ("greedy", "greedy-flow"):
            schedules[outcome.tree_digest].add(outcome.schedule_digest)
    differ = any(len(found) > 1 for found in schedules.values())
    return ["greedy and greedy-flow give different link sets"] if differ else []
