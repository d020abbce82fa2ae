"""What `plan --plot` and `hunt --plot` draw: several figures on one sheet."""

from dataclasses import replace

from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.harness.hunt import Counterexample, headline, verdict
from itcp_opt.planning.plan import assign_dofs, plan
from itcp_opt.visuals.dofs import draw_dofs
from itcp_opt.visuals.frame import draw_frame
from itcp_opt.visuals.layout import backbone, layout_of
from itcp_opt.visuals.minislot import draw_minislot
from itcp_opt.visuals.sheet import Sheet
from itcp_opt.visuals.style import Figure, legible, styled
from itcp_opt.visuals.subframe import Subframe, checked_subframe
from itcp_opt.visuals.tree import draw_tree


def plot_overview(network: Network, plan: Plan) -> Figure:
    """A column for each direction of a valid plan: its tree, subframe and fullest minislot."""
    layout = layout_of(network, backbone(network, plan), None)
    with styled():
        sheet = Sheet()
        for column, direction in enumerate(plan.schedules):
            if column:
                sheet.next_column()
            shown = Subframe(network, plan, direction)
            draw_tree(sheet, shown, layout)
            sheet.skip(24)
            draw_frame(sheet, shown)
            sheet.skip(24)
            draw_minislot(sheet, shown, layout, None)
        return sheet.finished()


def plot_counterexample(method: str, found: Counterexample) -> Figure:
    """The verdict, above the links, the plan or the tree that show it."""
    network, fault = replace(found.network, name=""), found.evidence
    tree = (fault and fault.tree) or found.best_tree or network.tree or "itcp"
    shown = (fault and fault.plan) or plan(network, tree, "exact", "uplink")
    with styled():
        sheet, subframe = Sheet(), checked_subframe(network, shown, "uplink")
        sheet.heading(legible(headline(method, found), 200), legible(verdict(found), 600))
        sheet.skip(24)
        if fault and fault.links and network.channels == 1:
            draw_dofs(sheet, network, assign_dofs(network, fault.links))
        else:
            draw_tree(sheet, subframe, layout_of(network, backbone(network, shown), None))
            if not (fault and fault.tree):
                sheet.skip(24)
                draw_frame(sheet, subframe)
        return sheet.finished()
