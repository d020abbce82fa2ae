"""How each outside solver's search ended, from its library or its log.

PuLP calls many a stopped search optimal, infeasible or unsolved, so the solver itself is asked.
Each function takes the solved PuLP model, its variables in our order, and the log.
"""

import re
from typing import Any

from itcp_opt.solvers.logs import number
from itcp_opt.solvers.reply import Reply


def values_of(variables: list[Any]) -> list[float]:
    """The point that PuLP has fetched from a solver."""
    return [variable.varValue or 0.0 for variable in variables]


def _in_log(pattern: str, log: str) -> str | None:
    found = re.findall(pattern, log)
    return found[-1] if found else None


def glpk(_: Any, variables: list[Any], log: str) -> Reply:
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


def cbc(_: Any, variables: list[Any], log: str) -> Reply:
    result, nodes = _in_log(r"Result - (.*\S)", log), _in_log(r"Enumerated nodes: +(\d+)", log)
    refuted = r"Result - .*infeasible|Problem is infeasible|Pre-processing says infeasible"
    return Reply(
        point=values_of(variables) if re.search(r"^Objective value:", log, re.M) else None,
        closed=result == "Optimal solution found" and "Exiting as integer gap" not in log,
        infeasible=bool(re.search(refuted, log)),
        nodes=None if nodes is None else int(nodes),
        version=_in_log(r"Version: (\S+)", log),
    )


def highs(model: Any, variables: list[Any], _: str) -> Reply:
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


def scip(model: Any, variables: list[Any], _: str) -> Reply:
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


def cplex(model: Any, variables: list[Any], _: str) -> Reply:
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


def xpress(model: Any, variables: list[Any], _: str) -> Reply:
    import xpress as library

    told = model.solverModel.attributes
    return Reply(
        point=values_of(variables) if told.mipsols else None,
        bound=number(told.bestbound),
        infeasible=told.mipstatus == library.MIPStatus.INFEAS,
        nodes=told.nodes,
        version=library.__version__,
    )


def gurobi(model: Any, variables: list[Any], _: str) -> Reply:
    import gurobipy

    told = model.solverModel
    return Reply(
        point=values_of(variables) if told.SolCount else None,
        bound=number(getattr(told, "ObjBound", None)),
        infeasible=told.Status in (gurobipy.GRB.INFEASIBLE, gurobipy.GRB.INF_OR_UNBD),
        nodes=int(told.NodeCount),
        version=".".join(map(str, gurobipy.gurobi.version())),
    )


def gurobi_program(_: Any, variables: list[Any], log: str) -> Reply:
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
