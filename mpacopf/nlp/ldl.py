"""Factorisation and solve: K = U' D U, in 4x4 blocks, with U's diagonal blocks the identity.

`blocks` has 16 entries for each block of the pattern. It holds the upper triangle of K before
`factorise`, and after it the inverse of D on the diagonal and U elsewhere.
"""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.nlp.jit import kernel, part
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.pivot import SINGULAR, invert
from mpacopf.nlp.simd import Vector, combine, load, splat, store, vector

Rows = tuple[Vector, Vector, Vector, Vector]


@part
def rows_of(blocks: Floats, block: int) -> Rows:
    at = 16 * block
    return load(blocks, at), load(blocks, at + 4), load(blocks, at + 8), load(blocks, at + 12)


@kernel
def factorise(pattern: Pattern, blocks: Floats) -> int:
    """The number of negative eigenvalues, or SINGULAR if a pivot is zero or NaN."""
    start, _, target = pattern
    negatives, update = 0, 0
    for node in range(len(start) - 1):
        pivot = np.int64(start[node])
        negatives += invert(blocks, 16 * pivot)
        if negatives >= SINGULAR:
            return SINGULAR
        # From the right, so that the blocks to the left are still those of D U.
        for right in range(start[node + 1] - 1, pivot, -1):
            scaled = _product(blocks, pivot, rows_of(blocks, right))
            for left in range(pivot + 1, right + 1):
                _subtract_transposed_product(blocks, target[np.uint64(update)], left, scaled)
                update += 1
            for row in range(4):
                store(blocks, 16 * right + 4 * row, scaled[row])
    return negatives


@part
def _product(blocks: Floats, left: int, right: Rows) -> Rows:
    at = 16 * left
    return (
        combine(blocks, at, 1, right),
        combine(blocks, at + 4, 1, right),
        combine(blocks, at + 8, 1, right),
        combine(blocks, at + 12, 1, right),
    )


@part
def _subtract_transposed_product(blocks: Floats, target: int, left: int, right: Rows) -> None:
    for row in range(4):
        at = 16 * target + 4 * row
        store(blocks, at, load(blocks, at) - combine(blocks, 16 * left + row, 4, right))


@kernel
def solve(pattern: Pattern, blocks: Floats, values: Floats) -> None:
    """Overwrite the first four entries a node of `values` with the solution of K x = values."""
    nodes = len(pattern.start) - 1
    for node in range(nodes):
        store(values, 4 * node, eliminate(pattern, blocks, values, node))
    for node in range(nodes - 1, -1, -1):
        _substitute(pattern, blocks, values, node)


@part
def eliminate(pattern: Pattern, blocks: Floats, values: Floats, node: int) -> Vector:
    """One step of the forward solve. Returns the node's entries times the inverse of D."""
    own, pivot = load(values, 4 * node), np.int64(pattern.start[node])
    a, b, c, d = splat(own[0]), splat(own[1]), splat(own[2]), splat(own[3])
    for block in range(pivot + 1, pattern.start[node + 1]):
        at, rows = 4 * pattern.column[np.uint64(block)], rows_of(blocks, block)
        store(values, at, load(values, at) - (a * rows[0] + b * rows[1] + c * rows[2] + d * rows[3]))
    rows = rows_of(blocks, pivot)
    return a * rows[0] + b * rows[1] + c * rows[2] + d * rows[3]


@part
def _substitute(pattern: Pattern, blocks: Floats, values: Floats, node: int) -> None:
    a = b = c = d = splat(0.0)
    for block in range(pattern.start[node + 1] - 1, pattern.start[node], -1):
        known, rows = load(values, 4 * pattern.column[np.uint64(block)]), rows_of(blocks, block)
        a, b, c, d = a + rows[0] * known, b + rows[1] * known, c + rows[2] * known, d + rows[3] * known
    sums = vector(total(a), total(b), total(c), total(d))
    store(values, 4 * node, load(values, 4 * node) - sums)


@part
def total(value: Vector) -> float:
    return float((value[0] + value[2]) + (value[1] + value[3]))
