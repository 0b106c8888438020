"""The Newton system of a program, in one thread's workspace."""

import math
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp import condense, direction, ldl, measure
from mpacopf.nlp.inverse import add_congruence, inverse_entries
from mpacopf.nlp.program import Linearisation, Model, Point, Program
from mpacopf.nlp.simd import aligned_zeros

_DUAL_SHIFT = 1e-11
_FIRST_SHIFT, _LEAST_SHIFT, _LARGEST_SHIFT = 1e-4, 1e-10, 1e12


class Values(NamedTuple):
    cost: float
    penalty: float
    log_slacks: float
    violation: float  # the sum over all rows and inequalities
    worst_violation: float

    def barrier_objective(self, mu: float) -> float:
        return self.cost + self.penalty - mu * self.log_slacks


class Errors(NamedTuple):
    dual: float  # relative to the mean multiplier, where that is over 1
    mean_complementarity: float
    peak_complementarity: float
    mean_multiplier: float


class Direction(NamedTuple):
    slack_fall: float
    multiplier_fall: float
    cost_slope: float
    log_slope: float
    s_dz: float
    z_ds: float
    ds_dz: float

    def lengths(self, keep: float) -> tuple[float, float]:
        """The longest primal and dual steps that keep this share of every s and z."""
        return (
            (1 - keep) / max(self.slack_fall, 1 - keep),
            (1 - keep) / max(self.multiplier_fall, 1 - keep),
        )

    def complementarity_change(self, primal: float, dual: float) -> float:
        return dual * self.s_dz + primal * self.z_ds + primal * dual * self.ds_dz


def empty_point(model: Model) -> Point:
    slots = 4 * (len(model.pattern.start) - 1) + len(model.structure.leaf_rows)
    inequalities = len(model.structure.softness)
    return Point(np.zeros(slots), np.zeros(inequalities), np.zeros(inequalities))


class NewtonSystem:
    """Call `evaluate`, `linearise`, `factorise` and `solve` in this order, at one point."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.step, self.trial = empty_point(model), empty_point(model)
        self.nodes = len(model.pattern.start) - 1
        slots, inequalities = len(self.step.v), len(self.step.s)
        self.work = Linearisation(
            rows=np.zeros(4 * self.nodes),
            h=np.zeros(inequalities),
            residual=np.zeros(slots),
            cost_gradient=np.zeros(slots - 4 * self.nodes),
            limit_gradients=aligned_zeros(4 * len(model.structure.limit_nodes)),
            reciprocal=np.zeros(inequalities),
            diagonal=np.zeros(slots),
            blocks=aligned_zeros(16 * len(model.pattern.column)),
            scratch=aligned_zeros(4 * self.nodes),
        )
        self._zeros = np.zeros(4 * self.nodes)
        self.factorisations = 0

    def evaluate(self, program: Program, point: Point) -> Values:
        self.model.evaluate(program.data, point, self.work)
        return Values(
            *measure.measure(self.model.structure, program.instance, program.terms, point, self.work)
        )

    def linearise(self, program: Program, point: Point) -> Errors:
        structure = self.model.structure
        mean, peak = condense.prepare(structure, point, self.work)
        self.model.differentiate(point, self.work)
        dual, multiplier = condense.complete_gradient(
            structure, program.instance, program.terms, point, self.work
        )
        return Errors(dual / max(multiplier, 1.0), mean, peak, multiplier)

    def factorise(
        self, program: Program, point: Point, shift: float, last_shift: float
    ) -> float | None:
        """Raise `shift`, added to the Hessian, until the inertia is right. None if it never is."""
        while shift < _LARGEST_SHIFT:
            pattern, structure = self.model.pattern, self.model.structure
            condense.condense(pattern, structure, program.instance, program.terms, self.work, shift, _DUAL_SHIFT)
            self.factorisations += 1
            if ldl.factorise(pattern, self.work.blocks) == 2 * self.nodes:
                return shift
            if shift > 0:
                shift *= 8 if last_shift else 30
            else:
                shift = max(last_shift / 3, _LEAST_SHIFT) if last_shift else _FIRST_SHIFT
            if math.isnan(self.linearise(program, point).dual):
                break
        return None

    def solve(self, program: Program, point: Point, mu: float, correction: float = 0.0) -> Direction:
        """Write the step towards the central point at `mu` into `self.step`."""
        structure, work, step = self.model.structure, self.work, self.step
        direction.aim(point, work, mu, correction, step)
        direction.reduce(structure, program.instance, program.terms, work, step)
        ldl.solve(self.model.pattern, work.blocks, step.v)
        direction.expand(structure, program.instance, program.terms, point, work, step)
        return Direction(*direction.survey(point, work, step))

    def leaf_response(self, program: Program, leaves: Ints) -> Floats:
        """How far each of these distinct leaves falls for a unit of price on each."""
        structure = self.model.structure
        inverse = self.work.diagonal[4 * self.nodes + leaves]
        weights = program.instance.leaf_coefficients[leaves] * inverse[:, None]
        slots, where = np.unique(structure.leaf_rows[leaves], return_inverse=True)
        entries = inverse_entries(self.model.pattern, self.work.blocks, slots, self._zeros)
        response = np.diag(inverse)
        add_congruence(entries, where.reshape(-1, 2), weights, response)
        return response
