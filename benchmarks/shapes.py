"""Networks of awkward shapes at the stated limits."""

from itcp_opt import Network, Node
from itcp_opt.core import limits


def network(parents, demands, dofs=3, **more):
    """Station i + 1 hangs on node `parents[i]`, and node 0 is the gateway."""
    return Network(
        nodes=[Node(str(i), demand) for i, demand in enumerate([0, *demands])],
        gateway="0",
        dofs=dofs,
        frame=(limits.MINISLOTS, 0),
        links=[(str(i), str(parent)) for i, parent in enumerate(parents, 1)],
        **more,
    )


def chain(nodes=limits.NODES):
    return network(range(nodes - 1), [limits.DEMAND] * (nodes - 1))


def broom(nodes=limits.NODES):
    """A long handle of relays with one hungry station at its end, and a crowd of modest ones."""
    handle, crowd = nodes // 2, nodes - 1 - nodes // 2
    parents = [*range(handle), *[0] * crowd]
    return network(parents, [*[0] * (handle - 1), limits.DEMAND, *[3] * crowd])


def dense_star(nodes=7000):
    """Everyone interferes with everyone: 24.5 million pairs."""
    return network([0] * (nodes - 1), [limits.DEMAND] * (nodes - 1), interference_hops=2)


def many_dofs(nodes=limits.NODES):
    return network([0] * (nodes - 1), [1] * (nodes - 1), limits.DOFS)


def ladder(nodes=limits.NODES - 1):
    """Two chains side by side, where each station has two possible parents."""
    ids = [str(i) for i in range(nodes)]
    above = [(i, max(0, (i - 1) // 2 * 2 - j)) for i in range(1, nodes) for j in (0, 1)]
    return Network(
        nodes=[Node(name, 5) for name in ids],
        gateway="0",
        dofs=2,
        frame=(limits.MINISLOTS, 0),
        links=list({(ids[u], ids[v]): 0 for u, v in above}),
    )


def of_conflicts(graph):
    """A network with a link for each vertex, and those links."""
    links = {v: (f"t{v}", f"r{v}") for v in graph}
    network = Network(
        nodes=[Node(n) for n in ("g", *(end for link in links.values() for end in link))],
        gateway="g",
        dofs=1,
        frame=(1, 1),
        links=[*links.values(), *(("g", rx) for _, rx in links.values())],
        interference=[],
        conflicts=[(links[u], links[v]) for u, v in graph.edges],
    )
    return network, list(links.values())
