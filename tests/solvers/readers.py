"""Solvers reading model files by their own means. Each takes paths, and gives their optima."""

import re
import subprocess
import sys
import textwrap


def in_python(code):
    """The code takes `path` and sets `value`. It runs apart, as solvers' libraries clash."""
    body = textwrap.indent(f"{code}\nprint('\\nVALUE', value, flush=True)", "    ")

    def read(paths):
        command = [sys.executable, "-c", f"import sys\nfor path in sys.argv[1:]:\n{body}", *paths]
        return _found(command, r"VALUE (\S+)")

    return read


def _found(command, pattern):
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [float(value) for value in re.findall(pattern, output)]


def _program(before, after, pattern):
    return lambda paths: [_found([*before, path, *after], pattern)[-1] for path in paths]


READERS = {
    "SCIP_PY": in_python(
        "import pyscipopt; m = pyscipopt.Model(); m.readProblem(path); m.optimize()\n"
        "value = m.getObjVal()"
    ),
    "HiGHS": in_python(
        "import highspy; m = highspy.Highs(); m.readModel(path); m.run()\n"
        "value = m.getObjectiveValue()"
    ),
    "CPLEX_PY": in_python(
        "import cplex; m = cplex.Cplex(path); m.solve(); value = m.solution.get_objective_value()"
    ),
    "GUROBI": in_python("import gurobipy; m = gurobipy.read(path); m.optimize(); value = m.ObjVal"),
    "XPRESS_PY": in_python(
        "import xpress; m = xpress.problem(); m.read(path); m.optimize()\n"
        "value = m.attributes.objval"
    ),
    "COIN_CMD": _program(["cbc"], ["solve"], r"Objective value: +(\S+)"),
    "GLPK_CMD": _program(["glpsol", "--freemps"], [], r"mip = +(\S+) >= +tree is empty"),
}
