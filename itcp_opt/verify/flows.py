"""What each link carries in a schedule: all below it in the tree, or its stated flow."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from itcp_opt.core.errors import quoted
from itcp_opt.core.graph import WIRED
from itcp_opt.core.network import Pair
from itcp_opt.core.plan import Schedule
from itcp_opt.verify.choices import Choices
from itcp_opt.verify.mbps import BIT
from itcp_opt.verify.traffic import Amount, Traffic, written


def radio_links(traffic: Traffic, choices: Choices) -> set[Pair]:
    """The links that may take minislots, each (transmitter, receiver)."""
    links = (
        (c, p) for c, parents in choices.parents.items() for p, r in parents.items() if r != WIRED
    )
    return {traffic.link(*link) for link in links}


def along_tree(
    traffic: Traffic, tree: Mapping[str, str], shares: Mapping[str, Amount]
) -> dict[Pair, Amount]:
    """By (child, parent), the traffic of some shares."""
    return {(child, tree[child]): amount for child, amount in traffic.on_tree(tree, shares).items()}


def stated_flows(traffic: Traffic, schedule: Schedule) -> dict[Pair, Amount]:
    """By (station, next node), the traffic that a schedule states."""
    flows: dict[Pair, Amount] = defaultdict(int)
    for station, following, amount in schedule.flows:
        flows[station, following] += (
            written(amount) * traffic.scale if traffic.in_mbps else int(amount)
        )
    return dict(flows)


def flow_faults(
    traffic: Traffic, choices: Choices, schedule: Schedule, shares: Mapping[str, Amount]
) -> list[str]:
    """Why the stated flows do not bring each station's share to a gateway."""
    faults = []
    for station, following, amount in schedule.flows:
        if not choices.allows(station, following):
            fault = "does not lead from a station along a link"
        elif not (0 <= amount < float("inf") and (traffic.in_mbps or amount == int(amount))):
            fault = f"cannot be {amount}"
        else:
            continue
        faults.append(f"the flow from {quoted(station)} to {quoted(following)} {fault}")
    if faults:
        return faults

    sent: dict[str, Amount] = dict.fromkeys(choices.children, 0)
    for (station, following), passed in stated_flows(traffic, schedule).items():
        sent[station] += passed
        sent[following] -= passed
    links = Counter(node for link in schedule.flows for node in link[:2])
    for station in traffic.demands:
        # In Mbit/s, each flow and the share are stated to the bit per second.
        slack = (links[station] + 1) * BIT * traffic.scale if traffic.in_mbps else 0
        share = shares.get(station, 0)
        if not share - slack <= sent[station] <= share + slack:
            faults.append(
                f"station {quoted(station)} sends {traffic.describe(sent[station])} more than it "
                f"gets from others, but its allocation is {traffic.describe(share)}"
            )
    return faults
