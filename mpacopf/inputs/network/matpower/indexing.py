"""Read, set and delete parts of a matrix by MATLAB's subscripts. None stands for a bare colon."""

from math import prod

import numpy as np

from mpacopf.arrays import Ints
from mpacopf.inputs.network.matpower.arithmetic import describe
from mpacopf.inputs.network.matpower.values import MAX_NUMBERS, Array, Budget, Matrix, Refusal

Subscripts = list[Array | None]


def extents(array: Array, subscripts: int) -> tuple[int, ...]:
    """What `end` means in each subscript."""
    if subscripts not in (1, 2):
        raise Refusal("a table takes one or two subscripts")
    return array.shape if subscripts == 2 else (array.size,)


def select(matrix: Matrix, subscripts: Subscripts, budget: Budget) -> Matrix:
    array, picks = matrix.array, _picks(matrix.array, subscripts, budget)
    if len(picks) == 2:
        lines = None if matrix.lines is None else matrix.lines[picks[0]]
        return Matrix(array[np.ix_(*picks)], lines)
    picked, subscript = array.T.flat[picks[0]], subscripts[0]
    if subscript is None:
        return Matrix(picked[:, None])
    if subscript.dtype != bool and 1 not in subscript.shape:
        return Matrix(picked.reshape(subscript.shape, order="F"))
    # A vector keeps its own direction; otherwise the subscript gives it.
    is_vector = 1 in array.shape and array.size != 1
    is_row = len(array if is_vector else subscript) == 1
    return Matrix(picked[None, :] if is_row else picked[:, None])


def store(matrix: Matrix, subscripts: Subscripts, new: Array, line: int, budget: Budget) -> None:
    """In place. With two subscripts the matrix grows, with zeros, to hold them."""
    if not matrix.array.size and any(subscript is None for subscript in subscripts):
        raise Refusal("a colon cannot be used to fill an empty table")
    picks = _picks(matrix.array, subscripts, budget, may_grow=len(subscripts) == 2)
    shape = [len(pick) for pick in picks]
    fits = _long_sides(new.shape) == _long_sides(tuple(shape)) or [new.size] == shape
    if new.size != 1 and not fits:
        raise Refusal(f"{describe(new)} numbers do not fit in {'x'.join(map(str, shape))} places")
    if not new.size:
        return
    values = new.item() if new.size == 1 else new.reshape(shape, order="F").copy()
    if matrix.array.dtype == bool and new.dtype != bool:
        raise Refusal("only true and false can be stored in the result of a comparison")
    if len(picks) == 1:
        matrix.array.T.flat[picks[0]] = values
    else:
        _grow(matrix, picks, line, budget)
        matrix.array[np.ix_(*picks)] = values


def delete(matrix: Matrix, subscripts: Subscripts, budget: Budget) -> None:
    if len(subscripts) != 2 or all(subscript is not None for subscript in subscripts):
        raise Refusal("only whole rows or columns can be deleted, as in x(3, :) = []")
    axis = 0 if subscripts[1] is None else 1
    gone = _picks(matrix.array, subscripts, budget)[axis]
    budget.spend(matrix.array.size)
    matrix.array = np.delete(matrix.array, gone, axis)
    if axis == 0 and matrix.lines is not None:
        matrix.lines = np.delete(matrix.lines, gone)


def _picks(
    array: Array, subscripts: Subscripts, budget: Budget, may_grow: bool = False
) -> list[Ints]:
    """Each subscript as positions from 0."""
    picks: list[Ints] = []
    for subscript, extent in zip(subscripts, extents(array, len(subscripts)), strict=True):
        budget.spend(extent if subscript is None else subscript.size)
        if subscript is None:
            picks.append(np.arange(extent))
            continue
        wanted = np.flatnonzero(subscript.T) + 1 if subscript.dtype == bool else subscript.T.ravel()
        last = MAX_NUMBERS if may_grow else extent
        for bad in wanted[(wanted < 1) | (wanted > last) | (wanted != np.floor(wanted))][:1]:
            raise Refusal(f"subscript {bad:g} is not a place in a {describe(array)} table")
        picks.append(wanted.astype(int) - 1)
    budget.spend(prod(map(len, picks)))
    return picks


def _grow(matrix: Matrix, picks: list[Ints], line: int, budget: Budget) -> None:
    old = matrix.array.shape
    new = [max(size, int(pick.max(initial=-1)) + 1) for size, pick in zip(old, picks, strict=True)]
    if tuple(new) != old:
        budget.spend(prod(max(1, size) for size in new))
        matrix.array = np.pad(matrix.array, ((0, new[0] - old[0]), (0, new[1] - old[1])))
        if matrix.lines is not None:
            matrix.lines = np.pad(matrix.lines, (0, new[0] - old[0]), constant_values=line)


def _long_sides(shape: tuple[int, ...]) -> list[int]:
    return [size for size in shape if size != 1]
