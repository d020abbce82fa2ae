"""Heuristic and exact routing and scheduling for wireless backhaul networks with smart antennas.

`__all__` is the whole public surface. Each name is imported on first use, so that importing the
package loads no solver.
"""

import importlib
from typing import TYPE_CHECKING

from itcp_opt.core.version import __version__ as __version__

if TYPE_CHECKING:
    from itcp_opt.core.errors import CheckError as CheckError
    from itcp_opt.core.errors import InputError as InputError
    from itcp_opt.core.network import Network as Network
    from itcp_opt.core.node import Node as Node
    from itcp_opt.core.plan import Entry as Entry
    from itcp_opt.core.plan import Plan as Plan
    from itcp_opt.core.plan import Schedule as Schedule
    from itcp_opt.core.plan import Transmission as Transmission
    from itcp_opt.core.result import Result as Result
    from itcp_opt.dof.result import DofResult as DofResult
    from itcp_opt.formats.library import instances as instances
    from itcp_opt.formats.load import load_network as load_network
    from itcp_opt.formats.readers.plan_file import load_plan as load_plan
    from itcp_opt.formats.readers.solution_file import read_solution as read_solution
    from itcp_opt.formats.writers.model_file import export as export
    from itcp_opt.formats.writers.network_file import save_network as save_network
    from itcp_opt.formats.writers.network_file import to_networkx as to_networkx
    from itcp_opt.formats.writers.plan_file import save_plan as save_plan
    from itcp_opt.harness.compare import compare as compare
    from itcp_opt.harness.comparison import Comparison as Comparison
    from itcp_opt.harness.generate import generate as generate
    from itcp_opt.harness.hunt import Hunt as Hunt
    from itcp_opt.harness.hunt import hunt as hunt
    from itcp_opt.harness.study.result import StudyResult as StudyResult
    from itcp_opt.harness.study.run import load_results as load_results
    from itcp_opt.harness.study.run import study as study
    from itcp_opt.models.formulation import Formulation as Formulation
    from itcp_opt.planning.formulate import formulate as formulate
    from itcp_opt.planning.plan import assign_dofs as assign_dofs
    from itcp_opt.planning.plan import plan as plan
    from itcp_opt.planning.tasks import task as task
    from itcp_opt.scheduling.best_minislot import best_minislot as best_minislot
    from itcp_opt.scheduling.custom import SchedulingTask as SchedulingTask
    from itcp_opt.search.frames.shortest_frame import shortest_frame as shortest_frame
    from itcp_opt.solvers.user_code import Model as Model
    from itcp_opt.verify.plan import CheckReport as CheckReport
    from itcp_opt.verify.plan import check as check
    from itcp_opt.visuals.dofs import plot_dofs as plot_dofs
    from itcp_opt.visuals.frame import plot_frame as plot_frame
    from itcp_opt.visuals.minislot import plot_minislot as plot_minislot
    from itcp_opt.visuals.network import plot_network as plot_network
    from itcp_opt.visuals.report.build import report as report
    from itcp_opt.visuals.tree import plot_tree as plot_tree
    from itcp_opt.visuals.viewer.page import view as view

_HOME = {
    "CheckError": "core.errors",
    "CheckReport": "verify.plan",
    "Comparison": "harness.comparison",
    "DofResult": "dof.result",
    "Entry": "core.plan",
    "Transmission": "core.plan",
    "Formulation": "models.formulation",
    "Hunt": "harness.hunt",
    "InputError": "core.errors",
    "Model": "solvers.user_code",
    "Network": "core.network",
    "Node": "core.node",
    "Plan": "core.plan",
    "Result": "core.result",
    "Schedule": "core.plan",
    "SchedulingTask": "scheduling.custom",
    "StudyResult": "harness.study.result",
    "assign_dofs": "planning.plan",
    "best_minislot": "scheduling.best_minislot",
    "check": "verify.plan",
    "compare": "harness.compare",
    "export": "formats.writers.model_file",
    "formulate": "planning.formulate",
    "generate": "harness.generate",
    "hunt": "harness.hunt",
    "instances": "formats.library",
    "load_network": "formats.load",
    "load_plan": "formats.readers.plan_file",
    "load_results": "harness.study.run",
    "plan": "planning.plan",
    "plot_dofs": "visuals.dofs",
    "plot_frame": "visuals.frame",
    "plot_minislot": "visuals.minislot",
    "plot_network": "visuals.network",
    "plot_tree": "visuals.tree",
    "read_solution": "formats.readers.solution_file",
    "report": "visuals.report.build",
    "save_network": "formats.writers.network_file",
    "save_plan": "formats.writers.plan_file",
    "shortest_frame": "search.frames.shortest_frame",
    "study": "harness.study.run",
    "task": "planning.tasks",
    "to_networkx": "formats.writers.network_file",
    "view": "visuals.viewer.page",
}

__all__ = sorted([*_HOME, "__version__"])


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'itcp_opt' has no attribute {name!r}")
        return getattr(importlib.import_module(f"itcp_opt.{_HOME[name]}"), name)
