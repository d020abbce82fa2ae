"""What `plan --plot` draws: the figures of a plan on one sheet."""

from itcp_opt.core.network import Network
from itcp_opt.core.plan import Plan
from itcp_opt.visuals.frame import draw_frame
from itcp_opt.visuals.layout import layout_of
from itcp_opt.visuals.minislot import draw_minislot
from itcp_opt.visuals.sheet import Sheet
from itcp_opt.visuals.style import Figure, styled
from itcp_opt.visuals.subframe import backbone, subframe_of
from itcp_opt.visuals.tree import draw_tree


def plot_overview(network: Network, plan: Plan) -> Figure:
    """A column for each direction of a valid plan: its tree, subframe and fullest minislot."""
    layout = layout_of(network, backbone(network, plan), None)
    with styled():
        sheet = Sheet()
        for column, direction in enumerate(plan.schedules):
            if column:
                sheet.next_column()
            shown = subframe_of(network, plan, direction)
            draw_tree(sheet, shown, layout)
            sheet.skip(24)
            draw_frame(sheet, shown)
            sheet.skip(24)
            draw_minislot(sheet, shown, layout, None)
        return sheet.finished()
