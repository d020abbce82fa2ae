"""The program in which ILP solvers run, with the SCIP, HiGHS and CBC inside OR-Tools.

A pickled job comes in; out go the moment at which the solver starts, and then its reply. A solver
in place of a job is only loaded. An empty reply says that the program is ready.
"""

import ctypes
import datetime
import os
import pickle
import re
import sys
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

import ortools
from ortools.linear_solver import pywraplp
from ortools.math_opt import callback_pb2, model_pb2, parameters_pb2, result_pb2, solution_pb2
from ortools.math_opt.core.python import solver as mathopt
from ortools.math_opt.model_parameters_pb2 import ModelSolveParametersProto
from ortools.math_opt.solvers import highs_pb2
from ortools.math_opt.solvers.gscip import gscip_pb2

from itcp_opt.runtime.processes import Parent
from itcp_opt.solvers.arrays import Arrays, plain_names
from itcp_opt.solvers.choice import SOLVERS, found
from itcp_opt.solvers.dialects import number
from itcp_opt.solvers.ilp_job import Job, Send, start_clock, through_pulp
from itcp_opt.solvers.lp import add_program
from itcp_opt.solvers.model import Reply

_INFEASIBLE = (  # no unbounded model comes here
    result_pb2.TERMINATION_REASON_INFEASIBLE,
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,
)
_KINDS = {"highs": parameters_pb2.SOLVER_TYPE_HIGHS, "scip": parameters_pb2.SOLVER_TYPE_GSCIP}


def serve() -> None:
    """Answer jobs for as long as the parent lives."""
    parent = Parent()
    parent.send(Reply())
    while True:
        sys.path[:], folder, packed = parent.messages.get()
        os.chdir(folder)
        parent.send(_answer(packed, parent.send))


def _answer(packed: bytes, send: Send) -> Reply | str:
    try:
        job = pickle.loads(packed)
        if not isinstance(job, Job):
            found(job)
            return Reply()
        with _printing_to(job.log):
            return _solve(job, send)
    except (Exception, SystemExit) as error:
        return str(error) or type(error).__name__


def _solve(job: Job, send: Send) -> Reply:
    if job.solver in SOLVERS:
        return _with_cbc(job, send) if job.solver == "cbc" else _with_mathopt(job, send)
    if re.search(r"\s", str(job.folder)):  # PuLP splits a program's command line at each space
        with chdir(job.folder):
            return through_pulp(job._replace(folder=Path()), send)
    return through_pulp(job, send)


@contextmanager
def _printing_to(log: Path) -> Iterator[None]:
    """Solvers print by every means, so take the descriptors themselves."""
    _redirect(log)
    try:
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(None).fflush(None)
        _redirect(Path(os.devnull))


def _redirect(path: Path) -> None:
    with path.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)


def _with_mathopt(job: Job, send: Send) -> Reply:
    model, hints = _as_proto(job.arrays), []
    if job.start is not None:
        hints = [{"variable_values": {"ids": model.variables.ids, "values": job.start.tolist()}}]
    if job.solver == "highs":
        own = {"highs": _highs_options(job)}
    else:
        own = {"gscip": _scip_parameters(job.options), "threads": job.threads}
    allowed, started = job.allowed, start_clock(send)
    limit = datetime.timedelta(seconds=allowed)
    result = _mathopt(
        job.solver, model, hints, enable_output=True, random_seed=job.seed, time_limit=limit, **own
    )

    told = Reply(
        seconds=time.perf_counter() - started,
        allowed=allowed,
        bound=number(result.termination.objective_bounds.dual_bound),
        nodes=max(0, result.solve_stats.node_count),
        version=_version(job.solver),
    )
    for solution in result.solutions[:1]:
        if solution.primal_solution.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE:
            return told._replace(point=list(solution.primal_solution.variable_values.values))
    return told._replace(infeasible=result.termination.reason in _INFEASIBLE)


def _mathopt(solver: str, model: Any, hints: list[Any], **parameters: Any) -> Any:
    """MathOpt's own call. Its classes for Python would copy the model twice on the way there."""
    return mathopt.solve(
        model,
        _KINDS[solver],
        parameters_pb2.SolverInitializerProto(),
        parameters_pb2.SolveParametersProto(**parameters),
        ModelSolveParametersProto(solution_hints=hints),
        None,
        callback_pb2.CallbackRegistrationProto(),
        None,
        None,
    )


def _as_proto(arrays: Arrays) -> Any:
    """The model for OR-Tools' MathOpt, without the objective's constant."""
    proto = model_pb2.ModelProto(name="model")
    variables, rows = proto.variables, proto.linear_constraints
    variables.ids.extend(range(len(arrays.cost)))
    variables.names.extend(plain_names(arrays.names, "column"))
    variables.lower_bounds.extend(arrays.lower.tolist())
    variables.upper_bounds.extend(arrays.upper.tolist())
    variables.integers.extend(arrays.integer.tolist())
    proto.objective.maximize = arrays.maximise
    proto.objective.linear_coefficients.ids.extend(variables.ids)
    proto.objective.linear_coefficients.values.extend(arrays.cost.tolist())
    rows.ids.extend(range(len(arrays.row_lower)))
    rows.names.extend(plain_names(arrays.row_names, "row"))
    rows.lower_bounds.extend((arrays.row_lower + 0.0).tolist())  # PuLP 3 has negative zeros
    rows.upper_bounds.extend((arrays.row_upper + 0.0).tolist())
    proto.linear_constraint_matrix.row_ids.extend(arrays.row.tolist())
    proto.linear_constraint_matrix.column_ids.extend(arrays.column.tolist())
    proto.linear_constraint_matrix.coefficients.extend(arrays.coefficient.tolist())
    return proto


def _highs_options(job: Job) -> Any:
    ours = {"mip_rel_gap": 0, "mip_abs_gap": 0, "mip_min_logging_interval": 1}
    texts = {
        key: str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in {**ours, "threads": job.threads or 1, **job.options}.items()
    }
    return highs_pb2.HighsOptionsProto(string_options=texts)


def _scip_parameters(options: dict[str, Any]) -> Any:
    """SCIP's parameters are typed, and it names no type but by refusing the others."""
    # In their deterministic mode, several threads end at a time limit with an error and no answer.
    parameters = gscip_pb2.GScipParameters(int_params={"parallel/mode": 0})
    for key, value in options.items():
        kinds = {bool: ["bool"], int: ["int", "long", "real"], float: ["real"]}
        tried = kinds.get(type(value), ["char", "string"])
        for kind in tried:
            trial = gscip_pb2.GScipParameters(**{f"{kind}_params": {key: value}})
            with nullcontext() if kind == tried[-1] else suppress(Exception):
                _mathopt("scip", model_pb2.ModelProto(), [], gscip=trial)
                break
        parameters.MergeFrom(trial)
    return parameters


def _with_cbc(job: Job, send: Send) -> Reply:
    if job.options:
        raise ValueError("the CBC inside OR-Tools takes no options. Use the solver COIN_CMD")
    solver = pywraplp.Solver.CreateSolver("CBC")
    variables = add_program(solver, job.arrays)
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
        point=[variable.solution_value() for variable in variables],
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


if __name__ == "__main__":
    serve()
