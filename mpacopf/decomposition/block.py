"""What the decomposition asks of a block."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from scipy.sparse import csr_array

from mpacopf.arrays import Floats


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
