"""Partial factorisation of a dense symmetric matrix, which leaves a Schur complement.

LAPACK has no partial symmetric indefinite factorisation. This one uses the blocks and the pivots
of `ldl`. The upper triangle is stored by columns of blocks, and the right-hand side is the last
column of the matrix.
"""

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.ldl import less_product, transform
from mpacopf.nlp.pivot import diagonalise
from mpacopf.nlp.simd import aligned_zeros, load, mix, rows_at, splat, store, store_rows, totals


class DenseSystem:
    """Of `size` unknowns, the first `count` are eliminated. Call the methods in their order."""

    def __init__(self, size: int, count: int) -> None:
        self._size, self._count, self._padding = size, count, -count % 4
        self._pivots, self._columns = (count + 3) // 4, (size + self._padding) // 4 + 1
        self._reciprocals = 8 * self._columns * (self._columns + 1)
        self._blocks = aligned_zeros(self._reciprocals + 4 * self._pivots)
        self.add(np.arange(-self._padding, 0), np.eye(self._padding), np.zeros(self._padding))

    def add(self, where: Ints, matrix: Floats, rhs: Floats) -> None:
        """A symmetric matrix in some of the unknowns."""
        _add(self._blocks, where + self._padding, self._size + self._padding, matrix, rhs)

    def eliminate(self) -> tuple[Floats, Floats, int]:
        """The Schur complement, its right-hand side, and the negative eigenvalues of the pivot."""
        scratch, left = aligned_zeros(16 * self._pivots), self._size - self._count
        _factorise(self._blocks, self._pivots, self._columns, scratch)
        matrix, rhs = np.empty((left, left)), np.empty(left)
        _extract(self._blocks, 4 * self._pivots, matrix, rhs)
        return matrix, rhs, int(np.count_nonzero(self._blocks[self._reciprocals :] < 0))

    def substitute(self, others: Floats) -> Floats:
        """The eliminated unknowns, given the others."""
        x, first = np.zeros(4 * self._columns), 4 * self._pivots
        x[first : first + len(others)], x[first + len(others)] = others, -1.0
        _substitute(self._blocks, self._pivots, self._columns, x)
        return x[self._padding : first]


@inline
def _block(row: int, column: int) -> int:
    return 8 * column * (column + 1) + 16 * row


@inline
def _entry(first: int, second: int) -> np.uint64:
    row, column = min(first, second), max(first, second)
    return np.uint64(_block(row >> 2, column >> 2) + 4 * (row & 3) + (column & 3))


@kernel
def _add(blocks: Floats, where: Ints, last: int, matrix: Floats, rhs: Floats) -> None:
    for i in range(len(where)):
        blocks[_entry(where[i], last)] += rhs[i]
        for j in range(i + 1):
            blocks[_entry(where[i], where[j])] += matrix[i, j]


@kernel
def _extract(blocks: Floats, first: int, matrix: Floats, rhs: Floats) -> None:
    for i in range(len(rhs)):
        rhs[i] = blocks[_entry(first + i, first + len(rhs))]
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = blocks[_entry(first + i, first + j)]


@kernel
def _factorise(blocks: Floats, pivots: int, columns: int, scaled: Floats) -> None:
    """Left-looking, so that each block is summed in registers. `scaled` is a column over D."""
    for column in range(columns):
        for row in range(column + 1):
            at, by = _block(row, column), _block(0, columns) + 4 * row  # `by` has 1 / D
            tile = rows_at(blocks, at)
            for k in range(min(row, pivots)):
                tile = less_product(tile, blocks, _block(k, row), rows_at(scaled, 16 * k))
            store_rows(blocks, at, tile)
            if row < min(column, pivots):
                over_d = transform(blocks, _block(row, row), by, tile, blocks, at)
                store_rows(scaled, 16 * row, over_d)
            elif row < pivots:
                diagonalise(blocks, (at, at, at, at), (by, by, by, by))


@kernel
def _substitute(blocks: Floats, pivots: int, columns: int, x: Floats) -> None:
    for row in range(pivots - 1, -1, -1):
        a = b = c = d = splat(0.0)
        for column in range(row + 1, columns):
            known, rows = load(x, 4 * column), rows_at(blocks, _block(row, column))
            a, b = a - rows[0] * known, b - rows[1] * known
            c, d = c - rows[2] * known, d - rows[3] * known
        scaled = totals(a, b, c, d) * load(blocks, _block(0, columns) + 4 * row)
        store(x, 4 * row, mix(scaled, rows_at(blocks, _block(row, row))))
