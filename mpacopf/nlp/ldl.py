"""Factorisation and solve of a symmetric matrix K, in 4x4 blocks.

`blocks` has 16 entries for each block of the pattern, then four for each node. It holds the upper
triangle of K before `factorise`. After it, the diagonal block of node k holds M, where M A M' = D
for what was left of that block; the row's other blocks are multiplied by M; and the node's four
entries are 1 / D.
"""

import math

import numpy as np

from mpacopf.arrays import Floats, Index
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.pivot import diagonalise
from mpacopf.nlp.simd import (
    Rows,
    Vector,
    aligned_zeros,
    combine,
    load,
    mix,
    rows_at,
    splat,
    store,
    total,
    totals,
)  # fmt: skip

SINGULAR = -1


def zero_blocks(pattern: Pattern) -> Floats:
    return aligned_zeros(16 * len(pattern.column) + 4 * (len(pattern.start) - 1))


@inline
def reciprocals_at(pattern: Pattern, node: int) -> int:
    return 16 * len(pattern.column) + 4 * node


@kernel
def factorise(pattern: Pattern, blocks: Floats) -> int:
    """The number of negative eigenvalues, or SINGULAR if a pivot is zero or NaN."""
    negatives, update = 0, 0
    for node in range(len(pattern.start) - 1):
        pivot, end = np.int64(pattern.start[node]), np.int64(pattern.start[node + 1])
        negatives += diagonalise(blocks, 16 * pivot, reciprocals_at(pattern, node))
        if not math.isfinite(total(load(blocks, reciprocals_at(pattern, node)))):
            return SINGULAR
        for right in range(pivot + 1, end):
            scaled = _transform(blocks, pivot, right, reciprocals_at(pattern, node))
            for left in range(pivot + 1, right + 1):
                _update(blocks, pattern.target[np.uint64(update)], left, scaled)
                update += 1
    return negatives


@inline
def _transform(blocks: Floats, pivot: Index, block: int, reciprocals: int) -> Rows:
    """Multiply a block by M in place, and return it divided by D as well."""
    rows = rows_at(blocks, 16 * block)
    for row in range(4):
        store(blocks, 16 * block + 4 * row, combine(blocks, 16 * pivot + 4 * row, 1, rows))
    a, b, c, d = rows_at(blocks, 16 * block)
    by = load(blocks, reciprocals)
    return a * splat(by[0]), b * splat(by[1]), c * splat(by[2]), d * splat(by[3])


@inline
def _update(blocks: Floats, target: int, left: int, right: Rows) -> None:
    """target -= left' right"""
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


@inline
def eliminate(pattern: Pattern, blocks: Floats, values: Floats, node: int) -> Vector:
    """One step of the forward solve. Returns M times the node's entries."""
    own, pivot = load(values, 4 * node), np.int64(pattern.start[node])
    a, b, c, d = rows_at(blocks, 16 * pivot)
    transformed = totals(a * own, b * own, c * own, d * own)
    scaled = transformed * load(blocks, reciprocals_at(pattern, node))
    for block in range(pivot + 1, pattern.start[node + 1]):
        at = 4 * pattern.column[np.uint64(block)]
        store(values, at, load(values, at) - mix(scaled, rows_at(blocks, 16 * block)))
    return transformed


@inline
def _substitute(pattern: Pattern, blocks: Floats, values: Floats, node: int) -> None:
    pivot = np.int64(pattern.start[node])
    a = b = c = d = splat(0.0)
    for block in range(pattern.start[node + 1] - 1, pivot, -1):
        x, rows = load(values, 4 * pattern.column[np.uint64(block)]), rows_at(blocks, 16 * block)
        a, b, c, d = a + rows[0] * x, b + rows[1] * x, c + rows[2] * x, d + rows[3] * x
    rest = load(values, 4 * node) - totals(a, b, c, d)
    scaled = rest * load(blocks, reciprocals_at(pattern, node))
    store(values, 4 * node, mix(scaled, rows_at(blocks, 16 * pivot)))
