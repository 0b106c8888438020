"""A point under iteration, with the moves that every step strategy is made of."""

import math

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.bounds import push_inside
from mpacopf.nlp.kkt import NewtonSystem, empty_point
from mpacopf.nlp.measure import move
from mpacopf.nlp.measures import Direction, Values, is_finite
from mpacopf.nlp.program import Point, Program
from mpacopf.nlp.regularisation import COST_ACCURACY, Regularisation, negligible_curvature

FEASIBILITY_TOLERANCE = 1e-8
OPTIMALITY_TOLERANCE = 1e-6  # on the Lagrangian's gradient, relative to the multipliers
LARGEST_FINAL_BARRIER = 1e-8
_LEAST_SLACK = 1e-11  # of a constraint with the mean multiplier: less would be lost in rounding
_DIVERGENT_MULTIPLIER = 1e7  # times the steepest cost
_LEAST_PRODUCT = 0.3  # of the barrier parameter, for s * z after a projected step
_PERTURBATION_INTERVAL = 8  # regularised steps in a row
_PERTURBATION = 1e-2  # of the regularisation, so about that much of a step


class Iterate:
    """Owns `point`, and changes it in place. `values` and `errors` are as of `refresh`."""

    def __init__(
        self,
        system: NewtonSystem,
        program: Program,
        point: Point,
        regularisation: Regularisation | None = None,
    ) -> None:
        self.system, self.program, self.point = system, program, point
        self.regularisation = regularisation or Regularisation()
        self.steps = 0
        point.v[program.instance.pinned_slots] = program.instance.pinned_values
        self.refresh()

    def refresh(self) -> None:
        self.values = self.system.evaluate(self.program, self.point)
        self.errors = self.system.linearise(self.program, self.point)
        self.final_barrier = self._final_barrier()

    def pull(self, eliminated: Ints, slopes: Floats) -> None:
        """Add these to the cost's gradient, which leaves the factors as they are."""
        work = self.system.work
        work.residual[len(work.rows) :] += np.bincount(eliminated, slopes, len(work.cost_gradient))

    def _final_barrier(self) -> float:
        share = COST_ACCURACY * abs(self.values.cost) / max(len(self.point.s), 1)
        mu = max(min(share, LARGEST_FINAL_BARRIER), _LEAST_SLACK * self.errors.scale)
        # A power of ten, so that it stands still while the cost settles.
        mu = 10.0 ** math.floor(math.log10(mu)) if math.isfinite(mu) else mu
        return max(mu, self.program.least_barrier)

    @property
    def mean_violation(self) -> float:
        """Over the inequalities, and at the multipliers' size, so that it compares with mu."""
        return self.errors.scale * self.values.violation / max(len(self.point.s), 1)

    @property
    def has_diverged(self) -> bool:
        size = self.errors.mean_multiplier / _DIVERGENT_MULTIPLIER
        return not is_finite(self.values, self.errors) or not (
            size < 1 or size < np.abs(self.system.work.cost_gradient).max(initial=0.0)
        )

    @property
    def is_stationary(self) -> bool:
        """Apart from feasibility. Like every test here, it is false of a NaN."""
        centred = self.errors.peak_complementarity <= 10 * self.final_barrier
        low = self.errors.mean_complementarity <= 2 * self.final_barrier
        tolerance = max(OPTIMALITY_TOLERANCE, self.program.model.rounding)
        return centred and low and self.errors.dual <= tolerance

    @property
    def violation(self) -> float:
        """The worst one, past what rounding explains."""
        return self.values.worst_violation - self.program.model.rounding

    def is_solved(self) -> bool:
        """A local minimum: feasible, stationary, and with no direction of negative curvature."""
        feasible = self.violation <= FEASIBILITY_TOLERANCE
        return feasible and self.is_stationary and not self.has_diverged and self._is_convex()

    def _is_convex(self) -> bool:
        """By the inertia of the step that led here, or failing that, of this point."""
        negligible = negligible_curvature(self.values.cost, self.errors.scale)
        if self.steps and self.regularisation.value <= negligible:
            return True
        convex = self.system.factorise(self.program, negligible) == 0
        self.system.linearise(self.program, self.point)
        return convex

    def factorise(self) -> bool:
        """Regularise the Hessian until the inertia is right. False if it never is."""
        for attempt, delta in enumerate(self.regularisation.candidates()):
            if attempt:
                self.system.linearise(self.program, self.point)
            if self.system.factorise(self.program, delta) == 0:
                self._keep(delta)
                return True
        return False

    def _keep(self, delta: float) -> None:
        self.regularisation.settle(delta)
        self._perturb()

    def factorise_again(self) -> None:
        """As the last time, after other work has taken the workspace."""
        self.refresh()
        self.system.factorise(self.program, self.regularisation.value)
        self._perturb()

    def _perturb(self) -> None:
        """Now and then tilt a step at random, for an iterate that may be balanced on a saddle.

        Twin buses or units stay equal to the last bit, even where the optimum has them differ.
        """
        gradient, delta = self.system.work.residual, self.regularisation.value
        if delta and self.regularisation.streak % _PERTURBATION_INTERVAL == 0:
            tilt = np.random.default_rng(self.regularisation.streak).uniform(-1, 1, len(gradient))
            tilt[: 4 * self.system.nodes].reshape(-1, 4)[:, 2:] = 0.0
            gradient += _PERTURBATION * min(delta, 1.0) * tilt

    def factorise_allowing(self, most: float | None) -> int | None:
        """Like `factorise`, but regularise by no more than this, if it is given.

        Returns the directions of negative curvature that are left, or None without factors.
        """
        least = self.regularisation.least
        deltas = [] if most is None else sorted({least, max(most, least)})
        for delta in deltas:
            negatives = self.system.factorise(self.program, delta)
            if negatives == 0 or (negatives > 0 and delta == deltas[-1]):
                self._keep(delta)
                return negatives
            self.system.linearise(self.program, self.point)
        return 0 if self.factorise() else None

    def ignore_negligible_gradient(self, negligible: float) -> None:
        """At a minimum but for feasibility, let the next step seek feasibility alone.

        Along a flat valley even a tiny gradient gives long steps, which break the rows again.
        `negligible` is a curvature.
        """
        if self.is_stationary and self.regularisation.value <= negligible:
            self.system.work.residual[:] = 0.0

    def direction(self, mu: float, overshoot: float = 0.0) -> Direction:
        return self.system.solve(self.program, self.point, mu, overshoot)

    def project(self, direction: Direction, mu: float) -> float:
        """Step as far as crosses no inequality by more than the direction's overshoot.

        Slacks and multipliers that would turn negative stop short, each on its own, so one step
        can change any number of active constraints. Returns the length.
        """
        length, _ = direction.lengths(0.0)
        move(self.point, self.system.step, length, length, _LEAST_PRODUCT * mu, self.point)
        self.steps += 1
        return length


class LineSearch:
    """An iterate as the filter method sees it.

    Trial points use the workspace for their constraint values, so this keeps the iterate's own.
    """

    def __init__(self, iterate: Iterate) -> None:
        self.iterate = iterate
        self.values, self.errors = iterate.values, iterate.errors

    @property
    def final_barrier(self) -> float:
        return self.iterate.final_barrier

    def newton_step(self, mu: float) -> Direction | None:
        if self.iterate.has_diverged or not self.iterate.factorise():
            return None
        self.begin()
        return self.uncorrected_step(mu)

    def begin(self) -> None:
        work = self.iterate.system.work
        self._own = self._target = work.rows.copy(), work.h - self.iterate.point.s

    def uncorrected_step(self, mu: float) -> Direction:
        self.drop_corrections()
        return self.step(mu)

    def corrected_step(self, length: float, mu: float) -> Direction:
        self.correct(length)
        return self.step(mu)

    def drop_corrections(self) -> None:
        self._target = self._own

    def correct(self, length: float) -> None:
        (rows, gaps), (trial_rows, trial_gaps) = self._target, self._met
        self._target = length * rows + trial_rows, length * gaps + trial_gaps

    def step(self, mu: float) -> Direction:
        iterate, work = self.iterate, self.iterate.system.work
        work.rows[:], work.h[:] = self._target[0], iterate.point.s + self._target[1]
        direction = iterate.direction(mu)
        self.last_step = iterate.system.step.copy()
        return direction

    def trial(self, primal: float, dual: float, mu: float) -> Values:
        iterate, system = self.iterate, self.iterate.system
        self.trial_point = empty_point(system.model)
        move(iterate.point, self.last_step, primal, dual, 1e-10 * mu, self.trial_point)
        values = system.evaluate(iterate.program, self.trial_point)
        self._met = system.work.rows.copy(), system.work.h - self.trial_point.s
        return values

    def move(self) -> None:
        for own, accepted in zip(self.iterate.point, self.trial_point, strict=True):
            np.copyto(own, accepted)
        self.iterate.steps += 1

    def accept(self) -> None:
        self.move()
        self.iterate.refresh()
        self.values, self.errors = self.iterate.values, self.iterate.errors


def centred_point(
    system: NewtonSystem, program: Program, v: Floats, mu: float, room: float
) -> Point:
    """A point at `v`, moved `room` inside its inequalities, with every s * z equal to mu."""
    point = empty_point(program.model)
    point.v[:], point.s[:] = v, 1.0
    push_inside(program, point.v, room, mu)
    system.evaluate(program, point)
    bounds = len(program.instance.bounds)
    point.s[:bounds] = np.maximum(system.work.h[:bounds], np.finfo(float).eps)
    point.s[bounds:] = np.maximum(np.abs(system.work.h[bounds:]), room)
    point.z[:] = mu / point.s
    return point


def raise_barrier(point: Point, mu: float) -> None:
    """Lift every s * z to at least mu, keeping s - z, which says what is active."""
    gap, low = point.s - point.z, point.s * point.z < mu
    larger = (np.abs(gap) + np.sqrt(gap * gap + 4 * mu)) / 2
    smaller, inactive = mu / larger, gap > 0
    np.copyto(point.s, np.where(inactive, larger, smaller), where=low)
    np.copyto(point.z, np.where(inactive, smaller, larger), where=low)
