"""A Newton step that waits, between its forward and its backward solve, for a change of costs.

Every period has one, so they are most of a run's memory, and are packed. Single precision, or
five bytes, is too little: small pivots amplify the rounding, and the last iterations then crawl.
"""

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp import ldl
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.nlp.measures import Direction
from mpacopf.nlp.packed import BYTES, empty_packed, pack, unpack
from mpacopf.nlp.program import Point, Program


class PendingStep:
    def __init__(self, system: NewtonSystem) -> None:
        work = system.work
        self._blocks = empty_packed(16 * len(system.model.pattern.column))
        self._limit_gradients = empty_packed(len(work.limit_gradients))
        # Not packed: an output's step is a large multiple of a small difference of these.
        self._reciprocals, self._forward = np.empty((2, len(work.rows)))
        self._eliminated = np.empty((3, len(work.cost_gradient)))

    @staticmethod
    def size(system: NewtonSystem) -> int:
        """In bytes."""
        work = system.work
        packed = 16 * len(system.model.pattern.column) + len(work.limit_gradients)
        return BYTES * packed + 2 * work.rows.nbytes + 3 * work.cost_gradient.nbytes

    def keep(self, system: NewtonSystem, point: Point) -> None:
        """After `start_step`."""
        work, v, eliminated = system.work, system.step.v, slice(4 * system.nodes, None)
        pack(work.blocks, self._blocks)
        pack(work.limit_gradients, self._limit_gradients)
        self._reciprocals[:], self._forward[:] = system.factors.reciprocals, v[: eliminated.start]
        self._eliminated[:] = v[eliminated], work.diagonal[eliminated], work.residual[eliminated]
        self._apart = np.flatnonzero(work.h != point.s)  # most slacks have their true value
        self._h = work.h[self._apart]

    def finish(
        self,
        system: NewtonSystem,
        program: Program,
        point: Point,
        pull: tuple[Ints, Floats],
        mu: float,
        overshoot: float,
    ) -> Direction:
        """In any thread's workspace. `pull` has variables, and slopes to add to their costs."""
        work, v, eliminated = system.work, system.step.v, slice(4 * system.nodes, None)
        v[eliminated], work.diagonal[eliminated], work.residual[eliminated] = self._eliminated
        work.h[:], work.h[self._apart] = point.s, self._h
        unpack(self._limit_gradients, work.limit_gradients)
        system.reduce_pull(program, *pull)
        factors = ldl.Factors(self._blocks, self._reciprocals)
        ldl.forward(system.model.pattern, factors, v)
        v[: eliminated.start] += self._forward
        return system.finish_step(program, point, mu, overshoot, factors)
