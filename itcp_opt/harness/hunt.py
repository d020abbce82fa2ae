"""`hunt`: search small networks for the one on which a scheduler does worst, and shrink it."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

from itcp_opt.core import budget, limits, progress
from itcp_opt.core.clock import DEFAULT_TIME_LIMIT, interruptible
from itcp_opt.core.display import Displayed, Table
from itcp_opt.core.errors import Unsuitable, counted, require_known
from itcp_opt.core.network import Network
from itcp_opt.core.result import as_text, describe_gap, gap
from itcp_opt.formats.writers.network_file import network_document
from itcp_opt.harness.cross_check import cut_fault
from itcp_opt.harness.specimen import Specimen, drawn, smaller, varied
from itcp_opt.planning.methods import uses_ilp_solver
from itcp_opt.routing.run import parent_array
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.run import Scheduler, SchedulerMethod, load_scheduler, run_scheduler
from itcp_opt.scheduling.special.repaired import special_case_dofs
from itcp_opt.solvers.settings import DEFAULT_SOLVER, Options, Settings, Solver, SolverOptions
from itcp_opt.solvers.user_code import UserCodeError, method_name

Kind: TypeAlias = Literal["violation", "gap", "partial"]

KINDS: tuple[Kind, ...] = ("violation", "gap", "partial")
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
    optimum: Fraction
    violation: str | None
    minimal: bool  #: False if time ran out while it was being shrunk

    @property
    def gap(self) -> Fraction | None:
        return None if self.value is None else gap(self.value, self.optimum)


@dataclass(frozen=True, repr=False)
class Hunt(Displayed):
    """At most one counterexample of each kind, the gravest first."""

    scheduler: str
    networks_tried: int
    counterexamples: tuple[Counterexample, ...]

    def _blocks(self) -> list[Table | str]:
        tried = counted(self.networks_tried, "network")
        if not self.counterexamples:
            return [f"Found no counterexample to {self.scheduler} in {tried}. That is no proof."]
        blocks: list[Table | str] = [f"Tried {tried}."]
        for found in self.counterexamples:
            blocks += _described(self.scheduler, found)
        return blocks


class _Trial(NamedTuple):
    specimen: Specimen  #: with K raised, if the scheduler is one for the special case
    value: Fraction | None
    optimum: Fraction
    violation: str | None

    def score(self, kind: Kind) -> Fraction:
        """How well the trial shows a kind of fault; 0 if not at all."""
        if kind == "violation":
            return Fraction(self.violation is not None)
        if self.value is None or (kind == "partial" and not self.value):
            return Fraction(0)
        return gap(self.value, self.optimum)


def hunt(
    scheduler: SchedulerMethod,
    *,
    goal: str = "any",
    nodes: int = 8,
    dofs: int | None = None,
    trials: int = 2000,
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
) -> Hunt:
    """Look for networks of at most `nodes` nodes on which a scheduler fails, and shrink them.

    `goal` is "violation" (its answer breaks a rule, it raises, or its cut removes the optimum),
    "gap" (the largest gap to the proven optimum), "partial" (the same where it serves every
    station) or "any" for all three.
    K runs from 1 to 3 unless `dofs` fixes it, and is raised for a special-case scheduler.
    """
    require_known("goal", goal, ("any", *KINDS))
    nodes, trials = limits.whole(nodes, "nodes", 2, 30), limits.whole(trials, "trials", 1, 10**9)
    dofs = None if dofs is None else limits.whole(dofs, "dofs (K)", 1, limits.DOFS)
    options = Options(time_limit, solver, seed, solver_options, threads)
    options = options if uses_ilp_solver(None, scheduler) else options.without_ilp()
    kinds = [kind for kind in KINDS if goal in (kind, "any")]
    methods, name = (load_scheduler(scheduler), load_scheduler("exact")), method_name(scheduler)

    with interruptible():
        settings = options.start()
        attempt = cache(lambda specimen: _trial(specimen, *methods, settings))
        searching, draws, worst = (
            settings.deadline.share(budget.HUNTING),
            random.Random(seed),
            dict[Kind, _Trial](),
        )
        tried = 0
        while tried < trials and not searching.expired:
            progress.report("Hunting", tried, trials)
            tried += 1
            if worst and draws.random() < 0.5:
                trial = attempt(varied(draws.choice(list(worst.values())).specimen, draws))
            else:
                trial = attempt(drawn(nodes, dofs, draws))
            for kind in kinds:
                if _rank(trial, kind) >= _rank(worst.get(kind, trial), kind) and trial.score(kind):
                    worst[kind] = trial

        found: dict[Specimen, Counterexample] = {}
        for kind in filter(worst.__contains__, kinds):
            progress.report("Shrinking")
            trial = _shrunk(worst[kind], kind, attempt)
            network = trial.specimen.network(f"{name}-{kind}")
            example = Counterexample(kind, network, *trial[1:], not settings.deadline.expired)
            found.setdefault(trial.specimen, example)
    return Hunt(name, tried, tuple(found.values()))


def hunt_document(result: Hunt) -> dict[str, Any]:
    """What `hunt --json` prints."""
    counterexamples = [
        {"kind": found.kind, "violation": found.violation, "minimal": found.minimal}
        | {key: as_text(getattr(found, key)) for key in ("value", "optimum", "gap")}
        | {"network": network_document(found.network)}
        for found in result.counterexamples
    ]
    head = {"scheduler": result.scheduler, "networks_tried": result.networks_tried}
    return head | {"counterexamples": counterexamples}


def _shrunk(trial: _Trial, kind: Kind, attempt: Callable[[Specimen], _Trial]) -> _Trial:
    """Take things away for as long as the fault stays at least as bad."""
    for cut in map(attempt, smaller(trial.specimen)):
        if cut.score(kind) >= trial.score(kind):
            return _shrunk(cut, kind, attempt)
    return trial


def _rank(trial: _Trial, kind: Kind) -> tuple[Fraction, int]:
    return trial.score(kind), -len(trial.specimen.parent)


def _trial(
    specimen: Specimen, scheduler: Scheduler, exact: Scheduler, settings: Settings
) -> _Trial:
    """Run the scheduler. A run that the deadline cut short shows nothing."""
    nothing = _Trial(specimen, None, Fraction(0), None)
    if settings.deadline.expired:
        return nothing
    network = specimen.network()
    problem = Problem(network, "uplink", parent_array(network, network.tree or {}))
    try:
        run = run_scheduler(scheduler, problem, settings)
        schedule, solved, violation = run.schedule, run.solved, next(iter(run.faults), None)
    except Unsuitable:
        if network.dofs >= special_case_dofs(network):
            raise
        return _trial(
            replace(specimen, dofs=special_case_dofs(network)), scheduler, exact, settings
        )
    except UserCodeError as error:
        schedule, solved, violation = None, None, str(error)

    if solved and solved.refutation:
        schedule, violation = None, solved.refutation
    checkable = schedule and schedule.certificate and schedule.certificate.kind != "search"
    if (
        checkable
        and schedule
        and schedule.status == "optimal"
        and not cut_fault(solved, schedule.min_ratio)
    ):
        return nothing
    best = run_scheduler(exact, problem, settings).schedule
    if not best or best.status != "optimal" or settings.deadline.expired:
        return nothing
    if fault := cut_fault(solved, best.min_ratio):
        schedule, violation = None, fault
    return _Trial(specimen, schedule.min_ratio if schedule else None, best.min_ratio, violation)


def _described(scheduler: str, found: Counterexample) -> list[Table | str]:
    network, tree = found.network, found.network.tree or {}
    title = (
        f"{scheduler} {_HEADLINES[found.kind]}: {len(network.nodes)} nodes, "
        f"K = {network.dofs}, {counted(network.minislots('uplink'), 'minislot')}"
    )
    rows = [
        (node, tree[node], str(demand), " ".join(network.interferers(node)))
        for node, demand in network.demands("uplink").items()
    ]
    if found.gap is None:
        verdict = f"The optimum is {found.optimum}, and its answer fails: {found.violation}."
    else:
        shown = describe_gap(found.gap, found.gap)
        verdict = f"It gives {found.value}, and the optimum is {found.optimum}: a gap of {shown}."
    unfinished = [] if found.minimal else ["Time ran out, so a smaller network may do."]
    return [
        Table(title, ("station", "parent", "demand", "interferers"), rows),
        verdict,
        *unfinished,
    ]
