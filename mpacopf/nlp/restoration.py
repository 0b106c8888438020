"""Feasibility restoration: the program with elastic rows and limits, and little weight on cost.

Each elastic row gains two variables of cost 1, so their sum is the row's absolute violation. Limits
give way in proportion to their multipliers. The graph, and so the pattern, stays the same.
"""

from typing import Any, NamedTuple

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.nlp.pattern import indices, locate
from mpacopf.nlp.program import Linearisation, Model, Point, Program

_GIVE = 1e-6  # of a limit, for a unit of its multiplier


class Infeasibility(NamedTuple):
    """What is left violated at a local minimum of the violation."""

    v: Floats
    rows: Floats  # c, for each elastic row
    limits: Floats  # how far each limit is exceeded
    limit_prices: Floats  # how much of the rows' violation a unit more of each limit would cure

    @property
    def worst(self) -> float:
        return float(max(np.abs(self.rows).max(), 1e-2 * self.limits.max(initial=0.0)))


class ElasticModel:
    def __init__(self, model: Model) -> None:
        self.original, self.pattern, self.elastic_rows = model, model.pattern, model.elastic_rows
        structure, self.rounding = model.structure, model.rounding
        rows = np.repeat(model.elastic_rows, 2)[:, None]
        self._slots = 4 * (len(model.pattern.start) - 1) + len(structure.eliminated_rows)
        self._first_limit = len(structure.bound_slots) + len(rows)
        limit_dual_regularisation = np.maximum(
            structure.dual_regularisation[len(structure.bound_slots) :], _GIVE
        )
        self.structure = structure._replace(
            eliminated_rows=indices(np.vstack([structure.eliminated_rows, np.tile(rows, 2)])),
            eliminated_entries=np.vstack(
                [structure.eliminated_entries, np.tile(locate(self.pattern, rows, rows), 3)]
            ),
            bound_slots=indices(
                np.append(structure.bound_slots, self._slots + np.arange(len(rows)))
            ),
            bound_signs=np.append(structure.bound_signs, np.ones(len(rows))),
            dual_regularisation=np.append(np.zeros(self._first_limit), limit_dual_regularisation),
        )

    def evaluate(self, data: Any, point: Point, work: Linearisation) -> None:
        self.original.evaluate(data, point, work)
        work.h[self._first_limit :] += _GIVE * point.z[self._first_limit :]

    def differentiate(self, point: Point, work: Linearisation) -> None:
        self.original.differentiate(point, work)

    def program(self, program: Program, cost_weight: float) -> Program:
        instance, terms, pairs = program.instance, program.terms, len(self.elastic_rows)
        cost = np.zeros((2 * pairs, instance.cost.shape[1]))
        cost[:, 1] = 1.0
        coefficients = np.tile([[-1.0, 0.0], [1.0, 0.0]], (pairs, 1))
        instance = instance._replace(
            bounds=np.append(instance.bounds, np.zeros(2 * pairs)),
            eliminated_coefficients=np.vstack([instance.eliminated_coefficients, coefficients]),
            cost=np.vstack([cost_weight * instance.cost, cost]),
        )
        # However heavy the terms are, they must not buy a violation.
        weight = cost_weight / max(1.0, np.max(np.abs(terms.price) + terms.weight, initial=0.0))
        terms = terms._replace(price=weight * terms.price, weight=weight * terms.weight)
        return Program(self, program.data, instance, terms)

    def widen(self, v: Floats) -> Floats:
        """The original's variables, with zero multipliers and elastic variables."""
        wide = np.append(v, np.zeros(2 * len(self.elastic_rows)))
        wide[: 4 * (len(self.pattern.start) - 1)].reshape(-1, 4)[:, 2:] = 0.0
        return wide

    def narrow(self, point: Point, cost_weight: float) -> Floats:
        v = point.v[: self._slots].copy()
        v[: 4 * (len(self.pattern.start) - 1)].reshape(-1, 4)[:, 2:] /= cost_weight
        return v

    def infeasibility(self, point: Point) -> Infeasibility:
        s, z = point.s[self._first_limit :], point.z[self._first_limit :]
        rows = point.v[self._slots :: 2] - point.v[self._slots + 1 :: 2]
        return Infeasibility(point.v[: self._slots], rows, np.maximum(_GIVE * z - s, 0.0), z)
