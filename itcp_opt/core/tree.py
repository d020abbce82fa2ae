"""A routing tree by id: a mapping from each station to its parent."""

from collections.abc import Mapping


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
