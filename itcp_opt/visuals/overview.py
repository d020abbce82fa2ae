"""What `plan --plot` and `hunt --plot` draw: several figures on one sheet."""

from dataclasses import replace

from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.harness.hunt import Counterexample, headline, verdict
from itcp_opt.planning.plan import assign_dofs, plan
from itcp_opt.visuals.layout import layout_of
from itcp_opt.visuals.network import draw_tree
from itcp_opt.visuals.schedule import draw_dofs, draw_frame, draw_minislot
from itcp_opt.visuals.sheet import Sheet, figure_on
from itcp_opt.visuals.style import Figure
from itcp_opt.visuals.subframe import Subframe


def plot_overview(network: Network, plan: Plan) -> Figure:
    """A column for each direction of a valid plan: its tree, subframe and fullest minislot."""
    layout = layout_of(network, plan.tree, None)

    def draw(sheet: Sheet) -> None:
        for direction in sheet.columns(plan.schedules):
            draw_tree(sheet, shown := Subframe(network, plan, direction), layout)
            sheet.skip(24)
            draw_frame(sheet, shown)
            sheet.skip(24)
            draw_minislot(sheet, shown, layout, None)

    return figure_on(None, draw)


def plot_counterexample(method: str, found: Counterexample) -> Figure:
    """The verdict, above the links, the plans or the tree that show it."""
    network, fault = replace(found.network, name=""), found.evidence
    tree = (fault and fault.tree) or found.best_tree or network.tree or "itcp"
    best = (fault and fault.plan) or plan(network, tree, "exact", "uplink")
    plans = {f"The plan of {method}": found._plan} if found._plan else {}
    plans["The evidence" if fault and (fault.plan or fault.tree) else "An optimal plan"] = best

    def draw(sheet: Sheet) -> None:
        sheet.heading(headline(method, found), verdict(found))
        sheet.skip(24)
        if fault and fault.links and network.channels == 1:
            draw_dofs(sheet, network, assign_dofs(network, fault.links))
            return
        for title, one in sheet.columns(plans.items()):
            sheet.write(title, size=12, bold=True)
            outdone = "" if one is best else "The plan on the right does better."
            shown = Subframe(network, one, "uplink", outdone=outdone)
            draw_tree(sheet, shown, layout_of(network, one.tree, None))
            if not (fault and fault.tree):
                sheet.skip(24)
                draw_frame(sheet, shown)

    return figure_on(None, draw)
