"""How to talk to each ILP solver: each spells its options, its results and its log its own way."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pulp

from itcp_opt.runtime.settings import SolverChoice
from itcp_opt.solvers import logs, readouts
from itcp_opt.solvers.logs import LogFormat
from itcp_opt.solvers.names import Solver, is_built_in, options_of, solver_name
from itcp_opt.solvers.reply import Reply

_NOTHING = "(?!)"  # a pattern that no text has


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
    read: Callable[[Any, list[Any], str], Reply] | None = None  #: see `readouts`
    log: LogFormat = LogFormat()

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


def _start_highs(model: Any) -> None:
    values = readouts.values_of(model.variables())
    model.solverModel.setSolution(len(values), range(len(values)), values)


def _flag(key: str, value: Any) -> list[str]:
    flag = f"--{key.lstrip('-')}"
    if isinstance(value, bool):
        return [flag] if value else []
    return [flag, str(value)]


_CBC = Dialect(
    _listed(lambda key, value: [f"{key} {value}"]),
    readouts.cbc,
    logs.CBC,
    ours=(("increment", "1e-8"),),  # it ignores improvements below this
    seeds=("randomSeed", "randomCbcSeed"),
    minimises=True,  # when it maximises, it takes a start's cost with the wrong sign
    refusal=r"No match for .*|.* is not valid .*|Possible options for .*",
    install="Install CBC's program cbc (Debian: coinor-cbc), or use the built-in solver cbc",
)

#: By the name of a built-in solver, or of PuLP's class.
DIALECTS = {
    "scip": Dialect(log=logs.SCIP, threads="parallel/maxnthreads", sparse_log_with_threads=True),
    "highs": Dialect(log=logs.HIGHS, threads="threads", keeps_its_threads=True),
    "cbc": Dialect(log=logs.BUILT_IN_CBC, scale=1000),  # it ignores improvements below 1e-5
    "COIN_CMD": _CBC,
    "PULP_CBC_CMD": _CBC,
    "GLPK_CMD": Dialect(
        _listed(_flag),
        readouts.glpk,
        logs.GLPK,
        install="Install GLPK's program glpsol (Debian: glpk-utils)",
    ),
    "HiGHS": Dialect(
        _keyword,
        readouts.highs,
        logs.HIGHS,
        seeds=("random_seed",),
        threads="threads",
        start=_start_highs,
        keeps_its_threads=True,
        minimises=True,  # else the sign in its log depends on the version of PuLP
        refusal=r"(?:ERROR|WARNING: .*Value).*[Oo]ption.*",
        install="Install it with pip install highspy, or use the built-in solver highs",
    ),
    "SCIP_PY": Dialect(
        _listed(lambda key, value: [key, value]),
        readouts.scip,
        logs.SCIP,
        seeds=("randomization/randomseedshift",),
        serial=True,
        install="Install it with pip install pyscipopt, or use the built-in solver scip",
    ),
    "CPLEX_PY": Dialect(
        _keyword,
        readouts.cplex,
        logs.CPLEX,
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
        read=readouts.xpress,
        log=logs.XPRESS,
        ours=(("miprelcutoff", 0), ("mipaddcutoff", 0)),
        seeds=("randomseed",),
        threads="threads",
        time_limit="timelimit",
        install="Install it with pip install xpress; large models need a licence",
    ),
    "GUROBI": Dialect(
        _keyword,
        readouts.gurobi,
        logs.GUROBI,
        ours=(("MIPGap", 0), ("DisplayInterval", 1)),  # PuLP 3 does not pass a gap of 0 on
        seeds=("Seed",),
        threads="Threads",
        greatest_seed=2_000_000_000,
        install="Install it with pip install gurobipy; large models need a licence",
    ),
    "GUROBI_CMD": Dialect(
        _listed(lambda key, value: [(key, value)]),
        readouts.gurobi_program,
        logs.GUROBI,
        ours=(("DisplayInterval", 1),),
        seeds=("Seed",),
        greatest_seed=2_000_000_000,
        pulp_guesses=True,
        last_line=r"Explored \d+ nodes|Model is infeasible",
        install="Put Gurobi's program gurobi_cl on the PATH",
    ),
}


def dialect_of(solver: Solver) -> Dialect:
    """The dialect of a name, or of a solver object's class or the nearest that it derives from."""
    if is_built_in(solver):
        return DIALECTS[solver]
    kind = getattr(pulp, solver, object) if isinstance(solver, str) else type(solver)
    for parent in kind.__mro__:
        if parent.__name__ in DIALECTS:
            return DIALECTS[parent.__name__]
    return Dialect()


def threads_of(choice: SolverChoice) -> int | None:
    """The threads of the chosen solver, however the user set them; None if it decides itself."""
    option = dialect_of(choice.ilp).threads
    given = options_of(choice, solver_name(choice.ilp)).get(option or "")
    if str(given).isdecimal():
        return int(str(given))
    usual = 1 if is_built_in(choice.ilp) else getattr(choice.ilp, "threads", None)
    return choice.threads or usual


def settings_of(solver: Solver) -> list[str]:
    """The settings that a solver object came with: their names, or its options as they stand."""
    if isinstance(solver, str):
        return []
    gaps = {key: getattr(solver, key, None) for key in ("gapRel", "gapAbs")}
    settings = gaps | solver.optionsDict | getattr(solver, "solver_params", {})
    given = (key for key, value in settings.items() if value is not None and value is not False)
    return [*given, *map(str, solver.options)]
