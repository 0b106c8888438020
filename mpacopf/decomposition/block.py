"""What the decomposition asks of a block."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from scipy.sparse import csr_array

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.measures import Direction, Errors, Values


class BlockStatus(StrEnum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"  # locally: the block found no point of its own set
    FAILED = "failed"


@dataclass(frozen=True)
class Penalty:
    """The term price @ u + sum(weight * (u - centre) ** 2) / 2, where u = matrix @ x.

    `matrix` holds the rows of A_t that are not empty, and is the same object at every call.
    """

    matrix: csr_array
    price: Floats
    weight: Floats
    centre: Floats


@dataclass(frozen=True)
class BlockOutcome:
    status: BlockStatus
    x: Floats
    cost: float  # f_t alone, without the penalty
    steps: int = 0  # Newton steps, for the record


class Block(Protocol):
    """One f_t and X_t. `x` holds the variables that A_t has columns for; others stay private."""

    def start(self) -> Floats:
        """The initial x."""

    def solve(self, penalty: Penalty) -> BlockOutcome:
        """Minimise f_t plus the penalty over X_t, locally, starting from the last solution."""


class Barrier(NamedTuple):
    mu: float
    is_shared: bool = False  # else a block may stay above it while it is far from feasible
    is_final: bool = False  # a block goes on down to its own final barrier parameter


class PricedRows(NamedTuple):
    """The rows of a block that have a multiplier."""

    matrix: csr_array  # as in a Penalty
    entries: Ints  # which rows of it
    multipliers: Floats
    damping: float  # a curvature to add along each
    least_barrier: float = 0.0  # the block's final barrier parameter is no lower
    is_hub: bool = False  # they share few variables, so the block may answer by variable
    is_satellite: bool = False  # it has next to no cost
    negligible_curvature: float = 0.0  # in the whole problem


class Sensitivity(NamedTuple):
    """E S E', where each entry is a multiple of one variable, as row i of E says."""

    matrix: Floats  # S
    variables: Ints
    coefficients: Floats

    def by_variable(self, multipliers: Floats) -> Floats:
        sums = np.bincount(self.variables, self.coefficients * multipliers, len(self.matrix))
        return np.asarray(sums, float)

    def __matmul__(self, multipliers: Floats) -> Floats:
        return self.coefficients * (self.matrix @ self.by_variable(multipliers))[self.variables]

    def dense(self) -> Floats:
        matrix = self.matrix.take(self.variables, axis=1).take(self.variables, axis=0)
        matrix *= self.coefficients[:, None]
        matrix *= self.coefficients
        return matrix


@dataclass(frozen=True)
class Response:
    """A block at its current point, and what its next Newton step would do."""

    values: Values
    errors: Errors
    inequalities: int
    violation: float  # the worst of its own constraints, past what rounding explains
    is_stationary: bool  # its dual error and its barrier are within its own tolerances
    final_barrier: float
    regularisation: float
    negatives: int  # directions of negative curvature that the regularisation leaves
    change: Floats  # in the entries of its priced rows, if the multipliers stay
    # How far those entries fall for a unit more multiplier on each.
    sensitivity: Floats | Sensitivity
    is_elastic: bool = False  # its own constraints may break at a price


@runtime_checkable
class NewtonBlock(Block, Protocol):
    """A block whose interior point iteration the accelerated scheme can drive step by step.

    Its multipliers should be of order 1. Every step starts with `respond`. A projected step ends
    with `advance`; a line search goes on with `direct`, `trial`, `correct` and `accept`.
    """

    @property
    def has_point(self) -> bool:
        """Whether it holds an iterate to take Newton steps from."""

    def adopt(self, similar: Self) -> None:
        """Take another block's solution as the start of the next solve."""

    def recentre(self, mu: float) -> None:
        """Move off the active constraints, as far as this barrier parameter would hold it."""

    def restore(self, penalty: Penalty, mu: float) -> BlockOutcome:
        """Like `solve`, but only down to this barrier parameter."""

    def respond(
        self, rows: PricedRows, barrier: Barrier, regularisation: float | None
    ) -> Response | None:
        """Linearise and factorise, without moving. None if there is no usable Newton step.

        If it is not convex it takes this regularisation, or with None as much as it needs.
        """

    def advance(self, change: Floats) -> tuple[Floats, float]:
        """Take that step, with this change in the multipliers. The new x and the length."""

    def direct(self, change: Floats) -> tuple[Floats, Direction]:
        """Work out that step without taking it. Returns its part in x, and its measures."""

    def trial(self, primal: float, dual: float) -> Values:
        """At these lengths along the step from `direct`."""

    def correct(self, length: float) -> Floats:
        """Let later steps cancel the violation that the last trial met. The new `change`."""

    def drop_corrections(self) -> None: ...

    def accept(self) -> Floats:
        """Move to the last trial point, and return its x."""
