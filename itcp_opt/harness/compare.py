"""`compare`: each problem the paper's way and exactly, on one network and cross-checked."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from itcp_opt.core.certificate import TREES_OF, Scope
from itcp_opt.core.errors import CheckError, InputError, Unsuitable, counted, require_instance
from itcp_opt.core.frozen import FrozenDict
from itcp_opt.core.network import Direction, Network, graph_of, unit_of
from itcp_opt.core.plan import Schedule
from itcp_opt.harness.gap_tables import PROBLEM, Comparison, Section, row_of, scored_section
from itcp_opt.harness.runs.execution import load_run, objective_options, with_frontier
from itcp_opt.harness.runs.measures import objective_of
from itcp_opt.harness.runs.records import MethodOptions, Pairing, Record, Run
from itcp_opt.harness.runs.scores import SCOPES
from itcp_opt.planning import methods as table
from itcp_opt.planning.methods import SCHEDULERS, TREES, Method, SchedulerMethod, method_of
from itcp_opt.planning.runner import default_tree, directions_of, load_scheduler, too_slow, tree_for
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime import progress
from itcp_opt.runtime.clock import DEFAULT_TIME_LIMIT, interrupted, interruptible
from itcp_opt.runtime.settings import DEFAULT_SOLVER, Options
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.special_case import in_special_case, is_special_case, special_case_dofs
from itcp_opt.search.frames.search import Adviser
from itcp_opt.search.routes import Routes
from itcp_opt.solvers.choice import Solver, SolverOptions, choose_solver, solver_name
from itcp_opt.solvers.user_code import user_function
from itcp_opt.verify.tree import detour_faults

_ITCP, _GREEDY, _EXACT = TREES["itcp"], SCHEDULERS["greedy"], SCHEDULERS["exact"]
#: By scope, the plans that its best is held against
_NARROWER = {
    "joint": [Pairing(_ITCP, _GREEDY), Pairing(_ITCP, _EXACT)],
    "any": [Pairing(TREES["joint"], _EXACT)],
    "multipath": [Pairing(TREES["any"], _EXACT)],
}
_THROUGHPUT_SECONDS = 1.0  # for the search behind each heuristic's throughput gap


class _Setup(NamedTuple):
    """What all the tables of one call share."""

    network: Network
    tree: Method  #: the tree method that was asked for
    schedulers: Sequence[Method]  #: those that were asked for
    dof_methods: Sequence[Method]  #: likewise
    solvers: Sequence[Options]  #: one for each ILP solver
    options: MethodOptions  #: the objective, and whether to order the minislots
    made: dict[tuple[object, ...], Record]  #: the runs so far, as later tables show some again
    on_tree: Method = table.GIVEN  #: hands over the tree that `tree` has found


def compare(
    network: Network,
    schedulers: Iterable[SchedulerMethod] | Callable[..., object] = (),
    *,
    tree: table.TreeMethod | None = None,
    dof_methods: Iterable[str | table.WithFunction] = (),
    direction: str = "both",
    time_limit: float = DEFAULT_TIME_LIMIT,
    solver: Solver | Sequence[Solver] = DEFAULT_SOLVER,
    seed: int = 0,
    solver_options: SolverOptions | None = None,
    threads: int | None = None,
    order: bool = False,
    objective: table.ObjectiveName = "fairness",
    floor: Fraction | float | str = 0,
) -> Comparison:
    """Run every method that fits the network's size, check each answer, and measure the gaps.

    Args:
        schedulers: your own functions, or methods to run although they would be skipped as slow.
            A pair such as ("ilp", my_cut) is a formulation that your function changes.
            "ilp=mine:build" or ("ilp=", build) is a formulation of your own.
        dof_methods: your own formulations of DOF feasibility.
        tree: the tree to schedule on: the network's own if it has one, else the ITCP's.
            "multipath" keeps that tree, and adds a table for routes that may split.
        time_limit: seconds for each run of each method.
        solver: an ILP solver, or a list of them: each ILP then runs on each.
        order: search for a better order of each schedule's minislots, as in `plan`.
        objective: what the schedules maximise, and their gaps are in, as in `plan`.
        floor: the ratio that every station gets under the objective "throughput".

    A failed check or cross-check raises nothing: it is listed in the result's `failures`.
    """
    require_instance(network, Network)
    solvers = [
        Options(time_limit, seed, solver=choose_solver(one, solver_options, threads, lp_bound=True))
        for one in (solver or [DEFAULT_SOLVER] if isinstance(solver, list | tuple) else [solver])
    ]
    directions, scopes = directions_of(direction), list[Scope](["joint", "any"])
    router = method_of("tree method", tree) if tree else default_tree(network)
    if router.scope == "multipath":
        router, scopes = default_tree(network), [*scopes, "multipath"]
    options = replace(objective_options(objective, floor), order=order)
    if table.names_function(objective):
        user_function(objective)  # so that a mistyped one is refused before anything runs
    listed = [dof_methods] if isinstance(dof_methods, str) else dof_methods
    for_dofs = [method_of("DOF method", method) for method in listed]
    setup = _Setup(network, router, _asked_for(schedulers), for_dofs, solvers, options, {})

    with interruptible():
        try:
            routed = tree_for(network, router, directions, solvers[0])
        except CheckError as error:  # there is nothing to schedule on
            failed = replace(_itcp_table(setup), failures=(str(error),))
            return Comparison(repr(network), FrozenDict(itcp=failed))

        setup, sections = setup._replace(on_tree=method_of("tree method", routed)), {}
        steps: dict[str, Callable[[_Setup], Section]] = {"itcp": _itcp_table, "dof": _dof_table}
        for d in directions:
            if not options.has_objective:
                steps[f"{PROBLEM[d]}-special"] = partial(_special_table, d)
            steps[PROBLEM[d]] = partial(_general_table, d)
            steps |= {f"{PROBLEM[d]}-{one}": partial(_routes_table, d, one) for one in scopes}
        for done, (key, step) in enumerate(steps.items()):
            progress.report("Comparing", done, len(steps))
            skipped = Section(key, FrozenDict(), FrozenDict({"all methods": "interrupted."}))
            sections[key] = skipped if interrupted() else step(setup)
        return Comparison(repr(network), FrozenDict(sections), interrupted(), (*network.caveats,))


def _asked_for(given: Iterable[SchedulerMethod] | Callable[..., object]) -> list[Method]:
    """They are loaded here, so that a mistyped function is refused before anything runs."""
    listed = [given] if isinstance(given, str) or callable(given) else given
    methods = list(dict.fromkeys(method_of("scheduler", method) for method in listed))
    for method in methods:
        load_scheduler(method)
    names = [method.name for method in methods if method.own is not None]
    if len({*names, *SCHEDULERS}) < len(names) + len(SCHEDULERS):
        raise InputError(f"each scheduler needs a name of its own, but these are {names}.")
    return methods


def _run_all(
    setup: _Setup, lineup: Iterable[Pairing], direction: Direction = "uplink"
) -> tuple[dict[str, Record], dict[str, str]]:
    """By its key in the table, each method's record, or why it was skipped.

    An ILP runs once for each solver.
    """
    records, skipped = dict[str, Record](), dict[str, str]()
    for one in lineup:
        listed = one._replace(options=setup.options) if one.problem == "schedule" else one
        name, solvers = str(listed), setup.solvers if listed.uses_ilp_solver else setup.solvers[:1]
        for number, options in enumerate(solvers, 1):
            solver = solver_name(options.solver.ilp) if listed.uses_ilp_solver else None
            key = f"{name} ({solver})" if len(solvers) > 1 else name
            again = f" {number}" if key in records else ""  # two solvers may have one name
            methods = listed._replace(solver=solver, label=name + again)
            run = Run(methods, direction, options.time_limit)
            same = one.tree, one.scheduler, direction, number
            progress.report(f"Running {key}")
            try:
                setup.made[same] = setup.made.get(same) or _record(run, setup.network, options)
                records[key + again] = replace(setup.made[same], run=run)
            except Unsuitable as reason:
                skipped[name] = str(reason)
    return records, skipped


def _record(run: Run, network: Network, options: Options) -> Record:
    """A heuristic of the general case on the chosen tree gets its throughput gap too."""
    if interrupted():
        raise Unsuitable("interrupted.")
    record, methods = load_run(run, options.seed)(network, options), run.methods
    general = methods.tree.is_given and methods.scheduler.problem != "special"
    if not general or methods.exact or methods.options.has_objective or interrupted():
        return record
    briefly = Options(min(options.time_limit, _THROUGHPUT_SECONDS), options.seed)
    return with_frontier(record, network, briefly)


def _itcp_table(setup: _Setup) -> Section:
    """A tree outside the ITCP's rules is shown, but not ranked."""
    built_in = (method for method in TREES.values() if not method.is_given)
    methods = (m for m in dict.fromkeys([*built_in, setup.tree]) if not m.searches_routes)
    records, skipped = _run_all(setup, (Pairing(tree=method) for method in methods))
    title = "ITCP: the most children of a node, summed over the layers (lower is better)"
    notes = tuple(
        f"{key} has no gap, since it is not an ITCP tree: {tree.outside_itcp[0]}."
        for key, record in records.items()
        if (tree := record.checked_tree) and tree.outside_itcp
    )
    return replace(scored_section(title, records, skipped), notes=notes)


def _dof_table(setup: _Setup) -> Section:
    """A row for each answer that a method gave, with the number of link sets that got it."""
    methods = dict.fromkeys([*table.DOF_METHODS.values(), *setup.dof_methods])
    records, skipped = _run_all(setup, (Pairing(scheduler=one) for one in methods))
    rows = {}
    for key, record in records.items():
        for status in ("feasible", "infeasible", "unknown", "invalid"):
            if times := [one.runtime for one in record.dof_results if one.status == status]:
                row = replace(row_of(record), status=status, value=len(times), runtime=sum(times))
                note = row.note if status == record.status else ""
                rows[f"{key} ({status})"] = replace(row, note=note)
    drawn = max((len(record.dof_results) for record in records.values()), default=0)
    title = f"DOF feasibility: how many of {counted(drawn, 'drawn link set')} got each answer"
    return replace(scored_section(title, records, skipped), rows=FrozenDict(rows))


def _on_tree(setup: _Setup, schedulers: Iterable[Method]) -> list[Pairing]:
    return [Pairing(setup.on_tree, one, label=one.name) for one in dict.fromkeys(schedulers)]


def _special_table(direction: Direction, setup: _Setup) -> Section:
    """The special case, with K raised to reach it if need be."""
    network = setup.network
    title = f"{PROBLEM[direction].upper()}, special case: primary interference only"
    if not is_special_case(network) and not network.radio:
        needed, least = special_case_dofs(network), graph_of(network).dofs.min()
        title += f" (it needs K >= {needed}, so K is raised from {least} here)"
        setup = setup._replace(network=in_special_case(network))
    methods = (one for one in (*SCHEDULERS.values(), *setup.schedulers) if one.problem == "special")
    section = scored_section(title, *_run_all(setup, _on_tree(setup, methods), direction))

    notes, finding = [], "A finding about the paper: Algorithms 2 to 4, as printed,"
    for row in section.rows.values():
        if row._record.is_finding:
            fault = str(row._record.reason).removeprefix(f"{direction}: ")
            notes.append(f"{finding} give an allocation that does not fit: {fault}.")
        elif row._record.methods.scheduler.as_printed and row.gap and row.gap[0]:
            notes.append(f"{finding} miss the optimum here.")
    return replace(section, notes=tuple(notes))


def _general_table(direction: Direction, setup: _Setup) -> Section:
    """Every scheduler that fits the network's size, and those asked for whatever the size."""
    network, options = setup.network, setup.solvers[0]
    problem = Problem(network, direction, parent_array(network, setup.on_tree.own))
    general = (one for one in SCHEDULERS.values() if one.problem != "special")
    usual = [one for one in general if network.radio or not one.for_sinr]
    slow = _too_slow(setup, usual, problem)
    methods = (m for m in (*setup.schedulers, *usual) if m.problem != "special")
    lineup = _on_tree(setup, (method for method in methods if method.name not in slow))
    records, skipped = _run_all(setup, lineup, direction)

    best, notes = records.get(_EXACT.name), []
    if best and best.plan and not setup.options.has_objective:
        notes = _why_no_more(problem, best.plan.schedules[direction], options)
    title = f"{PROBLEM[direction].upper()}: {_aim(setup, direction)}"
    section = scored_section(f"{title} on the {setup.tree.name} tree", records, slow | skipped)
    return replace(section, notes=tuple(notes))


def _aim(setup: _Setup, direction: Direction) -> str:
    if not setup.options.has_objective:
        return f"minimum {direction} satisfaction"
    return f"{direction} {objective_of(Pairing(options=setup.options)).axis}"


def _too_slow(setup: _Setup, methods: Iterable[Method], on: object) -> dict[str, str]:
    """By name, why each method that would take minutes runs only when it is asked for."""
    unasked = [one for one in methods if one not in (setup.tree, *setup.schedulers)]
    reasons = {one.name: why for one in unasked if (why := too_slow(one, on))}
    if setup.options.has_objective:
        reason = "with an objective, a formulation runs only when it is named."
        reasons |= {one.name: reason for one in unasked if one.is_formulation}
    return reasons


def _why_no_more(problem: Problem, best: Schedule, options: Options) -> list[str]:
    if best.certificate is None or best.bound == 1:
        return []
    if best.bound > 0 or unit_of(problem.network):
        return [best.certificate.reason]
    need = Adviser().with_any_service(problem, best, options.start()).any_service_frame
    advice = f"; that needs {need}. Pass --minislots auto" if need else ""
    short = f"a subframe of {problem.minislots:,} cannot give each station even one minislot"
    return [best.certificate.reason, f"The optimum is 0: {short}{advice}."]


def _routes_table(direction: Direction, scope: Scope, setup: _Setup) -> Section:
    """The methods that choose among the routes of a scope, below plans that lie within it."""
    tree, lineup = setup.tree, list[Pairing]()
    fewest_hop = not detour_faults(setup.network, setup.on_tree.own)
    within = scope == "any" or (scope == "joint" and fewest_hop)
    if within and tree != _ITCP and not tree.searches_routes:
        for one in (_GREEDY, _EXACT):
            lineup.append(Pairing(setup.on_tree, one, label=f"{tree.name} + {one.name}"))
    lineup += _NARROWER[scope]
    methods = [one for one in dict.fromkeys([*TREES.values(), tree]) if one.scope == scope]
    slow = _too_slow(setup, methods, Routes.of(setup.network, scope, direction))
    for one in methods:
        if one.name not in slow:
            lineup.append(Pairing(one, _EXACT, label=one.name if one.is_formulation else ""))
    records, skipped = _run_all(setup, lineup, direction)
    if any(r.methods.tree.searches_routes and r.status != "optimal" for r in records.values()):
        for narrower in SCOPES[1 : SCOPES.index(scope)]:  # their plans may then be better
            records = _run_all(setup, _NARROWER[narrower], direction)[0] | records
    title = f"Tree and schedule together: {_aim(setup, direction)} over {TREES_OF[scope]}"
    return scored_section(title, records, slow | skipped, scope)
