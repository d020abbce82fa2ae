"""Runs against each other: the cross-checks, and each run's gaps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias, cast, get_args

from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.plan import Scope, status_within
from itcp_opt.core.result import Number, gap, gap_range
from itcp_opt.harness.runs.cross_check import Best, Claim, best_of, contradictions, removed
from itcp_opt.harness.runs.records import (
    NO_SOLUTION,
    UNDECIDED,
    Outcome,
    Place,
    PlacedRun,
    Run,
    near_its_limit,
)
from itcp_opt.planning.methods import scope_of, uses_ilp_solver
from itcp_opt.runtime.settings import checked_gap

#: The least and the most that a gap can be. They are equal once the optimum is proven.
GapRange: TypeAlias = tuple[Fraction, Fraction]

SCOPES: tuple[Scope, ...] = get_args(Scope)  #: each holds the plans of those before it

_NONE_LOST, _ALL_LOST = (Fraction(0), Fraction(0)), (Fraction(1), Fraction(1))
_TWINS = ("greedy", "greedy-flow")  # Algorithm 5, written twice
_fraction = lru_cache(maxsize=4096)(Fraction)


class Score(NamedTuple):
    """A run with its gaps. One without a valid answer has lost everything; a skip has no gap."""

    place: Place
    run: Run
    outcome: Outcome
    value: Fraction | None = None  #: its problem's objective; for DOFs, the feasible link sets
    #: By scope, the gap to the best on its own tree, and on the trees that its scenario searches.
    gaps: Mapping[Scope, GapRange] = FrozenDict()
    zero: frozenset[Scope] = frozenset()  #: the scopes in which the optimum is proven to be 0
    finished: bool = False  #: it gave an answer and, if it is exact, a proof within its limit
    lp_gap: float | None = None  #: of its model's LP bound, from the best value known
    cut_fault: str | None = None  #: what the user's cut has wrongly removed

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
    def proved(self) -> bool:
        """Whether the answer was proven optimal in time: the tree too if its method is exact."""
        has_cut = self.outcome.cut_bound is not None
        return self.finished and (self.outcome.status == "optimal" or has_cut)

    @property
    def seconds(self) -> float:
        return _seconds(self.run, self.outcome)

    @property
    def is_record(self) -> bool:
        """Whether it beats the library's best known value, on the tree that this is for."""
        known = _ratio(self.place.known_ratio)
        if known is None or self.value is None:
            return False
        return self.place.known_tree == self.outcome.tree_digest and self.value > known


class Failure(NamedTuple):
    """A failed check or cross-check, with a row of the network that shows it."""

    row: PlacedRun
    message: str

    def __str__(self) -> str:
        return f"{self.row.place.network_name}, {self.row.run.direction}: {self.message}"


def score(rows: Sequence[PlacedRun]) -> tuple[list[Score], list[Failure]]:
    """Each row's score, in the same order, and the failures, on the smallest networks first.

    A run is held against every run on the same network and problem, whatever its scenario.
    """
    problems: dict[tuple[str, ...], dict[Run, PlacedRun]] = defaultdict(dict)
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
        messages += [f"{one.run.methods}: {one.cut_fault}" for one in found if one.cut_fault]
        messages += [
            f"{run.methods} failed the checker: {outcome.reason}"
            for _, run, outcome in listed
            if outcome.status == "invalid" and not is_finding(run, outcome)
        ]
        failures += [Failure(listed[0], message) for message in dict.fromkeys(messages)]
        judged |= {one.run: one for one in _with_shared_lp_gaps(found)}
    scores = []
    for place, run, outcome in rows:
        one = judged[run] if outcome.stop != "skipped" else Score(place, run, outcome)
        # In another scenario, a mean of gaps to a search would cover just the networks it shares.
        gaps = {scope: gap for scope, gap in one.gaps.items() if scope in searched[place.scenario]}
        scores.append(one._replace(place=place, gaps=gaps))
    return scores, sorted(failures, key=lambda failure: failure.row.place.nodes)


def is_finding(run: Run, outcome: Outcome) -> bool:
    """Whether an invalid answer is the known fault of Algorithms 2 to 4 as printed."""
    return run.scheduler == "special-printed" and outcome.tree_digest is not None


_Judged: TypeAlias = tuple[list[str], list[Score]]


def _judge_schedules(rows: list[PlacedRun]) -> _Judged:
    """The failures and scores of the runs on one network and direction."""
    by_tree, by_scope = _claims(rows)
    messages = [
        message
        for claims in (*by_tree.values(), *by_scope.values())
        for message in contradictions(claims)
    ]
    trees = [Claim(run.tree, o.itcp_objective, o.itcp_bound) for _, run, o in rows]
    messages += _tree_contradictions(trees) + _unlike_twins(rows)
    on_tree = {tree: best_of(claims) for tree, claims in by_tree.items()}
    in_scope = {scope: best_of(claims) for scope, claims in by_scope.items()}
    in_mbps = any(row.outcome.throughput_mbps is not None for row in rows)
    scores = []
    for row in rows:
        value = _ratio(row.outcome.min_ratio)
        own = on_tree.get(row.outcome.tree_digest, Best(None, None))
        if value is not None and row.outcome.tree_digest is None:  # its traffic splits
            own = in_scope[SCOPES[-1]]
        above = in_scope[_narrowest_scope(row.outcome)].bound
        if above is not None and own.bound is not None:
            own = Best(own.value, min(own.bound, above))
        optima: dict[Scope, Best] = {"tree": own}
        optima |= {scope: best for scope, best in in_scope.items() if best.bound is not None}
        gaps = {scope: _gap(value, best, in_mbps) for scope, best in optima.items()}
        zero = frozenset(scope for scope, best in optima.items() if best.bound == 0)
        sought = optima.get(_scope(row.run.tree), own).value
        scores.append(_scored(row, value, gaps, zero, sought))
    return messages, scores


def _claims(
    rows: list[PlacedRun],
) -> tuple[dict[str | None, list[Claim]], dict[Scope, list[Claim]]]:
    """What is claimed about each tree, and about each scope beyond one tree."""
    by_tree: dict[str | None, list[Claim]] = defaultdict(list)
    by_scope: dict[Scope, list[Claim]] = {scope: [] for scope in SCOPES[1:]}

    def enter(claim: Claim, tree: str | None, lies_in: Scope, searched: Scope) -> None:
        """A value counts in each scope that holds its plan, a bound in each that it holds."""
        if tree is not None:
            by_tree[tree].append(claim)
        least, most = SCOPES.index(lies_in), SCOPES.index(searched)
        for width, claims in enumerate(by_scope.values(), 1):
            value = claim.value if width >= least else None
            claims.append(Claim(claim.method, value, claim.bound if width <= most else None))
        if searched != "tree":  # all that is known if the search failed
            by_scope[searched].append(Claim("demand", None, 1))

    if place := next((row.place for row in rows if row.place.known_ratio), None):
        known = Claim("the library", _ratio(place.known_ratio), _ratio(place.known_bound))
        enter(known, place.known_tree, "joint", "tree")
    for _, run, outcome in rows:
        if outcome.stop != "skipped":
            claim = Claim(str(run.methods), _ratio(outcome.min_ratio), _ratio(outcome.bound))
            enter(claim, outcome.tree_digest, _narrowest_scope(outcome), _scope(run.tree))
    return by_tree, by_scope


def _narrowest_scope(outcome: Outcome) -> Scope:
    """Of those beyond one tree, the first that holds a run's plan."""
    if outcome.tree_digest is None:
        return SCOPES[-1]
    return "joint" if outcome.fewest_hop else "any"


def _judge_trees(rows: list[PlacedRun]) -> _Judged:
    claims = [Claim(str(run.methods), o.itcp_objective, o.itcp_bound) for _, run, o in rows]
    best, scores = best_of(claims, maximise=False), []
    zero = frozenset[Scope](["tree"] if best.value == 0 else [])
    for row, claim in zip(rows, claims, strict=True):
        value, gaps = None if claim.value is None else Fraction(claim.value), _ALL_LOST
        if value is not None:
            gaps = gap_range(value, best.value or 0, best.bound or 1)
        scores.append(_scored(row, value, {"tree": gaps}, zero, best.value))
    return _tree_contradictions(claims), scores


def _judge_dofs(rows: list[PlacedRun]) -> _Judged:
    answers = [row.outcome.schedule_digest for row in rows if row.outcome.schedule_digest]
    messages = [
        f"the DOF methods disagree on link set {number}"
        for number, letters in enumerate(zip(*answers, strict=False), 1)
        if len(set(letters) - {UNDECIDED}) > 1
    ]
    scores = []
    for row in rows:
        count = row.outcome.feasible_sets
        value = None if count is None else Fraction(count)
        scores.append(Score(*row, value, finished=_finished(row, value)))
    return messages, scores


_JUDGES = {"schedule": _judge_schedules, "itcp": _judge_trees, "dof": _judge_dofs}


def _scored(
    row: PlacedRun,
    value: Fraction | None,
    gaps: Mapping[Scope, GapRange],
    zero: frozenset[Scope],
    best: Number | None,
) -> Score:
    """`best` is the best value known for the problem that the run set out to solve."""
    lp_bound, cut_bound = row.outcome.lp_bound, row.outcome.cut_bound
    lp_gap = abs(lp_bound - float(best)) / float(best) if lp_bound is not None and best else None
    cut_fault = None
    if cut_bound is not None and best is not None:
        allowed = None if cut_bound == NO_SOLUTION else _fraction(cut_bound)
        cut_fault = removed(allowed, best, maximise=row.run.problem == "schedule")
    return Score(*row, value, gaps, zero, _finished(row, value), lp_gap, cut_fault)


def _with_shared_lp_gaps(scores: list[Score]) -> list[Score]:
    """An LP gap belongs to the model: a solver that had no time for it gets another's."""
    known = {_model(one.run): one.lp_gap for one in scores if one.lp_gap is not None}
    if not known:
        return scores
    return [one._replace(lp_gap=known.get(_model(one.run))) for one in scores]


def _model(run: Run) -> tuple[object, ...]:
    """Equal for the runs on one network that build the same model."""
    given = run.methods.given
    solver_chose_tree = run.scheduler and run.methods.exact_tree and uses_ilp_solver(run.tree, None)
    parameters = str([given.get("tree"), given.get("scheduler")])
    return run.tree, run.scheduler, parameters, run.solver if solver_chose_tree else None


def _tree_contradictions(claims: list[Claim]) -> list[str]:
    return [f"on the ITCP, {fault}" for fault in contradictions(claims, maximise=False)]


def _finished(row: PlacedRun, value: Fraction | None) -> bool:
    """A solver has finished only by its own proof, and a model with a cut at its own bound."""
    run, outcome = row.run, row.outcome
    methods = run.methods
    if value is None or outcome.solver_proved == 0:
        return False
    if methods.exact and _seconds(run, outcome) > run.limit:
        return False
    if outcome.cut_bound not in (None, NO_SOLUTION):
        allowed = _fraction(str(outcome.cut_bound))
        return value >= allowed if run.problem == "schedule" else value <= allowed
    if methods.exact_tree and outcome.itcp_objective != outcome.itcp_bound:
        return False
    if outcome.status == "optimal":
        return True
    if run.options and (allowed_gap := methods.given.get("gap")):
        return value >= (1 - checked_gap(allowed_gap)) * _fraction(str(outcome.bound))
    return not methods.exact


def _seconds(run: Run, outcome: Outcome) -> float:
    """On the clock that its limit is on: the solver's own, or that of the whole run."""
    own = None if run.solver_time_limit is None else outcome.solver_time
    return outcome.seconds if own is None else own


@cache
def _scope(tree: str) -> Scope:
    return cast(Scope, scope_of(tree))


def _ratio(text: str | None) -> Fraction | None:
    return None if text is None else _fraction(text)


@lru_cache(maxsize=65536)  # ratios are small fractions, so the same few recur
def _gap(value: Fraction | None, best: Best, in_mbps: bool) -> GapRange:
    """A tree with detours can beat every fewest-hop tree; it has then lost nothing."""
    if value is None:
        return _ALL_LOST
    known, bound = Fraction(max(value, best.value or 0)), Fraction(best.bound or 0)
    if status_within(value, bound, in_mbps=in_mbps) == "optimal":
        return _NONE_LOST
    least = gap(value, known)
    proved = bound < known or status_within(known, bound, in_mbps=in_mbps) == "optimal"
    return least, least if proved else gap(value, bound)


def _unlike_twins(rows: Iterable[PlacedRun]) -> list[str]:
    """Unless one was cut short, both must give the same link sets on the same tree."""
    schedules = defaultdict(set)
    for _, run, outcome in rows:
        answered = run.scheduler in _TWINS and outcome.schedule_digest
        if answered and not near_its_limit(run, _seconds(run, outcome)):
            schedules[outcome.tree_digest].add(outcome.schedule_digest)
    differ = any(len(found) > 1 for found in schedules.values())
    return ["greedy and greedy-flow give different link sets"] if differ else []
