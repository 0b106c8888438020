"""Anderson acceleration of a fixed-point iteration whose vectors are spread over ranks."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.world import World

_MEMORY = 10
_RIDGE = 1e-10


class Anderson:
    """An extrapolation that does not lower the residual is undone, for the plain step."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.forget()

    def forget(self) -> None:
        self._images: list[Floats] = []
        self._residuals: list[Floats] = []
        self._last_norm = np.inf

    def next_point(self, image: Floats, residual: Floats) -> Floats:
        """`image` is the plain step from the last point; `residual` is weighted as it contracts."""
        (norm,) = self._world.sum(residual @ residual)
        if len(self._images) > 1 and not norm <= self._last_norm:
            plain = self._images[-1]
            self.forget()
            return plain
        self._images = [*self._images[-_MEMORY:], image]
        self._residuals = [*self._residuals[-_MEMORY:], residual]
        self._last_norm = norm
        changes = np.diff(self._residuals, axis=0)
        count = len(changes)
        sums = np.array(self._world.sum(*(changes @ changes.T).ravel(), *changes @ residual))
        gram = sums[: count**2].reshape(count, count)
        ridge = _RIDGE * (np.trace(gram) + norm) + np.finfo(float).tiny
        mixture = np.linalg.solve(gram + ridge * np.eye(count), sums[count**2 :])
        return np.asarray(image - mixture @ np.diff(self._images, axis=0))
