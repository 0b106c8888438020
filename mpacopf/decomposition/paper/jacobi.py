"""Algorithm 1 of the paper, the proximal Jacobi scheme, for rows sum_t A_t x_t = b."""

import math
from dataclasses import asdict

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.paper.tuning import Parameters, Progress
from mpacopf.decomposition.scheme import Record, Scheme, State, Status
from mpacopf.tuning import Tuning


class Jacobi(Scheme):
    dz_sign = -1.0  # in d, as the paper prints it; differentiating the x-update gives +1

    def __init__(self, local: LocalBlocks, tol: float, tuning: Tuning) -> None:
        super().__init__(local, tol)
        self.tuning, self.parameters = tuning, Parameters.initial(tuning, tol)
        self.z = np.zeros(len(self.prices))
        self.phi = math.inf  # the start need not lie in X, where the function is defined

    def step(self) -> Record:
        rho, theta, tau_x, tau_z, _ = asdict(self.parameters).values()
        x, z, lam = self.local.x.copy(), self.z, self.prices

        self.update_x(lam + rho * (self.residual() + z))
        residual = self.residual()
        self.z = (tau_z * z - rho * residual - lam) / (tau_z + rho + theta)
        self.prices = lam + rho * (residual + self.z)

        objective, progress = self.measure(residual, self.local.x - x, self.z - z)
        if self.tuning.adaptive:
            self.parameters.tune(self.tuning, progress, self.tol, self.local.count)
        self.phi = progress.phi
        self.status = Status.CONVERGED if self.is_converged(progress) else None
        return Record(objective, progress.residual, progress.d, self.phi, rho, theta, tau_x, tau_z)

    def residual(self) -> Floats:
        """Ax - b"""
        return np.asarray(self.coupling.total(self.local.entries()) - self.coupling.upper)

    def update_x(self, slope: Floats) -> None:
        """Around the last x, a block's part of the augmented Lagrangian plus its proximal term
        is f_t + slope' A_t x_t + (rho + tau_x) / 2 |A_t (x_t - last)|^2, up to a constant.
        """
        last, price = self.local.entries(), slope[self.coupling.row_of]
        weight = np.full(len(last), self.parameters.rho + self.parameters.tau_x)
        self.local.solve(lambda index: self.local.penalty(index, price, weight, last))

    def proximal_gradient(self, dx: Floats) -> Floats:
        """The gradient at the new x of the quadratic term in `update_x`."""
        diagonal = self.coupling.diagonal
        return np.asarray(
            (self.parameters.rho + self.parameters.tau_x) * (diagonal @ dx) @ diagonal
        )

    def is_converged(self, progress: Progress) -> bool:
        return progress.residual <= self.tol

    def measure(self, residual: Floats, dx: Floats, dz: Floats) -> tuple[float, Progress]:
        coupling, (rho, theta, tau_x, tau_z, _) = self.coupling, asdict(self.parameters).values()
        p, moved = residual + self.z, coupling.diagonal @ dx
        pull = rho * (coupling.total(moved) + self.dz_sign * dz)[coupling.row_of]
        d = np.append(pull @ coupling.diagonal - self.proximal_gradient(dx), -tau_z * dz)
        terms = (
            theta / 2 * coupling.dot(self.z, self.z)
            + coupling.dot(self.prices + rho / 2 * p, p)
            + tau_z / 4 * coupling.dot(dz, dz)
            + tau_x / 4 * moved @ moved
        )
        objective, rest = self.comm.sum(self.local.costs.sum(), terms)
        norms = self.comm.max(peak(p), peak(d), peak(residual))
        return objective, Progress(norms[0], norms[1], norms[2], objective + rest, self.phi)

    def state(self) -> State:
        return State(
            asdict(self.parameters) | {"phi": self.phi}, {"z": self.z, "prices": self.prices}
        )

    def restore(self, state: State) -> None:
        scalars = dict(state.scalars)
        self.phi = scalars.pop("phi")
        self.parameters = Parameters(**scalars)
        self.z, self.prices = state.rows["z"], state.rows["prices"]
