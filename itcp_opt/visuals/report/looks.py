"""How each method is drawn. A built-in one has the same colour and dashes in every report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import cycle
from typing import Any, TypeAlias

from matplotlib.colors import to_hex, to_rgb

from itcp_opt.harness.runs.records import Pairing
from itcp_opt.visuals.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION

Styles: TypeAlias = Mapping[Pairing, dict[str, Any]]
_Line: TypeAlias = tuple[str, Any]  # a colour and dashes

_DASHED, _DOTTED, _MIXED = (0, (4, 1.5)), (0, (1, 1.2)), (0, (4, 1.2, 1, 1.2))
#: Colour, marker and dashes, by the method that does the main work.
_LOOKS = {
    "exact": (INK, "s", "-"),
    "greedy": (BLUE, "o", _DASHED),
    "greedy-flow": (SKY, "h", _DOTTED),
    "first-fit": (ORANGE, "^", _MIXED),
    "pairwise": (PURPLE, "x", _MIXED),
    "trivial": (GREY, "v", _DOTTED),
    "special": (INK, "p", _DASHED),
    "special-printed": (SKY, "X", _MIXED),
    "joint": (GREEN, "D", "-"),
    "any": (PURPLE, "P", "-"),
    "multipath": ("#8c510a", "*", "-"),
    "itcp": (INK, "o", "-"),
    "flow": (INK, "o", "-"),
    "bfs": (SKY, "<", _DOTTED),
    "mst": (GREY, ">", _MIXED),
}
#: A formulation has its solver's colour and dashes.
_SOLVERS = {
    "scip": ("#332288", "-"),
    "highs": ("#4fa3e0", _DASHED),
    "cbc": ("#cc6677", _DOTTED),
    "cpsat": ("#ddaa33", _MIXED),
}
_SHADES = {"bfs": 1, "mst": 0}  # a scheduler is lighter on the one tree, and darker on the other
#: For a user's methods and outside solvers. No built-in method has these colours.
_COLOURS = (VERMILION, "#882255", "#999933", "#117733", "#aa4499", "#661100", "#6699cc", "#ee3377")
_COMMON = {"markerfacecolor": "none", "markersize": 4.5, "markeredgewidth": 0.9, "linewidth": 1.1}
_MARKERS = "d^XvPp*<h>H8+x1234"  # for a method that has none, or whose own is taken


def styles_of(every: Iterable[Pairing]) -> Styles:
    """Keywords for `plot`. Methods of one problem differ in marker, so that grey loses nothing."""
    others = cycle((colour, dashes) for dashes in ("-", _DASHED, _DOTTED) for colour in _COLOURS)
    solvers, styles = defaultdict(lambda: next(others), _SOLVERS), {}
    by_problem = defaultdict[str, dict[str, dict[str, Any]]](dict)  # and then by name
    for methods in every:
        if str(methods) not in (named := by_problem[methods.problem]):
            colour, marker, dashes = _look(methods, solvers, others)
            taken = {style["marker"] for style in named.values()}
            marker = next((one for one in marker + _MARKERS if one not in taken), marker or "d")
            named[str(methods)] = {"color": colour, "marker": marker, "linestyle": dashes} | _COMMON
        styles[methods] = named[str(methods)]
    return styles


def _look(
    methods: Pairing, solvers: Mapping[str, _Line], others: Iterator[_Line]
) -> tuple[str, str, Any]:
    tree, model, marker = methods.tree.name, methods.model, ""
    searched = methods.tree.searches_routes and methods.scheduler.kind == "search"
    main = tree if searched or methods.problem == "itcp" else methods.scheduler.name
    if methods.tree.own or methods.scheduler.own:
        colour, dashes = next(others)
    elif main in _LOOKS or model is None:
        colour, marker, dashes = _LOOKS.get(main, _LOOKS["trivial"])
    else:
        colour, dashes = solvers[str(methods.solver) if model.kind == "ilp" else model.kind]
    if main != tree and tree in _SHADES:
        marker = _LOOKS[tree][1]
        colour = to_hex(tuple(0.55 * part + 0.45 * _SHADES[tree] for part in to_rgb(colour)))  # type: ignore[arg-type]
    return colour, marker, dashes
