"""One rank's blocks, with their rows and their latest x."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.decomposition.block import Block, BlockOutcome, BlockStatus, Penalty
from mpacopf.decomposition.coupling import Coupling
from mpacopf.decomposition.parallel.workers import Workers

Value = TypeVar("Value")


class UnsolvedBlocks(Exception):
    """Raised on every rank once a block on any of them ends unsolved."""

    def __init__(self, infeasible: bool) -> None:
        self.infeasible = infeasible


class LocalBlocks:
    def __init__(
        self, blocks: Sequence[Block], coupling: Coupling, workers: Workers, count: int
    ) -> None:
        """`count` is the number of blocks on all ranks."""
        self.blocks, self.coupling, self.workers, self.count = blocks, coupling, workers, count
        self.comm = coupling.comm
        self.x = np.concatenate([np.zeros(0), *(block.start() for block in blocks)])
        self.costs = np.full(len(blocks), np.nan)
        self.unsolved: dict[int, BlockStatus] = {}
        # What each block did since `take_work`.
        self.steps, self.seconds = np.zeros(len(blocks), int), np.zeros(len(blocks))

    def touched_by(self, entries: Bools) -> Bools:
        """Which blocks have any of these entries."""
        return np.bincount(self.coupling.block_of[entries], minlength=len(self.blocks)) > 0

    def entries(self) -> Floats:
        return np.asarray(self.coupling.diagonal @ self.x)

    def penalty(self, index: int, price: Floats, weight: Floats, centre: Floats) -> Penalty:
        """One block's part of arrays over entries."""
        own = self.coupling.entries[index]
        return Penalty(self.coupling.matrices[index], price[own], weight[own], centre[own])

    def each(self, work: Callable[[int], Value], indices: Sequence[int]) -> list[Value]:
        """Work on some blocks, side by side. Collective, so that an error stops every rank."""
        with self.comm.together():
            return self.workers.map(lambda index: self.timed(work, index), indices)

    def timed(self, work: Callable[[int], Value], index: int) -> Value:
        started = time.perf_counter()
        value = work(index)
        self.seconds[index] += time.perf_counter() - started
        return value

    def solve(
        self, penalty: Callable[[int], Penalty], indices: Sequence[int] | None = None
    ) -> None:
        chosen = range(len(self.blocks)) if indices is None else indices
        self.each(lambda index: self.keep(index, self.blocks[index].solve(penalty(index))), chosen)
        self.require_solved()

    def keep(self, index: int, outcome: BlockOutcome) -> bool:
        """Note an outcome. True if it is a solution, which one with a NaN is not."""
        finite = np.isfinite(outcome.cost) and np.isfinite(outcome.x).all()
        self.steps[index] += outcome.steps
        if finite:
            self.x[self.coupling.columns[index]], self.costs[index] = outcome.x, outcome.cost
        if outcome.status is not BlockStatus.SOLVED:
            self.unsolved[index] = outcome.status
        elif not finite:
            self.unsolved[index] = BlockStatus.FAILED
        return index not in self.unsolved

    def require_solved(self) -> None:
        infeasible = BlockStatus.INFEASIBLE in self.unsolved.values()
        unsolved, any_infeasible = self.comm.max(len(self.unsolved), infeasible)
        if unsolved:
            raise UnsolvedBlocks(bool(any_infeasible))

    def take_work(self) -> tuple[int, int, Floats]:
        """Blocks worked on and Newton steps, over all ranks; and this rank's seconds a block."""
        seconds = self.seconds.copy()
        blocks, steps = self.comm.sum(np.count_nonzero(seconds), self.steps.sum())
        self.steps[:], self.seconds[:] = 0, 0.0
        return int(blocks), int(steps), seconds
