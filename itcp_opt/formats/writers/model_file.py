"""The formulations as files, for any solver."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from itcp_opt.core.errors import InputError, notice
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.formats.text.atomic import replacing
from itcp_opt.formats.text.files import FilePath
from itcp_opt.planning.formulate import formulate
from itcp_opt.routing.run import TreeMethod
from itcp_opt.solvers.arrays import as_pulp
from itcp_opt.solvers.formulation import backend_of
from itcp_opt.solvers.ilp import Ilp

#: By suffix, the kind of model and what begins a comment.
_FORMATS = {
    ".lp": ("ilp", "\\"),
    ".mps": ("ilp", "*"),
    ".pbtxt": ("cpsat", "#"),
    ".pb": ("cpsat", ""),
}


def export(
    network: Network,
    problem: str,
    path: FilePath,
    *,
    tree: TreeMethod | Mapping[str, str] | None = None,
    direction: str = "uplink",
    links: Iterable[Pair] = (),
    minimise: bool = False,
) -> None:
    """Write a problem's ILP to a .lp or .mps file, or its CP-SAT model to a .pbtxt or .pb file.

    The arguments are those of `formulate`. Names in the file hold node numbers, and comments at its
    top give their ids. `minimise` writes an ILP's maximum as the minimum of its negative, for
    readers that ignore or refuse OBJSENSE.
    """
    if (suffix := Path(path).suffix.lower()) not in _FORMATS:
        raise InputError(
            f"cannot write {path}: a model file's name ends in .lp or .mps, or for CP-SAT in "
            ".pbtxt or .pb."
        )
    kind, comment = _FORMATS[suffix]
    formulation = formulate(network, problem, kind, tree=tree, direction=direction, links=links)
    model, backend = formulation.model, backend_of(formulation)
    maximise = isinstance(backend, Ilp) and backend.arrays.maximise
    if isinstance(backend, Ilp) and maximise and minimise:
        model = as_pulp(replace(backend.arrays, maximise=False, cost=-backend.arrays.cost))[0]
    elif maximise and suffix == ".mps":
        notice(
            "This file maximises, by an OBJSENSE section. GLPK and CBC refuse that, and PuLP "
            "ignores it: for them, pass --minimise."
        )

    # Percent-encoding keeps an id on its comment line, whatever it holds.
    ids = enumerate(graph_of(network).ids)
    legend = "".join(f"{comment} node {i}: {quote(id_)[:200]}\n" for i, id_ in ids)
    with replacing(path) as scratch:
        if suffix == ".lp":
            model.writeLP(str(scratch))
        elif suffix == ".mps":
            model.writeMPS(str(scratch), with_objsense=maximise and not minimise)
        elif not model.export_to_file(str(scratch)):
            raise OSError("CP-SAT could not write it")
        if comment:
            scratch.write_text(legend + scratch.read_text())
