"""The formulations as files, for any solver."""

import gzip
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

import pulp

from itcp_opt.core.errors import InputError, notice
from itcp_opt.core.network import Network, Pair, graph_of
from itcp_opt.formats.text.atomic import replacing
from itcp_opt.formats.text.files import FilePath
from itcp_opt.planning.formulate import formulate
from itcp_opt.routing.run import TreeMethod
from itcp_opt.solvers.formulation import Formulation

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
    tree: TreeMethod | None = None,
    direction: str = "uplink",
    links: Iterable[Pair] = (),
    minimise: bool = False,
) -> None:
    """Write a problem's ILP to a .lp or .mps file, or its CP-SAT model to a .pbtxt or .pb file.

    The arguments are those of `formulate`. Names in the file hold node numbers, and comments at its
    top give their ids. `minimise` writes an ILP's maximum as the minimum of its negative, for
    readers that ignore or refuse OBJSENSE. An ILP's file is compressed if its name ends in .gz.
    """
    kind = _FORMATS[_suffix(path)][0]
    formulation = formulate(network, problem, kind, tree=tree, direction=direction, links=links)
    write_model(formulation, path, minimise=minimise)


def write_model(formulation: Formulation, path: FilePath, *, minimise: bool) -> None:
    """Write a formulation of the kind that the name asks for. `minimise` changes its model."""
    suffix, model = _suffix(path), formulation.model
    maximise = formulation.kind == "ilp" and model.sense == pulp.LpMaximize
    if maximise and minimise:
        model.setObjective(-1 * model.objective)
        model.sense = pulp.LpMinimize
    elif maximise and suffix == ".mps":
        notice(
            "This file maximises, by an OBJSENSE section. GLPK and CBC refuse that, and PuLP "
            "ignores it: for them, pass --minimise."
        )

    # Percent-encoding keeps an id on its comment line, whatever it holds.
    comment, ids = _FORMATS[suffix][1], enumerate(graph_of(formulation.network).ids)
    legend = "".join(f"{comment} node {i}: {quote(id_)[:200]}\n" for i, id_ in ids if comment)
    with replacing(path) as scratch:
        if suffix == ".lp":
            model.writeLP(str(scratch))
        elif suffix == ".mps":
            model.writeMPS(str(scratch), with_objsense=maximise and not minimise)
        elif not model.export_to_file(str(scratch)):
            raise OSError("CP-SAT could not write it")
        # PuLP puts OBJSENSE first, where CPLEX and SCIP refuse it.
        text = re.sub(rb"\A(OBJSENSE\s+MAX\s+)(NAME.*\n)", rb"\2\1", scratch.read_bytes())
        text, packed = legend.encode() + text, scratch.suffix.lower() == ".gz"
        scratch.write_bytes(gzip.compress(text, 6, mtime=0) if packed else text)


def _suffix(path: FilePath) -> str:
    suffix = Path(re.sub(r"(\.lp|\.mps)\.gz$", r"\1", str(path).lower())).suffix
    if suffix not in _FORMATS:
        raise InputError(
            f"cannot write {path}: a model file's name ends in .lp or .mps, with or without .gz, "
            "or for CP-SAT in .pbtxt or .pb."
        )
    return suffix
