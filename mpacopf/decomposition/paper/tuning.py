"""Algorithm 2 of the paper: the parameters, and how each iteration changes them."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from mpacopf.errors import InputError

_ABOVE = {
    0: ("rho0", "theta", "kappa_x", "kappa_z", "omega", "zeta"),
    1: ("nu_x", "nu_rho", "nu_theta", "chi"),
}


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The inputs of Algorithm 2, with the paper's values. `adaptive=False` gives Algorithm 1."""

    adaptive: bool = True
    rho0: float = 1e-5
    theta: float | None = None  # 1 / epsilon^2
    tau_x: float | None = None  # kappa_x * rho
    kappa_x: float = 2.5
    kappa_z: float = 1 / 32
    omega: float = 32.0
    zeta: float = 1e-4
    nu_x: float = 2.0
    nu_rho: float = 2.0
    nu_theta: float = 10.0
    chi: float = 10.0
    psi_max: int = 100

    def __post_init__(self) -> None:
        for least, names in _ABOVE.items():
            for name in names:
                if (value := getattr(self, name)) is not None and not least < value < math.inf:
                    raise InputError(f"{name} must be finite and above {least}, and is {value}")
        if self.tau_x is not None and not 0 <= self.tau_x < math.inf:
            raise InputError(f"tau_x must be finite and at least 0, and is {self.tau_x}")

    @classmethod
    def safe(cls, epsilon: float, blocks: int) -> Self:
        """Theorem 1's parameters, under which the Lyapunov function falls at every iteration."""
        if not 0 < epsilon < 1 or blocks < 1:
            raise InputError("the theorem needs 0 < epsilon < 1, and at least one block")
        theta = epsilon**-2
        tau_x = 256 * (blocks - 1) * theta
        return cls(adaptive=False, theta=theta, rho0=64 * theta, tau_x=tau_x, kappa_z=2 / 64)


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
            self.tau_x = min(by.nu_x * self.tau_x, (2 * blocks - 1) * self.rho)
        if max(now.p, now.d) <= epsilon < now.residual:
            self.theta *= by.nu_theta
        if now.p > by.chi * now.d and self.rho < by.omega * self.theta:
            self._set_rho(by, min(by.nu_rho * self.rho, by.omega * self.theta))
        elif now.d > by.chi * now.p and self.psi < by.psi_max:
            self._set_rho(by, self.rho / by.nu_rho)
            self.psi += 1

    def _set_rho(self, by: Tuning, rho: float) -> None:
        self.rho, self.tau_x, self.tau_z = rho, by.kappa_x * rho, by.kappa_z * rho
