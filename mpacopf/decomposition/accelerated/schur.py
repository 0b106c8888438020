"""Solve (sum_t S_t + diagonal) y = rhs across ranks, where each S_t is dense on a block's rows.

A front takes in one block after another, and a row is eliminated as soon as its last block is
in. What a rank cannot eliminate is merged up a binary tree, so no rank sees more than a few
boundaries. For ramps this is a block tridiagonal solve.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.nlp.dense import DenseSystem


class Front(NamedTuple):
    ids: Ints
    shares: Floats  # how much of each row is in: 1 / its number of blocks for each
    matrix: Floats
    rhs: Floats


_EMPTY = Front(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)), np.zeros(0))


def plus_diagonal(matrix: Floats, diagonal: Floats | float) -> Floats:
    total = matrix.copy()
    total.flat[:: len(total) + 1] += diagonal
    return total


class _Eliminated(NamedTuple):
    ids: Ints
    rest: Ints  # the rows that their solution depends on
    system: DenseSystem
    negatives: int


class _Elimination:
    def __init__(self) -> None:
        self.done: list[_Eliminated] = []

    def absorb(self, front: Front, others: Iterable[Front]) -> Front:
        for other in others:
            front = self._merge(front, other)
        return front

    def _merge(self, first: Front, second: Front) -> Front:
        """The sum of two fronts, with its complete rows eliminated."""
        ids, where = np.unique(np.append(first.ids, second.ids), return_inverse=True)
        shares = np.bincount(where, np.append(first.shares, second.shares))
        waiting = shares < 1 - 1e-9
        where = np.argsort(np.argsort(waiting, kind="stable"))[where]
        system = DenseSystem(len(ids), len(ids) - int(waiting.sum()))
        system.add(where[: len(first.ids)], first.matrix, first.rhs)
        system.add(where[len(first.ids) :], second.matrix, second.rhs)
        matrix, rhs, negatives = system.eliminate()
        self.done.append(_Eliminated(ids[~waiting], ids[waiting], system, negatives))
        return Front(ids[waiting], np.asarray(shares[waiting], float), matrix, rhs)

    def substitute(self, known: dict[int, float]) -> None:
        for ids, rest, system, _ in reversed(self.done):
            values = system.substitute(np.array([known[row] for row in rest.tolist()]))
            known.update(zip(ids.tolist(), values.tolist(), strict=True))


def solve_fronts(
    comm: Communicator, workers: Workers, fronts: list[Front]
) -> tuple[dict[int, float], int]:
    """y for at least the rows of this rank's fronts, which hold their shares of everything.

    Also this rank's share of the matrix's negative eigenvalues.
    """
    elimination = _Elimination()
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
