"""The LP over routes, for a target with a throughput."""

import numpy as np

from itcp_opt.core.frozen import Floats, Ints
from itcp_opt.runtime.settings import Settings
from itcp_opt.search.flows.target import Target, least_weight
from itcp_opt.search.master import Relaxed
from itcp_opt.search.trees.route_lp import RouteLp
from itcp_opt.search.trees.routes import Routes


class TargetLp(RouteLp):
    """Each station has a column for what it gets beyond its need, and a row that limits that.

    The last row asks for the throughput. The shortest frame for all this is what the LP finds.
    """

    def __init__(self, routes: Routes, horizon: int, priority: Ints, settings: Settings) -> None:
        nodes = routes.nodes
        super().__init__(routes, horizon, settings, more_rows=nodes + 1)
        self._more = [
            self.lp.add_column(0, {node: -1, nodes + node: -1, 2 * nodes: factor})
            for node, factor in enumerate(priority.tolist())
        ]

    def aim_at(self, target: Target, settings: Settings) -> None:
        self._target = target
        self.ask(
            np.concatenate([target.needs, target.needs - target.most, [target.missing]]), settings
        )

    def weigh(self, weights: Ints) -> int:
        return least_weight(self.routes, self._target, weights)

    def beyond_needs(self, relaxed: Relaxed) -> Floats:
        """By station, in units of traffic."""
        steps: Floats = relaxed.columns[self._more].clip(0)
        return steps * float(self.unit * self.top)
