"""Bounds as inequalities and pins, and points placed inside them."""

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.pattern import indices
from mpacopf.nlp.program import Program

_DEAR = 100.0
_NO_ROOM = 1e-9  # bounds closer than this fix their variable


class BoundSet:
    """Which slots have bounds. Instances may move those of the `varying` slots, or fix them."""

    def __init__(self, lower: Floats, upper: Floats, varying: Ints) -> None:
        self._lower, self._upper, self._varying = lower, upper, varying
        movable = upper - lower > _NO_ROOM
        movable[varying] = True
        slots, is_upper = np.nonzero(np.isfinite([lower, upper]).T & movable[:, None])
        self.slots, self.signs = indices(slots), 1.0 - 2.0 * is_upper
        self._last: tuple[Floats, tuple[Floats, Ints, Floats]] | None = None

    def values(self, lower: Floats, upper: Floats) -> tuple[Floats, Ints, Floats]:
        """An instance's bounds, pinned slots and their values, given the varying slots' bounds."""
        key, last = np.append(lower, upper), self._last
        if last is None or not np.array_equal(key, last[0]):
            last = self._last = key, self._values(lower, upper)
        return last[1]

    def _values(self, varying_lower: Floats, varying_upper: Floats) -> tuple[Floats, Ints, Floats]:
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[self._varying], upper[self._varying] = varying_lower, varying_upper
        pinned = np.flatnonzero(upper - lower <= _NO_ROOM)
        values = lower[pinned]
        # The inequalities of a pinned variable stay, out of its way.
        lower[pinned], upper[pinned] = values - 1, values + 1
        bounds = np.where(self.signs > 0, lower[self.slots], upper[self.slots])
        return bounds, indices(pinned), values


def push_inside(program: Program, v: Floats, share: float, mu: float) -> None:
    """Move variables off their bounds by this share of their range, or of 1 if that is less.

    One so dear that the barrier would hold it nearer than that goes where it would be held.
    """
    structure, instance = program.model.structure, program.instance
    is_lower = structure.bound_signs > 0
    lower, upper = np.full(len(v), -np.inf), np.full(len(v), np.inf)
    lower[structure.bound_slots[is_lower]] = instance.bounds[is_lower]
    upper[structure.bound_slots[~is_lower]] = instance.bounds[~is_lower]
    margin = share * np.minimum(upper - lower, 1.0)
    np.clip(v, lower + margin, upper - margin, out=v)
    eliminated = slice(len(v) - len(instance.cost), None)
    slope = instance.cost[:, 1] + np.sum(
        instance.eliminated_coefficients * v[structure.eliminated_rows], axis=1
    )
    dear = (slope * margin[eliminated] > _DEAR * mu) & np.isfinite(lower[eliminated])
    v[eliminated][dear] = lower[eliminated][dear] + mu / slope[dear]
    v[instance.pinned_slots] = instance.pinned_values
