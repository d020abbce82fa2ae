"""The solution that an outside solver wrote for an exported model.

Solvers have a format each, but nearly all list a variable's name and then its value.
"""

import re
from collections.abc import Collection, Sequence
from typing import Any

import pulp

from itcp_opt.core.errors import InputError, quoted, some
from itcp_opt.core.result import Result
from itcp_opt.formats.text.files import FilePath, blaming, decode, read_bytes
from itcp_opt.models.formulation import Formulation, adopt, backend_of

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Between the two: GLPK's mark of an integer or its basis status, a sign of equality, XML or JSON.
_NAMED = re.compile(
    rf"""(?<![\w.])([A-Za-z]\w*)(?:\s+(?:\*|B|N[LUFS])(?=\s))?"""
    rf"""(?:"(?!:)[^<>\n]*?\b(?:value\w*|X)"?\s*[=:]\s*"?|"?[\s=:,;]+)(?=({_NUMBER})(?![\w.]))""",
    re.IGNORECASE,
)
# HiGHS's "pretty" style has the name last: index, basis status, both bounds, value, ..., name.
_NAMED_LAST = re.compile(rf"^ *\d+ +(?:[A-Z]{{2}} +)?\S+ +\S+ +({_NUMBER}) .*?(\S+) *$", re.M)
_OBJECTIVE = re.compile(rf'(?:objective value|=obj=|"ObjVal")[\s:="]*({_NUMBER})', re.IGNORECASE)


# The line with which a solution begins, in the files that may hold several.
_BEGINNING = re.compile(
    rf"^(?=[ \t#]*(?:objective(?: value)?[ \t:=]+{_NUMBER}|=obj=|<CPLEXSolution\b))", re.I | re.M
)
_NO_SOLUTION = re.compile(
    r"^.*\b(?:infeasible|unbounded|no (?:integer )?solution|empty|undefined)\b(?!:).*"
    r"|^None\s*$|^status: *UNKNOWN",
    re.I | re.M,
)


def read_solution(formulation: Formulation, path: FilePath) -> Result[Any]:
    """Read a solver's solution of a formulation, test it against the model, and check it.

    It reads what CBC, CPLEX, GLPK (-o), Gurobi, HiGHS, SCIP, Xpress and CP-SAT write. A variable
    that is left out is 0, and of several solutions the best counts. A file proves nothing, so the
    result has no bound.

    Raises:
        InputError: the file holds no solution of this model.
        CheckError: the solution breaks the model, or fails the checker.
    """
    if not isinstance(formulation, Formulation):
        raise InputError("read_solution takes a Formulation, as itcp_opt.formulate gives one.")
    names = backend_of(formulation).names
    with blaming(path):
        text = decode(read_bytes(path), path, None)
        values = _in_order(text, names) or _best(formulation, _solutions(text, set(names)))
    return adopt(formulation, values)


def _in_order(text: str, names: Sequence[str]) -> dict[str, float]:
    """CP-SAT's response lists the values without names."""
    lines = re.findall(r"^solution: *(.*)", text, re.MULTILINE)
    numbers = [float(number) for line in lines for number in re.findall(_NUMBER, line)]
    if numbers and len(numbers) != len(names):
        raise InputError(f"it has {len(numbers):,} values, for {len(names):,} variables.")
    return dict(zip(names, numbers, strict=False))


def _solutions(text: str, names: Collection[str]) -> list[dict[str, float]]:
    if refusal := _NO_SOLUTION.search(text[:400]):
        raise InputError(f"it holds no solution: it says {quoted(refusal[0].strip())}.")
    families = {name.partition("_")[0] for name in names}
    parts = (_by_name(part, names, families) for part in _BEGINNING.split(text))
    if not (solutions := [values for values in parts if values]) and not _all_zero(text):
        raise InputError(
            f"it names none of the model's variables, such as {some(sorted(names), 2)}. "
            "From glpsol, give the file of -o, not that of -w."
        )
    return solutions or [{}]


def _best(formulation: Formulation, solutions: Sequence[dict[str, float]]) -> dict[str, float]:
    """Some solvers write their best solution first, and some last."""
    if formulation.kind != "ilp" or formulation.model.objective is None:
        return solutions[-1]
    model = formulation.model
    sign = 1 if model.sense == pulp.LpMaximize else -1
    costs = {variable.name: sign * cost for variable, cost in model.objective.items()}
    return max(solutions, key=lambda one: sum(costs.get(name, 0) * one[name] for name in one))


def _by_name(text: str, names: Collection[str], families: Collection[str]) -> dict[str, float]:
    """A name's first value counts, as duals and bases may follow."""
    if re.match(r"\s*Columns\s+Index", text):
        pairs = [pair[::-1] for pair in _NAMED_LAST.findall(text.replace("\r", ""))]
    else:
        pairs = _NAMED.findall(text)
    values: dict[str, float] = {}
    for name, number in pairs:
        values.setdefault(name, float(number))
    ours = {name: value for name, value in values.items() if name.partition("_")[0] in families}
    if strangers := [name for name in ours if name not in names and re.search(r"_\d+$", name)]:
        raise InputError(
            f"the model has no variable {some(strangers, 3)}. Give the network and the options "
            "that the model was exported with."
        )
    return {name: value for name, value in ours.items() if name in names}


def _all_zero(text: str) -> bool:
    """Solvers leave zeros out, so the file of such a point has its objective and no more."""
    stated, lines = _OBJECTIVE.search(text), text.strip().splitlines()
    return bool(stated and not float(stated[1]) and len(lines) <= 2 and "VarName" not in text)
