"""When to give up: on the projected steps, and on rows that will not hold."""

import math
from dataclasses import dataclass

from mpacopf.decomposition.accelerated.iterate import CoupledIterate

# Full steps without progress. Blocks with soft limits are concave where they get rid of power, and
# the filter method would be slower still on those.
_PATIENCE, _WITH_SOFT_LIMITS = 48.0, 150.0
_PLATEAU_STEPS, _GROSS = 30, 0.05  # the latter is a share of the first violation
_SHORTEST_COUNTED = 0.25
_NEARLY_FEASIBLE, _LEAST_GAIN = 1e-4, 1e-7  # the mean violation; a share of the cost


@dataclass
class Watchdog:
    """Progress is a halving of the errors' product, or a lower cost at a nearly feasible point.

    Neither can go on for ever.
    """

    least_error: float = math.inf
    least_cost: float = math.inf
    idle: float = 0.0
    highest_barrier: float = 0.0

    def barks(self, iterate: CoupledIterate, length: float) -> bool:
        errors = iterate.errors
        # Each error stops counting near its tolerance.
        error = (iterate.values.violation + 1e-8) * (errors.dual + 1e-6)
        error *= errors.mean_complementarity / errors.scale + 1e-11
        error *= 1 + iterate.progress.unsolved
        self.idle += max(length, _SHORTEST_COUNTED)
        if iterate.barrier.mu > 2 * self.highest_barrier:  # errors grow with the multipliers
            self.highest_barrier, self.least_error = iterate.barrier.mu, math.inf
        if error < self.least_error / 2:
            self.least_error, self.idle = error, 0.0
        cost = iterate.values.cost + iterate.values.penalty
        is_near = iterate.values.violation < _NEARLY_FEASIBLE * iterate.progress.inequalities
        if is_near and cost + _LEAST_GAIN * abs(cost) < self.least_cost:
            self.least_cost, self.idle = cost, 0.0
        patience = _WITH_SOFT_LIMITS if iterate.progress.elastic_blocks else _PATIENCE
        return self.idle > patience or not math.isfinite(error)


@dataclass
class Plateau:
    """Follows the violation that is left with the rows' multipliers at their l1 penalty.

    At such prices it pays to waste power in the lines, in ever new ways. The iterates then go on
    for hundreds of steps after the violation has stopped falling. Only a gross violation counts,
    because such waste can still cure a small one.
    """

    first_violation: float = 0.0
    least_violation: float = math.inf
    steps: float = 0  # since it last fell by a tenth

    def is_reached(self, iterate: CoupledIterate) -> bool:
        violation, self.steps = iterate.progress.total_row_violation, self.steps + 1
        if not iterate.values.violation <= violation:  # the blocks' own would blur it
            return False
        if violation < 0.9 * self.least_violation:
            self.least_violation, self.steps = violation, 0
        is_gross = _GROSS * self.first_violation < violation < 1.1 * self.least_violation
        return is_gross and self.steps >= _PLATEAU_STEPS
