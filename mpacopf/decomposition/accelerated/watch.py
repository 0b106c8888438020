"""What a run of second-order steps has come to: a solution, a shortfall, or nothing."""

import math
from dataclasses import dataclass

from mpacopf.decomposition.accelerated.newton import COMPLEMENTARITY_TOLERANCE, Measures
from mpacopf.decomposition.scheme import Status

_PATIENCE = 40  # steps without progress
_STEADY_STEPS = 4
_STEPS_AT_THE_CEILING = 15


@dataclass
class Watch:
    """Counts are floats, like every scalar of a checkpoint."""

    attempts: float = 0
    least_error: float = math.inf
    least_cost: float = math.inf
    idle: float = 0
    excess: float = 0.0
    steady: float = 0
    at_ceiling: float = 0

    def verdict(self, now: Measures, tol: float) -> Status | None:
        if now.lost:
            return None
        is_stationary = not now.unsolved and now.complementarity <= COMPLEMENTARITY_TOLERANCE
        if is_stationary and now.violation <= tol:
            return Status.CONVERGED
        # At such prices blocks waste power in erratic ways, so the shortfall settles long before
        # they do.
        is_short = now.excess > tol and now.violation > tol
        error = now.unexplained + now.block_violation + abs(now.excess - self.excess) * 10
        self.steady = self.steady + 1 if is_short and error < 0.1 * now.excess else 0
        self.at_ceiling = self.at_ceiling + 1 if is_short else 0
        self.excess = now.excess
        return Status.INFEASIBLE if self.steady >= _STEADY_STEPS else None

    @property
    def suspects_shortfall(self) -> bool:
        """Prices stay at the ceiling, but the steps are too erratic to be taken at their word."""
        return self.at_ceiling >= _STEPS_AT_THE_CEILING

    def is_stuck(self, now: Measures, mu: float) -> bool:
        """Progress is a new least error, or a new least cost with the rows nearly closed."""
        error = now.unexplained + now.block_violation + math.sqrt(mu)
        error += min(now.dual_error, 1e-5) + 1e-6 * now.unsolved
        self.idle += not self.at_ceiling
        if error < 0.95 * self.least_error:
            self.least_error, self.idle = error, 0
        if now.violation < 1e-3 and now.objective < self.least_cost - 1e-9 * abs(now.objective):
            self.least_cost, self.idle = now.objective, 0
        return bool(now.lost) or self.idle > _PATIENCE or not math.isfinite(error)
