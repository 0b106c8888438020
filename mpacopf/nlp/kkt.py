"""The Newton system of a program, in one thread's workspace."""

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp import condense, direction, ldl, measure
from mpacopf.nlp.inverse import Columns, ColumnSolver, plan_columns
from mpacopf.nlp.measures import Direction, Errors, Values
from mpacopf.nlp.program import Linearisation, Model, Point, Program
from mpacopf.nlp.simd import aligned_zeros


def empty_point(model: Model) -> Point:
    slots = 4 * (len(model.pattern.start) - 1) + len(model.structure.eliminated_rows)
    inequalities = len(model.structure.dual_regularisation)
    return Point(np.zeros(slots), np.zeros(inequalities), np.zeros(inequalities))


class NewtonSystem:
    """Call `evaluate`, `linearise`, `factorise` and `solve` in this order, at one point."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.step = empty_point(model)
        self.nodes = len(model.pattern.start) - 1
        self.work = self._new_workspace()
        self.factors = ldl.factors_in(model.pattern, self.work.blocks)
        self._columns = ColumnSolver(model.pattern)

    def _new_workspace(self) -> Linearisation:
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
        self.start_step(program, point, mu)
        return self.finish_step(program, point, mu, overshoot, self.factors)

    def start_step(self, program: Program, point: Point, mu: float) -> None:
        """The half of `solve` that ends with the forward solve."""
        arrays = program.instance, program.terms, point, self.work, self.step
        direction.reduce(self.model.structure, *arrays, mu)
        ldl.forward(self.model.pattern, self.factors, self.step.v)

    def finish_step(
        self, program: Program, point: Point, mu: float, overshoot: float, factors: ldl.Factors
    ) -> Direction:
        arrays = program.instance, program.terms, point, self.work, self.step
        ldl.backward(self.model.pattern, factors, self.step.v)
        return Direction(*direction.expand(self.model.structure, *arrays, mu, overshoot))

    def columns(self, eliminated: Ints) -> Columns:
        """What `response` needs of these distinct variables. It holds at any point."""
        return plan_columns(self.model.pattern, self.model.structure.eliminated_rows, eliminated)

    def response(self, program: Program, columns: Columns) -> tuple[Floats, Floats]:
        """After `start_step`: the step of each of `columns.variables`, and how far each falls for
        a unit more slope in the cost of each.
        """
        coefficients = program.instance.eliminated_coefficients
        return self._columns.solve(columns, self.work, coefficients, self.step.v)
