"""Symmetric 4x4 blocks A brought to diagonal form, M A M' = D, four blocks at a time.

Each block is a lane of the vectors, so that the long chain of dependent operations is shared.

Pivots are chosen as by Bunch and Parlett. Where they would take a 2x2 pivot on p and q, this
takes the direction e_p + e_q, whose curvature is large, so that D stays diagonal. M is kept, and
never the inverse of A: a bus at a voltage bound has a nearly singular block, and products with
its explicit inverse lose the digits that the inertia depends on.
"""

from mpacopf.arrays import Floats
from mpacopf.nlp.jit import inline
from mpacopf.nlp.simd import (
    Rows,
    Vector,
    absolute,
    if_greater,
    load,
    splat,
    store,
    transposed,
)  # fmt: skip

# An entry off the diagonal has to be twice the largest on it, so that e_p + e_q cannot cancel.
_OFF_DIAGONAL_HANDICAP = 0.5

Offsets = tuple[int, int, int, int]  # one a lane
Matrix = tuple[Rows, Rows, Rows, Rows]
Candidate = tuple[Vector, Vector, Vector]  # an entry's size, its row and its column


@inline
def diagonalise(blocks: Floats, at: Offsets, reciprocals_at: Offsets) -> None:
    """Replace each block, given by its upper triangle, by M, and store 1 / D."""
    upper = _gather(blocks, at, 0), _gather(blocks, at, 4), _gather(blocks, at, 8)
    matrix = _mirrored((*upper, _gather(blocks, at, 12)))
    transform = _unit(splat(0)), _unit(splat(1)), _unit(splat(2)), _unit(splat(3))
    waiting = reciprocals = splat(1.0), splat(1.0), splat(1.0), splat(1.0)
    for stage in range(4):
        direction, retired = _choose(matrix) if stage < 3 else (waiting, waiting)
        waiting = _less(waiting, splat(1.0), retired)
        row, transform_row = _mix(direction, matrix), _mix(direction, transform)
        reciprocal = splat(1.0) / _dot(row, direction)
        multipliers = _times(_times(row, waiting), (reciprocal, reciprocal, reciprocal, reciprocal))
        matrix = _remaining(_less_outer(matrix, multipliers, row), waiting)
        transform = _less_outer(transform, multipliers, transform_row)
        _scatter(blocks, at, 4 * stage, transform_row)
        reciprocals = reciprocals[1], reciprocals[2], reciprocals[3], reciprocal
    _scatter(blocks, reciprocals_at, 0, reciprocals)


@inline
def _gather(blocks: Floats, at: Offsets, row: int) -> Rows:
    a, b, c, d = at
    return transposed(
        (load(blocks, a + row), load(blocks, b + row), load(blocks, c + row), load(blocks, d + row))
    )


@inline
def _scatter(blocks: Floats, at: Offsets, row: int, entries: Rows) -> None:
    by_block = transposed(entries)
    for lane in range(4):
        store(blocks, at[lane] + row, by_block[lane])


@inline
def _choose(matrix: Matrix) -> tuple[Rows, Rows]:
    """The direction to pivot on, and the unit vector of the index that it retires."""
    a, b, c, d = matrix
    diagonal = _larger(
        _larger(_candidate(a[0], 0, 0), _candidate(b[1], 1, 1)),
        _larger(_candidate(c[2], 2, 2), _candidate(d[3], 3, 3)),
    )
    size, p, q = _larger(
        _larger(_larger(_candidate(a[1], 0, 1), _candidate(a[2], 0, 2)), _candidate(a[3], 0, 3)),
        _larger(_larger(_candidate(b[2], 1, 2), _candidate(b[3], 1, 3)), _candidate(c[3], 2, 3)),
    )
    _, p, q = _larger((size * splat(_OFF_DIAGONAL_HANDICAP), p, q), diagonal)
    return _less(_unit(p), if_greater(q, p, splat(-1.0), splat(0.0)), _unit(q)), _unit(p)


@inline
def _candidate(entry: Vector, row: int, column: int) -> Candidate:
    return absolute(entry), splat(row), splat(column)


@inline
def _larger(a: Candidate, b: Candidate) -> Candidate:
    return (
        if_greater(a[0], b[0], a[0], b[0]),
        if_greater(a[0], b[0], a[1], b[1]),
        if_greater(a[0], b[0], a[2], b[2]),
    )


@inline
def _unit(index: Vector) -> Rows:
    one, zero = splat(1.0), splat(0.0)
    a = if_greater(index, zero, one, zero)
    b, c = if_greater(index, one, one, zero), if_greater(index, splat(2.0), one, zero)
    return one - a, a - b, b - c, c


@inline
def _mirrored(upper: Matrix) -> Matrix:
    a, b, c, d = upper
    return a, (a[1], b[1], b[2], b[3]), (a[2], b[2], c[2], c[3]), (a[3], b[3], c[3], d[3])


@inline
def _dot(a: Rows, b: Rows) -> Vector:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@inline
def _times(a: Rows, b: Rows) -> Rows:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]


@inline
def _less(a: Rows, factor: Vector, b: Rows) -> Rows:
    return a[0] - factor * b[0], a[1] - factor * b[1], a[2] - factor * b[2], a[3] - factor * b[3]


@inline
def _mix(weights: Rows, matrix: Matrix) -> Rows:
    a, b, c, d = matrix
    return (
        _dot(weights, (a[0], b[0], c[0], d[0])),
        _dot(weights, (a[1], b[1], c[1], d[1])),
        _dot(weights, (a[2], b[2], c[2], d[2])),
        _dot(weights, (a[3], b[3], c[3], d[3])),
    )


@inline
def _less_outer(matrix: Matrix, left: Rows, right: Rows) -> Matrix:
    return (
        _less(matrix[0], left[0], right),
        _less(matrix[1], left[1], right),
        _less(matrix[2], left[2], right),
        _less(matrix[3], left[3], right),
    )


@inline
def _remaining(matrix: Matrix, waiting: Rows) -> Matrix:
    """With exact zeros in the rows and columns that have retired."""
    a, b, c, d = waiting
    upper = (
        _times(matrix[0], _times(waiting, (a, a, a, a))),
        _times(matrix[1], _times(waiting, (b, b, b, b))),
        _times(matrix[2], _times(waiting, (c, c, c, c))),
        _times(matrix[3], _times(waiting, (d, d, d, d))),
    )
    return _mirrored(upper)
