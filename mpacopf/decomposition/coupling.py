"""The rows lower <= sum_t A_t x_t <= upper, as far as one rank's blocks touch them.

An *entry* is one block's share of one row, (A_t x_t)_r. Arrays over entries run block by block;
arrays over rows follow `Coupling.ids`. A row that several ranks touch is kept by each of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.decomposition.parallel.communicator import Communicator


@dataclass(frozen=True)
class BlockRows:
    """The rows that one block touches."""

    ids: Ints  # the same number for a row in every block that touches it
    matrix: csr_array  # those rows of A_t
    lower: Floats
    upper: Floats
    penalty: Floats | None = None  # of a unit past a bound; infinite, or None, where it must hold
    # It shares each row with its hub alone, which is the last block before it that is none.
    is_satellite: bool = False


class Coupling:
    def __init__(self, comm: Communicator, blocks: Sequence[BlockRows]) -> None:
        self.comm, self.matrices = comm, [rows.matrix for rows in blocks]
        counts = [matrix.shape[0] for matrix in self.matrices]
        self.entries = _slices(counts)
        self.block_of = np.repeat(np.arange(len(counts)), counts)
        self.columns = _slices([matrix.shape[1] for matrix in self.matrices])
        self.diagonal = _block_diagonal(self.matrices)
        ids = np.concatenate([np.zeros(0, np.int64), *(rows.ids for rows in blocks)])
        self.ids, first, self.row_of = np.unique(ids, return_index=True, return_inverse=True)
        self.lower = np.concatenate([np.zeros(0), *(rows.lower for rows in blocks)])[first]
        self.upper = np.concatenate([np.zeros(0), *(rows.upper for rows in blocks)])[first]
        penalties = (
            np.full(len(r.ids), np.inf) if r.penalty is None else r.penalty for r in blocks
        )
        self.penalty = np.concatenate([np.zeros(0), *penalties])[first]
        self.satellites: dict[int, list[int]] = {}  # by hub
        hub = 0
        for index, block in enumerate(blocks):
            if block.is_satellite:
                self.satellites.setdefault(hub, []).append(index)
            else:
                hub = index
        self.is_satellite = is_satellite = np.array([rows.is_satellite for rows in blocks], bool)
        self.in_star = np.bincount(self.row_of, is_satellite[self.block_of], len(self.ids)) > 0
        self.has_stars = bool(comm.max(is_satellite.any())[0])  # on any rank
        self._shared = self._find_shared_rows()
        self.owned = np.ones(len(self.ids), bool)  # by the lowest rank, so sums count a row once
        for rank, rows in self._shared.items():
            self.owned[rows] &= rank > comm.rank
        self.touches = self.total(np.ones(len(ids)))

    def _find_shared_rows(self) -> dict[int, Ints]:
        span = (self.ids[0], self.ids[-1]) if len(self.ids) else (np.inf, -np.inf)
        offers = {
            rank: self.ids[(low <= self.ids) & (self.ids <= high)]
            for rank, (low, high) in enumerate(self.comm.table(span))
            if rank != self.comm.rank and low <= span[1] and span[0] <= high
        }
        answers = self.comm.exchange(offers)
        shared = {rank: np.flatnonzero(np.isin(self.ids, ids)) for rank, ids in answers.items()}
        return {rank: rows for rank, rows in shared.items() if len(rows)}

    def total(self, entries: Floats) -> Floats:
        """Each row's sum of entries over all ranks, added in rank order so that copies agree."""
        own = np.bincount(self.row_of, entries, len(self.ids)).astype(float, copy=False)
        if not self._shared:
            return own
        parts = self.comm.exchange({rank: own[rows] for rank, rows in self._shared.items()})
        total = np.zeros(len(own))
        for rank in sorted([*parts, self.comm.rank]):
            total[self._shared.get(rank, slice(None))] += parts.get(rank, own)
        return total

    def neighbours(self, rows: Bools) -> Bools:
        """Which rows share a variable with one of these, on any rank."""
        shared = np.zeros(self.diagonal.shape[1])
        shared[self.diagonal[np.flatnonzero(rows[self.row_of])].indices] = 1.0
        return self.total(np.abs(self.diagonal @ shared)) > 0

    def excess(self, totals: Floats) -> Floats:
        """How far each row is above its upper bound, or, negative, below its lower one."""
        return np.asarray(totals - np.clip(totals, self.lower, self.upper))

    def dot(self, left: Floats, right: Floats) -> float:
        """This rank's share of an inner product over rows."""
        return float(left[self.owned] @ right[self.owned])


def peak(values: Floats) -> float:
    """The largest size, NaN if there is one, and 0 of nothing."""
    return float(np.abs(values).max(initial=0.0))


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(a, b) for a, b in pairwise(np.cumsum([0, *sizes]).tolist())]


def _block_diagonal(matrices: list[csr_array]) -> csr_array:
    columns = np.cumsum([0, *(matrix.shape[1] for matrix in matrices)])
    data = np.concatenate([np.zeros(0), *(matrix.data for matrix in matrices)])
    shifted = (matrix.indices + first for matrix, first in zip(matrices, columns, strict=False))
    indices = np.concatenate([np.zeros(0, np.int64), *shifted])
    starts = np.cumsum(np.concatenate([[0], *(np.diff(matrix.indptr) for matrix in matrices)]))
    return csr_array((data, indices, starts), shape=(len(starts) - 1, columns[-1]))
