"""The program that runs SCIP, HiGHS or CBC: a pickled model in, a pickled outcome out.

It is started by `ilp_process` as a script, and imports nothing of this package.
"""

import datetime
import os
import pickle
import queue
import sys
import threading
import time
from typing import Any

from ortools.linear_solver import linear_solver_pb2, pywraplp
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.math_opt.solvers import highs_pb2

#: The values or None, a bound or None, and whether the model was proven infeasible.
Reply = tuple[list[float] | None, float | None, bool]

# CBC ignores improvements below 1e-5. Scaled, that is far inside the parent's tolerance.
_CBC_SCALE = 1000


def with_mathopt(job: dict[str, Any], end: float) -> Reply:
    proto = model_pb2.ModelProto()
    variables, rows, matrix = (
        proto.variables,
        proto.linear_constraints,
        proto.linear_constraint_matrix,
    )
    variables.ids.extend(range(len(job["cost"])))
    variables.lower_bounds.extend(job["lower"].tolist())
    variables.upper_bounds.extend(job["upper"].tolist())
    variables.integers.extend(job["integer"].tolist())
    proto.objective.maximize = job["maximise"]
    proto.objective.linear_coefficients.ids.extend(variables.ids)
    proto.objective.linear_coefficients.values.extend(job["cost"].tolist())
    rows.ids.extend(range(len(job["row_lower"])))
    rows.lower_bounds.extend(job["row_lower"].tolist())
    rows.upper_bounds.extend(job["row_upper"].tolist())
    matrix.row_ids.extend(job["row"].tolist())
    matrix.column_ids.extend(job["column"].tolist())
    matrix.coefficients.extend(job["coefficient"].tolist())
    model = mathopt.Model.from_model_proto(proto)

    parameters = mathopt.SolveParameters(
        time_limit=datetime.timedelta(seconds=max(end - time.perf_counter(), 0.001)),
        relative_gap_tolerance=0,
        absolute_gap_tolerance=0,
        random_seed=job["seed"],
        highs=highs_pb2.HighsOptionsProto(int_options={"threads": 1}),
    )
    kind = mathopt.SolverType.HIGHS if job["solver"] == "highs" else mathopt.SolverType.GSCIP
    result = mathopt.solve(model, kind, params=parameters)
    if not result.has_primal_feasible_solution():
        return None, None, result.termination.reason == mathopt.TerminationReason.INFEASIBLE
    values = result.variable_values(list(model.variables()))
    return values, result.termination.objective_bounds.dual_bound, False


def with_cbc(job: dict[str, Any], end: float) -> Reply:
    proto = linear_solver_pb2.MPModelProto(maximize=job["maximise"])
    job["cost"] *= _CBC_SCALE
    columns = (job[key].tolist() for key in ("lower", "upper", "integer", "cost"))
    for lower, upper, integer, cost in zip(*columns, strict=True):
        proto.variable.add(
            lower_bound=lower, upper_bound=upper, is_integer=integer, objective_coefficient=cost
        )
    sides = zip(job["row_lower"].tolist(), job["row_upper"].tolist(), strict=True)
    rows = [proto.constraint.add(lower_bound=lower, upper_bound=upper) for lower, upper in sides]
    cells = (job[key].tolist() for key in ("row", "column", "coefficient"))
    for row, column, coefficient in zip(*cells, strict=True):
        rows[row].var_index.append(column)
        rows[row].coefficient.append(coefficient)
    solver = pywraplp.Solver.CreateSolver("CBC")
    solver.LoadModelFromProto(proto)

    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    seconds = max(end - time.perf_counter(), 0.001)
    solver.SetTimeLimit(max(1, int(1000 * seconds)))
    status = solver.Solve(parameters)
    # CBC can claim "optimal" or "infeasible" merely because its time ran out.
    trusted = end - time.perf_counter() > 0.1 * seconds
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        return None, None, trusted and status == solver.INFEASIBLE
    bound = (
        solver.Objective().Value() / _CBC_SCALE if trusted and status == solver.OPTIMAL else None
    )
    return [variable.solution_value() for variable in solver.variables()], bound, False


def serve() -> None:
    """Answer jobs until standard input closes, which also ends a solve in progress."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the solvers print even when told not to
    jobs: queue.Queue[dict[str, Any]] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    reply: Reply | str = "ready"
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        job = jobs.get()
        solve = with_cbc if job["solver"] == "cbc" else with_mathopt
        try:
            reply = solve(job, time.perf_counter() + job["seconds"])
        except Exception as error:
            reply = f"{type(error).__name__}: {error.__context__ or error}"


if __name__ == "__main__":
    serve()
