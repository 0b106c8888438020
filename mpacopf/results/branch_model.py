"""The flows at a point, in plain complex arithmetic that the solver does not use."""

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Floats
from mpacopf.grid.network import Branches

Complexes = NDArray[np.complex128]


class BranchModel:
    """An ideal transformer at the from end, in series with a pi section."""

    def __init__(self, branches: Branches) -> None:
        self._from_bus, self._to_bus = branches.from_bus, branches.to_bus
        self._series = 1 / (branches.r + 1j * branches.x)
        self._half_charging = 0.5j * branches.b
        self._inverse_ratio = np.exp(-1j * branches.shift) / branches.tap

    def flows(self, vm: Floats, va: Floats) -> tuple[Complexes, Complexes]:
        """The complex power that enters each branch at its from end and at its to end."""
        return self.flows_at(vm * np.exp(1j * va))

    def flows_at(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        """The last axis is that of the buses, and becomes that of the branches."""
        near, far = voltage[..., self._from_bus] * self._inverse_ratio, voltage[..., self._to_bus]
        current = self._series * (near - far)
        return (
            near * np.conj(self._half_charging * near + current),
            far * np.conj(self._half_charging * far - current),
        )
