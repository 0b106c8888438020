"""What every scheme is, and the loop that runs one."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.local_blocks import LocalBlocks, UnsolvedBlocks


class Status(StrEnum):
    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    FAILED = "failed"
    INFEASIBLE = "infeasible"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Record:
    """One iteration. Residuals are infinity norms; what a scheme does not have is NaN."""

    objective: float
    primal_residual: float
    dual_residual: float
    lyapunov: float = math.nan
    rho: float = math.nan
    theta: float = math.nan
    tau_x: float = math.nan
    tau_z: float = math.nan
    iteration: int = 0
    blocks_solved: int = 0
    newton_steps: int = 0
    seconds: float = 0.0


@dataclass
class State:
    """All that a scheme carries from one iteration to the next, besides its blocks and x."""

    scalars: dict[str, float] = field(default_factory=dict)
    rows: dict[str, Floats] = field(default_factory=dict)
    entries: dict[str, Floats] = field(default_factory=dict)


class Scheme(ABC):
    """Methods are collective. `status` is set by the step that ends the run."""

    def __init__(self, local: LocalBlocks, tol: float) -> None:
        self.local, self.coupling, self.comm, self.tol = local, local.coupling, local.comm, tol
        self.prices = np.zeros(len(self.coupling.ids))  # lambda, the multiplier of each row
        self.uncoupled_objective = math.nan
        self.status: Status | None = None

    @abstractmethod
    def step(self) -> Record: ...

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...

    def start_from(self, x: Floats, prices: Floats) -> None:
        """Begin near the solution of a similar problem. x is NaN where that says nothing."""
        self.local.x, self.prices = np.where(np.isnan(x), self.local.x, x), prices


@dataclass
class Run:
    """The iterations of a scheme so far."""

    scheme: Scheme
    history: list[Record] = field(default_factory=list)
    block_seconds: Callable[[Floats], None] | None = None  # told each iteration's block times

    def finish(self, max_iterations: int, after: Callable[[Record], Status | None]) -> Status:
        """Iterate to a verdict. `after` sees each record, and may stop every rank with a status."""
        started = time.perf_counter() - (self.history[-1].seconds if self.history else 0.0)
        while len(self.history) < max_iterations:
            try:
                record = self.scheme.step()
            except UnsolvedBlocks as trouble:
                return Status.INFEASIBLE if trouble.infeasible else Status.FAILED
            self._note(record, time.perf_counter() - started)
            if not math.isfinite(record.objective + record.primal_residual):
                return Status.FAILED
            stop = after(self.history[-1])
            if verdict := self.scheme.status or stop:
                return verdict
        return Status.ITERATION_LIMIT

    def _note(self, record: Record, seconds: float) -> None:
        blocks, steps, block_seconds = self.scheme.local.take_work()
        number = len(self.history) + 1
        self.history.append(
            replace(
                record, iteration=number, blocks_solved=blocks, newton_steps=steps, seconds=seconds
            )
        )
        if self.block_seconds:
            self.block_seconds(block_seconds)
