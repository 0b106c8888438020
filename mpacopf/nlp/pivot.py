"""One symmetric 4x4 block A brought to diagonal form, M A M' = D, in registers.

Pivots are chosen as by Bunch and Parlett. Where they would take a 2x2 pivot on p and q, this
takes the direction e_p + e_q or e_p - e_q, whose curvature is large, so that D stays diagonal.
M is kept, and never the inverse of A: a bus at a voltage bound has a nearly singular block, and
products with its explicit inverse lose the digits that the inertia depends on.
"""

import numpy as np

from mpacopf.arrays import Floats, Index
from mpacopf.nlp.jit import inline
from mpacopf.nlp.ordered import as_ordered
from mpacopf.nlp.simd import Rows, Vector, mix, rows_at, splat, store, total, vector

_OFF_DIAGONAL_HANDICAP = 0.64


@inline
def diagonalise(blocks: Floats, at: Index, reciprocals_at: int) -> int:
    """Replace the block, given by its upper triangle, by M. Store 1 / D; count its negatives."""
    matrix = _mirrored(rows_at(blocks, at))
    transform = _unit(0), _unit(1), _unit(2), _unit(3)
    waiting, negatives = splat(1.0), 0
    for stage in range(4):
        direction, retired = _choose(matrix) if stage < 3 else (waiting, waiting)
        waiting = waiting - retired
        row, transform_row = mix(direction, matrix), mix(direction, transform)
        reciprocal = 1 / total(row * direction)
        multipliers = row * waiting * splat(reciprocal)
        matrix = _remaining(_less_outer(matrix, multipliers, row), waiting)
        transform = _less_outer(transform, multipliers, transform_row)
        store(blocks, at + 4 * stage, transform_row)
        blocks[reciprocals_at + stage] = reciprocal
        negatives += reciprocal < 0
    return negatives


@inline
def _unit(k: Index) -> Vector:
    return vector(k == 0, k == 1, k == 2, k == 3)


@inline
def _mirrored(upper: Rows) -> Rows:
    a, b, c, d = upper
    return (
        a,
        vector(a[1], b[1], b[2], b[3]),
        vector(a[2], b[2], c[2], c[3]),
        vector(a[3], b[3], c[3], d[3]),
    )


@inline
def _tagged(entry: float, row: int, column: int) -> np.int64:
    """An entry's size, with its place in the last bits: the largest then says where it is."""
    return as_ordered(abs(entry)) & ~15 | 4 * row + column


@inline
def _choose(matrix: Rows) -> tuple[Vector, Vector]:
    """The direction to pivot on, and the unit vector of the index that it retires."""
    a, b, c, d = matrix
    diagonal = max(
        max(_tagged(a[0], 0, 0), _tagged(b[1], 1, 1)), max(_tagged(c[2], 2, 2), _tagged(d[3], 3, 3))
    )
    handicap = splat(_OFF_DIAGONAL_HANDICAP)
    a, b, c = a * handicap, b * handicap, c * handicap
    off_diagonal = max(
        max(_tagged(a[1], 0, 1), _tagged(a[2], 0, 2), _tagged(a[3], 0, 3)),
        max(_tagged(b[2], 1, 2), _tagged(b[3], 1, 3), _tagged(c[3], 2, 3)),
    )
    if diagonal > off_diagonal:
        return _unit(diagonal & 3), _unit(diagonal & 3)
    p, q = _unit(off_diagonal >> 2 & 3), _unit(off_diagonal & 3)
    row_p, row_q = mix(p, matrix), mix(q, matrix)
    agree = total(row_p * q) * total(row_p * p + row_q * q) >= 0
    return p + q * splat(1.0 if agree else -1.0), p


@inline
def _less_outer(matrix: Rows, left: Vector, right: Vector) -> Rows:
    return (
        matrix[0] - splat(left[0]) * right,
        matrix[1] - splat(left[1]) * right,
        matrix[2] - splat(left[2]) * right,
        matrix[3] - splat(left[3]) * right,
    )


@inline
def _remaining(matrix: Rows, waiting: Vector) -> Rows:
    return (
        matrix[0] * (waiting * splat(waiting[0])),
        matrix[1] * (waiting * splat(waiting[1])),
        matrix[2] * (waiting * splat(waiting[2])),
        matrix[3] * (waiting * splat(waiting[3])),
    )
