"""The SCIP, HiGHS and CBC inside OR-Tools. This runs in the solver process."""

import ctypes
import datetime
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import ortools
from ortools.linear_solver import linear_solver_pb2, pywraplp
from ortools.math_opt.python import mathopt
from ortools.math_opt.solvers import highs_pb2
from ortools.math_opt.solvers.gscip import gscip_pb2

from itcp_opt.solvers.arrays import as_proto
from itcp_opt.solvers.ilp_job import Job, Send, start_clock
from itcp_opt.solvers.logs import number
from itcp_opt.solvers.reply import Reply

# No solver is asked about a model that is unbounded.
_INFEASIBLE = (
    mathopt.TerminationReason.INFEASIBLE,
    mathopt.TerminationReason.INFEASIBLE_OR_UNBOUNDED,
)


def solve(job: Job, send: Send) -> Reply:
    """Solve to a gap of 0, unless an option says otherwise."""
    return _with_cbc(job, send) if job.solver == "cbc" else _with_mathopt(job, send)


def _with_mathopt(job: Job, send: Send) -> Reply:
    model = mathopt.Model.from_model_proto(as_proto(job.arrays))
    variables, hints = list(model.variables()), []
    if job.start is not None:
        hints = [mathopt.SolutionHint(dict(zip(variables, job.start.tolist(), strict=True)))]
    parameters = mathopt.SolveParameters(enable_output=True, random_seed=job.seed)
    if job.solver == "highs":
        kind, parameters.highs = mathopt.SolverType.HIGHS, _highs_options(job)
    else:
        kind, parameters.gscip = mathopt.SolverType.GSCIP, _scip_parameters(job.options)
        parameters.threads = job.threads
    for_model, allowed = mathopt.ModelSolveParameters(solution_hints=hints), job.allowed
    parameters.time_limit = datetime.timedelta(seconds=allowed)
    started = start_clock(send)
    result = mathopt.solve(model, kind, params=parameters, model_params=for_model)

    told = Reply(
        seconds=time.perf_counter() - started,
        allowed=allowed,
        bound=number(result.termination.objective_bounds.dual_bound),
        nodes=max(0, result.solve_stats.node_count),
        version=_version(job.solver),
    )
    if result.has_primal_feasible_solution():
        return told._replace(point=result.variable_values(variables))
    return told._replace(infeasible=result.termination.reason in _INFEASIBLE)


def _highs_options(job: Job) -> Any:
    ours = {
        "mip_rel_gap": 0,
        "mip_abs_gap": 0,
        "threads": job.threads or 1,
        "mip_min_logging_interval": 1,
    }
    texts = {key: _text(value) for key, value in (ours | job.options).items()}
    return highs_pb2.HighsOptionsProto(string_options=texts)


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _scip_parameters(options: dict[str, Any]) -> Any:
    """SCIP's parameters are typed, and it names no type but by refusing the others."""
    # In their deterministic mode, several threads end at a time limit with an error and no answer.
    parameters, empty = gscip_pb2.GScipParameters(int_params={"parallel/mode": 0}), mathopt.Model()
    for key, value in options.items():
        kinds = {bool: ["bool"], int: ["int", "long", "real"], float: ["real"]}
        *others, last = kinds.get(type(value), ["char", "string"])
        for kind in (*others, last):
            trial = gscip_pb2.GScipParameters(**{f"{kind}_params": {key: value}})
            try:
                mathopt.solve(
                    empty, mathopt.SolverType.GSCIP, params=mathopt.SolveParameters(gscip=trial)
                )
                break
            except Exception:
                if kind == last:
                    raise
        parameters.MergeFrom(trial)
    return parameters


def _with_cbc(job: Job, send: Send) -> Reply:
    if job.options:
        raise ValueError("the CBC inside OR-Tools takes no options. Use the solver COIN_CMD")
    arrays = job.arrays
    proto = linear_solver_pb2.MPModelProto(maximize=arrays.maximise)
    columns = (part.tolist() for part in (arrays.lower, arrays.upper, arrays.integer, arrays.cost))
    for lower, upper, integer, cost in zip(*columns, strict=True):
        proto.variable.add(
            lower_bound=lower, upper_bound=upper, is_integer=integer, objective_coefficient=cost
        )
    sides = zip(arrays.row_lower.tolist(), arrays.row_upper.tolist(), strict=True)
    rows = [proto.constraint.add(lower_bound=lower, upper_bound=upper) for lower, upper in sides]
    cells = (part.tolist() for part in (arrays.row, arrays.column, arrays.coefficient))
    for row, column, coefficient in zip(*cells, strict=True):
        rows[row].var_index.append(column)
        rows[row].coefficient.append(coefficient)
    solver = pywraplp.Solver.CreateSolver("CBC")
    solver.LoadModelFromProto(proto)
    solver.EnableOutput()

    parameters, allowed = pywraplp.MPSolverParameters(), job.allowed
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    solver.SetTimeLimit(max(1, int(1000 * allowed)))
    started = start_clock(send)
    status = solver.Solve(parameters)
    given = {"seed": job.seed, "start": job.start is not None, "threads": (job.threads or 1) > 1}
    told = Reply(
        infeasible=status == solver.INFEASIBLE,
        seconds=time.perf_counter() - started,
        allowed=allowed,
        version=_version(job.solver),
        ignored=tuple(setting for setting, is_given in given.items() if is_given),
    )
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return told
    return told._replace(
        point=[variable.solution_value() for variable in solver.variables()],
        bound=number(solver.Objective().BestBound()),
        closed=status == solver.OPTIMAL,
        nodes=solver.nodes(),
    )


@cache
def _version(solver: str) -> str | None:
    if solver != "highs":
        return str(pywraplp.Solver.CreateSolver(solver.upper()).SolverVersion()).split()[1]
    for library in Path(ortools.__file__).with_name(".libs").glob("*highs*"):  # OR-Tools won't say
        with suppress(OSError, AttributeError):
            version = ctypes.CDLL(str(library)).Highs_version
            version.restype = ctypes.c_char_p
            return str(version().decode())
    return None
