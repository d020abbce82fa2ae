"""A row of a method table. Tables load no library, so that the commands' help can list them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from itcp_opt.core.errors import InputError, quoted, require_known, some
from itcp_opt.solvers.user_code import user_function

#: A user's function that changes the `Formulation` that it is given.
Cut: TypeAlias = Callable[[Any], object]
#: A formulation's method with a cut: "ilp+module:function", or ("ilp", function).
WithCut: TypeAlias = tuple[str, Cut | str]


class Code(NamedTuple):
    """The functions of a method."""

    run: Callable[..., Any]  #: the method
    too_slow: Callable[[Any], str | None] | None = None  #: why `compare` should skip a problem


class Method(NamedTuple):
    """A method, and what the harness must know about it."""

    code: Callable[[], Code]  #: imports the method
    exact: bool = False  #: it claims proven optima
    formulation: tuple[str, str] | None = None  #: its problem and kind, as `formulate` takes them
    special_case: bool = False  #: it needs so many DOFs that only primary interference counts

    @property
    def uses_ilp_solver(self) -> bool:
        return self.formulation is not None and self.formulation[1] == "ilp"

    def load(self, cut: Cut | None = None) -> Any:
        """Import the method and start what it needs, so that neither counts as its time."""
        if self.uses_ilp_solver:
            from itcp_opt.solvers.ilp_process import solver_process

            solver_process()
        run = self.code().run
        return run(cut) if self.formulation else run

    def too_slow(self, problem: object) -> str | None:
        """Why the method would take minutes on this problem, if it would."""
        test = self.code().too_slow
        return test(problem) if test else None


def formulations(problem: str, prefix: str, *, special_case: bool = False) -> dict[str, Method]:
    """The rows of a problem's ILP and CP-SAT model."""
    return {
        prefix + kind: Method(partial(_model, problem, kind), True, (problem, kind), special_case)
        for kind in ("ilp", "cpsat")
    }


def _model(problem: str, kind: Any) -> Code:
    from itcp_opt.models.methods import method, too_slow

    return Code(partial(method, problem, kind), partial(too_slow, problem))


def base_of(method: object) -> object:
    """A method without its cut."""
    if isinstance(method, tuple) and len(method) == 2:
        return method[0]
    return method.partition("+")[0] if isinstance(method, str) and ":" in method else method


def row_of(method: object, table: Mapping[str, Method]) -> Method | None:
    """A method's row, with or without a cut; None for a user's own function."""
    return table.get(base) if isinstance(base := base_of(method), str) else None


def cut_of(method: object, kind: str, table: Mapping[str, Method]) -> Cut | None:
    """The function that a method applies to its formulation, if it has one."""
    if (base := base_of(method)) == method:
        return None
    require_known(kind, base, table)
    if not table[str(base)].formulation:
        models = some((name for name, row in table.items() if row.formulation), 10)
        raise InputError(
            f"{quoted(base)} has no model for a function to change. These do: {models}."
        )
    named = method[1] if isinstance(method, tuple) else str(method).partition("+")[2]
    if (cut := user_function(named)) is None:
        raise InputError(f'{quoted(named)} is not a function, nor "module:function".')
    return cut
