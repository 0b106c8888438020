"""A point under iteration, with the moves that every step strategy is made of."""

import math
from dataclasses import dataclass

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.nlp.bounds import push_inside
from mpacopf.nlp.kkt import Direction, NewtonSystem, empty_point
from mpacopf.nlp.measure import move
from mpacopf.nlp.program import Point, Program

FEASIBILITY_TOLERANCE = 1e-8
OPTIMALITY_TOLERANCE = 1e-6  # on the Lagrangian's gradient, where prices are near 1
LARGEST_FINAL_BARRIER = 1e-8
_BARRIER_SHARE_OF_COST = 3e-7  # bounds the cost that the last barrier adds; a tenth is usual
_DIVERGENT_MULTIPLIER = 1e7
_LEAST_PRODUCT = 0.3  # of the barrier parameter, for s * z after a projected step
_NUDGE_INTERVAL = 8  # shifted steps in a row
_NUDGE_SIZE = 1e-2  # of the shift, so about that much of a step


@dataclass
class Shift:
    """What is added to the Hessian's diagonal, and what that took the last time."""

    value: float = 0.0
    last_nonzero: float = 0.0
    was_raised: bool = False
    least: float = 0.0
    streak: int = 0  # factorisations in a row that needed one

    def candidates(self) -> list[float]:
        """Zero is worth a factorisation only if the last shift was not a narrow escape."""
        first, growth = (
            (max(self.last_nonzero / 3, 1e-9), 6.0) if self.last_nonzero else (1e-4, 30.0)
        )
        rising = [shift for k in range(28) if (shift := first * growth**k) < 1e12]
        return [self.least] * (not self.was_raised) + [max(s, self.least) for s in rising]

    def settle(self, value: float) -> None:
        self.streak = self.streak + 1 if value else 0
        self.was_raised = value > self.last_nonzero
        self.value, self.last_nonzero = value, value or self.last_nonzero


class Iterate:
    """Owns `point`, and changes it in place. `values` and `errors` are as of `refresh`."""

    def __init__(
        self, system: NewtonSystem, program: Program, point: Point, shift: Shift | None = None
    ) -> None:
        self.system, self.program, self.point = system, program, point
        self.shift = shift or Shift()
        self.steps = 0
        point.v[program.instance.pinned_slots] = program.instance.pinned_values
        self.refresh()

    def refresh(self) -> None:
        self.values = self.system.evaluate(self.program, self.point)
        self.errors = self.system.linearise(self.program, self.point)

    def reprice(self, program: Program) -> None:
        """Change the terms' prices and centres, which leaves the factors as they are.

        The terms may have no partners.
        """
        work, before, after = self.system.work, self.program.terms, program.terms
        slopes = after.price - before.price - before.weight * (after.centre - before.centre)
        change = np.bincount(
            after.leaves, after.coefficients[:, 0] * slopes, len(work.cost_gradient)
        )
        work.residual[len(work.rows) :] += change
        self.program = program

    @property
    def final_barrier(self) -> float:
        share = _BARRIER_SHARE_OF_COST * abs(self.values.cost) / max(len(self.point.s), 1)
        # A power of ten, so that it stands still while the cost settles.
        return 10.0 ** math.floor(math.log10(min(max(1e-11, share), LARGEST_FINAL_BARRIER)))

    @property
    def mean_violation(self) -> float:
        """Over the inequalities, so that it compares with the barrier parameter."""
        return self.values.violation / max(len(self.point.s), 1)

    @property
    def has_diverged(self) -> bool:
        sizes = self.values.violation + self.values.cost + self.errors.dual
        return not (math.isfinite(sizes) and self.errors.mean_multiplier < _DIVERGENT_MULTIPLIER)

    @property
    def is_optimal(self) -> bool:
        """Apart from feasibility. Like every test here, it is false of a NaN."""
        centred = self.errors.peak_complementarity <= 10 * self.final_barrier
        low = self.errors.mean_complementarity <= 2 * self.final_barrier
        return centred and low and self.errors.dual <= OPTIMALITY_TOLERANCE

    @property
    def is_solved(self) -> bool:
        feasible = self.values.worst_violation <= FEASIBILITY_TOLERANCE
        return feasible and self.is_optimal and not self.has_diverged

    def factorise(self) -> bool:
        """Shift the Hessian until the inertia is right. False if it never is."""
        for attempt, shift in enumerate(self.shift.candidates()):
            if attempt:
                self.system.linearise(self.program, self.point)
            if self.system.factorise(self.program, shift):
                self._keep(shift)
                return True
        return False

    def _keep(self, shift: float) -> None:
        self.shift.settle(shift)
        if shift and self.shift.streak % _NUDGE_INTERVAL == 0:
            self._nudge()

    def _nudge(self) -> None:
        """Tilt the next step at random, for an iterate that may be balanced on a saddle.

        Twin nodes stay equal to the last bit, even where the optimum has them differ. The shift
        that their saddle needs then slows every other variable to a crawl.
        """
        gradient = self.system.work.residual[: 4 * self.system.nodes].reshape(-1, 4)[:, :2]
        tilt = np.random.default_rng(self.shift.streak).uniform(-1, 1, gradient.shape)
        gradient += _NUDGE_SIZE * min(self.shift.value, 1.0) * tilt

    def factorise_allowing(self, most_shift: float | None) -> int | None:
        """Like `factorise`, but shift by no more than this, if it is given.

        Returns the downward directions that are left, or None if there are no factors.
        """
        for shift in () if most_shift is None else sorted({0.0, most_shift}):
            downward = self.system.downward_directions(self.program, shift)
            if downward == 0 or (downward > 0 and shift == most_shift):
                self._keep(shift)
                return downward
            self.system.linearise(self.program, self.point)
        return 0 if self.factorise() else None

    def direction(self, mu: float, overshoot: float = 0.0) -> Direction:
        return self.system.solve(self.program, self.point, mu, overshoot)

    def project(self, mu: float, overshoot: float) -> float:
        """Step as far as crosses no inequality by more than `overshoot`; return the length.

        Slacks and multipliers that would turn negative stop short, each on its own, so one step
        can change any number of active constraints.
        """
        length, _ = self.direction(mu, overshoot).lengths(0.0)
        move(self.point, self.system.step, length, length, _LEAST_PRODUCT * mu, self.point)
        self.steps += 1
        return length


def centred_point(
    system: NewtonSystem, program: Program, v: Floats, mu: float, room: float
) -> Point:
    """A point at `v`, moved `room` inside its inequalities, with every s * z equal to mu."""
    point = empty_point(program.model)
    point.v[:], point.s[:] = v, 1.0
    push_inside(program, point.v, room)
    system.evaluate(program, point)
    point.s[:] = system.work.h
    limits = point.s[len(program.instance.bounds) :]
    limits[:] = np.maximum(np.abs(limits), room)
    point.z[:] = mu / point.s
    return point


def raise_barrier(point: Point, mu: float) -> None:
    """Lift every s * z to at least mu, keeping s - z, which says what is active."""
    lifted = (np.abs(point.s - point.z) + np.hypot(point.s - point.z, 2 * math.sqrt(mu))) / 2
    low, inactive = point.s * point.z < mu, point.s > point.z
    np.copyto(point.s, np.where(inactive, lifted, mu / lifted), where=low)
    np.copyto(point.z, np.where(inactive, mu / lifted, lifted), where=low)
