"""Solve (sum_t S_t + diagonal) y = rhs across ranks, where each S_t is dense on a block's rows.

A front takes in one block after another, and a row is eliminated as soon as its last block is
in. What a rank cannot eliminate is merged up a binary tree, so no rank sees more than a few
boundaries. For ramps this is a block tridiagonal solve.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers


class Front(NamedTuple):
    ids: Ints
    shares: Floats  # how much of each row is in: 1 / its number of blocks for each
    matrix: Floats
    rhs: Floats


_EMPTY = Front(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)), np.zeros(0))


class _Eliminated(NamedTuple):
    """y[ids] = solved[:, -1] - solved[:, :-1] @ y[rest]"""

    ids: Ints
    rest: Ints
    solved: Floats
    negatives: int


class _Elimination:
    def __init__(self, counts_negatives: bool) -> None:
        self._counts_negatives = counts_negatives
        self.done: list[_Eliminated] = []

    def absorb(self, front: Front, others: Iterable[Front]) -> Front:
        for other in others:
            front, complete = _merge(front, other)
            if complete:
                front = self._eliminate(front, complete)
        return front

    def _eliminate(self, front: Front, count: int) -> Front:
        pivot, link = front.matrix[:count, :count], front.matrix[count:, :count]
        solved = _solve(pivot, np.vstack([link, front.rhs[:count]]).T)
        negatives = _negative_eigenvalues(pivot) if self._counts_negatives else 0
        self.done.append(_Eliminated(front.ids[:count], front.ids[count:], solved, negatives))
        update = link @ solved
        matrix = front.matrix[count:, count:] - update[:, :-1]
        rhs = front.rhs[count:] - update[:, -1]
        return Front(front.ids[count:], front.shares[count:], matrix, rhs)

    def substitute(self, known: dict[int, float]) -> None:
        for ids, rest, solved, _ in reversed(self.done):
            values = solved[:, -1] - solved[:, :-1] @ [known[row] for row in rest.tolist()]
            known.update(zip(ids.tolist(), values.tolist(), strict=True))


def solve_fronts(
    comm: Communicator, workers: Workers, fronts: list[Front], counts_negatives: bool = False
) -> tuple[dict[int, float], int]:
    """y for at least the rows of this rank's fronts, which hold their shares of everything.

    Also, if they are counted, this rank's share of the matrix's negative eigenvalues.
    """
    elimination = _Elimination(counts_negatives)
    sweeps = _sweeps(comm, fronts, workers.threads)
    front, *others = workers.map(lambda sweep: elimination.absorb(_EMPTY, sweep), sweeps)
    front = elimination.absorb(front, others)
    children, parent = _tree(comm)
    boundaries = {}
    for child in children:
        theirs = comm.receive(child)
        front, boundaries[child] = elimination.absorb(front, [theirs]), theirs.ids.tolist()
    known: dict[int, float] = {}
    if parent is not None:
        comm.send(front, parent)
        known = comm.receive(parent)
    elimination.substitute(known)
    for child in reversed(children):
        comm.send({row: known[row] for row in boundaries[child]}, child)
    return known, sum(step.negatives for step in elimination.done)


def _sweeps(comm: Communicator, fronts: list[Front], threads: int) -> list[list[Front]]:
    """A sweep that starts from an end of the horizon carries one boundary only."""
    if comm.size > 1 or threads == 1:
        return [fronts if 2 * comm.rank < comm.size else fronts[::-1]]
    work = np.cumsum([0, *(len(front.ids) ** 3 for front in fronts)])
    middle = int(np.searchsorted(work, work[-1] / 2))
    return [fronts[:middle], fronts[middle:][::-1]]


def _tree(comm: Communicator) -> tuple[list[int], int | None]:
    lowest_bit = comm.rank & -comm.rank or comm.size
    strides = (1 << level for level in range(comm.size.bit_length()))
    children = [comm.rank + s for s in strides if s < lowest_bit and comm.rank + s < comm.size]
    return children, comm.rank - lowest_bit if comm.rank else None


def _merge(first: Front, second: Front) -> tuple[Front, int]:
    """The sum of two fronts with its complete rows first, and the number of those."""
    ids, where = np.unique(np.append(first.ids, second.ids), return_inverse=True)
    shares = _add_up(where, first.shares, second.shares)
    waiting = shares < 1 - 1e-9
    order = np.argsort(waiting, kind="stable")
    where = np.argsort(order)[where]
    matrix = np.zeros((len(ids), len(ids)))
    old, new = where[: len(first.ids)], where[len(first.ids) :]
    matrix[new[:, None], new] = second.matrix
    matrix[old[:, None], old] += first.matrix
    rhs = _add_up(where, first.rhs, second.rhs)
    return Front(ids[order], shares[order], matrix, rhs), len(ids) - int(waiting.sum())


def _add_up(where: Ints, first: Floats, second: Floats) -> Floats:
    return np.asarray(np.bincount(where, np.append(first, second)), float)


def _solve(matrix: Floats, known: Floats) -> Floats:
    """By NumPy, which frees the GIL where SciPy's LAPACK wrappers do not."""
    try:
        return np.asarray(np.linalg.solve(matrix, known), float)
    except np.linalg.LinAlgError:
        return np.full(known.shape, np.nan)


def _negative_eigenvalues(matrix: Floats) -> int:
    """Nearly all have none, which Cholesky finds out sooner."""
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(matrix)
        return 0
    scale = (np.abs(np.diag(matrix)) + np.finfo(float).eps) ** -0.5
    balanced = matrix * np.outer(scale, scale)
    return int(np.sum(np.linalg.eigvalsh(balanced) < 0)) if np.isfinite(balanced).all() else 0
