"""The hint that routes longer than the fewest hops might do better."""

from fractions import Fraction

from itcp_opt.core.network import Network, graph_of
from itcp_opt.core.plan import Plan
from itcp_opt.core.result import describe_ratio
from itcp_opt.runtime import budget
from itcp_opt.runtime.clock import Deadline
from itcp_opt.search.trees.count import counting_bound
from itcp_opt.search.trees.routes import Routes


def longer_routes(network: Network, plan: Plan, deadline: Deadline) -> str | None:
    """For a plan over the fewest-hop trees, a line if a count allows more on all trees."""
    bound = plan.joint_bound or min(schedule.bound for schedule in plan.schedules.values())
    if bound == 1 or not _has_a_choice_of_routes(network):
        return None
    if deadline.less(budget.checking(len(network.nodes))).expired:
        return None
    deadline = deadline.share(budget.STEP)

    def count(routes: Routes) -> Fraction:
        return min(counting_bound(routes, d, deadline).value for d in plan.schedules)

    every = Routes.of(network, "any")
    # A count gives each radio its best rate, so with rates it misses a slow link on a short route.
    to_beat = bound if every.rate.max() > 1 else count(Routes.of(network, "joint"))
    allowed = count(every)
    if allowed <= to_beat or deadline.expired:
        return None
    return (
        f"Longer routes might do better: a count allows them {describe_ratio(allowed)}. "
        "Try --tree any."
    )


def _has_a_choice_of_routes(network: Network) -> bool:
    """Whether there are more links than a tree has, apart from those between gateways."""
    graph = graph_of(network)
    between_gateways = graph.is_gateway[graph.joined.pairs()].all(axis=1)
    return int((~between_gateways).sum()) > len(graph.ids) - len(graph.gateways)
