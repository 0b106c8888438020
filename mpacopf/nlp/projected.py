"""The fast iteration: projected Newton steps with no line search, under a watchdog.

It has no guarantee of its own. Where the watchdog stops it, the filter method takes over.
"""

import math
from dataclasses import dataclass

from mpacopf.nlp.iterate import Iterate


@dataclass(frozen=True)
class Pace:
    overshoot: float  # how far a step may cross an inequality
    patience: int  # steps without progress
    max_steps: int
    follows_violation: bool  # whether the barrier waits for feasibility


FROM_A_SOLUTION = Pace(overshoot=math.inf, patience=8, max_steps=40, follows_violation=False)
FROM_AFAR = Pace(overshoot=0.3, patience=25, max_steps=1000, follows_violation=True)
K = dict(a=0.1, b=0.3, c=3.0, d=0.02, e=0.5)


def next_barrier(iterate: Iterate, last_length: float, pace: Pace) -> float:
    """A share of the mean s * z: small after a full Newton step, larger after a damped one."""
    mean = iterate.errors.mean_complementarity
    share = K["a"] if last_length > 0.9 and not iterate.shift.value else K["b"]
    violation = iterate.values.violation / max(len(iterate.point.s), 1)
    if share == K["a"] and mean < 1e-4:
        share = K["d"]
    if last_length < K["e"]:
        share = 1 - last_length
    waiting = min(mean, K["c"] * violation) if pace.follows_violation else 0.0
    return max(share * mean, waiting, iterate.final_barrier)


def solve_projected(iterate: Iterate, pace: Pace) -> bool:
    watchdog, length = _Watchdog(pace.patience), 1.0
    for _ in range(pace.max_steps):
        if iterate.is_solved:
            return True
        if watchdog.barks(iterate) or not iterate.factorise():
            return False
        mu = (
            next_barrier(iterate, length, pace) if pace.follows_violation else iterate.final_barrier
        )
        length = iterate.project(mu, pace.overshoot)
        iterate.refresh()
        if K.get("v"):
            print(
                f"{iterate.steps} f {iterate.values.cost:.9e} th {iterate.values.violation:.1e} du {iterate.errors.dual:.1e} mu {mu:.1e} pk {iterate.errors.peak_complementarity:.1e} sh {iterate.shift.value:.0e} a {length:.3f} y {iterate.errors.mean_multiplier:.1e}"
            )
    return iterate.is_solved


class _Watchdog:
    """Progress is a new least error, or a new least cost at a nearly feasible point."""

    def __init__(self, patience: int) -> None:
        self._patience, self._idle = patience, 0
        self._least_error = self._least_cost = math.inf

    def barks(self, iterate: Iterate) -> bool:
        values, errors = iterate.values, iterate.errors
        if iterate.has_diverged:
            return True
        error = values.worst_violation + 1e-2 * errors.dual + errors.mean_complementarity
        cost = values.cost + values.penalty
        self._idle += 1
        if error < 0.9 * self._least_error:
            self._least_error, self._idle = error, 0
        if values.worst_violation < 1e-2 and cost < self._least_cost - 1e-11 * abs(cost):
            self._least_cost, self._idle = cost, 0
        return self._idle > self._patience
