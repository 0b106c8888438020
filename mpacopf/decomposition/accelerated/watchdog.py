"""When to give up the projected steps."""

import math
from dataclasses import dataclass

from mpacopf.decomposition.accelerated.iterate import CoupledIterate

_PATIENCE = 12.0  # full steps without progress
_ELASTIC_PATIENCE = (
    150.0  # blocks that get rid of power are concave, which the filter method crawls on
)
_SHORTEST_COUNTED = 0.25


@dataclass
class Watchdog:
    """Progress is a halving of the product of all errors, so it cannot go on for ever."""

    least_error: float = math.inf
    idle: float = 0.0

    def barks(self, iterate: CoupledIterate, length: float) -> bool:
        errors = iterate.errors
        # Each error stops counting near its tolerance.
        error = (iterate.values.violation + 1e-8) * (errors.dual + 1e-6)
        error *= errors.mean_complementarity / errors.scale + 1e-11
        error *= 1 + iterate.progress.unsolved
        self.idle += max(length, _SHORTEST_COUNTED)
        if error < self.least_error / 2:
            self.least_error, self.idle = error, 0.0
        patience = _PATIENCE * (1 + 3 * iterate.coupling.has_stars)  # their barrier falls slowly
        if iterate.progress.elastic_blocks and not iterate.coupling.has_stars:
            patience = _ELASTIC_PATIENCE
        return self.idle > patience or not math.isfinite(error)
