"""The Newton system of a program, in one thread's workspace."""

from copy import copy

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp import condense, direction, ldl, measure
from mpacopf.nlp.inverse import add_congruence, inverse_entries
from mpacopf.nlp.measures import Direction, Errors, Values
from mpacopf.nlp.program import Linearisation, Model, Point, Program
from mpacopf.nlp.simd import aligned_zeros


def empty_point(model: Model) -> Point:
    slots = 4 * (len(model.pattern.start) - 1) + len(model.structure.leaf_rows)
    inequalities = len(model.structure.softness)
    return Point(np.zeros(slots), np.zeros(inequalities), np.zeros(inequalities))


class NewtonSystem:
    """Call `evaluate`, `linearise`, `factorise` and `solve` in this order, at one point."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.step = empty_point(model)
        self.nodes = len(model.pattern.start) - 1
        self.work = self.new_workspace()
        self._zeros = np.zeros(4 * self.nodes)

    def new_workspace(self) -> Linearisation:
        slots, inequalities = len(self.step.v), len(self.step.s)
        return Linearisation(
            rows=np.zeros(4 * self.nodes),
            h=np.zeros(inequalities),
            residual=np.zeros(slots),
            cost_gradient=np.zeros(slots - 4 * self.nodes),
            limit_gradients=aligned_zeros(4 * len(self.model.structure.limit_nodes)),
            reciprocal=np.zeros(inequalities),
            diagonal=np.zeros(slots),
            blocks=ldl.zero_blocks(self.model.pattern),
            scratch=aligned_zeros(4 * self.nodes),
        )

    def working_in(self, work: Linearisation) -> "NewtonSystem":
        """The same thread's system, on a workspace that outlives the thread's next task."""
        other = copy(self)
        other.work = work
        return other

    def evaluate(self, program: Program, point: Point) -> Values:
        self.model.evaluate(program.data, point, self.work)
        return Values(
            *measure.measure(
                self.model.structure, program.instance, program.terms, point, self.work
            )
        )

    def linearise(self, program: Program, point: Point) -> Errors:
        structure = self.model.structure
        mean, peak = condense.prepare(structure, point, self.work)
        self.model.differentiate(point, self.work)
        dual, multiplier = condense.complete_gradient(
            structure, program.instance, program.terms, point, self.work
        )
        return Errors(dual / max(multiplier, 1.0), mean, peak, multiplier)

    def factorise(self, program: Program, delta: float) -> int:
        """With `delta` added to the Hessian's diagonal. Counts the directions of negative
        curvature along the constraints: 0 at a minimum, and below 0 if the factors are of no use.
        """
        model, arrays = self.model, (program.instance, program.terms, self.work)
        negatives = condense.factorise_condensed(model.pattern, model.structure, *arrays, delta)
        return negatives - 2 * self.nodes

    def solve(self, program: Program, point: Point, mu: float, overshoot: float = 0.0) -> Direction:
        """Write the step towards the central point at `mu` into `self.step`."""
        model, arrays = self.model, (program.instance, program.terms, point, self.work, self.step)
        return Direction(
            *direction.find_step(model.pattern, model.structure, *arrays, mu, overshoot)
        )

    def leaf_response(self, program: Program, leaves: Ints, factors: Floats) -> Floats:
        """How far each factor * leaf falls for a unit of price on each, by the last factors."""
        if not len(leaves):
            return np.zeros((0, 0))
        inverse = factors * self.work.diagonal[4 * self.nodes + leaves]
        weights = program.instance.leaf_coefficients[leaves] * inverse[:, None]
        rows = self.model.structure.leaf_rows[leaves].astype(np.int64)
        slots = np.unique(rows)
        entries = inverse_entries(self.model.pattern, self.work.blocks, slots, self._zeros)
        response = (leaves[:, None] == leaves) * np.outer(inverse, factors)
        add_congruence(entries, np.searchsorted(slots, rows), weights, response)
        return response
