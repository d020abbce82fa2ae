"""How to talk to each ILP solver: each spells its options, its results and its log its own way.

PuLP calls many a stopped search optimal, infeasible or unsolved, so the solver itself is asked.
"""

import importlib
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import pulp

from itcp_opt.solvers import logs
from itcp_opt.solvers.choice import Solver
from itcp_opt.solvers.ilp_job import Reply
from itcp_opt.solvers.logs import LogFormat, number


def _listed(spelling: Callable[[str, Any], list[Any]]) -> Callable[[Any, str, Any], None]:
    def put(solver: Any, key: str, value: Any) -> None:
        solver.options = [*solver.options, *spelling(key, value)]

    return put


def _keyword(solver: Any, key: str, value: Any) -> None:
    getattr(solver, "solver_params", solver.optionsDict)[key] = value


class Dialect(NamedTuple):
    """What is known of one solver."""

    put: Callable[[Any, str, Any], None] = _listed(lambda key, value: [f"{key}={value}"])
    #: From the solved PuLP model, its variables and the log: the point, the bound and so on.
    read: Callable[[Any, list[Any], str], Reply] | None = None
    log: LogFormat = LogFormat()
    ours: tuple[tuple[str, Any], ...] = ()  #: options that close the gap, beside PuLP's own
    seeds: tuple[str, ...] = ()  #: the names of these options, where PuLP has none
    threads: str | None = None
    time_limit: str | None = None
    start: Callable[[Any], None] | None = None  #: a warm start, where PuLP has none
    serial: bool = False  #: it has one thread, whatever PuLP accepts
    minimises: bool = False  #: it is handed a maximum as the minimum of its negative
    scale: int = 1  #: the objective is multiplied by this for it
    refusal: str = "(?!)"  #: what it logs about a bad option, before it carries on without
    install: str = "Install it, so that PuLP finds it"


def values_of(variables: list[Any]) -> list[float]:
    """The point that PuLP has fetched from a solver."""
    return [variable.varValue or 0.0 for variable in variables]


def _in_log(pattern: str, log: str) -> str | None:
    found = re.findall(pattern, log)
    return found[-1] if found else None


def _glpk(_: Any, variables: list[Any], log: str) -> Reply:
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


def _cbc(_: Any, variables: list[Any], log: str) -> Reply:
    result, nodes = _in_log(r"Result - (.*\S)", log), _in_log(r"Enumerated nodes: +(\d+)", log)
    refuted = r"Result - .*infeasible|Problem is infeasible|Pre-processing says infeasible"
    return Reply(
        point=values_of(variables) if re.search(r"^Objective value:", log, re.M) else None,
        closed=result == "Optimal solution found" and "Exiting as integer gap" not in log,
        infeasible=bool(re.search(refuted, log)),
        nodes=None if nodes is None else int(nodes),
        version=_in_log(r"Version: (\S+)", log),
    )


def _highs(model: Any, variables: list[Any], _: str) -> Reply:
    highs, info, point = model.solverModel, model.solverModel.getInfo(), None
    if info.primal_solution_status == 2:  # feasible
        names = (variable.name for variable in model.variables())
        by_name = dict(zip(names, highs.getSolution().col_value, strict=True))
        point = [by_name.get(variable.name, 0.0) for variable in variables]
    return Reply(
        point=point,
        bound=number(info.mip_dual_bound),
        infeasible="Infeasible" in highs.getModelStatus().name,
        nodes=max(0, info.mip_node_count),
        version=highs.version(),
    )


def _start_highs(model: Any) -> None:
    values = values_of(model.variables())
    model.solverModel.setSolution(len(values), range(len(values)), values)


def _scip(model: Any, variables: list[Any], _: str) -> Reply:
    scip, point = model.solverModel, None
    if scip.getNSols():  # PuLP 3 does not fetch it after every kind of stop
        best = scip.getBestSol()
        by_name = {variable.name: best[variable] for variable in scip.getVars()}
        point = [by_name.get(variable.name, 0.0) for variable in variables]
    return Reply(
        point=point,
        bound=number(scip.getDualbound()),
        infeasible=scip.getStatus() in ("infeasible", "inforunbd"),
        nodes=scip.getNTotalNodes(),
        version=str(scip.version()),
    )


def _cplex(model: Any, variables: list[Any], _: str) -> Reply:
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


def _xpress(model: Any, variables: list[Any], _: str) -> Reply:
    told, xpress = model.solverModel.attributes, importlib.import_module("xpress")
    return Reply(
        point=values_of(variables) if told.mipsols else None,
        bound=number(told.bestbound),
        infeasible=told.mipstatus == xpress.MIPStatus.INFEAS,
        nodes=told.nodes,
        version=xpress.__version__,
    )


def _gurobi(model: Any, variables: list[Any], _: str) -> Reply:
    told, gurobi = model.solverModel, importlib.import_module("gurobipy")
    return Reply(
        point=values_of(variables) if told.SolCount else None,
        bound=number(getattr(told, "ObjBound", None)),
        infeasible=told.Status in (gurobi.GRB.INFEASIBLE, gurobi.GRB.INF_OR_UNBD),
        nodes=int(told.NodeCount),
        version=".".join(map(str, gurobi.gurobi.version())),
    )


def _flag(key: str, value: Any) -> list[str]:
    flag = f"--{key.lstrip('-')}"
    return [] if value is False else [flag] if value is True else [flag, str(value)]


_CBC = Dialect(
    _listed(lambda key, value: [f"{key} {value}"]),
    _cbc,
    logs.CBC,
    ours=(("increment", "1e-8"),),  # it ignores improvements below this
    seeds=("randomSeed", "randomCbcSeed"),
    minimises=True,  # when it maximises, it takes a start's cost with the wrong sign
    refusal=r"No match for .*|.* is not valid .*|Possible options for .*",
    install="Install CBC's program cbc (Debian: coinor-cbc), or use the built-in solver cbc",
)

#: By the name of a built-in solver, or of PuLP's class.
DIALECTS = {
    "scip": Dialect(log=logs.SCIP),
    "highs": Dialect(log=logs.HIGHS),
    "cbc": Dialect(log=logs.BUILT_IN_CBC, scale=1000),  # it ignores improvements below 1e-5
    "COIN_CMD": _CBC,
    "PULP_CBC_CMD": _CBC,
    "GLPK_CMD": Dialect(
        _listed(_flag),
        _glpk,
        logs.GLPK,
        install="Install GLPK's program glpsol (Debian: glpk-utils)",
    ),
    "HiGHS": Dialect(
        _keyword,
        _highs,
        logs.HIGHS,
        seeds=("random_seed",),
        start=_start_highs,
        minimises=True,  # else the sign in its log depends on the version of PuLP
        refusal=r"(?:ERROR|WARNING: .*Value).*[Oo]ption.*",
        install="Install it with pip install highspy, or use the built-in solver highs",
    ),
    "SCIP_PY": Dialect(
        _listed(lambda key, value: [key, value]),
        _scip,
        logs.SCIP,
        seeds=("randomization/randomseedshift",),
        serial=True,
        install="Install it with pip install pyscipopt, or use the built-in solver scip",
    ),
    "CPLEX_PY": Dialect(
        _keyword,
        _cplex,
        logs.CPLEX,
        ours=(("mip.tolerances.absmipgap", 0),),
        seeds=("randomseed",),
        install="Install it with pip install cplex; large models need a licence",
    ),
    "CPLEX_CMD": Dialect(
        _listed(lambda key, value: [f"set {key} {value}"]),
        seeds=("randomseed",),
        install="Put CPLEX's program cplex on the PATH",
    ),
    "XPRESS_PY": Dialect(
        read=_xpress,
        log=logs.XPRESS,
        ours=(("miprelcutoff", 0), ("mipaddcutoff", 0)),
        seeds=("randomseed",),
        threads="threads",
        time_limit="timelimit",
        install="Install it with pip install xpress; large models need a licence",
    ),
    "GUROBI": Dialect(
        _keyword,
        _gurobi,
        logs.GUROBI,
        ours=(("MIPGap", 0), ("DisplayInterval", 1)),  # PuLP 3 does not pass a gap of 0 on
        seeds=("Seed",),
        threads="Threads",
        install="Install it with pip install gurobipy; large models need a licence",
    ),
    "GUROBI_CMD": Dialect(
        _listed(lambda key, value: [(key, value)]),
        seeds=("Seed",),
        install="Put Gurobi's program gurobi_cl on the PATH",
    ),
}


def dialect_of(solver: Solver) -> Dialect:
    """The dialect of a name, or of a solver object's class or the nearest that it derives from."""
    kind = getattr(pulp, solver, object) if isinstance(solver, str) else type(solver)
    names = solver, *(parent.__name__ for parent in kind.__mro__)
    return next((DIALECTS[n] for n in names if isinstance(n, str) and n in DIALECTS), Dialect())


def settings_of(solver: Solver) -> list[str]:
    """The settings that a solver object came with: their names, or its options as they stand."""
    if isinstance(solver, str):
        return []
    gaps = {key: getattr(solver, key, None) for key in ("gapRel", "gapAbs")}
    settings = gaps | solver.optionsDict | getattr(solver, "solver_params", {})
    given = (key for key, value in settings.items() if value is not None and value is not False)
    return [*given, *map(str, solver.options)]
