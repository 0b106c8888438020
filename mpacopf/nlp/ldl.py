"""Factorisation and solve of a symmetric matrix K, in 4x4 blocks.

`blocks` has 16 entries for each block of the pattern, then four for each node. It holds the upper
triangle of K before `factorise`. After it, the diagonal block of node k holds M, where M A M' = D
for what was left of that block; the row's other blocks are multiplied by M; and the node's four
entries are 1 / D.
"""

import math
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Index
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.packed import Packed
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.pivot import diagonalise
from mpacopf.nlp.simd import (
    Rows,
    aligned_zeros,
    less_combination,
    load,
    mix,
    rows_at,
    splat,
    store,
    store_rows,
    total,
    totals,
)

SINGULAR = -1


class Factors(NamedTuple):
    """What the solves read."""

    blocks: Floats | Packed
    reciprocals: Floats


def factors_in(pattern: Pattern, blocks: Floats) -> Factors:
    first = 16 * len(pattern.column)
    return Factors(blocks[:first], blocks[first:])


def zero_blocks(pattern: Pattern) -> Floats:
    return aligned_zeros(16 * len(pattern.column) + 4 * (len(pattern.start) - 1))


@inline
def reciprocals_at(pattern: Pattern, node: Index) -> Index:
    return 16 * len(pattern.column) + 4 * node


@kernel
def factorise(pattern: Pattern, blocks: Floats) -> int:
    """The number of negative eigenvalues, or SINGULAR if a pivot is zero or NaN."""
    start, first = pattern.start, reciprocals_at(pattern, 0)
    for batch in pattern.batches:
        a, b, c, d = batch[0], batch[1], batch[2], batch[3]
        at = 16 * start[a], 16 * start[b], 16 * start[c], 16 * start[d]
        diagonalise(blocks, at, (first + 4 * a, first + 4 * b, first + 4 * c, first + 4 * d))
        for lane in range(4):
            if lane == 0 or batch[lane] != batch[lane - 1]:
                _update_ancestors(pattern, blocks, np.int64(batch[lane]))
    negatives, size = 0, 0.0
    for reciprocal in blocks[first:]:
        negatives, size = negatives + (reciprocal < 0), size + reciprocal
    return negatives if math.isfinite(size) else SINGULAR


@inline
def _update_ancestors(pattern: Pattern, blocks: Floats, node: Index) -> None:
    pivot, end = np.int64(pattern.start[node]), np.int64(pattern.start[node + 1])
    reciprocals, update = reciprocals_at(pattern, node), np.int64(pattern.first_update[node])
    for right in range(pivot + 1, end):
        rows = rows_at(blocks, 16 * right)
        scaled = transform(blocks, 16 * pivot, reciprocals, rows, blocks, 16 * right)
        for left in range(pivot + 1, right + 1):
            target = pattern.target[np.uint64(update)]
            subtract_product(blocks, 16 * target, blocks, 16 * left, scaled)
            update += 1


@inline
def transform(
    blocks: Floats, pivot: Index, reciprocals: Index, rows: Rows, to: Floats, at: int
) -> Rows:
    """Store M times the rows, and return that divided by D."""
    zero, by = splat(0.0), load(blocks, reciprocals)
    a = zero - less_combination(zero, blocks, pivot, 1, rows)
    b = zero - less_combination(zero, blocks, pivot + 4, 1, rows)
    c = zero - less_combination(zero, blocks, pivot + 8, 1, rows)
    d = zero - less_combination(zero, blocks, pivot + 12, 1, rows)
    store_rows(to, at, (a, b, c, d))
    return a * splat(by[0]), b * splat(by[1]), c * splat(by[2]), d * splat(by[3])


@inline
def less_product(start: Rows, blocks: Floats, left: int, right: Rows) -> Rows:
    """start - left' right"""
    return (
        less_combination(start[0], blocks, left, 4, right),
        less_combination(start[1], blocks, left + 1, 4, right),
        less_combination(start[2], blocks, left + 2, 4, right),
        less_combination(start[3], blocks, left + 3, 4, right),
    )


@inline
def subtract_product(target: Floats, at: int, blocks: Floats, left: int, right: Rows) -> None:
    store_rows(target, at, less_product(rows_at(target, at), blocks, left, right))


@kernel
def forward(pattern: Pattern, factors: Factors, values: Floats) -> None:
    """The first half of solving K x = values, in the first four entries a node.

    Zeros are skipped, so a sparse right-hand side costs little.
    """
    blocks, reciprocals = factors
    for node in range(len(pattern.start) - 1):
        own, pivot = load(values, 4 * node), np.int64(pattern.start[node])
        if total(own * own) == 0:
            continue
        a, b, c, d = rows_at(blocks, 16 * pivot)
        transformed = totals(a * own, b * own, c * own, d * own)
        store(values, 4 * node, transformed)
        scaled = transformed * load(reciprocals, 4 * node)
        for block in range(pivot + 1, pattern.start[node + 1]):
            at = 4 * pattern.column[np.uint64(block)]
            store(values, at, load(values, at) - mix(scaled, rows_at(blocks, 16 * block)))


@kernel
def backward(pattern: Pattern, factors: Factors, values: Floats) -> None:
    """The second half, which leaves x."""
    for node in range(len(pattern.start) - 2, -1, -1):
        _substitute(pattern, factors, values, node)


@inline
def _substitute(pattern: Pattern, factors: Factors, values: Floats, node: int) -> None:
    pivot, (blocks, reciprocals) = np.int64(pattern.start[node]), factors
    a = b = c = d = splat(0.0)
    for block in range(pattern.start[node + 1] - 1, pivot, -1):
        x, rows = load(values, 4 * pattern.column[np.uint64(block)]), rows_at(blocks, 16 * block)
        a, b, c, d = a + rows[0] * x, b + rows[1] * x, c + rows[2] * x, d + rows[3] * x
    rest = load(values, 4 * node) - totals(a, b, c, d)
    scaled = rest * load(reciprocals, 4 * node)
    store(values, 4 * node, mix(scaled, rows_at(blocks, 16 * pivot)))
