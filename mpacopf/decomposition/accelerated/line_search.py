"""The safe iteration: all blocks at one barrier parameter and one step length.

The step is then the exact Newton step of the whole problem, and the filter method applies.
"""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.accelerated.iterate import CoupledIterate
from mpacopf.decomposition.accelerated.progress import COMPLEMENTARITY_TOLERANCE, total_values
from mpacopf.decomposition.block import Barrier
from mpacopf.nlp.measures import Direction, Errors, Values


class CoupledLineSearch:
    """A coupled iterate as the filter method sees it. Methods are collective."""

    def __init__(self, iterate: CoupledIterate) -> None:
        self._iterate, self._rows, self._local = iterate, iterate.rows, iterate.local
        self._indices = range(len(iterate.blocks))
        self.has_new_rows = False  # after the last step, which makes it another barrier problem

    @property
    def values(self) -> Values:
        return self._iterate.values

    @property
    def errors(self) -> Errors:
        return self._iterate.errors

    @property
    def final_barrier(self) -> float:
        own = [response.final_barrier for _, _, response in self._iterate.answers()]
        of_rows = 0.1 * COMPLEMENTARITY_TOLERANCE * self.errors.scale
        of_rows = max(of_rows, self._iterate.least_barrier)
        return -self._local.comm.max(-min([*own, of_rows]))[0]

    def newton_step(self, mu: float) -> Direction | None:
        if mu != self._iterate.barrier.mu:
            self._iterate.refresh(Barrier(mu, is_shared=True))
        change = self._iterate.multiplier_step()
        if change is None:
            return None
        self._change, self._target = change, self._iterate.residual
        return self._direct(change)

    def corrected_step(self, length: float, mu: float) -> Direction:
        blocks, self._target = self._iterate.blocks, length * self._target + self._met
        changes = self._local.each(lambda index: blocks[index].correct(length), self._indices)
        change = self._iterate.solve_schur(self._target, dict(enumerate(changes)), {})
        assert change is not None  # the matrix is the same
        return self._direct(change)

    def uncorrected_step(self, mu: float) -> Direction:
        for block in self._iterate.blocks:
            block.drop_corrections()
        return self._direct(self._change)

    def _direct(self, change: Floats) -> Direction:
        iterate, rows, coupling = self._iterate, self._rows, self._local.coupling
        unseen, comm = iterate.unseen(change), coupling.comm
        steps = self._local.each(
            lambda index: iterate.blocks[index].direct(unseen[rows.of_block(index)]), self._indices
        )
        dx = np.concatenate([np.zeros(0), *(x for x, _ in steps)])
        self._total_step = coupling.total(coupling.diagonal @ dx)[rows.rows]
        self._row_step = rows.step(change, iterate.barrier.mu)
        table = np.array([rows.direction(self._row_step), *(measures for _, measures in steps)])
        return Direction(*comm.max(*table[:, :2].max(axis=0)), *comm.sum(*table[:, 2:].sum(axis=0)))

    def trial(self, primal: float, dual: float, mu: float) -> Values:
        blocks, rows = self._iterate.blocks, self._rows
        values = self._local.each(lambda index: blocks[index].trial(primal, dual), self._indices)
        point = self._trial = rows.moved(self._row_step, primal, dual)
        totals = self._iterate.totals + primal * self._total_step
        rows.reset_slacks(totals, point)
        self._met = rows.residual(totals, point)
        return total_values(self._local.comm, rows, point, self._met, values)

    def accept(self) -> None:
        iterate = self._iterate
        self._local.x = np.concatenate([np.zeros(0), *(block.accept() for block in iterate.blocks)])
        self._local.steps += 1
        self._rows.point = self._trial
        self.has_new_rows = iterate.refresh(iterate.barrier)
