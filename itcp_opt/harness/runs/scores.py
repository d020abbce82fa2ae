"""Records against each other: the cross-checks, and each run's gaps."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple, TypeAlias, get_args

from itcp_opt.core.certificate import Scope
from itcp_opt.core.status import PRECISION, Number, gap, gap_range, status_within
from itcp_opt.harness.runs.records import GapRange, Pairing, Record, Run
from itcp_opt.planning.methods import names_function, needs_an_ilp
from itcp_opt.runtime.settings import checked_gap

SCOPES: tuple[Scope, ...] = get_args(Scope)  #: each holds the plans of those before it

_NONE_LOST, _ALL_LOST = (Fraction(0), Fraction(0)), (Fraction(1), Fraction(1))
_Gaps: TypeAlias = Mapping[Scope, GapRange]
#: The failures of the runs on one problem of one network, and their records with gaps.
_Judged: TypeAlias = tuple[list[str], list[Record]]


class Failure(NamedTuple):
    """A failed check or cross-check, with a record of the network that shows it."""

    record: Record
    message: str

    def __str__(self) -> str:
        return f"{self.record.place.network_name}, {self.record.run.direction}: {self.message}"


class _Claim(NamedTuple):
    """The optimum lies between a method's checked value and a bound; either may be missing."""

    method: object
    value: Number | None
    bound: Number | None


def score(records: Sequence[Record]) -> tuple[list[Record], list[Failure]]:
    """The records with their gaps, in the same order, and the failures, smallest network first.

    A run is held against every run with its network, problem and objective, whatever its scenario.
    """
    problems: dict[Hashable, dict[Run, Record]] = defaultdict(dict)
    searched: dict[str, set[Scope]] = defaultdict(lambda: {"tree"})
    for record in records:
        run = record.run
        searched[record.place.scenario].add(run.methods.tree.scope)
        if record.stop != "skipped":
            aim = run.methods.problem, run.methods.options.objective, run.methods.options.floor
            rivals = problems[run.network, run.direction, aim]
            if record.place.known_ratio is not None or run not in rivals:
                rivals[run] = record
    judged, failures = dict[Run, Record](), list[Failure]()
    for rivals in problems.values():
        messages, found = _JUDGES[next(iter(rivals)).methods.problem](list(rivals.values()))
        for one in found:
            if one.cut_fault:
                messages.append(f"{one.methods}: {one.cut_fault}")
            if one.status == "invalid" and not one.is_finding:
                failed = "failed" if one.methods.has_users_model else "failed the checker"
                messages.append(f"{one.methods} {failed}: {one.reason}")
        failures += [Failure(found[0], message) for message in dict.fromkeys(messages)]
        judged |= {one.run: one for one in _with_shared_lp_gaps(found)}
    scored = []
    for record in records:
        one, scopes = judged.get(record.run, record), searched[record.place.scenario]
        # In another scenario, a mean of gaps to a search would cover just the networks it shares.
        if one.place is not record.place or not scopes.issuperset(one.gaps):
            gaps = {scope: gap for scope, gap in one.gaps.items() if scope in scopes}
            one = replace(one, place=record.place, gaps=gaps)
        scored.append(one)
    return scored, sorted(failures, key=lambda failure: failure.record.place.nodes)


def _judge_schedules(records: list[Record]) -> _Judged:
    by_tree, by_scope = _claims(records)
    objective = records[0].methods.options.objective
    by_ilp, own_aim = needs_an_ilp(objective), names_function(objective)
    trees = [_Claim(r.methods.tree.name, r.tree.itcp_objective, r.tree.itcp_bound) for r in records]
    messages = []
    for claims in (*by_tree.values(), *by_scope.values()):
        messages += _contradictions(claims, in_floats=by_ilp)
    messages += _contradictions(trees, itcp=True) + _unlike_twins(records)
    on_tree = {tree: _best_of(claims) for tree, claims in by_tree.items()}
    in_scope = {scope: _best_of(claims) for scope, claims in by_scope.items()}
    nearly = any(record.is_approximate for record in records)
    scored = []
    for record in records:
        own = on_tree.get(record.tree.tree_digest, _Claim("", None, None))
        if record.value is not None and record.tree.tree_digest is None:  # its traffic splits
            own = in_scope[SCOPES[-1]]
        above = in_scope[narrowest_scope(record)].bound
        if above is not None and own.bound is not None:
            own = own._replace(bound=min(own.bound, above))
        optima: dict[Scope, _Claim] = {"tree": own}
        optima |= {scope: best for scope, best in in_scope.items() if best.bound is not None}
        if record.has_no_value:  # it has lost only where another method has one
            optima = {scope: best for scope, best in optima.items() if best.value is not None}
            if record.methods.exact and record.methods.tree.scope in optima:
                messages.append(f"{record.methods} claims that no plan has a value, but one has")
        gaps = {scope: _gap(record.value, b.value, b.bound, nearly) for scope, b in optima.items()}
        zero = frozenset(scope for scope, best in optima.items() if best.bound == 0 and not own_aim)
        scored.append(_scored(record, gaps, zero, optima.get(record.methods.tree.scope, own).value))
    return messages, scored


def _claims(
    records: list[Record],
) -> tuple[dict[str | None, list[_Claim]], dict[Scope, list[_Claim]]]:
    """What is claimed about each tree, and about each scope beyond one tree."""
    by_tree: dict[str | None, list[_Claim]] = defaultdict(list)
    by_scope: dict[Scope, list[_Claim]] = {scope: [] for scope in SCOPES[1:]}
    of_ratios = not records[0].methods.options.has_objective

    def enter(claim: _Claim, tree: str | None, lies_in: Scope, searched: Scope) -> None:
        """A value counts in each scope that holds its plan, a bound in each that it holds."""
        if tree is not None:
            by_tree[tree].append(claim)
        least, most = SCOPES.index(lies_in), SCOPES.index(searched)
        for width, claims in enumerate(by_scope.values(), 1):
            value = claim.value if width >= least else None
            claims.append(_Claim(claim.method, value, claim.bound if width <= most else None))
        if searched != "tree" and of_ratios:  # all that is known if the search failed
            by_scope[searched].append(_Claim("demand", None, 1))

    if place := next((r.place for r in records if r.place.known_ratio is not None), None):
        known = _Claim("the library", place.known_ratio, place.known_bound)
        enter(known, place.known_tree, "joint", "tree")
    for record in records:
        claim = _Claim(record.methods, record.value, record.bound)
        enter(claim, record.tree.tree_digest, narrowest_scope(record), record.methods.tree.scope)
    return by_tree, by_scope


def narrowest_scope(record: Record) -> Scope:
    """Of those beyond one tree, the first that holds a run's plan."""
    if record.tree.tree_digest is None:
        return SCOPES[-1]
    return "joint" if record.tree.fewest_hop else "any"


@lru_cache(maxsize=65536)  # ratios are small fractions, so the same few recur
def _gap(value: Fraction | None, best: Number | None, top: Number | None, nearly: bool) -> GapRange:
    """A tree with detours can beat every fewest-hop tree; it has then lost nothing."""
    if value is None:
        return _ALL_LOST
    known = Fraction(value if best is None else max(value, best))
    bound = Fraction(known if top is None else max(known, top))
    if status_within(value, bound, nearly=nearly) == "optimal":
        return _NONE_LOST
    least, proved = gap(value, known), status_within(known, bound, nearly=nearly) == "optimal"
    return least, least if proved else gap(value, bound)


def _unlike_twins(records: Iterable[Record]) -> list[str]:
    """Unless one was cut short, twins must give the same link sets on the same tree."""
    whole = [record for record in records if record.schedule_digest and not record.cut_short]
    digests = defaultdict(set)
    for record in whole:
        digests[record.methods.scheduler.name, record.tree.tree_digest].add(record.schedule_digest)
    return [
        f"{scheduler.twin} and {scheduler.name} give different link sets"
        for record in whole
        if (scheduler := record.methods.scheduler).twin
        and digests[scheduler.twin, record.tree.tree_digest] - {record.schedule_digest}
    ]


def _judge_trees(records: list[Record]) -> _Judged:
    claims = [_Claim(record.methods, record.value, record.tree.itcp_bound) for record in records]
    best, scored = _best_of(claims, itcp=True), []
    zero = frozenset[Scope](["tree"] if best.value == 0 else [])
    for record in records:
        gaps = _ALL_LOST
        if record.value is not None:
            gaps = gap_range(record.value, best.value or 0, best.bound or 1)
        scored.append(_scored(record, {"tree": gaps}, zero, best.value))
    return _contradictions(claims, itcp=True), scored


def _judge_dofs(records: list[Record]) -> _Judged:
    answers = [record.dof_answers for record in records if record.dof_answers]
    messages = [
        f"the DOF methods disagree on link set {number}"
        for number, said in enumerate(zip(*answers, strict=False), 1)
        if "y" in said and "n" in said
    ]
    return messages, [replace(record, finished=_finished(record)) for record in records]


_JUDGES = {"schedule": _judge_schedules, "itcp": _judge_trees, "dof": _judge_dofs}


def _best_of(claims: Sequence[_Claim], *, itcp: bool = False) -> _Claim:
    """The method with the best value, and the tightest bound of all. Only the ITCP minimises."""
    better, tighter = (min, max) if itcp else (max, min)
    bound = tighter((claim.bound for claim in claims if claim.bound is not None), default=None)
    valued = (claim for claim in claims if claim.value is not None)
    best = better(valued, key=attrgetter("value"), default=_Claim("", None, None))
    return _Claim(best.method, best.value, bound)


def _contradictions(
    claims: Sequence[_Claim], *, itcp: bool = False, in_floats: bool = False
) -> list[str]:
    """Each bound that a checked value breaks; one that is a solver's float, by over `PRECISION`.

    This covers two exact methods with different optima, and a heuristic that beats an optimum.
    """
    winner, best, _ = _best_of(claims, itcp=itcp)
    if best is None:
        return []
    winner = f"on the ITCP, {winner}" if itcp else winner
    slack, shown = (PRECISION * abs(Fraction(best)), float) if in_floats else (0, str)
    return [
        f"{winner} reaches {shown(best)}, but {method} claims that {shown(bound)} cannot be beaten"
        for method, _, bound in claims
        if bound is not None and (best < bound if itcp else best - slack > bound)
    ]


def _scored(record: Record, gaps: _Gaps, zero: frozenset[Scope], best: Number | None) -> Record:
    """`best` is the best value known for the problem that the run set out to solve."""
    bound, finished = record.model.lp_bound, _finished(record)
    lp_gap = abs(bound - float(best)) / float(best) if bound is not None and best else None
    fault = None if best is None else _cut_fault(record, best)
    return replace(record, gaps=gaps, zero=zero, finished=finished, lp_gap=lp_gap, cut_fault=fault)


def _cut_fault(record: Record, best: Number) -> str | None:
    """What a user's cut has wrongly removed, if anything."""
    allowed = record.model.cut_bound
    if isinstance(allowed, str):
        return f"its cut removes every solution, although {best} can be reached"
    if allowed is not None and _is_better(record, best, allowed):
        own = record.methods.scheduler.builds
        fault = "its model is too tight" if own else "its cut removes the optimum"
        return f"{fault}: it allows {allowed}, but {best} can be reached"
    return None


def _is_better(record: Record, value: Number, other: Number) -> bool:
    return value < other if record.methods.problem == "itcp" else value > other


def _finished(record: Record) -> bool:
    """A solver has finished only by its own proof, and a model with a cut at its own bound."""
    methods, value = record.methods, record.value
    if record.has_no_value:
        return not record.cut_short
    if value is None or record.cut_short or record.model.solver_proved is False:
        return False
    if methods.exact and record.seconds > record.run.limit:
        return False
    if isinstance(allowed := record.model.cut_bound, Fraction):
        return not _is_better(record, allowed, value)
    if methods.exact_tree and record.tree.itcp_objective != record.tree.itcp_bound:
        return False
    if record.status == "optimal":
        return True
    if methods.options.gap and record.bound is not None:
        return gap(value, record.bound) <= checked_gap(methods.options.gap)
    return not methods.exact


def _with_shared_lp_gaps(records: list[Record]) -> list[Record]:
    """An LP gap belongs to the model: a solver that had no time for it gets another's."""

    def model(methods: Pairing) -> tuple[object, ...]:
        chose_tree = methods.scheduler.name and methods.exact_tree and methods.tree.kind == "ilp"
        parameters = str([methods.options.tree, methods.options.scheduler])
        return methods.tree, methods.scheduler, parameters, methods.solver if chose_tree else None

    known = {model(one.methods): one.lp_gap for one in records if one.lp_gap is not None}
    return [replace(r, lp_gap=known.get(model(r.methods))) for r in records] if known else records
