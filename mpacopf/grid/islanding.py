"""Which outages split the network."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mpacopf.arrays import Bools
from mpacopf.grid.network import Network
from mpacopf.grid.outages import Outages


def islanding(network: Network, outages: Outages) -> Bools:
    """For each outage, whether it leaves more islands than the intact network has."""
    lost = np.diff(outages.branch_start)
    splits = np.zeros(len(outages), bool)
    owner = np.repeat(np.arange(len(outages)), lost)
    splits[owner[_bridges(network)[outages.branches]]] = True
    for index in np.flatnonzero(~splits & (lost > 1)).tolist():
        kept = np.ones(len(network.branches), bool)
        kept[list(outages[index].branches)] = False
        splits[index] = _count_islands(network, kept) > len(network.buses.references)
    return splits


def _count_islands(network: Network, kept: Bools) -> int:
    ends = network.branches.from_bus[kept], network.branches.to_bus[kept]
    graph = coo_array((np.ones(kept.sum()), ends), shape=(len(network.buses),) * 2)
    return int(connected_components(graph, directed=False, return_labels=False))


def _bridges(network: Network) -> Bools:
    """The branches on no loop: those of a spanning tree that no other branch bypasses."""
    starts, ends = network.branches.from_bus.tolist(), network.branches.to_bus.tolist()
    depth, tree_branch = _spanning_tree(network, starts, ends)
    in_tree = set(tree_branch)
    bridge = [branch in in_tree for branch in range(len(starts))]
    for branch, (deeper, other) in enumerate(zip(starts, ends, strict=True)):
        while branch not in in_tree and deeper != other:
            if depth[deeper] < depth[other]:
                deeper, other = other, deeper
            bypassed = tree_branch[deeper]
            bridge[bypassed] = False
            deeper = starts[bypassed] + ends[bypassed] - deeper
    return np.array(bridge, bool)


def _spanning_tree(
    network: Network, starts: list[int], ends: list[int]
) -> tuple[list[int], list[int]]:
    """Breadth first: each bus's depth, and the branch towards its root (-1 at a root)."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(len(network.buses))]
    for branch, (start, end) in enumerate(zip(starts, ends, strict=True)):
        neighbours[start].append((end, branch))
        neighbours[end].append((start, branch))
    depth, tree_branch = [0] * len(neighbours), [-1] * len(neighbours)
    queue = network.buses.references.tolist()
    seen = set(queue)
    for bus in queue:
        for other, branch in neighbours[bus]:
            if other not in seen:
                seen.add(other)
                depth[other], tree_branch[other] = depth[bus] + 1, branch
                queue.append(other)
    return depth, tree_branch
