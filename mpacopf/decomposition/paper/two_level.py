"""Two-level ADMM (Sun and Sun, doi 10.1007/s10589-022-00433-4), for rows sum_t A_t x_t = b.

Each entry u of a row gets a global copy, and a row's copies add up to b. The inner level is a
three-block ADMM on u - copy + z = 0, with multiplier y; the outer level drives z to zero, with
multiplier lam and penalty beta. The constants are those of the paper's comparison.
"""

import math
from dataclasses import asdict, dataclass

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.paper.rounding import least_move
from mpacopf.decomposition.scheme import Record, Scheme, State, Status

_OMEGA, _GAMMA = 0.75, 1.5  # beta grows by gamma unless the norm of z has shrunk by omega
_LAM_BOUND = 1e6
_C1, _C2 = 2e-4, 1000.0  # rho = c1 beta; the inner level ends at sqrt(entries) / (c2 k rho)


@dataclass
class _Outer:
    k: float = 1
    beta: float = 1000.0
    z_norm: float = math.inf  # when the inner level last ended


class TwoLevelAdmm(Scheme):
    """A step is one inner iteration. Records hold beta in the place of theta."""

    def __init__(self, local: LocalBlocks, tol: float) -> None:
        super().__init__(local, tol)
        self.outer = _Outer()
        self._begin()

    def start_from(self, x: Floats, prices: Floats) -> None:
        super().start_from(x, prices)
        self._begin()

    def _begin(self) -> None:
        self.copies = self._nearest_copies(self.local.entries())
        self.y = self.prices[self.coupling.row_of]
        self.lam, self.z = -self.y, np.zeros(len(self.y))

    def step(self) -> Record:
        local, coupling, beta = self.local, self.coupling, self.outer.beta
        rho, z, centre = _C1 * beta, self.z, self.copies - self.z
        weight = np.full(len(z), rho)

        local.solve(lambda index: local.penalty(index, self.y, weight, centre))
        u = local.entries()
        self.copies = self._nearest_copies(u + z + self.y / rho)
        self.z = -(self.lam + self.y + rho * (u - self.copies)) / (beta + rho)
        gap = u - self.copies + self.z
        self.y = self.y + rho * gap
        self.prices = coupling.total(self.y) / coupling.touches

        in_x = rho * (self.copies - self.z - centre) @ coupling.diagonal
        # Sun and Sun's rho B' dz: what keeps the blocks of a row from seeing one price.
        in_copies = coupling.touches[coupling.row_of] * (self.y - self.prices[coupling.row_of])
        dual = peak(np.concatenate([in_x, in_copies, [rho * least_move(u)]]))
        primal, dual = self.comm.max(peak(coupling.total(u) - coupling.upper), dual)
        objective, entries, gap_squared, z_squared = self.comm.sum(
            local.costs.sum(), len(u), gap @ gap, self.z @ self.z
        )
        self.status = Status.CONVERGED if primal <= self.tol and dual <= self.tol else None
        if math.sqrt(gap_squared) <= math.sqrt(entries) / (_C2 * self.outer.k * rho):
            self._outer_step(math.sqrt(z_squared))
        return Record(objective, primal, dual, rho=rho, theta=beta)

    def _nearest_copies(self, entries: Floats) -> Floats:
        coupling = self.coupling
        surplus = (coupling.total(entries) - coupling.upper) / coupling.touches
        return np.asarray(entries - surplus[coupling.row_of])

    def _outer_step(self, z_norm: float) -> None:
        outer = self.outer
        self.lam = np.clip(self.lam + outer.beta * self.z, -_LAM_BOUND, _LAM_BOUND)
        growth = _GAMMA if z_norm > _OMEGA * outer.z_norm else 1.0
        self.outer = _Outer(outer.k + 1, growth * outer.beta, z_norm)
        # The inner level has to start with lam + beta z + y = 0.
        self.y, self.z = -self.lam, np.zeros(len(self.z))

    def state(self) -> State:
        entries = {"copies": self.copies, "z": self.z, "y": self.y, "lam": self.lam}
        return State(asdict(self.outer), {"prices": self.prices}, entries)

    def restore(self, state: State) -> None:
        self.outer, self.prices = _Outer(**state.scalars), state.rows["prices"]
        self.copies, self.z = state.entries["copies"], state.entries["z"]
        self.y, self.lam = state.entries["y"], state.entries["lam"]
