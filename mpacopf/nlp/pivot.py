"""The inverse and the inertia of one symmetric 4x4 block, by sweeps with Bunch-Parlett pivots.

A sweep on every index turns a matrix into minus its inverse. `waiting` has a 1 in the lane of
each index not yet swept. Every loop is bounded, so a NaN cannot hang the search.
"""

from mpacopf.arrays import Floats
from mpacopf.nlp.jit import part
from mpacopf.nlp.simd import Vector, load, splat, store, vector

SINGULAR = 1 << 40  # stands in for a count of negative eigenvalues, and spoils any sum of them
_GROWTH_BALANCE = 0.64


@part
def invert(blocks: Floats, at: int) -> int:
    """Replace the block, given by its upper triangle, by its inverse. Count its negatives."""
    _mirror(blocks, at)
    waiting, left, negatives = splat(1.0), 4, 0
    while left > 0:
        diagonal, k = _largest_diagonal(blocks, at, waiting)
        off_diagonal, p, q = _largest_off_diagonal(blocks, at, waiting) if left > 1 else (0.0, 0, 0)
        if diagonal > _GROWTH_BALANCE * off_diagonal:
            negatives += blocks[at + 5 * k] < 0
            _sweep_one(blocks, at, k)
            waiting, left = waiting - _unit(k), left - 1
        elif off_diagonal > 0:
            negatives += 1  # such a pivot has a negative determinant
            _sweep_two(blocks, at, p, q)
            waiting, left = waiting - _unit(p) - _unit(q), left - 2
        else:
            return SINGULAR
    for row in range(at, at + 16, 4):
        store(blocks, row, splat(0.0) - load(blocks, row))
    return negatives


@part
def _unit(k: int) -> Vector:
    return vector(k == 0, k == 1, k == 2, k == 3)


@part
def _mirror(blocks: Floats, at: int) -> None:
    a, b, c, d = load(blocks, at), load(blocks, at + 4), load(blocks, at + 8), load(blocks, at + 12)
    store(blocks, at + 4, vector(a[1], b[1], b[2], b[3]))
    store(blocks, at + 8, vector(a[2], b[2], c[2], c[3]))
    store(blocks, at + 12, vector(a[3], b[3], c[3], d[3]))


@part
def _largest_diagonal(blocks: Floats, at: int, waiting: Vector) -> tuple[float, int]:
    largest, where = 0.0, 0
    for k in range(4):
        size = abs(blocks[at + 5 * k]) * waiting[k]
        if size > largest:
            largest, where = size, k
    return largest, where


@part
def _largest_off_diagonal(blocks: Floats, at: int, waiting: Vector) -> tuple[float, int, int]:
    largest, where = 0.0, 0
    for entry in (1, 2, 3, 6, 7, 11):
        size = abs(blocks[at + entry]) * waiting[entry >> 2] * waiting[entry & 3]
        if size > largest:
            largest, where = size, entry
    return largest, where >> 2, where & 3


@part
def _sweep_one(blocks: Floats, at: int, k: int) -> None:
    others = splat(1.0) - _unit(k)
    swept = (load(blocks, at + 4 * k) * others - _unit(k)) * splat(1 / blocks[at + 5 * k])
    for row in range(at, at + 16, 4):
        store(blocks, row, load(blocks, row) * others - splat(blocks[row + k]) * swept)
    store(blocks, at + 4 * k, swept)


@part
def _sweep_two(blocks: Floats, at: int, p: int, q: int) -> None:
    pp, pq, qq = blocks[at + 5 * p], blocks[at + 4 * p + q], blocks[at + 5 * q]
    scale = splat(1 / (pp * qq - pq * pq))
    others = splat(1.0) - _unit(p) - _unit(q)
    row_p = load(blocks, at + 4 * p) * others - _unit(p)
    row_q = load(blocks, at + 4 * q) * others - _unit(q)
    swept_p = (splat(qq) * row_p - splat(pq) * row_q) * scale
    swept_q = (splat(pp) * row_q - splat(pq) * row_p) * scale
    for row in range(at, at + 16, 4):
        change = splat(blocks[row + p]) * swept_p + splat(blocks[row + q]) * swept_q
        store(blocks, row, load(blocks, row) * others - change)
    store(blocks, at + 4 * p, swept_p)
    store(blocks, at + 4 * q, swept_q)
