"""Anderson acceleration of a fixed-point iteration whose vectors are spread over ranks."""

import math

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.parallel.communicator import Communicator

_MEMORY = 10
_RIDGE = 1e-10
_LONGEST_LEAP = 30.0  # plain steps; along a linear cost the residual cannot say how far is too far


class Anderson:
    """An extrapolation that does not lower the residual is undone, for the plain step."""

    def __init__(self, comm: Communicator) -> None:
        self._comm = comm
        self.forget()

    def forget(self) -> None:
        self._images: list[Floats] = []
        self._residuals: list[Floats] = []
        self._last_square = math.inf

    def next_point(self, image: Floats, residual: Floats, scale: Floats) -> Floats:
        """`image` is the plain step from the last point, which contracts in the scaled norm."""
        residual = scale * residual
        (square,) = self._comm.sum(residual @ residual)
        if len(self._images) > 1 and not square <= self._last_square:
            plain = self._images[-1]
            self.forget()
            return plain
        self._images = [*self._images[-_MEMORY:], image]
        self._residuals = [*self._residuals[-_MEMORY:], residual]
        self._last_square = square
        leap = self._mixture() @ np.diff(self._images, axis=0)
        (leap_square,) = self._comm.sum((scale * leap) @ (scale * leap))
        if leap_square > _LONGEST_LEAP**2 * square:
            leap *= _LONGEST_LEAP * math.sqrt(square / leap_square)
        return np.asarray(image - leap)

    def _mixture(self) -> Floats:
        """The combination of past changes that cancels most of the residual."""
        changes = np.diff(self._residuals, axis=0)
        count = len(changes)
        sums = self._comm.sum(*(changes @ changes.T).ravel(), *changes @ self._residuals[-1])
        gram = np.reshape(sums[: count**2], (count, count))
        ridge = _RIDGE * (np.trace(gram) + self._last_square) + np.finfo(float).tiny
        return np.asarray(np.linalg.solve(gram + ridge * np.eye(count), sums[count**2 :]), float)
