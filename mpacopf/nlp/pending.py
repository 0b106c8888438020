"""A Newton step that waits, between its forward and its backward solve, for a change of costs.

Every period has one, so they are most of a run's memory, and are packed. Single precision, or
five bytes, is too little: small pivots amplify the rounding, and the last iterations then crawl.
The copies are made in kernels, since each NumPy call would hand the GIL to another thread and back.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp import ldl
from mpacopf.nlp.jit import kernel
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.nlp.measures import Direction
from mpacopf.nlp.packed import BYTES, Packed, empty_packed, pack, unpack
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.program import Linearisation, Point, Program


class _Kept(NamedTuple):
    blocks: Packed
    limit_gradients: Packed
    # Not packed: an output's step is a large multiple of a small difference of these.
    reciprocals: Floats
    forward: Floats  # by slot
    eliminated: Floats  # their inverse curvatures, and their residuals


class PendingStep:
    def __init__(self, system: NewtonSystem) -> None:
        work = system.work
        self._kept = _Kept(
            empty_packed(16 * len(system.model.pattern.column)),
            empty_packed(len(work.limit_gradients)),
            np.empty(len(work.rows)),
            np.empty(len(work.residual)),
            np.empty((2, len(work.cost_gradient))),
        )

    @staticmethod
    def size(system: NewtonSystem) -> int:
        """In bytes."""
        work = system.work
        packed = 16 * len(system.model.pattern.column) + len(work.limit_gradients)
        return BYTES * packed + 2 * work.rows.nbytes + 3 * work.cost_gradient.nbytes

    def keep(self, system: NewtonSystem, point: Point) -> None:
        """After `start_step`."""
        work, step = system.work, system.step
        places = step.s.view(np.int64)  # it has no use until the step is finished
        count = _keep(work, step.v, point.s, self._kept, places)
        self._apart = places[:count].copy()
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
        work, v, kept = system.work, system.step.v, self._kept
        links = system.model.structure.eliminated_rows, program.instance.eliminated_coefficients
        _restore(kept, point.s, self._apart, self._h, work)
        _pull(system.model.pattern, kept, *links, *pull, v)
        factors = ldl.Factors(kept.blocks, kept.reciprocals)
        return system.finish_step(program, point, mu, overshoot, factors)


@kernel
def _keep(work: Linearisation, v: Floats, s: Floats, kept: _Kept, apart: Ints) -> int:
    """Also lists the few slacks that do not have their true value, and counts them."""
    pack(work.blocks, kept.blocks)
    pack(work.limit_gradients, kept.limit_gradients)
    first, count = len(work.rows), 0
    for slot in range(first):
        kept.reciprocals[slot] = work.blocks[np.uint64(len(kept.blocks.singles) + slot)]
    for slot in range(len(v)):
        kept.forward[slot] = v[slot]
    for k in range(len(v) - first):
        kept.eliminated[0, k] = work.diagonal[first + k]
        kept.eliminated[1, k] = work.residual[first + k]
    for i in range(len(s)):
        apart[count] = i
        count += work.h[i] != s[i]
    return count


@kernel
def _restore(kept: _Kept, s: Floats, apart: Ints, h: Floats, work: Linearisation) -> None:
    unpack(kept.limit_gradients, work.limit_gradients)
    for k in range(len(work.cost_gradient)):
        work.diagonal[len(work.rows) + k] = kept.eliminated[0, k]
        work.residual[len(work.rows) + k] = kept.eliminated[1, k]
    for i in range(len(s)):
        work.h[i] = s[i]
    for k in range(len(apart)):
        work.h[apart[k]] = h[k]


@kernel
def _pull(
    pattern: Pattern,
    kept: _Kept,
    rows: Ints,
    coefficients: Floats,
    variables: Ints,
    slopes: Floats,
    v: Floats,
) -> None:
    """The forward solve of the new slopes alone, added to the one that was kept."""
    for slot in range(len(v)):
        v[slot] = 0.0
    for k in range(len(variables)):
        rise = slopes[k] * kept.eliminated[0, variables[k]]
        v[len(kept.reciprocals) + variables[k]] -= rise
        for link in range(2):
            v[rows[variables[k], link]] += coefficients[variables[k], link] * rise
    ldl.forward(pattern, ldl.Factors(kept.blocks, kept.reciprocals), v)
    for slot in range(len(v)):
        v[slot] += kept.forward[slot]
