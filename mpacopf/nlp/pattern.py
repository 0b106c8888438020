"""Analysis: an elimination order for a graph, and where every block of its factor lives.

The matrix has a 4x4 block for each node and each edge. Node k's four slots, in elimination
order, are entries 4k to 4k+3 of a vector. Only the upper triangle is stored, by block rows.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from mpacopf.arrays import Bools, Ints
from mpacopf.nlp.jit import kernel


class Pattern(NamedTuple):
    start: Ints  # nodes + 1: row k is blocks start[k] to start[k + 1], its diagonal block first
    column: Ints  # blocks: the node of each block's columns, rising within a row
    target: Ints  # updates: the block that each product lands in, node by node
    first_update: Ints  # nodes + 1
    depth: Ints  # nodes: on the path to the root of the elimination tree, with its own
    batches: Ints  # n x 4: independent nodes, in an order of elimination; the last may repeat


def indices(values: Ints | list[int]) -> Ints:
    """Unsigned, so that kernels skip the test for a negative index."""
    return np.ascontiguousarray(values, dtype=np.uint32)


def analyse(
    nodes: int, first: Ints, second: Ints, early: Bools | None = None
) -> tuple[Ints, Pattern]:
    """Each node's place in the elimination order, and the pattern, for edges first-second.

    An `early` node is eliminated before its neighbours, which have to be adjacent to each other.
    """
    if early is None or not early.any():
        place, filled = _minimum_degree(nodes, first, second)
    else:
        place, filled = _early_nodes_first(early, first, second)
    postorder = _postorder(_parents(filled))
    filled = _sorted(filled[np.argsort(postorder)][:, np.argsort(postorder)])
    off_diagonal, parents = np.diff(filled.indptr).astype(np.int64) - 1, _parents(filled)
    first_update = np.cumsum(np.append(0, off_diagonal * (off_diagonal + 1) // 2))
    targets = np.zeros(first_update[-1], np.uint32)
    parts = (
        filled.indptr,
        filled.indices,
        targets,
        first_update,
        _depths(parents),
        _batches(parents),
    )
    pattern = Pattern(*map(indices, parts))
    _find_targets(pattern)
    return postorder[place], pattern


def _parents(filled: csc_array) -> list[int]:
    """In the elimination tree; -1 for a root."""
    start, column = filled.indptr, filled.indices
    first = column[np.minimum(start[:-1] + 1, len(column) - 1)]
    return list(np.where(np.diff(start) > 1, first, -1).tolist())


def _depths(parents: list[int]) -> Ints:
    depths = [0] * (len(parents) + 1)
    for node in reversed(range(len(parents))):
        depths[node] = depths[parents[node]] + 1
    return np.array(depths[:-1])


def _batches(parents: list[int]) -> Ints:
    """Always the four lowest nodes whose children are done, which stays near the postorder."""
    waiting = np.bincount(np.add(parents, 1), minlength=len(parents) + 1)[1:].tolist()
    ready, batches = [node for node, children in enumerate(waiting) if not children], []
    while ready:
        batch = [heapq.heappop(ready) for _ in ready[:4]]
        batches.append((batch + 3 * batch[-1:])[:4])
        for parent in (parents[node] for node in batch if parents[node] >= 0):
            waiting[parent] -= 1
            if not waiting[parent]:
                heapq.heappush(ready, parent)
    return np.array(batches)


def _minimum_degree(nodes: int, first: Ints, second: Ints) -> tuple[Ints, csc_array]:
    """SuperLU orders and fills a Laplacian, whose factor has no entry that cancels."""
    apart = first != second
    edges = csc_array((np.ones(apart.sum()), (first[apart], second[apart])), shape=(nodes, nodes))
    edges = edges + edges.T
    laplacian = csc_array(diags_array(edges.sum(axis=0) + 1e-9) - edges)
    factors = splu(laplacian, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    lower = csc_array(factors.L)
    lower.eliminate_zeros()
    return factors.perm_c, _sorted(lower)


def _early_nodes_first(early: Bools, first: Ints, second: Ints) -> tuple[Ints, csc_array]:
    """They cause no fill, so the order of the other nodes does not depend on them."""
    own = early[first] | early[second]
    place, filled = _minimum_degree(len(early), first[~own], second[~own])
    order = np.lexsort([place, ~early])
    filled, place = abs(filled[place[order]][:, place[order]]), np.argsort(order)
    ends = np.sort([place[first[own]], place[second[own]]], axis=0)[::-1]
    return place, _sorted(filled + csc_array((np.ones(own.sum()), tuple(ends)), filled.shape))


def _sorted(matrix: csc_array) -> csc_array:
    matrix.sort_indices()
    return matrix


def _postorder(parents: list[int]) -> Ints:
    """Renumber so that each subtree is contiguous: its updates then stay in the cache."""
    size = [1] * (len(parents) + 1)  # the last entry stands for the parent of the roots
    for node, above in enumerate(parents):
        size[above] += size[node]
    number, unused = [0] * len(parents), [0] * len(parents) + [len(parents)]
    for node in reversed(range(len(parents))):
        number[node] = unused[node] = unused[parents[node]] - 1
        unused[parents[node]] -= size[node]
    return np.array(number)


@kernel
def _find_targets(pattern: Pattern) -> None:
    start, column, target = pattern.start, pattern.column, pattern.target
    update = 0
    for node in range(len(start) - 1):
        for right in range(start[node] + 1, start[node + 1]):
            for left in range(start[node] + 1, right + 1):
                block = np.int64(start[column[left]])
                while column[block] != column[right]:
                    block += 1
                target[update] = block
                update += 1


def locate(pattern: Pattern, first: Ints, second: Ints) -> Ints:
    """Where the entries for pairs of slots are stored, in either order."""
    upper, lower = np.minimum(first, second).astype(np.int64), np.maximum(first, second)
    nodes = len(pattern.start) - 1
    keys = np.repeat(np.arange(nodes), np.diff(pattern.start)) * nodes + pattern.column
    block = np.searchsorted(keys, upper // 4 * nodes + lower // 4)
    return indices(16 * block + 4 * (upper % 4) + lower % 4)
