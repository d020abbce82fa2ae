"""A routing tree by id: a mapping from each station to its parent."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping


def depths(tree: Mapping[str, str]) -> dict[str, int]:
    """Each node's hops to its gateway along the tree. Parents come before their children.

    A cycle, which the checker refuses, is cut at some node.
    """
    depth = {parent: 0 for parent in tree.values() if parent not in tree}
    for node, parent in tree.items():
        if parent in depth:
            depth[node] = depth[parent] + 1
            continue
        path: dict[str, None] = {}
        while node not in depth and node not in path:
            path[node], node = None, tree[node]
        for below in reversed(path):
            depth[below] = depth.get(tree[below], 0) + 1
    return depth


def longest_path(links: Iterable[tuple[str, str]]) -> int:
    """The most links in a row, each (from, to). A cycle, and whatever leads to one, is left out."""
    entering, leaving = defaultdict(list), Counter[str]()
    for first, second in links:
        entering[second].append(first)
        leaving[first] += 1
    hops = {node: 0 for node in entering if not leaving[node]}
    ready = list(hops)
    for node in ready:
        for before in entering[node]:
            hops[before] = max(hops.get(before, 0), hops[node] + 1)
            leaving[before] -= 1
            if not leaving[before]:
                ready.append(before)
    return max(map(hops.__getitem__, ready), default=0)
