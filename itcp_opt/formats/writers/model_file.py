"""The ILPs as LP and MPS files, for any solver."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from itcp_opt.core.clock import Deadline
from itcp_opt.core.errors import InputError, require_instance, require_known
from itcp_opt.core.network import DIRECTIONS, Network, Pair, graph_of
from itcp_opt.dof import ilp as dof_ilp
from itcp_opt.dof.run import dof_problem
from itcp_opt.formats.text.atomic import replacing
from itcp_opt.formats.text.files import FilePath
from itcp_opt.planning.run import directions_of, tree_for
from itcp_opt.routing import itcp_ilp
from itcp_opt.routing.run import TreeFunction, parent_array
from itcp_opt.scheduling.general import ilp as slots_ilp
from itcp_opt.scheduling.problem import Problem
from itcp_opt.scheduling.special import ilp as special_ilp
from itcp_opt.solvers.settings import Options

PROBLEMS = ("itcp", "usp", "special", "dof")
_COMMENT = {".lp": "\\", ".mps": "*"}


def export(
    network: Network,
    problem: str,
    path: FilePath,
    *,
    tree: str | TreeFunction | None = None,
    direction: str = "uplink",
    links: Iterable[Pair] = (),
) -> None:
    """Write the ILP of a problem to a .lp or .mps file.

    `problem` is "itcp", "usp" (slot by slot), "special" (primary interference only) or "dof".
    The two scheduling problems take a `direction` and a `tree`: the network's own if it has one,
    else the ITCP's. "dof" takes the `links`. Names in the file hold node numbers, and comments at
    its top give their ids.
    """
    require_instance(network, Network)
    require_known("problem", problem, PROBLEMS)
    suffix, links = Path(path).suffix.lower(), list(links)
    if suffix not in _COMMENT:
        raise InputError(f"cannot write {path}: a model file's name ends in .lp or .mps.")
    if bool(links) != (problem == "dof"):
        raise InputError("--link TX RX goes with --problem dof, which needs at least one.")
    model = _model(network, problem, tree, direction, links)

    # Percent-encoding keeps an id on its comment line, whatever it holds.
    ids = enumerate(graph_of(network).ids)
    legend = "".join(f"{_COMMENT[suffix]} node {i}: {quote(id_)[:200]}\n" for i, id_ in ids)
    with replacing(path) as scratch:
        if suffix == ".lp":
            model.writeLP(str(scratch))
        else:  # without OBJSENSE a reader would minimise
            model.writeMPS(str(scratch), with_objsense=problem in ("usp", "special"))
        scratch.write_text(legend + scratch.read_text())


def _model(
    network: Network,
    problem: str,
    tree: str | TreeFunction | None,
    direction: str,
    links: list[Pair],
) -> Any:
    never = Deadline.after(float("inf"))
    if problem == "itcp":
        return itcp_ilp.build(network, never)[0]
    if problem == "dof":
        return dof_ilp.build(dof_problem(network, links))[0]
    require_known("direction", direction, DIRECTIONS)
    directions = directions_of(direction)
    parent = parent_array(network, tree_for(network, tree, directions, Options()))
    scheduling = Problem(network, directions[0], parent)
    if problem == "special":
        return special_ilp.build(scheduling).model
    return slots_ilp.build(scheduling, never)[0]
