"""The table of methods. It loads no library, so that the commands' help can list it."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, cast

from itcp_opt.core.errors import InputError, quoted, require_known, some
from itcp_opt.solvers.user_code import function_name

if TYPE_CHECKING:
    from itcp_opt.core.certificate import Scope

Role: TypeAlias = Literal["tree method", "scheduler", "DOF method"]
#: A heuristic proves nothing. An algorithm is exact by construction, a search is the toolkit's
#: branch and price, and the last two are formulations.
Kind: TypeAlias = Literal["heuristic", "algorithm", "search", "ilp", "cpsat"]

#: ("ilp", cut) is a formulation that a user's function changes, and ("ilp=", build) is one that it
#: builds. As text they are "ilp+module:cut" and "ilp=module:build".
WithFunction: TypeAlias = tuple[str, Callable[..., object] | str]

OBJECTIVES = ("fairness", "throughput", "proportional")
#: One of those, or a function that sets the objective of a formulation, or its "module:function".
ObjectiveName: TypeAlias = str | Callable[..., object]


class Method(NamedTuple):
    """A row of the table. It names a function of the package as "module:function"."""

    name: str
    problem: str  #: what it solves, as `formulate` names the problems
    kind: Kind
    code: str = ""  #: the method itself; `models` finds a formulation by its problem and kind
    scope: "Scope" = "tree"  #: the routes that it chooses among, and that its bound holds for
    requires: str = ""  #: takes a network, and raises Unsuitable unless the method applies
    too_slow: str = ""  #: takes a problem, and says why `compare` should skip it, if it should
    twin: str = ""  #: the method whose very link sets it must give
    for_sinr: bool = False  #: without a radio it adds nothing, and `compare` leaves it out
    as_printed: bool = False  #: its faults are findings about the paper, and no failures
    cuts: str = ""  #: the toolkit's rows that strengthen its formulation
    own: Any = None  #: what a user has brought: a heuristic, a formulation, its cut, or a tree
    builds: bool = False  #: whether `own` is a formulation

    def __hash__(self) -> int:
        return hash(self.name)  # what a user has brought may have no hash

    @property
    def role(self) -> Role:
        if self.problem == "dof":
            return "DOF method"
        return "tree method" if self.problem == "itcp" or self.searches_routes else "scheduler"

    @property
    def searches_routes(self) -> bool:
        """Whether it chooses routes and schedules together."""
        return self.scope != "tree"

    @property
    def exact(self) -> bool:
        """Whether it sets out to prove an optimum."""
        return self.kind != "heuristic"

    @property
    def is_formulation(self) -> bool:
        return self.kind in ("ilp", "cpsat")

    @property
    def formulation(self) -> str | None:
        """What `models` calls its formulation, if that is one of the toolkit's."""
        if self.builds or not self.is_formulation:
            return None
        return f"{self.problem}+{self.cuts}" if self.cuts else self.problem

    @property
    def is_given(self) -> bool:
        """Whether it only hands over a tree that was already there."""
        return self == GIVEN or isinstance(self.own, Mapping)


#: A row, its name, "module:function", the function itself, or a formulation with a function.
SchedulerMethod: TypeAlias = Method | str | Callable[..., object] | WithFunction
#: The same, or each station's parent.
TreeMethod: TypeAlias = SchedulerMethod | Mapping[str, str]


def _formulations(prefix: str, problem: str, suffix: str = "", **more: Any) -> Iterator[Method]:
    yield Method(f"{prefix}ilp{suffix}", problem, "ilp", **more)
    yield Method(f"{prefix}cpsat{suffix}", problem, "cpsat", **more)


GIVEN = Method("given", "itcp", "heuristic")  #: the network's own tree
_SLOTS, _LISTED = "models.slots:too_slow", "models.joint:too_slow"

METHODS = (
    # Routes and schedules together
    Method("joint", "joint", "search", "search.trees.loop:joint", scope="joint"),
    Method("any", "any", "search", "search.trees.loop:any_tree", scope="any"),
    Method("multipath", "multipath", "search", "search.flows.search:multipath", "multipath"),
    *_formulations("joint-", "joint", scope="joint", too_slow=_LISTED),
    *_formulations("any-", "any", scope="any", too_slow=_LISTED),
    *_formulations("multipath-", "multipath", scope="multipath", too_slow=_LISTED),
    # The tree alone
    Method("itcp", "itcp", "algorithm", "routing.itcp:solve"),
    *_formulations("itcp-", "itcp"),
    Method("bfs", "itcp", "heuristic", "routing.baselines:bfs"),
    Method("mst", "itcp", "heuristic", "routing.baselines:mst"),
    GIVEN,
    # Schedulers
    Method("greedy", "usp", "heuristic", "scheduling.greedy:greedy"),
    Method(
        "greedy-flow",
        "usp",
        "heuristic",
        "scheduling.greedy_flow:greedy_flow",
        too_slow="scheduling.greedy_flow:too_slow",
        twin="greedy",
    ),
    Method("first-fit", "usp", "heuristic", "scheduling.greedy:first_fit"),
    Method("trivial", "usp", "heuristic", "scheduling.turns:trivial"),
    Method(
        "pairwise",
        "usp",
        "heuristic",
        "search.exact:pairwise",
        requires="search.exact:require_fixed_rates",
        for_sinr=True,
    ),
    Method("exact", "usp", "search", "search.exact:exact"),
    *_formulations("", "usp", too_slow=_SLOTS),
    *_formulations("", "usp", "+rank", cuts="rank", too_slow=_SLOTS),
    *_formulations("covering-", "covering", too_slow=_LISTED),
    *_formulations("capacity-", "capacity"),
    # Schedulers for the special case, in which only primary interference counts
    Method(
        "special-printed",
        "special",
        "heuristic",
        "scheduling.special_case:special_printed",
        requires="scheduling.special_case:require_papers_model",
        as_printed=True,
    ),
    Method(
        "special",
        "special",
        "algorithm",
        "scheduling.special_case:special",
        requires="scheduling.special_case:require_special_case",
    ),
    *_formulations("special-", "special"),
    # DOF feasibility
    Method("flow", "dof", "algorithm", "dof.flow:assign_dofs"),
    *_formulations("", "dof"),
)


def rows_for(role: Role) -> dict[str, Method]:
    return {row.name: row for row in METHODS if row.role == role}


TREES, SCHEDULERS = rows_for("tree method"), rows_for("scheduler")
DOF_METHODS = rows_for("DOF method")
FORMULATIONS = {
    (row.problem, row.kind): row for row in METHODS if row.is_formulation and not row.cuts
}
PROBLEMS = tuple(dict.fromkeys(problem for problem, _ in FORMULATIONS))
_PROBLEM_OF = {"scheduler": "usp", "tree method": "itcp", "DOF method": "dof"}


def method_of(role: Role, given: object) -> Method:
    """The row for whatever names a method. A user's function gets one, and is not yet imported.

    >>> method_of("scheduler", "ilp+mine:cut")[:3]
    ('ilp+mine:cut', 'usp', 'ilp')
    """
    if isinstance(given, Method):
        return given
    if isinstance(given, str) and "(" in given:
        raise InputError(
            f"{quoted(given)}: a name takes no arguments. Give them as the parameters of a "
            "study, or bind them in your module with functools.partial."
        )
    if isinstance(given, str) and "=" in given:
        kind, _, function = given.partition("=")
        given = f"{kind.strip()}=", function.strip()
    if isinstance(given, tuple) and len(given) == 2 and str(given[0]).endswith("="):
        return _own_formulation(role, given[0].removesuffix("="), given[1])
    if role != "DOF method":
        if role == "tree method" and isinstance(given, Mapping):
            return GIVEN._replace(own=given)
        if isinstance(given, tuple) and len(given) == 2:
            return _with_cut(role, *given)
        if names_function(given):
            base, plus, cut = given.rpartition("+") if isinstance(given, str) else ("", "", "")
            if plus:
                return _with_cut(role, base, cut)
            return Method(function_name(given), _PROBLEM_OF[role], "heuristic", own=given)
    elif names_function(given):
        raise InputError("a DOF method of your own is a formulation: name it ilp=module:function.")
    rows = rows_for(role)
    require_known(role, given, rows)
    return rows[str(given)]


def _own_formulation(role: Role, kind: str, function: object) -> Method:
    require_known("kind of formulation", kind, ("ilp", "cpsat"))
    if not names_function(function):
        raise InputError(f'{quoted(function)} is not a function, nor "module:function".')
    name = f"{kind}={function_name(function)}"
    return Method(name, _PROBLEM_OF[role], cast(Kind, kind), own=function, builds=True)


def _with_cut(role: Role, base: str, cut: object) -> Method:
    rows = rows_for(role)
    require_known(role, base, rows)
    if not rows[base].is_formulation:
        models = some((name for name, row in rows.items() if row.is_formulation), 10)
        raise InputError(
            f"{quoted(base)} has no model for a function to change. These do: {models}."
        )
    if not names_function(cut):
        raise InputError(f'{quoted(cut)} is not a function, nor "module:function".')
    return rows[base]._replace(name=f"{base}+{function_name(cut)}", own=cut)


def names_function(given: object) -> bool:
    return callable(given) or (isinstance(given, str) and ":" in given)


def needs_an_ilp(objective: ObjectiveName) -> bool:
    """Whether an objective is a function that changes an ILP."""
    return objective not in ("fairness", "throughput")


def require_objective(objective: ObjectiveName, floor: Fraction | float | str) -> None:
    """Refuse an unknown objective, and a floor for one that has none."""
    if not names_function(objective):
        require_known("objective", objective, OBJECTIVES)
    if objective != "throughput" and floor != "best":
        raise InputError("--floor goes with --objective throughput.")


def checked_floor(floor: Fraction | float | str) -> Fraction | None:
    """A ratio from a number or from text such as "1/2" or "50%"; None for "best"."""
    if (text := str(floor).strip()) == "best":
        return None
    with suppress(ValueError, ZeroDivisionError):
        if re.fullmatch(r"[0-9./]{1,24}(e-[0-9]{1,2})?%?", text):
            ratio = Fraction(text[:-1]) / 100 if text.endswith("%") else Fraction(text)
            if 0 <= ratio <= 1:
                return ratio
    raise InputError(
        f'the floor must be a ratio from 0 to 1, such as 1/2, or "best", not {quoted(floor)}.'
    )
