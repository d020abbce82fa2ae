"""`shortest_frame` within 2 s on conflict graphs, beside networkx's DSATUR and a greedy clique."""

import networkx as nx
from measure import chromatic, header, row, warm_up


def greedy_clique(graph):
    """The largest of those that grow from each vertex by the neighbour of highest degree."""

    def grown(vertex):
        size, candidates = 1, set(graph[vertex])
        while candidates:
            size, candidates = size + 1, candidates & set(graph[max(candidates, key=graph.degree)])
        return size

    return max(map(grown, graph))


GRAPHS = {
    "geometric, radius 0.1": lambda size: nx.random_geometric_graph(size, 0.1, seed=1),
    "geometric, radius 0.3": lambda size: nx.random_geometric_graph(size, 0.3, seed=1),
    "random, density 0.1": lambda size: nx.gnp_random_graph(size, 0.1, seed=1),
    "random, density 0.5": lambda size: nx.gnp_random_graph(size, 0.5, seed=1),
}

warm_up()
header("Conflict graph", "Links", "Frame", "DSATUR", "Bound", "Greedy clique")
for name, make in GRAPHS.items():
    for size in (100, 300, 600):
        result = chromatic(graph := make(size), time_limit=2)
        colours = max(nx.greedy_color(graph, "DSATUR").values()) + 1
        row(name, size, result.objective, colours, result.bound, greedy_clique(graph))
