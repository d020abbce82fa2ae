"""`hunt`: search small networks for the one on which a method does worst, and shrink it."""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

from itcp_opt.core import limits
from itcp_opt.core.certificate import TREES_OF, Scope
from itcp_opt.core.display import Displayed, TextTable
from itcp_opt.core.errors import InputError, counted, require_known
from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.core.radio import Radio, parse_radio
from itcp_opt.core.result import WrongModel
from itcp_opt.core.status import as_text, describe_gap, gap
from itcp_opt.formats.writers.network_file import network_document
from itcp_opt.harness.runs.execution import Recorder, load_run
from itcp_opt.harness.runs.records import NO_METHOD, Pairing, Run
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.small_networks import SmallNetwork, drawn, separate_links, smaller, varied
from itcp_opt.planning import methods as table
from itcp_opt.planning.methods import GIVEN, SCHEDULERS, TREES, method_of
from itcp_opt.runtime import budget, progress
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options, Settings
from itcp_opt.scheduling.special_case import special_case_dofs
from itcp_opt.solvers.choice import Solver, SolverOptions, choose_solver, without_ilp
from itcp_opt.solvers.user_code import UserCodeError
from itcp_opt.verify.tree import detour_faults

Kind: TypeAlias = Literal["violation", "gap", "partial"]

KINDS: tuple[Kind, ...] = ("violation", "gap", "partial")
_MOST_MINISLOTS = 10_000
_MODEL_SECONDS = 2.0  # for a user's model on one network: another is likelier to show a fault
_HEADLINES = {
    "violation": "breaks a rule",
    "gap": "falls furthest below the optimum",
    "partial": "falls furthest below the optimum while serving every station",
}


@dataclass(frozen=True)
class Counterexample:
    """A network with its tree. `value` is None where the answer broke the rule `violation`."""

    kind: Kind
    network: Network
    value: Fraction | None
    optimum: Fraction | None  #: None if the fault is in a tree or in nulls, and no schedule
    violation: str | None
    minimal: bool = True  #: False if time ran out while it was being shrunk
    best_tree: Mapping[str, str] | None = None  #: in a hunt on a tree method
    evidence: WrongModel | None = None  #: if a formulation of your own is too loose or too tight
    _plan: Plan | None = field(default=None, compare=False, repr=False)  #: the method's own

    @property
    def gap(self) -> Fraction | None:
        return None if self.value is None else gap(self.value, self.optimum or 0)


@dataclass(frozen=True, repr=False)
class Hunt(Displayed):
    """At most one counterexample of each kind, the gravest first."""

    scheduler: str
    networks_tried: int
    counterexamples: tuple[Counterexample, ...]
    cut_short: int = 0  #: those of the networks tried on which the time limit stopped the method

    def _blocks(self) -> list[TextTable | str]:
        tried = counted(self.networks_tried, "network")
        blocks: list[TextTable | str] = []
        if self.cut_short:
            stopped = counted(self.cut_short, "network")
            blocks.append(f"The time limit cut it short on {stopped}, which shows nothing.")
        if not self.counterexamples:
            more = "That is no proof: more --trials, --nodes or time may find one."
            return [*blocks, f"Found no counterexample to {self.scheduler} in {tried}. {more}"]
        blocks.append(f"Tried {tried}.")
        for found in self.counterexamples:
            blocks += _described(self.scheduler, found)
        return blocks

    def _document(self) -> dict[str, Any]:
        """What `hunt --json` prints."""
        counterexamples = [
            {"kind": found.kind, "violation": found.violation, "minimal": found.minimal}
            | {key: as_text(getattr(found, key)) for key in ("value", "optimum", "gap")}
            | {"network": network_document(found.network), "best_tree": found.best_tree}
            for found in self.counterexamples
        ]
        head = {key: getattr(self, key) for key in ("scheduler", "networks_tried", "cut_short")}
        return head | {"counterexamples": counterexamples}


class _Trial(NamedTuple):
    small: SmallNetwork  #: with K raised, if the scheduler is one for the special case
    found: Counterexample | None = None  #: if the method failed or fell short; of either kind
    cut_short: bool = False

    def severity(self, kind: Kind) -> Fraction:
        """How well the trial shows a kind of fault; 0 if not at all."""
        if not self.found or (kind == "partial" and not self.found.value):
            return Fraction(0)
        if kind == "violation":
            return Fraction(self.found.violation is not None)
        return self.found.gap or Fraction(0)


def hunt(
    scheduler: table.SchedulerMethod = "exact",
    *,
    tree: table.TreeMethod | None = None,
    dof_method: str | table.WithFunction | None = None,
    least_minislots: int = 1,
    goal: str = "any",
    nodes: int = 8,
    dofs: int | None = None,
    trials: int = 2000,
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
    channels: int = 1,
    radios: int = 1,
    radio: Radio | str | None = None,
) -> Hunt:
    """Look for networks of at most `nodes` nodes on which a method fails, and shrink them.

    `goal` is "violation" (its answer breaks a rule, it raises, its cut removes the optimum, or its
    model is too loose or too tight), "gap" (the largest gap to the proven optimum), "partial" (the
    same where it serves every station) or "any" for all three.
    K runs from 1 to 3 unless `dofs` fixes it, and is raised for a special-case scheduler. Every
    network has the `channels`, `radios` and `radio`; with the last, its nodes get random positions.

    With a `tree` method the networks are meshes, and the optimum is that of the best fewest-hop
    tree, or of all trees where the method's own has a detour. With `least_minislots`, the
    frame has at least so many, and the optimum gives each station its share of them. That rules
    out gaps that are mere rounding. A `dof_method` is tested on link sets drawn from meshes.
    """
    router = method_of("tree method", tree) if tree else GIVEN
    methods = Pairing(router, method_of("scheduler", scheduler))
    if dof_method:
        if methods != Pairing(GIVEN, SCHEDULERS["exact"]):
            raise InputError("test a DOF method alone, without a scheduler or a tree method.")
        methods = Pairing(NO_METHOD, method_of("DOF method", dof_method))
    if router.scope == "multipath":
        raise InputError("multipath makes no tree to test. Name a tree method such as itcp.")
    require_known("goal", goal, ("any", *KINDS))
    nodes, trials = limits.whole(nodes, "nodes", 2, 30), limits.whole(trials, "trials", 1, 10**9)
    dofs = None if dofs is None else limits.whole(dofs, "dofs (K)", 1, limits.DOFS)
    keys = None if radio is None else parse_radio(radio)
    if keys and "path_loss" in keys:
        raise InputError("radio: a path_loss belongs to one network, and a hunt draws its own.")
    equipment = {"channels": channels, "radios": radios, "radio": keys}
    choice = choose_solver(solver, solver_options, threads)
    least = limits.whole(least_minislots, "least_minislots", 1, _MOST_MINISLOTS)
    choice = choice if methods.uses_ilp_solver else without_ilp(choice)
    options = Options(time_limit, seed, solver=choice)
    kinds = [kind for kind in KINDS if goal in (kind, "any")]
    recorder = load_run(Run(methods, "uplink", options.time_limit))
    name = str(methods) if tree else methods.scheduler.name
    if router.builds and not methods.scheduler.builds:
        name = router.name

    with interruptible():
        settings = options.start()
        attempt = cache(lambda small: _trial(small, least, methods, recorder, settings))
        searching, draws = settings.deadline.share(budget.HUNTING), random.Random(seed)
        worst, tried, cut_short = dict[Kind, _Trial](), 0, 0
        while tried < trials and not searching.expired:
            progress.report("Hunting", tried, trials)
            tried += 1
            if worst and draws.random() < 0.5:
                trial = attempt(varied(draws.choice(list(worst.values())).small, draws))
            elif methods.scheduler.builds and not tree and keys is None and tried % 2 == 0:
                trial = attempt(separate_links(nodes, dofs, draws, equipment))
            else:
                trial = attempt(drawn(nodes, dofs, draws, methods.tree != GIVEN, equipment))
            cut_short += trial.cut_short
            for kind in filter(trial.severity, kinds):
                rivals = trial, worst.get(kind, trial)  # of equally bad ones, the smaller
                worst[kind] = max(rivals, key=lambda t: (t.severity(kind), -len(t.small.parent)))
            if trial.found and trial.found.evidence and "violation" in kinds:
                break  # one is enough, and solving is slow

        found: dict[SmallNetwork, Counterexample] = {}
        for kind in filter(worst.__contains__, kinds):
            progress.report("Shrinking")
            small, example, _ = _shrunk(worst[kind], kind, attempt, methods.has_users_model)
            assert example
            network = replace(example.network, name=f"{name}-{kind}")
            minimal = not settings.deadline.expired
            found.setdefault(small, replace(example, kind=kind, network=network, minimal=minimal))
    return Hunt(name, tried, tuple(found.values()), cut_short)


def _shrunk(trial: _Trial, kind: Kind, attempt: Callable[..., _Trial], coarse: bool) -> _Trial:
    """Take things away for as long as the fault stays at least as bad."""
    for cut in map(attempt, smaller(trial.small, coarse=coarse)):
        if cut.severity(kind) >= trial.severity(kind):
            return _shrunk(cut, kind, attempt, coarse)
    return trial


def _trial(
    small: SmallNetwork, least: int, methods: Pairing, recorder: Recorder, settings: Settings
) -> _Trial:
    """Run the method, and then the exact one. A run that the deadline cut short shows nothing."""
    if settings.deadline.expired:
        return _Trial(small)
    network, routes = small.network(least), methods.tree != GIVEN
    if methods.scheduler.problem == "special" and small.dofs < special_case_dofs(network):
        small = replace(small, dofs=special_case_dofs(network))
        network = small.network(least)
    network = replace(network, tree=None) if routes else network

    def time_left(most: float = math.inf) -> Options:
        return replace(settings.options, time_limit=min(most, settings.deadline.remaining))

    seconds = _MODEL_SECONDS if methods.has_users_model else math.inf
    try:
        record, violation = recorder(network, time_left(seconds)), None
    except UserCodeError as error:
        record, violation = None, str(error)
    fault = record.fault if record else None
    stopped = record and (record.cut_short or record.total_time >= budget.EARLY * seconds)
    if (stopped and not fault) or settings.deadline.expired:
        return _Trial(small, cut_short=True)
    if record and (record.wrong or record.status == "invalid"):
        violation = str(fault or record.reason).removeprefix("uplink: ")
    tree = record.checked_tree.tree if record and record.checked_tree else network.tree
    if methods.problem == "dof" or (fault and tree is None):  # then no schedule is in question
        network = replace(network, tree=fault.tree if fault else None)
        found = Counterexample("violation", network, None, None, violation, evidence=fault)
        return _Trial(small, found if violation else None)

    exact = Pairing(TREES[_scope_for(network, tree)] if routes else GIVEN, SCHEDULERS["exact"])
    best = load_run(Run(exact, "uplink", settings.options.time_limit))(network, time_left())
    if best.status != "optimal" or best.value is None or not best.plan or settings.deadline.expired:
        return _Trial(small)
    fewest = best.value * min(filter(None, network.demands("uplink").values()), default=0)
    if least > 1 and fewest <= small.scale(least) - 1:
        return _Trial(small)

    if record and not violation and record.model.cut_bound is not None:
        violation = score([record, best])[0][0].cut_fault
    value = record.value if record and not violation else None
    if value == best.value:
        return _Trial(small)
    network, best_tree = replace(network, tree=tree), best.plan.tree if routes else None
    found = Counterexample("gap", network, value, best.value, violation, True, best_tree, fault)
    return _Trial(small, replace(found, _plan=record.plan) if record and not violation else found)


def _scope_for(network: Network, tree: Mapping[str, str] | None) -> Scope:
    """The trees that a tree method's own is held against."""
    return "any" if tree and detour_faults(network, tree) else "joint"


def headline(method: str, found: Counterexample) -> str:
    """What is wrong, and the size of the network."""
    network = found.network
    wrong = f"is {found.evidence.kind}" if found.evidence else _HEADLINES[found.kind]
    sizes = [f"{len(network.nodes)} nodes", f"K = {network.dofs}"]
    if found.optimum is not None:
        sizes.append(counted(network.minislots("uplink"), "minislot"))
    return f"{method} {wrong}: {', '.join(sizes)}"


def verdict(found: Counterexample) -> str:
    """The fault in a sentence."""
    if found.evidence:
        return f"{found.evidence.reason[0].upper()}{found.evidence.reason[1:]}."
    if found.optimum is None:
        return f"Its answer fails: {found.violation}."
    optimum = f"the optimum is {found.optimum}"
    if found.best_tree:
        scope = TREES_OF[_scope_for(found.network, found.network.tree)]
        optimum = f"the optimum over {scope} is {found.optimum}"
    if found.gap is None:
        return f"{optimum.capitalize()}, and its answer fails: {found.violation}."
    return f"It gives {found.value}, and {optimum}: a gap of {describe_gap(found.gap, found.gap)}."


def _described(method: str, found: Counterexample) -> list[TextTable | str]:
    network, tree, best = found.network, found.network.tree or {}, found.best_tree
    demands, scheduled = network.demands("uplink"), found.optimum is not None
    columns = {"station": [*demands]}
    if tree or scheduled:
        columns["parent"] = [tree.get(node, "-") for node in demands]
    if best:
        columns["best parent"] = [best[node] for node in demands]
    if best or not scheduled:
        columns["neighbours"] = [" ".join(network.neighbours(node)) for node in demands]
    if scheduled:
        columns["demand"] = [*map(str, demands.values())]
    columns["interferers"] = [" ".join(network.interferers(node)) for node in demands]
    shown = TextTable(headline(method, found), [*columns], [*zip(*columns.values(), strict=True)])
    unfinished = [] if found.minimal else ["Time ran out, so a smaller network may do."]
    return [shown, verdict(found), *unfinished]
