"""The filter line search of Waechter and Biegler, Mathematical Programming 106 (2006).

It is Ipopt's algorithm, with Ipopt's constants. It sees only sums and norms, so it serves one
program and many coupled ones alike.
"""

import math
from typing import Protocol

from mpacopf.nlp.measures import Direction, Errors, Values

_SHORTEST_STEP = 1e-9
_CORRECTIONS = 4
_MARGIN = 1e-5  # of the violation, that a trial point has to gain in one of the two measures


class Searchable(Protocol):
    """An iterate, with `values` and `errors` up to date."""

    @property
    def values(self) -> Values: ...

    @property
    def errors(self) -> Errors: ...

    @property
    def final_barrier(self) -> float: ...

    def newton_step(self, mu: float) -> Direction | None:
        """With the Hessian regularised until it descends. None if there is no such step."""

    def corrected_step(self, length: float, mu: float) -> Direction:
        """Solve again for the violation that the last trial met, on the same factors."""

    def uncorrected_step(self, mu: float) -> Direction: ...

    def trial(self, primal: float, dual: float, mu: float) -> Values:
        """The values at these lengths along the last step."""

    def accept(self) -> None:
        """Move to the last trial point."""


class FilterMethod:
    """The filter holds pairs of violation and barrier objective that later points must beat."""

    def __init__(self, iterate: Searchable, mu: float) -> None:
        self.iterate, self.mu = iterate, mu
        self.length = 1.0  # of the last step
        self._scale = max(iterate.values.violation, 1.0)
        self.reset()

    def reset(self) -> None:
        """For a new barrier problem, whose objective does not compare with the last one's."""
        self._pairs = [(1e4 * self._scale, -math.inf)]

    def step(self) -> bool:
        """False where no acceptable step is left, which is the call for restoration."""
        self._lower_barrier()
        iterate, mu = self.iterate, self.mu
        if (direction := iterate.newton_step(mu)) is None:
            return False
        slope = direction.cost_slope - mu * direction.log_slope
        length = self._lengths(direction)[0]
        if self._tries(direction, length, length, slope) or self._corrects(length, slope):
            return True
        direction = iterate.uncorrected_step(mu)
        while (length := length / 2) > _SHORTEST_STEP:
            if self._tries(direction, length, length, slope):
                return True
        return False

    def _lower_barrier(self) -> None:
        values, errors, final = self.iterate.values, self.iterate.errors, self.iterate.final_barrier
        while self.mu > final:
            mu, centrality = self.mu / errors.scale, errors.peak_complementarity - self.mu
            if max(values.worst_violation, 1e-2 * errors.dual, centrality / errors.scale) > 10 * mu:
                return
            self.mu = max(self.mu * min(0.2, math.sqrt(mu)), final)
            self.reset()

    def _lengths(self, direction: Direction) -> tuple[float, float]:
        return direction.lengths(min(0.01, max(self.mu, 1e-4)))

    def _tries(self, direction: Direction, length: float, credit: float, slope: float) -> bool:
        """Move there if the filter accepts it as a step of length `credit`."""
        self._trial = self.iterate.trial(length, self._lengths(direction)[1], self.mu)
        if not self._accepts(self.iterate.values, self._trial, credit, slope):
            return False
        self.iterate.accept()
        self.length = length
        return True

    def _corrects(self, first_length: float, slope: float) -> bool:
        """Second-order corrections, for as long as they lower the violation."""
        length, last = first_length, math.inf
        for _ in range(_CORRECTIONS):
            if not self.iterate.values.violation <= self._trial.violation < 0.99 * last:
                return False
            last, direction = self._trial.violation, self.iterate.corrected_step(length, self.mu)
            length = self._lengths(direction)[0]
            if self._tries(direction, length, first_length, slope):
                return True
        return False

    def _accepts(self, now: Values, trial: Values, length: float, slope: float) -> bool:
        before, after = now.barrier_objective(self.mu), trial.barrier_objective(self.mu)
        rounding = 1e-13 * abs(before)
        if not all(trial.violation < v or after < f + rounding for v, f in self._pairs):
            return False
        descends = slope < 0 and length * min(-slope, 1e50) ** 2.3 > now.violation**1.1
        if descends and now.violation <= 1e-4 * self._scale:
            return after <= before + 1e-8 * length * slope + rounding
        pair = (1 - _MARGIN) * now.violation, before - _MARGIN * now.violation
        if trial.violation <= pair[0] or after <= pair[1] + rounding:
            self._pairs.append(pair)
            return True
        return False
