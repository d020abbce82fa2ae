"""Algorithm 6 as the paper gives it: one maximum flow for each question."""

import networkx as nx
from networkx.algorithms.flow import edmonds_karp

from itcp_opt.dof.problem import DofAnswer, DofProblem
from itcp_opt.runtime.settings import Settings


def assign_dofs(problem: DofProblem, settings: Settings | None = None) -> DofAnswer:
    """Algorithm 6 (AssignDOF), asked about a whole link set.

    We add the witness. When the flow falls short, the nodes on the far side of the minimum cut
    have more interfering pairs among them than nulls (Hakimi's theorem).
    """
    # Step 1: no node is in two links. Beyond the paper, no other rule excludes a link either.
    if witness := problem.plain_witness:
        return DofAnswer(witness=witness)
    if not problem.pairs:
        return DofAnswer(nulls=[])

    # Step 2. The vertices of G' are integers, whose hashes do not change from run to run.
    source, sink, nodes = -1, -2, problem.nodes
    vertex = {pair: -3 - number for number, pair in enumerate(problem.pairs)}
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_edges_from((source, node, {"capacity": problem.spare[node]}) for node in nodes)
    graph.add_edges_from(((end, vertex[pair]) for pair in vertex for end in pair), capacity=1)
    graph.add_edges_from(((vertex[pair], sink) for pair in vertex), capacity=1)
    value, flow = nx.maximum_flow(graph, source, sink, flow_func=edmonds_karp)  # Ford-Fulkerson

    # Step 3
    if value < len(problem.pairs):
        # A pair that got no flow, and every node that its ends could hand their nulls on to.
        overloaded = list(next(pair for pair in vertex if not flow[vertex[pair]][sink]))
        for node in overloaded:
            paid = (problem.pairs[-3 - v] for v, amount in flow[node].items() if amount)
            overloaded += [end for pair in paid for end in pair if end not in overloaded]
        return DofAnswer(witness=sorted(overloaded))
    nulls = [(tx, rx) if flow[tx][vertex[tx, rx]] else (rx, tx) for tx, rx in vertex]
    return DofAnswer(nulls=nulls)
