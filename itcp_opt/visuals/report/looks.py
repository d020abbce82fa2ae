"""How each method is drawn. A built-in one looks the same in every report."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any, TypeAlias

from matplotlib.colors import to_hex, to_rgb

from itcp_opt.harness.study.rows import Methods, users_function
from itcp_opt.planning.methods import SEARCHES
from itcp_opt.visuals.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION

Styles: TypeAlias = Mapping[Methods, dict[str, Any]]

_DASHED, _DOTTED, _MIXED = (0, (4, 1.5)), (0, (1, 1.2)), (0, (4, 1.2, 1, 1.2))
#: Colour, marker and dashes, by the method that does the main work.
_LOOKS = {
    "exact": (INK, "s", "-"),
    "greedy": (BLUE, "o", _DASHED),
    "greedy-flow": (SKY, "h", _DOTTED),
    "first-fit": (ORANGE, "^", _MIXED),
    "trivial": (GREY, "v", _DOTTED),
    "special": (INK, "p", _DASHED),
    "special-printed": (SKY, "X", _MIXED),
    "joint": (GREEN, "D", "-"),
    "any": (PURPLE, "P", "-"),
    "itcp": (INK, "o", "-"),
    "flow": (INK, "o", "-"),
    "bfs": (SKY, "<", _DOTTED),
    "mst": (GREY, ">", _MIXED),
    "ilp": (BLUE, "d", "-"),
    "cpsat": (ORANGE, "X", "-"),
    "covering-ilp": (GREEN, "d", "-"),
    "covering-cpsat": (PURPLE, "X", "-"),
    "any-ilp": (SKY, "d", "-"),
    "any-cpsat": (GREY, "X", "-"),
}
_OTHER_TREES = {
    "bfs": "<",
    "mst": ">",
    "itcp-ilp": "1",
    "itcp-cpsat": "2",
    "joint": "D",
    "any": "P",
}
_SHADES = {"bfs": 1, "mst": 0}  # a scheduler is lighter on the one tree, and darker on the other
_SOLVERS = {"highs": ("H", _DASHED), "cbc": ("8", _DOTTED)}
#: For a user's methods and outside solvers. No built-in method has these colours.
_OTHERS = [
    (colour, marker, dashes)
    for dashes in ("-", _DASHED, _DOTTED)
    for colour, marker in zip((VERMILION, "#882255", "#999933", "#332288"), "*x+3", strict=True)
]


def styles_of(every: Iterable[Methods]) -> Styles:
    """Keywords for `plot`. Methods differ in marker or dashes too, so that grey loses nothing."""
    others, styles = cycle(_OTHERS), {}
    for methods in dict.fromkeys(every):
        colour, marker, dashes = _built_in(methods) or next(others)
        look = {"color": colour, "marker": marker, "linestyle": dashes, "markerfacecolor": "none"}
        styles[methods] = look | {"markersize": 4.5, "markeredgewidth": 0.9, "linewidth": 1.1}
    return styles


def _built_in(methods: Methods) -> tuple[str, str, Any] | None:
    tree, scheduler, solver = methods[:3]
    if (
        methods.options
        or any(map(users_function, methods[:2]))
        or solver not in (None, "scip", *_SOLVERS)
    ):
        return None
    main = tree if not scheduler or (tree in SEARCHES and scheduler == "exact") else scheduler
    colour, marker, dashes = _LOOKS.get(main) or _LOOKS.get(
        main.rpartition("-")[2], _LOOKS["trivial"]
    )
    if solver in _SOLVERS:
        marker, dashes = _SOLVERS[solver]
    if main != tree and tree in _SHADES:
        colour = to_hex(tuple(0.55 * part + 0.45 * _SHADES[tree] for part in to_rgb(colour)))  # type: ignore[arg-type]
    return colour, marker if main == tree else _OTHER_TREES.get(tree, marker), dashes
