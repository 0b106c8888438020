"""The inputs of the paper's Algorithm 2, shared by the settings and the decomposition library."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import Self

from mpacopf.errors import InputError

# What each number has to exceed, or at least to equal.
ABOVE = {
    **dict.fromkeys(("rho0", "theta", "kappa_x", "kappa_x_max", "kappa_z", "omega", "zeta"), 0),
    **dict.fromkeys(("nu_x", "nu_rho", "nu_theta", "chi"), 1),
}
AT_LEAST = {"tau_x": 0, "psi_max": 0}
# The typical price under `objective_scale: auto`. Algorithm 2 compares a residual in power with one
# in price, so the scale of the objective decides where rho settles.
SCALED_PRICE = 0.15


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The inputs of Algorithm 2, with the paper's values. `adaptive=False` gives Algorithm 1."""

    adaptive: bool = True
    rho0: float = 1e-5
    theta: float | None = None  # 1 / epsilon^2
    tau_x: float | None = None  # kappa_x * rho
    kappa_x: float = 2.5
    kappa_x_max: float | None = None  # 2 T - 1
    kappa_z: float = 1 / 32
    omega: float = 32.0
    zeta: float = 1e-4
    nu_x: float = 2.0
    nu_rho: float = 2.0
    nu_theta: float = 10.0
    chi: float = 10.0
    psi_max: int = 100

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if (value, field.default) != (None, None) and (rule := _broken_rule(field.name, value)):
                raise InputError(f"{field.name} must be {rule}, and is {value!r}")

    @classmethod
    def safe(cls, epsilon: float, blocks: int) -> Self:
        """Theorem 1's parameters, under which the Lyapunov function falls at every iteration."""
        if not 0 < epsilon < 1 or blocks < 1:
            raise InputError("the theorem needs 0 < epsilon < 1, and at least one block")
        theta = epsilon**-2
        tau_x = 256 * (blocks - 1) * theta
        return cls(adaptive=False, theta=theta, rho0=64 * theta, tau_x=tau_x, kappa_z=2 / 64)


def _broken_rule(name: str, value: object) -> str | None:
    if name not in ABOVE | AT_LEAST:
        return None if value in (True, False) else "True or False"
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if name in ABOVE:
        return None if ABOVE[name] < number < math.inf else f"finite and above {ABOVE[name]}"
    least = AT_LEAST[name]
    if name == "psi_max":  # infinity lets rho shrink for ever
        is_count = number >= least and (number.is_integer() or number == math.inf)
        return None if is_count else f"a whole number of at least {least}"
    return None if least <= number < math.inf else f"finite and at least {least}"
