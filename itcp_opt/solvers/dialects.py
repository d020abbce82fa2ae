"""How to talk to each ILP solver: each spells its options, its results and its log its own way."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from itcp_opt.solvers.model import Reply

_NOTHING = "(?!)"  # a pattern that no text has
_NONE = 1e19  # from here on, a solver's number stands for none


def _listed(spelling: Callable[[str, Any], list[Any]]) -> Callable[[Any, str, Any], None]:
    """Pass an option in the solver's list of options, spelt so."""

    def put(solver: Any, key: str, value: Any) -> None:
        solver.options = [*solver.options, *spelling(key, value)]

    return put


def _keyword(solver: Any, key: str, value: Any) -> None:
    """Pass an option as if it had been a keyword of the solver's class."""
    getattr(solver, "solver_params", solver.optionsDict)[key] = value


class Dialect(NamedTuple):
    """What is known of one solver."""

    #: Gives a PuLP solver object one of the solver's own options.
    put: Callable[[Any, str, Any], None] = _listed(lambda key, value: [f"{key}={value}"])
    #: How its search ended, from the solved PuLP model, its variables in our order, and the log.
    #: PuLP calls many a stopped search optimal, infeasible or unsolved, so the solver is asked.
    read: Callable[[Any, list[Any], str], Reply] | None = None
    #: Lines of its log with the groups `objective` and `bound`; and `seconds`, if that comes late.
    progress: tuple[str, ...] = ()
    rounding: float = 0.0  #: how far their numbers may be off, relative to their size or to 1

    ours: tuple[tuple[str, Any], ...] = ()  #: options that close the gap, beside PuLP's own
    seeds: tuple[str, ...] = ()  #: the names of its options for the seed
    threads: str | None = None  #: that of its option for threads
    time_limit: str | None = None  #: and for the time limit, where PuLP does not pass it well
    start: Callable[[Any], None] | None = None  #: a warm start, where PuLP has none

    greatest_seed: int = 2**31 - 1  #: a greater one starts again from 0
    serial: bool = False  #: it has one thread, whatever PuLP accepts
    keeps_its_threads: bool = False  #: in one process, it cannot change to another number
    sparse_log_with_threads: bool = False  #: it then logs its solutions long after it found them
    minimises: bool = False  #: it is handed a maximum as the minimum of its negative
    scale: int = 1  #: the objective is multiplied by this for it
    pulp_guesses: bool = False  #: PuLP calls each of its solutions optimal
    refusal: str = _NOTHING  #: what it logs about a bad option, before it carries on without
    last_line: str = _NOTHING  #: what its program logs when its search has ended
    install: str = "Install it, so that PuLP finds it"


def dialect_of(solver: Any) -> Dialect:
    """The dialect of a name, or of a solver object's class or the nearest that it derives from."""
    names = [solver] if isinstance(solver, str) else [of.__name__ for of in type(solver).__mro__]
    return next((DIALECTS[name] for name in names if name in DIALECTS), Dialect())


def number(told: str | float | None) -> float | None:
    """A solver's number, or None for its many ways of saying that it has none."""
    with suppress(ValueError):
        if told is not None and abs(float(told)) < _NONE:
            return float(told)
    return None


def values_of(variables: list[Any]) -> list[float]:
    """The point that PuLP has fetched from a solver."""
    return [variable.varValue or 0.0 for variable in variables]


def _in_log(pattern: str, log: str) -> str | None:
    found = re.findall(pattern, log)
    return found[-1] if found else None


def _read_glpk(_: Any, variables: list[Any], log: str) -> Reply:
    closed = "INTEGER OPTIMAL SOLUTION FOUND" in log
    solved = closed or re.search(r">>>>>|mip = +-?\d|Solution found by", log)
    tree = re.findall(r"\((\d+); (\d+)\)", log)  # open and closed subproblems
    return Reply(
        point=values_of(variables) if solved else None,
        closed=closed,
        infeasible=bool(re.search(r"HAS NO (?:PRIMAL |INTEGER )?FEASIBLE", log)),
        nodes=sum(map(int, tree[-1])) if tree else 0,
        version=_in_log(r"Solver,? v?([\d.]+)", log),
    )


def _read_cbc(_: Any, variables: list[Any], log: str) -> Reply:
    result, nodes = _in_log(r"Result - (.*\S)", log), _in_log(r"Enumerated nodes: +(\d+)", log)
    refuted = r"Result - .*infeasible|Problem is infeasible|Pre-processing says infeasible"
    return Reply(
        point=values_of(variables) if re.search(r"^Objective value:", log, re.M) else None,
        closed=result == "Optimal solution found" and "Exiting as integer gap" not in log,
        infeasible=bool(re.search(refuted, log)),
        nodes=None if nodes is None else int(nodes),
        version=_in_log(r"Version: (\S+)", log),
    )


def _read_highs(model: Any, variables: list[Any], _: str) -> Reply:
    import highspy

    solver, info, point = model.solverModel, model.solverModel.getInfo(), None
    ends = highspy.HighsModelStatus
    if info.primal_solution_status == 2:  # feasible
        names = (variable.name for variable in model.variables())
        by_name = dict(zip(names, solver.getSolution().col_value, strict=True))
        point = [by_name.get(variable.name, 0.0) for variable in variables]
    return Reply(
        point=point,
        bound=number(info.mip_dual_bound),
        infeasible=solver.getModelStatus() in (ends.kInfeasible, ends.kUnboundedOrInfeasible),
        nodes=max(0, info.mip_node_count),
        version=solver.version(),
    )


def _read_scip(model: Any, variables: list[Any], _: str) -> Reply:
    solver, point = model.solverModel, None
    if solver.getNSols():  # PuLP 3 does not fetch it after every kind of stop
        best = solver.getBestSol()
        by_name = {variable.name: best[variable] for variable in solver.getVars()}
        point = [by_name.get(variable.name, 0.0) for variable in variables]
    return Reply(
        point=point,
        bound=number(solver.getDualbound()),
        infeasible=solver.getStatus() in ("infeasible", "inforunbd"),
        nodes=solver.getNTotalNodes(),
        version=str(solver.version()),
    )


def _read_cplex(model: Any, variables: list[Any], _: str) -> Reply:
    found = model.solverModel.solution
    status, codes = found.get_status(), found.status
    infeasible = status in (codes.MIP_infeasible, codes.MIP_infeasible_or_unbounded)
    return Reply(
        point=values_of(variables) if found.is_primal_feasible() else None,
        bound=None if infeasible else number(found.MIP.get_best_objective()),
        closed=status == codes.MIP_optimal,
        infeasible=infeasible,
        nodes=found.progress.get_num_nodes_processed(),
        version=model.solverModel.get_version(),
    )


def _read_xpress(model: Any, variables: list[Any], _: str) -> Reply:
    import xpress as library

    told = model.solverModel.attributes
    return Reply(
        point=values_of(variables) if told.mipsols else None,
        bound=number(told.bestbound),
        infeasible=told.mipstatus == library.MIPStatus.INFEAS,
        nodes=told.nodes,
        version=library.__version__,
    )


def _read_gurobi(model: Any, variables: list[Any], _: str) -> Reply:
    import gurobipy

    told = model.solverModel
    return Reply(
        point=values_of(variables) if told.SolCount else None,
        bound=number(getattr(told, "ObjBound", None)),
        infeasible=told.Status in (gurobipy.GRB.INFEASIBLE, gurobipy.GRB.INF_OR_UNBD),
        nodes=int(told.NodeCount),
        version=".".join(map(str, gurobipy.gurobi.version())),
    )


def _read_gurobi_program(_: Any, variables: list[Any], log: str) -> Reply:
    fetched = any(variable.varValue is not None for variable in variables)
    infeasible = bool(re.search(r"^Model is infeasible", log, re.M))
    solved = fetched and not infeasible and _in_log(r"Solution count (\d+)", log) != "0"
    nodes = _in_log(r"Explored (\d+) nodes", log)
    return Reply(
        point=values_of(variables) if solved else None,
        bound=number(_in_log(r"Best objective \S+, best bound (\S+),", log)),
        infeasible=infeasible,
        nodes=None if nodes is None else int(nodes),
        version=_in_log(r"Gurobi Optimizer version (\S+)", log),
    )


def _start_highs(model: Any) -> None:
    values = values_of(model.variables())
    model.solverModel.setSolution(len(values), range(len(values)), values)


def _flag(key: str, value: Any) -> list[str]:
    flag = f"--{key.lstrip('-')}"
    if isinstance(value, bool):
        return [flag] if value else []
    return [flag, str(value)]


_CBC_TIME = r".*\((?P<seconds>[\d.]+) seconds\)"
_CBC_ROOT = r"^Continuous objective value is (?P<bound>\S+) - (?P<seconds>[\d.]+) seconds"
_CBC_SOLUTION = rf"Integer solution of (?P<objective>\S+) found{_CBC_TIME}"
_CBC = Dialect(
    _listed(lambda key, value: [f"{key} {value}"]),
    _read_cbc,
    (_CBC_ROOT, _CBC_SOLUTION, rf"best possible (?P<bound>[^\s)]+){_CBC_TIME}"),
    rounding=5e-6,
    ours=(("increment", "1e-8"),),  # it ignores improvements below this
    seeds=("randomSeed", "randomCbcSeed"),
    minimises=True,  # when it maximises, it takes a start's cost with the wrong sign
    refusal=r"No match for .*|.* is not valid .*|Possible options for .*",
    install="Install CBC's program cbc (Debian: coinor-cbc), or use the built-in solver cbc",
)
_GUROBI = Dialect(
    _keyword,
    _read_gurobi,
    (
        r"^(?:Found heuristic solution:|Loaded user MIP start with) objective (?P<objective>\S+)",
        r"^[H* ] *\d+ +\d+ .* (?P<objective>\S+) +(?P<bound>\S+) +(?:\S+%|-) +\S+ +\d+s$",
    ),
    rounding=5e-6,
    ours=(("MIPGap", 0), ("DisplayInterval", 1)),  # PuLP 3 does not pass a gap of 0 on
    seeds=("Seed",),
    threads="Threads",
    greatest_seed=2_000_000_000,
    install="Install it with pip install gurobipy; large models need a licence",
)
_HIGHS_LINE = r"^ [ A-Za-z](?: +\d\w*){3} +\S+% +(?P<bound>\S+) +(?P<objective>\S+)"
_HIGHS = Dialect(progress=(_HIGHS_LINE,), rounding=5e-10, threads="threads", keeps_its_threads=True)
_SCIP_LINE = r"\| *(?P<bound>\S+) *\| *(?P<objective>\S+) *\| *(?:Inf|Large|\S+%)"
_SCIP = Dialect(progress=(_SCIP_LINE,), rounding=5e-7)

#: By the name of a built-in solver, or of PuLP's class.
DIALECTS = {
    "scip": _SCIP._replace(threads="parallel/maxnthreads", sparse_log_with_threads=True),
    "highs": _HIGHS,
    # It also logs the bounds of its heuristics' subproblems, in the same words as the true ones.
    # It ignores improvements below 1e-5.
    "cbc": Dialect(progress=(_CBC_ROOT, _CBC_SOLUTION), rounding=5e-6, scale=1000),
    "COIN_CMD": _CBC,
    "PULP_CBC_CMD": _CBC,
    "GLPK_CMD": Dialect(
        _listed(_flag),
        _read_glpk,
        (
            r"^Solution found by heuristic: (?P<objective>\S+)",
            r"^\+ *\d+: (?:mip =|>>>>>) (?P<objective>.*) [<>]= +(?P<bound>\S+)",
        ),
        rounding=5e-10,
        install="Install GLPK's program glpsol (Debian: glpk-utils)",
    ),
    "HiGHS": _HIGHS._replace(
        put=_keyword,
        read=_read_highs,
        seeds=("random_seed",),
        start=_start_highs,
        minimises=True,  # else the sign in its log depends on the version of PuLP
        refusal=r"(?:ERROR|WARNING: .*Value).*[Oo]ption.*",
        install="Install it with pip install highspy, or use the built-in solver highs",
    ),
    "SCIP_PY": _SCIP._replace(
        put=_listed(lambda key, value: [key, value]),
        read=_read_scip,
        seeds=("randomization/randomseedshift",),
        serial=True,
        install="Install it with pip install pyscipopt, or use the built-in solver scip",
    ),
    "CPLEX_PY": Dialect(
        _keyword,
        _read_cplex,
        (
            r"^Found incumbent of value (?P<objective>\S+)",
            r"^[ *][ \d]{5}\d[ +][ \d]{4}\d.{20}(?P<objective> .{13})(?P<bound> .{13})(?!\S)",
        ),
        rounding=5e-5,
        ours=(("mip.tolerances.absmipgap", 0),),
        seeds=("randomseed",),
        greatest_seed=2_100_000_000,
        install="Install it with pip install cplex; large models need a licence",
    ),
    "CPLEX_CMD": Dialect(
        _listed(lambda key, value: [f"set {key} {value}"]),
        seeds=("randomseed",),
        greatest_seed=2_100_000_000,
        install="Put CPLEX's program cplex on the PATH",
    ),
    "XPRESS_PY": Dialect(
        read=_read_xpress,
        progress=(
            r"^ \*\*\* Solution found: +(?P<objective>\S+)",
            r"^[A-Za-z* ] *(?:\d+ +[A-Z]? +)?"
            r"(?:(?P<objective>-?\d*\.\d+) +)?(?P<bound>-?\d*\.\d+) +\d+ ",
        ),
        rounding=5e-7,
        ours=(("miprelcutoff", 0), ("mipaddcutoff", 0)),
        seeds=("randomseed",),
        threads="threads",
        time_limit="timelimit",
        install="Install it with pip install xpress; large models need a licence",
    ),
    "GUROBI": _GUROBI,
    "GUROBI_CMD": _GUROBI._replace(
        put=_listed(lambda key, value: [(key, value)]),
        read=_read_gurobi_program,
        ours=(("DisplayInterval", 1),),
        threads=None,
        pulp_guesses=True,
        last_line=r"Explored \d+ nodes|Model is infeasible",
        install="Put Gurobi's program gurobi_cl on the PATH",
    ),
}
