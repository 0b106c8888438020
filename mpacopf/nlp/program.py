"""The programs that the solver takes: min f(x) with c(x) = 0 and h(x) >= 0, on a graph.

Each node has two variables and two equality rows. One vector holds, for every node, its two
variables and the two multipliers of its rows, and after them the eliminated variables. Each of
those is linear in at most two rows, so it drops out of the Newton system in closed form. Only they
have a cost. The inequalities are the bounds, followed by the limits, each a function of the
variables of two adjacent nodes.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.pattern import Pattern


class Structure(NamedTuple):
    """What all instances of a program share."""

    eliminated_rows: Ints  # eliminated x 2: slots
    eliminated_entries: (
        Ints  # eliminated x 3: where (first, first), (first, second), (second, second) are
    )
    bound_slots: Ints
    bound_signs: Floats  # 1 for a lower bound, -1 for an upper one
    limit_nodes: Ints  # limits x 2: the first slot of each node
    dual_regularisation: (
        Floats  # inequalities: regularises the multiplier, whose weight would swamp a pivot
    )
    elastic_bounds: Ints  # x 3: see elastic.py
    elastic_limits: Ints  # x 6: the same, and the blocks of the first node, the pair and the second


class Instance(NamedTuple):
    bounds: Floats
    pinned_slots: Ints  # fixed variables
    pinned_values: Floats
    eliminated_coefficients: Floats  # eliminated x 2
    cost: Floats  # eliminated x (degree + 1), constant term first


class Terms(NamedTuple):
    """price * u + weight * (u - centre)^2 / 2 for each u = a * variable + b * partner.

    A partner is an eliminated variable in no row and no other term; -1 stands for none.
    """

    eliminated: Ints
    partners: Ints
    coefficients: Floats  # terms x 2: a and b
    price: Floats
    weight: Floats
    centre: Floats


_NO_ELIMINATED, _NOTHING = np.zeros(0, np.int64), np.zeros(0)
NO_TERMS = Terms(_NO_ELIMINATED, _NO_ELIMINATED, np.zeros((0, 2)), _NOTHING, _NOTHING, _NOTHING)


class Point(NamedTuple):
    """An iterate, or a step."""

    v: Floats  # variables and row multipliers
    s: Floats  # slacks of the inequalities
    z: Floats  # their multipliers

    def copy(self) -> "Point":
        return Point(self.v.copy(), self.s.copy(), self.z.copy())


class Linearisation(NamedTuple):
    """One thread's workspace: the program around a point."""

    rows: Floats  # c, in the multipliers' slots
    h: Floats
    residual: Floats  # the Lagrangian's gradient, in the variables' slots
    cost_gradient: Floats  # eliminated variables
    limit_gradients: Floats  # four a limit
    reciprocal: Floats  # inequalities: 1 / (s + dual_regularisation * z)
    diagonal: Floats  # what bounds and costs add to the Hessian; inverted for eliminated variables
    blocks: Floats
    scratch: Floats  # four a node, for the model


class Model(Protocol):
    """The nonlinear functions of the nodes. `data` is whatever tells instances apart."""

    pattern: Pattern
    structure: Structure
    elastic_rows: Ints  # the rows that restoration may relax
    rounding: float  # how far rounding alone may leave a row from zero

    def evaluate(self, data: Any, point: Point, work: Linearisation) -> None:
        """Write the nodes' share of `rows`, and the limits' entries of `h`."""

    def differentiate(self, point: Point, work: Linearisation) -> None:
        """At the point last evaluated, write `limit_gradients`, and add to zeroed arrays.

        To `residual`: J'y - sum z grad h. To `blocks`: J, the Hessian of y'c - z'h, and
        z * reciprocal * grad h grad h'. Bounds and eliminated variables do not count.
        """


@dataclass(frozen=True)
class Program:
    model: Model
    data: Any
    instance: Instance
    terms: Terms = NO_TERMS
    least_barrier: float = 0.0  # above zero, the solution is that of the barrier problem
    elastic_price: float = 0.0  # at which its rows may break, if they may
