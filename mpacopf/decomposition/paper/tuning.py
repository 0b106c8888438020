"""Algorithm 2 of the paper: the parameters, and how each iteration changes them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from mpacopf.tuning import Tuning


class Progress(NamedTuple):
    """Infinity norms, and the Lyapunov function at this iteration and the one before."""

    p: float
    d: float
    residual: float  # of Ax - b
    phi: float
    previous_phi: float


@dataclass
class Parameters:
    rho: float
    theta: float
    tau_x: float
    tau_z: float
    psi: float = 0

    @classmethod
    def initial(cls, tuning: Tuning, epsilon: float) -> Self:
        rho = tuning.rho0
        tau_x = tuning.kappa_x * rho if tuning.tau_x is None else tuning.tau_x
        return cls(rho, tuning.theta or epsilon**-2, tau_x, tuning.kappa_z * rho)

    def tune(self, by: Tuning, now: Progress, epsilon: float, blocks: int) -> None:
        if now.phi - now.previous_phi > by.zeta * abs(now.phi):
            self.tau_x = min(by.nu_x * self.tau_x, (by.kappa_x_max or 2 * blocks - 1) * self.rho)
        if max(now.p, now.d) <= epsilon < now.residual:
            self.theta *= by.nu_theta
        if now.p > by.chi * now.d and self.rho < by.omega * self.theta:
            self._set_rho(by, min(by.nu_rho * self.rho, by.omega * self.theta))
        elif now.d > by.chi * now.p and self.psi < by.psi_max:
            self._set_rho(by, self.rho / by.nu_rho)
            self.psi += 1

    def _set_rho(self, by: Tuning, rho: float) -> None:
        self.rho, self.tau_x, self.tau_z = rho, by.kappa_x * rho, by.kappa_z * rho
