"""The fast iteration: projected Newton steps with no line search, under a watchdog.

It has no guarantee of its own. Where the watchdog stops it, the filter method takes over.
"""

import math
from dataclasses import dataclass

from mpacopf.nlp.iterate import Iterate

VIOLATION_SHARE = 3.0  # of the mean violation: the barrier parameter falls no lower


@dataclass(frozen=True)
class Pace:
    overshoot: float  # how far a step may cross an inequality
    patience: int  # steps without progress
    max_steps: int
    follows_path: bool  # or stays at the final barrier parameter
    dual_share: float = 0.0  # of the dual error: the barrier parameter falls no lower


FROM_A_SOLUTION = Pace(overshoot=math.inf, patience=8, max_steps=40, follows_path=False)
FROM_AFAR = Pace(overshoot=0.3, patience=25, max_steps=1000, follows_path=True)
# An elastic program is feasible, so restoration cannot help it. Where it has power to get rid of,
# losses pay: it is then concave in many directions, and takes a long way down.
ELASTIC = Pace(overshoot=0.3, patience=100, max_steps=1000, follows_path=True, dual_share=0.01)


def solve_projected(iterate: Iterate, pace: Pace) -> bool:
    watchdog, length = _Watchdog(pace.patience), 1.0
    for _ in range(pace.max_steps):
        # At least one step, or a change of terms below the tolerance would never move x.
        if iterate.steps and iterate.is_solved():
            return True
        if watchdog.barks(iterate) or not iterate.factorise():
            return False
        mu = _next_barrier(iterate, length, pace) if pace.follows_path else iterate.final_barrier
        length = iterate.project(iterate.direction(mu, pace.overshoot), mu)
        iterate.refresh()
    return iterate.is_solved()


def _next_barrier(iterate: Iterate, last_length: float, pace: Pace) -> float:
    """A share of the mean s * z, small after a full Newton step. It waits for feasibility."""
    mean = iterate.errors.mean_complementarity
    if last_length > 0.9 and not iterate.regularisation.value:
        share = 0.1 if mean > 1e-4 * iterate.errors.scale else 0.02
    else:
        share = 0.3 if last_length > 0.5 else 1 - last_length
    dual = pace.dual_share * iterate.errors.dual * iterate.errors.scale
    held = max(VIOLATION_SHARE * iterate.mean_violation, dual)
    return max(share * mean, min(mean, held), iterate.final_barrier)


class _Watchdog:
    """Progress is a new least error, or a new least cost at a nearly feasible point."""

    def __init__(self, patience: int) -> None:
        self._patience, self._idle = patience, 0
        self._least_error = self._least_cost = math.inf

    def barks(self, iterate: Iterate) -> bool:
        values, errors = iterate.values, iterate.errors
        if iterate.has_diverged:
            return True
        error = values.worst_violation + 1e-2 * errors.dual
        error += errors.mean_complementarity / errors.scale
        cost = values.cost + values.penalty
        self._idle += 1
        if error < 0.9 * self._least_error:
            self._least_error, self._idle = error, 0
        if values.worst_violation < 1e-2 and cost < self._least_cost - 1e-11 * abs(cost):
            self._least_cost, self._idle = cost, 0
        return self._idle > self._patience
