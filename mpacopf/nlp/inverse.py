"""B' inv(K) B and B' inv(K) r for a few sparse columns B, from the factors of K.

The forward solve of a column touches only the path from its node to the root of the elimination
tree, and an entry of the result is a product along the part that two paths share. Columns go
through in groups of four, as the lanes of the vectors.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.ldl import less_product, reciprocals_at, subtract_product, transform
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.simd import aligned_zeros, load, mix, rows_at, splat, store, store_rows


class _Paths(NamedTuple):
    """The union of each group's paths, by rising node."""

    start: Ints  # groups + 1
    nodes: Ints
    forward: Floats  # a block for each of `nodes`: four slots by four columns


class ColumnSolver:
    """One thread's workspace."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._columns = aligned_zeros(16 * (len(pattern.start) - 1))  # zero between calls
        self._forward = aligned_zeros(0)

    def products(
        self, blocks: Floats, slots: Ints, weights: Floats, forward: Floats
    ) -> tuple[Floats, Floats]:
        """Column j has `weights[j]` in two `slots[j]` of one node or of adjacent nodes.

        `forward` is r after the forward solve.
        """
        count, lowest = len(slots), slots.min(axis=1).astype(np.int64) // 4
        order = np.argsort(lowest)
        padded = np.append(order, np.full(-count % 4, order[-1]))
        paths = self._paths(lowest[padded])
        matrix, vector = np.empty((len(padded), len(padded))), np.empty(len(padded))
        columns = slots[padded], weights[padded], self._columns
        _solve_groups(self._pattern, blocks, *columns, paths, forward, matrix, vector)
        place = np.argsort(order)
        return matrix.take(place, axis=0).take(place, axis=1), vector[place]

    def _paths(self, first_nodes: Ints) -> _Paths:
        start = np.zeros(len(first_nodes) // 4 + 1, np.int64)
        nodes = np.empty(self._pattern.depth[first_nodes].sum(), np.int64)
        _find_paths(self._pattern, first_nodes, start, nodes)
        if len(self._forward) < 16 * start[-1]:
            self._forward = aligned_zeros(32 * start[-1])
        return _Paths(start, nodes, self._forward)


@kernel
def _find_paths(pattern: Pattern, heads: Ints, start: Ints, nodes: Ints) -> None:
    """Moves each of `heads` up past the root."""
    count, past_root = 0, len(pattern.start) - 1
    for first in range(0, len(heads), 4):
        node = heads[first]
        while node < past_root:
            nodes[count], count = node, count + 1
            after_pivot, lowest = pattern.start[node] + 1, past_root
            is_root = after_pivot == pattern.start[node + 1]
            parent = past_root if is_root else np.int64(pattern.column[after_pivot])
            for k in range(first, first + 4):
                heads[k] = parent if heads[k] == node else heads[k]
                lowest = min(lowest, heads[k])
            node = lowest
        start[first // 4 + 1] = count


@kernel
def _solve_groups(
    pattern: Pattern,
    blocks: Floats,
    slots: Ints,
    weights: Floats,
    columns: Floats,
    paths: _Paths,
    forward: Floats,
    matrix: Floats,
    vector: Floats,
) -> None:
    zero = splat(0.0)
    for group in range(len(slots) // 4):
        for lane in range(4):
            for k in range(2):
                columns[4 * slots[4 * group + lane, k] + lane] += weights[4 * group + lane, k]
        total = zero
        for k in range(paths.start[group], paths.start[group + 1]):
            node = paths.nodes[k]
            _eliminate(pattern, blocks, columns, node, paths.forward, k)
            total = total + mix(load(forward, 4 * node), rows_at(columns, 16 * node))
        store(vector, 4 * group, total)
        for earlier in range(group + 1):
            _multiply(paths, earlier, group, columns, matrix)
        for k in range(paths.start[group], paths.start[group + 1]):
            store_rows(columns, 16 * paths.nodes[k], (zero, zero, zero, zero))


@inline
def _eliminate(
    pattern: Pattern, blocks: Floats, columns: Floats, node: int, forward: Floats, k: int
) -> None:
    """One step of the forward solve. In `columns`, the node's rows end up divided by D."""
    pivot = np.int64(pattern.start[node])
    rows = rows_at(columns, 16 * node)
    scaled = transform(blocks, 16 * pivot, reciprocals_at(pattern, node), rows, forward, 16 * k)
    store_rows(columns, 16 * node, scaled)
    for block in range(pivot + 1, pattern.start[node + 1]):
        subtract_product(columns, 16 * pattern.column[np.uint64(block)], blocks, 16 * block, scaled)


@inline
def _multiply(paths: _Paths, earlier: int, group: int, scaled: Floats, matrix: Floats) -> None:
    """In a postorder, what an earlier group has from this one's first node on, it shares."""
    first, tile = paths.nodes[paths.start[group]], (splat(0.0), splat(0.0), splat(0.0), splat(0.0))
    k = paths.start[earlier + 1] - 1
    while k >= paths.start[earlier] and paths.nodes[k] >= first:
        tile = less_product(tile, paths.forward, 16 * k, rows_at(scaled, 16 * paths.nodes[k]))
        k -= 1
    for row in range(4):
        for lane in range(4):
            i, j = 4 * earlier + row, 4 * group + lane
            matrix[i, j] = matrix[j, i] = -tile[row][lane]
