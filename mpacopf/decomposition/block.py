"""What the decomposition asks of a block."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol, Self, runtime_checkable

from scipy.sparse import csr_array

from mpacopf.arrays import Floats, Ints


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


@dataclass(frozen=True)
class Response:
    """A block at its current point, and what its next Newton step would do."""

    cost: float
    violation: float  # of its own constraints
    dual_error: float
    is_optimal: bool  # its dual error and its barrier are within its own tolerances
    change: Floats  # in the entries that were asked for, if the penalty stays
    sensitivity: Floats  # how far those entries fall for a unit more price on each
    downward: int = 0  # directions of negative curvature that it left as they are


@runtime_checkable
class NewtonBlock(Block, Protocol):
    """A block whose interior point iteration the accelerated scheme can drive step by step.

    Its prices have to be of order 1. It raises a barrier that is below its own final one.
    """

    def adopt(self, similar: Self) -> None:
        """Take another block's solution as the start of the next solve."""

    def loosen(self, barrier: float) -> None:
        """Move off the active constraints, as far as this barrier parameter would hold it."""

    def respond(
        self, penalty: Penalty, barrier: float, entries: Ints, shift: float | None
    ) -> Response | None:
        """Linearise, without moving. None if there is no usable Newton step.

        If it curves downwards it adds `shift` to its Hessian, or with None as much as it takes.
        """

    def advance(self, penalty: Penalty, barrier: float) -> tuple[Floats, float]:
        """Take that step, under a penalty whose prices differ. The new x and the step length."""
