"""How eliminated variables respond to their costs, from the factors of the condensed matrix K.

With B their columns in the rows and D their curvatures, that is inv(D) + C' inv(K) C, where
C = B inv(D).

The forward solve of a column touches only the path from its node to the root of the elimination
tree, and an entry of the result is a product along the part that two paths share. Columns go
through in groups of four, as the lanes of the vectors.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Index, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.ldl import less_product, reciprocals_at, subtract_product, transform
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.program import Linearisation
from mpacopf.nlp.simd import aligned_zeros, load, mix, rows_at, splat, store_rows


class Columns(NamedTuple):
    variables: Ints  # by the lowest node of their rows
    slots: Ints  # variables x 2
    start: Ints  # groups + 1
    nodes: Ints  # the union of each group's paths, rising


def plan_columns(pattern: Pattern, rows: Ints, variables: Ints) -> Columns:
    """A variable's two `rows` are slots of one node or of adjacent nodes."""
    lowest = rows[variables].min(axis=1).astype(np.int64) // 4
    order = np.argsort(lowest)
    heads = lowest[np.append(order, np.repeat(order[-1:], -len(order) % 4))]
    start = np.zeros(len(heads) // 4 + 1, np.int64)
    nodes = np.empty(pattern.depth[heads].sum(), np.uint32)
    _find_paths(pattern, heads, start, nodes)
    return Columns(variables[order], rows[variables[order]], start, nodes[: start[-1]].copy())


class ColumnSolver:
    """One thread's workspace."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._dense = aligned_zeros(16 * (len(pattern.start) - 1))  # zero between calls
        self._along_paths = aligned_zeros(0)  # a block a node: four slots by four columns

    def solve(
        self, columns: Columns, work: Linearisation, coefficients: Floats, v: Floats
    ) -> tuple[Floats, Floats]:
        """The variables' steps and that matrix. `v` is a step after its forward solve."""
        count = len(columns.variables)
        if len(self._along_paths) < 16 * len(columns.nodes):
            self._along_paths = aligned_zeros(32 * len(columns.nodes))
        steps, matrix = np.empty(count), np.empty((count, count))
        scratch = self._dense, self._along_paths
        inputs = work.blocks, work.diagonal, coefficients, v
        _solve_groups(self._pattern, columns, *inputs, *scratch, steps, matrix)
        return steps, matrix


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
    columns: Columns,
    blocks: Floats,
    inverses: Floats,
    coefficients: Floats,
    v: Floats,
    dense: Floats,
    along_paths: Floats,
    steps: Floats,
    matrix: Floats,
) -> None:
    zero, first = splat(0.0), 4 * (len(pattern.start) - 1)
    for group in range(len(columns.start) - 1):
        own, total = range(4 * group, min(4 * group + 4, len(steps))), zero
        for j in own:
            for link in range(2):
                weight = coefficients[columns.variables[j], link]
                dense[4 * columns.slots[j, link] + j % 4] += (
                    weight * inverses[first + columns.variables[j]]
                )
        for k in range(columns.start[group], columns.start[group + 1]):
            node = np.int64(columns.nodes[k])
            _eliminate(pattern, blocks, dense, node, along_paths, k)
            total = total + mix(load(v, 4 * node), rows_at(dense, 16 * node))
        for earlier in range(group + 1):
            _multiply(columns, along_paths, earlier, group, dense, matrix)
        for j in own:
            steps[j] = v[first + columns.variables[j]] - total[j % 4]
            matrix[j, j] += inverses[first + columns.variables[j]]
        for k in range(columns.start[group], columns.start[group + 1]):
            store_rows(dense, 16 * columns.nodes[k], (zero, zero, zero, zero))


@inline
def _eliminate(
    pattern: Pattern, blocks: Floats, columns: Floats, node: Index, forward: Floats, k: int
) -> None:
    """One step of the forward solve. In `columns`, the node's rows end up divided by D."""
    pivot = np.int64(pattern.start[node])
    rows = rows_at(columns, 16 * node)
    scaled = transform(blocks, 16 * pivot, reciprocals_at(pattern, node), rows, forward, 16 * k)
    store_rows(columns, 16 * node, scaled)
    for block in range(pivot + 1, pattern.start[node + 1]):
        subtract_product(columns, 16 * pattern.column[np.uint64(block)], blocks, 16 * block, scaled)


@inline
def _multiply(
    columns: Columns, along_paths: Floats, earlier: int, group: int, scaled: Floats, matrix: Floats
) -> None:
    """In a postorder, what an earlier group has from this one's first node on, it shares."""
    zero, nodes = splat(0.0), columns.nodes
    first, tile = nodes[columns.start[group]], (zero, zero, zero, zero)
    k = columns.start[earlier + 1] - 1
    while k >= columns.start[earlier] and nodes[k] >= first:
        tile = less_product(tile, along_paths, 16 * k, rows_at(scaled, 16 * nodes[k]))
        k -= 1
    for i in range(4 * earlier, min(4 * earlier + 4, len(matrix))):
        for j in range(4 * group, min(4 * group + 4, len(matrix))):
            matrix[i, j] = matrix[j, i] = -tile[i % 4][j % 4]
