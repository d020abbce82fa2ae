"""How to talk to the solvers that PuLP knows: each spells its options and its results its own way.

PuLP calls many a stopped search optimal, so the gap is read from the solver itself.
"""

import importlib
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from itcp_opt.solvers.ilp_job import Reply


def _listed(spelling: Callable[[str, Any], list[Any]]) -> Callable[[Any, str, Any], None]:
    def put(solver: Any, key: str, value: Any) -> None:
        solver.options = [*solver.options, *spelling(key, value)]

    return put


def _keyword(solver: Any, key: str, value: Any) -> None:
    getattr(solver, "solver_params", solver.optionsDict)[key] = value


class Dialect(NamedTuple):
    """What is known of one solver."""

    put: Callable[[Any, str, Any], None] = _listed(lambda key, value: [f"{key}={value}"])
    #: From the solved PuLP model and the log: the gap, the nodes and the version.
    read: Callable[[Any, str], Reply] | None = None
    ours: tuple[tuple[str, Any], ...] = ()  #: options that close the gap, beside PuLP's own
    seed: str | None = None  #: the names of these options, where PuLP has none
    threads: str | None = None
    time_limit: str | None = None
    refusal: str = "(?!)"  #: what it logs about a bad option, before it carries on without
    install: str = "Install it, so that PuLP finds it"


def _in_log(pattern: str, log: str) -> str | None:
    found = re.findall(pattern, log)
    return found[-1] if found else None


def _glpk(_: Any, log: str) -> Reply:
    finished = "INTEGER OPTIMAL SOLUTION FOUND" in log
    finished |= "Integer Optimizer" not in log and "OPTIMAL" in log
    tree = re.findall(r"\((\d+); (\d+)\)", log)  # open and closed subproblems
    nodes = sum(map(int, tree[-1])) if tree else 0
    return Reply(
        gap=0 if finished else None, nodes=nodes, version=_in_log(r"Solver,? v?([\d.]+)", log)
    )


def _cbc(_: Any, log: str) -> Reply:
    finished = _in_log(r"Result - Optimal solution found\s*\n|Optimal - objective value", log)
    nodes = _in_log(r"Enumerated nodes: +(\d+)", log)
    closed = finished and "Exiting as integer gap" not in log
    return Reply(
        gap=0 if closed else None,
        nodes=None if nodes is None else int(nodes),
        version=_in_log(r"Version: (\S+)", log),
    )


def _highs(model: Any, _: str) -> Reply:
    info = model.solverModel.getInfo()
    gap = abs(info.objective_function_value - info.mip_dual_bound)
    return Reply(gap=gap, nodes=max(0, info.mip_node_count), version=model.solverModel.version())


def _scip(model: Any, _: str) -> Reply:
    scip = model.solverModel
    gap = abs(scip.getPrimalbound() - scip.getDualbound())
    return Reply(
        gap=gap if gap < 1e19 else None, nodes=scip.getNTotalNodes(), version=str(scip.version())
    )


def _cplex(model: Any, _: str) -> Reply:
    found, gap = model.solverModel.solution, None
    if found.get_status() == found.status.MIP_optimal:
        gap = 0.0
    elif found.is_primal_feasible():
        gap = abs(found.get_objective_value() - found.MIP.get_best_objective())
    nodes = found.progress.get_num_nodes_processed()
    return Reply(gap=gap, nodes=nodes, version=model.solverModel.get_version())


def _xpress(model: Any, _: str) -> Reply:
    told, version = model.solverModel.attributes, importlib.import_module("xpress").__version__
    return Reply(gap=abs(told.mipobjval - told.bestbound), nodes=told.nodes, version=version)


def _gurobi(model: Any, log: str) -> Reply:
    told = model.solverModel
    gap = abs(told.ObjVal - told.ObjBound) if told.SolCount else None
    return Reply(gap=gap, nodes=int(told.NodeCount), version=_in_log(r"version ([\d.]+)", log))


def _flag(key: str, value: Any) -> list[str]:
    flag = f"--{key.lstrip('-')}"
    return [] if value is False else [flag] if value is True else [flag, str(value)]


_CBC = Dialect(
    _listed(lambda key, value: [f"{key} {value}"]),
    _cbc,
    ours=(("increment", "1e-8"),),  # it ignores improvements below this
    refusal=r"No match for .*|.* is not valid .*|Possible options for .*",
    install="Install CBC's program cbc (Debian: coinor-cbc), or use the built-in solver cbc",
)

#: By the name of PuLP's class.
DIALECTS = {
    "COIN_CMD": _CBC,
    "PULP_CBC_CMD": _CBC,
    "GLPK_CMD": Dialect(
        _listed(_flag), _glpk, install="Install GLPK's program glpsol (Debian: glpk-utils)"
    ),
    "HiGHS": Dialect(
        _keyword,
        _highs,
        seed="random_seed",
        refusal=r"(?:ERROR|WARNING): .*[Oo]ption.*",
        install="Install it with pip install highspy, or use the built-in solver highs",
    ),
    "SCIP_PY": Dialect(
        _listed(lambda key, value: [key, value]),
        _scip,
        seed="randomization/randomseedshift",
        install="Install it with pip install pyscipopt, or use the built-in solver scip",
    ),
    "CPLEX_PY": Dialect(
        _keyword,
        _cplex,
        ours=(("mip.tolerances.absmipgap", 0),),
        seed="randomseed",
        install="Install it with pip install cplex; large models need a licence",
    ),
    "CPLEX_CMD": Dialect(
        _listed(lambda key, value: [f"set {key} {value}"]),
        install="Put CPLEX's program cplex on the PATH",
    ),
    "XPRESS_PY": Dialect(
        read=_xpress,
        seed="randomseed",
        threads="threads",
        time_limit="timelimit",
        install="Install it with pip install xpress; large models need a licence",
    ),
    "GUROBI": Dialect(
        _keyword,
        _gurobi,
        seed="Seed",
        threads="Threads",
        install="Install it with pip install gurobipy; large models need a licence",
    ),
    "GUROBI_CMD": Dialect(
        _listed(lambda key, value: [(key, value)]),
        install="Put Gurobi's program gurobi_cl on the PATH",
    ),
}


def dialect_of(kind: type) -> Dialect:
    """The dialect of a PuLP solver class, or of the nearest that it derives from."""
    known = (DIALECTS[parent.__name__] for parent in kind.__mro__ if parent.__name__ in DIALECTS)
    return next(known, Dialect())
