"""How each method is drawn. A built-in one looks the same in every report."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any, TypeAlias

from matplotlib.colors import to_hex, to_rgb

from itcp_opt.harness.runs.records import Methods
from itcp_opt.visuals.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION

Styles: TypeAlias = Mapping[Methods, dict[str, Any]]
_Look: TypeAlias = tuple[str, str, Any]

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
#: A formulation has its solver's colour and dashes, and its problem's marker.
_SOLVERS = {
    "scip": ("#332288", "-"),
    "highs": ("#4fa3e0", _DASHED),
    "cbc": ("#cc6677", _DOTTED),
    "cpsat": ("#ddaa33", _MIXED),
}
_MODELS = {"covering": "H", "special": "8", "joint": "D", "any": "P"}
_OTHER_TREES = {tree: _LOOKS[tree][1] for tree in ("bfs", "mst", "joint", "any")}  # markers
_OTHER_TREES |= {"itcp-ilp": "1", "itcp-cpsat": "2"}
_SHADES = {"bfs": 1, "mst": 0}  # a scheduler is lighter on the one tree, and darker on the other
#: For a user's methods and outside solvers. No built-in method has these colours.
_COLOURS = (VERMILION, "#882255", "#999933", "#117733", "#aa4499", "#661100", "#6699cc", "#ee3377")
_OTHERS = [
    (colour, marker, dashes)
    for dashes in ("-", _DASHED, _DOTTED)
    for colour, marker in zip(_COLOURS, "*x+34<>^", strict=True)
]


def styles_of(every: Iterable[Methods]) -> Styles:
    """Keywords for `plot`. Methods differ in marker or dashes too, so that grey loses nothing."""
    others, looks, by_name = cycle(_OTHERS), dict[Methods, _Look](), dict[object, _Look]()
    solvers = defaultdict(lambda: next(others)[::2], _SOLVERS)
    for methods in dict.fromkeys(every):
        users = methods.tree.own or methods.scheduler.own
        look = None if users else _built_in(methods, solvers)
        rivals = (looks[other] for other in looks if _aim(other) == _aim(methods))
        if (name := (methods.problem, str(methods))) not in by_name:
            by_name[name] = next(others) if look is None or look in rivals else look
        looks[methods] = by_name[name]
    common = {"markerfacecolor": "none", "markersize": 4.5, "markeredgewidth": 0.9}
    return {
        methods: {"color": colour, "marker": marker, "linestyle": dashes, "linewidth": 1.1} | common
        for methods, (colour, marker, dashes) in looks.items()
    }


def _aim(methods: Methods) -> object:
    """Only methods with the same can meet in a figure."""
    return methods.problem, methods.options.objective


def _built_in(methods: Methods, solvers: Mapping[str, tuple[str, Any]]) -> _Look:
    tree, model = methods.tree.name, methods.model
    searched = methods.tree.searches_routes and methods.scheduler.kind == "search"
    main = tree if searched or methods.problem == "itcp" else methods.scheduler.name
    if main in _LOOKS or model is None:
        colour, marker, dashes = _LOOKS.get(main, _LOOKS["trivial"])
    else:
        colour, dashes = solvers[str(methods.solver) if model.kind == "ilp" else model.kind]
        marker = _MODELS.get(model.problem, "d")
    if main != tree and tree in _SHADES:
        colour = to_hex(tuple(0.55 * part + 0.45 * _SHADES[tree] for part in to_rgb(colour)))  # type: ignore[arg-type]
    return colour, marker if main == tree else _OTHER_TREES.get(tree, marker), dashes
