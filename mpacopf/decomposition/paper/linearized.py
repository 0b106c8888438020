"""The prox-linear rival: Algorithms 1 and 2 with the quadratic penalty linearised in each block.

A block then minimises f_t + slope' A_t x_t + weight / 2 |x_t - last|^2. The weight is
(rho + tau_x) times a bound on |A_t|^2, so the term is at least the Jacobi scheme's, and the same
parameters give descent. rho never falls: the two residuals swing out of phase here, and a rho
that follows them up and down feeds the swing.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import eye_array

from mpacopf.arrays import Floats
from mpacopf.decomposition.block import Penalty
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.paper.jacobi import Jacobi
from mpacopf.decomposition.paper.rounding import least_move
from mpacopf.decomposition.paper.tuning import Progress
from mpacopf.tuning import Tuning


class Linearized(Jacobi):
    dz_sign = 1.0  # this scheme stops on d, so d has to be the true residual

    def __init__(self, local: LocalBlocks, tol: float, tuning: Tuning) -> None:
        super().__init__(local, tol, replace(tuning, psi_max=0))
        sizes = {matrix.shape[1] for matrix in self.coupling.matrices}
        self._identities = {size: eye_array(size, format="csr") for size in sizes}
        absolute = abs(self.coupling.diagonal)
        gershgorin = absolute @ np.ones(len(local.x)) @ absolute
        (self._norm_squared,) = self.comm.max(peak(gershgorin))

    @property
    def weight(self) -> float:
        return (self.parameters.rho + self.parameters.tau_x) * self._norm_squared

    def update_x(self, slope: Floats) -> None:
        last, price = self.local.x.copy(), slope[self.coupling.row_of] @ self.coupling.diagonal
        weight = np.full(len(last), self.weight)

        def penalty(index: int) -> Penalty:
            own = self.coupling.columns[index]
            identity = self._identities[own.stop - own.start]
            return Penalty(identity, price[own], weight[own], last[own])

        self.local.solve(penalty)

    def proximal_gradient(self, dx: Floats) -> Floats:
        return self.weight * dx

    def measure(self, residual: Floats, dx: Floats, dz: Floats) -> tuple[float, Progress]:
        objective, progress = super().measure(residual, dx, dz)
        (d,) = self.comm.max(np.maximum(progress.d, self.weight * least_move(self.local.x)))
        return objective, progress._replace(d=d)

    def is_converged(self, progress: Progress) -> bool:
        return progress.residual <= self.tol and progress.d <= self.tol
